#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/demand/demand.h"
#include "core/guidance/time_ranges.h"
#include "core/network/network.h"
#include "core/network/path.h"
#include "core/routing/costs.h"
#include "core/routing/prediction.h"
#include "core/routing/time_profile.h"

namespace rollway {

// One path of a path set, with the vehicles that the solve put on it.
struct PlannedPath {
  ZoneId origin;
  ZoneId destination;
  UserClass user_class = UserClass::kUe;
  uint32_t interval = 0;  // See Plan::IntervalAt.
  uint32_t vehicles = 0;  // At least one.
  Path path;
};

// Names one row of a plan's forecast.
struct ForecastKey {
  ZoneId origin;
  ZoneId destination;
  std::optional<UserClass> user_class;  // Absent: all classes, in the plan's shares.

  auto operator<=>(const ForecastKey&) const = default;
};

// What the solve expects of one link in one interval.
struct LinkState {
  float flow = 0;         // Vehicles a second leaving it.
  float travel_time = 0;  // Seconds, for a vehicle that enters in the middle of the interval.
  float queue = 0;        // Vehicles held up on it at the interval's end.
};

// One stage's path sets, quotas, link costs and predicted link states. It is plain data, so that a
// gateway can rebuild it, and is shared only as const, so that any thread may read it.
struct Plan {
  uint64_t revision = 0;
  int64_t stage = 0;  // The number of the roll period in which it starts.
  Seconds start = 0;  // It serves departures from here, until a later plan starts.
  Seconds end = 0;    // Later departures have no path sets and no quota.
  // Intervals and roll periods begin at multiples of these, so the first may begin before `start`.
  Seconds interval = kMinute;
  Seconds roll = 5 * kMinute;

  // In order of origin, destination, class and interval. A run with those equal is a path set.
  std::vector<PlannedPath> paths;
  PathOwners owners;

  // The departures expected in each roll period, from `start` on. Quotas come from these.
  std::vector<ForecastKey> forecast_keys;  // In order.
  std::vector<float> forecast;             // periods() values for each key, key after key.
  PerClass<double> shares;

  // Link costs, for searches on demand; see Costs.
  TimeProfile delays;
  TimeProfile marginal_delays;
  double marginal_weight = 0;
  std::vector<MeasuredIncident> measured_incidents;  // In order of link, and then of time.
  // The current times at `start` and then at the start of each interval. The last applies from then
  // on.
  std::vector<CurrentTimes> current;

  std::vector<IdVector<LinkId, LinkState>> link_states;  // For each interval; may be empty.

  // With a learned model: `delays` and `link_states` hold the whole prediction, up to this moment,
  // which is not before `end`. Otherwise they are the solve's simulation.
  std::optional<Seconds> predicted_until;
  TimeRanges ranges;

  // Counted from the one that holds `start`. `time` must not be before `start`.
  uint32_t IntervalAt(Seconds time) const;
  uint32_t PeriodAt(Seconds time) const;
  Seconds IntervalStart(uint32_t index) const;
  // How many of each [start, end) touches.
  uint32_t intervals() const;
  uint32_t periods() const;

  // A pair's planned paths, over all classes and intervals.
  std::span<const PlannedPath> PathsOf(ZoneId origin, ZoneId destination) const;
  // A pair's forecast for one class and roll period; 0 past the end.
  double Expected(ZoneId origin, ZoneId destination, UserClass user_class, uint32_t period) const;
  // Null if the plan has none.
  const CurrentTimes* CurrentAt(Seconds time) const;
};

// The times that follow from a plan. `usual` may be null. The arguments must outlive the result.
Prediction PredictionOf(const Network& network, const Plan& plan, const UsualDay* usual,
                        const SupplyOverlay& incidents);

// Whether a plan that came from elsewhere keeps the rules above and fits the network.
absl::Status CheckPlan(const Plan& plan, const Network& network);

}  // namespace rollway
