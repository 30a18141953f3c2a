#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <mutex>

namespace rollway {

inline constexpr size_t kShards = 128;

// A value split into parts with a lock each, so that threads seldom meet.
template <class T>
class Sharded {
 public:
  // Calls `use` with the part that `hash` names, under its lock.
  template <class Use>
  decltype(auto) With(uint64_t hash, Use use) {
    Shard& shard = shards_[hash % kShards];
    const std::lock_guard lock(shard.mutex);
    return use(shard.value);
  }

  template <class Use>
  void ForEach(Use use) {
    for (size_t shard = 0; shard < kShards; ++shard) With(shard, use);
  }

 private:
  struct alignas(64) Shard {
    std::mutex mutex;
    T value;
  };
  std::array<Shard, kShards> shards_;
};

}  // namespace rollway
