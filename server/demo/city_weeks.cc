#include "server/demo/city_weeks.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

#include "core/assignment/solver.h"
#include "core/base/random.h"
#include "core/base/status.h"
#include "server/demo/city_roads.h"
#include "simulator/simulator.h"

namespace rollway::demo {
namespace {

constexpr absl::CivilDay kHoliday(2026, 2, 16);
constexpr absl::CivilDay kCrashDay(2026, 2, 11);

// Hundreds of trips in each hour of the busiest day of a kind, from homes to jobs and back.
struct HourlyTrips {
  std::array<double, 24> out;
  std::array<double, 24> back;
};
constexpr HourlyTrips kWorkdayTrips = {
    {1, 1, 1, 1, 2, 8, 26, 66, 58, 22, 13, 12, 12, 12, 11, 11, 11, 11, 10, 7, 5, 4, 3, 1},
    {2, 1, 1, 1, 1, 2, 4, 7, 8, 9, 10, 12, 13, 13, 16, 25, 46, 54, 32, 16, 10, 8, 6, 3}};
constexpr HourlyTrips kWeekendTrips = {
    {2, 1, 1, 1, 1, 2, 4, 7, 12, 18, 22, 23, 21, 18, 15, 13, 12, 12, 12, 9, 6, 4, 3, 2},
    {4, 3, 1, 1, 1, 1, 2, 3, 5, 7, 10, 14, 17, 19, 20, 21, 21, 19, 15, 12, 10, 9, 8, 5}};

// The freeway is faster than the map says and the streets are slower, and the road into downtown
// has a bottleneck.
absl::StatusOr<Network> RealRoads(const Network& map, VehiclesPerSecond bottleneck) {
  NetworkSpec spec = map.spec();
  for (Link& link : spec.links) {
    link.free_flow_time /= link.freeway ? 1.1 : 0.85;
    link.slowdown = 0.15 * link.free_flow_time;
  }
  spec.bottlenecks.all = {
      {.link = map.FindLink(kDowntownApproach), .capacity = bottleneck, .drop = 0.07}};
  return Network::Build(std::move(spec));
}

// Between the same zones as the city's morning peak, and in the same proportions.
std::vector<DemandRow> WholeDayDemand(const Scenario& city, const HourlyTrips& trips) {
  std::map<std::pair<ZoneId, ZoneId>, double> pairs;
  double total = 0;
  for (const DemandRow& row : city.demand) {
    pairs[{row.origin, row.destination}] += row.vehicles;
    total += row.vehicles;
  }
  std::vector<DemandRow> rows;
  for (size_t hour = 0; hour < trips.out.size(); ++hour) {
    const Seconds start = hour * kHour;
    for (const auto& [zones, vehicles] : pairs) {
      const double share = 100 * vehicles / total;
      rows.push_back({zones.first, zones.second, share * trips.out[hour], start, start + kHour});
      rows.push_back({zones.second, zones.first, share * trips.back[hour], start, start + kHour});
    }
  }
  return rows;
}

// All who might drive on a day of one kind, each with the path that they usually take.
Solution UsualDrivers(const Scenario& city, const HourlyTrips& trips, int iterations,
                      const Network& roads, const Executor& executor) {
  const Router router(roads, executor);
  PerClass<double> shares;
  shares[UserClass::kUe] = 1;
  Simulator simulator(router, executor, {});
  const TrafficState empty;
  return Solve({router, simulator, executor},
               {.start = &empty,
                .vehicles = MakeVehicles(roads, WholeDayDemand(city, trips), shares, 1).vehicles,
                .settings = {.max_iterations = iterations}})
      .value();
}

// Some stay at home, and the others leave a little sooner or later than usual.
std::vector<Vehicle> DriversOfDay(const std::vector<Vehicle>& usual, double share, int day) {
  share *= 1 - (0.04 * Uniform(1, Purpose("busy day"), day));
  std::vector<Vehicle> vehicles;
  for (Vehicle vehicle : usual) {
    if (Uniform(1, Purpose("drives"), day, vehicle.key) >= share) continue;
    const double shift = Uniform(1, Purpose("leaves"), day, vehicle.key) - 0.5;
    vehicle.depart = std::abs(vehicle.depart + (shift * 20 * kMinute));
    vehicles.push_back(vehicle);
  }
  std::ranges::stable_sort(vehicles, {}, &Vehicle::depart);
  return vehicles;
}

}  // namespace

absl::StatusOr<std::vector<LinkFlows>> SimulatePastDays(const Scenario& city,
                                                        const Executor& executor) {
  // Drivers choose their paths as if the bottleneck let more through, so its queue stands daily.
  ASSIGN_OR_RETURN(const Network roads, RealRoads(*city.network, PerHour(2200)));
  ASSIGN_OR_RETURN(const Network expected, RealRoads(*city.network, PerHour(2400)));
  const Router router(roads, executor);
  const Solution workday = UsualDrivers(city, kWorkdayTrips, 8, expected, executor);
  const Solution weekend = UsualDrivers(city, kWeekendTrips, 1, expected, executor);
  const std::array crashes = {SupplyChange{.links = {roads.FindLink("f1-w-8")},
                                           .start = 16.75 * kHour,
                                           .end = 17.25 * kHour,
                                           .lanes_blocked = 2}};
  const SupplyOverlay crash(roads, crashes);

  std::vector<LinkFlows> days(kPastDays);
  executor.ForEach(days.size(), [&](size_t day, size_t /*worker*/) {
    const absl::CivilDay date = kFirstPastDay + static_cast<int>(day);
    const DayType type = DayTypes{.holidays = {kHoliday}}.Of(date);
    const std::vector<Vehicle> vehicles =
        DriversOfDay((type == DayType::kWorkday ? workday : weekend).vehicles,
                     type == DayType::kSunday ? 0.75 : 1, static_cast<int>(day));
    const SerialExecutor serial;
    const TrafficState empty;
    days[day] = Simulator(router, serial, {})
                    .Load({.start = &empty,
                           .vehicles = vehicles,
                           .incidents = date == kCrashDay ? &crash : nullptr,
                           .flow_interval = kPastInterval})
                    .flows;
  });
  return days;
}

}  // namespace rollway::demo
