#include <gmock/gmock.h>

#include <stdexcept>
#include <thread>

#include "server/engine/schedule.h"
#include "test_city.h"

namespace rollway::testing {
namespace {

using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;

using Scheduling = TestCity;

TEST_F(Scheduling, ASolveStartsOneLeadBeforeItsBoundaryAndServesFromThere) {
  scenario.horizon.lead = 90;
  Start();
  AdvanceTo(209);
  EXPECT_EQ(engine->Stages().size(), 1);
  AdvanceTo(299);
  EXPECT_EQ(Latest().solve_started, 210);
  EXPECT_EQ(Latest().boundary, 300);
  EXPECT_EQ(engine->Status().stage->number, 1);
  AdvanceTo(300);
  EXPECT_EQ(engine->Status().stage->number, 2);
  EXPECT_THAT(Alarms(), ElementsAre("not_useful_yet"));  // The city has no demand.
}

TEST_F(Scheduling, ABurstOfIncidentsMakesOneSolveWhichReplacesTheWaitingPlan) {
  Usual(600);
  scenario.horizon.stage = scenario.horizon.roll;
  Start();
  AdvanceTo(270);
  for (const char* link : {"BC", "DB", "ED"}) Close(link);
  EXPECT_EQ(engine->Stages().size(), 2);
  AdvanceTo(270);
  ASSERT_EQ(engine->Stages().size(), 3);
  EXPECT_EQ(Latest().cause, SolveCause::kIncident);
  ASSERT_EQ(engine->guidance()->plans.size(), 1);
  EXPECT_EQ(engine->guidance()->plans[0]->start, 270);
  EXPECT_EQ(engine->guidance()->plans[0]->end, 600);
  AdvanceTo(600);
  EXPECT_EQ(Latest().boundary, 600);
}

TEST_F(Scheduling, SendingAnIncidentAgainChangesNothing) {
  Start();
  const uint64_t revision = engine->ReportIncident(Cut("BC", 0.5), false).value();
  AdvanceTo(100);
  EXPECT_EQ(engine->ReportIncident(Cut("BC", 0.5), false).value(), revision + 1);
  EXPECT_EQ(engine->ReportIncident(Cut("BC", 0.2), false).value(), revision + 2);
  EXPECT_EQ(engine->Incidents().incidents.at(0).start, 0);
  EXPECT_EQ(engine->ClearIncident("BC").value(), revision + 3);
  EXPECT_EQ(engine->ClearIncident("BC").value(), revision + 3);
  EXPECT_THAT(engine->Incidents().incidents, IsEmpty());
  EXPECT_TRUE(absl::IsNotFound(engine->ClearIncident("other").status()));
  EXPECT_THAT(engine->ReportIncident(Cut("BC", 1.5)).status().ToString(),
              HasSubstr("remaining_capacity"));
  EXPECT_THAT(engine->ReportIncident(Cut("BC", 0, 50, 40)).status().ToString(), HasSubstr("end"));
}

TEST_F(Scheduling, TheBestIterateIsPublishedBeforeTheBoundary) {
  Usual(3000);
  scenario.horizon.lead = kMinute;
  scenario.solver.gap = 0;
  Start(&stepped);
  on_iteration = [&](const LoadRequest& /*request*/) { stepped.now = stepped.now + 7; };
  stepped.now = 240;
  engine->RunDueSolves();
  EXPECT_EQ(Latest().boundary, 300);
  EXPECT_GE(Latest().iterations, 6);
  EXPECT_LE(Latest().published, 300);
  EXPECT_FALSE(Latest().late);
}

TEST_F(Scheduling, ALateSolveLeavesTheOldPlanInForceWithAnAlarm) {
  Usual(600);
  scenario.horizon.lead = 20;
  Start(&stepped);
  on_iteration = [&](const LoadRequest& /*request*/) {
    stepped.now = 305;
    EXPECT_THAT(Alarms(), ::testing::Contains("solve_late"));
    EXPECT_EQ(engine->Status().stage->number, 1);
    EXPECT_EQ(engine->Assign({{TripOf()}}).assignments[0]->basis, Basis::kPlanned);
  };
  stepped.now = 280;
  engine->RunDueSolves();
  EXPECT_TRUE(Latest().late);
  EXPECT_THAT(Alarms(), ::testing::Contains("solve_late"));
  on_iteration = {};
  stepped.now = 580;
  engine->RunDueSolves();
  EXPECT_THAT(Alarms(), IsEmpty());
}

TEST_F(Scheduling, AFailedSolveLeavesTheOldPlanInForceWithAnAlarm) {
  Usual(600);
  Start();
  on_iteration = [](const LoadRequest& /*request*/) { throw std::bad_alloc(); };
  AdvanceTo(400);
  EXPECT_THAT(Alarms(), ElementsAre("solve_failed"));
  EXPECT_EQ(engine->Status().stage->number, 1);
  EXPECT_EQ(Assign(), kDirect);
  on_iteration = {};
  AdvanceTo(600);
  EXPECT_THAT(Alarms(), IsEmpty());
  EXPECT_EQ(Latest().carried_over, 100);
}

TEST_F(Scheduling, IncidentsCutASolveShortOnceAndNeverStarveIt) {
  Usual(600);
  scenario.horizon.lead = kMinute;
  Start(&stepped);
  int reports = 0;
  on_iteration = [&](const LoadRequest& /*request*/) {
    if (++reports > 6) return;
    stepped.now = stepped.now + 1;
    ASSERT_TRUE(engine->ReportIncident(Cut("BC", 1.0 / (reports + 1))).ok());
  };
  stepped.now = 240;
  engine->RunDueSolves();
  const std::vector<Stage> stages = engine->Stages();
  ASSERT_GE(stages.size(), 4);
  EXPECT_EQ(stages[1].cause, SolveCause::kIncident);
  EXPECT_EQ(stages[2].cause, SolveCause::kBoundary);
  EXPECT_EQ(stages[2].start, 300);
  EXPECT_EQ(stages.back().cause, SolveCause::kIncident);
}

TEST_F(Scheduling, AClockJumpIsCaughtUpInOneSolve) {
  Usual(600, kDay);
  Start(&stepped);
  for (const Seconds time : {(5 * kHour) + 100, kHour + 100}) {
    const size_t before = engine->Stages().size();
    stepped.now = time;
    engine->RunDueSolves();
    EXPECT_EQ(engine->Stages().size(), before + 1);
    EXPECT_EQ(engine->Status().stage->start, time);
    EXPECT_EQ(Latest().boundary, time - 100);
    EXPECT_NEAR(Latest().carried_over, 100, 1) << "ten a minute, for ten minutes each";
    EXPECT_THAT(Alarms(), ::testing::Contains("clock_jump"));
  }
}

TEST_F(Scheduling, NoStageStartsFromTheHorizonsEndButClosuresStillCount) {
  Usual(600);
  scenario.horizon.end = 10 * kMinute;
  Start();
  AdvanceTo(2 * kHour);
  Close("BC");
  AdvanceTo(3 * kHour);
  EXPECT_EQ(engine->Stages().size(), 2);
  EXPECT_EQ(engine->Status().next_solve, kNever);
  EXPECT_EQ(Assign(), kRound);
  EXPECT_THAT(Alarms(), IsEmpty());
}

TEST_F(Scheduling, ThePeakKeepsItsLocalTimeWhenTheClocksChange) {
  ASSERT_TRUE(absl::LoadTimeZone("America/Chicago", &scenario.calendar.zone));
  scenario.calendar.start = absl::FromCivil(absl::CivilHour(2026, 3, 7, 7), scenario.calendar.zone);
  scenario.horizon.roll = scenario.horizon.stage = 30 * kMinute;
  Usual(120);
  Start();
  AdvanceTo(25 * kHour);
  std::vector<Seconds> busy;
  for (const Stage& stage : engine->Stages()) {
    EXPECT_EQ(stage.start, (stage.number - 1) * 30 * kMinute);
    if (stage.forecast_vehicles > 0) busy.push_back(stage.start / kHour);
  }
  EXPECT_THAT(busy, ElementsAre(0, 0.5, 23, 23.5));
}

TEST_F(Scheduling, RunSolvesForAnIncidentAndStopEndsIt) {
  Usual(600);
  Start(&stepped);
  std::jthread runner([&] { engine->Run(); });
  const uint64_t revision = engine->ReportIncident(Cut("BC", 0)).value();
  EXPECT_EQ(engine->AwaitGuidance(revision, absl::Minutes(1))->revision, revision + 1);
  EXPECT_EQ(Latest().cause, SolveCause::kIncident);
  EXPECT_TRUE(absl::IsFailedPrecondition(engine->AdvanceClock(1).status()));
  engine->Stop();
}

TEST_F(Scheduling, StopAbandonsASolve) {
  Usual(3000);
  Start();
  on_iteration = [&](const LoadRequest& /*request*/) { engine->Stop(); };
  EXPECT_TRUE(absl::IsCancelled(engine->AdvanceClock(kHour).status()));
  EXPECT_EQ(engine->Stages().size(), 1);
}

// Trips take ten minutes, and a probe is heard of every minute.
class Refreshing : public TestCity {
 protected:
  Refreshing() {
    Usual(600);
    scenario.horizon.refreshes = true;
  }

