#include "server/archive/archived_hour.h"

#include <algorithm>
#include <cmath>
#include <ranges>
#include <span>
#include <tuple>

#include "core/base/statistics.h"

namespace rollway {
namespace {

// As in DetectorLog: an overlap this short replaces nothing, and a probe time without a time of its
// own that comes again this soon is a retry.
constexpr int kRowJitter = 1;
constexpr Seconds kProbeRetry = 45;
// The mean of two gives either away to whoever knows the other.
constexpr double kFewestProbes = 3;

int PeriodEnding(Seconds time) { return static_cast<int>(std::ceil(time / kArchivePeriod)) - 1; }

// The rows that `row` overlaps.
template <class Rows>
auto Overlapped(Rows& rows, const ArchivedRow& row) {
  const auto first = std::ranges::upper_bound(rows, row.start + kRowJitter, {}, &ArchivedRow::end);
  return std::ranges::subrange(
      first,
      std::ranges::lower_bound(first, rows.end(), row.end - kRowJitter, {}, &ArchivedRow::start));
}

void ReplaceRows(ArchivedRows& rows, ArchivedRow row) {
  const auto old = Overlapped(rows, row);
  row.late = row.late && std::ranges::all_of(old, &ArchivedRow::late);
  rows.insert(rows.erase(old.begin(), old.end()), row);
}

bool Covers(const ArchivedRows& rows, const ArchivedRow& row) {
  int reached = row.start;
  for (const ArchivedRow& each : Overlapped(rows, row)) {
    if (each.start > reached + kRowJitter) return false;
    reached = each.end;
  }
  return reached + kRowJitter >= row.end;
}

void MergeRows(ArchivedRows& held, ArchivedRows added) {
  for (const ArchivedRow& row : held) {
    if (!row.summed || Covers(added, row)) continue;
    const auto repeats = Overlapped(added, row);
    added.erase(repeats.begin(), repeats.end());
  }
  // Each may replace a row that the one before has replaced, and so must be judged before.
  for (ArchivedRow& row : added) {
    row.late = row.late && std::ranges::all_of(Overlapped(held, row), &ArchivedRow::late);
  }
  for (const ArchivedRow& row : added) ReplaceRows(held, row);
}

ArchivedRow SumOfRows(std::span<const ArchivedRow> rows) {
  if (rows.size() == 1) return rows[0];
  ArchivedRow sum{.start = rows.front().start,
                  .end = rows.back().end,
                  .vehicles = 0,
                  .withheld = rows[0].withheld,
                  .summed = true,
                  .late = std::ranges::all_of(rows, &ArchivedRow::late)};
  Average pace;
  Average occupancy;
  Average travel_time;
  for (const ArchivedRow& row : rows) {
    const double length = row.end - row.start;
    const double weight = std::isnan(row.vehicles) ? length : row.vehicles;
    sum.vehicles += row.vehicles;
    if (!std::isnan(row.heavy_vehicles)) {
      sum.heavy_vehicles = std::fmax(sum.heavy_vehicles, 0.0F) + row.heavy_vehicles;
    }
    if (row.speed > 0) pace.Add(1 / row.speed, weight);
    occupancy.Add(row.occupancy, length);
    travel_time.Add(row.travel_time, weight);
  }
  sum.speed = 1 / static_cast<float>(pace.Or(kNotArchived));
  if (std::isnan(sum.speed) && std::ranges::count(rows, 0.0F, &ArchivedRow::speed) > 0) {
    sum.speed = 0;
  }
  sum.occupancy = static_cast<float>(occupancy.Or(kNotArchived));
  sum.travel_time = static_cast<float>(travel_time.Or(kNotArchived));
  return sum;
}

// A gap ends a sum, so that the time that was not counted does not pass for an empty road.
ArchivedRows SumByPeriod(std::span<const ArchivedRow> rows) {
  const auto kind = [](const ArchivedRow& row) {
    return std::tuple(row.start / kArchivePeriod, row.withheld, std::isnan(row.vehicles));
  };
  ArchivedRows sums;
  while (!rows.empty()) {
    size_t count = 1;
    while (count < rows.size() && kind(rows[count]) == kind(rows[0]) &&
           rows[count].start <= rows[count - 1].end + kRowJitter &&
           rows[count].end - rows[0].start < 2 * kArchivePeriod) {
      ++count;
    }
    sums.push_back(SumOfRows(rows.first(count)));
    rows = rows.subspan(count);
  }
  return sums;
}

// What is left at the end joins the last row that is large enough.
ArchivedRows JoinSparseProbes(std::span<const ArchivedRow> rows) {
  ArchivedRows joined;
  for (const ArchivedRow& row : rows) {
    if (joined.empty() || joined.back().vehicles >= kFewestProbes) {
      joined.push_back(row);
    } else {
      joined.back() = SumOfRows(std::array{joined.back(), row});
    }
  }
  if (joined.empty() || joined.back().vehicles >= kFewestProbes) return joined;
  const ArchivedRow rest = joined.back();
  joined.pop_back();
  if (!joined.empty()) joined.back() = SumOfRows(std::array{joined.back(), rest});
  return joined;
}

void AddProbeTime(ArchivedLink& link, std::pair<Seconds, Seconds> key,
                  const ArchivedLink::Probes& probes) {
  if (probes.untimed) {
    const auto earlier = link.probe_times.lower_bound({key.first, key.second - kProbeRetry});
    if (earlier != link.probe_times.end() && earlier->first < key) key = earlier->first;
  }
  ArchivedLink::Probes& held = link.probe_times.try_emplace(key, probes).first->second;
  held.vehicles = std::max(held.vehicles, probes.vehicles);
}

// Whether they are new or sent again can no longer be told. So they move the mean, and the number
// of vehicles is one that is sure.
void AddToSummedProbes(ArchivedRows& rows, const ArchivedRow& added) {
  const auto old = Overlapped(rows, added);
  if (old.empty()) return ReplaceRows(rows, added);
  ArchivedRow& row = old.front();
  row.travel_time = SumOfRows(std::array{row, added}).travel_time;
  row.vehicles = std::max(row.vehicles, added.vehicles);
}

}  // namespace

ArchivedPrediction& ArchivedLink::Predicted(size_t ahead, int period) {
  predictions.resize(kArchivedAhead.size() * kArchivePeriodsInHour);
  return predictions[(ahead * kArchivePeriodsInHour) + period];
}

ArchivedPrediction ArchivedLink::PredictedFor(size_t ahead, const ArchivedRow& row) const {
  if (predictions.empty()) return {};
  const int first = std::clamp(row.start / kArchivePeriod, 0, kArchivePeriodsInHour - 1);
  const int last = std::clamp(PeriodEnding(row.end), first, kArchivePeriodsInHour - 1);
  const auto count = static_cast<float>(last + 1 - first);
  ArchivedPrediction mean{0, 0};
  for (int period = first; period <= last; ++period) {
    const ArchivedPrediction& each = predictions[(ahead * kArchivePeriodsInHour) + period];
    mean.flow += each.flow / count;
    mean.travel_time += each.travel_time / count;
  }
  return mean;
}

int64_t ArchiveHourOf(absl::Time time) {
  return absl::ToInt64Seconds(absl::Floor(time - absl::UnixEpoch(), absl::Hours(1)));
}

ArchivedLink& ArchiveAdditions::LinkAt(int64_t hour, LinkId link) {
  ArchivedLink& found = hours_[hour][scenario_.network->links()[link].id];
  found.network = network_;
  found.place = link.value();
  return found;
}

void ArchiveAdditions::Add(const DetectorReport& report, Seconds arrived) {
  const Calendar& calendar = scenario_.calendar;
  const auto nearest_second = [&](Seconds time) {
    return absl::ToUnixSeconds(calendar.ToTime(time + 0.5));
  };
  const auto value = [](std::optional<double> given) {
    return given ? static_cast<float>(*given) : kNotArchived;
  };
  for (const DetectorReading& reading : report.readings) {
    const int64_t start = nearest_second(reading.start);
    const int64_t hour = ArchiveHourOf(absl::FromUnixSeconds(start));
    ArchivedDetector& detector =
        LinkAt(hour, reading.link).detectors[{reading.detector, reading.lane}];
    detector.setback = reading.setback;
    detector.listed_lanes = reading.listed_lanes;
    ReplaceRows(detector.rows,
                {.start = static_cast<int>(start - hour),
                 .end = static_cast<int>(start - hour + std::lround(reading.period())),
                 .vehicles = value(reading.vehicles),
                 .heavy_vehicles = value(reading.heavy_vehicles),
                 .speed = value(reading.speed),
                 .occupancy = value(reading.occupancy),
                 .withheld = reading.withheld,
                 .late = !CheckAge(reading, arrived).ok()});
  }
  // Equal probe times in one report are of different vehicles.
  std::map<std::tuple<LinkId, Seconds, Seconds>, ArchivedLink::Probes> reported;
  for (const ProbeTime& probe : report.probes) {
    ArchivedLink::Probes& same = reported[{probe.link, probe.travel_time, probe.time}];
    same = {same.vehicles + probe.vehicles, probe.untimed, !CheckAge(probe, arrived).ok()};
  }
  for (const auto& [key, probes] : reported) {
    const auto& [link, travel_time, time] = key;
    // Feeds date the mean of a period by its end.
    const int64_t left = nearest_second(time);
    const int64_t hour = ArchiveHourOf(absl::FromUnixSeconds(left - 1));
    // To the millisecond, so that an edit of the start leaves it the same.
    const absl::Duration offset = calendar.ToTime(time) - absl::FromUnixSeconds(hour);
    const Seconds in_hour = std::round(absl::ToDoubleMilliseconds(offset)) / 1000;
    AddProbeTime(LinkAt(hour, link), {travel_time, std::min(in_hour, kHour)}, probes);
  }
}

void MergeInto(ArchivedHour& held, const ArchivedHour& added) {
  for (const auto& [id, from] : added) {
    ArchivedLink& link = held[id];
    link.network = from.network;
    link.place = from.place;
    for (const auto& [key, detector] : from.detectors) {
      ArchivedDetector& into = link.detectors[key];
      into.setback = detector.setback;
      into.listed_lanes = detector.listed_lanes;
      MergeRows(into.rows, detector.rows);
    }
    for (const auto& [key, probes] : from.probe_times) AddProbeTime(link, key, probes);
    link.predictions.resize(std::max(link.predictions.size(), from.predictions.size()));
    for (size_t i = 0; i < from.predictions.size(); ++i) {
      if (!std::isnan(from.predictions[i].flow)) link.predictions[i] = from.predictions[i];
    }
  }
}

void SumProbeTimes(ArchivedHour& hour, Seconds time) {
  for (auto& [id, link] : hour) {
    ArchivedRows& rows = link.probes;
    std::map<int, ArchivedRows> by_period;
    std::erase_if(link.probe_times, [&](const auto& entry) {
      const auto& [key, probes] = entry;
      const int start = PeriodEnding(key.second) * kArchivePeriod;
      if (start + kArchivePeriod > time) return false;
      if (SeemsParked(key.first, probes.vehicles)) return true;
      ArchivedRow row{.start = start,
                      .end = start + kArchivePeriod,
                      .vehicles = static_cast<float>(probes.vehicles),
                      .travel_time = static_cast<float>(key.first),
                      .late = probes.late};
      // Periods that have been joined are one from then on.
      if (const auto held = Overlapped(rows, row); !held.empty()) {
        std::tie(row.start, row.end) = std::pair(held.front().start, held.front().end);
      }
      by_period[row.start].push_back(row);
      return true;
    });
    for (const auto& [start, added] : by_period) AddToSummedProbes(rows, SumOfRows(added));
  }
}

void CloseHour(ArchivedHour& hour) {
  SumProbeTimes(hour, kNever);
  for (auto& [id, link] : hour) {
    for (auto& [key, detector] : link.detectors) detector.rows = SumByPeriod(detector.rows);
    link.probes = JoinSparseProbes(link.probes);
  }
  // The predictions for a link would tell that a probe was on it.
  std::erase_if(hour, [](const auto& entry) {
    return entry.second.detectors.empty() && entry.second.probes.empty();
  });
}

}  // namespace rollway
