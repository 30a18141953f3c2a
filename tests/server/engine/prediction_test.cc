// The one prediction: what is learned, plus what the known changes do in the twin.
#include <gmock/gmock.h>

#include <cmath>
#include <map>

#include "core/guidance/predicted_traffic.h"
#include "server/what_if/evaluator.h"
#include "test_city.h"
#include "tests/support/random_city.h"
#include "tests/support/usual_model.h"

namespace rollway::testing {
namespace {

// 600 PS drivers an hour go from A to C. The twin has them take 300 s on both links.
class LearnedCity : public TestCity {
 protected:
  static constexpr float kSpread = 0.05F;

  LearnedCity() {
    scenario.shares = {};
    scenario.shares[UserClass::kPs] = 1;
    scenario.horizon.stage = 10 * kMinute;
    Usual(600, 4 * kHour);
  }

  void Learn(const std::map<std::string, float>& times, float per_hour = 600) {
    std::map<LinkId, UsualProfile> days;
    for (const auto& [link, time] : times) {
      days[network.FindLink(link)].fill({per_hour / 4, time, kSpread});
    }
    scenario.learned = ModelOf(network, days);
  }

  // Reports the same for every five minutes.
  void Measure(Seconds span, const std::function<DetectorReport(Seconds now)>& report) {
    for (const Seconds end = engine->Now() + span; engine->Now() < end;) {
      AdvanceTo(engine->Now() + (5 * kMinute));
      ASSERT_THAT(engine->ReportDetectors(report(engine->Now())).value(), ::testing::IsEmpty());
    }
    AdvanceTo(engine->Now() + (5 * kMinute));
  }
  void Probe(Seconds span, Seconds time) {
    Measure(span, [&](Seconds now) { return DetectorReport{{}, {{bc, {}, now - 150, time, 50}}}; });
  }
  void SlowTo(Seconds time, Seconds end = kNever) {
    scenario.incidents = {
        {.id = "limit", .links = {bc}, .end = end, .speed = network.links()[bc].length / time}};
  }

  LinkState StateIn(Seconds ahead, const std::string& link = "BC") {
    const std::shared_ptr<const Guidance> guidance = engine->guidance();
    const Seconds time = engine->Now() + ahead;
    return PredictedState(network, *guidance, *guidance->PlanAt(time), network.FindLink(link),
                          time);
  }
  Assignment AnswerIn(Seconds ahead, UserClass user_class = UserClass::kPs) {
    Trip trip = TripOf();
    trip.user_class = user_class;
    trip.depart += ahead;
    return engine->Assign({{trip}}).assignments[0].value();
  }

