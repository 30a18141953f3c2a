// Signal plans as GMNS and SUMO state them, and as `convert` writes them.
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/formats/convert.h"
#include "core/formats/scenario_days.h"
#include "study.h"

namespace rollway::testing {
namespace {

// All that the simulator takes from the plan in force, at times throughout a week.
std::string WeekOfPlans(const Scenario& scenario) {
  const Network& network = *scenario.network;
  std::string text;
  for (const Movement& movement : network.spec().movements) {
    if (!movement.signal) continue;
    const auto [controller, index] = movement.signal_group;
    absl::StrAppend(&text, "\n", network.links()[movement.from].id, " on red ", movement.on_red);
    for (Seconds time = 0.25; time < 7 * kDay; time += 1789) {
      const SignalPlan& plan = network.signal_system().PlanAt(controller, time);
      absl::StrAppendFormat(&text, "\n%s %d %.3f", plan.id, plan.actuated(), plan.waits[index]);
      if (plan.signals[index].greens.empty()) continue;
      const Signal::Green green = plan.signals[index].GreenFrom(time);
      absl::StrAppendFormat(&text, " %.3f %d", std::max(time, green.start), green.permitted);
      if (!plan.actuated()) continue;
      for (const SignalPhase& phase : plan.phases) {
        absl::StrAppendFormat(&text, " [%s %g %g %g %g %d %d]", phase.number, phase.min_green,
                              phase.max_green, phase.clearance, phase.max_headway, phase.recall,
                              phase.coordinated);
      }
    }
  }
  return text;
}

void ExpectConvertKeepsThePlans(const Study& study) {
  const Scenario scenario = study.Load();
  ASSERT_EQ(ConvertScenario(scenario, study.path() / "s.toml", {}, study.path() / "out").status(),
            absl::OkStatus());
  const absl::StatusOr<Scenario> back = ReadScenario(study.path() / "out/scenario.toml");
  ASSERT_EQ(back.status(), absl::OkStatus());
  const std::string expected = WeekOfPlans(scenario);
  const std::string found = WeekOfPlans(*back);
  const size_t same = std::ranges::mismatch(expected, found).in1 - expected.begin();
  const size_t line = expected.rfind('\n', same);
  EXPECT_EQ(found.substr(line, 300), expected.substr(line, 300));
}

const SignalPlan& FirstPlanOf(const Scenario& scenario) {
  return scenario.network->signal_system().PlanAt(ControllerId(0), 0);
}

// A --> B --> C, with a side street from D. It starts on a Friday, two days before the clocks go
// forward.
class GmnsSignals : public ::testing::Test {
 protected:
  GmnsSignals() {
    study_.Keys(
        "start = 2026-03-06T07:00:00\ntimezone = 'America/Chicago'\n[forecast]\nholidays = "
        "[2026-03-10]");
    study_.Write("net/node.csv", "node_id,zone_id\nA,1\nB,\nC,2\nD,3\n");
    study_.Links("AB,A,B,1,60,2,1800\nBC,B,C,1,60,1,1800\nDB,D,B,1,60,1,1800\n");
    study_.Write("net/movement.csv",
                 "mvmt_id,node_id,ib_link_id,ob_link_id\n1,B,AB,BC\n2,B,DB,BC\n");
  }

  // Each plan is "ID,CYCLE,TIME_DAY", with "MIN,MAX,EXTENSION" of the main and the side street.
  void Plans(const std::vector<std::array<std::string, 3>>& plans) const {
    std::string rows = "controller_id,timing_plan_id,cycle_length,time_day\n";
    std::string phases =
        "timing_phase_id,timing_plan_id,signal_phase_num,barrier,clearance,min_green,max_green,"
        "extension\n";
    std::string served = "timing_phase_id,mvmt_id,protection\n";
    for (const auto& [plan, main, side] : plans) {
      const std::string id = plan.substr(0, plan.find(','));
      absl::StrAppend(&rows, "x,", plan, "\n");
      absl::StrAppend(&phases, id, "2,", id, ",2,1,5,", main, "\n", id, "4,", id, ",4,2,5,", side,
                      "\n");
      absl::StrAppend(&served, id, "2,1,protected\n", id, "4,2,permitted\n", id, "2,2,RTOR\n");
    }
    study_.Write("net/signal_timing_plan.csv", rows);
    study_.Write("net/signal_timing_phase.csv", phases);
    study_.Write("net/signal_phase_mvmt.csv", served);
  }

