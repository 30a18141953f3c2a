#include "absl/strings/str_cat.h"
#include "core/formats/scenario_summary.h"
#include "study.h"

namespace rollway::testing {
namespace {

class DemandFile : public ::testing::Test {
 protected:
  DemandFile() { study_.Keys("demand.path = 'd.csv'"); }

  void Rows(const std::string& rows) const {
    study_.Write("d.csv", "o_zone_id,d_zone_id,volume,start_s,end_s,class\n" + rows);
  }

  std::string Demand(const std::vector<std::string>& overrides = {}) const {
    const Scenario scenario = study_.Load(overrides);
    const auto& zones = scenario.network->zones();
    std::string text;
    for (const DemandRow& row : scenario.demand) {
      absl::StrAppend(&text, zones[row.origin].id, ">", zones[row.destination].id, " ",
                      row.vehicles, " ", row.start, "-", row.end,
                      std::string(row.user_class ? Name(*row.user_class) : ""), "; ");
    }
    return text;
  }

  const Study study_;
};

TEST_F(DemandFile, HasOptionalTimesAndClasses) {
  Rows("1,2,0.3\n1.0,2,10,60,120,UE\n1,2,0\n2,2,1,,,ps\n");
  EXPECT_EQ(Demand({"demand.scale=2", "demand.duration=10m"}),
            "1>2 0.6 0-600; 1>2 20 60-120ue; 2>2 2 0-600ps; ");
}

TEST_F(DemandFile, NamesNodesWhenToldOrWhenNoNodeHasAZone) {
  Rows("A,B,1\n");
  EXPECT_THAT(study_.Fault(), HasSubstr("set demand.ids = \"nodes\""));
  EXPECT_EQ(Demand({"demand.ids=nodes"}), "A>B 1 0-3600; ");
  study_.Write("net/node.csv", "node_id\nA\nB\nC\n");
  EXPECT_EQ(Demand(), "A>B 1 0-3600; ");
}

TEST_F(DemandFile, NamesTheLineAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"1,9,1", "d_zone_id \"9\" is not a zone of the network"},
      {",2,1", "o_zone_id is empty"},
      {"1,2,1e12", "volume \"1e12\" is too large"},
      {"1,2,1,60", "start_s and end_s go together; give both or neither"},
      {"1,2,1,60,30", "end_s \"30\" is before start_s"},
      {"1,2,1,,,truck", "class \"truck\" is not so, ue, br or ps"}};
  for (const auto& [row, cause] : cases) {
    Rows("1,2,1\n" + row);
    EXPECT_EQ(study_.Fault(), "d.csv:3: " + cause);
  }
}

TEST_F(DemandFile, WarnsOfTimesThatItDoesNotRead) {
  study_.Write("d.csv", "origin,destination,trips,depart_time\n1,2,5,07:30\n");
  EXPECT_THAT(study_.Load().warnings, ElementsAre(HasSubstr("\"depart_time\" is not read")));
}

TEST_F(DemandFile, TripsWithoutAPathAreCounted) {
  Rows("1,2,10\n2,1,4\n1,1,2\n");
  const ScenarioSummary summary = SummarizeScenario(study_.Load());
  EXPECT_EQ(summary.trips, 16);
  EXPECT_EQ(summary.unroutable_trips, 4);
  EXPECT_EQ(summary.intrazonal_trips, 2);
  EXPECT_THAT(summary.warnings, ElementsAre(HasSubstr("trips without a path: 4")));
  study_.Write("net/node.csv", "node_id,zone_id,node_type\nA,1\nB,,centroid\nC,2\n");
  EXPECT_EQ(SummarizeScenario(study_.Load()).unroutable_trips, 14);
}

TEST(PathsFile, GivesPsDriversTheirPaths) {
  const Study study;
  study.Write("p.csv", "links,weight,start_s\nAB; BC,3,60\nAB;BC,0\n");
  const Scenario scenario = study.Load({"ps.paths=p.csv"});
  ASSERT_EQ(scenario.known_paths.size(), 1);
  const KnownPath& path = scenario.known_paths[0];
  EXPECT_EQ(path.links, (std::vector{LinkId(0), LinkId(1)}));
  EXPECT_EQ(std::pair(path.origin, path.destination), std::pair(ZoneId(0), ZoneId(1)));
  EXPECT_EQ((std::vector{path.weight, path.start, path.end}), (std::vector{3.0, 60.0, kNever}));
}

TEST(PathsFile, NamesTheLineAndTheCause) {
  const Study study;
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"1,2,AB;X", "link \"X\" is not in the network"},
      {"1,2,BC;AB", "there is no turn from link \"BC\" onto link \"AB\""},
      {"1,2,AB", "the path ends at node \"B\", which is in no zone"},
      {"2,2,AB;BC", "the path starts at node \"A\", which is not in zone \"2\""}};
  for (const auto& [row, cause] : cases) {
    study.Write("p.csv", "o_zone_id,d_zone_id,links\n" + row);
    EXPECT_EQ(study.Fault({"ps.paths=p.csv"}), "p.csv:2: " + cause);
  }
}

}  // namespace
}  // namespace rollway::testing
