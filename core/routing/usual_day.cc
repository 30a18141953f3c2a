#include "core/routing/usual_day.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

namespace rollway {
namespace {

constexpr Seconds kMinDayLength = 22 * kHour;
constexpr float kMinUsualDelay = 0.5;  // Seconds. A queue that never has more is not stored.

float ValueOrZero(const std::vector<float>& values, double index) {
  return index < static_cast<double>(values.size()) ? values[static_cast<size_t>(index)] : 0;
}

}  // namespace

UsualTraffic::UsualTraffic(const Network& network)
    : delays(network.timed_queue_count()), flows(network.links().size()) {}

void UsualTraffic::SetDelays(const TimeProfile& simulated, Seconds day_start) {
  constexpr int kSamples = kDelaySpacing / TimeProfile::kKnotSpacing;
  const Seconds end = simulated.TimeOf(simulated.knots());
  for (const QueueId queue : delays.ids()) {
    std::vector<float>& values = delays[queue];
    Seconds delay = 0;
    for (Seconds time = day_start; time < end || delay > 0; time += kDelaySpacing) {
      Seconds sum = 0;
      for (int sample = 0; sample < kSamples && time < end; ++sample) {
        sum += simulated.At(queue, time + ((((sample + 0.5) / kSamples) - 0.5) * kDelaySpacing));
      }
      delay = std::max(sum / kSamples, delay - kDelaySpacing);
      values.push_back(static_cast<float>(delay));
    }
    while (!values.empty() && values.back() < kMinUsualDelay) values.pop_back();
    values.shrink_to_fit();
  }
}

Seconds UsualDay::Delay(QueueId queue, Seconds time) const {
  const auto has_delays = [&](const auto& day) { return !day->delays[queue].empty(); };
  if (queue.value() >= traffic[0]->delays.size() || std::ranges::none_of(traffic, has_delays)) {
    return 0;
  }
  const auto in_day = [&](Seconds start) {
    const std::vector<float>& values = TrafficFrom(start).delays[queue];
    const double position = (time - start) / UsualTraffic::kDelaySpacing;
    const double knot = std::floor(position);
    const Seconds before = ValueOrZero(values, knot);
    return before + ((position - knot) * (ValueOrZero(values, knot + 1) - before));
  };
  const Seconds today = DayStart(time);
  const bool overnight = std::ranges::any_of(traffic, [&](const auto& day) {
    return static_cast<double>(day->delays[queue].size()) * UsualTraffic::kDelaySpacing >
           kMinDayLength;
  });
  return std::max(in_day(today), overnight ? in_day(DayStart(today - 1)) : 0);
}

VehiclesPerSecond UsualDay::Flow(LinkId link, Seconds time) const {
  const auto in_day = [&](Seconds start) {
    return ValueOrZero(TrafficFrom(start).flows[link],
                       (time - start) / UsualTraffic::kFlowInterval);
  };
  const Seconds today = DayStart(time);
  return in_day(today) + in_day(DayStart(today - 1));
}

const UsualTraffic& UsualDay::TrafficFrom(Seconds day_start) const {
  if (traffic.size() == 1) return *traffic[0];
  const auto day = static_cast<int64_t>(std::floor(((day_start - day_starts[0]) / kDay) + 0.5));
  if (std::ranges::binary_search(holidays, day)) return *traffic[holiday];
  const auto days = std::ssize(week);
  return *traffic[week[((day % days) + days) % days]];
}

Seconds UsualDay::DayStart(Seconds time) const {
  const auto next = std::upper_bound(day_starts.begin() + 1, day_starts.end(), time);
  const Seconds start = next[-1] + (std::floor((time - next[-1]) / kDay) * kDay);
  // The last hour of a day of 25 hours does not begin another.
  return next != day_starts.end() && *next - start < kMinDayLength ? start - kDay : start;
}

std::vector<Seconds> DayStarts(const Calendar& calendar) {
  constexpr int kDays = 36'525;
  std::vector<Seconds> starts;
  Seconds last = -kNever;
  for (int day = -1; day < kDays; ++day) {
    const Seconds start = calendar.DayStart(day);
    if (start - std::exchange(last, start) != kDay) starts.push_back(start);
  }
  return starts;
}

UsualDay UsualDayByType(const Calendar& calendar, const DayTypes& day_types,
                        std::vector<std::shared_ptr<const UsualTraffic>> traffic) {
  // As in GTFS, a day starts 12 hours before noon. On a date on which the clocks change, that puts
  // the hour's error in the night before the change.
  const absl::CivilDay today(calendar.Local(0));
  const absl::Time noon = absl::FromCivil(absl::CivilHour(today) + 12, calendar.zone);
  UsualDay usual{DayStarts({noon, calendar.zone}), std::move(traffic)};
  for (Seconds& start : usual.day_starts) start += calendar.ToSeconds(noon) - (kDay / 2);

  const absl::CivilDay first = today - 1;
  const auto place_of = [&](DayType type) {
    return static_cast<uint32_t>(
        std::distance(day_types.types.begin(), day_types.types.find(type)));
  };
  const DayTypes without_holidays{.types = day_types.types};
  for (int day = 0; day < std::ssize(usual.week); ++day) {
    usual.week.at(day) = place_of(without_holidays.Of(first + day));
  }
  for (const absl::CivilDay date : day_types.holidays) {
    usual.holiday = place_of(day_types.Of(date));
    usual.holidays.push_back(date - first);
  }
  return usual;
}

}  // namespace rollway
