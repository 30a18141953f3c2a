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
#include "server/archive/archive_reader.h"
#include "server/engine/signal_registry.h"
#include "server/store/entries.h"
#include "server/store/signal_reports.h"
#include "server/store/stored_state_reader.h"

namespace rollway {
namespace {

constexpr Seconds kLongestStretch = 7 * kDay;

struct Reports {
  std::vector<CountReport> counts;
  Period counted{kNever, -kNever};
  std::vector<IncidentChange> changes;   // In order.
  std::vector<RecordedSignals> signals;  // The same.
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
    if (entry.has_signal_reports()) {
      Losses unplaced;
      reports.signals.push_back(
          {(*ids)->Time(entry.time()), Read(entry.signal_reports(), **ids, unplaced)});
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
  // So may a signal's plan.
  SignalRegistry kept;
  kept.Restore(opened->reader());
  RecordedSignals earlier{-kNever, kept.Reports()};
  const Seconds first_heard = reports.signals.empty() ? kNever : reports.signals.front().at;
  std::erase_if(earlier.reports,
                [&](const SupplyChange& each) { return each.start >= first_heard; });
  reports.signals.insert(reports.signals.begin(), std::move(earlier));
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

void AddMeasurement(const ArchivedReading& archived, const Calendar& calendar,
                    DetectorReport& report) {
  constexpr float kMostProbes = 1e6;  // As many as one probe time may stand for.
  const ReadingRow& row = archived.row;
  const ArchivedRow& stored = archived.stored;
  if (row.travel_time) {
    report.probes.push_back(
        {.link = archived.link,
         .time = calendar.ToSeconds(row.end),
         .travel_time = *row.travel_time,
         .vehicles = static_cast<uint32_t>(std::lround(std::min(stored.vehicles, kMostProbes)))});
    return;
  }
  report.readings.push_back({.link = archived.link,
                             .start = calendar.ToSeconds(row.start),
                             .end = calendar.ToSeconds(row.end),
                             .vehicles = row.vehicles,
                             .speed = stored.speed == 0 ? 0 : row.speed,
                             .withheld = stored.withheld,
                             .setback = row.setback.value_or(0),
                             .occupancy = row.occupancy,
                             .heavy_vehicles = row.heavy_vehicles,
                             .detector = std::string(row.detector_id),
                             .lane = row.lane,
                             .listed_lanes = archived.listed_lanes});
}

absl::StatusOr<std::vector<RecordedReadings>> ReadingsIn(const StoredState& state,
                                                         const Scenario& scenario,
                                                         const Calendar& calendar, Seconds length) {
  std::map<Seconds, RecordedReadings> by_end;
  size_t lost = 0;
  RETURN_IF_ERROR(ReadArchive(
      state, scenario, {calendar.start, calendar.ToTime(length)}, [&](const ArchivedReading& each) {
        const Seconds end = calendar.ToSeconds(each.row.end);
        if (!each.link.valid()) {
          ++lost;
        } else if (end <= length) {
          RecordedReadings& readings = by_end.try_emplace(end, RecordedReadings{end}).first->second;
          AddMeasurement(each, calendar, each.stored.late ? readings.late : readings.timely);
        }
        return absl::OkStatus();
      }));
  if (lost > 0) spdlog::warn("{} readings are of links that the network lacks", lost);
  std::vector<RecordedReadings> readings;
  readings.reserve(by_end.size());
  for (auto& [end, each] : by_end) readings.push_back(std::move(each));
  return readings;
}

// Widens `span` by the readings of the last day that has any, or of the day before `to`.
absl::Status AddReadingsSpan(const StoredState& state, const Scenario& scenario,
                             std::optional<Seconds> to, Period& span) {
  const Calendar& calendar = scenario.calendar;
  ASSIGN_OR_RETURN(const std::optional<absl::Time> last, ArchiveEnd(state, scenario));
  if (!last) return absl::OkStatus();
  span.end = std::max(span.end, calendar.ToSeconds(*last));
  const Seconds end = to.value_or(span.end);
  return ReadArchive(state, scenario, {calendar.ToTime(end - kDay), calendar.ToTime(end)},
                     [&](const ArchivedReading& each) {
                       span.start = std::min(span.start, calendar.ToSeconds(each.row.start));
                       return absl::OkStatus();
                     });
}

// The simulated roads run what was reported at last, whenever the report came.
void AddSignals(std::vector<RecordedSignals> all, Period period, RecordedDay& day) {
  SignalRegistry registry;
  for (RecordedSignals& heard : all) {
    heard.at -= period.start;
    MoveBack(heard.reports, period.start);
    for (SupplyChange& report : heard.reports) {
      if (report.signal->cycle_start) *report.signal->cycle_start -= period.start;
      registry.Apply(*day.usual.network, report);
    }
    if (heard.at < period.length()) day.signal_reports.push_back(std::move(heard));
  }
  day.signals = registry.Overlay();
}

absl::StatusOr<RecordedDay> DayWithin(const StoredState& state, const Scenario& scenario,
                                      Reports reports, Period period) {
  RecordedDay day{UsualStretch(scenario, period)};
  Scenario& usual = day.usual;
  usual.incidents.clear();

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

  for (IncidentChange& change : reports.changes) {
    if (change.at >= period.end) continue;
    change.at -= period.start;
    MoveBack(std::span(&change.incident, 1), period.start);
    day.changes.push_back(std::move(change));
  }

  AddSignals(std::move(reports.signals), period, day);
  day.length = period.length();
  ASSIGN_OR_RETURN(day.readings, ReadingsIn(state, scenario, usual.calendar, day.length));
  for (CountReport& report : reports.counts) {
    std::erase_if(report.counts, [&](const DemandRow& count) {
      return period.Within({count.start, count.end}).empty();
    });
    for (DemandRow& count : report.counts) count.vehicles *= scenario.forecast.expansion;
    MoveBack(report.counts, period.start);
    if (!report.counts.empty()) day.counts.push_back(std::move(report));
  }
  return day;
}

}  // namespace

Scenario UsualStretch(const Scenario& scenario, Period period) {
  Scenario usual = scenario;
  SetStart(usual, scenario.calendar.ToTime(period.start));
  if (scenario.days.empty()) {
    usual.demand = CountedDemand(scenario, {}, period);
    MoveBack(usual.demand, period.start);
    MoveBack(usual.known_paths,
             period.start - scenario.calendar.DayStart(scenario.calendar.DayOf(period.middle())));
  }
  SetDemandFromDays(usual, period.length());
  // The replay's own counts are of every vehicle.
  usual.forecast.expansion = 1;
  return usual;
}

absl::StatusOr<RecordedDay> RecordedStretch(const StoredState& state, const Scenario& scenario,
                                            Period period) {
  ASSIGN_OR_RETURN(Reports reports, ReportsIn(state, scenario));
  return DayWithin(state, scenario, std::move(reports), period);
}

absl::StatusOr<RecordedDay> RecordedDayOf(const StoredState& state, const Scenario& scenario,
                                          std::optional<Seconds> from, std::optional<Seconds> to) {
  ASSIGN_OR_RETURN(Reports reports, ReportsIn(state, scenario));
  if (!(from && to)) {
    RETURN_IF_ERROR(AddReadingsSpan(state, scenario, to, reports.counted));
    if (reports.counted.end == -kNever) {
      return absl::InvalidArgumentError(
          "the state holds no counts or readings, so give both --from and --to");
    }
  }
  const Seconds roll = scenario.horizon.roll;
  Period period{.end = to.value_or(std::min(reports.counted.end, from.value_or(kNever) + kDay))};
  period.start = from.value_or(std::max(reports.counted.start, period.end - kDay));
  if (period.empty() || period.length() > kLongestStretch) {
    return absl::InvalidArgumentError(
        "--to, or else the last count or reading, must be after --from, and by no more than 7 "
        "days");
  }
  period.start = std::floor(period.start / roll) * roll;
  return DayWithin(state, scenario, std::move(reports), period);
}

}  // namespace rollway
