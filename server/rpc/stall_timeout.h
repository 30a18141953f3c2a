#pragma once

#include <chrono>
#include <condition_variable>
#include <list>
#include <mutex>
#include <thread>

#include "absl/cleanup/cleanup.h"
#include "absl/functional/function_ref.h"
#include "core/base/units.h"

namespace rollway {

// Cancels reads and writes that a caller holds up for too long. Any thread may use it.
class StallTimeout {
 public:
  explicit StallTimeout(Seconds patience)
      : patience_(
            std::chrono::duration_cast<Steady::duration>(std::chrono::duration<Seconds>(patience))),
        thread_([this](const std::stop_token& stop) { Run(stop); }) {}

  // Returns what `wait` does. If that takes too long, another thread calls `cancel` meanwhile.
  bool Within(absl::FunctionRef<bool()> wait, absl::FunctionRef<void()> cancel) {
    std::unique_lock lock(mutex_);
    const auto entry = waits_.insert(waits_.end(), {Steady::now() + patience_, cancel});
    lock.unlock();
    const absl::Cleanup forget = [&] {
      lock.lock();
      waits_.erase(entry);
    };
    return wait();
  }

 private:
  using Steady = std::chrono::steady_clock;
  struct Wait {
    Steady::time_point deadline;
    absl::FunctionRef<void()> cancel;
  };

  void Run(const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    while (!wake_.wait_for(lock, stop, patience_ / 10, [&] { return stop.stop_requested(); })) {
      for (Wait& wait : waits_) {
        if (wait.deadline > Steady::now()) continue;
        wait.deadline = Steady::time_point::max();
        wait.cancel();
      }
    }
  }

  const Steady::duration patience_;
  std::mutex mutex_;
  std::condition_variable_any wake_;
  std::list<Wait> waits_;
  std::jthread thread_;
};

}  // namespace rollway
