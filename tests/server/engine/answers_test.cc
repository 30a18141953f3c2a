#include <gmock/gmock.h>

#include <map>
#include <string>

#include "absl/strings/str_cat.h"
#include "test_city.h"

namespace rollway::testing {
namespace {

class Answers : public TestCity {
 protected:
  using Rerouted = std::map<std::string, std::string>;

  absl::StatusOr<Assignment> Ask(ZoneId to, Seconds depart, UserClass user_class = UserClass::kUe,
                                 const std::string& id = "") {
    const Trip trip{id, {.origin = a, .destination = to}, user_class, depart};
    return engine->Assign({&trip, 1}).assignments[0];
  }
  Seconds TimeTo(ZoneId to, Seconds depart) {
    return engine->PathsFor({"", {.origin = a, .destination = to}, UserClass::kUe, depart})
        ->paths[0]
        .travel_time;
  }
  void Report(const SupplyChange& incident) {
    ASSERT_TRUE(engine->ReportIncident(incident).ok());
    AdvanceTo(engine->Now());
  }
  Rerouted Ways(uint64_t after = 0) {
    Rerouted ways;
    for (const Reroute& way : engine->Reroutes(after, UINT64_MAX)) {
      EXPECT_TRUE(ways.emplace(way.vehicle_id, NodeNames(network, way.links)).second);
    }
    return ways;
  }

  const ZoneId b = network.FindZone("B");
};

TEST_F(Answers, AZoneThatIsCutOffForAWhileGivesTheErrorOnceItsPlanIsOut) {
  Usual(1500);
  Start();
  Report(Cut("BC", 0, 0, 25 * kMinute));
  Report(Cut("EC", 0, 0, 25 * kMinute));
  for (const UserClass user_class : kUserClasses) {
    EXPECT_TRUE(absl::IsFailedPrecondition(Ask(c, 12 * kMinute, user_class).status()));
    EXPECT_TRUE(Ask(c, 25 * kMinute, user_class).ok());
  }
}

// The queue to enter AB lasts until BC has opened, but need not.
TEST_F(Answers, TheSolveSendsNobodyToAClosureThatOnlyAQueueWouldOutlast) {
  scenario.demand = {{a, c, 100, 0, 10 * kMinute}, {a, b, 3000, 0, 10 * kMinute}};
  Start();
  Report(Cut("BC", 0, 0, 16 * kMinute));
  const auto paths = engine->guidance()->plans[0]->PathsOf(a, c);
  ASSERT_FALSE(paths.empty());
  for (const PlannedPath& path : paths) EXPECT_EQ(NodeNames(network, path.path.links()), kRound);
}

TEST_F(Answers, EveryNamedVehicleWhosePathClosesHearsOfAnOpenOneOnce) {
  for (const double share : {0.0, 1.0}) {
    scenario.horizon.reroute = share;
    manual.Set(0);
    Start();
    Rerouted expected;
    for (const UserClass user_class : kUserClasses) {
      for (const Seconds depart : {0.0, 2 * kMinute, 10 * kMinute, 5 * kHour}) {
        const std::string id = absl::StrCat(std::string(Name(user_class)), depart);
        ASSERT_EQ(NodeNames(network, Ask(c, depart, user_class, id)->links), kDirect);
        expected[id] = kRound;
      }
    }
    ASSERT_TRUE(Ask(c, 7 * kHour, UserClass::kUe, "after the closure").ok());
    AdvanceTo(2 * kMinute);
    Report(Cut("BC", 0, 2 * kMinute, 6 * kHour));
    EXPECT_EQ(Ways(), expected);
    const uint64_t revision = engine->guidance()->revision;
    AdvanceTo(9 * kMinute);
    EXPECT_EQ(Ways(revision), Rerouted());
  }
}

TEST_F(Answers, AVehicleWhoseFirstLinkClosesLeavesByAnother) {
  Start();
  const Trip trip{"car", {.origin = b, .destination = c}, UserClass::kPs, 10 * kMinute};
  ASSERT_TRUE(engine->Assign({&trip, 1}).assignments[0].ok());
  Report(Cut("BC", 0));
  EXPECT_EQ(Ways(), (Rerouted{{"car", "B D E C"}}));
  EXPECT_TRUE(engine->Reroutes(0, UINT64_MAX).at(0).from_origin);
}

TEST_F(Answers, AClosureThatEndsBeforeAVehicleCanReachItReroutesNobody) {
  Start();
  Assign("car");
  AdvanceTo(kMinute);
  Report(Cut("BC", 0, kMinute, 3 * kMinute));
  EXPECT_EQ(Ways(), Rerouted());
}

TEST_F(Answers, ALowerSpeedHoldsPastTheStage) {
  Start();
  const LinkId bc = network.FindLink("BC");
  Report(
      {.id = "ice", .links = {bc}, .end = 4 * kHour, .speed = network.links()[bc].length / 1800});
  EXPECT_EQ(NodeNames(network, Ask(c, kHour)->links), kRound);
  EXPECT_NEAR(Ask(c, kHour, UserClass::kPs)->travel_time, 300 + 1800, 1e-3);
  EXPECT_EQ(NodeNames(network, Ask(c, 4 * kHour)->links), kDirect);
}

// 10,800 veh/h meet 7,200 for 20 minutes, so the wait grows by half a second each second.
TEST_F(Answers, TheUsualQueueIsForetoldTodayAndTomorrow) {
  scenario.demand = {{a, b, 3600, 90 * kMinute, 110 * kMinute}};
  Start();
  EXPECT_NEAR(TimeTo(b, 80 * kMinute), 300, 1);
  EXPECT_NEAR(TimeTo(b, 100 * kMinute), 300 + 300, 6);
  EXPECT_NEAR(TimeTo(b, 115 * kMinute), 300 + 300, 6);
  EXPECT_NEAR(TimeTo(b, kDay + (100 * kMinute)), 300 + 300, 6);
}

// 3,600 veh/h meet 1,800 for half an hour, and the 900 in the queue then lose 3,600 an hour.
TEST_F(Answers, ACapacityCutPastTheStageQueuesTheUsualFlow) {
  scenario.demand = {{a, b, 7200, kHour, 3 * kHour}};
  Start();
  Report(Cut("AB", 0.25, 120 * kMinute, 150 * kMinute));
  EXPECT_NEAR(TimeTo(b, 110 * kMinute), 300, 3);
  EXPECT_NEAR(TimeTo(b, 125 * kMinute), 300 + (300 * 2), 10);
  EXPECT_NEAR(TimeTo(b, 150 * kMinute), 300 + (600 * 0.5), 10);
  EXPECT_NEAR(TimeTo(b, 165 * kMinute), 300, 3);
}

TEST_F(Answers, LeavingLaterNeverArrivesEarlier) {
  scenario.demand = {{a, b, 9000, 0, kHour}, {a, b, 2000, kDay - 600, kDay}};
  Start();
  Report(Cut("AB", 0.5, 10 * kMinute, 50 * kMinute));
  Report({.id = "fog",
          .links = {network.FindLink("AB")},
          .start = 3 * kHour,
          .end = 4 * kHour,
          .speed = 3});
  Seconds last = 0;
  for (Seconds depart = 0; depart < kDay + kHour; depart += 17) {
    const Seconds arrival = depart + TimeTo(b, depart);
    ASSERT_GE(arrival, last - 0.01) << depart;
    last = arrival;
  }
}

}  // namespace
}  // namespace rollway::testing
