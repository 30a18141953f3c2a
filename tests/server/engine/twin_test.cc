#include <gmock/gmock.h>

#include <map>
#include <set>

#include "test_city.h"

namespace rollway::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

class TwinCity : public TestCity {
 protected:
  using Ways = std::map<std::string, int>;

  TwinCity() {
    on_iteration = [this](const LoadRequest& request) {
      ways.clear();
      for (const Vehicle& v : request.start->vehicles) ++ways[NodeNames(network, v.path.links())];
    };
  }

  void Count(double vehicles, Seconds start, Seconds end) {
    ASSERT_THAT(engine->ReportCounts({{{a, c, vehicles, start, end}}}).value(), IsEmpty());
  }
  void See(const std::string& id, std::string_view nodes) {
    ASSERT_THAT(engine->UpdateVehicles({{{id, engine->Now(), LinksAlong(network, nodes)}}}).value(),
                IsEmpty());
  }
  std::vector<Reroute> Reroutes() { return engine->Reroutes(0, UINT64_MAX); }

  Ways ways;  // What the vehicles carried into the last solve have left to drive.
};

TEST_F(TwinCity, VehiclesAreConservedFromStageToStage) {
  Usual(600, 30 * kMinute);
  Start();
  AdvanceTo(45 * kMinute);
  std::vector<uint64_t> carried;
  for (const Stage& stage : engine->Stages()) carried.push_back(stage.carried_over);
  EXPECT_THAT(carried, ElementsAre(0, 50, 100, 100, 100, 100, 100, 50, 0, 0));
}

// Each trip takes 5 minutes to B and 50 from there, far past the stage and its cool-down.
TEST_F(TwinCity, TripsThatOutlastTheStageAreChargedInFull) {
  Usual(600);
  scenario.horizon.stage = scenario.horizon.roll;
  const LinkId bc = network.FindLink("BC");
  scenario.incidents = {Cut("BD", 0),
                        {.id = "ice", .links = {bc}, .speed = network.links()[bc].length / 3000}};
  Start();
  EXPECT_EQ(Latest().forecast_vehicles, 50);
  EXPECT_NEAR(Latest().total_time / 50, 55 * kMinute, 10);
}

TEST_F(TwinCity, LateAndCorrectedCountsAreReplayed) {
  Usual(600);
  Start();
  AdvanceTo(8 * kMinute);
  Count(23, kMinute, 2 * kMinute);
  AdvanceTo(9 * kMinute);
  EXPECT_EQ(Latest().carried_over, 90 + 23);
  Count(4, kMinute, 2 * kMinute);
  ASSERT_TRUE(engine->ReportIncident(Cut("ED", 0.5)).ok());
  AdvanceTo(9 * kMinute);
  EXPECT_EQ(Latest().carried_over, 80 + 4);
}

TEST_F(TwinCity, BadCountsAreRefusedByFieldAndTheOthersGoThrough) {
  Start();
  const auto rejected =
      engine->ReportCounts({{{a, c, -1, 0, 60}, {a, c, 2, 0, 60}, {a, c, 1, 60, 60}}}).value();
  ASSERT_EQ(rejected.size(), 2);
  EXPECT_THAT(rejected[0].reason, HasSubstr("vehicles"));
  EXPECT_EQ(rejected[1].index, 2);
  AdvanceTo(5 * kMinute);
  EXPECT_EQ(Latest().carried_over, 2);
}

TEST_F(TwinCity, FollowsThePathsReallyHandedOutAndCountsThemOnce) {
  scenario.horizon.reroute = 0;
  Start();
  const std::vector<AssignedTrip> handed = {{TripOf("1"), LinksAlong(network, "ABDEC")},
                                            {TripOf("2"), LinksAlong(network, "ABDEC")}};
  AdvanceTo(kMinute);
  ASSERT_THAT(engine->ReportAssignments(handed).value(), IsEmpty());
  ASSERT_THAT(engine->ReportAssignments(handed).value(), IsEmpty());
  Count(3, 0, kMinute);
  AdvanceTo(9 * kMinute);
  EXPECT_EQ(ways, (Ways{{"D E C", 2}, {"B C", 1}}));
}

TEST_F(TwinCity, MovesAVehicleToWhereItsGatewaySaysItIs) {
  Start();
  for (const char* id : {"astray", "home", "slow", "as planned"}) Assign(id);
  AdvanceTo(8 * kMinute);
  See("astray", "DE");
  See("slow", "AB");
  See("as planned", "BC");
  ASSERT_THAT(engine->UpdateVehicles({{{"home", engine->Now(), {}, true}}}).value(), IsEmpty());
  ASSERT_TRUE(engine->ReportIncident(Cut("ED", 0.5)).ok());
  AdvanceTo(8 * kMinute);
  EXPECT_EQ(ways, (Ways{{"D E C", 1}, {"A B C", 1}, {"B C", 1}}));

  AdvanceTo(39 * kMinute);
  EXPECT_THAT(ways, IsEmpty());
  See("slow", "BC");
  ASSERT_TRUE(engine->ClearIncident("ED").ok());
  AdvanceTo(39 * kMinute);
  EXPECT_EQ(ways, (Ways{{"B C", 1}})) << "the twin had thought that it had arrived";
  EXPECT_THAT(
      engine->UpdateVehicles({{{"nobody", 0, LinksAlong(network, "AB")}}}).value().at(0).reason,
      HasSubstr("vehicle_id"));
}

