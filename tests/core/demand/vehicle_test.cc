#include "core/demand/vehicle.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <vector>

#include "tests/support/ascii_map.h"

namespace rollway::testing {
namespace {

constexpr PerClass<double> kUnevenShares{{0.1, 0.2, 0.3, 0.4}};

Departures Make(const std::vector<DemandRow>& rows, uint64_t seed = 1) {
  return MakeVehicles(AsciiMap("A---B").Build(), rows, kUnevenShares, seed);
}

DemandRow HourOf(double vehicles, std::optional<UserClass> user_class = std::nullopt) {
  return {ZoneId(0), ZoneId(1), vehicles, 0, kHour, user_class};
}

ptrdiff_t CountOf(const Departures& departures, UserClass user_class) {
  return std::ranges::count(departures.vehicles, user_class, &Vehicle::user_class);
}

TEST(MakeVehicles, RoundsSoThatTotalsAndSharesHold) {
  const Departures departures = Make(std::vector(1000, HourOf(0.3)));
  EXPECT_EQ(departures.vehicles.size(), 300);
  for (const UserClass user_class : kUserClasses) {
    EXPECT_NEAR(CountOf(departures, user_class), 300 * kUnevenShares[user_class], 0.5);
  }
}

TEST(MakeVehicles, KeepsTheTotalOfEachNamedClass) {
  std::vector<DemandRow> rows;
  for (int i = 0; i < 100; ++i) {
    rows.insert(rows.end(), {HourOf(0.5, UserClass::kSo), HourOf(0.5, UserClass::kPs),
                             DemandRow{ZoneId(1), ZoneId(1), 0.25, 0, kHour}});
  }
  const Departures departures = Make(rows);
  EXPECT_EQ(CountOf(departures, UserClass::kSo), 50);
  EXPECT_EQ(CountOf(departures, UserClass::kPs), 50);
  EXPECT_EQ(departures.vehicles.size(), 100);
  EXPECT_EQ(departures.intrazonal, 25);
}

TEST(MakeVehicles, SpacesARowsVehiclesEvenly) {
  const std::vector<Vehicle> vehicles = Make({{ZoneId(0), ZoneId(1), 10, 600, 1200}}).vehicles;
  ASSERT_EQ(vehicles.size(), 10);
  EXPECT_GE(vehicles.front().depart, 600);
  EXPECT_LT(vehicles.back().depart, 1200);
  for (size_t i = 1; i < vehicles.size(); ++i) {
    EXPECT_NEAR(vehicles[i].depart - vehicles[i - 1].depart, 60, 1e-9);
    EXPECT_EQ(vehicles[i].key, i + 1);
  }
}

TEST(MakeVehicles, DoesNotSendSingleVehiclesOffTogether) {
  const std::vector rows(1000, HourOf(1));
  const std::vector<Vehicle> vehicles = Make(rows).vehicles;
  // Kolmogorov and Smirnov's bound for 1,000 uniform draws is 0.062, at a level of 0.1%.
  for (size_t i = 0; i < vehicles.size(); ++i) {
    ASSERT_NEAR(vehicles[i].depart / kHour, static_cast<double>(i) / 1000, 0.062);
  }
  EXPECT_EQ(Make(rows).vehicles[500].depart, vehicles[500].depart);
  EXPECT_NE(Make(rows, 2).vehicles[500].depart, vehicles[500].depart);
}

TEST(MakeVehicles, SpreadsTripsOverTheNodesOfTheOrigin) {
  AsciiMap map("A---B---C");
  map.spec().zones = {{"west", {NodeId(0), NodeId(1)}}, {"east", {NodeId(2)}}};
  const Departures departures =
      MakeVehicles(map.Build(), std::vector(100, HourOf(1)), kUnevenShares, 1);
  EXPECT_EQ(std::ranges::count(departures.vehicles, NodeId(0), &Vehicle::origin_node), 50);
  EXPECT_EQ(std::ranges::count(departures.vehicles, NodeId(1), &Vehicle::origin_node), 50);
}

TEST(SortByDeparture, AgreesWithAPlainSort) {
  std::vector<Vehicle> vehicles;
  for (uint64_t key = 5000; key > 0; --key) {
    vehicles.push_back({.key = key, .depart = static_cast<Seconds>(key * key % 997) - 100});
  }
  std::vector<Vehicle> expected = vehicles;
  std::ranges::sort(expected, {}, [](const Vehicle& v) { return std::pair(v.depart, v.key); });
  SortByDeparture(vehicles);
  EXPECT_TRUE(std::ranges::equal(vehicles, expected, {}, &Vehicle::key, &Vehicle::key));
}

}  // namespace
}  // namespace rollway::testing
