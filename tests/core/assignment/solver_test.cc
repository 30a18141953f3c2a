#include "core/assignment/solver.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <memory>

#include "core/assignment/day_habits.h"
#include "core/assignment/settling.h"
#include "tests/support/ascii_map.h"
#include "tests/support/random_city.h"
#include "tests/support/traffic.h"

namespace rollway::testing {
namespace {

// By A it takes 10 minutes, and passes 1,800 veh/h at the end. By B it takes 15.
AsciiMap TwoRoutes() {
  return AsciiMap(R"(
      O-->A
      v   v
      B-->Z )")
      .Road("OA", 599, 7200)
      .Road("AZ", 1, 1800)
      .Road("OB", 899, 7200)
      .Road("BZ", 1, 7200);
}

std::unique_ptr<Traffic> RushHour(UserClass user_class, bool cut = false) {
  auto traffic = std::make_unique<Traffic>((cut ? TwoRoutes().Cut(20) : TwoRoutes()).Build());
  traffic->Flow("OAZ", 3000, 0, kHour, user_class);
  return traffic;
}

ptrdiff_t OnRoute(const Traffic& traffic, std::span<const Vehicle> vehicles,
                  std::string_view nodes) {
  const std::vector<LinkId> links = LinksAlong(traffic.network, nodes);
  return std::ranges::count_if(
      vehicles, [&](const Vehicle& v) { return std::ranges::equal(v.path.links(), links); });
}

class TwoRouteTheory : public ::testing::TestWithParam<bool> {};
INSTANTIATE_TEST_SUITE_P(Roads, TwoRouteTheory, ::testing::Bool(),
                         [](const auto& cut) { return cut.param ? "CutInto20m" : "Whole"; });

TEST_P(TwoRouteTheory, PsDriversStayOnTheirPath) {
  EXPECT_NEAR(RushHour(UserClass::kPs, GetParam())->Solve().total_time / kHour, 1500, 15);
}

// The queue on A grows for 7.5 minutes, until A takes as long as B.
TEST_P(TwoRouteTheory, UeDriversReachEquilibrium) {
  const Solution solution = RushHour(UserClass::kUe, GetParam())->Solve();
  EXPECT_TRUE(solution.converged);
  EXPECT_NEAR(solution.total_time / kHour, 734.4, 7.3);
}

// A runs at capacity with no queue, until that left at the end would clear within 5 minutes.
TEST_P(TwoRouteTheory, SoDriversReachTheOptimum) {
  EXPECT_NEAR(RushHour(UserClass::kSo, GetParam())->Solve().total_time / kHour, 597.5, 17.9);
}

// With everyone on A, one who leaves at t takes 10 + 2t/3 minutes, and B offers 15 from t = 7.5.
TEST(Solver, TheGapCountsPathsThatNobodyUses) {
  const Solution solution = RushHour(UserClass::kUe)->Solve({.max_iterations = 1});
  EXPECT_FALSE(solution.converged);
  EXPECT_NEAR(solution.gap.ue.value(), (1500 / 734.4) - 1, 0.01);
}

TEST(Solver, TheGapCountsTheWaitToEnter) {
  Traffic traffic(TwoRoutes().Road("OA", 599, 1800).Build());
  traffic.Flow("OAZ", 3000, 0, kHour, UserClass::kUe);
  EXPECT_NEAR(traffic.Solve({.max_iterations = 1}).gap.ue.value(), (1500 / 734.4) - 1, 0.01);
}

// Drivers who heed current times leave A once it takes 15 minutes, where free-flow paths would put
// everyone on it, for 1,500 hours.
TEST(Solver, AColdStartFollowsCurrentTimesAndReturnsThePathsDriven) {
  const auto traffic = RushHour(UserClass::kUe);
  for (Vehicle& vehicle : traffic->vehicles) vehicle.path = Path();
  const Solution solution = traffic->Solve({.max_iterations = 1});
  EXPECT_LT(solution.total_time / kHour, 1000);
  traffic->vehicles = solution.vehicles;
  EXPECT_EQ(traffic->Run().arrivals, solution.load.arrivals);
}

// Half of the 2,625 who would do better on B move in the first step.
TEST(Solver, SuccessiveAveragesMoveAFixedShareAndReachEquilibrium) {
  const Solution solution =
      RushHour(UserClass::kUe)->Solve({.method = SolverMethod::kMsa, .max_iterations = 100});
  EXPECT_NEAR(static_cast<double>(solution.iterations[0].moved), 2625 / 2.0, 80);
  EXPECT_NEAR(solution.total_time / kHour, 734.4, 15);
}

TEST(Solver, TripsCutOffByTheEndAreChargedWhatTheyHaveLeft) {
  const auto traffic = RushHour(UserClass::kPs);
  Problem problem = traffic->MakeProblem();
  problem.until = 75 * kMinute;
  const Solution solution = Solve(traffic->tools(), std::move(problem)).value_or(Solution{});
  EXPECT_GT(solution.load.unfinished.size(), 1000);
  EXPECT_NEAR(solution.total_time / kHour, 1500, 15);
}

TEST(Solver, KeepsTheBestIterateAtItsDeadlineAndNothingIfCancelled) {
  const auto traffic = RushHour(UserClass::kUe);
  int iterations = 0;
  Problem problem = traffic->MakeProblem({.gap = 0});
  problem.on_iteration = [&](const Iteration& /*iteration*/) { ++iterations; };
  problem.out_of_time = [&] { return iterations == 4; };
  const Solution solution = Solve(traffic->tools(), problem).value_or(Solution{});
  ASSERT_EQ(solution.iterations.size(), 5);
  for (const Iteration& iteration : solution.iterations) {
    EXPECT_LE(solution.gap.ue.value(), iteration.gap.ue.value() + 0.005);
  }
  traffic->vehicles = solution.vehicles;
  traffic->Run();
  EXPECT_NEAR(traffic->VehicleHours(), solution.total_time / kHour, 0.01);

  iterations = 0;
  problem.cancelled = [&] { return iterations == 2; };
  EXPECT_FALSE(Solve(traffic->tools(), problem).has_value());
}

// How many of 400 vehicles are unsettled after each of 50 simulations, whose gap keeps
// `share_left`.
std::vector<size_t> Unsettled(double share_left) {
  Settling settling({.gap = 1e-9}, /*warm_start=*/false);
  std::vector<size_t> counts;
  for (double gap = 1; counts.size() < 50; gap *= share_left) {
    settling.Note(gap);
    counts.push_back(400 - settling.Settled(400));
  }
  return counts;
}

TEST(Settling, GoesThroughAStalledStageInTheIterationsThatAreLeft) {
  EXPECT_EQ(std::ranges::min(Unsettled(0.8)), 400);
  const std::vector<size_t> stalled = Unsettled(0.99);
  EXPECT_EQ(stalled[19], 400);
  EXPECT_EQ(stalled[34], 200);
  EXPECT_LT(stalled[48], 20);
}

Solution SolveRandomCity(uint64_t seed, std::optional<UserClass> everyone, size_t threads = 1) {
  Traffic city(RandomNetwork(seed), {}, threads);
  city.incidents = RandomIncidents(city.network, seed);
  AddRandomTrips(city, 900, seed);
  for (Vehicle& vehicle : city.vehicles) {
    vehicle.user_class = everyone.value_or(vehicle.user_class);
  }
  return city.Solve({.max_iterations = everyone == UserClass::kUe ? 8 : 20});
}

// SO drivers spend the first 8 of 20 iterations as UE drivers would.
TEST(Solver, SoIsNeverWorseThanTheEquilibriumThatItStartsFrom) {
  int better = 0;
  for (uint64_t seed = 0; seed < 10; ++seed) {
    const Solution so = SolveRandomCity(seed, UserClass::kSo);
    const Solution ue = SolveRandomCity(seed, UserClass::kUe);
    EXPECT_LE(so.total_time, ue.total_time) << seed;
    better += static_cast<int>(so.total_time < ue.total_time);
  }
  EXPECT_GE(better, 5);
}

TEST(Solver, GivesTheSameAnswerOnAnyNumberOfThreads) {
  for (uint64_t seed = 0; seed < 4; ++seed) {
    const Solution one = SolveRandomCity(seed, std::nullopt, 1);
    const Solution three = SolveRandomCity(seed, std::nullopt, 3);
    EXPECT_EQ(one.load.arrivals, three.load.arrivals);
    EXPECT_EQ(one.gap.ue, three.gap.ue);
    EXPECT_EQ(one.gap.so, three.gap.so);
  }
}

// At equilibrium B takes the 1,200 veh/h that A cannot, from minute 7.5 on.
TEST(HabitualPaths, AreTheEquilibriumOfTheUsualDayUnlessAPathIsKnown) {
  const auto traffic = RushHour(UserClass::kPs);
  for (Vehicle& vehicle : traffic->vehicles) vehicle.path = {};
  const auto on_b = [&](const std::vector<KnownPath>& known) {
    std::vector<Vehicle> vehicles = traffic->vehicles;
    DayHabits habits(traffic->network, known, 1);
    habits.Learn(traffic->tools(), vehicles, {.gap = 0.003});
    return static_cast<double>(OnRoute(*traffic, vehicles, "OBZ"));
  };
  EXPECT_NEAR(on_b({}), 1050, 30);
  const Vehicle& first = traffic->vehicles[0];
  EXPECT_EQ(on_b({{.origin = first.origin,
                   .destination = first.destination,
                   .links = LinksAlong(traffic->network, "OBZ")}}),
            3000);
}

}  // namespace
}  // namespace rollway::testing
