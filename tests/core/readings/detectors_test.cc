#include "core/formats/convert.h"
#include "core/formats/scenario_summary.h"
#include "road.h"

namespace rollway::testing {
namespace {

std::vector<std::string> Sites(const Scenario& scenario) {
  std::vector<std::string> sites;
  sites.reserve(scenario.detectors.size());
  for (const DetectorSite& site : scenario.detectors) {
    sites.push_back(site.link.valid()
                        ? absl::StrCat(site.id, " ", scenario.network->links()[site.link].id, " ",
                                       site.setback,
                                       site.lane ? absl::StrCat(" lane ", *site.lane) : "")
                        : site.id + ": " + site.problem);
  }
  return sites;
}

TEST(Detectors, ArePlacedByLink) {
  Road road;
  road.Detectors(
      "detector_id,link_id,setback_m,lane\na,AB,,\nb,AB,300,L2\nc,XY,,\nd,BC,1200,\n"
      "s,CD,5,1\ns,CD,5,2\n");
  EXPECT_THAT(
      Sites(road.Load()),
      ElementsAre("a AB 0", "b AB 300 lane 2", "c: link \"XY\" is not in the network",
                  "d: its setback of 1200 m is more than the 1000 m of link \"BC\"", "s CD 5"));
}

TEST(Detectors, ArePlacedByPositionAndHeading) {
  Road road;
  road.Detectors(
      "id,lon,lat,heading\na,0.00225,0.0001,90\nb,0.00225,0,WB\nc,0.009,0,Eastbound\n"
      "d,0.00225,0,\ne,0.00225,0.01,E\nf,0.00225,0,N\n");
  EXPECT_THAT(
      Sites(road.Load()),
      ElementsAre("a AB 750", "b BA 250", "c AB 0", HasSubstr("runs both ways"),
                  "e: no road lies within 50 m", HasSubstr("does not run in that direction")));
}

TEST(Detectors, BadRowsAreErrors) {
  const auto fault = [](const std::string& table) {
    Road road;
    road.Detectors(table);
    return road.Message(ReadScenario(road.path() / "s.toml", road.overrides).status());
  };
  EXPECT_EQ(fault("detector_id,link_id\na,AB\na,BC\n"),
            "d.csv:3: detector_id \"a\" is in another place on line 2");
  EXPECT_THAT(fault("detector_id,lon,lat,heading\na,0,0,up\n"),
              HasSubstr("d.csv:2: heading \"up\""));
  EXPECT_THAT(fault("detector_id,lon\na,0\n"), HasSubstr("d.csv:1: the header has neither"));
}

TEST(Detectors, CheckListsTheUnplacedAndConvertKeepsThem) {
  Road road;
  road.Detectors("detector_id,longitude,latitude,heading,lane\n=a,0.00225,0,E,1\nfar,1,1,E,\n");
  const Scenario scenario = road.Load();
  const ScenarioSummary summary = SummarizeScenario(scenario);
  EXPECT_THAT(summary.AsText(),
              HasSubstr("Detectors  2, 1 not placed\n  \"far\": no road lies within 50 m\n"));
  EXPECT_THAT(summary.AsJson(), HasSubstr("\"problem\": \"no road lies within 50 m\""));

  Road::ValueOf(
      ConvertScenario(scenario, road.path() / "s.toml", road.overrides, road.path() / "out"));
  std::filesystem::remove(road.path() / "d.csv");
  EXPECT_EQ(Road::ValueOf(ReadScenario(road.path() / "out/scenario.toml")).detectors,
            scenario.detectors);
}

}  // namespace
}  // namespace rollway::testing
