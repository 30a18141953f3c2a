#include "server/cluster/sweeper.h"

#include <algorithm>
#include <chrono>
#include <numeric>
#include <span>

#include "core/base/status.h"

namespace rollway::cluster {
namespace {

constexpr uint64_t kDeletionsAtATime = 256;

}  // namespace

Sweeper::Sweeper(const Store& store)
    : store_(store), thread_([this](const std::stop_token& stop) { Run(stop); }) {}

void Sweeper::Sweep(const FetchedSnapshot& snapshot) {
  const pb::LogSnapshot& message = snapshot.message;
  const std::lock_guard lock(mutex_);
  work_ = {snapshot.place, {message.litter().begin(), message.litter().end()}, message.trim()};
  changed_.notify_all();
}

bool Sweeper::Swept(uint64_t place) const {
  const std::lock_guard lock(mutex_);
  return swept_ == place;
}

void Sweeper::Run(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (changed_.wait(lock, stop, [&] { return work_.has_value(); }) && !stop.stop_requested()) {
    const Work work = *work_;
    lock.unlock();
    const bool done = Do(work, stop).ok();
    lock.lock();
    if (done && work_->place == work.place) work_.reset();
    if (!done) changed_.wait_for(lock, stop, std::chrono::seconds(1), [] { return false; });
  }
}

absl::Status Sweeper::Do(const Work& work, const std::stop_token& stop) {
  if (!Swept(work.place)) RETURN_IF_ERROR(store_.parts().Delete(work.litter));
  {
    const std::lock_guard lock(mutex_);
    swept_ = work.place;
  }
  ASSIGN_OR_RETURN(const Stream::Range range, store_.log().Extent());
  const uint64_t last = std::min(work.trim, range.last);
  for (uint64_t first = range.first; first <= last; first += kDeletionsAtATime) {
    if (stop.stop_requested()) break;
    std::vector<uint64_t> places(std::min(kDeletionsAtATime, last + 1 - first));
    std::iota(places.begin(), places.end(), first);
    RETURN_IF_ERROR(store_.log().Delete(places));
  }
  return absl::OkStatus();
}

}  // namespace rollway::cluster