  // The starts of the plans for the third roll period.
  std::vector<Seconds> Live(bool guided, bool measured) {
    Start();
    if (jammed) {
      EXPECT_TRUE(engine->ReportIncident(Cut("BC", 0.02), false).ok());
      Close("BD");
    }
    for (int minute = 1; minute < 15; ++minute) {
      AdvanceTo(minute * kMinute);
      if (guided) Assign(std::to_string(minute));
      const DetectorReport report{{}, {{network.FindLink("AB"), {}, engine->Now(), 300, 5}}};
      if (measured) {
        EXPECT_THAT(engine->ReportDetectors(report).value(), IsEmpty());
      }
    }
    std::vector<Seconds> starts;
    for (const Stage& stage : engine->Stages()) {
      if (stage.number != 3) continue;
      starts.push_back(stage.start);
      EXPECT_EQ(stage.cause, stage.start == 600 ? SolveCause::kBoundary : SolveCause::kRefresh);
    }
    EXPECT_THAT(Alarms(), Not(Contains("solve_late")));
    return starts;
  }

  bool jammed = false;
};

TEST_F(Refreshing, GuidedVehiclesOnMeasuredRoadsGetAPlanAMinute) {
  EXPECT_THAT(Live(true, true), ElementsAre(600, 660, 720, 780, 840));
  EXPECT_EQ(Latest().solve_started, 835);
}

TEST_F(Refreshing, NoLessOftenInAJam) {
  jammed = true;
  EXPECT_THAT(Live(true, true), ElementsAre(600, 660, 720, 780, 840));
  EXPECT_GT(Latest().total_time / (Latest().carried_over + Latest().forecast_vehicles), 1200);
}

TEST_F(Refreshing, NotWithoutMeasurements) { EXPECT_THAT(Live(true, false), ElementsAre(600)); }

TEST_F(Refreshing, NotWithoutGuidance) { EXPECT_THAT(Live(false, true), ElementsAre(600)); }

TEST_F(Refreshing, NotWhereTheRollIsSet) {
  scenario.horizon.refreshes = false;
  EXPECT_THAT(Live(true, true), ElementsAre(600));
}

// The starts of the plans from 5 to 10 minutes, on a real clock.
std::vector<Seconds> PlanStarts(HorizonSettings settings, Seconds solve, Seconds refresh_after) {
  settings.refreshes = true;
  Schedule schedule(settings, 1);
  schedule.Restart(0);
  std::vector<Seconds> starts;
  for (Seconds now = 0; now < 600; now = std::max(now + solve, schedule.next_solve())) {
    const Job job = schedule.Take(now).value();
    if (job.start >= 300 && job.start < 600) starts.push_back(job.start);
    schedule.Finish(job, solve, /*hurried=*/false, refresh_after);
  }
  return starts;
}

TEST(Refreshes, ComeLessOftenWithLongTripsSlowSolvesOrALongLead) {
  EXPECT_THAT(PlanStarts({}, 1, 20), ElementsAre(300, 360, 420, 480, 540));
  EXPECT_THAT(PlanStarts({}, 1, 90), ElementsAre(300, 400, 500));
  EXPECT_THAT(PlanStarts({}, 12, 20), ElementsAre(300, 450));
  EXPECT_THAT(PlanStarts({}, 20, 20), ElementsAre(300));
  EXPECT_THAT(PlanStarts({.lead = 120}, 1, 20), ElementsAre(300, 450));
  EXPECT_THAT(PlanStarts({.interval = 300}, 1, 20), ElementsAre(300));
}

TEST(Refreshes, GoOnAfterATakeOverAndOnlyAMissedBoundaryIsOverdue) {
  Schedule schedule({.refreshes = true}, 1);
  const Stage last{
      .start = 360, .cause = SolveCause::kRefresh, .solve_seconds = 1, .refresh_after = 30};
  schedule.TakeOver({{last}}, 370);
  EXPECT_EQ(schedule.next_solve() + schedule.lead(), 420);
  EXPECT_EQ(schedule.Overdue(599), std::nullopt);
  EXPECT_EQ(schedule.Overdue(601), 600);
  EXPECT_EQ(schedule.Take(601).value().cause, SolveCause::kBoundary);
}

TEST(AutoLead, CoversRecentSolvesWithAMarginButNeverExceedsTheRollPeriod) {
  Schedule schedule({}, 1);
  const auto solve = [&](Seconds took) { schedule.Finish({.cause = SolveCause::kIncident}, took); };
  for (int i = 0; i < 20; ++i) solve(10);
  EXPECT_GT(schedule.lead(), 10);
  EXPECT_LT(schedule.lead(), 20);
  solve(1000);
  EXPECT_EQ(schedule.lead(), 5 * kMinute);
  solve(10);
  EXPECT_LT(schedule.lead(), 20) << "one freak solve is forgotten";
  const Seconds lead = schedule.lead();
  schedule.Finish({.cause = SolveCause::kIncident}, 6, /*hurried=*/true);
  EXPECT_GT(schedule.lead(), lead) << "a solve that its deadline ended needs longer";
}

TEST(AutoLead, InAClusterCoversALeaseAndTwoOfTheLastLeadersSolves) {
  Schedule schedule({}, 1, /*lease=*/30);
  schedule.TakeOver({{Stage{.start = 300, .solve_seconds = 20}}}, 400);
  EXPECT_GT(schedule.lead(), 30 + (2 * 20));
  EXPECT_EQ(schedule.next_solve() + schedule.lead(), 600);
}

}  // namespace
}  // namespace rollway::testing
