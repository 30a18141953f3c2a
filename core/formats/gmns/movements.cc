#include <algorithm>
#include <map>
#include <utility>

#include "core/base/status.h"
#include "core/formats/gmns/gmns.h"
#include "core/formats/gmns/turn_times.h"

namespace rollway {
namespace {

class GmnsMovementReader {
 public:
  GmnsMovementReader(Gmns& gmns, const Table& table)
      : gmns_(gmns), spec_(gmns.network.spec), table_(table) {}

  absl::Status Read() {
    RETURN_IF_ERROR(times_.Read());
    std::vector<std::pair<Row, size_t>> with_foes;
    for (const Row row : table_.rows()) {
      ASSIGN_OR_RETURN(const std::optional<size_t> place, AddRow(row));
      if (place && !row.Blank(foes_)) with_foes.emplace_back(row, *place);
      if (row.Blank(id_)) continue;
      if (gmns_.movements.Has(row.Id(id_))) return row.Error(id_, "is repeated");
      gmns_.movements[row.Id(id_)] = place;
    }
    for (const auto& [row, place] : with_foes)
      RETURN_IF_ERROR(AddFoes(row, spec_.movements[place]));
    return times_.CloseTurns();
  }

 private:
  // The directions of the row's two links that meet at its node.
  absl::StatusOr<Movement> FindTurn(const Row& row) const {
    NodeId node;
    if (!row.Blank(node_)) {
      ASSIGN_OR_RETURN(const NodeId* named, gmns_.nodes.Find(row, node_, "node.csv"));
      node = *named;
    }
    ASSIGN_OR_RETURN(const auto* inbound, gmns_.links.Find(row, from_, "link.csv"));
    ASSIGN_OR_RETURN(const auto* outbound, gmns_.links.Find(row, to_, "link.csv"));
    for (const LinkId from : *inbound) {
      const NodeId junction = spec_.links[from].head;
      if (node.valid() && junction != node) continue;
      for (const LinkId to : *outbound) {
        if (spec_.links[to].tail == junction) return Movement{.from = from, .to = to};
      }
    }
    const auto closed = [&](LinkId link) { return !spec_.links[link].open; };
    if (std::ranges::all_of(*inbound, closed) || std::ranges::all_of(*outbound, closed)) {
      return Movement();
    }
    return row.Error("link " + Quoted(row.Id(from_)) + " does not lead onto link " +
                     Quoted(row.Id(to_)) +
                     (node.valid() ? " at node " + Quoted(row.Id(node_)) : ""));
  }

  // Returns the movement's place in the spec, unless it is not for cars.
  absl::StatusOr<std::optional<size_t>> AddRow(const Row& row) {
    ASSIGN_OR_RETURN(Movement movement, FindTurn(row));
    if (!movement.from.valid() || !spec_.links[movement.from].open ||
        !spec_.links[movement.to].open) {
      return std::nullopt;
    }
    ASSIGN_OR_RETURN(const uint32_t lanes, ReadGmnsTurnLanes(row, first_lane_, last_lane_));
    ASSIGN_OR_RETURN(
        const std::optional<uint32_t> open_lanes,
        times_.Admit(row.Id(id_), {movement.from, movement.to}, row.Text(uses_), lanes));
    ASSIGN_OR_RETURN(const bool unlisted, row.Flag(unlisted_, false));
    if (unlisted) return std::nullopt;
    spec_.links[movement.from].only_listed_turns = true;
    if (!open_lanes) {
      Link& from = spec_.links[movement.from];
      from.no_u_turn |= spec_.links[movement.to].head == from.tail;
      return std::nullopt;
    }
    movement.lanes = *open_lanes;
    const auto [penalty_row, penalty] = times_.AtStart(row.Id(id_), row, penalty_, "penalty");
    const auto [capacity_row, limit] = times_.AtStart(row.Id(id_), row, capacity_, "capacity");
    ASSIGN_OR_RETURN(movement.delay, penalty_row.Amount(penalty, 0));
    ASSIGN_OR_RETURN(const double capacity, capacity_row.Amount(limit, 0));
    movement.capacity = capacity / gmns_.options.capacity_period;
    const NodeId node = spec_.links[movement.to].tail;
    if (!row.Blank(control_)) gmns_.NoteControl(row, control_, node, &movement);
    // Exports give a junction's type of signal to all of its movements.
    const std::string type = Lower(row.Text(type_));
    movement.on_red &= type != "thru" && type != "left" && type != "uturn";
    RETURN_IF_ERROR(ReadRules(row, node, movement));
    return Merge(movement);
  }

