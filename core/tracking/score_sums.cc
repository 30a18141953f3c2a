#include "core/tracking/score_sums.h"

#include "core/base/statistics.h"
#include "core/learning/quarter.h"
#include "core/tracking/geh.h"

namespace rollway {
namespace {

std::optional<double> MeanOf(double sum, uint32_t samples) {
  return samples > 0 ? std::optional(sum / samples) : std::nullopt;
}

}  // namespace

std::string_view Name(Estimate estimate) {
  constexpr std::array<std::string_view, kEstimates.size()> kNames = {"prediction", "usual_day",
                                                                      "scaled_day"};
  return kNames.at(estimate);
}

void ScoreSums::Add(const ScoreSample& sample) {
  const double measured = sample.measured;
  if (sample.quantity == ScoredQuantity::kCount) {
    constexpr double kHourly = kHour / kQuarter;  // GEH is defined on hourly rates.
    ++counts;
    vehicles += measured;
    if (Geh(kHourly * sample.expected[kPrediction], kHourly * measured) < kGoodGeh) ++close_counts;
    for (const Estimate each : kEstimates) {
      squared_errors[each] += std::pow(sample.expected[each] - measured, 2);
    }
    return;
  }
  const bool jammed = measured > sample.jam;
  ++times;
  if (jammed) ++jams;
  if (!std::isnan(sample.low)) ++ranges;
  if (measured >= sample.low && measured <= sample.high) ++in_range;
  for (const Estimate each : kEstimates) {
    const double error = std::abs((sample.expected[each] / measured) - 1);
    time_errors[each] += error;
    if (jammed) jam_errors[each] += error;
  }
}

ScoreSums& ScoreSums::operator+=(const ScoreSums& other) {
  counts += other.counts;
  close_counts += other.close_counts;
  vehicles += other.vehicles;
  times += other.times;
  jams += other.jams;
  ranges += other.ranges;
  in_range += other.in_range;
  for (const Estimate each : kEstimates) {
    squared_errors[each] += other.squared_errors[each];
    time_errors[each] += other.time_errors[each];
    jam_errors[each] += other.jam_errors[each];
  }
  return *this;
}

std::optional<double> ScoreSums::Rmsn(Estimate estimate) const {
  return rollway::Rmsn(counts, squared_errors[estimate], vehicles);
}

std::optional<double> ScoreSums::TimeError(Estimate estimate) const {
  return MeanOf(time_errors[estimate], times);
}

std::optional<double> ScoreSums::JamTimeError(Estimate estimate) const {
  return MeanOf(jam_errors[estimate], jams);
}

std::optional<double> ScoreSums::ShareInRange() const { return MeanOf(in_range, ranges); }

}  // namespace rollway
