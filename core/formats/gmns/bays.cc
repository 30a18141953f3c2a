// Turn bays: the lanes that a segment adds at the end of a link.

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/gmns/gmns.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

// A bay ends at the stop line, which may lie this far short of the node.
constexpr Metres kStopLineSetback = 30;

struct BayLengths {
  Metres inner = 0;
  Metres outer = 0;
};

absl::StatusOr<IdVector<LinkId, BayLengths>> ReadBayLengths(Gmns& gmns, const Table& table) {
  const NetworkSpec& spec = gmns.network.spec;
  const Metres unit =
      gmns.short_length_unit.value_or(gmns.network.imperial ? *ParseLengthUnit("ft") : 1);
  IdVector<LinkId, BayLengths> bays(spec.links.size());
  for (const Row row : table.rows()) {
    ASSIGN_OR_RETURN(const double left, row.Number(table.Find({"l_lanes_added"}), 0));
    ASSIGN_OR_RETURN(const double right, row.Number(table.Find({"r_lanes_added"}), 0));
    if (left <= 0 && right <= 0) continue;
    ASSIGN_OR_RETURN(const auto* links, gmns.links.Find(row, table.Find({"link_id"}), "link.csv"));
    ASSIGN_OR_RETURN(const double start, row.Number(table.Find({"start_lr"}), 0));
    ASSIGN_OR_RETURN(const double end, row.Number(table.Find({"end_lr"}), start));
    for (const LinkId id : *links) {
      const Link& link = spec.links[id];
      const bool from_head = row.Id(table.Find({"ref_node_id"})) == spec.nodes[link.head].id;
      const Metres short_of_head =
          from_head ? std::min(start, end) * unit : link.length - (std::max(start, end) * unit);
      if (short_of_head > kStopLineSetback) continue;
      const Metres length = std::abs(end - start) * unit;
      if (left > 0) bays[id].inner = std::max(bays[id].inner, length);
      if (right > 0) bays[id].outer = std::max(bays[id].outer, length);
    }
  }
  return bays;
}

}  // namespace

absl::Status ReadGmnsBays(Gmns& gmns) {
  NetworkSpec& spec = gmns.network.spec;
  if (spec.movements.empty()) return absl::OkStatus();
  Warnings repeated;  // The segments have been read before.
  std::swap(repeated, gmns.warnings);
  const auto table = gmns.Optional("segment.csv", {{"link_id"}});
  std::swap(repeated, gmns.warnings);
  RETURN_IF_ERROR(table.status());
  IdVector<LinkId, BayLengths> bays(spec.links.size());
  if (const std::optional<Table>& segments = *table) {
    ASSIGN_OR_RETURN(bays, ReadBayLengths(gmns, *segments));
  }
  std::vector<LinkId> without_length;
  for (Movement& movement : spec.movements) {
    if (movement.lanes == 0 || movement.bay_length > 0) continue;
    const auto within = [&](int first, int last) {
      return (movement.lanes & ~LaneBits(first, last)) == 0;
    };
    if (within(kInnermostLane, -1)) movement.bay_length = bays[movement.from].inner;
    if (within(kInnermostLane, -1) && movement.bay_length == 0)
      without_length.push_back(movement.from);
    if (within(spec.links[movement.from].lanes + 1, kOutermostLane)) {
      movement.bay_length = bays[movement.from].outer;
    }
  }
  if (!without_length.empty()) {
    gmns.network.assumptions.push_back(absl::StrCat(
        "turns in a pocket that no segment adds at the stop line, which runs the whole link: ",
        without_length.size(), ", such as off link ", Quoted(spec.links[without_length[0]].id)));
  }
  return absl::OkStatus();
}

}  // namespace rollway
