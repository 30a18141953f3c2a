#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

#include "core/base/ids.h"
#include "simulator/clusters.h"
#include "simulator/ticks.h"

namespace rollway::sim {

using VehicleQueueId = Id<struct VehicleQueueTag>;

// The time of the next event of each queue, in a tournament tree for each cluster. Threads may work
// on different clusters at once.
class EventQueue {
 public:
  // A moment and a queue in one number, which sorts by moment and then by queue.
  using Key = uint64_t;
  static constexpr Key kNothing = UINT64_MAX;

  // The place of a queue's event in the trees.
  struct Handle {
    ClusterId cluster;
    uint32_t tree = 0;
    uint32_t leaf = 0;
  };

  // Adds the next cluster and returns the handle of its first queue. The others follow leaf by
  // leaf.
  Handle AddCluster(uint32_t queues) {
    const uint32_t leaves = std::bit_ceil(queues);
    const Handle first{first_.Add(kNothing), static_cast<uint32_t>(keys_.size()), leaves};
    keys_.resize(keys_.size() + (size_t{2} * leaves));
    queues_ += queues;
    queue_bits_ = std::max(1, static_cast<int>(std::bit_width(queues_)));
    return first;
  }

  // Removes all events. None may then be set before `start`.
  void Reset(Tick start) {
    start_ = start;
    std::ranges::fill(keys_, kNothing);
    std::ranges::fill(first_, kNothing);
  }

  // Moments too far off for a key (seven weeks, with four million queues) never come.
  Key KeyOf(Tick time, VehicleQueueId queue) const {
    const auto since = static_cast<Key>(time - start_);
    return since < (kNothing >> queue_bits_) ? (since << queue_bits_) | queue.value() : kNothing;
  }
  Tick TimeOf(Key key) const { return start_ + static_cast<Tick>(key >> queue_bits_); }
  VehicleQueueId QueueOf(Key key) const {
    return VehicleQueueId(key & ((Key{1} << queue_bits_) - 1));
  }

  Key First(ClusterId cluster) const { return first_[cluster]; }
  Key At(const Handle& handle) const { return keys_[handle.tree + handle.leaf]; }

  void Set(const Handle& handle, Key key) {
    Key* tree = &keys_[handle.tree];
    for (uint32_t node = handle.leaf; node > 1; node /= 2) {
      tree[node] = key;
      key = std::min(key, tree[node ^ 1]);
    }
    tree[1] = first_[handle.cluster] = key;
  }

 private:
  std::vector<Key> keys_;
  IdVector<ClusterId, Key> first_;
  uint32_t queues_ = 0;
  int queue_bits_ = 1;
  Tick start_ = 0;
};

}  // namespace rollway::sim
