#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "core/base/status.h"
#include "core/formats/gmns/gmns.h"
#include "core/formats/gmns/time_sets.h"

namespace rollway {
namespace {

// For each link, the lanes that lane.csv keeps for bicycles, buses or parking.
absl::StatusOr<IdVector<LinkId, uint32_t>> ReadReservedLanes(Gmns& gmns) {
  IdVector<LinkId, uint32_t> reserved(gmns.network.spec.links.size());
  ASSIGN_OR_RETURN(const auto table, gmns.Optional("lane.csv", {{"link_id"}, {"lane_num"}}));
  if (!table) return reserved;
  const Column link_id = table->Find({"link_id"});
  const Column number = table->Find({"lane_num"});
  const Column uses = table->Find({"allowed_uses"});
  for (const Row row : table->rows()) {
    if (gmns.AllowsCars(row.Text(uses))) continue;
    ASSIGN_OR_RETURN(const std::vector<LinkId>* links, gmns.links.Find(row, link_id, "link.csv"));
    ASSIGN_OR_RETURN(const int lane, row.Integer(number));
    for (const LinkId link : *links) reserved[link] |= LaneBits(lane, lane);
  }
  return reserved;
}

class GmnsMovementReader {
 public:
  GmnsMovementReader(Gmns& gmns, const Table& table, IdVector<LinkId, uint32_t> reserved)
      : gmns_(gmns), spec_(gmns.network.spec), table_(table), reserved_(std::move(reserved)) {}

  absl::Status Read() {
    RETURN_IF_ERROR(ReadTimedRows());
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
    return absl::OkStatus();
  }

 private:
  // Turns cannot change during a run, so the rows that hold at the scenario's start hold
  // throughout.
  absl::Status ReadTimedRows() {
    ASSIGN_OR_RETURN(timed_, gmns_.Optional("movement_tod.csv", {{"mvmt_id"}}));
    if (!timed_ || timed_->size() == 0) return absl::OkStatus();
    ASSIGN_OR_RETURN(const GmnsTimeSets time_sets, GmnsTimeSets::Read(gmns_, *timed_));
    const Column id = timed_->Find({"mvmt_id"});
    for (const Row row : timed_->rows()) {
      ASSIGN_OR_RETURN(const GmnsTimeSets::Fit fit, time_sets.Judge(row));
      if (fit != GmnsTimeSets::Fit::kOtherTime) timed_rows_.insert_or_assign(row.Id(id), row);
    }
    Warn(gmns_.warnings, timed_->file(), 0,
         "turns stay all day as they are at the scenario's start");
    return absl::OkStatus();
  }

  // A cell of a movement's row, or the one that replaces it at this time of day.
  std::pair<Row, Column> InForce(const Row& row, Column column, std::string_view name) const {
    const auto timed = timed_rows_.find(row.Id(id_));
    if (timed == timed_rows_.end() || timed->second.Blank(timed_->Find({name})))
      return {row, column};
    return {timed->second, timed_->Find({name})};
  }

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

  absl::StatusOr<uint32_t> ReadLanes(const Row& row) const {
    ASSIGN_OR_RETURN(const int first, row.Integer(first_lane_, 0));
    ASSIGN_OR_RETURN(const int last, row.Integer(last_lane_, first));
    const auto [low, high] = std::minmax(first, last);
    if (low < kInnermostLane || high > kOutermostLane) {
      return row.Error("lane numbers must be from -8 to 23");
    }
    return LaneBits(low, high);
  }

  // Returns the movement's place in the spec, unless it is not for cars.
  absl::StatusOr<std::optional<size_t>> AddRow(const Row& row) {
    ASSIGN_OR_RETURN(Movement movement, FindTurn(row));
    if (!movement.from.valid() || !spec_.links[movement.from].open ||
        !spec_.links[movement.to].open) {
      return std::nullopt;
    }
    spec_.links[movement.from].only_listed_turns = true;
    ASSIGN_OR_RETURN(const uint32_t lanes, ReadLanes(row));
    movement.lanes = lanes & ~reserved_[movement.from];
    const auto [uses_row, uses] = InForce(row, uses_, "allowed_uses");
    const auto [penalty_row, penalty] = InForce(row, penalty_, "penalty");
    const auto [capacity_row, limit] = InForce(row, capacity_, "capacity");
    if (!gmns_.AllowsCars(uses_row.Text(uses)) || (lanes != 0 && movement.lanes == 0))
      return std::nullopt;
    ASSIGN_OR_RETURN(movement.delay, penalty_row.Amount(penalty, 0));
    ASSIGN_OR_RETURN(const double capacity, capacity_row.Amount(limit, 0));
    movement.capacity = capacity / gmns_.options.capacity_period;
    ReadControl(row, movement);
    return Merge(movement);
  }

  void ReadControl(const Row& row, Movement& movement) {
    if (row.Blank(control_)) return;
    const std::string control = Lower(row.Text(control_));
    if (control == "yield" || control == "stop" || control == "stop_2_way") {
      movement.yields = true;
    } else if (control.starts_with("signal")) {
      gmns_.signal_nodes.push_back(spec_.links[movement.to].tail);
    } else if (control != "no_control" && control != "none" && control != "stop_4_way" &&
               unknown_controls_.insert(control).second) {
      Warn(gmns_.warnings, table_.file(), row.line(),
           "ctrl_type " + Quoted(row.Text(control_)) + " is unknown, and is read as no_control");
    }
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
  const IdVector<LinkId, uint32_t> reserved_;
  const Column id_ = table_.Find({"mvmt_id", "movement_id"});
  const Column node_ = table_.Find({"node_id"});
  const Column from_ = table_.Find({"ib_link_id"});
  const Column to_ = table_.Find({"ob_link_id"});
  const Column first_lane_ = table_.Find({"start_ib_lane", "ib_lane"});
  const Column last_lane_ = table_.Find({"end_ib_lane"});
  const Column penalty_ = table_.Find({"penalty"});
  const Column capacity_ = table_.Find({"capacity"});
  const Column control_ = table_.Find({"ctrl_type"});
  const Column uses_ = table_.Find({"allowed_uses"});
  const Column foes_ = table_.Find({"u_foes"});
  std::map<std::pair<LinkId, LinkId>, size_t> places_;
  std::set<std::string> unknown_controls_;
  std::optional<Table> timed_;
  std::map<std::string_view, Row> timed_rows_;  // By mvmt_id.
};

}  // namespace

absl::Status ReadGmnsMovements(Gmns& gmns) {
  ASSIGN_OR_RETURN(const auto table,
                   gmns.Optional("movement.csv", {{"ib_link_id"}, {"ob_link_id"}}));
  if (!table) return absl::OkStatus();
  ASSIGN_OR_RETURN(auto reserved, ReadReservedLanes(gmns));
  return GmnsMovementReader(gmns, *table, std::move(reserved)).Read();
}

}  // namespace rollway
