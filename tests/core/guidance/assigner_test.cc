#include "core/guidance/assigner.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <map>
#include <string>
#include <thread>

#include "tests/support/ascii_map.h"

namespace rollway {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using Tally = std::map<std::string, int>;

constexpr std::string_view kDirect = "A B C";
constexpr std::string_view kRound = "A B D E C";

// A plan of ten minutes, written by hand. Nothing leads to F.
class AssignerTest : public ::testing::Test {
 protected:
  static Network Roads() {
    testing::AsciiMap map(R"(
        F-->A---B---C
                |   |
                D---E )");
    map.Road("FA", 20 * kMinute, 1800);
    return map.Build();
  }

  AssignerTest() { plan.shares[UserClass::kUe] = 1; }

  std::vector<LinkId> Links(std::string_view nodes) { return testing::LinksAlong(network, nodes); }

  void PlanPath(std::string_view nodes, uint32_t vehicles, UserClass user_class = UserClass::kUe) {
    plan.paths.push_back({a, c, user_class, 0, vehicles, pool->Add(Links(nodes))});
  }

  void Forecast(float a_period, std::optional<UserClass> user_class = {}) {
    plan.forecast_keys.push_back({a, c, user_class});
    plan.forecast.insert(plan.forecast.end(), 2, a_period);
  }

  void Publish(double quota_share = 1) {
    if (guidance.plans.empty()) guidance.plans = {std::make_shared<Plan>(plan)};
    guidance.overlay = SupplyOverlay(network, guidance.incidents);
    ++guidance.revision;
    assigner.Publish(std::make_shared<Guidance>(guidance), quota_share);
  }

  void Close(const std::string& link, Seconds start = 0, Seconds end = kNever) {
    guidance.incidents.push_back({.id = "works on " + link,
                                  .links = {network.FindLink(link)},
                                  .start = start,
                                  .end = end,
                                  .remaining_capacity = 0});
    Publish();
  }

  Trip TripOf(std::string id = "", UserClass user_class = UserClass::kUe) {
    return {std::move(id), {.origin = a, .destination = c}, user_class, now};
  }

  absl::StatusOr<Assignment> Ask(const Trip& trip) {
    return assigner.Assign({&trip, 1}, now).assignments[0];
  }
  std::string Way(const Trip& trip) { return testing::NodeNames(network, Ask(trip).value().links); }

