#include "core/formats/former_ids.h"
#include "core/store/id_map.h"
#include "osm_map.h"

namespace rollway::testing {
namespace {

class OsmIds : public Osm {
 protected:
  // Way 1 has a side street at 13 and a private road at 15. Way 4 is a crescent beside its second
  // piece, and way 5 a two-way ring. Earlier releases left out the private road, so they had the
  // links 1 (11>13), 1:2 (13>17), 4 (13>17), 5 (17>29) and 5:2 (29>17).
  OsmIds() {
    Way(1, {11, 12, 13, 14, 15, 16, 17});
    Way(2, {13, 3});
    Way(3, {15, 5}, "highway=residential,access=private");
    Way(4, {13, 35, 17});
    Way(5, {17, 18, 29, 28, 17});
  }

  static std::string Ids(const Network& network, std::span<const LinkId> links) {
    std::string text;
    for (const LinkId link : links) text += (text.empty() ? "" : " ") + network.links()[link].id;
    return text;
  }

  static stored::NetworkIds Stored(const std::vector<std::tuple<std::string, int, int>>& links) {
    stored::NetworkIds ids;
    for (int node = 0; node < 100; ++node) ids.add_node_ids(std::to_string(node));
    for (const auto& [id, tail, head] : links) {
      ids.add_link_ids(id);
      ids.add_link_ends(tail);
      ids.add_link_ends(head);
    }
    return ids;
  }
};

TEST_F(OsmIds, ANewSideRoadLeavesTheOtherIdsWhereTheyWere) {
  const Scenario before = Load();
  Way(6, {12, 2});
  const Scenario after = Load();
  std::string gone;
  for (const Link& link : before.network->links()) {
    if (after.network->FindLink(link.id).valid()) {
      EXPECT_EQ(LinkOf(after, link.id).shape, link.shape) << link.id;
    } else {
      gone += link.id + " ";
    }
  }
  EXPECT_EQ(gone, "w1_11_13 w1_13_11 ");
}

TEST_F(OsmIds, StoredLinksResolveAlongTheirOwnWay) {
  const Scenario scenario = Load();
  const IdMap ids(Stored({{"1:2", 13, 17},
                          {"1:2:r", 17, 13},
                          {"4", 13, 17},
                          {"5", 17, 29},
                          {"5:2:r", 17, 29},
                          {"w1_11_15", 11, 15},
                          {"8", 13, 17}}),
                  *scenario.network, absl::UnixEpoch());
  std::vector<std::string> resolved;
  resolved.reserve(7);
  for (uint32_t place = 0; place < 7; ++place)
    resolved.push_back(Ids(*scenario.network, ids.Parts(place)));
  EXPECT_THAT(resolved, ElementsAre("w1_13_15 w1_15_17", "w1_17_15 w1_15_13", "w4_13_17",
                                    "w5_17_18_29", "w5_17_28_29r", "w1_11_13 w1_13_15", ""));
}

TEST_F(OsmIds, FormerIdsInFilesKeepTheirStretchThroughAnEdit) {
  Load();
  study_.Write("d.csv", "detector_id,link_id,setback_m\nd,1:2,300\n");
  const std::filesystem::path path =
      study_.Write("s.toml",
                   "[network]\npath='map.osm'\n[detectors]\npath='d.csv'\n"
                   "[[incident]]\nlinks=['1:2', '5:2:r']\nremaining_capacity=0");
  EXPECT_THAT(study_.Fault(), HasSubstr("run `rollway keep-ids`"));
  ASSERT_EQ(KeepFormerIds(path, {}).status(), absl::OkStatus());
  EXPECT_THAT(MessageOf(KeepFormerIds(path, {})), HasSubstr("kept already"));

  // By its number, the second piece would now be that from 12 to 13.
  Way(6, {12, 2});
  study_.Write("map.osm", Xml());
  const Scenario scenario = study_.Load();
  const Network& network = *scenario.network;
  EXPECT_EQ(Ids(network, scenario.incidents.at(0).links), "w1_13_15 w1_15_17 w5_17_28_29r");
  EXPECT_EQ(scenario.detectors.at(0).link, network.FindLink("w1_13_15"));
  EXPECT_NEAR(scenario.detectors.at(0).setback, 300 - (2 * 111.32), 0.01);
  EXPECT_FALSE(network.FindLink("1").valid());
  EXPECT_THAT(scenario.warnings,
              ::testing::Contains(HasSubstr("no longer exist, since their links have changed: 2")));
}

}  // namespace
}  // namespace rollway::testing
