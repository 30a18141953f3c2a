#include "core/formats/gmns/turn_times.h"

#include <algorithm>
#include <set>

#include "core/base/status.h"
#include "core/formats/gmns/time_sets.h"

namespace rollway {

absl::StatusOr<uint32_t> ReadGmnsTurnLanes(const Row& row, Column first, Column last) {
  ASSIGN_OR_RETURN(const int one, row.Integer(first, 0));
  ASSIGN_OR_RETURN(const int other, row.Integer(last, one));
  const auto [low, high] = std::minmax(one, other);
  if (low < kInnermostLane || high > kOutermostLane) {
    return row.Error("lane numbers must be from -8 to 23");
  }
  return LaneBits(low, high);
}

absl::Status GmnsTurnTimes::Read() {
  ASSIGN_OR_RETURN(table_, gmns_.Optional("movement_tod.csv", {{"mvmt_id"}}));
  if (!table_) return absl::OkStatus();
  ASSIGN_OR_RETURN(const GmnsTimeSets time_sets, GmnsTimeSets::Read(gmns_, *table_));
  const Column id = table_->Find({"mvmt_id"});
  const Column uses = table_->Find({"allowed_uses"});
  const Column first = table_->Find({"start_ib_lane"});
  const Column last = table_->Find({"end_ib_lane"});
  const Column penalty = table_->Find({"penalty"});
  const Column capacity = table_->Find({"capacity"});
  const Column control = table_->Find({"ctrl_type"});
  RowDoubts doubts;
  for (const Row row : table_->rows()) {
    ASSIGN_OR_RETURN(const std::optional<GmnsTimes> times, time_sets.TimesOf(row));
    TimedRow timed{row, times.value_or(GmnsTimes{.hours = {.days = kEveryDay}})};
    if (!row.Blank(uses)) timed.for_cars = gmns_.AllowsCars(row.Text(uses));
    ASSIGN_OR_RETURN(timed.lanes, ReadGmnsTurnLanes(row, first, last));
    if (timed.for_cars.value_or(true)) {
      if (!row.Blank(penalty) || !row.Blank(capacity)) {
        doubts.Add(row, "a turn's penalty and capacity stay as they are at the scenario's start");
      }
      if (!row.Blank(control)) doubts.Add(row, "a turn's ctrl_type stays as movement.csv has it");
      if (timed.lanes != 0)
        doubts.Add(row, "while a turn is open, it has the lanes of all its hours");
    }
    timed_[row.Id(id)].push_back(std::move(timed));
  }
  doubts.Report(table_->file(), gmns_.warnings);
  return absl::OkStatus();
}

absl::StatusOr<GmnsCases*> GmnsTurnTimes::CasesOf(LinkId from, const std::vector<Way>& ways) {
  std::set<GmnsTimes> all;
  for (const auto& [times, lanes] : gmns_.roads[from].closed_at_times) all.insert(times);
  for (const Way& way : ways) {
    for (size_t i = 0; way.timed != nullptr && i < way.timed->size(); ++i) {
      all.insert((*way.timed)[i].times);
    }
  }
  return gmns_.CasesOf(all, from);
}

std::optional<uint32_t> GmnsTurnTimes::LanesAt(LinkId from, const Way& way,
                                               const GmnsMoment& moment) const {
  bool for_cars = way.for_cars;
  uint32_t lanes = way.lanes;
  for (size_t i = 0; way.timed != nullptr && i < way.timed->size(); ++i) {
    const TimedRow& timed = (*way.timed)[i];
    if (!timed.times.Holds(moment)) continue;
    for_cars = timed.for_cars.value_or(for_cars);
    if (timed.lanes != 0) lanes = timed.lanes;
  }
  uint32_t open = lanes & ~gmns_.roads[from].closed_lanes;
  for (const auto& [times, closed] : gmns_.roads[from].closed_at_times) {
    if (times.Holds(moment)) open &= ~closed;
  }
  return for_cars && (lanes == 0 || open != 0) ? std::optional(open) : std::nullopt;
}

absl::StatusOr<std::optional<uint32_t>> GmnsTurnTimes::Admit(std::string_view id, TurnEnds turn,
                                                             std::string_view uses,
                                                             uint32_t lanes) {
  const auto timed = timed_.find(id);
  const Way way{gmns_.AllowsCars(uses), lanes, timed == timed_.end() ? nullptr : &timed->second};
  std::optional<uint32_t> ever;
  if (way.timed == nullptr && gmns_.roads[turn.from].closed_at_times.empty()) {
    ever = LanesAt(turn.from, way, {});
    if (ever) always_open_.emplace_back(turn.from, turn.to);
    return ever;
  }
  ASSIGN_OR_RETURN(const GmnsCases* const cases, CasesOf(turn.from, {way}));
  for (const GmnsMoment& moment : cases->moments()) {
    if (const auto open = LanesAt(turn.from, way, moment)) ever = ever.value_or(0) | *open;
  }
  if (ever) part_time_[{turn.from, turn.to}].push_back(way);
  return ever;
}

std::pair<Row, Column> GmnsTurnTimes::AtStart(std::string_view id, const Row& row, Column column,
                                              std::string_view name) const {
  std::pair cell(row, column);
  const auto timed = timed_.find(id);
  if (timed == timed_.end()) return cell;
  const Column own = table_->Find({name});
  const GmnsMoment start = gmns_.timetable.MomentAt(gmns_.options.start);
  for (const TimedRow& each : timed->second) {
    if (each.times.Holds(start) && !each.row.Blank(own)) cell = {each.row, own};
  }
  return cell;
}

absl::Status GmnsTurnTimes::CloseTurns() {
  RowDoubts doubts;
  for (const auto& [id, rows] : timed_) {
    if (gmns_.movements.Has(id)) continue;
    for (const TimedRow& timed : rows) {
      doubts.Add(timed.row, "mvmt_id is not in movement.csv, so the row is left out");
    }
  }
  if (table_) doubts.Report(table_->file(), gmns_.warnings);
  for (const auto& ends : always_open_) part_time_.erase(ends);
  for (const auto& [ends, ways] : part_time_) {
    ASSIGN_OR_RETURN(GmnsCases* const cases, CasesOf(ends.first, ways));
    std::vector<int> open_rows;
    for (const GmnsMoment& moment : cases->moments()) {
      const auto open = [&](const Way& way) {
        return LanesAt(ends.first, way, moment).has_value();
      };
      open_rows.push_back(std::ranges::any_of(ways, open) ? 1 : 0);
    }
    for (const auto& [times, none] : cases->Periods(open_rows, 1)) {
      gmns_.timetable.Close({ends.first, ends.second}, times);
    }
  }
  return absl::OkStatus();
}

}  // namespace rollway