TEST_F(TwinCity, ANewTripUnderAnIdEndsTheOldOne) {
  Start();
  Assign("car");
  AdvanceTo(2 * kMinute);
  const Trip turn{"car",
                  {.origin_link = network.FindLink("AB"), .destination = network.FindZone("D")}};
  ASSERT_TRUE(engine->Assign({&turn, 1}).assignments[0].ok());
  AdvanceTo(4 * kMinute);
  EXPECT_EQ(ways, (Ways{{"A B D", 1}}));
}

TEST_F(TwinCity, ReroutesVehiclesRoundAClosureAndRemembersIt) {
  Start();
  Assign("car");
  AdvanceTo(2 * kMinute);
  Close("BC");
  AdvanceTo(4 * kMinute);
  ASSERT_EQ(Reroutes().size(), 1);
  EXPECT_EQ(Reroutes()[0].vehicle_id, "car");
  EXPECT_EQ(NodeNames(network, Reroutes()[0].links), kRound);
  Close("DE");
  EXPECT_THAT(Reroutes(), IsEmpty()) << "no answer crosses a closure";
}

// From B, the way round takes 600 s. A lower speed makes the direct one take a little longer.
TEST_F(TwinCity, ReroutesOnlyForARealGain) {
  scenario.solver.gap = 0;
  Start();
  Assign("car");
  const auto slow_to = [&](Seconds time) {
    const LinkId bc = network.FindLink("BC");
    const SupplyChange slow{.id = "fog", .links = {bc}, .speed = network.links()[bc].length / time};
    ASSERT_TRUE(engine->ReportIncident(slow).ok());
    AdvanceTo(kMinute);
  };
  AdvanceTo(kMinute);
  slow_to(610);
  EXPECT_THAT(Reroutes(), IsEmpty());
  slow_to(660);
  ASSERT_EQ(Reroutes().size(), 1);
  EXPECT_EQ(NodeNames(network, Reroutes()[0].links), kRound);
  slow_to(590);
  EXPECT_EQ(Reroutes().size(), 1) << "it is not sent back for 10 s";
}

TEST_F(TwinCity, ReroutesTheStatedShareOfPacketsEachWhole) {
  scenario.horizon.interval = 1;
  scenario.solver.gap = 0;
  const LinkId bc = network.FindLink("BC");
  for (const double share : {0.0, 0.5, 1.0}) {
    scenario.horizon.reroute = share;
    manual.Set(0);
    Start();
    for (int second = 0; second < 100; ++second) {
      AdvanceTo(second);
      for (const char* twin : {"a", "b"}) Assign(std::to_string(second) + twin);
    }
    AdvanceTo(100);
    ASSERT_TRUE(engine->ReportIncident({.id = "ice", .links = {bc}, .speed = 1}).ok());
    AdvanceTo(100);
    std::map<int, int> packets;
    for (const Reroute& reroute : Reroutes()) ++packets[std::stoi(reroute.vehicle_id)];
    EXPECT_NEAR(packets.size(), 100 * share, share == 0.5 ? 15 : 0);
    for (const auto& [second, vehicles] : packets) EXPECT_EQ(vehicles, 2);
    EXPECT_EQ(Latest().carried_over, 200);
  }
}

TEST_F(TwinCity, AReopenedRoadIsUsedAgainHoweverFewNeedIt) {
  scenario.demand = {{a, c, 60, 0, kHour},
                     {network.FindZone("E"), network.FindZone("B"), 1500, 0, kHour}};
  scenario.solver.gap = 0.1;
  Start();
  Close("BC");
  AdvanceTo(kMinute);
  EXPECT_EQ(Assign(), kRound);
  ASSERT_TRUE(engine->ClearIncident("BC").ok());
  AdvanceTo(kMinute);
  EXPECT_EQ(Assign(), kDirect);
}

TEST_F(TwinCity, PlansPredictLinkStates) {
  Usual(1200);
  Start();
  ASSERT_TRUE(engine->ReportIncident(Cut("EC", 0)).ok());
  ASSERT_TRUE(engine->ReportIncident(Cut("BC", 0.5)).ok());
  AdvanceTo(0);
  const Plan& plan = *engine->guidance()->plans[0];
  EXPECT_EQ(CheckPlan(plan, network), absl::OkStatus());
  // From minute 10, 20 vehicles a minute reach an exit that passes 15.
  const LinkState state = plan.link_states.at(19)[network.FindLink("BC")];
  EXPECT_NEAR(state.flow, 0.25, 0.02);
  EXPECT_NEAR(state.queue, 50, 2);
  EXPECT_NEAR(state.travel_time, 300 + (14.5 * 5 * 4), 10);
}

TEST_F(TwinCity, StoredPathsDoNotPileUp) {
  Usual(600, kDay);
  std::vector<size_t> stored;
  on_iteration = [&](const LoadRequest& request) {
    size_t links = 0;
    for (const auto& pool : request.start->paths) links += pool->stored_links();
    for (const auto& plan : engine->guidance()->plans) {
      for (const auto& pool : plan->owners) links += pool->stored_links();
    }
    stored.push_back(links);
  };
  Start();
  const std::weak_ptr<const PathPool> first = engine->guidance()->plans[0]->owners[0];
  for (int minute = 0; minute < 240; ++minute) {
    AdvanceTo(minute * kMinute);
    Assign(std::to_string(minute));
  }
  EXPECT_TRUE(first.expired());
  EXPECT_LE(stored.back(), stored[stored.size() / 4] * 5 / 4);
  AdvanceTo(240 * kMinute);
  EXPECT_EQ(engine->UpdateVehicles({{{"0", engine->Now(), {}, true}}}).value().size(), 1);
}

}  // namespace
}  // namespace rollway::testing
