#include <gtest/gtest.h>

#include "core/routing/router.h"
#include "tests/support/ascii_map.h"
#include "tests/support/traffic.h"

namespace rollway::testing {
namespace {

// The short way from B to D is for local traffic. H is a close off it.
AsciiMap ShortCut(LinkAccess close = LinkAccess::kDestination) {
  AsciiMap map(R"(
          H
          |
      A-B-C-D-E
        |   |
        F---G )");
  for (const char* id : {"BC", "CB", "CD", "DC"}) map.link(id).access = LinkAccess::kDestination;
  for (const char* id : {"CH", "HC"}) map.link(id).access = close;
  return map;
}

std::string Way(Traffic& town, const char* from, const char* to) {
  const Network& network = town.network;
  const SupplyOverlay closures(network, town.incidents);
  PathSearch search(town.router);
  Query query{.to_zone = network.FindZone(to)};
  query.from_node = network.FindNode(from);
  query.on_link = network.FindLink(from);
  const std::optional<Route> route = search.Best(query, {.incidents = &closures});
  if (!route) return "none";
  EXPECT_DOUBLE_EQ(route->cost, 60.0 * static_cast<double>(route->links.size()));
  return NodeNames(network, route->links);
}

TEST(LocalAreas, ServeOnlyTripsThatStartOrEndInThem) {
  Traffic town(ShortCut().Build());
  EXPECT_EQ(Way(town, "A", "E"), "A B F G D E");
  EXPECT_EQ(Way(town, "B", "D"), "B F G D");
  EXPECT_EQ(Way(town, "A", "H"), "A B C H");
  EXPECT_EQ(Way(town, "H", "E"), "H C D E");
  EXPECT_EQ(Way(town, "B", "C"), "B C");
  EXPECT_EQ(Way(town, "BC", "E"), "B C D E");
}

TEST(LocalAreas, AreNoDetourRoundAClosure) {
  Traffic town(ShortCut().Build());
  town.Close("FG", 0);
  EXPECT_EQ(Way(town, "A", "E"), "none");
  EXPECT_EQ(Way(town, "AB", "E"), "none");
}

TEST(LocalAreas, LeadToWhatLiesBehindThemByEitherEntrance) {
  for (const LinkAccess close : {LinkAccess::kPublic, LinkAccess::kPrivate}) {
    Traffic town(ShortCut(close).Build());
    EXPECT_EQ(Way(town, "A", "E"), "A B F G D E");
    EXPECT_EQ(Way(town, "A", "H"), "A B C H");
    EXPECT_EQ(Way(town, "H", "E"), "H C D E");
    town.Close("BC", 0);
    EXPECT_EQ(Way(town, "A", "H"), "A B F G D C H");
  }
}

TEST(LocalAreas, APrivateRoadIsNoShortCutToTheStreetBeyondIt) {
  AsciiMap map = ShortCut();
  for (const char* id : {"BC", "CB"}) map.link(id).access = LinkAccess::kPrivate;
  Traffic town(map.Build());
  EXPECT_EQ(Way(town, "A", "H"), "A B F G D C H");
}

TEST(LocalAreas, NoClassOfDriverCutsThroughOneToPassAJam) {
  AsciiMap map = ShortCut();
  map.Road("FG", 60, 300);
  Traffic town(map.Build());
  for (const UserClass each : {UserClass::kUe, UserClass::kSo, UserClass::kBr})
    town.Flow("ABFGDE", 400, 0, 900, each);
  const Solution solution = town.Solve();
  town.vehicles = solution.vehicles;
  town.Run();
  EXPECT_GT(town.DelayHours(), 50);
  EXPECT_EQ(town.ExitTimes("FG").size(), town.vehicles.size());
}

}  // namespace
}  // namespace rollway::testing
