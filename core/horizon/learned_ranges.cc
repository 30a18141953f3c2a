#include "core/horizon/learned_ranges.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/tracking/detector_log.h"

namespace rollway {
namespace {

// The model's ranges are those of a quarter of an hour's mean.
constexpr Seconds kQuarterHour = 15 * kMinute;
// Ranges widen quickly while the readings lose their worth, and then follow the time of day.
constexpr Seconds kByQuarterUntil = 2 * kHour;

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
                      const LearnedPrediction& learned, Seconds start) {
  const auto timed = [&](LinkId link) { return model.HasTimes(link); };
  if (std::ranges::none_of(model.links(), timed)) return {};
  TimeRanges ranges{.links = IdVector<LinkId, TimeRanges::Factors>(network.links().size()),
                    .paths = model.weights().paths};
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
