#include "core/routing/zone_times.h"

#include <limits>

namespace rollway {

ZoneTimes::ZoneTimes(const Hierarchy& hierarchy)
    : hierarchy_(hierarchy), label_index_(hierarchy.blocks().size()), labels_(1) {}

void ZoneTimes::Use(const Hierarchy::Metric& metric) {
  metric_ = &metric;
  for (uint32_t* index : in_use_) *index = 0;
  in_use_.clear();
}

void ZoneTimes::AddLabel(uint32_t& index) {
  in_use_.push_back(&index);
  index = in_use_.size();
  if (index == labels_.size()) labels_.emplace_back();
}

ZoneSweep ZoneTimes::Sweep(const uint32_t* label_index) {
  return {hierarchy_.first_arc().data(), hierarchy_.heads().data(), metric_->data(), label_index,
          labels_.data()};
}

void ZoneTimes::Seed(size_t block) {
  const Hierarchy::Block& members = hierarchy_.blocks()[block];
  std::vector<uint32_t>& label_index = label_index_[block];
  label_index.resize(hierarchy_.network().nodes().size());
  for (const uint32_t rank : members.ancestors) {
    AddLabel(label_index[rank]);
    labels_[label_index[rank]].lanes.fill(std::numeric_limits<float>::infinity());
  }
  for (const ZoneId zone : members.zones) {
    for (const NodeId node : hierarchy_.network().zones()[zone].nodes) {
      labels_[label_index[hierarchy_.RankOf(node)]].lanes[hierarchy_.LaneOf(zone)] = 0;
    }
  }
  RelaxUpwards(Sweep(label_index.data()), members.ancestors);
  RelaxDownwards(Sweep(label_index.data()), members.ancestors, false);
}

// All ancestors of a node with a label have one too, so it is enough to climb to the first label.
void ZoneTimes::Fill(uint32_t* label_index, uint32_t rank) {
  const std::span<const uint32_t> first_arc = hierarchy_.first_arc();
  chain_.clear();
  while (label_index[rank] == 0) {
    AddLabel(label_index[rank]);
    chain_.push_back(rank);
    if (first_arc[rank] < first_arc[rank + 1]) rank = hierarchy_.heads()[first_arc[rank]];
  }
  RelaxDownwards(Sweep(label_index), chain_, true);
}

}  // namespace rollway
