#include "server/replay/day_from_journal.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/scenario_days.h"
#include "forecast_adapters/counted_demand.h"
#include "server/store/entries.h"
#include "server/store/stored_state_reader.h"

namespace rollway {
namespace {

constexpr Seconds kLongestStretch = 7 * kDay;

struct Reports {
  std::vector<CountReport> counts;
  Period counted{kNever, -kNever};
  std::vector<IncidentChange> changes;  // In order.
};

absl::StatusOr<Reports> ReportsIn(const StoredState& state, const Scenario& scenario) {
  ASSIGN_OR_RETURN(const auto opened, StoredStateReader::Open(state, NetworkVersions(scenario)));
  Reports reports;
  // An incident may have been reported long before the oldest entry.
  opened->reader().Get<stored::IncidentChanges>("incident_changes", [&](const auto& part) {
    reports.changes = Read(part, opened->reader().ids());
  });
  // That list may lack the earliest changes, but has no gap between its first and its last.
  const uint64_t first = reports.changes.empty() ? 1 : reports.changes.front().revision;
  const uint64_t last = reports.changes.empty() ? 0 : reports.changes.back().revision;
  NetworkVersions versions = opened->versions();
  Losses losses;
  RETURN_IF_ERROR(opened->ForEachEntry(UINT64_MAX, [&](const stored::Entry& entry, uint64_t) {
    if (entry.has_network_ids()) versions.Add(entry.network_ids());
    const auto ids = versions.Find(entry.network());
    if (!ids.ok()) return ids.status();
    for (IncidentChange& change : Read(entry.incident_changes(), **ids)) {
      if (change.revision < first || change.revision > last)
        reports.changes.push_back(std::move(change));
    }
    if (!entry.has_counts()) return absl::OkStatus();
    for (const DemandRow& count :
         reports.counts.emplace_back(Read(entry.counts(), **ids, losses)).counts) {
      reports.counted = {std::min(reports.counted.start, count.start),
                         std::max(reports.counted.end, count.end)};
    }
    return absl::OkStatus();
  }));
  if (!losses.empty())
    spdlog::warn("{} counts name a zone that the network lacks", losses["counts"]);
  std::ranges::stable_sort(reports.changes, {}, &IncidentChange::revision);
  return reports;
}

bool SameEffect(const SupplyChange& a, const SupplyChange& b) {
  return a.links == b.links && a.closed_turns == b.closed_turns &&
         a.remaining_capacity == b.remaining_capacity && a.lanes_blocked == b.lanes_blocked &&
         a.lanes_opened == b.lanes_opened && a.speed == b.speed;
}

// A version of an incident holds until it is replaced by one with another effect. One with the
// same effect corrects its times.
std::vector<SupplyChange> AsTheyHappened(std::span<const SupplyChange> scheduled,
                                         std::span<const IncidentChange> changes) {
  std::map<std::string, std::vector<SupplyChange>> versions;
  for (const SupplyChange& incident : scheduled) versions[incident.id].push_back(incident);
  for (const IncidentChange& change : changes) {
    std::vector<SupplyChange>& held = versions[change.incident.id];
    SupplyChange next = change.incident;
    if (!held.empty() && SameEffect(held.back(), next) && next.start < held.back().end) {
      held.pop_back();
    } else if (!held.empty()) {
      held.back().end = std::min(held.back().end, change.at);
    }
    if (!held.empty() && held.back().start < held.back().end) {
      next.start = std::max(next.start, held.back().end);
    }
    held.push_back(std::move(next));
  }
  std::vector<SupplyChange> incidents;
  for (auto& [id, held] : versions) {
    for (size_t i = 0; i < held.size(); ++i) {
      incidents.push_back(std::move(held[i]));
      if (i > 0) incidents.back().id += " #" + std::to_string(i + 1);
    }
  }
  return incidents;
}

template <class Items>
void MoveBack(Items& items, Seconds by) {
  for (auto& item : items) {
    item.start -= by;
    item.end -= by;
  }
}

}  // namespace

absl::StatusOr<RecordedDay> RecordedDayOf(const StoredState& state, const Scenario& scenario,
                                          std::optional<Seconds> from, std::optional<Seconds> to) {
  ASSIGN_OR_RETURN(Reports reports, ReportsIn(state, scenario));
  if (reports.counts.empty() && !(from && to)) {
    return absl::InvalidArgumentError("the state holds no counts, so give both --from and --to");
  }
  const Seconds roll = scenario.horizon.roll;
  Period period{.end = to.value_or(std::min(reports.counted.end, from.value_or(kNever) + kDay))};
  period.start = from.value_or(std::max(reports.counted.start, period.end - kDay));
  if (period.empty() || period.length() > kLongestStretch) {
    return absl::InvalidArgumentError(
        "--to, or else the last count, must be after --from, and by no more than 7 days");
  }
  period.start = std::floor(period.start / roll) * roll;

  RecordedDay day{scenario};
  Scenario& usual = day.usual;
  SetStart(usual, scenario.calendar.ToTime(period.start));
  usual.incidents.clear();
  if (scenario.days.empty()) {
    usual.demand = CountedDemand(scenario, {}, period);
    MoveBack(usual.demand, period.start);
    MoveBack(usual.known_paths,
             period.start - scenario.calendar.DayStart(scenario.calendar.DayOf(period.middle())));
  }
  SetDemandFromDays(usual, period.length());
  // The replay's own counts are of every vehicle.
  usual.forecast.expansion = 1;

  Scenario& recorded = day.recorded = usual;
  recorded.demand = CountedDemand(scenario, reports.counts, period);
  MoveBack(recorded.demand, period.start);
  recorded.incidents = AsTheyHappened(scenario.incidents, reports.changes);
  std::erase_if(recorded.incidents, [&](const SupplyChange& incident) {
    if (incident.end <= std::max(incident.start, period.start)) return true;
    if (!incident.missing_links.empty() || !incident.missing_turns.empty()) {
      spdlog::warn("the incident {} names links or turns that the network lacks",
                   Quoted(incident.id));
    }
    return incident.links.empty() && incident.closed_turns.empty();
  });
  MoveBack(recorded.incidents, period.start);
  return day;
}

}  // namespace rollway
