// Measurements under a reported incident, with a learned model and without one.
#include <gmock/gmock.h>

#include <functional>

#include "core/guidance/predicted_traffic.h"
#include "server/what_if/evaluator.h"
#include "test_city.h"
#include "tests/support/usual_model.h"

namespace rollway::testing {
namespace {

// 600 PS drivers an hour go from A to C. BC usually takes 300 s, and carries 1,800 an hour.
class UnderAnIncident : public TestCity, public ::testing::WithParamInterface<bool> {
 protected:
  static constexpr Seconds kUsual = 300;
  static constexpr Seconds kBegins = 20 * kMinute;

  UnderAnIncident() {
    scenario.shares = {};
    scenario.shares[UserClass::kPs] = 1;
    Usual(600, 4 * kHour);
    if (!GetParam()) return;
    UsualProfile day;
    day.fill({150, kUsual, 0.05F});
    scenario.learned = ModelOf(network, {{ab, day}, {bc, day}});
  }

  SupplyChange Limit(Seconds time, Seconds end = kNever) const {
    return {.id = "BC",
            .links = {bc},
            .start = kBegins,
            .end = end,
            .speed = network.links()[bc].length / time};
  }
  void Report(const SupplyChange& incident) {
    if (!engine) Start();
    if (engine->Now() < kBegins) AdvanceTo(kBegins);
    ASSERT_TRUE(engine->ReportIncident(incident, false).ok());
  }
  // Sends what `report` gives for each minute, just before that minute's end.
  void Measure(Seconds span, const std::function<DetectorReport(Seconds end)>& report) {
    for (const Seconds last = engine->Now() + span; engine->Now() < last;) {
      const Seconds end = engine->Now() + kMinute;
      AdvanceTo(end - 1);
      ASSERT_THAT(engine->ReportDetectors(report(end)).value(), ::testing::IsEmpty());
      AdvanceTo(end);
    }
  }
  void Probe(Seconds span, Seconds time) {
    Measure(span, [&](Seconds end) { return DetectorReport{{}, {{bc, {}, end - 30, time, 10}}}; });
  }
  Seconds TimeIn(Seconds ahead, LinkId link) {
    const std::shared_ptr<const Guidance> guidance = engine->guidance();
    const Seconds time = engine->Now() + ahead;
    return PredictedState(network, *guidance, *guidance->PlanAt(time), link, time).travel_time;
  }
  Seconds TimeIn(Seconds ahead) { return TimeIn(ahead, bc); }

  void ExpectFollowedAndForgotten(const SupplyChange& incident, Seconds time) {
    Report(incident);
    Probe(40 * kMinute, time);
    for (const Seconds ahead : {0.0, 15 * kMinute}) {
      EXPECT_NEAR(TimeIn(ahead), time, 0.05 * time) << ahead;
    }
    EXPECT_NEAR(engine->Assign({{TripOf()}}).assignments[0]->travel_time,
                std::min(kUsual + time, 900.0), 0.05 * time);
    ASSERT_TRUE(engine->ClearIncident("BC").ok());
    AdvanceTo(engine->Now() + (20 * kMinute));
    EXPECT_NEAR(TimeIn(0), kUsual, 5);
  }

  const LinkId ab = network.FindLink("AB");
  const LinkId bc = network.FindLink("BC");
};

TEST_P(UnderAnIncident, ASlightLimitDoesNotHideAJam) {
  ExpectFollowedAndForgotten(Limit(325), 560);
}

TEST_P(UnderAnIncident, ALimitMayBeMilderThanReported) {
  ExpectFollowedAndForgotten(Limit(550), 350);
}

TEST_P(UnderAnIncident, ALaneClosureMayBeWorseThanReported) {
  ExpectFollowedAndForgotten(Cut("BC", 0.8, kBegins), 560);
}

// As reported, the wait would grow by 20 s a minute.
TEST_P(UnderAnIncident, ALaneClosureMayBeMilderThanReported) {
  ExpectFollowedAndForgotten(Cut("BC", 0.25, kBegins), kUsual);
}

// It lets 7.5 a minute through, so each waits a quarter of the time from its start to their exit.
TEST_P(UnderAnIncident, ALaneClosuresQueueGrowsAsItWasMeasuredTo) {
  Report(Cut("BC", 0.9, kBegins));
  Measure(30 * kMinute, [&](Seconds end) {
    return DetectorReport{{{bc, end - kMinute, end, 6.5 + std::fmod(end / kMinute, 3)}},
                          {{bc, {}, end - 30, kUsual + ((end - 30 - kBegins) / 4), 7}}};
  });
  for (const Seconds ahead : {0.0, 5 * kMinute}) {
    const Seconds time = kUsual + ((engine->Now() + ahead + kUsual - kBegins) / 3);
    EXPECT_NEAR(TimeIn(ahead), time, 0.15 * time) << ahead;
  }
}

TEST_P(UnderAnIncident, WhatIsMeasuredIsPredictedToEndWithIt) {
  Report(Limit(325, 70 * kMinute));
  Probe(40 * kMinute, 560);
  EXPECT_NEAR(TimeIn(0), 560, 20);
  EXPECT_NEAR(TimeIn(25 * kMinute), kUsual, 5);
}

TEST_P(UnderAnIncident, ANewReportOfItsEffectStartsAfresh) {
  Report(Limit(550));
  Probe(40 * kMinute, 350);
  Report(Limit(500));
  EXPECT_NEAR(TimeIn(10 * kMinute), 500, GetParam() ? 160 : 5);
}

TEST_P(UnderAnIncident, WhatIfClearsWhatWasMeasured) {
  Report(Limit(325));
  Probe(40 * kMinute, 560);
  const Evaluation evaluation =
      Evaluator(scenario, *engine)
          .Evaluate({.responses = {{.clear = {"BC"}}}, .look_ahead = kHour}, {})
          .value();
  // The hour's 600 save 260 s each, and those who are on the road some of that.
  const Seconds saved = evaluation.outcomes[0].total_time - evaluation.outcomes[1].total_time;
  EXPECT_GT(saved, 0.9 * 600 * 260);
  EXPECT_LT(saved, static_cast<double>(evaluation.vehicles) * 260 * 1.1);
}

INSTANTIATE_TEST_SUITE_P(Model, UnderAnIncident, ::testing::Bool());

}  // namespace
}  // namespace rollway::testing
