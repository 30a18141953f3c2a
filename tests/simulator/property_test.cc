// What holds on any network, tried on seeded random ones that are loaded until they lock up.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "core/base/random.h"
#include "rollway/store/v3/planner.pb.h"
#include "tests/support/random_city.h"
#include "tests/support/traffic.h"

namespace rollway::testing {
namespace {

class AnyNetwork : public ::testing::Test {
 protected:
  // Those after the plain ones have slowdowns and bottlenecks.
  static constexpr uint64_t kPlainNetworks = 24;
  static constexpr uint64_t kNetworks = 40;
  // Those up to this one have signal plans that change, and actuated ones.
  static constexpr uint64_t kWithSignalPlans = 60;

  static std::unique_ptr<Traffic> City(uint64_t seed, Seconds step = 0, size_t threads = 1) {
    Network network = RandomNetwork(seed);
    if (seed > kPlainNetworks) network = WithRandomFit(network, seed);
    if (seed > kNetworks && seed <= kWithSignalPlans)
      network = WithRandomSignalPlans(network, seed);
    auto traffic =
        std::make_unique<Traffic>(std::move(network), SimulatorOptions{.step = step}, threads);
    traffic->incidents = RandomIncidents(traffic->network, seed);
    std::ranges::copy(RandomSignalSettings(traffic->network, seed),
                      std::back_inserter(traffic->incidents));
    AddRandomTrips(*traffic, 2500, seed);
    return traffic;
  }
};

struct Passage {
  Seconds entered;
  Seconds left;
  LinkId next;
};

// In order of entry, for each lane group.
std::map<QueueId, std::vector<Passage>> Passages(const Traffic& traffic) {
  std::map<QueueId, std::vector<Passage>> passages;
  const std::vector<Exit>& exits = traffic.result.exits;
  for (size_t i = 1; i < exits.size(); ++i) {
    if (exits[i].vehicle != exits[i - 1].vehicle) continue;
    const bool more = i + 1 < exits.size() && exits[i + 1].vehicle == exits[i].vehicle;
    passages[exits[i].queue].push_back(
        {exits[i - 1].time, exits[i].time,
         more ? traffic.network.queues()[exits[i + 1].queue].link : LinkId()});
  }
  for (auto& [queue, list] : passages) {
    std::ranges::sort(list, {}, [](const Passage& p) { return std::pair(p.entered, p.left); });
  }
  return passages;
}

void ExpectEveryTripWhole(const Traffic& traffic) {
  const Network& network = traffic.network;
  for (size_t index = 0; index < traffic.vehicles.size(); ++index) {
    const Vehicle& vehicle = traffic.vehicles[index];
    const std::vector<Exit> exits = traffic.ExitsOf(index);
    ASSERT_GE(exits.size(), 2);
    ASSERT_GE(exits[0].time, vehicle.depart);
    ASSERT_EQ(exits.back().time, traffic.result.arrivals[index]);
    NodeId at = vehicle.origin_node;
    for (size_t i = 1; i < exits.size(); ++i) {
      const Link& link = network.links()[network.queues()[exits[i].queue].link];
      ASSERT_EQ(link.tail, at);
      at = link.head;
    }
    ASSERT_EQ(network.ZoneOf(at), vehicle.destination);
  }
}

void ExpectRulesKept(const Traffic& traffic, LinkId link, const Passage& passage) {
  const Network& network = traffic.network;
  ASSERT_FALSE(traffic.overlay.Closed(link, passage.entered));
  const Seconds at_node =
      traffic.overlay.ReachesEnd(link, passage.entered, network.links()[link].free_flow_time);
  ASSERT_GE(passage.left, at_node - 1e-4);
  if (!passage.next.valid()) return;
  const TurnId id = network.FindTurn(link, passage.next);
  ASSERT_TRUE(id.valid());
  for (const SupplyChange& incident : traffic.incidents) {
    if (passage.left < incident.start || passage.left >= incident.end) continue;
    ASSERT_EQ(std::ranges::count(incident.closed_turns, TurnEnds{link, passage.next}), 0);
  }
  const Turn& turn = network.turns()[id];
  ASSERT_GE(passage.left, at_node + turn.delay - 1e-4);
  if (!turn.signal.valid() || turn.on_red) return;
  if (!network.spec().controllers.empty()) return;
  const Signal& signal = network.signals()[turn.signal];
  ASSERT_LE(std::fmod(passage.left - signal.offset + (2 * signal.cycle), signal.cycle),
            signal.greens[0].duration + 1e-4);
}

// The passages of each host with those of its side groups, their times of entry and of exit each in
// order.
std::map<QueueId, std::vector<Passage>> Pooled(const Traffic& traffic) {
  std::map<QueueId, std::vector<Passage>> pooled;
  for (const auto& [id, passages] : Passages(traffic)) {
    std::ranges::copy(passages, std::back_inserter(pooled[traffic.network.HostOf(id)]));
  }
  for (auto& [id, passages] : pooled) {
    std::vector<Passage> by_exit = passages;
    std::ranges::sort(passages, {}, &Passage::entered);
    std::ranges::sort(by_exit, {}, &Passage::left);
    for (size_t i = 0; i < passages.size(); ++i) passages[i].left = by_exit[i].left;
  }
  return pooled;
}

// A lane group at its widest.
Queue Widest(const Traffic& traffic, QueueId id) {
  Queue queue = traffic.network.queues()[id];
  const auto opens = [&](const SupplyChange& incident) {
    return incident.lanes_opened && std::ranges::count(incident.links, queue.link) > 0;
  };
  if (std::ranges::none_of(traffic.incidents, opens)) return queue;
  const double factor = 1 + (1.0 / traffic.network.links()[queue.link].lanes);
  return {queue.link, queue.capacity * factor, queue.storage * factor};
}

TEST_F(AnyNetwork, ConservesVehiclesAndKeepsOrderCapacityAndRules) {
  // In the first three, a closure sends a driver into a turn of another lane group. In the fourth,
  // a bottleneck's discharge rises while its queue has headways to make up.
  std::vector<uint64_t> seeds = {122, 310, 332, 237};
  for (uint64_t seed = 1; seed <= kWithSignalPlans; ++seed) seeds.push_back(seed);
  for (const uint64_t seed : seeds) {
    SCOPED_TRACE(seed);
    const auto traffic = City(seed);
    ASSERT_EQ(traffic->Run().unfinished.size(), 0);
    ASSERT_NO_FATAL_FAILURE(ExpectEveryTripWhole(*traffic));
    for (const auto& [id, passages] : Passages(*traffic)) {
      const Queue queue = Widest(*traffic, id);
      // A queue may make up two headways that it lost.
      Seconds paced = -kNever;
      for (size_t i = 0; i < passages.size(); ++i) {
        ASSERT_NO_FATAL_FAILURE(ExpectRulesKept(*traffic, queue.link, passages[i]));
        ASSERT_TRUE(i == 0 || passages[i - 1].left <= passages[i].left);
        ASSERT_GE(passages[i].left,
                  paced - (2.01 / queue.capacity) -
                      (traffic->overlay.Touches(queue.link) ? 2 / queue.capacity : 0));
        paced = std::max(paced, passages[i].left) + (0.9999 / queue.capacity);
      }
    }
  }
}

// Besides the two headways that a queue may make up, each side group may let one out abreast.
TEST_F(AnyNetwork, SideGroupsAddNoCapacity) {
  size_t hosts = 0;
  for (uint64_t seed = 1; seed <= kNetworks; ++seed) {
    const auto traffic = City(seed);
    traffic->incidents.clear();
    traffic->Run();
    for (const auto& [id, passages] : Pooled(*traffic)) {
      const auto sides = std::ranges::count(traffic->network.queues(), id, &Queue::host);
      hosts += sides > 0 ? 1 : 0;
      const auto is_bay = [&](const Queue& queue) { return queue.bay && queue.host == id; };
      if (std::ranges::any_of(traffic->network.queues(), is_bay)) continue;
      const Seconds headway = 1 / traffic->network.queues()[id].capacity;
      Seconds paced = -kNever;
      for (const Passage& passage : passages) {
        ASSERT_GE(passage.left, paced - ((2.01 + static_cast<double>(sides)) * headway)) << seed;
        paced = std::max(paced, passage.left) + (0.9999 * headway);
      }
    }
  }
  EXPECT_GT(hosts, kNetworks / 2);
}

TEST_F(AnyNetwork, HoldsNoMoreThanItsStorageButForCountedOverflows) {
  for (uint64_t seed = 1; seed <= kNetworks; ++seed) {
    const auto traffic = City(seed);
    uint64_t beyond = 0;
    traffic->Run();
    for (const auto& [id, passages] : Pooled(*traffic)) {
      const Queue queue = Widest(*traffic, id);
      // A link too short for that holds what it needs to carry its capacity, turn delays included.
      const Link& link = traffic->network.links()[queue.link];
      const Seconds crossing = link.free_flow_time + link.slowdown + 8;
      const double factor = queue.capacity / traffic->network.queues()[id].capacity;
      const auto storage =
          static_cast<size_t>(std::max(queue.storage + (1.5 * factor),
                                       (1.25 * queue.capacity * crossing) + (4 * factor)) +
                              (factor > 1 ? 1 : 0));
      for (size_t i = storage; i < passages.size(); ++i)
        beyond += passages[i].entered < passages[i - storage].left ? 1 : 0;
    }
    ASSERT_LE(beyond, traffic->result.overflow_moves) << seed;
  }
}

TEST_F(AnyNetwork, LeavingLaterNeverArrivesEarlier) {
  for (uint64_t seed = 1; seed <= kNetworks; ++seed) {
    const auto traffic = City(seed);
    const TimeProfile& delays = traffic->Run(seed % 2 == 0 ? kNever : 700).delays;
    for (const QueueId queue : IdRange<QueueId>(0, delays.queues())) {
      for (size_t knot = 1; knot < std::min<size_t>(200, delays.knots()); ++knot) {
        const Seconds time = delays.TimeOf(knot);
        const Seconds before = delays.At(queue, time - TimeProfile::kKnotSpacing);
        ASSERT_GE(delays.At(queue, time) + TimeProfile::kKnotSpacing, before - 0.01)
            << seed << " " << queue.value() << " " << time;
      }
    }
  }
}

using Move = std::tuple<uint64_t, Seconds, uint32_t>;

std::vector<Move> Moves(const Traffic& traffic) {
  std::vector<Move> moves;
  moves.reserve(traffic.result.exits.size());
  for (const Exit& exit : traffic.result.exits) {
    moves.emplace_back(traffic.vehicles[exit.vehicle].key, exit.time, exit.queue.value());
  }
  return moves;
}

TEST_F(AnyNetwork, NeitherThreadsNorTheStepNorAnEarlierRunChangeAnything) {
  for (uint64_t seed = 1; seed <= kWithSignalPlans; ++seed) {
    const auto plain = City(seed, 0.05);
    plain->Run();
    const auto other = City(seed, 1.0 + static_cast<double>(seed % 8), 1 + (seed % 4));
    other->Run(200);
    other->Run();
    ASSERT_TRUE(Moves(*plain) == Moves(*other)) << seed;
    // Marginal delays are summed cluster by cluster, so only the step may change them.
    const auto alone = City(seed, 1.0 + static_cast<double>(seed % 8));
    alone->Run();
    for (size_t knot = 0; knot < plain->result.delays.knots(); ++knot) {
      ASSERT_TRUE(std::ranges::equal(alone->result.marginal_delays.Knot(knot),
                                     other->result.marginal_delays.Knot(knot)));
      ASSERT_TRUE(
          std::ranges::equal(plain->result.delays.Knot(knot), other->result.delays.Knot(knot)));
    }
  }
}

TEST_F(AnyNetwork, ARestoredRunIsIdenticalToAnUnbrokenOne) {
  for (uint64_t seed = 1; seed <= kWithSignalPlans; ++seed) {
    const auto whole = City(seed);
    whole->Run();
    std::vector<Move> expected = Moves(*whole);
    const auto broken = City(seed, 2, 2);
    std::vector<Move> moves;
    Seconds until = 0;
    for (int piece = 0; until < kNever; ++piece) {
      const double draw = Uniform(seed, Purpose("break"), piece);
      until = piece == 12      ? kNever
              : piece % 2 == 0 ? until + (200 * draw)
                               : 60 * std::ceil(until / 60);
      const LoadResult& result = broken->Run(until);
      std::ranges::copy(Moves(*broken), std::back_inserter(moves));
      if (!result.state) break;
      broken->start = *result.state;
      store::v3::SimulatorMemory stored;
      broken->simulator.Write(*result.state->memory, stored);
      broken->start.memory = broken->simulator.Read(stored);
      std::vector<Vehicle> next = result.state->vehicles;
      std::ranges::copy_if(whole->vehicles, std::back_inserter(next),
                           [&](const Vehicle& v) { return v.depart >= result.end; });
      for (Vehicle& vehicle : next) vehicle.path = broken->pool->Intern(vehicle.path);
      broken->vehicles = next;
    }
    std::ranges::sort(moves);
    std::ranges::sort(expected);
    ASSERT_TRUE(moves == expected) << seed;
  }
}

}  // namespace
}  // namespace rollway::testing
