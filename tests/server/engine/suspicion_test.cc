// Suspected incidents, against a usual day that was learned.
#include <gmock/gmock.h>

#include <cmath>
#include <map>

#include "core/guidance/predicted_traffic.h"
#include "test_city.h"
#include "tests/support/usual_model.h"

namespace rollway::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;

// 1,500 PS drivers an hour go from A to C, and the twin has them take 300 s on BC.
class Suspicion : public TestCity {
 protected:
  static constexpr double kFlow = 1500;

  Suspicion() {
    scenario.shares = {};
    scenario.shares[UserClass::kPs] = 1;
    Usual(kFlow, 6 * kHour);
    day.fill({kFlow / 4, 300, 0.05F});
  }

  void Begin() {
    scenario.learned = ModelOf(network, {{bc, day}});
    Start();
  }

  // Reports every five minutes until `end`. Returns the most incidents that were suspected at once.
  size_t Live(Seconds end, double per_hour, Seconds time) {
    size_t most = 0;
    for (; heard < end; heard += 5 * kMinute) {
      const Seconds to = heard + (5 * kMinute);
      AdvanceTo(to);
      const double vehicles = std::round(per_hour / 12) + std::fmod(to / 300, 2);
      const DetectorReport report{{{bc, heard, to, vehicles}}, {{bc, {}, to - 150, time, 50}}};
      EXPECT_THAT(engine->ReportDetectors(report).value(), IsEmpty());
      AdvanceTo(to + (4.9 * kMinute));
      most = std::max(most, Report().suspects.size());
    }
    return most;
  }
  double FlowIn(Seconds ahead) {
    const std::shared_ptr<const Guidance> guidance = engine->guidance();
    const Seconds time = engine->Now() + ahead;
    return PredictedState(network, *guidance, *guidance->PlanAt(time), bc, time).flow * kHour;
  }
  const TrackingReport& Report() { return *engine->Status().tracking_report; }

  const LinkId bc = network.FindLink("BC");
  UsualProfile day;
  Seconds heard = 0;
};

TEST_F(Suspicion, FindsAQueueThatLetsLittleThroughInItsFirstReading) {
  Begin();
  EXPECT_EQ(Live(kHour, kFlow, 300), 0);
  EXPECT_EQ(Live(65 * kMinute, kFlow / 2, 500), 1);
  EXPECT_THAT(Alarms(), ::testing::Contains("incident_suspected"));
  EXPECT_NEAR(Report().suspects[0].flow * kHour, kFlow / 2, 20);
  EXPECT_NEAR(Report().suspects[0].usual_flow * kHour, kFlow, 20);
}

// The same readings, which come 20 minutes earlier than the jam usually does.
TEST_F(Suspicion, ADailyJamIsNone) {
  std::fill(day.begin() + 5, day.begin() + 9, UsualQuarter{kFlow / 8, 900, 0.2F});
  Begin();
  EXPECT_EQ(Live(55 * kMinute, kFlow, 300) + Live(2 * kHour, kFlow / 2, 900), 0);
}

TEST_F(Suspicion, ACrashInADailyJamIsOne) {
  std::fill(day.begin(), day.begin() + 12, UsualQuarter{kFlow / 4, 900, 0.2F});
  Begin();
  EXPECT_EQ(Live(kHour, kFlow, 900), 0);
  EXPECT_EQ(Live(70 * kMinute, kFlow / 3, 1500), 1);
}

TEST_F(Suspicion, NeitherAJamThatFlowsNorADropWithNoJamIsOne) {
  Begin();
  EXPECT_EQ(Live(kHour, kFlow, 300) + Live(90 * kMinute, 0.9 * kFlow, 900), 0);
  EXPECT_EQ(Live(2 * kHour, kFlow, 300) + Live(150 * kMinute, kFlow / 2, 300), 0);
}

TEST_F(Suspicion, PlansCutALinkWithNoLearnedTimesAtOnceAndExpectThatToEnd) {
  day.fill({.vehicles = kFlow / 4});
  Begin();
  Live(kHour, kFlow, 300);
  EXPECT_EQ(Live(65 * kMinute, kFlow / 2, 900), 1);
  EXPECT_LT(FlowIn(5 * kMinute), 0.6 * kFlow);
  EXPECT_GT(FlowIn(40 * kMinute), 0.9 * kFlow);
}

// The last half hour had 11/12 of the usual count.
TEST_F(Suspicion, ALinkWithLearnedTimesIsLeftToTheModel) {
  Begin();
  Live(kHour, kFlow, 300);
  EXPECT_EQ(Live(65 * kMinute, kFlow / 2, 900), 1);
  EXPECT_NEAR(FlowIn(5 * kMinute), 0.93 * kFlow, 0.03 * kFlow);
}

TEST_F(Suspicion, TheRecordTellsThoseThatAReportConfirmedFromTheOthers) {
  Begin();
  Live(kHour, kFlow, 300);
  Live(70 * kMinute, kFlow / 2, 600);
  Live(150 * kMinute, kFlow, 300);
  Live(160 * kMinute, kFlow / 2, 600);
  const Seconds lead = engine->Now() - Report().suspects.at(0).raised;
  ASSERT_TRUE(engine->ReportIncident(Cut("BC", 0.4, engine->Now()), false).ok());
  EXPECT_EQ(Live(210 * kMinute, kFlow / 2, 900), 0);
  const SuspicionRecord record = Report().suspicions;
  EXPECT_THAT((std::array{record.raised, record.confirmed, record.unconfirmed}),
              ElementsAre(2, 1, 1));
  EXPECT_NEAR(record.total_lead, lead, kMinute);
}

}  // namespace
}  // namespace rollway::testing
