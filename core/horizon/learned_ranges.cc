#include "core/horizon/learned_ranges.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <numbers>
#include <vector>

#include "core/tracking/detector_log.h"

namespace rollway {
namespace {

// The model's ranges are those of a quarter of an hour's mean.
constexpr Seconds kQuarterHour = 15 * kMinute;
// Ranges widen quickly while the readings lose their worth, and then follow the time of day.
constexpr Seconds kByQuarterUntil = 2 * kHour;
// With no readings, errors are taken to be halfway between independent and the same. That guess
// weighs as much as this many pairs of quarters.
constexpr double kFirstCorrelation = 0.5;
constexpr double kFirstPairs = 20;

// By quarter of an hour: the logarithms of a link's times over its usual ones.
using Deviations = std::map<int64_t, TimeSum>;

// From how often a link and the next deviate in the same direction, by Sheppard's rule for normal
// errors. Pearson's coefficient would go by the few largest jams, which lie outside any range.
double CorrelationOfNeighbours(const Network& network, const LearnedPrediction& learned,
                               const RecentReadings& readings) {
  IdVector<LinkId, Deviations> deviations(network.links().size());
  for (const auto& [link, of_link] : readings.links()) {
    for (const RecentTime& time : of_link.times) {
      const Seconds usual = learned.Usual(link, time.left).travel_time;
      if (std::isnan(usual) || usual <= 0) continue;
      deviations[link][static_cast<int64_t>(std::floor(time.left / kQuarterHour))].Add(
          time.vehicles, std::log(time.travel_time / usual));
    }
  }
  double pairs = 0;
  double agreement = 0;
  for (const LinkId link : deviations.ids()) {
    for (const TurnId turn : network.TurnsFrom(link)) {
      const LinkId next = network.turns()[turn].to;
      if (network.links()[next].head == network.links()[link].tail) continue;
      for (const auto& [quarter, first] : deviations[link]) {
        const auto second = deviations[next].find(quarter);
        if (second == deviations[next].end()) continue;
        const double product = first.mean() * second->second.mean();
        if (product == 0) continue;
        ++pairs;
        agreement += product > 0 ? 1 : -1;
      }
    }
  }
  if (pairs == 0) return kFirstCorrelation;
  return std::lerp(kFirstCorrelation,
                   std::max(0.0, std::sin(std::numbers::pi / 2 * agreement / pairs)),
                   pairs / (pairs + kFirstPairs));
}

// The mean of the values that are not NaN, or else 1.
float MeanFactor(const TimeRanges& ranges, std::vector<float> TimeRanges::Factors::* side,
                 size_t knot) {
  TimeSum sum;
  for (const TimeRanges::Factors& factors : ranges.links) {
    const std::vector<float>& values = factors.*side;
    if (!values.empty() && !std::isnan(values[knot])) sum.Add(1, values[knot]);
  }
  return sum.vehicles > 0 ? static_cast<float>(sum.mean()) : 1;
}

}  // namespace

TimeRanges RangesFrom(const Network& network, const LearnedModel& model,
                      const LearnedPrediction& learned, const RecentReadings& readings,
                      Seconds start) {
  const auto timed = [&](LinkId link) { return model.HasTimes(link); };
  if (std::ranges::none_of(model.links(), timed)) return {};
  TimeRanges ranges{.links = IdVector<LinkId, TimeRanges::Factors>(network.links().size()),
                    .correlation = CorrelationOfNeighbours(network, learned, readings)};
  for (Seconds ahead = 0; ahead <= kDay; ahead += ahead < kByQuarterUntil ? kQuarterHour : kHour) {
    ranges.ahead.push_back(static_cast<float>(ahead));
  }
  for (const LinkId link : model.links()) {
    if (!timed(link)) continue;
    TimeRanges::Factors& factors = ranges.links[link];
    for (const float ahead : ranges.ahead) {
      const LinkOutlook outlook = learned.At(link, start + ahead);
      // The prediction is never below free flow, but real times may be. NaN stays NaN.
      const Seconds time = std::max(outlook.travel_time, network.links()[link].free_flow_time);
      factors.low.push_back(static_cast<float>(std::min(outlook.low / time, 1.0)));
      factors.high.push_back(static_cast<float>(std::max(outlook.high / time, 1.0)));
    }
  }
  for (const auto side : {&TimeRanges::Factors::low, &TimeRanges::Factors::high}) {
    for (size_t knot = 0; knot < ranges.ahead.size(); ++knot) {
      const float mean = (ranges.others.*side).emplace_back(MeanFactor(ranges, side, knot));
      for (TimeRanges::Factors& factors : ranges.links) {
        std::vector<float>& values = factors.*side;
        if (!values.empty() && std::isnan(values[knot])) values[knot] = mean;
      }
    }
  }
  return ranges;
}

}  // namespace rollway
