// The ctrl_type of nodes and movements.

#include <algorithm>
#include <array>
#include <utility>

#include "core/formats/gmns/gmns.h"

namespace rollway {
namespace {

constexpr auto kGmnsSigns = std::to_array<std::pair<std::string_view, JunctionControl>>({
    {"none", JunctionControl::kNone},
    {"no_control", JunctionControl::kNone},
    {"yield", JunctionControl::kGiveWay},
    {"stop", JunctionControl::kStop},
    {"stop_2_way", JunctionControl::kStop},
    {"4_stop", JunctionControl::kAllWayStop},
    {"stop_4_way", JunctionControl::kAllWayStop},
    {"roundabout", JunctionControl::kMiniRoundabout},
});

}  // namespace

// Older versions of GMNS have 0 and 1 for a node without and with a signal.
void Gmns::NoteControl(const Row& row, Column column, NodeId node, Movement* movement) {
  const std::string control = Lower(row.Id(column));
  if (control.starts_with("signal") || control == "1") {
    signal_nodes.push_back(node);
    if (movement != nullptr) movement->on_red = control == "signal_with_rtor";
    return;
  }
  const auto* const sign =
      std::ranges::find(kGmnsSigns, control, &decltype(kGmnsSigns)::value_type::first);
  if (sign == kGmnsSigns.end()) {
    if (control != "0" && unknown_controls.insert(control).second) {
      warnings.push_back(std::string(row.Error(column, "is unknown, and is ignored").message()));
    }
  } else if (movement == nullptr || sign->second > JunctionControl::kStop) {
    network.node_controls[node] = sign->second;
  } else if (sign->second != JunctionControl::kNone) {
    movement->yields = true;
    if (sign->second == JunctionControl::kStop)
      network.stop_signs.emplace(movement->from, movement->to);
  }
}

}  // namespace rollway
