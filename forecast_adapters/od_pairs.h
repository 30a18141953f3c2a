#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/base/ids.h"

namespace rollway {

using PairId = Id<struct PairTag>;
template <class T>
using PerPair = IdVector<PairId, T>;

struct OdPair {
  ZoneId origin;
  ZoneId destination;
  auto operator<=>(const OdPair&) const = default;
};

// Numbers the origin-destination pairs in use, in the order in which they turn up.
class Pairs {
 public:
  PairId Add(ZoneId origin, ZoneId destination) {
    const auto [entry, added] = ids_.try_emplace(std::pair(origin, destination), size());
    if (added) {
      sorted_.push_back(pairs_.Add({origin, destination}));
      zones_ = std::max<size_t>({zones_, origin.value() + 1, destination.value() + 1});
    }
    return entry->second;
  }

  const OdPair& operator[](PairId pair) const { return pairs_[pair]; }
  auto ids() const { return pairs_.ids(); }
  size_t size() const { return pairs_.size(); }
  size_t zones() const { return zones_; }  // Every zone's index is below this.

  // In order of origin and destination.
  const std::vector<PairId>& Sorted() {
    const auto before = [this](PairId a, PairId b) { return pairs_[a] < pairs_[b]; };
    const auto rest = std::is_sorted_until(sorted_.begin(), sorted_.end(), before);
    std::sort(rest, sorted_.end(), before);
    std::inplace_merge(sorted_.begin(), rest, sorted_.end(), before);
    return sorted_;
  }

 private:
  absl::flat_hash_map<std::pair<ZoneId, ZoneId>, PairId> ids_;
  PerPair<OdPair> pairs_;
  std::vector<PairId> sorted_;
  size_t zones_ = 0;
};

}  // namespace rollway
