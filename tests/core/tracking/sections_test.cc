// Detectors with ids and lanes, and what they say together of a link.
#include <gmock/gmock.h>

#include <optional>
#include <string>
#include <vector>

#include "core/tracking/departure_rates.h"
#include "core/tracking/detector_health.h"
#include "core/tracking/detector_table.h"
#include "core/tracking/link_sections.h"
#include "tests/support/ascii_map.h"

namespace rollway::testing {
namespace {

class TwoLanes : public ::testing::Test {
 protected:
  static Network Roads() {
    AsciiMap map("A-->B-->C");
    for (Link& link : map.spec().links) link.lanes = 2;
    return map.Build();
  }

  DetectorReading Minute(int minute, std::string id, std::optional<int> lane, double vehicles,
                         Metres setback = 0) const {
    return {.link = ab,
            .start = minute * kMinute,
            .end = (minute + 1) * kMinute,
            .vehicles = vehicles,
            .setback = setback,
            .detector = std::move(id),
            .lane = lane};
  }
  void Add(std::vector<DetectorReading> readings) { log.Add(DetectorReport{std::move(readings)}); }
  Measured OnLink() const { return Measure(LinkSections(log).Of(ab).front(), 0, kHour); }

  const Network network = Roads();
  const LinkId ab = network.FindLink("AB");
  const LinkId bc = network.FindLink("BC");
  DetectorLog log{network};
};

TEST_F(TwoLanes, LanesAddUpAndAReadingReplacesOnlyThoseOfItsOwn) {
  Add({Minute(0, "d", 1, 10), Minute(0, "d", 2, 5)});
  EXPECT_EQ(OnLink().vehicles, 15);
  Add({Minute(0, "d", 2, 7)});
  EXPECT_EQ(OnLink().vehicles, 17);
}

TEST_F(TwoLanes, CrossSectionsAreNeverAdded) {
  Add({Minute(0, "a1", 1, 10, 500), Minute(0, "a2", 2, 5, 510), Minute(0, "b1", 1, 9, 100),
       Minute(0, "b2", 2, 7, 100), Minute(0, "b2 again", 2, 7, 105), Minute(0, "all", {}, 14, 900),
       Minute(0, "all again", {}, 13, 900)});
  const LinkSections sections(log);
  std::vector<double> counts;
  for (const Detector& section : sections.Of(ab))
    counts.push_back(Measure(section, 0, 60).vehicles);
  EXPECT_THAT(counts, ::testing::ElementsAre(16, 15, 14, 13));
}

TEST_F(TwoLanes, AMissingLaneLeavesAGapInTheCountButNotInTheSpeed) {
  DetectorReading alone = Minute(0, "d", 1, 10);
  alone.speed = 12;
  Add({alone});
  EXPECT_EQ(OnLink().counted, 0);
  EXPECT_DOUBLE_EQ(OnLink().pace.mean(), 1.0 / 12);
  EXPECT_THAT(LinkSections(log).missing_lanes(), ::testing::ElementsAre(1));
  Add({Minute(1, "d", 1, 10), Minute(1, "d", 2, 5), Minute(2, "d", 2, 5)});
  EXPECT_EQ(OnLink().counted, 60);
  EXPECT_EQ(OnLink().vehicles, 15);
}

TEST_F(TwoLanes, LanesMayHaveDifferentPeriods) {
  Add({Minute(0, "d", 1, 10), Minute(1, "d", 1, 12)});
  DetectorReading longer = Minute(0, "d", 2, 9);
  longer.end = 120;
  Add({longer});
  EXPECT_EQ(OnLink().vehicles, 31);
}

// 70 a minute would do for two lanes.
TEST_F(TwoLanes, AFaultIsOneLanesAndAnotherCrossSectionStandsIn) {
  Add({Minute(0, "a", 1, 70), Minute(0, "a", 2, 5), Minute(0, "b", {}, 70, 500)});
  std::vector<bool> flagged;
  for (auto& [key, detector] : log.detectors()) {
    CheckReadings(network, 60, detector);
    flagged.push_back(detector.fault.has_value());
  }
  EXPECT_THAT(flagged, ::testing::ElementsAre(true, false, false));
  EXPECT_EQ(OnLink().vehicles, 70);
}

// In each lane, 10 cars of 6.5 m with the loop pass in 13 of the 60 seconds: 5 m/s.
TEST_F(TwoLanes, OccupancyStandsInForASpeed) {
  DetectorReading reading = Minute(0, "d", {}, 20);
  reading.occupancy = 13.0 / 60;
  Add({reading});
  EXPECT_NEAR(1 / OnLink().pace.mean(), 5, 1e-9);
  reading.heavy_vehicles = 10;
  Add({reading});
  EXPECT_GT(1 / OnLink().pace.mean(), 7);
  reading.occupancy = 0.099;
  reading.heavy_vehicles = 0;
  Add({reading});
  EXPECT_NEAR(1 / OnLink().pace.mean(), 1000.0 / 60, 1e-9);
  reading.speed = 3;
  Add({reading});
  EXPECT_NEAR(1 / OnLink().pace.mean(), 3, 1e-9);
}

TEST_F(TwoLanes, MadeUpIdsAreBoundedAndPushOutNoRealDetector) {
  Add({Minute(0, "real", {}, 10), Minute(1, "real", {}, 11)});
  for (int i = 0; i < 1000; ++i) Add({Minute(2, std::to_string(i), {}, 1)});
  EXPECT_EQ(log.detectors().size(), DetectorLog::kMaxOnLink);
  EXPECT_TRUE(log.detectors().contains({ab, "real"}));
}

TEST_F(TwoLanes, TheTablePlacesADetectorAndKnowsItsLanes) {
  const std::vector<DetectorSite> sites = {{"a", ab, 200, 1},
                                           {"b", ab, 200, 2},
                                           {"c", ab, 200, 3},
                                           {.id = "lost", .problem = "no road is near"}};
  const DetectorTable table(sites);
  for (const char* id : {"a", "b"}) {
    DetectorReading reading{.end = 60, .vehicles = 10, .detector = id};
    ASSERT_EQ(table.Place(reading), absl::OkStatus());
    EXPECT_EQ(reading.setback, 200);
    Add({reading});
  }
  EXPECT_THAT(LinkSections(log).missing_lanes(), ::testing::ElementsAre(1, 1));
  EXPECT_TRUE(LinkSections(log).all().empty());

  DetectorReading lost{.detector = "lost"};
  EXPECT_EQ(table.Place(lost).message(), "could not be placed: no road is near");
  DetectorReading elsewhere{.link = bc, .detector = "a"};
  EXPECT_EQ(table.Place(elsewhere), absl::OkStatus());
  EXPECT_EQ(elsewhere.link, bc);
  EXPECT_EQ(elsewhere.lane, std::nullopt);
}

TEST_F(TwoLanes, ADetectorThatTheTableHasMovedLeavesItsOldLink) {
  for (const uint32_t listed_lanes : {0, 1}) {
    DetectorReading before = Minute(0, "d", {}, 10);
    DetectorReading after = Minute(1, "d", {}, 10);
    after.link = bc;
    before.listed_lanes = after.listed_lanes = listed_lanes;
    Add({before, after});
    log.Trim(120);
    EXPECT_EQ(log.detectors().contains({ab, "d"}), listed_lanes == 0);
  }
}

TEST(DepartureRates, FollowTheForecastBetweenStages) {
  DepartureRates rates;
  const std::vector<DemandRow> rows = {{{}, {}, 600, 0, 600}, {{}, {}, 1800, 600, 1200}};
  rates.Note(rows, 300);
  rates.Note(rows, 900);
  EXPECT_NEAR(rates.Mean(0, 300), 1, 1e-9);
  EXPECT_NEAR(rates.Mean(300, 900), 2, 1e-9);
  EXPECT_NEAR(rates.Mean(900, 5000), 3, 1e-9);
}

}  // namespace
}  // namespace rollway::testing
