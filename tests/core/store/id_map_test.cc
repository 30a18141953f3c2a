#include "core/store/id_map.h"

#include <gtest/gtest.h>

#include <set>
#include <string>
#include <vector>

#include "tests/support/ascii_map.h"

namespace rollway::testing {
namespace {

constexpr absl::Time kStart = absl::UnixEpoch();

AsciiMap Fork() {
  return AsciiMap(R"(
      A-->B-->C
          |   |
          D---E )");
}

// What a way through lettered nodes of `from` is in `to`, as link ids.
std::string Resolved(const Network& from, const Network& to, std::string_view nodes) {
  Places places;
  AddPlaces(LinksAlong(from, nodes), places);
  const auto path = IdMap(IdsOf(from, kStart), to, kStart).Path(places);
  if (!path) return "none";
  std::string ids;
  for (const LinkId link : *path) ids += (ids.empty() ? "" : " ") + to.links()[link].id;
  return ids;
}

TEST(IdMap, FollowsIdsThroughAnotherOrder) {
  const Network before = Fork().Build();
  AsciiMap map = Fork();
  std::ranges::reverse(map.spec().links);
  std::ranges::reverse(map.spec().zones);
  const Network after = map.Build();
  const IdMap ids(IdsOf(before, kStart), after, kStart + absl::Hours(1));
  EXPECT_FALSE(ids.same_places());
  EXPECT_EQ(ids.Zone(before.FindZone("A").value()), after.FindZone("A"));
  EXPECT_EQ(ids.Time(4000), 400);
  EXPECT_FALSE(ids.Link(1000).valid());
  EXPECT_EQ(Resolved(before, after, "ABDEC"), "AB BD DE EC");
  EXPECT_TRUE(IdMap(IdsOf(before, kStart), before, kStart).same_places());
}

TEST(IdMap, ASplitLinkIsItsPartsAndMergedOnesAreTheWhole) {
  const Network whole = Fork().Build();
  const Network cut = Fork().Cut(500).Build();
  EXPECT_EQ(Resolved(whole, cut, "ABC"), "AB AB.1 BC BC.1");
  EXPECT_EQ(Resolved(cut, whole, "ABC"), "AB BC");
  EXPECT_EQ(IdMap(IdsOf(whole, kStart), cut, kStart).Link(whole.FindLink("BC").value()),
            cut.FindLink("BC.1"));
}

TEST(IdMap, ARenamedLinkIsFoundButARemovedOneIsNotTakenForItsDetour) {
  const Network before = Fork().Build();
  AsciiMap renamed = Fork();
  renamed.link("BC").id = "bridge";
  EXPECT_EQ(Resolved(before, renamed.Build(), "ABC"), "AB bridge");
  AsciiMap removed = Fork();
  std::erase_if(removed.spec().links, [](const Link& link) { return link.id == "BC"; });
  EXPECT_EQ(Resolved(before, removed.Build(), "ABC"), "none");
  EXPECT_EQ(Resolved(before, Fork().Ban("ABC").Build(), "ABC"), "none");
}

TEST(IdMap, EveryEditMakesAnotherVersionAndOnlyThoseOfTrafficOtherRoads) {
  const Network before = Fork().Build();
  const auto version = [](const Network& network) { return IdsOf(network, kStart).version(); };
  AsciiMap named = Fork();
  named.link("AB").name = "High Street";
  EXPECT_NE(version(named.Build()), version(before));
  EXPECT_EQ(RoadsFingerprint(named.Build()), RoadsFingerprint(before));
  AsciiMap signalled = Fork();
  signalled.movement("ABC").signal = Signal{.cycle = 60, .greens = {{0, 30}}};
  EXPECT_NE(RoadsFingerprint(signalled.Build()), RoadsFingerprint(before));
  EXPECT_NE(RoadsFingerprint(Fork().Ban("ABC").Build()), RoadsFingerprint(before));
  EXPECT_EQ(version(Fork().Build()), version(before));
}

TEST(RoadsFingerprint, CoversSlowdownsAndBottlenecks) {
  NetworkSpec spec = rollway::testing::AsciiMap("A-->B").spec();
  std::set<uint64_t> seen;
  const auto is_new = [&] {
    return seen.insert(RoadsFingerprint(Network::Build(spec).value())).second;
  };
  EXPECT_TRUE(is_new());
  spec.bottlenecks.calendar.start += absl::Hours(1);
  EXPECT_FALSE(is_new());
  spec.links[LinkId(0)].slowdown = 1;
  EXPECT_TRUE(is_new());
  spec.bottlenecks.all = {{LinkId(0), 0.4}};
  EXPECT_TRUE(is_new());
  spec.bottlenecks.all[0].periods = {{DayType::kSunday, 0, kHour, 0.3}};
  EXPECT_TRUE(is_new());
  spec.bottlenecks.day_types.holidays = {absl::CivilDay(2026, 1, 1)};
  EXPECT_TRUE(is_new());
}

}  // namespace
}  // namespace rollway::testing
