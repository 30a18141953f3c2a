#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/base/ids.h"
#include "core/routing/hierarchy.h"
#include "core/routing/zone_kernels.h"

namespace rollway {

// Best times from through nodes to zones on one metric. Each is worked out when it is first asked
// for, together with those to the rest of the zone's block, so the cost follows what is asked and
// not the size of the network. Keep one for each thread.
class ZoneTimes {
 public:
  // The times to one zone; infinite where there is no path. It lasts until the next Use.
  class ToZone {
   public:
    ToZone() = default;
    bool valid() const { return times_ != nullptr; }

    float operator[](NodeId node) const {
      const uint32_t rank = times_->hierarchy_.RankOf(node);
      if (label_index_[rank] == 0) times_->Fill(label_index_, rank);
      return times_->labels_[label_index_[rank]].lanes[lane_];
    }

   private:
    friend class ZoneTimes;
    ToZone(ZoneTimes* times, uint32_t* label_index, size_t lane)
        : times_(times), label_index_(label_index), lane_(lane) {}

    ZoneTimes* times_ = nullptr;
    uint32_t* label_index_ = nullptr;
    size_t lane_ = 0;
  };

  explicit ZoneTimes(const Hierarchy& hierarchy);

  // Forgets what it has worked out. `metric` must not change while it is in use.
  void Use(const Hierarchy::Metric& metric);

  ToZone To(ZoneId zone) {
    std::vector<uint32_t>& label_index = label_index_[hierarchy_.BlockOf(zone)];
    if (label_index.empty() ||
        label_index[hierarchy_.blocks()[hierarchy_.BlockOf(zone)].ancestors[0]] == 0) {
      Seed(hierarchy_.BlockOf(zone));
    }
    return {this, label_index.data(), hierarchy_.LaneOf(zone)};
  }

 private:
  void Seed(size_t block);
  void Fill(uint32_t* label_index, uint32_t rank);
  void AddLabel(uint32_t& index);
  ZoneSweep Sweep(const uint32_t* label_index);

  const Hierarchy& hierarchy_;
  const Hierarchy::Metric* metric_ = nullptr;
  std::vector<std::vector<uint32_t>> label_index_;  // By block and rank: a label's index, or 0.
  std::vector<ZoneLabel> labels_;
  std::vector<uint32_t*> in_use_;  // The entries of `label_index_` that are set.
  std::vector<uint32_t> chain_;
};

}  // namespace rollway
