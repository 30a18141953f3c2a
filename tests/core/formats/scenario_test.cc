#include "study.h"

namespace rollway::testing {
namespace {

TEST(ScenarioFile, NeedsOnlyTheNetwork) {
  const Scenario scenario = Study().Load();
  EXPECT_EQ(scenario.name, "s");
  EXPECT_EQ(scenario.calendar.Local(0), absl::CivilSecond(2026, 3, 3, 7));
  EXPECT_EQ(scenario.calendar.zone, absl::UTCTimeZone());
  EXPECT_THAT(scenario.shares.values, ElementsAre(0.25, 0.25, 0.25, 0.25));
  EXPECT_DOUBLE_EQ(scenario.network->spec().jam_density, 0.15);
  EXPECT_EQ(scenario.horizon.lead, std::nullopt);
  EXPECT_THAT(scenario.demand, IsEmpty());
  EXPECT_THAT(scenario.warnings, IsEmpty());
}

TEST(ScenarioFile, ReadsEveryKey) {
  const Study study;
  study.Write("past.csv", "");
  study.Keys(R"(
      name = "Town"
      start = 2026-07-01T06:30:00
      timezone = "Europe/Berlin"
      seed = 7
      classes = {so = 0.1, ue = 0.2, br = 0.3, ps = 0.4}
      br = {band = 0.3, min_saving = "90s", spread = 0.5}
      traffic.jam_density = 120
      solver = {method = "msa", max_iterations = 9, gap = 0}
      [horizon]
      interval = "30s"
      roll = "2m"
      stage = "1h"
      lead = "45s"
      reroute = 0.5
      end = "3h"
      [replay]
      demand_scale = 1.2
      demand_noise = 0.1
      detection_delay = "4m"
      compliance = 0.8
      [forecast]
      adapter = "remote"
      history = "past.csv"
      holidays = [2026-12-25]
      expansion = 4
      folder = "drop"
      address = "localhost:7000"
      deadline = "500ms")");
  const Scenario s = study.Load();
  EXPECT_EQ(s.name, "Town");
  EXPECT_EQ(s.calendar.start, absl::FromCivil(absl::CivilSecond(2026, 7, 1, 4, 30), {}));
  EXPECT_EQ(s.seed, 7);
  EXPECT_DOUBLE_EQ(s.shares[UserClass::kBr], 0.3);
  EXPECT_DOUBLE_EQ(s.network->spec().jam_density, 0.12);
  EXPECT_EQ(s.solver.method, SolverMethod::kMsa);
  EXPECT_EQ(s.solver.max_iterations, 9);
  using Numbers = std::vector<double>;
  EXPECT_EQ((Numbers{s.br.band, s.br.min_saving, s.br.spread, s.solver.gap}),
            (Numbers{0.3, 90, 0.5, 0}));
  const HorizonSettings& h = s.horizon;
  EXPECT_EQ((Numbers{h.interval, h.roll, h.stage, *h.lead, h.reroute, h.end}),
            (Numbers{30, 120, 3600, 45, 0.5, 10800}));
  const ReplaySettings& r = s.replay;
  EXPECT_EQ((Numbers{r.demand_scale, r.demand_noise, r.detection_delay, r.compliance}),
            (Numbers{1.2, 0.1, 240, 0.8}));
  const ForecastSettings& f = s.forecast;
  EXPECT_EQ(f.adapter + " " + f.address, "remote localhost:7000");
  EXPECT_EQ(f.history, study.path() / "past.csv");
  EXPECT_EQ(f.folder, study.path() / "drop");
  EXPECT_EQ(s.day_types.holidays, std::set{absl::CivilDay(2026, 12, 25)});
  EXPECT_EQ((Numbers{f.expansion, f.deadline}), (Numbers{4, 0.5}));
}

TEST(ScenarioFile, TakesTheZoneFromTheOffsetOfItsStart) {
  const Scenario scenario = Study().Load({"start=2026-03-03T07:00:00-08:00"});
  EXPECT_EQ(scenario.calendar.Local(0).hour(), 7);
  EXPECT_EQ(scenario.calendar.zone.At(scenario.calendar.start).offset, -8 * 3600);
}

TEST(ScenarioFile, GivesNoShareToClassesLeftOutOfAWhole) {
  EXPECT_THAT(Study().Load({"classes.ue=1"}).shares.values, ElementsAre(0, 1, 0, 0));
}

TEST(ScenarioFile, ReadsIncidents) {
  const Study study;
  study.Keys(R"(
      [[incident]]
      id = "crash"
      description = "Lorry"
      links = ["AB", "BC"]
      start = "15m"
      end = 2026-03-03T07:45:00
      lanes_blocked = 1
      [[incident]]
      links = "BC"
      speed = "36 km/h")");
  const SupplyChange crash{.id = "crash",
                           .description = "Lorry",
                           .links = {LinkId(0), LinkId(1)},
                           .start = 900,
                           .end = 2700,
                           .lanes_blocked = 1};
  const SupplyChange slow{.id = "incident-2", .links = {LinkId(1)}, .speed = 10};
  EXPECT_EQ(study.Load().incidents, (std::vector{crash, slow}));
  EXPECT_EQ(study.Load({"incident.crash.end=1h"}).incidents[0].end, 3600);
  EXPECT_THAT(study.Load({"incident=[]"}).incidents, IsEmpty());
  const Scenario more =
      study.Load({"incident.new.links=['AB']", "incident.new.remaining_capacity=0"});
  EXPECT_EQ(more.incidents.at(2),
            (SupplyChange{.id = "new", .links = {LinkId(0)}, .remaining_capacity = 0}));
}

TEST(ScenarioFile, LetsTheLastOverrideWin) {
  const Study study;
  study.Keys("[horizon]\nroll = '2m'\nlead = '1m'");
  const Scenario scenario =
      study.Load({"horizon.roll=3m", "horizon.roll = \"10m\"", "horizon.lead=auto", "name=a=b"});
  EXPECT_EQ(scenario.horizon.roll, 600);
  EXPECT_FALSE(scenario.horizon.refreshes);
  EXPECT_TRUE(study.Load({"horizon.roll=auto"}).horizon.refreshes);
  EXPECT_EQ(scenario.horizon.lead, std::nullopt);
  EXPECT_EQ(scenario.name, "a=b");
}

TEST(ScenarioFile, SuggestsTheNearestKey) {
  const Study study;
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"horizon.rol", "horizon.roll"},  {"horizn.stage", "horizon.stage"},
      {"roll", "horizon.roll"},         {"classes.seed", "seed"},
      {"Demand.Scale", "demand.scale"}, {"solver.iterations", "solver.max_iterations"},
      {"incidents.end", "incident.end"}};
  for (const auto& [key, nearest] : cases) {
    EXPECT_THAT(study.Fault({key + "=1"}), HasSubstr("did you mean " + nearest + "?"));
  }
  study.Write("s.toml", "[network]\npaht = 'net'");
  EXPECT_EQ(study.Fault(), "s.toml:2: unknown key \"network.paht\"; did you mean network.path?");
}

