// How evaluations share the machine with the engine, and the demand that they look ahead to.
#include <gtest/gtest.h>

#include "server/what_if/evaluator.h"
#include "server/what_if/later_demand.h"
#include "test_city.h"

namespace rollway::testing {
namespace {

class WhatIf : public TestCity {
 protected:
  double VehiclesAfterThePlan(Seconds span) {
    const Plan& plan = *engine->guidance()->plans.back();
    double vehicles = 0;
    for (const DemandRow& row : DemandAfter(scenario, plan, {}, plan.end + span).rows) {
      vehicles += row.vehicles;
    }
    return vehicles;
  }

  const EvaluationRequest question{.responses = {{.guidance_off = true}}};
};

TEST_F(WhatIf, StandsStillWhileTheEngineSolvesAndCanBeCancelled) {
  Usual(60);
  Start();
  Evaluator evaluator(scenario, *engine);
  // Each look at the caller comes 5 ms after the last, and the work takes less than one such wait.
  int looks = 0;
  absl::Status during;
  on_iteration = [&](const LoadRequest& /*request*/) {
    if (looks == 0) during = evaluator.Evaluate(question, [&] { return ++looks > 40; }).status();
  };
  AdvanceTo(5 * kMinute);
  EXPECT_TRUE(absl::IsCancelled(during)) << during;
  EXPECT_EQ(evaluator.Evaluate(question, {}).value().outcomes.size(), 2);
}

TEST_F(WhatIf, EndsWhenTheEngineStops) {
  Usual(60);
  Start();
  engine->Stop();
  EXPECT_TRUE(absl::IsCancelled(Evaluator(scenario, *engine).Evaluate(question, {}).status()));
}

TEST_F(WhatIf, BeyondTheStageTheUsualDayGoesOnAtTheForecastsLevel) {
  Usual(1200);
  Start();
  EXPECT_NEAR(VehiclesAfterThePlan(kHour), 600, 1);
  Usual(600);
  EXPECT_NEAR(VehiclesAfterThePlan(kHour), 600, 1);
  scenario.demand.clear();
  EXPECT_NEAR(VehiclesAfterThePlan(kHour), 1200, 1);
}

}  // namespace
}  // namespace rollway::testing
