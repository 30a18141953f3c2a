#pragma once

#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <optional>
#include <stop_token>
#include <thread>
#include <vector>

#include "server/cluster/store.h"

namespace rollway::cluster {

// Deletes, in the background, what a checkpoint has made needless. That stays needless whoever
// leads later, so it needs no fence. Any thread may use it.
class Sweeper {
 public:
  // `store` must outlive it.
  explicit Sweeper(const Store& store);

  // For a snapshot that has taken effect. It replaces the work of the one before.
  void Sweep(const FetchedSnapshot& snapshot);
  // Whether the litter of the snapshot at this place is gone.
  bool Swept(uint64_t place) const;

 private:
  struct Work {
    uint64_t place = 0;
    std::vector<uint64_t> litter;
    uint64_t trim = 0;
  };

  void Run(const std::stop_token& stop);
  absl::Status Do(const Work& work, const std::stop_token& stop);

  const Store& store_;
  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  std::optional<Work> work_;
  uint64_t swept_ = 0;
  std::jthread thread_;
};

}  // namespace rollway::cluster