TEST(ScenarioFile, NamesTheLineAndTheCause) {
  const Study study;
  const std::string incident = "[[incident]]\nlinks = ['AB']\n";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"seed = -1", "1: seed \"-1\" is not a whole number"},
      {"\ntimezone = 'Mars/Olympus'", "2: timezone \"Mars/Olympus\" is not a time zone"},
      {"[horizon]\nroll = 5", "2: horizon.roll \"5\" is not a duration"},
      {"[horizon]\nroll = 5m", "durations need straight quotation marks"},
      {"[horizon]\nroll = '90s'", "2: horizon.roll is 1m30s but must be a multiple of"},
      {"[horizon]\nroll = '1h'", "1: horizon.stage is 30m but must be at least horizon.roll, 1h"},
      {"[horizon]\nlead = '6m'", "2: horizon.lead is 6m but must be at most horizon.roll"},
      {"[horizon]\ninterval = '0s'", "2: horizon.interval must be at least 1s"},
      {"[classes]\nso = 0.5", "2: classes.so and the other shares must sum to 1, not 1.25"},
      {"[br]\nband = nan", "2: br.band \"nan\" is not a number"},
      {"[replay]\ncompliance = 80", "2: replay.compliance is 80 but must be from 0 to 1"},
      {"[solver]\nmax_iterations = 2.5", "2: solver.max_iterations must be a whole number"},
      {"[solver]\nmethod = 'fw'", "2: solver.method \"fw\" is not one of gap, msa"},
      {"[solver]\ngap = [1]", "2: solver.gap must be a single value"},
      {"[demand]\npath = 'none.csv'", "none.csv, which does not exist"},
      {"[[demand]]\nscale = 2", "is a single table; head it with [demand]"},
      {"[weather]", "1: unknown key \"weather\""},
      {"[incident]\nlinks = ['AB']", "1: incident is a list of tables"},
      {incident, "1: incident.remaining_capacity is required"},
      {incident + "speed = 30", "3: incident.speed \"30\" is not a speed"},
      {incident + "start = '07:15'", "3: incident.start \"07:15\" could be a time of day"},
      {incident + "start = '1h'\nend = '5m'", "4: incident.end must be after its start"},
      {incident + "lanes_blocked = 1\nremaining_capacity = 0", "exclude each other"},
      {"[[incident]]\nlanes_blocked = 1\nlinks = [9]", "3: incident.links \"9\" is not a link"},
  };
  for (const auto& [lines, message] : cases) {
    study.Keys(lines);
    EXPECT_THAT(study.Fault(), HasSubstr(message));
  }
  study.Keys("");
  EXPECT_EQ(study.Fault({"demand.scale=x"}),
            "--set demand.scale=x: demand.scale \"x\" is not a number");
  EXPECT_THAT(study.Fault({"seed"}), HasSubstr("write KEY=VALUE"));
  study.Write("s.toml", "");
  EXPECT_EQ(study.Fault(), "s.toml: network.path is required");
}

}  // namespace
}  // namespace rollway::testing
