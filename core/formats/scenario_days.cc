#include "core/formats/scenario_days.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <set>
#include <string>
#include <utility>

#include "core/demand/day_parts.h"
#include "core/formats/gmns/time_sets.h"

namespace rollway {
namespace {

void AddRows(const DayDemand& day, const DayPart& part, std::vector<DemandRow>& rows) {
  for (const DemandRow& row : day.rows) {
    const Seconds start = std::max(row.start, part.start - part.midnight);
    const Seconds end = std::min(row.end, part.end - part.midnight);
    if (end <= start) continue;
    DemandRow& added = rows.emplace_back(row);
    added.vehicles *= (end - start) / (row.end - row.start);
    added.start = start + part.midnight;
    added.end = end + part.midnight;
  }
}

void AddPaths(const DayDemand& day, const DayPart& part, std::vector<KnownPath>& paths) {
  for (const KnownPath& path : day.paths) {
    const Seconds start = std::max(path.start + part.midnight, part.start);
    const Seconds end = std::min(path.end + part.midnight, part.end);
    if (end <= start) continue;
    KnownPath& added = paths.emplace_back(path);
    added.start = start;
    added.end = end;
  }
}

void MoveIncidents(Scenario& scenario, Seconds shift) {
  std::set<std::string> occurrences;
  for (SupplyChange& each : FirstOccurrences(scenario)) occurrences.insert(std::move(each.id));
  std::erase_if(scenario.incidents,
                [&](const SupplyChange& incident) { return occurrences.contains(incident.id); });
  for (SupplyChange& incident : scenario.incidents) {
    if (incident.start == 0 && incident.end == kNever) continue;
    incident.start -= shift;
    incident.end -= shift;
  }
}

// `shift` is how much later in the day time zero has come to be. As in GMNS, a signal's cycles
// count from the midnight before time zero.
void RetimeNetwork(Scenario& scenario, Seconds shift) {
  const Bottlenecks& held = scenario.network->spec().bottlenecks;
  if (shift == 0 && held.calendar.start == scenario.calendar.start &&
      held.calendar.zone == scenario.calendar.zone &&
      held.day_types.types == scenario.day_types.types &&
      held.day_types.holidays == scenario.day_types.holidays) {
    return;
  }
  NetworkSpec spec = scenario.network->spec();
  for (Movement& movement : spec.movements) {
    if (movement.signal) movement.signal->offset -= shift;
  }
  const auto on_clock = static_cast<Seconds>(scenario.calendar.Local(0) - held.calendar.Local(0));
  for (SignalController& controller : spec.controllers) {
    for (SignalPlan& plan : controller.plans) plan.Delay(-shift);
    // Switches that do not tell one day from another hold for whichever day the scenario starts on.
    for (auto& each : controller.switches) each.time -= controller.period > kDay ? on_clock : shift;
    if (controller.period == 0 || controller.switches.empty() || on_clock >= 0) continue;
    const Seconds periods = std::ceil(-on_clock / controller.period);
    for (auto& each : controller.switches) each.time -= periods * controller.period;
  }
  spec.bottlenecks.calendar = scenario.calendar;
  spec.bottlenecks.day_types = scenario.day_types;
  scenario.network = std::make_shared<const Network>(Network::Build(std::move(spec)).value());
}

}  // namespace

void SetStart(Scenario& scenario, absl::Time start) {
  const Seconds shift = scenario.calendar.ToSeconds(start);
  const Seconds former_time_of_day = SinceMidnight(scenario.calendar.Local(0));
  MoveIncidents(scenario, shift);
  scenario.horizon.end -= shift;
  scenario.calendar.start = start;
  for (SupplyChange& each : FirstOccurrences(scenario)) {
    scenario.incidents.push_back(std::move(each));
  }
  SetDemandFromDays(scenario, scenario.calendar.DayStart(1));
  RetimeNetwork(scenario, SinceMidnight(scenario.calendar.Local(0)) - former_time_of_day);
}

void SetDemandFromDays(Scenario& scenario, Seconds end) {
  if (scenario.days.empty()) return;
  scenario.day_types.types.clear();
  for (const DayDemand& day : scenario.days) scenario.day_types.types.insert(day.type);
  scenario.demand.clear();
  scenario.known_paths.clear();
  for (const DayPart& part : DayParts(scenario.calendar, scenario.day_types, 0, end)) {
    const DayDemand& day = *std::ranges::find(scenario.days, part.type, &DayDemand::type);
    AddRows(day, part, scenario.demand);
    AddPaths(day, part, scenario.known_paths);
  }
}

bool HasOwnDemand(const Scenario& scenario) {
  return !scenario.demand.empty() && !scenario.synthetic_demand;
}

DayDemand FirstDayOf(const Scenario& scenario, DayType type) {
  const DayDemand from_start{type, scenario.demand, scenario.known_paths};
  const Seconds start = SinceMidnight(scenario.calendar.Local(0));
  DayDemand day{.type = type};
  for (const DayPart& part :
       {DayPart{{type, start - kDay}, 0, start}, DayPart{{type, start}, start, kDay}}) {
    AddRows(from_start, part, day.rows);
    AddPaths(from_start, part, day.paths);
  }
  return day;
}

DayType TypeOfBottleneckPeriods(const Scenario& scenario, absl::Time time) {
  const DayTypes& types = scenario.network->spec().bottlenecks.day_types;
  return types.Of(absl::ToCivilDay(time, scenario.calendar.zone));
}

std::vector<SupplyChange> FirstOccurrences(const Scenario& scenario) {
  return Occurrences(scenario.restrictions, scenario.calendar, 0, 2 * kDay);
}

}  // namespace rollway
