#include <gmock/gmock.h>

#include <algorithm>
#include <map>
#include <tuple>

#include "test_city.h"

namespace rollway::testing {
namespace {

class Replayed : public TestCity {
 protected:
  static double Hours(const ReplayResult& result) { return result.day.total_time / kHour; }

  static auto ExitsBefore(const ReplayResult& result, Seconds time) {
    std::vector<std::tuple<uint32_t, uint32_t, Seconds>> exits;
    for (const Exit& exit : result.day.load.exits) {
      if (exit.time < time) exits.emplace_back(exit.vehicle, exit.queue.value(), exit.time);
    }
    return exits;
  }

  // Vehicles that left a link in each five minutes.
  std::vector<int> Passed(const ReplayResult& result, const std::string& link) {
    std::vector<int> passed(static_cast<size_t>(result.day.load.end / 300) + 1);
    for (const Exit& exit : result.day.load.exits) {
      if (exit.queue == network.MainGroup(network.FindLink(link))) ++passed[exit.time / 300];
    }
    return passed;
  }
};

// Records what the simulation tells it, and when.
class Listener final : public ControlCentre {
 public:
  absl::Status AdvanceTo(Seconds time) override {
    now = time;
    return absl::OkStatus();
  }
  absl::Status ReportCounts(const CountReport& report) override {
    for (const DemandRow& count : report.counts) {
      EXPECT_LE(count.end, now + 0.01);
      counted += count.vehicles;
    }
    return absl::OkStatus();
  }
  absl::Status ReportIncident(const SupplyChange& incident) override {
    incidents.emplace_back(now, incident.end);
    return absl::OkStatus();
  }
  absl::StatusOr<Assignments> Assign(std::span<const Trip> trips) override {
    for (const Trip& trip : trips) EXPECT_LT(trip.depart, now + kMinute);
    return Assignments{{trips.size(), absl::UnavailableError("away")}};
  }
  absl::Status UpdateVehicles(std::span<const VehicleUpdate> /*updates*/) override {
    return absl::OkStatus();
  }
  absl::StatusOr<std::vector<Reroute>> TakeReroutes() override { return std::vector<Reroute>(); }

