#include "core/routing/usual_day.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rollway {
namespace {

constexpr Seconds kMinDayLength = 22 * kHour;
constexpr float kMinUsualDelay = 0.5;  // Seconds. A queue that never has more is not stored.

float ValueOrZero(const std::vector<float>& values, double index) {
  return index < static_cast<double>(values.size()) ? values[static_cast<size_t>(index)] : 0;
}

}  // namespace

UsualDay::UsualDay(const Network& network, std::vector<Seconds> day_starts)
    : day_starts(std::move(day_starts)),
      delays(network.timed_queue_count()),
      flows(network.links().size()) {}

void UsualDay::SetDelays(const TimeProfile& simulated) {
  constexpr int kSamples = kDelaySpacing / TimeProfile::kKnotSpacing;
  const Seconds end = simulated.TimeOf(simulated.knots());
  for (const QueueId queue : delays.ids()) {
    std::vector<float>& values = delays[queue];
    Seconds delay = 0;
    for (Seconds time = 0; time < end || delay > 0; time += kDelaySpacing) {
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
  if (queue.value() >= delays.size() || delays[queue].empty()) return 0;
  const std::vector<float>& values = delays[queue];
  const auto in_day = [&](Seconds start) {
    const double position = (time - start) / kDelaySpacing;
    const double knot = std::floor(position);
    const Seconds before = ValueOrZero(values, knot);
    return before + ((position - knot) * (ValueOrZero(values, knot + 1) - before));
  };
  const Seconds today = DayStart(time);
  const bool overnight = static_cast<double>(values.size()) * kDelaySpacing > kMinDayLength;
  return std::max(in_day(today), overnight ? in_day(DayStart(today - 1)) : 0);
}

VehiclesPerSecond UsualDay::Flow(LinkId link, Seconds time) const {
  const Seconds today = DayStart(time);
  return ValueOrZero(flows[link], (time - today) / kFlowInterval) +
         ValueOrZero(flows[link], (time - DayStart(today - 1)) / kFlowInterval);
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

}  // namespace rollway