  absl::Status ReadRules(const Row& row, NodeId node, Movement& movement) {
    GapAcceptance& gap = movement.gap;
    ASSIGN_OR_RETURN(gap.critical, row.Amount(critical_gap_, gap.critical));
    ASSIGN_OR_RETURN(gap.follow_up, row.Amount(follow_up_, gap.follow_up));
    ASSIGN_OR_RETURN(gap.stop_loss, row.Amount(stop_loss_, 0));
    ASSIGN_OR_RETURN(movement.through_cars, row.Amount(through_cars_, 1));
    ASSIGN_OR_RETURN(movement.bay_length, row.Amount(bay_length_, 0));
    ASSIGN_OR_RETURN(const bool stated, row.Flag(stated_, false));
    if (gap.follow_up < kMinFollowUp) return row.Error(follow_up_, "must be 0.1 or more");
    if (movement.through_cars < 1) return row.Error(through_cars_, "must be 1 or more");
    if (stated) gmns_.network.stated_junctions.insert(node);
    return absl::OkStatus();
  }

  absl::Status AddFoes(const Row& row, Movement& movement) {
    for (const std::string_view written : Split(row.Id(foes_), ";")) {
      const std::string_view id = Trim(written);
      if (id.empty()) continue;
      if (!gmns_.movements.Has(id)) return row.Error("u_foes: there is no movement " + Quoted(id));
      const std::optional<size_t> place = gmns_.movements[id];
      if (!place) continue;
      const Movement& foe = spec_.movements[*place];
      if (foe.from == movement.from ||
          spec_.links[foe.from].head != spec_.links[movement.from].head) {
        return row.Error("u_foes: movement " + Quoted(id) +
                         " is not from another link into this node");
      }
      const std::pair ends(foe.from, foe.to);
      if (std::ranges::count(movement.foes, ends) == 0) movement.foes.push_back(ends);
    }
    return absl::OkStatus();
  }

  // A turn may have a row for each of its lanes.
  size_t Merge(const Movement& movement) {
    const auto [found, added] =
        places_.try_emplace({movement.from, movement.to}, spec_.movements.size());
    if (added) {
      spec_.movements.push_back(movement);
      return found->second;
    }
    Movement& whole = spec_.movements[found->second];
    const bool more_lanes = (movement.lanes & ~whole.lanes) != 0;
    if (whole.capacity == 0 || movement.capacity == 0) {
      whole.capacity = 0;
    } else {
      whole.capacity = more_lanes ? whole.capacity + movement.capacity
                                  : std::max(whole.capacity, movement.capacity);
    }
    whole.lanes |= movement.lanes;
    whole.delay = std::min(whole.delay, movement.delay);
    whole.yields = whole.yields && movement.yields;
    return found->second;
  }

  Gmns& gmns_;
  NetworkSpec& spec_;
  const Table& table_;
  GmnsTurnTimes times_{gmns_};
  const Column id_ = table_.Find({"mvmt_id", "movement_id"});
  const Column node_ = table_.Find({"node_id"});
  const Column from_ = table_.Find({"ib_link_id"});
  const Column to_ = table_.Find({"ob_link_id"});
  const Column first_lane_ = table_.Find({"start_ib_lane", "ib_lane"});
  const Column last_lane_ = table_.Find({"end_ib_lane"});
  const Column penalty_ = table_.Find({"penalty"});
  const Column capacity_ = table_.Find({"capacity"});
  const Column type_ = table_.Find({"type"});
  const Column control_ = table_.Find({"ctrl_type"});
  const Column unlisted_ = table_.Find({"u_unlisted"});
  const Column uses_ = table_.Find({"allowed_uses"});
  const Column foes_ = table_.Find({"u_foes"});
  const Column critical_gap_ = table_.Find({"u_critical_gap_s"});
  const Column follow_up_ = table_.Find({"u_follow_up_s"});
  const Column stop_loss_ = table_.Find({"u_stop_loss_s"});
  const Column through_cars_ = table_.Find({"u_through_cars"});
  const Column bay_length_ = table_.Find({"u_bay_length_m"});
  const Column stated_ = table_.Find({"u_stated"});
  std::map<std::pair<LinkId, LinkId>, size_t> places_;
};

}  // namespace

absl::Status ReadGmnsMovements(Gmns& gmns) {
  ASSIGN_OR_RETURN(const auto table,
                   gmns.Optional("movement.csv", {{"ib_link_id"}, {"ob_link_id"}}));
  if (table) return GmnsMovementReader(gmns, *table).Read();
  GmnsTurnTimes orphans(gmns);
  RETURN_IF_ERROR(orphans.Read());
  return orphans.CloseTurns();
}

}  // namespace rollway