  const Network network = Roads();
  const ZoneId a = network.FindZone("A");
  const ZoneId c = network.FindZone("C");
  const Router router{network, SerialExecutor()};
  const std::shared_ptr<PathPool> pool = std::make_shared<PathPool>();
  Plan plan{.end = 10 * kMinute, .owners = {pool}};
  Guidance guidance;
  Assigner assigner{router, {}};
  Seconds now = 0;
};

TEST_F(AssignerTest, EveryPrefixOfTheQuotaKeepsTheShares) {
  PlanPath("ABC", 14);
  PlanPath("ABDEC", 6);
  Forecast(100);
  Publish();
  int direct = 0;
  for (int asked = 1; asked <= 100; ++asked) {
    const Assignment answer = Ask(TripOf()).value();
    EXPECT_EQ(answer.basis, Basis::kPlanned);
    direct += answer.links == Links("ABC");
    EXPECT_LE(std::abs(direct - (0.7 * asked)), 0.5 + 1e-9) << asked;
  }
}

TEST_F(AssignerTest, ExtraVehiclesDrawFromThePathSetByItsShares) {
  PlanPath("ABC", 3);
  PlanPath("ABDEC", 1);
  Forecast(400);
  Publish();
  Tally extra;
  for (int i = 0; i < 4000; ++i) {
    const Assignment answer = Ask(TripOf(std::to_string(i))).value();
    ASSERT_EQ(answer.basis, i < 400 ? Basis::kPlanned : Basis::kExtra);
    if (i >= 400) ++extra[testing::NodeNames(network, answer.links)];
  }
  EXPECT_EQ(extra.size(), 2);
  EXPECT_NEAR(extra[std::string(kDirect)], 2700, 4 * std::sqrt(3600 * 0.75 * 0.25));
}

TEST_F(AssignerTest, AThinForecastIsRoundedUpOverTheRollPeriod) {
  Forecast(0.2);
  Publish();
  now = 3 * kMinute;
  EXPECT_EQ(Ask(TripOf())->basis, Basis::kPlanned);
  now = 4 * kMinute;
  EXPECT_EQ(Ask(TripOf())->basis, Basis::kExtra);
  now = 5 * kMinute;
  EXPECT_EQ(Ask(TripOf())->basis, Basis::kPlanned);
  EXPECT_EQ(Ask(TripOf("", UserClass::kSo))->basis, Basis::kUnforecast);
  now = 10 * kMinute;
  EXPECT_EQ(Ask(TripOf())->basis, Basis::kFallback);
}

TEST_F(AssignerTest, QuotasSurviveARevisionAndAreSharedBetweenGateways) {
  Forecast(4);
  Publish(0.5);
  const std::vector<RecordedAnswer> reported = {{TripOf("elsewhere"), {Links("ABDEC")}, true}};
  EXPECT_THAT(assigner.Settle(reported, 1, now, false), ElementsAre(Settled::kNew));
  EXPECT_THAT(assigner.Settle(reported, 2, now, false), ElementsAre(Settled::kKnown));
  EXPECT_EQ(Way(TripOf("elsewhere")), kRound);
  EXPECT_TRUE(assigner.PathsFor(TripOf(), now).ok());
  EXPECT_EQ(Ask(TripOf())->basis, Basis::kPlanned);
  Publish(0.5);
  EXPECT_EQ(Ask(TripOf())->basis, Basis::kExtra);
}

TEST_F(AssignerTest, GatewaysDoNotAllOpenWithTheSamePath) {
  PlanPath("ABC", 1);
  PlanPath("ABDEC", 1);
  Forecast(2);
  Publish();
  int direct = 0;
  for (uint64_t gateway = 1; gateway <= 100; ++gateway) {
    Assigner local(router, {.gateway = gateway});
    local.Publish(assigner.guidance());
    direct += local.Assign({{TripOf()}}, now).assignments[0]->links == Links("ABC");
  }
  EXPECT_NEAR(direct, 50, 20);
}

TEST_F(AssignerTest, EachClassSearchesOnItsOwnCosts) {
  const auto queues = static_cast<uint32_t>(network.queues().size());
  const LinkId bc = network.FindLink("BC");
  plan.delays = plan.marginal_delays = TimeProfile(0, 1, queues);
  plan.delays.Knot(0)[network.MainGroup(bc).value()] = 100;  // The way round takes 120 s more.
  plan.marginal_delays.Knot(0)[network.MainGroup(bc).value()] = 100;
  plan.marginal_weight = 0.3;
  plan.current = {{.link = IdVector<LinkId, float>(network.links().size(), 60),
                   .origin_wait = IdVector<LinkId, float>(network.links().size(), 0)}};
  plan.current[0].link[bc] = 200;
  PlanPath("ABC", 1, UserClass::kBr);
  Forecast(1, UserClass::kBr);
  Publish();
  EXPECT_EQ(Way(TripOf()), kDirect);
  EXPECT_DOUBLE_EQ(Ask(TripOf())->travel_time, 220);
  EXPECT_EQ(Way(TripOf("", UserClass::kSo)), kRound);
  EXPECT_EQ(Way(TripOf("", UserClass::kPs)), kDirect);
  EXPECT_EQ(Way(TripOf("planned", UserClass::kBr)), kDirect);
  EXPECT_EQ(Way(TripOf("extra", UserClass::kBr)), kRound);
}

TEST_F(AssignerTest, AClosureOutranksThePlanForEveryClassAndForRetries) {
  for (const UserClass user_class : kUserClasses) PlanPath("ABC", 5, user_class);
  Publish();
  ASSERT_EQ(Way(TripOf("early")), kDirect);
  Close("BC");
  for (const UserClass user_class : kUserClasses) {
    EXPECT_EQ(Way(TripOf("", user_class)), kRound);
    EXPECT_EQ(Ask(TripOf("", user_class))->basis, Basis::kFallback);
    const PathSet set = assigner.PathsFor(TripOf("", user_class), now).value();
    ASSERT_EQ(set.paths.size(), 1);
    EXPECT_EQ(set.paths[0].links, Links("ABDEC"));
    EXPECT_EQ(set.paths[0].share, 1);
  }
  EXPECT_EQ(Way(TripOf("early")), kRound);
  EXPECT_TRUE(Ask(TripOf("early"))->repeated);
}

TEST_F(AssignerTest, AClosedTurnOutranksThePlanButLeavesItsLinksOpen) {
  for (const UserClass user_class : kUserClasses) PlanPath("ABC", 5, user_class);
  Publish();
  ASSERT_EQ(Way(TripOf("early")), kDirect);
  const LinkId ab = network.FindLink("AB");
  guidance.incidents.push_back({.id = "parade", .closed_turns = {{ab, network.FindLink("BC")}}});
  Publish();
  for (const UserClass user_class : kUserClasses) EXPECT_EQ(Way(TripOf("", user_class)), kRound);
  EXPECT_EQ(Way(TripOf("early")), kRound);
  EXPECT_EQ(Way({.ends = {.origin_link = ab, .destination = c}}), kRound);
  EXPECT_EQ(Way({.ends = {.origin = network.FindZone("B"), .destination = c}}), "B C");

  guidance.incidents[0].closed_turns.push_back({ab, network.FindLink("BD")});
  Publish();
  EXPECT_TRUE(absl::IsFailedPrecondition(Ask(TripOf()).status()));
  EXPECT_THAT(Ask(TripOf()).status().ToString(),
              HasSubstr(R"("parade" closes the turn from link "AB" to link "BC")"));
}

TEST_F(AssignerTest, AClosureDivertsOnlyThoseWhoWouldMeetIt) {
  Close("BC", 0, 5 * kMinute);
  EXPECT_EQ(Way(TripOf()), kRound);
  const Trip far{.ends = {.origin = network.FindZone("F"), .destination = c}};
  EXPECT_EQ(Way(far), "F A B C");
  // It is expected there after 21 minutes, give or take a tenth.
  Close("BC", 23 * kMinute);
  EXPECT_EQ(Way(far), "F A B D E C");
}

TEST_F(AssignerTest, TheQueueAtABarrierDoesNotMakeItsLinkLookOpen) {
  plan.delays = TimeProfile(0, 1, network.timed_queue_count());
  plan.delays.Value(network.MainGroup(network.FindLink("AB")), 0) = 30 * kMinute;
  for (const UserClass user_class : kUserClasses) PlanPath("ABC", 5, user_class);
  Close("BC", 0, 20 * kMinute);
  for (const UserClass user_class : kUserClasses) EXPECT_EQ(Way(TripOf("", user_class)), kRound);
}

TEST_F(AssignerTest, ALowerSpeedCountsBeforeItsPlanIsOut) {
  PlanPath("ABC", 5);
  PlanPath("ABC", 5, UserClass::kPs);
  guidance.incidents = {{.id = "ice", .links = {network.FindLink("BC")}, .speed = 2}};
  Publish();
  EXPECT_EQ(Way(TripOf()), kRound);
  EXPECT_NEAR(Ask(TripOf("", UserClass::kPs))->travel_time, 60 + 500, 1e-6);
}

TEST_F(AssignerTest, ThePartOfATripPastTheStageMeetsTheUsualQueues) {
  const ZoneId f = network.FindZone("F");
  for (const UserClass user_class : {UserClass::kUe, UserClass::kPs}) {
    plan.paths.push_back({f, c, user_class, 0, 1, pool->Add(Links("FABC"))});
  }
  const auto day = std::make_shared<UsualTraffic>(network);
  day->delays[network.MainGroup(network.FindLink("BC"))].assign(30, 600);
  guidance.usual_day = std::make_shared<UsualDay>(UsualDay{{0}, {day}});
  Publish();
  EXPECT_EQ(Way(TripOf()), kDirect) << "within the stage, the plan knows better";
  EXPECT_EQ(Way({.ends = {.origin = f, .destination = c}}), "F A B D E C");
  const Trip by_habit{.ends = {.origin = f, .destination = c}, .user_class = UserClass::kPs};
  EXPECT_NEAR(Ask(by_habit)->travel_time, (22 * kMinute) + 600, 1e-6);
}

TEST(ZoneOfSeveralNodes, StartsEveryClassAndMinuteAtTheBestOpenNode) {
  testing::AsciiMap map("A-->C<--B");
  map.Road("AC", 600, 1800);
  std::erase_if(map.spec().zones, [](const Zone& zone) { return zone.id == "B"; });
  const NodeId far = map.link("AC").tail;
  const NodeId near = map.link("BC").tail;
  map.spec().zones[ZoneId(0)].nodes = {far, near};
  const Network network = map.Build();
  const Router router(network, SerialExecutor());
  const TripEnds ends{.origin = network.FindZone("A"), .destination = network.FindZone("C")};
  PathPool pool;
  Plan plan{.end = 10 * kMinute};
  plan.paths = {{ends.origin, ends.destination, UserClass::kUe, 3, 1,
                 pool.Add(testing::LinksAlong(network, "AC"))}};
  Guidance guidance{.plans = {std::make_shared<Plan>(plan)}};
  Assigner assigner(router, {});
  const auto expect = [&](const TripEnds& trip, Seconds travel_time) {
    assigner.Publish(std::make_shared<Guidance>(guidance));
    for (const UserClass user_class : kUserClasses) {
      for (int minute = 0; minute < 15; ++minute) {
        const PathSet set = assigner.PathsFor({"", trip, user_class, minute * kMinute}, 0).value();
        ASSERT_EQ(set.paths.size(), 1);
        EXPECT_EQ(set.paths[0].travel_time, travel_time) << Name(user_class) << " " << minute;
      }
    }
  };
  expect(ends, 60);
  expect({.origin = ends.origin, .destination = ends.destination, .origin_node = far}, 600);
  guidance.incidents = {{.links = {network.FindLink("BC")}, .remaining_capacity = 0}};
  guidance.overlay = SupplyOverlay(network, guidance.incidents);
  expect(ends, 600);
}

TEST_F(AssignerTest, AVehicleInsideAClosedLinkGetsAWayOut) {
  Close("BC");
  EXPECT_EQ(
      Way({.ends = {.origin_link = network.FindLink("BC"), .destination = network.FindZone("E")}}),
      "B C E");
}

TEST_F(AssignerTest, AZoneThatIsCutOffFailsAloneAndNamesTheClosure) {
  Close("BC");
  Close("EC");
  const std::vector<Trip> trips = {TripOf(),
                                   {.ends = {.origin = a, .destination = network.FindZone("E")}},
                                   {.ends = {.origin = a, .destination = network.FindZone("F")}},
                                   {.ends = {.origin = a}},
                                   {.ends = {.origin = a, .destination = a}}};
  const Assignments answers = assigner.Assign(trips, now);
  std::vector<absl::StatusCode> codes;
  codes.reserve(answers.assignments.size());
  for (const auto& answer : answers.assignments) codes.push_back(answer.status().code());
  using enum absl::StatusCode;
  EXPECT_THAT(codes, ElementsAre(kFailedPrecondition, kOk, kNotFound, kInvalidArgument, kOk));
  EXPECT_THAT(answers.assignments[0].status().ToString(), HasSubstr("works on BC"));
}

TEST_F(AssignerTest, TheErrorNamesEveryClosureOnTheUsualWay) {
  Close("BD");
  Close("BC");
  Close("FA");
  const Trip trip{.ends = {.origin = network.FindZone("F"), .destination = c}};
  EXPECT_THAT(Ask(trip).status().ToString(), HasSubstr("works on FA"));
  EXPECT_THAT(Ask(trip).status().ToString(), HasSubstr("works on BC"));
}

TEST_F(AssignerTest, AnIdNamesOneTripUntilAnHourAfterItsArrival) {
  PlanPath("ABDEC", 1);
  Forecast(2);
  Publish();
  ASSERT_EQ(Way(TripOf("car")), kRound);
  EXPECT_TRUE(Ask(TripOf("car"))->repeated);
  EXPECT_EQ(Ask(TripOf("van"))->basis, Basis::kPlanned) << "a retry takes no quota";
  EXPECT_EQ(Way({"van", {.origin = c, .destination = a}}), "C B A");
  now = kHour + 239;
  EXPECT_EQ(Way(TripOf("car")), kRound);
  now = kHour + 240;
  EXPECT_EQ(Way(TripOf("car")), kDirect);
  assigner.Expire(3 * kHour);
  for (size_t shard = 0; shard < kShards; ++shard) {
    assigner.ForEachTrip(shard, [](const std::string& id, const auto&) { ADD_FAILURE() << id; });
  }
}

TEST_F(AssignerTest, APlanServesFromItsStartAndTheOneBeforeUntilThen) {
  PlanPath("ABDEC", 1);
  plan.paths[0].interval = 4;
  Publish();
  plan.start = 5 * kMinute;
  plan.paths = {{a, c, UserClass::kUe, 0, 1, pool->Add(Links("ABCEC"))}};
  guidance.plans.push_back(std::make_shared<Plan>(plan));
  Publish();
  Trip trip = TripOf();
  trip.depart = 299;
  EXPECT_EQ(Way(trip), kRound);
  trip.depart = 300;
  EXPECT_EQ(Way(trip), "A B C E C");
}

TEST_F(AssignerTest, ThreadsShareOneQuotaWhileRevisionsCome) {
  PlanPath("ABC", 1);
  PlanPath("ABDEC", 1);
  Forecast(1000);
  Publish();
  std::atomic<int> planned = 0;
  std::atomic<int> direct = 0;
  {
    std::vector<std::jthread> threads(4);
    for (std::jthread& thread : threads) {
      thread = std::jthread([&] {
        for (int i = 0; i < 500; ++i) {
          const Assignment answer = Ask(TripOf()).value();
          planned += answer.basis == Basis::kPlanned;
          direct += answer.basis == Basis::kPlanned && answer.links.size() == 2;
        }
      });
    }
    for (int i = 0; i < 50; ++i) Publish();
  }
  EXPECT_EQ(planned, 1000);
  EXPECT_EQ(direct, 500);
}

TEST_F(AssignerTest, PathsAndPlansFromElsewhereAreChecked) {
  const std::vector broken = {network.FindLink("AB"), network.FindLink("EC")};
  EXPECT_THAT(assigner.Check({TripOf(), broken}).ToString(), HasSubstr("no turn"));
  EXPECT_THAT(assigner.Check({TripOf(), Links("ABD")}).ToString(), HasSubstr("does not end"));
  PlanPath("ABC", 1);
  Forecast(1);
  EXPECT_TRUE(CheckPlan(plan, network).ok());
  const auto refuses = [&](auto spoil) {
    Plan spoilt = plan;
    spoil(spoilt);
    return !CheckPlan(spoilt, network).ok();
  };
  EXPECT_TRUE(refuses([&](Plan& p) { p.paths[0].path = pool->Add(broken); }));
  EXPECT_TRUE(refuses([&](Plan& p) { p.paths[0].path = pool->Add({{LinkId(999)}}); }));
  EXPECT_TRUE(refuses([](Plan& p) { p.forecast.pop_back(); }));
  EXPECT_TRUE(refuses([](Plan& p) { p.interval = 0; }));
  EXPECT_TRUE(refuses([](Plan& p) { p.current.emplace_back(); }));
}

TEST_F(AssignerTest, ARerouteIsTakenFromWhereverTheVehicleStillCan) {
  EXPECT_EQ(Splice(Links("FABC"), Links("ABDEC")), Links("FABDEC"));
  EXPECT_EQ(Splice(Links("ABC"), Links("FABDEC")), Links("ABDEC"));
  EXPECT_EQ(Splice(Links("BC"), Links("ABDEC")), std::nullopt);
}

}  // namespace
}  // namespace rollway
