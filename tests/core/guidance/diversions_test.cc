#include <gmock/gmock.h>

#include <map>
#include <string>
#include <string_view>

#include "core/guidance/diversion_counts.h"
#include "tests/support/ascii_map.h"

namespace rollway {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;
using ::testing::Pair;

// Every link takes a minute, and the incident is on CD.
class DiversionsTest : public ::testing::Test {
 protected:
  void Send(uint32_t vehicles, std::string_view nodes, uint32_t minute = 0) {
    plan_.paths.push_back({.interval = minute,
                           .vehicles = vehicles,
                           .path = pool_.Add(testing::LinksAlong(map_.Build(), nodes))});
  }

  Diversions Find(Seconds now = 0) {
    const Network network = map_.Build();
    if (incident_.closed_turns.empty()) incident_.links = {network.FindLink("CD")};
    Diversions found = FindDiversions(network, plan_, incident_, now);
    for (const auto& [link, vehicles] : found.links) loads_[network.links()[link].id] = vehicles;
    return found;
  }

  testing::AsciiMap map_{R"(
      A---B---C---D---E
          |   |   |
          F---G---H )"};
  PathPool pool_;
  Plan plan_{.end = kHour};
  SupplyChange incident_;
  std::map<std::string, uint64_t> loads_;
};

TEST_F(DiversionsTest, CountsEachWayRoundFromWhereItLeavesToWhereItRejoins) {
  Send(10, "ABCDE");
  Send(3, "ABCGHDE");
  Send(4, "BFGHD");
  const Diversions found = Find();
  EXPECT_EQ(found.through, 10);
  EXPECT_EQ(found.around, 7);
  EXPECT_THAT(loads_, ElementsAre(Pair("BF", 4), Pair("CG", 3), Pair("FG", 4), Pair("GH", 7),
                                  Pair("HD", 7)));
  EXPECT_EQ(found.links.front().second, 7);
}

TEST_F(DiversionsTest, LeavesOutTripsToWhichTheRoadOffersNothing) {
  Send(1, "FGH");
  Send(1, "EDCBA");
  Send(1, "FGHDE");  // As quick as through C and D, but no slower.
  const Diversions found = Find();
  EXPECT_EQ(found.through + found.around, 0);
  EXPECT_THAT(loads_, IsEmpty());
}

TEST_F(DiversionsTest, CountsThoseWhoTakeAClosedTurnAndThoseWhoGoRoundIt) {
  incident_.closed_turns = {{map_.Build().FindLink("BC"), map_.Build().FindLink("CD")}};
  Send(10, "ABCDE");
  Send(3, "ABCGHDE");
  Send(4, "GCDE");
  const Diversions found = Find();
  EXPECT_EQ(found.through, 10);
  EXPECT_EQ(found.around, 3);
  EXPECT_THAT(loads_, ElementsAre(Pair("CG", 3), Pair("GH", 3), Pair("HD", 3)));
}

TEST_F(DiversionsTest, ABannedTurnIsNoWayThrough) {
  map_.Ban("BCD");
  Send(5, "ABCGHDE");
  EXPECT_EQ(Find().around, 0);
}

TEST_F(DiversionsTest, CountsOnlyThoseStillToLeaveWhoWouldMeetIt) {
  incident_.start = 4 * kMinute;
  incident_.end = 10 * kMinute;
  for (uint32_t minute = 0; minute < 20; ++minute) {
    Send(1, "ABCDE", minute);
    Send(1, "ABFGHDE", minute);
  }
  // C is two minutes from A, so those who leave in minutes 2 to 7 get there in time.
  EXPECT_EQ(Find().through, 6);
  EXPECT_EQ(Find().around, 6);
  EXPECT_EQ(Find(5 * kMinute).around, 3);
}

}  // namespace
}  // namespace rollway
