#include "core/validation/modelled_day.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <optional>

#include "core/validation/mean_traffic.h"

namespace rollway {
namespace {

int SecondOfDay(absl::CivilSecond time) {
  return static_cast<int>(time - absl::CivilSecond(absl::CivilDay(time)));
}

// When each quarter of the day starts in the run, if it is to be scored.
using QuarterStarts = std::array<std::optional<Seconds>, kQuartersInDay>;

QuarterStarts ScoredQuarters(const Scenario& scenario, TimesOfDay hours) {
  Seconds from = 0;
  Seconds to = scenario.calendar.DayStart(1);
  if (scenario.days.empty()) {
    from = kNever;
    to = 0;
    for (const DemandRow& row : scenario.demand) {
      if (row.vehicles <= 0) continue;
      from = std::min(from, std::max(row.start, 0.0));
      to = std::max(to, row.end);
    }
  }
  QuarterStarts starts;
  if (from >= to) return starts;
  const Seconds phase = std::fmod(SecondOfDay(scenario.calendar.Local(0)), kQuarter);
  const Seconds first = (std::ceil((from + phase) / kQuarter) * kQuarter) - phase;
  to = std::min(to, first + kDay + kHour);  // A day is longer when the clocks go back.
  for (Seconds start = first; start + kQuarter <= to; start += kQuarter) {
    const auto quarter = static_cast<size_t>(
        SecondOfDay(scenario.calendar.Local(start + (kQuarter / 2))) / kQuarter);
    if (hours.Contains(quarter) && !starts[quarter]) starts[quarter] = start;
  }
  return starts;
}

// `queue` is that at the quarter's end.
LinkFlow FlowInQuarter(const LinkFlows& flows, LinkId link, Seconds start) {
  LinkFlow sum;
  const int64_t first = std::llround((start - flows.start) / flows.interval);
  const int64_t end = std::min<int64_t>(first + std::llround(kQuarter / flows.interval),
                                        std::ssize(flows.intervals));
  for (int64_t i = std::max<int64_t>(first, 0); i < end; ++i) {
    const LinkFlow& flow = flows.intervals[i][link];
    sum.entered += flow.entered;
    sum.left += flow.left;
    sum.travel_time += flow.travel_time;
    sum.queue = flow.queue;
  }
  return sum;
}

QuarterTraffic AtDetector(const Link& link, Metres setback, const LinkFlow& flow) {
  // Those who pass the detector have left, or are among the link's vehicles beyond it.
  const double beyond = link.length > 0 ? std::clamp(setback / link.length, 0.0, 1.0) : 0;
  const double vehicles = ((1 - beyond) * flow.left) + (beyond * flow.entered);
  // Where nobody leaves, any that entered earlier and still queue have spent the quarter there.
  const Seconds idle_time = std::max(link.free_flow_time, flow.queue > flow.entered ? kQuarter : 0);
  return {static_cast<float>(vehicles),
          static_cast<float>(flow.left > 0 ? flow.travel_time / flow.left : idle_time)};
}

// Readings of long periods are spread evenly over their quarters, so the model's must be too.
void SpreadOverPeriods(Seconds period, DayTraffic& day) {
  if (period <= kQuarter) return;
  const size_t width = period == 2 * kQuarter ? 2 : kQuartersInHour;
  for (size_t first = 0; first < kQuartersInDay; first += width) {
    const std::span<QuarterTraffic> quarters(&day[first], width);
    MeanTraffic sum;
    for (const QuarterTraffic& quarter : quarters) sum.Add(quarter);
    const bool whole = std::ranges::all_of(quarters, &QuarterTraffic::counted);
    std::ranges::fill(quarters, whole ? sum.mean() : QuarterTraffic{});
  }
}

}  // namespace

Seconds FlowIntervalFor(const Calendar& calendar) {
  const int minutes = static_cast<int>(kQuarter / kMinute);
  return std::gcd(minutes, calendar.Local(0).minute()) * kMinute;
}

std::vector<DayTraffic> ModelledDay(const Scenario& scenario, const LinkFlows& flows,
                                    std::span<const LinkReadings> links, TimesOfDay hours) {
  const QuarterStarts starts = ScoredQuarters(scenario, hours);
  std::vector<DayTraffic> days;
  days.reserve(links.size());
  for (const LinkReadings& readings : links) {
    DayTraffic& day = days.emplace_back();
    for (size_t quarter = 0; quarter < kQuartersInDay; ++quarter) {
      if (!starts[quarter]) continue;
      day[quarter] = AtDetector(scenario.network->links()[readings.link], readings.setback,
                                FlowInQuarter(flows, readings.link, *starts[quarter]));
    }
    SpreadOverPeriods(readings.period, day);
  }
  return days;
}

}  // namespace rollway