  const Study study_;
};

TEST_F(GmnsSignals, EachRunsInItsOwnHoursAndDays) {
  Plans({{"other,40,", "20,,", "10,,"},
         {"am,90,01111100_0600_0900", "70,,", "10,,"},
         {"pm,60,01111100_1500_1800", "10,,", "40,,"},
         {"holiday,50,00000001_0000_2400", "30,,", "10,,"}});
  Scenario scenario = study_.Load();
  EXPECT_THAT(scenario.warnings, IsEmpty());
  EXPECT_EQ(GreensOf(scenario, "AB", "BC", (2 * kHour) - 1), "2-72/90");
  EXPECT_EQ(GreensOf(scenario, "AB", "BC", 2 * kHour), "2-22/40");
  EXPECT_EQ(GreensOf(scenario, "AB", "BC", 9 * kHour), "2-12/60");
  EXPECT_EQ(GreensOf(scenario, "AB", "BC", kDay), "2-22/40");
  // Monday's 06:00 is 70 hours on, and Tuesday is the holiday.
  EXPECT_EQ(GreensOf(scenario, "AB", "BC", (70 * kHour) - 1), "2-22/40");
  EXPECT_EQ(GreensOf(scenario, "AB", "BC", 70 * kHour), "2-72/90");
  EXPECT_EQ(GreensOf(scenario, "AB", "BC", 95 * kHour), "2-32/50");
  ExpectConvertKeepsThePlans(study_);
  SetStart(scenario, scenario.calendar.ToTime(9 * kHour));
  EXPECT_EQ(GreensOf(scenario, "AB", "BC"), "2-12/60");
}

TEST_F(GmnsSignals, KeepsPermittedGreensAndTurnsOnRed) {
  Plans({{"p,40,", "20,,", "10,,"}});
  const std::vector<Movement> movements = study_.Load().network->spec().movements;
  EXPECT_EQ(movements.at(0).signal.value().greens, (std::vector<Signal::Green>{{0, 20, false}}));
  EXPECT_EQ(movements.at(1).signal.value().greens, (std::vector<Signal::Green>{{25, 10, true}}));
  EXPECT_FALSE(movements[0].on_red);
  EXPECT_TRUE(movements[1].on_red);
}

TEST_F(GmnsSignals, ALongerMaxGreenMakesAPlanActuatedAndACycleCoordinatesIt) {
  Plans({{"free,,", "10,40,3", "6,20,"}, {"peak,80,01111100_1500_1800", "10,50,", "6,20,"}});
  const Scenario scenario = study_.Load();
  const SignalPlan& free = FirstPlanOf(scenario);
  EXPECT_TRUE(free.actuated());
  EXPECT_FALSE(free.coordinated());
  EXPECT_EQ(free.phases.at(0).max_headway, 3 + kTimeOverDetector);
  EXPECT_TRUE(free.phases[0].recall);
  EXPECT_FALSE(free.phases.at(1).recall);
  EXPECT_TRUE(scenario.network->signal_system()
                  .PlanAt(ControllerId(0), 9 * kHour)
                  .phases.at(0)
                  .coordinated);
  ExpectConvertKeepsThePlans(study_);
}

// The light's signal 0 is from w, and 1 from s.
class SumoLights : public ::testing::Test {
 protected:
  Scenario Load(const std::string& additional, const std::string& options = "") const {
    study_.Write("a.net.xml", R"(<net>
      <edge id="w" from="W" to="X"><lane id="w_0" speed="10" length="100"/></edge>
      <edge id="s" from="S" to="X"><lane id="s_0" speed="10" length="100"/></edge>
      <edge id="e" from="X" to="E"><lane id="e_0" speed="10" length="100"/></edge>
      <tlLogic id="x" type="static" programID="0">
        <phase duration="30" state="Gr"/><phase duration="3" state="yr"/>
        <phase duration="24" state="rG"/><phase duration="3" state="ry"/>
      </tlLogic>
      <junction id="W" x="0" y="0"/><junction id="X" x="100" y="0"/>
      <junction id="E" x="200" y="0"/><junction id="S" x="100" y="-100"/>
      <connection from="w" to="e" fromLane="0" toLane="0" tl="x" linkIndex="0" state="O"/>
      <connection from="s" to="e" fromLane="0" toLane="0" tl="x" linkIndex="1" state="o"/></net>)");
    study_.Write("a.add.xml", "<additional>" + additional + "</additional>");
    study_.Write(
        "a.sumocfg",
        "<configuration><net-file value='a.net.xml'/><additional-files value='a.add.xml'/>" +
            options + "</configuration>");
    study_.Write("s.toml",
                 "start = 2026-03-06T00:00:00\ntimezone = 'America/Chicago'\n[network]\npath = "
                 "'a.sumocfg'\n");
    return study_.Load();
  }

  static std::string Nema(const std::string& parameters) {
    std::string phases;
    for (const char* each : {"name='2' minDur='10' maxDur='35' state='Gr'",
                             "name='4' minDur='5' maxDur='15' state='rG'",
                             "name='6' minDur='10' maxDur='35' state='Gr'",
                             "name='8' minDur='5' maxDur='15' state='rr'"}) {
      absl::StrAppend(&phases, "<phase duration='99' vehext='2' yellow='3' red='2' ", each, "/>");
    }
    return "<tlLogic id='x' type='NEMA' programID='n' offset='10'><param key='ring1' "
           "value='0,2,0,4'/>"
           "<param key='ring2' value='0,6,0,8'/><param key='barrierPhases' value='4,8'/>"
           "<param key='barrier2Phases' value='2,6'/>" +
           parameters + phases + "</tlLogic>";
  }

