#pragma once

#include <cmath>

namespace rollway {

// Agencies take a count with a GEH under this as matched.
inline constexpr double kGoodGeh = 5;

// The GEH statistic of two flows in vehicles an hour.
inline double Geh(double modelled, double measured) {
  const double error = modelled - measured;
  return error == 0 ? 0 : std::sqrt(2 * error * error / (modelled + measured));
}

}  // namespace rollway
