#include "core/calibration/discharge_periods.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>

namespace rollway {
namespace {

constexpr double kLikeQueue = 1.3;
constexpr double kAtCapacity = 0.97;

// The mean of the quarters, if it serves for each of them.
std::optional<double> CommonDischarge(std::span<const QuarterDischarge> quarters) {
  double total = 0;
  for (const QuarterDischarge& quarter : quarters) {
    if (quarter.vehicles <= 0) return std::nullopt;
    total += quarter.vehicles;
  }
  const double mean = total / static_cast<double>(quarters.size());
  double off = 0;
  for (const QuarterDischarge& quarter : quarters) {
    off += quarter.vehicles - mean;
    if (std::abs(off) > quarter.tolerance) return std::nullopt;
  }
  return mean;
}

}  // namespace

std::vector<Bottleneck::Period> ToPeriods(DayType type, VehiclesPerSecond capacity,
                                          const ByQuarter<QuarterDischarge>& quarters) {
  std::vector<Bottleneck::Period> periods;
  for (size_t first = 0, end = 1; first < kQuartersInDay; first = end++) {
    double vehicles = quarters[first].vehicles;
    double queue = quarters[first].queue;
    if (vehicles <= 0) continue;
    for (size_t tried = first + 2; tried <= kQuartersInDay; ++tried) {
      const auto run = std::span(quarters).subspan(first, tried - first);
      const auto common = CommonDischarge(run);
      const auto [shortest, longest] = std::ranges::minmax(run, {}, &QuarterDischarge::queue);
      if (!common || (longest.queue > kLikeQueue * shortest.queue &&
                      *common < kAtCapacity * capacity * kQuarter))
        continue;
      queue = longest.queue;
      vehicles = *common;
      end = tried;
    }
    periods.push_back({type, StartOfQuarter(first), StartOfQuarter(end),
                       PerHour(std::ceil(vehicles * kHour / kQuarter)), std::ceil(queue)});
  }
  return periods;
}

}  // namespace rollway
