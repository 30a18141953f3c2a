#include "server/rpc/throttle.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_format.h"
#include "server/access/roles.h"

namespace rollway {

absl::StatusOr<Throttle::Lease> Throttle::AcquireSlot(const std::string& caller, bool stream) {
  const size_t kind = stream ? 1 : 0;
  const char* what = stream ? "streams" : "calls";
  const int limit = stream ? limits_.streams : limits_.calls;
  std::unique_lock lock(mutex_);
  int& own = accounts_[caller].slots[kind];
  if (slots_[kind] >= limit) {
    return absl::ResourceExhaustedError(absl::StrFormat(
        "the daemon is busy with %d %s, its --max-%s; try again shortly", limit, what, what));
  }
  if (caller != Caller::kAnonymous && 2 * own >= limit) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("%s has %d %s open, which is half of --max-%s; try again shortly", caller,
                        own, what, what));
  }
  ++own;
  ++slots_[kind];
  lock.unlock();
  return Lease(nullptr, [this, kind, &own](void* /*nothing*/) {
    const std::scoped_lock relock(mutex_);
    --own;
    --slots_[kind];
  });
}

absl::StatusOr<Throttle::Lease> Throttle::AcquireMemory(const std::string& caller, size_t items,
                                                        size_t bytes, size_t vehicles) {
  std::unique_lock lock(mutex_);
  Account& account = accounts_[caller];
  const Seconds now = stopwatch_();
  const Seconds passed = now - std::exchange(account.topped_up, now);
  const double vehicle_rate = limits_.vehicles / kHour;
  account.items = std::min(kBurst * limits_.rate, account.items + (passed * limits_.rate));
  account.vehicles = std::min(limits_.vehicles, account.vehicles + (passed * vehicle_rate));
  if (vehicles > 0 && account.vehicles <= 0) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("%s is over the --max-vehicles of %.10g an hour; try again in %.3f s",
                        caller, limits_.vehicles, -account.vehicles / vehicle_rate));
  }
  if (account.items <= 0) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("%s is over the --max-rate of %.10g items a second; try again in %.3f s",
                        caller, limits_.rate, -account.items / limits_.rate));
  }
  if (bytes_ + bytes > kMaxMemoryBytes) {
    return absl::ResourceExhaustedError(
        "the daemon is busy with large requests; try again shortly");
  }
  account.items -= static_cast<double>(std::max(items, kMinItems));
  account.vehicles -= static_cast<double>(vehicles);
  bytes_ += bytes;
  lock.unlock();
  return Lease(nullptr, [this, bytes](void* /*nothing*/) {
    const std::scoped_lock relock(mutex_);
    bytes_ -= bytes;
  });
}

int Throttle::slots(bool stream) const {
  const std::scoped_lock lock(mutex_);
  return slots_[stream ? 1 : 0];
}

}  // namespace rollway