  const LinkId bc = network.FindLink("BC");
};

TEST_F(LearnedCity, WithNoReadingsItIsTheMeasuredUsualDayAndTakesOneSimulation) {
  Learn({{"AB", 330}, {"BC", 400}}, 700);
  Start();
  int simulations = 0;
  on_iteration = [&](const LoadRequest& /*request*/) { ++simulations; };
  AdvanceTo(5 * kMinute);
  EXPECT_EQ(simulations, 1);
  EXPECT_GE(engine->guidance()->plans.back()->predicted_until, engine->Now() + (70 * kMinute));
  for (const Seconds ahead : {0.0, 64 * kMinute, 3 * kHour, 23.9 * kHour}) {
    EXPECT_NEAR(AnswerIn(ahead).travel_time, 730, 0.1) << ahead;
    EXPECT_NEAR(StateIn(ahead).travel_time, 400, 0.1) << ahead;
    EXPECT_NEAR(StateIn(ahead).flow * kHour, 700, 0.1) << ahead;
  }
}

TEST_F(LearnedCity, AMeasuredJamFadesIntoTheUsualDay) {
  Learn({{"AB", 330}, {"BC", 400}});
  Start();
  Probe(30 * kMinute, 800);
  EXPECT_GT(StateIn(0).travel_time, 650);
  for (Seconds ahead = 0; ahead < 4 * kHour; ahead += kMinute) {
    const float fall = StateIn(ahead).travel_time - StateIn(ahead + kMinute).travel_time;
    ASSERT_THAT(fall, ::testing::AllOf(::testing::Gt(0), ::testing::Lt(10))) << ahead;
  }
  EXPECT_NEAR(StateIn(12 * kHour).travel_time, 400, 0.1);
}

TEST_F(LearnedCity, CountsAndSpeedsMoveItUnlessWithheldOrImplausible) {
  Learn({{"AB", 330}, {"BC", 400}});
  Start();
  const auto measure = [&](double vehicles, bool withheld) {
    Measure(kHour, [&](Seconds now) {
      const double jitter = std::fmod(now / 300, 2);
      const MetresPerSecond speed = network.links()[bc].length / 600;
      return DetectorReport{{{bc, now - 300, now, vehicles + jitter, speed, withheld}}};
    });
  };
  measure(75, true);
  EXPECT_NEAR(StateIn(0).flow * kHour, 600, 0.1);
  measure(5000, false);
  EXPECT_NEAR(StateIn(0).flow * kHour, 600, 0.1);
  EXPECT_NEAR(StateIn(0).travel_time, 400, 0.1);
  measure(75, false);
  EXPECT_GT(StateIn(0).flow * kHour, 800);
  EXPECT_GT(StateIn(0).travel_time, 520);
}

TEST_F(LearnedCity, TheSolverChoosesOnPredictedTimes) {
  scenario.shares = {};
  scenario.shares[UserClass::kUe] = 1;
  scenario.solver.gap = 1e-4;
  Learn({{"AB", 300}, {"BC", 800}, {"BD", 200}, {"DE", 200}, {"EC", 200}});
  Start();
  const Plan& plan = *engine->guidance()->plans.back();
  ASSERT_FALSE(plan.paths.empty());
  for (const PlannedPath& path : plan.paths)
    EXPECT_EQ(NodeNames(network, path.path.links()), kRound);
  EXPECT_NEAR(AnswerIn(0, UserClass::kUe).travel_time, 900, 2);
  EXPECT_NEAR(Latest().total_time / 100, 900, 2);
  // The drivers who are guided round come off the usual flow of the one, and onto the other's.
  EXPECT_NEAR(StateIn(50 * kMinute).flow * kHour, 0, 1);
  EXPECT_NEAR(StateIn(50 * kMinute, "DE").flow * kHour, 1200, 30);
}

// The limit adds 200 s in the twin.
TEST_F(LearnedCity, AnIncidentsMeasuredDelayCountsOnce) {
  Learn({{"AB", 330}, {"BC", 400}});
  SlowTo(500);
  Start();
  EXPECT_NEAR(StateIn(10 * kMinute).travel_time, 600, 2);
  AdvanceTo(15 * kMinute);
  Probe(40 * kMinute, 600);
  for (const Seconds ahead : {0.0, kHour}) EXPECT_NEAR(StateIn(ahead).travel_time, 600, 2);
}

TEST_F(LearnedCity, AnIncidentThatIsWorseThanReportedIsFollowedUntilItsEnd) {
  Learn({{"AB", 330}, {"BC", 400}});
  SlowTo(500, 90 * kMinute);
  Start();
  AdvanceTo(15 * kMinute);
  Probe(40 * kMinute, 900);
  for (const Seconds ahead : {0.0, 15 * kMinute}) EXPECT_NEAR(StateIn(ahead).travel_time, 900, 3);
  EXPECT_NEAR(StateIn(45 * kMinute).travel_time, 400, 3);
}

// 1,200 an hour meet 900, so each waits a third of the time since the first one left.
TEST_F(LearnedCity, AQueueGrowsForAnHourWhateverTheStage) {
  Usual(1200, 4 * kHour);
  Learn({{"AB", 330}, {"BC", 400}}, 1200);
  scenario.incidents = {Cut("BC", 0.5)};
  Start();
  for (const Seconds ahead : {20 * kMinute, 55 * kMinute}) {
    EXPECT_NEAR(AnswerIn(ahead).travel_time, 730 + (ahead / 3), 20) << ahead;
    EXPECT_NEAR(StateIn(ahead).flow * kHour, 900, 20) << ahead;
  }
}

// From minute 20 on, 2,400 an hour meet 1,800, so each waits a third of the time since then.
TEST_F(LearnedCity, AnnouncedDeparturesAreAKnownChange) {
  Learn({{"AB", 330}, {"BC", 400}}, 700);
  Start();
  ASSERT_THAT(engine->ReportCounts({{{a, c, 2400, 20 * kMinute, 80 * kMinute}}}).value(),
              ::testing::IsEmpty());
  AdvanceTo(5 * kMinute);
  EXPECT_NEAR(AnswerIn(0).travel_time, 730, 2);
  EXPECT_NEAR(AnswerIn(45 * kMinute).travel_time, 730 + (10 * kMinute), 20);
  EXPECT_NEAR(StateIn(45 * kMinute).flow * kHour, 700 + (1800 - 600), 30);
}

TEST_F(LearnedCity, AClosureIsAvoidedAndEmptiesItsLink) {
  Learn({{"AB", 330}, {"BC", 310}}, 700);
  Start();
  Close("BC");
  EXPECT_EQ(Assign(), kRound);
  AdvanceTo(5 * kMinute);
  EXPECT_EQ(Assign(), kRound);
  EXPECT_EQ(StateIn(30 * kMinute).flow, 0);
}

// DE lies between two links that take 1.5 and 1.2 times as long as in the twin.
TEST_F(LearnedCity, ALinkWithNoHistoryIsCorrectedAsItsNeighboursAre) {
  Learn({{"BD", 300}, {"EC", 240}});
  Start();
  EXPECT_NEAR(StateIn(kMinute, "DE").travel_time, 200 * std::sqrt(1.5 * 1.2), 0.5);
}

TEST_F(LearnedCity, NoTimeIsBelowFreeFlow) {
  Learn({{"AB", 100}, {"BC", 100}});
  Start();
  for (const Seconds ahead : {0.0, 5 * kHour}) EXPECT_NEAR(AnswerIn(ahead).travel_time, 600, 0.1);
}

// Two equal errors with a correlation of r add up to sqrt(2 + 2r) times one of them.
TEST_F(LearnedCity, APathsRangeAssumesCorrelatedErrorsUntilItsWidthIsLearned) {
  Learn({{"AB", 400}, {"BC", 400}});
  Start();
  const LinkOutlook link = scenario.learned->Usual(scenario.calendar, bc, 0);
  const TimeRange range = AnswerIn(0).range.value();
  EXPECT_NEAR(range.high, 800 + (std::sqrt(3) * (link.high - 400)), 0.1);
  EXPECT_NEAR(range.low, 800 - (std::sqrt(3) * (400 - link.low)), 0.1);
}

TEST_F(LearnedCity, APathsRangeHasTheLearnedWidthOfItsLength) {
  Learn({{"AB", 400}, {"BC", 400}});
  scenario.learned = std::make_shared<LearnedModel>(network, scenario.learned->usual(),
                                                    LearnedWeights{.paths = {{1, 0.25}, {1, 1.5}}});
  Start();
  const LinkOutlook link = scenario.learned->Usual(scenario.calendar, bc, 0);
  const TimeRange range = AnswerIn(0).range.value();
  EXPECT_NEAR(range.high, 800 + (3 * (link.high - 400)), 0.1);
  EXPECT_NEAR(range.low, 800 - (0.5 * (400 - link.low)), 0.1);
}

TEST_F(LearnedCity, WhatIfStartsFromThePrediction) {
  Learn({{"AB", 330}, {"BC", 400}});
  SlowTo(500);
  Start();
  const Evaluation evaluation =
      Evaluator(scenario, *engine)
          .Evaluate({.responses = {{.clear = {"limit"}}}, .look_ahead = kHour}, {})
          .value();
  const auto vehicles = static_cast<double>(evaluation.vehicles);
  EXPECT_NEAR(evaluation.outcomes[0].total_time / vehicles, 930, 5);
  EXPECT_NEAR(evaluation.outcomes[1].total_time / vehicles, 730, 5);
}

// The wait at the origin, and each link's time in the lanes for the next turn. A turn's own delay
// counts where it takes longer.
Seconds SumOfLinkTimes(const Network& network, const Prediction& prediction,
                       std::span<const LinkId> links, Seconds depart) {
  Seconds time = depart + prediction.Delay(network.OriginQueue(links.front()), depart);
  for (size_t i = 0; i < links.size(); ++i) {
    const Seconds at_end = time + network.links()[links[i]].free_flow_time;
    if (i + 1 == links.size())
      return at_end + prediction.Delay(network.MainGroup(links[i]), time) - depart;
    const Turn& turn = network.turns()[network.FindTurn(links[i], links[i + 1])];
    time = at_end + std::max<Seconds>(turn.delay, prediction.Delay(turn.queue, time));
  }
  return 0;
}

void ExpectSoundLinkTimes(const Network& network, const Guidance& guidance) {
  const Plan& plan = *guidance.plans.back();
  const SupplyOverlay none;
  const Prediction prediction = PredictionOf(network, plan, guidance.usual_day.get(), none);
  for (const LinkId link : network.links().ids()) {
    if (!network.links()[link].open) continue;
    const auto time_at = [&](Seconds time) {
      return network.links()[link].free_flow_time + prediction.Delay(network.MainGroup(link), time);
    };
    for (uint32_t i = 0; i < plan.link_states.size(); ++i) {
      ASSERT_NEAR(plan.link_states[i][link].travel_time, time_at(plan.IntervalStart(i) + 30), 0.01);
      ASSERT_GE(plan.link_states[i][link].flow, 0);
    }
    for (Seconds time = plan.start; time < plan.start + (2 * kHour); time += 20) {
      ASSERT_GE(time_at(time), network.links()[link].free_flow_time);
      ASSERT_GE(20 + time_at(time + 20), time_at(time) - 0.01) << time;
    }
  }
}

TEST(OnePrediction, AnAnswersTimeIsTheSumOfItsLinksTimes) {
  spdlog::set_level(spdlog::level::off);
  int answered = 0;
  int ranged = 0;
  for (uint64_t seed = 1; seed <= 12; ++seed) {
    SCOPED_TRACE(seed);
    Scenario scenario{.seed = seed, .network = std::make_shared<Network>(RandomNetwork(seed / 2))};
    const Network& network = *scenario.network;
    auto below = [&, draws = 0](size_t count) mutable { return HashKeys(seed, ++draws) % count; };
    const size_t zones = network.zones().size();
    for (size_t i = 0; i < zones; ++i) {
      scenario.demand.push_back({ZoneId(i), ZoneId(below(zones)), 2000.0 / zones, 0, kHour});
    }
    if (seed % 3 > 0) scenario.incidents = RandomIncidents(network, seed);
    if (seed % 2 == 0) scenario.learned = RandomModel(network, seed);
    scenario.solver.max_iterations = 2;
    const SerialExecutor executor;
    const Router router(network, executor);
    Simulator simulator(router, executor, {});
    const auto forecaster = MakeForecaster(scenario).value();
    ManualClock clock;
    Engine engine({scenario, router, executor, simulator, *forecaster, clock});
    ASSERT_EQ(engine.Start(), absl::OkStatus());
    ASSERT_TRUE(engine.AdvanceClock(10 * kMinute).ok());

    const std::shared_ptr<const Guidance> guidance = engine.guidance();
    ExpectSoundLinkTimes(network, *guidance);
    for (int i = 0; i < 100; ++i) {
      const Trip trip{.ends = {.origin = ZoneId(below(zones)), .destination = ZoneId(below(zones))},
                      .user_class = kUserClasses[below(4)],
                      .depart = engine.Now() + static_cast<double>(below(i % 2 == 0 ? 900 : 9000))};
      const absl::StatusOr<Assignment> answer = engine.Assign({{trip}}).assignments[0];
      if (!answer.ok() || answer->links.empty()) continue;
      ++answered;
      const Prediction prediction = guidance->PredictionAt(network, trip.depart);
      ASSERT_NEAR(answer->travel_time,
                  SumOfLinkTimes(network, prediction, answer->links, trip.depart), 0.01);
      ASSERT_EQ(answer->range.has_value(), scenario.learned != nullptr);
      if (!answer->range) continue;
      EXPECT_LE(answer->range->low, answer->travel_time);
      EXPECT_GE(answer->range->high, answer->travel_time);
      ranged += answer->range->high > answer->range->low ? 1 : 0;
    }
  }
  EXPECT_GT(answered, 600);
  EXPECT_GT(ranged, 300);
}

}  // namespace
}  // namespace rollway::testing
