#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <limits>
#include <queue>

#include "core/base/random.h"
#include "core/routing/router.h"
#include "core/routing/zone_times.h"
#include "tests/support/ascii_map.h"
#include "tests/support/random_city.h"
#include "tests/support/traffic.h"

namespace rollway::testing {
namespace {

// Textbook Dijkstra on the moments of entering each link.
Seconds EarliestArrival(const Network& network, const TimeProfile& delays,
                        const SupplyChange& closed, const Query& query) {
  using Entry = std::pair<Seconds, LinkId>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> open;
  for (const LinkId link : network.LinksOut(query.from_node)) {
    open.emplace(query.time + delays.At(network.OriginQueue(link), query.time), link);
  }
  IdVector<LinkId, bool> done(network.links().size());
  Seconds arrival = kNever;
  while (!open.empty()) {
    const auto [time, id] = open.top();
    open.pop();
    if (done[id] || std::ranges::count(closed.links, id) > 0) continue;
    done[id] = true;
    const Link& link = network.links()[id];
    const Seconds free = time + link.free_flow_time;
    if (network.ZoneOf(link.head) == query.to_zone) {
      arrival = std::min(arrival, free + delays.At(network.MainGroup(id), time));
      continue;
    }
    for (const TurnId turn_id : network.TurnsFrom(id)) {
      const Turn& turn = network.turns()[turn_id];
      if (turn.last_resort || std::ranges::count(closed.closed_turns, TurnEnds{id, turn.to}) > 0)
        continue;
      open.emplace(free + std::max<Seconds>(turn.delay, delays.At(turn.queue, time)), turn.to);
    }
  }
  return arrival;
}

TEST(Search, EqualsPlainDijkstraOnCongestedRandomNetworks) {
  int compared = 0;
  for (uint64_t seed = 0; seed < 18; ++seed) {
    Traffic city(RandomNetwork(seed));
    AddRandomTrips(city, 1500, seed);
    const TimeProfile& delays = city.Run().delays;
    SupplyChange closed{.links = {LinkId(seed)}, .remaining_capacity = 0};
    for (const Vehicle& vehicle : std::span(city.vehicles).first(seed % 4)) {
      const std::span<const LinkId> links = vehicle.path.links();
      if (links.size() > 2) closed.closed_turns.push_back({links[1], links[2]});
    }
    const SupplyOverlay closures(city.network, {&closed, 1});
    PathSearch search(city.router);
    const Costs costs{.delays = &delays, .incidents = &closures};
    for (size_t i = 0; i < city.vehicles.size(); i += 10) {
      const Query query = DepartureQuery(city.vehicles[i]);
      const Seconds arrival = EarliestArrival(city.network, delays, closed, query);
      const std::optional<Route> best = search.Best(query, costs, kDay);
      ASSERT_EQ(best.has_value(), arrival < kNever) << seed << " " << i;
      if (!best) continue;
      ASSERT_NEAR(query.time + best->travel_time, arrival, 0.01) << seed << " " << i;
      ASSERT_NEAR(search.Price(query, best->links, costs).value_or(Route{}).cost, best->cost, 1e-6);
      ++compared;
    }
  }
  EXPECT_GT(compared, 1500);
}

// Bellman and Ford's method, without turn rules.
IdVector<NodeId, double> PlainTimesTo(const Network& network, const IdVector<LinkId, float>& times,
                                      ZoneId zone) {
  IdVector<NodeId, double> best(network.nodes().size(), kNever);
  for (const NodeId node : network.zones()[zone].nodes) best[node] = 0;
  for (size_t round = 0; round < best.size(); ++round) {
    for (const LinkId id : network.links().ids()) {
      const Link& link = network.links()[id];
      if (!network.nodes()[link.head].through && network.ZoneOf(link.head) != zone) continue;
      best[link.tail] = std::min(best[link.tail], times[id] + best[link.head]);
    }
  }
  return best;
}

TEST(Hierarchy, GivesThePlainTimesOnAnyMetric) {
  for (uint64_t seed = 0; seed < 18; ++seed) {
    const Network network = RandomNetwork(seed);
    const Hierarchy hierarchy(network);
    ZoneTimes fast(hierarchy);
    Hierarchy::Metric metric;
    for (int version = 0; version < 2; ++version) {
      IdVector<LinkId, float> times;
      for (const LinkId link : network.links().ids()) {
        const double draw = Uniform(seed, Purpose("time"), version, link.value());
        times.Add(draw < 0.1 ? std::numeric_limits<float>::infinity()
                             : static_cast<float>(100 * draw));
      }
      hierarchy.Customise(times, metric);
      fast.Use(metric);
      for (const ZoneId zone : network.zones().ids()) {
        const IdVector<NodeId, double> plain = PlainTimesTo(network, times, zone);
        for (const NodeId node : network.nodes().ids()) {
          if (!network.nodes()[node].through) continue;
          ASSERT_NEAR(std::min<double>(kDay, fast.To(zone)[node]), std::min(kDay, plain[node]),
                      0.01)
              << seed << " " << node.value();
        }
      }
    }
  }
}

std::string BestWay(const Network& network, const Query& query, const Costs& costs = {}) {
  const Router router(network, SerialExecutor());
  PathSearch search(router);
  const std::optional<Route> best = search.Best(query, costs);
  return best ? NodeNames(network, best->links) : "none";
}

TEST(Search, GoesRoundTheBlockForABannedTurn) {
  const Network network = AsciiMap(R"(
          Z
          |
      A---B-->C
          ^   v
          E<--D )")
                              .Ban("ABZ")
                              .Build();
  EXPECT_EQ(
      BestWay(network, {.from_node = network.FindNode("A"), .to_zone = network.FindZone("Z")}),
      "A B C D E B Z");
}

TEST(Search, MakesAUTurnOnlyWhereItIsAllowedOrTheOnlyWay) {
  const auto way_back = [](const AsciiMap& map) {
    const Network network = map.Build();
    return BestWay(network, {.on_link = network.FindLink("AB"), .to_zone = network.FindZone("A")});
  };
  AsciiMap block(R"(
      A---B
      |   |
      D---C )");
  EXPECT_EQ(way_back(block), "A B C D A");
  block.movement("ABA");
  EXPECT_EQ(way_back(block), "A B A");
  EXPECT_EQ(way_back(AsciiMap("A---B---C")), "A B A");
}

TEST(Search, AvoidsAClosureOnlyIfItWouldMeetIt) {
  const Network network = AsciiMap(R"(
      A---B---C
          |   |
          D---E )")
                              .Road("AB", 20 * kMinute, 1800)
                              .Build();
  const auto way = [&](Seconds start, Seconds end) {
    const std::vector<SupplyChange> closed{
        {.links = {network.FindLink("BC")}, .start = start, .end = end, .remaining_capacity = 0}};
    const SupplyOverlay overlay(network, closed);
    return BestWay(network, {.from_node = network.FindNode("A"), .to_zone = network.FindZone("C")},
                   {.incidents = &overlay});
  };
  EXPECT_EQ(way(0, 5 * kMinute), "A B C");
  EXPECT_EQ(way(15 * kMinute, 25 * kMinute), "A B D E C");
  EXPECT_EQ(way(25 * kMinute, kNever), "A B C");
}

}  // namespace
}  // namespace rollway::testing
