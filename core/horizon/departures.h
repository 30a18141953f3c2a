#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/base/units.h"
#include "core/demand/demand.h"
#include "core/demand/vehicle.h"
#include "core/network/network.h"

namespace rollway {

// Departures that no gateway has told us about.
struct UnnamedDemand {
  std::vector<DemandRow> rows;  // In order of origin, destination and start.
  PerClass<double> shares;      // For rows that name no class.
};

// Counts and forecasts include guided vehicles, so this takes the `named` ones out of `demand`.
// `named` is in order of origin, destination and departure.
//
// A whole number is taken to be a count. Any other row is a forecast, which named vehicles may
// exceed by chance; that excess comes off the other forecasts, so that the total holds.
UnnamedDemand WithoutNamed(UnnamedDemand demand, std::span<const Vehicle> named);

enum class Rounding : uint8_t {
  // A vehicle's key, class, node and departure depend on its pair and interval and on the rate of
  // departures, and not on how rows are cut. So successive stages see the same vehicles.
  kSteady,
  // The same, except that a row of a whole number of vehicles makes exactly that many.
  kKeepCounts,
};

// Whole vehicles, without paths, a pair's together. Trips within one zone are left out.
std::vector<Vehicle> RoundToVehicles(const Network& network, const UnnamedDemand& demand,
                                     Seconds interval, Rounding rounding, uint64_t seed);

}  // namespace rollway
