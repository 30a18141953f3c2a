#include "streets.h"

namespace rollway::feeds {
namespace {

using ::testing::HasSubstr;

//          n|
//   --a-----+--b--+c+---d----   Main Street, 500 m a link but for c, which is 5 m
//          s|
Streets Crossroads() {
  Streets streets;
  streets.TwoWay("a", {{0, 0}, {500, 0}}, 2, "Main Street (US 6)");
  streets.TwoWay("b", {{500, 0}, {1000, 0}}, 2, "Main Street (US 6)");
  streets.TwoWay("c", {{1000, 0}, {1005, 0}});
  streets.TwoWay("d", {{1005, 0}, {1500, 0}});
  streets.TwoWay("s", {{500, -500}, {500, 0}}, 1, "Side Road");
  streets.TwoWay("n", {{500, 0}, {500, 500}}, 1, "Side Road");
  return streets;
}

std::string ClosedRoad(const std::vector<Point>& line, const std::string& direction,
                       const std::string& name = "") {
  return Open511Feed(Open511Event(
      line, absl::StrFormat(R"("roads": [{"name": "%s", "state": "CLOSED", "direction": "%s"}])",
                            name, direction)));
}

TEST(Matching, FollowsALineInItsDirectionOverShortLinksAndPastSideRoads) {
  Streets streets = Crossroads();
  EXPECT_EQ(streets.Effects(WzdxFeed({{100, 8}, {700, -6}, {1300, 9}}, "eastbound")),
            "a b c d 0.00");
  EXPECT_EQ(streets.Effects(WzdxFeed({{900, 8}, {700, -6}, {100, 9}}, "westbound")), "br ar 0.00");
  EXPECT_EQ(streets.Effects(WzdxFeed({{100, 3}, {497, 3}, {497, 400}}, "unknown")), "a n 0.00");
  EXPECT_EQ(streets.Effects(ClosedRoad({{600, 0}, {700, 0}, {900, 0}}, "BOTH")), "b br 0.00");
}

TEST(Matching, LeavesALinkThatTheLineBarelyReaches) {
  Streets streets = Crossroads();
  EXPECT_EQ(streets.Effects(WzdxFeed({{485, 0}, {700, 0}, {990, 0}}, "eastbound")), "b 0.00");
  EXPECT_EQ(streets.Effects(WzdxFeed({{100, 0}, {520, 0}}, "eastbound")), "a 0.00");
  EXPECT_EQ(streets.Effects(WzdxFeed({{100, 0}, {560, 0}}, "eastbound")), "a b 0.00");
  EXPECT_EQ(streets.Effects(WzdxFeed({{490, 0}, {505, 0}}, "eastbound")), "a 0.00");
}

TEST(Matching, TrustsAClearDirectionOverTheOrderOfThePoints) {
  Streets streets = Crossroads();
  const std::vector<Point> eastward = {{100, 0}, {200, 0}, {400, 0}};
  EXPECT_EQ(streets.Effects(WzdxFeed(eastward, "westbound")), "ar 0.00");
  EXPECT_THAT(streets.Place(WzdxFeed(eastward, "westbound"))[0].reason, HasSubstr("drawn against"));
  EXPECT_EQ(streets.Effects(ClosedRoad(eastward, "W")), "ar 0.00");
  EXPECT_EQ(streets.Effects(ClosedRoad(eastward, "NE")), "a 0.00");
}

TEST(Matching, UsesMilepostsAndThenOrderWhereARoadRunsAcrossItsSign) {
  Streets streets = Crossroads();
  const std::vector<Point> eastward = {{100, 0}, {200, 0}, {400, 0}};
  const std::string rising =
      std::string(kAllClosed) + R"(, "beginning_milepost": 4, "ending_milepost": 4.2)";
  EXPECT_EQ(streets.Effects(WzdxFeed(eastward, "northbound", rising)), "a 0.00");
  EXPECT_EQ(streets.Effects(WzdxFeed(eastward, "southbound", rising)), "ar 0.00");
  EXPECT_EQ(streets.Effects(WzdxFeed(eastward, "southbound")), "a 0.00");
  EXPECT_THAT(streets.Effects(ClosedRoad(eastward, "S")), HasSubstr("does not tell which"));
  EXPECT_THAT(streets.Effects(ClosedRoad(eastward, "")), HasSubstr("does not tell which"));
}

//        |d      The road is signed north, and runs south on c.
//   +-b-+ |
//   |  c| |
//  a|   +-+
Streets SwitchBack() {
  Streets streets;
  streets.TwoWay("a", {{0, -2000}, {0, 1000}});
  streets.TwoWay("b", {{0, 1000}, {300, 1000}});
  streets.TwoWay("c", {{300, 1000}, {300, 0}});
  streets.TwoWay("d", {{300, 0}, {600, 0}, {600, 3000}});
  return streets;
}

TEST(Matching, KeepsToTheSignedSideWhereARoadBendsAgainstItsSign) {
  const Streets streets = SwitchBack();
  const std::vector<Point> southward = {{300, 900}, {300, 500}, {300, 100}};
  const std::vector<Point> northward(southward.rbegin(), southward.rend());
  const auto posts = [](double first, double last) {
    return absl::StrFormat(R"(%s, "beginning_milepost": %f, "ending_milepost": %f)", kAllClosed,
                           first, last);
  };
  EXPECT_EQ(streets.Effects(WzdxFeed(southward, "northbound", posts(2, 2.5))), "c 0.00");
  EXPECT_EQ(streets.Effects(WzdxFeed(northward, "southbound", posts(2.5, 2))), "cr 0.00");
  EXPECT_EQ(streets.Effects(WzdxFeed(southward, "northbound")), "c 0.00");
  EXPECT_EQ(streets.Effects(WzdxFeed(northward, "southbound")), "cr 0.00");
  // Drawn backward, as the mileposts show.
  EXPECT_EQ(streets.Effects(WzdxFeed(southward, "southbound", posts(2, 2.5))), "cr 0.00");
  EXPECT_EQ(streets.Effects(WzdxFeed(northward, "northbound", posts(2.5, 2))), "c 0.00");
  // On this road the mileposts fall to the north.
  EXPECT_EQ(streets.Effects(WzdxFeed(southward, "northbound", posts(2.5, 2))), "c 0.00");
  EXPECT_EQ(streets.Effects(ClosedRoad(northward, "N")), "c 0.00");
  EXPECT_EQ(streets.Effects(ClosedRoad({{300, 500}}, "N")), "c 0.00");
}

TEST(Matching, TakesTheLengthOfAWindingRoadFromReferencePostsInAnyUnit) {
  const std::vector<Point> ends = {{0, 500}, {300, 500}};  // They are 1,300 m apart by road.
  EXPECT_THAT(SwitchBack().Effects(WzdxFeed(ends, "northbound")), HasSubstr("no road runs along"));
  for (const auto& [unit, length] :
       {std::pair("miles", 0.81), std::pair("kilometers", 1.3), std::pair("feet", 4265.0)}) {
    const std::string posts = absl::StrFormat(R"(%s, "beginning_reference_post": 0,
        "ending_reference_post": %f, "reference_post_unit": "%s")",
                                              kAllClosed, length, unit);
    EXPECT_EQ(SwitchBack().Effects(WzdxFeed(ends, "northbound", posts)), "a b c 0.00") << unit;
  }
}

TEST(Matching, KeepsToTheFreewayBesideItsFrontageRoadAndRamps) {
  Streets streets;
  streets.OneWay("f1", {{0, 0}, {1000, 0}});
  streets.OneWay("f2", {{1000, 0}, {1400, 0}});
  streets.OneWay("f3", {{1400, 0}, {3000, 0}});
  streets.OneWay("off", {{1000, 0}, {1200, -30}});
  streets.OneWay("front", {{0, -30}, {1200, -30}});
  streets.OneWay("front2", {{1200, -30}, {3000, -30}});
  streets.OneWay("west", {{3000, 25}, {0, 25}});
  // The line strays nearer to the frontage road for a while.
  EXPECT_EQ(streets.Effects(
                WzdxFeed({{200, -4}, {1100, -5}, {1250, -19}, {1500, -5}, {2500, 0}}, "eastbound")),
            "f1 f2 f3 0.00");
  EXPECT_EQ(streets.Effects(WzdxFeed({{200, -28}, {900, -27}, {2500, -30}}, "eastbound")),
            "front front2 0.00");
  EXPECT_EQ(streets.Effects(WzdxFeed({{200, 0}, {900, 0}, {2500, 0}}, "westbound")), "west 0.00");
  EXPECT_EQ(streets.Effects(WzdxFeed({{1005, -1}, {1100, -15}, {1195, -29}}, "eastbound")),
            "off 0.00");
}

TEST(Matching, FindsTheRoadBetweenTwoEndsAndAlongACurveThatTheNetworkCuts) {
  Streets streets;
  streets.TwoWay("a", {{0, 0}, {600, 400}});
  streets.TwoWay("b", {{600, 400}, {1400, 400}});
  streets.TwoWay("c", {{1400, 400}, {2000, 0}});
  EXPECT_EQ(streets.Effects(WzdxFeed({{0, 0}, {2000, 0}}, "eastbound", kAllClosed, "MultiPoint")),
            "a b c 0.00");
  EXPECT_EQ(streets.Effects(WzdxFeed({{0, 0}, {2000, 0}}, "westbound")), "cr br ar 0.00");
  EXPECT_EQ(streets.Effects(
                WzdxFeed({{0, 0}, {600, 400}, {1000, 550}, {1400, 400}, {2000, 0}}, "eastbound")),
            "a b c 0.00");
}

TEST(Matching, TakesThePartOfALongEventThatIsOnTheNetwork) {
  EXPECT_EQ(Crossroads().Effects(WzdxFeed({{-9000, 0}, {0, 0}, {900, 0}}, "eastbound")),
            "a b 0.00");
}

TEST(Matching, NeverGuesses) {
  Streets streets = Crossroads();
  EXPECT_EQ(streets.Effects(WzdxFeed({{0, 70}, {200, 70}, {400, 70}}, "eastbound")),
            "no road lies within 50 m");
  // A bridge over the street, and a road that touches it for a moment.
  EXPECT_THAT(streets.Effects(WzdxFeed({{200, -300}, {200, 0}, {200, 300}}, "northbound")),
              HasSubstr("no road runs along"));
  EXPECT_THAT(
      streets.Effects(WzdxFeed({{700, 900}, {750, 30}, {850, 30}, {900, 900}}, "eastbound")),
      HasSubstr("no road runs along"));
  // Its ends are on the network, but the way between them is another road.
  EXPECT_THAT(streets.Effects(WzdxFeed({{100, 0}, {100, 300}, {900, 300}, {900, 0}}, "eastbound")),
              HasSubstr("no road runs along"));
  EXPECT_THAT(streets.Effects(WzdxFeed({{0, 0}, {9, 9}}, "eastbound", kAllClosed, "Polygon")),
              HasSubstr("an area"));

  Streets one_way;
  one_way.OneWay("a", {{0, 0}, {500, 0}});
  EXPECT_THAT(one_way.Effects(WzdxFeed({{400, 0}, {100, 0}}, "westbound")),
              HasSubstr("no road runs along"));
  EXPECT_EQ(one_way.Effects(ClosedRoad({{400, 0}, {100, 0}}, "")), "a 0.00");
  one_way.spec.nodes[NodeId(0)].through = false;
  EXPECT_THAT(one_way.Effects(ClosedRoad({{400, 0}, {100, 0}}, "")), HasSubstr("no road lies"));
}

TEST(Matching, PlacesAPoint) {
  Streets streets = Crossroads();
  EXPECT_EQ(streets.Effects(ClosedRoad({{200, 10}}, "W")), "ar 0.00");
  EXPECT_EQ(streets.Effects(ClosedRoad({{200, 10}}, "BOTH")), "a ar 0.00");
  EXPECT_EQ(streets.Effects(ClosedRoad({{500, 0}}, "E")), "a 0.00");
  EXPECT_EQ(streets.Effects(ClosedRoad({{503, 0}}, "E")), "b 0.00");
  EXPECT_EQ(streets.Effects(ClosedRoad({{500, 0}}, "BOTH", "US-6")), "a br 0.00");
  EXPECT_THAT(streets.Effects(ClosedRoad({{500, 0}}, "BOTH")), HasSubstr("equally well"));
  EXPECT_THAT(streets.Effects(ClosedRoad({{200, 10}}, "")), HasSubstr("runs both ways"));
  EXPECT_THAT(streets.Effects(ClosedRoad({{460, 0}}, "N")), HasSubstr("does not run in that"));
}

TEST(Matching, GivesEachNamedRoadItsOwnState) {
  EXPECT_EQ(
      Crossroads().Effects(Open511Feed(Open511Event({{100, 0}, {500, 0}, {500, 400}}, R"("roads": [
                {"name": "Side Road", "direction": "N", "state": "CLOSED"},
                {"name": "Main Street", "direction": "E", "state": "SOME_LANES_CLOSED"}])"))),
      "n 0.00; a 0.50");
}

TEST(Spot, OnAVeryShortLinkIsNotTornBetweenItsNeighbours) {
  Streets streets;
  streets.TwoWay("a", {{0, 0}, {200, 0}});
  streets.TwoWay("b", {{200, 0}, {203, 0}});
  streets.TwoWay("c", {{203, 0}, {400, 0}});
  EXPECT_EQ(streets.Effects(WzdxFeed({{200, 8}, {203, 8}}, "eastbound")), "a 0.00");
}

}  // namespace
}  // namespace rollway::feeds