  const Study study_;
};

TEST_F(SumoLights, AWautSwitchesPrograms) {
  const auto load = [&](const std::string& period) {
    return Load(
        "<tlLogic id='x' programID='peak'><phase duration='50' state='Gr'/><phase duration='40' "
        "state='yr'/></tlLogic>"
        "<WAUT id='day' refTime='100' startProg='0' " +
        period +
        "><wautSwitch time='3500' to='peak'/>"
        "<wautSwitch time='7100' to='off'/><wautSwitch time='10700' to='0'/></WAUT>"
        "<wautJunction wautID='day' junctionID='x'/>");
  };
  const Scenario once = load("");
  EXPECT_EQ(GreensOf(once, "w", "e", 3599), "2-32/60");
  EXPECT_EQ(GreensOf(once, "w", "e", 3600), "2-52/90");
  EXPECT_EQ(GreensOf(once, "s", "e", 3600), "red");
  EXPECT_EQ(GreensOf(once, "s", "e", 7200), "0-60/60");
  EXPECT_EQ(GreensOf(once, "w", "e", kDay + 3600), "2-32/60");
  ExpectConvertKeepsThePlans(study_);
  std::filesystem::remove_all(study_.path() / "out");
  EXPECT_EQ(GreensOf(load("period='86400'"), "w", "e", kDay + 3600), "2-52/90");
  ExpectConvertKeepsThePlans(study_);
}

TEST_F(SumoLights, AWautThatNamesNoProgramIsRefused) {
  EXPECT_THROW(
      Load("<WAUT id='day' startProg='night'/><wautJunction wautID='day' junctionID='x'/>"),
      std::runtime_error);
  EXPECT_THAT(study_.Fault(), HasSubstr("\"x\" has no program \"night\""));
}

TEST_F(SumoLights, NextSkipsPhases) {
  const Scenario scenario = Load(
      "<tlLogic id='x' programID='b'><phase duration='40' state='Gr'/><phase duration='3' "
      "state='yr' next='3'/>"
      "<phase duration='100' state='GG'/><phase duration='14' state='rG'/><phase duration='3' "
      "state='ry' next='0'/>"
      "<phase duration='120' state='rr'/></tlLogic>");
  EXPECT_EQ(GreensOf(scenario, "w", "e"), "2-42/60");
  EXPECT_EQ(GreensOf(scenario, "s", "e"), "45-59/60");
}

TEST_F(SumoLights, ALightThatIsOffLeavesTheJunctionToItsPriorities) {
  for (const Scenario& scenario :
       {Load("", "<tls.all-off value='true'/>"), Load("<tlLogic id='x' programID='off'/>")}) {
    EXPECT_EQ(GreensOf(scenario, "w", "e"), "none");
    EXPECT_FALSE(TurnOf(scenario, "w", "e").yields);
    EXPECT_TRUE(TurnOf(scenario, "s", "e").yields);
  }
}

TEST_F(SumoLights, NemaRingsRunSideBySideByTheirOwnTimes) {
  const Scenario scenario = Load(Nema("<param key='maxRecall' value='2,4,6,8'/>"));
  EXPECT_FALSE(FirstPlanOf(scenario).actuated());
  EXPECT_EQ(GreensOf(scenario, "w", "e"), "2-37/60");
  EXPECT_EQ(GreensOf(scenario, "s", "e"), "42-57/60");
}

TEST_F(SumoLights, ACoordinatedNemaProgramKeepsItsOffsetAndRecalls) {
  const Scenario scenario = Load(
      Nema("<param key='coordinate-mode' value='true'/><param key='total-cycle-length' value='60'/>"
           "<param key='minRecall' value='2,6'/>"));
  EXPECT_TRUE(FirstPlanOf(scenario).coordinated());
  EXPECT_FALSE(FirstPlanOf(scenario).phases.at(1).recall);
  EXPECT_EQ(GreensOf(scenario, "w", "e"), "12-47/60");
  ExpectConvertKeepsThePlans(study_);
}

TEST_F(SumoLights, AnActuatedProgramKeepsItsLimitsPermittedGreensAndTurnsOnRed) {
  const Scenario scenario = Load(
      "<tlLogic id='x' programID='a' type='actuated'><param key='max-gap' value='2.5'/>"
      "<phase duration='30' minDur='5' maxDur='50' state='Gs'/><phase duration='3' state='ys'/>"
      "<phase duration='10' state='rg'/><phase duration='1' state='ry'/><phase duration='2' "
      "state='rr'/></tlLogic>");
  const SignalPhase& main = FirstPlanOf(scenario).phases.at(0);
  EXPECT_EQ(std::tuple(main.min_green, main.max_green, main.max_headway), std::tuple(5, 50, 2.5));
  const auto& movements = scenario.network->spec().movements;
  const Movement& side =
      *std::ranges::find(movements, scenario.network->FindLink("s"), &Movement::from);
  EXPECT_TRUE(side.on_red);
  EXPECT_EQ(side.signal.value().greens, (std::vector<Signal::Green>{{53, 9, true}}));
  ExpectConvertKeepsThePlans(study_);
}

}  // namespace
}  // namespace rollway::testing
