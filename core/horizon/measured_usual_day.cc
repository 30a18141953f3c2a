#include "core/horizon/measured_usual_day.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "core/horizon/learned_correction.h"

namespace rollway {
namespace {

constexpr int kDaysSearched = 35;

// The start of a date of the type, near time zero unless it is a holiday.
Seconds StartOfType(const Calendar& calendar, const DayTypes& types, DayType type) {
  absl::CivilDay date(calendar.Local(0));
  const absl::CivilDay last = date + kDaysSearched;
  while (date < last && types.Of(date) != type) ++date;
  if (date == last && !types.holidays.empty()) date = *types.holidays.rbegin();
  return calendar.ToSeconds(absl::FromCivil(absl::CivilHour(date) + 12, calendar.zone)) -
         (kDay / 2);
}

// `value(time)` at each multiple of `spacing` in a day, and `beyond` more. Empty if all are zero.
template <class Value>
std::vector<float> Series(Seconds spacing, int beyond, const Value& value) {
  std::vector<float> values(static_cast<size_t>(kDay / spacing) + beyond);
  for (size_t i = 0; i < values.size(); ++i) {
    values[i] = static_cast<float>(value(static_cast<double>(i) * spacing));
  }
  if (std::ranges::all_of(values, [](float each) { return each == 0; })) return {};
  return values;
}

UsualTraffic MeasuredTraffic(const Network& network, const LearnedPrediction& learned,
                             const UsualDay& simulated, Seconds start) {
  UsualTraffic traffic(network);
  for (const QueueId queue : traffic.delays.ids()) {
    const LinkId link = network.queues()[queue].link;
    const bool lane_group = queue.value() < network.lane_group_count();
    const auto outlook = [&](Seconds time) { return learned.Usual(link, time); };
    Seconds least = 0;
    traffic.delays[queue] = Series(UsualTraffic::kDelaySpacing, 1, [&](Seconds of_day) {
      const Seconds time = start + of_day;
      Seconds delay = simulated.Delay(queue, time);
      if (const Seconds measured = lane_group ? TimeOnEntering(time, outlook) : 0; measured > 0) {
        delay += measured - network.links()[link].free_flow_time -
                 simulated.Delay(network.MainGroup(link), time);
      }
      delay = std::max(delay, least);
      least = std::max(0.0, delay - UsualTraffic::kDelaySpacing);
      return delay;
    });
    // A queue that stands at the day's end drains no faster than time passes.
    std::vector<float>& delays = traffic.delays[queue];
    while (!delays.empty() && delays.back() > UsualTraffic::kDelaySpacing) {
      delays.push_back(delays.back() - static_cast<float>(UsualTraffic::kDelaySpacing));
    }
  }
  for (const LinkId link : traffic.flows.ids()) {
    traffic.flows[link] = Series(UsualTraffic::kFlowInterval, 0, [&](Seconds of_day) {
      const Seconds middle = start + of_day + (UsualTraffic::kFlowInterval / 2);
      const VehiclesPerSecond measured = learned.Usual(link, middle).flow;
      return std::isnan(measured) ? simulated.Flow(link, middle) : measured;
    });
  }
  return traffic;
}

}  // namespace

UsualDay MeasuredUsualDay(const Network& network, const Calendar& calendar,
                          const LearnedModel& model, const UsualDay& simulated) {
  const DayTypes& types = model.usual().day_types;
  std::vector<std::shared_ptr<const UsualTraffic>> traffic;
  for (const DayType type : types.types) {
    const Seconds start = StartOfType(calendar, types, type);
    traffic.push_back(std::make_shared<UsualTraffic>(
        MeasuredTraffic(network, model.Predict(calendar, {}, start), simulated, start)));
  }
  return UsualDayByType(calendar, types, std::move(traffic));
}

}  // namespace rollway
