#include "core/formats/convert.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "study.h"

namespace rollway::testing {
namespace {

Scenario Converted(const Study& study, const Scenario& scenario,
                   const std::vector<std::string>& overrides = {}) {
  const auto names =
      ConvertScenario(scenario, study.path() / "s.toml", overrides, study.path() / "out");
  EXPECT_EQ(names.status(), absl::OkStatus());
  absl::StatusOr<Scenario> back = ReadScenario(study.path() / "out/scenario.toml");
  if (!back.ok()) throw std::runtime_error(back.status().ToString());
  return *std::move(back);
}

// All that the simulator and the router see of a network.
std::string AsDriven(const Scenario& scenario) {
  const Network& network = *scenario.network;
  std::string text = ZonesOf(scenario);
  for (const Node& node : network.nodes())
    absl::StrAppend(&text, "\n", node.id, node.through, node.position.has_value());
  for (const LinkId id : network.links().ids()) {
    const Link& link = network.links()[id];
    absl::StrAppendFormat(&text, "\n%s %s %d %.12g %.12g %.12g %d %d", link.id, link.name,
                          link.open, link.length, link.free_flow_time, link.capacity, link.lanes,
                          link.freeway);
    for (const TurnId turn_id : network.TurnsFrom(id)) {
      const Turn& turn = network.turns()[turn_id];
      absl::StrAppendFormat(&text, " [%d %g %g %g %d %d ", turn.to.value(),
                            network.queues()[turn.queue].capacity, turn.delay, turn.headway,
                            turn.yields, turn.last_resort);
      for (const TurnId foe : network.Foes(turn_id)) absl::StrAppend(&text, "foe ", foe.value());
      for (Seconds time = 0.123; turn.signal.valid() && time < 200; time += 7) {
        absl::StrAppendFormat(&text, "%.3f,", network.signals()[turn.signal].NextGreen(time));
      }
    }
  }
  return text;
}

TEST(Convert, KeepsWhatGmnsHasNoColumnFor) {
  const Study study;
  NetworkSpec spec;
  const NodeId a = spec.nodes.Add({.id = "# a", .through = false});
  const NodeId b = spec.nodes.Add({.id = "-b[0]", .position = Point{1, 2}});
  const NodeId c = spec.nodes.Add({.id = "c,\"d\""});
  spec.zones = {{"0", {b, c}}, {"=1+1", {a}}};
  const auto link = [&](const char* id, NodeId tail, NodeId head, Metres length, Seconds time) {
    return spec.links.Add({.id = id,
                           .name = "@name",
                           .tail = tail,
                           .head = head,
                           .length = length,
                           .free_flow_time = time,
                           .capacity = 1.7,
                           .lanes = 3,
                           .only_listed_turns = true});
  };
  const LinkId ab = link("no time", a, b, 100, 0);
  const LinkId bc = link("no length", b, c, 0, 5);
  const LinkId fast = link("fast", b, c, 1000, 1);
  const LinkId cb = link("ordinary", c, b, 1000.0 / 3, 77.7);
  spec.movements = {{ab, bc, 0b10110U << 7, 0.3, 2.5, true, Signal{61, -7, {{50, 20}, {20, 0.05}}}},
                    {ab, fast, 0, 0, 0, false, Signal{61, 3, {{0, 30}}}},
                    {.from = cb, .to = bc, .foes = {{ab, fast}, {ab, bc}}}};
  Scenario scenario = study.Load({"start=07:00:13"});
  scenario.network = std::make_shared<Network>(Network::Build(spec).value());
  scenario.demand = {{ZoneId(1), ZoneId(0), 1.0 / 3, 0.5, 0.501, UserClass::kBr}};
  scenario.known_paths = {{ZoneId(1), ZoneId(0), {ab, bc}, 2}};
  const Scenario back = Converted(study, scenario, {"start=07:00:13"});
  EXPECT_EQ(AsDriven(back), AsDriven(scenario));
  EXPECT_EQ(back.demand.at(0).vehicles, 1.0 / 3);
  EXPECT_EQ(back.demand.at(0).user_class, UserClass::kBr);
  EXPECT_EQ(back.known_paths.at(0).links, scenario.known_paths[0].links);
  EXPECT_THAT(study.Read("out/zone.csv"), HasSubstr("\n'=1+1,"));
}

TEST(Convert, KeepsTheOtherSettingsAndTheTimesOfDay) {
  const Study study;
  study.Write("counts.csv", "time,origin,destination,count\n");
  study.Write("net/link_tod.csv",
              "link_id,time_day,lanes,free_speed\nAB,01111100_0730_0900,1,30\n");
  study.Keys(
      "name = 'A \"town\"'\nseed = 9\n[forecast]\nhistory = 'counts.csv'\n"
      "[[incident]]\nid = '007'\nlinks = ['BC']\nstart = '5m'\nspeed = 20\n");
  const std::vector<std::string> overrides = {"network.speed_unit=mph", "horizon.roll=10m"};
  const Scenario scenario = study.Load(overrides);
  const Scenario back = Converted(study, scenario, overrides);
  EXPECT_EQ(back.name, "A \"town\"");
  EXPECT_EQ(back.seed, 9);
  EXPECT_EQ(back.horizon.roll, 600);
  EXPECT_TRUE(std::filesystem::equivalent(back.forecast.history, study.path() / "counts.csv"));
  ASSERT_EQ(back.incidents.size(), 3);
  EXPECT_EQ(back.incidents[0], scenario.incidents[0]);
  EXPECT_EQ(back.incidents[1].start, 1800);
  EXPECT_EQ(back.incidents[1].remaining_capacity, 0.5);
  EXPECT_DOUBLE_EQ(back.incidents[1].speed.value(), 30 * 0.44704);
  // A second network in the same folder inherits none of the first one's tables.
  std::filesystem::remove(study.path() / "net/link_tod.csv");
  EXPECT_EQ(Converted(study, study.Load(overrides), overrides).incidents.size(), 1);
}

TEST(Convert, NeverWritesOverItsInput) {
  const Study study;
  const std::string links = study.Read("net/link.csv");
  for (const std::vector<std::string>& overrides :
       {std::vector<std::string>{}, {"network.path=net/node.csv"}}) {
    EXPECT_THAT(MessageOf(ConvertScenario(study.Load(), study.path() / "s.toml", overrides,
                                          study.path() / "net/.")),
                HasSubstr("holds the scenario's own files"));
  }
  EXPECT_EQ(study.Read("net/link.csv"), links);
}

}  // namespace
}  // namespace rollway::testing
