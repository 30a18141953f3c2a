#include "core/tracking/departure_rates.h"

#include <cmath>
#include <iterator>

namespace rollway {
namespace {

// The longest period, its delay in coming, and the trips of the vehicles that it counted.
constexpr Seconds kRatesKept = 3 * kHour;
constexpr int kRateSamples = 30;  // One for every two minutes of the longest period.

}  // namespace

void DepartureRates::Note(std::span<const DemandRow> rows, Seconds now) {
  std::erase_if(rates_, [&](const auto& r) { return r.first < now - kRatesKept || r.first > now; });
  const auto [note, added] = rates_.try_emplace(now, 0);
  if (!added) return;
  for (const DemandRow& row : rows) {
    if (row.start <= now && now < row.end) note->second += row.vehicles / (row.end - row.start);
  }
}

VehiclesPerSecond DepartureRates::At(Seconds time) const {
  const auto after = rates_.lower_bound(time);
  if (after == rates_.begin()) return after->second;
  const auto before = std::prev(after);
  if (after == rates_.end()) return before->second;
  return std::lerp(before->second, after->second,
                   (time - before->first) / (after->first - before->first));
}

VehiclesPerSecond DepartureRates::Mean(Seconds from, Seconds to) const {
  if (rates_.empty()) return 0;
  double sum = 0;
  for (int i = 0; i < kRateSamples; ++i) sum += At(std::lerp(from, to, (i + 0.5) / kRateSamples));
  return sum / kRateSamples;
}

}  // namespace rollway