  Seconds now = 0;
  double counted = 0;
  std::vector<std::pair<Seconds, Seconds>> incidents;  // When it heard, and the end that it heard.
};

TEST_F(Replayed, NothingIsReportedBeforeItHappens) {
  Usual(600);
  scenario.replay = {.demand_scale = 1.5, .detection_delay = 130};
  scenario.incidents = {Cut("BC", 0.5, 600, 1000)};
  const SolverTools tools{router, simulator, executor};
  const HabitualPaths habits = LearnHabitualPaths(scenario, tools);
  SimulatedTraffic traffic(scenario, tools, habits, {});
  Listener centre;
  while (!traffic.done()) ASSERT_EQ(traffic.Step(centre), absl::OkStatus());
  EXPECT_EQ(centre.counted, 900);
  EXPECT_THAT(centre.incidents,
              ::testing::ElementsAre(std::pair(730, kNever), std::pair(1000, 1000)));
  EXPECT_EQ(std::move(traffic).Finish().vehicles.size(), 900);
}

// From B, the queue grows to 5 minutes in 7.5, and 1,200 veh/h then go round. So 375 trips take
// 7.5 minutes on average and the other 2,625 take 10: 484.4 veh·h.
TEST_F(Replayed, RollingReachesTheEquilibriumAndItsDetourIsSteady) {
  scenario.demand = {{network.FindZone("B"), c, 3000, 0, kHour}};
  const ReplayResult day = Day(Policy::kRolling);
  EXPECT_NEAR(Hours(day), 484.4, 0.02 * 484.4);
  const std::vector<int> detour = Passed(day, "BD");
  for (size_t period = 3; period < 12; ++period) EXPECT_NEAR(detour[period], 100, 35) << period;
  EXPECT_LT(day.day.reroutes_taken, 3000 / 20);
}

// The optimum lets a queue grow only in the last 3 minutes, so that it clears in 5. So 1,140 trips
// go round, and the others wait 2.5 veh·h in all: 347.5 veh·h, against 484.4 at equilibrium.
TEST_F(Replayed, SystemOptimalDriversComeNearTheOptimum) {
  scenario.demand = {{network.FindZone("B"), c, 3000, 0, kHour}};
  scenario.shares = {};
  scenario.shares[UserClass::kSo] = 1;
  EXPECT_NEAR(Hours(Day(Policy::kRolling)), 347.5, 0.05 * 347.5);
}

// From minute 20 BC passes 900 veh/h. Once its queue takes 5 minutes, the other 900 go round.
TEST_F(Replayed, TheDetourRoundACrashDoesNotFlap) {
  Usual(1800, 90 * kMinute);
  scenario.incidents = {Cut("BC", 0.5, 20 * kMinute)};
  const ReplayResult day = Day(Policy::kRolling);
  const std::vector<int> detour = Passed(day, "BD");
  for (size_t period = 6; period < 19; ++period) EXPECT_NEAR(detour[period], 75, 30) << period;
}

TEST_F(Replayed, RollingBeatsAFixedPlanOnWrongForecastsAndLateNews) {
  Usual(1700);
  scenario.shares = {{0.25, 0.25, 0.25, 0.25}};
  scenario.incidents = {Cut("BC", 0.2, 20 * kMinute, 50 * kMinute)};
  scenario.replay = {.demand_scale = 1.15, .demand_noise = 0.2, .detection_delay = 3 * kMinute};
  EXPECT_LT(Hours(Day(Policy::kRolling)), Hours(Day(Policy::kFixed)));
}

TEST_F(Replayed, AWarmStageNeedsAtMostHalfTheIterationsOfACold) {
  scenario.demand = {{network.FindZone("B"), c, 6000, 0, 2 * kHour}};
  // With only two routes, current times alone bring a cold start close to the default gap.
  scenario.solver.gap = 0.002;
  const std::vector<Stage> stages = Day(Policy::kRolling).stages;
  double warm = 0;
  for (size_t i = 1; i <= 12; ++i) warm += stages[i].iterations / 12.0;
  EXPECT_LE(warm, stages[0].iterations / 2.0);
}

TEST_F(Replayed, RollingBeatsTheOtherPoliciesInACrashAndReroutingHelps) {
  Usual(1700);
  scenario.incidents = {Cut("BC", 0.2, 20 * kMinute, 50 * kMinute)};
  const double rolling = Hours(Day(Policy::kRolling));
  EXPECT_LT(rolling, Hours(Day(Policy::kFixed)));
  EXPECT_LT(rolling, Hours(Day(Policy::kReactive)));
  scenario.horizon.reroute = 0;
  EXPECT_LT(rolling, Hours(Day(Policy::kRolling)));
}

TEST_F(Replayed, AnIncidentChangesNothingBeforeItStartsAndThreadsChangeNothing) {
  Usual(3000, 40 * kMinute);
  scenario.shares = {{0.25, 0.25, 0.25, 0.25}};
  scenario.forecast.adapter = "adaptive";
  scenario.replay = {.demand_noise = 0.2, .compliance = 0.8};
  const ReplayResult calm = Day(Policy::kRolling);
  EXPECT_EQ(ExitsBefore(calm, kNever), ExitsBefore(Day(Policy::kRolling, 2), kNever));
  scenario.incidents = {Cut("BC", 0, 30 * kMinute, 40 * kMinute)};
  const ReplayResult crash = Day(Policy::kRolling);
  EXPECT_EQ(ExitsBefore(calm, 30 * kMinute), ExitsBefore(crash, 30 * kMinute));
  EXPECT_NE(ExitsBefore(calm, kNever), ExitsBefore(crash, kNever));
}

TEST_F(Replayed, AZoneCutOffByTwoClosuresStopsNobodyElseAndNobodyLoops) {
  scenario.demand = {{a, c, 20, 0, 20 * kMinute},
                     {network.FindZone("E"), network.FindZone("B"), 50, 0, 20 * kMinute},
                     {c, a, 5, 0, kMinute}};
  scenario.incidents = {Cut("BC", 0, 2 * kMinute), Cut("EC", 0, 7 * kMinute)};
  for (const Policy policy : {Policy::kRolling, Policy::kFixed, Policy::kReactive}) {
    const ReplayResult result = Day(policy);
    EXPECT_EQ(result.day.unroutable, 5);
    EXPECT_EQ(result.day.vehicles.size(), 70);
    EXPECT_EQ(result.day.load.unfinished.size(), 20);
    std::map<std::pair<uint32_t, QueueId>, int> visits;
    for (const Exit& exit : result.day.load.exits) {
      EXPECT_EQ((++visits[{exit.vehicle, exit.queue}]), 1);
    }
  }
}

TEST_F(Replayed, DriversWhoDoNotComplyTakeNoReroutesAndKeepTheirClass) {
  Usual(600);
  scenario.incidents = {Cut("BC", 0, 20 * kMinute, 30 * kMinute)};
  EXPECT_GT(Day(Policy::kRolling).day.reroutes_taken, 40);
  scenario.replay.compliance = 0;
  const ReplayResult result = Day(Policy::kRolling);
  EXPECT_EQ(result.day.reroutes_taken, 0);
  EXPECT_EQ(std::ranges::count(result.day.vehicles, UserClass::kUe, &Vehicle::user_class), 600);
}

}  // namespace
}  // namespace rollway::testing
