#include "core/readings/link_readings.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/statistics.h"
#include "core/formats/input.h"
#include "core/network/cross_section.h"

namespace rollway {
namespace {

constexpr float kNoValue = QuarterTraffic::kUnknown;

// Occupancies are rounded, so a small one can give any speed.
constexpr double kMostOverFreeSpeed = 1.25;
// Cross-sections whose counts differ by more are not measuring the same traffic.
constexpr double kCountsAgree = 0.1;

float MeanOf(const Average& average) { return static_cast<float>(average.Or(kNoValue)); }

// The counts over all lanes at one spot.
struct SectionCounts {
  const DetectorSeries* first = nullptr;
  QuarterValues vehicles;
  size_t measured = 0;    // The quarters that have a count of every lane.
  bool all_lanes = true;  // False if it has fewer lanes than its link.
};

size_t CountKnown(const QuarterValues& values) {
  return std::ranges::count_if(values, [](float value) { return !std::isnan(value); });
}

// Detectors that are given the same lane measure the same vehicles.
QuarterValues MeanCounts(std::span<DetectorSeries* const> series, size_t quarters) {
  QuarterValues counts(quarters);
  for (size_t quarter = 0; quarter < quarters; ++quarter) {
    Average mean;
    for (const DetectorSeries* one : series) mean.Add(ValueAt(one->vehicles, quarter), 1);
    counts[quarter] = MeanOf(mean);
  }
  return counts;
}

// Where lanes are missing, the others are scaled up by their usual share at that hour, provided
// that they carry at least half of the traffic.
void AddUpLanes(const std::vector<QuarterValues>& lanes, SectionCounts& section) {
  const size_t quarters = lanes[0].size();
  const auto hour_of = [](size_t quarter) { return quarter / kQuartersInHour % kHoursInDay; };
  std::vector<std::array<double, kHoursInDay + 1>> usual(
      lanes.size());  // The last is of all hours.
  section.vehicles.assign(quarters, 0);
  for (size_t quarter = 0; quarter < quarters; ++quarter) {
    for (const QuarterValues& lane : lanes) section.vehicles[quarter] += lane[quarter];
    if (std::isnan(section.vehicles[quarter])) continue;
    ++section.measured;
    for (size_t i = 0; i < lanes.size(); ++i) {
      usual[i][hour_of(quarter)] += lanes[i][quarter];
      usual[i][kHoursInDay] += lanes[i][quarter];
    }
  }
  for (size_t quarter = 0; quarter < quarters; ++quarter) {
    for (const size_t hour : {hour_of(quarter), kHoursInDay}) {
      if (!std::isnan(section.vehicles[quarter])) break;
      double counted = 0;
      double usually_counted = 0;
      double usually_all = 0;
      for (size_t i = 0; i < lanes.size(); ++i) {
        usually_all += usual[i][hour];
        if (std::isnan(lanes[i][quarter])) continue;
        counted += lanes[i][quarter];
        usually_counted += usual[i][hour];
      }
      if (usually_all == 0) continue;
      if (2 * usually_counted < usually_all) break;
      section.vehicles[quarter] = static_cast<float>(counted * usually_all / usually_counted);
    }
  }
}

std::vector<SectionCounts> CountSections(const Link& link, std::span<const SectionLanes> sections,
                                         bool trusted, DetectorHistory& history) {
  std::vector<SectionCounts> counted;
  for (const SectionLanes& section : sections) {
    SectionCounts counts;
    std::vector<QuarterValues> lanes;
    for (const std::vector<DetectorSeries*>& lane : section) {
      lanes.push_back(MeanCounts(lane, history.quarters()));
      if (counts.first == nullptr && CountKnown(lanes.back()) > 0) counts.first = lane[0];
    }
    if (counts.first == nullptr) continue;
    counts.all_lanes = !counts.first->lane || std::cmp_greater_equal(lanes.size(), link.lanes);
    if (!counts.all_lanes && !trusted) {
      history.NoteExclusion(
          *counts.first, {0, history.quarters()}, "missing lane",
          absl::StrCat(
              "Only ", lanes.size(), " of the link's ", link.lanes,
              " lanes are counted there, so their sum would be too low. If the road has no "
              "more, mend the network, or add --set readings.trust=true."));
      continue;
    }
    AddUpLanes(lanes, counts);
    if (counts.measured > 0) {
      counted.push_back(std::move(counts));
      continue;
    }
    history.NoteExclusion(
        *counts.first, {0, history.quarters()}, "missing lane",
        absl::StrCat("The ", lanes.size(),
                     " lanes there never all have a count, so their sum would be too low."));
  }
  return counted;
}

bool Agree(const QuarterValues& a, const QuarterValues& b) {
  double sum_a = 0;
  double sum_b = 0;
  for (size_t quarter = 0; quarter < a.size(); ++quarter) {
    if (std::isnan(a[quarter] + b[quarter])) continue;
    sum_a += a[quarter];
    sum_b += b[quarter];
  }
  return std::abs(sum_a - sum_b) <= kCountsAgree * sum_a;
}

// Of the sections that are about as complete as any, the one nearest the end. Its gaps are filled
// from those that agree with it.
SectionCounts SoundestCounts(std::vector<SectionCounts> sections) {
  if (std::ranges::any_of(sections, &SectionCounts::all_lanes)) {
    std::erase_if(sections, [](const SectionCounts& section) { return !section.all_lanes; });
  }
  const size_t most = std::ranges::max_element(sections, {}, &SectionCounts::measured)->measured;
  const auto chosen = std::ranges::find_if(
      sections, [&](const SectionCounts& section) { return 10 * section.measured >= 9 * most; });
  SectionCounts best = std::move(*chosen);
  sections.erase(chosen);
  for (const SectionCounts& other : sections) {
    if (!Agree(best.vehicles, other.vehicles)) continue;
    for (size_t quarter = 0; quarter < best.vehicles.size(); ++quarter) {
      if (std::isnan(best.vehicles[quarter])) best.vehicles[quarter] = other.vehicles[quarter];
    }
  }
  return best;
}

double WeightAt(const DetectorSeries& series, size_t quarter) {
  const float vehicles = ValueAt(series.vehicles, quarter);
  return vehicles > 0 ? vehicles : 1;
}

// The detectors that measure speeds at one setback.
struct SpeedSpot {
  Metres setback = 0;
  std::vector<const DetectorSeries*> series;
};

std::vector<SpeedSpot> SpeedSpots(std::span<const SectionLanes> sections) {
  std::vector<SpeedSpot> spots;
  for (const SectionLanes& section : sections) {
    const Metres setback = section[0][0]->setback;
    if (spots.empty() || setback > spots.back().setback) spots.push_back({setback});
    for (const std::vector<DetectorSeries*>& lane : section) {
      spots.back().series.insert(spots.back().series.end(), lane.begin(), lane.end());
    }
  }
  return spots;
}

// Each spot's speed holds halfway to the next that has one.
float TimeFromSpeeds(const Link& link, std::span<const SpeedSpot> spots, size_t quarter) {
  Seconds time = 0;
  Metres covered = 0;
  Metres last_setback = 0;
  double last_pace = kNoValue;
  for (const SpeedSpot& spot : spots) {
    Average pace;
    for (const DetectorSeries* one : spot.series) {
      pace.Add(1.0 / ValueAt(one->speed, quarter), WeightAt(*one, quarter));
    }
    if (pace.weight == 0) continue;
    if (!std::isnan(last_pace)) {
      const Metres halfway = (last_setback + spot.setback) / 2;
      time += last_pace * (halfway - covered);
      covered = halfway;
    }
    last_setback = spot.setback;
    last_pace = MeanOf(pace);
  }
  return static_cast<float>(time + (last_pace * (link.length - covered)));
}

}  // namespace

void SpeedsFromOccupancy(const Link& link, DetectorSeries& series) {
  const QuarterValues on_time = std::exchange(series.on_time, {});
  if (on_time.empty() || link.free_flow_time <= 0 || link.length <= 0) return;
  Average light;
  for (size_t quarter = 0; quarter < on_time.size(); ++quarter) {
    const double vehicles = ValueAt(series.vehicles, quarter);
    if (on_time[quarter] * vehicles < kLightOccupancy * kQuarter)
      light.Add(on_time[quarter], vehicles);
  }
  const MetresPerSecond free_speed = link.length / link.free_flow_time;
  series.speed.resize(on_time.size(), kNoValue);
  for (size_t quarter = 0; quarter < on_time.size(); ++quarter) {
    if (!std::isnan(series.speed[quarter]) || !(on_time[quarter] > 0)) continue;
    // Without light traffic to go by, the vehicles are taken to be cars.
    series.speed[quarter] = static_cast<float>(
        light.sum > 0
            ? free_speed * std::min<double>(MeanOf(light) / on_time[quarter], kMostOverFreeSpeed)
            : *SpeedFromOccupancy(link, series.lane ? 1 : 1.0 / link.lanes, on_time[quarter], 0));
  }
}

std::optional<LinkReadings> CombineDetectors(const Link& link, std::span<DetectorSeries> series,
                                             bool trusted, DetectorHistory& history) {
  const std::vector<SectionLanes> sections = ByCrossSection(series);
  SectionCounts counts{.first = &series.front()};
  if (std::vector<SectionCounts> all = CountSections(link, sections, trusted, history);
      !all.empty()) {
    counts = SoundestCounts(std::move(all));
  }
  if (!counts.all_lanes) {
    Warn(history.warnings, counts.first->file, counts.first->line,
         absl::StrCat("link ", Quoted(link.id), " has ", link.lanes,
                      " lanes, but fewer are counted; their sum is taken as all its traffic"));
  }
  LinkReadings readings{.link = counts.first->link,
                        .setback = counts.first->setback,
                        .period = counts.first->period,
                        .days = std::vector<DayTraffic>(history.dates.size())};
  const std::vector<SpeedSpot> spots = SpeedSpots(sections);
  size_t travel_times = 0;
  size_t spot_speeds = 0;
  for (size_t quarter = 0; quarter < history.quarters(); ++quarter) {
    QuarterTraffic& traffic = readings.days[quarter / kQuartersInDay][quarter % kQuartersInDay];
    traffic.vehicles = ValueAt(counts.vehicles, quarter);
    Average time;
    for (const DetectorSeries& one : series) {
      time.Add(ValueAt(one.travel_time, quarter), WeightAt(one, quarter));
    }
    traffic.travel_time = time.weight > 0 ? MeanOf(time) : TimeFromSpeeds(link, spots, quarter);
    if (traffic.timed()) ++(time.weight > 0 ? travel_times : spot_speeds);
  }
  readings.spot_speeds = spot_speeds > travel_times;
  if (counts.measured + travel_times + spot_speeds == 0) return std::nullopt;
  return readings;
}

}  // namespace rollway
