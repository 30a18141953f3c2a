#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "core/base/ids.h"
#include "core/base/units.h"

namespace rollway {

// The links that a search has reached, cheapest first. A* with good bounds mostly goes on from a
// link that it has just reached, so the cheapest of those is kept out of the heap.
class PriorityQueue {
 public:
  void Clear() {
    heap_.clear();
    cheapest_ = kNone;
  }

  void Push(Seconds cost, LinkId link) {
    // Floats that are not negative sort as their bits do.
    const uint64_t order = std::bit_cast<uint32_t>(std::max(0.0F, static_cast<float>(cost)));
    const uint64_t key = (order << 32) | link.value();
    const uint64_t dearer = std::max(key, cheapest_);
    cheapest_ = std::min(key, cheapest_);
    if (dearer == kNone) return;
    heap_.push_back(dearer);
    std::ranges::push_heap(heap_, std::greater());
  }

  // Not valid() if none costs less than `limit`.
  LinkId Pop(Seconds limit) {
    uint64_t key = std::exchange(cheapest_, kNone);
    if (!heap_.empty() && heap_.front() < key) {
      if (key == kNone) {
        key = heap_.back();
        heap_.pop_back();
      }
      if (!heap_.empty()) key = ReplaceTop(key);
    }
    const bool cheap =
        key != kNone && std::bit_cast<float>(static_cast<uint32_t>(key >> 32)) < limit;
    return cheap ? LinkId(key & UINT32_MAX) : LinkId();
  }

 private:
  static constexpr uint64_t kNone = UINT64_MAX;

  uint64_t ReplaceTop(uint64_t key) {
    uint64_t* heap = heap_.data();
    const uint64_t top = heap[0];
    const size_t last = heap_.size() - 1;
    size_t hole = 0;
    for (size_t child = 1; child <= last; child = (2 * hole) + 1) {
      child += static_cast<size_t>(heap[std::min(child + 1, last)] < heap[child]);
      if (key < heap[child]) break;
      heap[hole] = heap[child];
      hole = child;
    }
    heap[hole] = key;
    return top;
  }

  std::vector<uint64_t> heap_;
  uint64_t cheapest_ = kNone;
};

}  // namespace rollway
