#include "tests/support/random_city.h"

#include <algorithm>
#include <map>
#include <string>

#include "core/base/random.h"

namespace rollway::testing {
namespace {

class Dice {
 public:
  explicit Dice(uint64_t seed) : seed_(seed) {}

  double Between(double low, double high) {
    return low + ((high - low) * Uniform(seed_, Purpose("dice"), ++throws_));
  }
  int Below(size_t count) { return static_cast<int>(Between(0, static_cast<double>(count))); }
  bool Chance(double share) { return Between(0, 1) < share; }

 private:
  uint64_t seed_;
  uint64_t throws_ = 0;
};

void AddRandomLink(NetworkSpec& spec, size_t tail, size_t head, Dice& dice) {
  const int lanes = 1 + dice.Below(3);
  Metres length = dice.Chance(0.3) ? dice.Between(3, 40) : dice.Between(100, 700);
  if (dice.Chance(0.05)) length = 0;
  spec.links.Add({.id = std::to_string(spec.links.size()),
                  .tail = NodeId(tail),
                  .head = NodeId(head),
                  .length = length,
                  .free_flow_time = dice.Chance(0.05) ? 0 : length / dice.Between(8, 30),
                  .capacity = PerHour(lanes * dice.Between(400, 1900)),
                  .lanes = lanes});
}

void AddRandomMovements(NetworkSpec& spec, LinkId from, Dice& dice) {
  Link& link = spec.links[from];
  link.only_listed_turns = true;
  const bool signalled = dice.Chance(0.4);
  const Seconds cycle = 30.0 * (1 + dice.Below(3));
  for (const LinkId to : spec.links.ids()) {
    if (spec.links[to].tail != link.head ||
        dice.Chance(spec.links[to].head == link.tail ? 0.8 : 0.15))
      continue;
    Movement movement{.from = from,
                      .to = to,
                      .lanes = 1U << dice.Below(link.lanes + 1),
                      .yields = dice.Chance(0.2)};
    if (dice.Chance(0.3)) movement.lanes = (2U << link.lanes) - 1;
    if (dice.Chance(0.2)) movement.capacity = PerHour(dice.Between(200, 900));
    if (dice.Chance(0.3)) movement.delay = dice.Between(1, 8);
    if (signalled)
      movement.signal = {cycle, dice.Between(0, cycle), {{0, dice.Between(0.3, 0.7) * cycle}}};
    spec.movements.push_back(movement);
  }
}

SignalPlan RandomSignalPlan(int number, size_t groups, Dice& dice) {
  const bool actuated = dice.Chance(0.75);
  const bool coordinated = actuated && dice.Chance(0.4);
  SignalPlan plan{.id = std::to_string(number),
                  .offset = dice.Between(-90, 90),
                  .fixed_force_off = dice.Chance(0.5)};
  for (int i = 0; i < 8; ++i) {
    if (i % 2 == 0 && dice.Chance(0.5)) continue;
    const Seconds least = dice.Between(2, 8);
    plan.phases.push_back({.number = std::to_string(i + 1),
                           .ring = i / 4,
                           .barrier = i % 4 / 2,
                           .position = i,
                           .min_green = least,
                           .max_green = least + (actuated ? dice.Between(0, 25) : 0),
                           .clearance = dice.Between(0, 5),
                           .max_headway = dice.Between(2, 6),
                           .recall = !actuated || dice.Chance(0.3),
                           .coordinated = coordinated && i % 4 == 1});
    plan.phases.back().recall |= plan.phases.back().coordinated;
  }
  for (uint32_t group = 0; group < groups; ++group) {
    const int first = dice.Below(plan.phases.size());
    plan.phases[first].served.push_back({group, dice.Chance(0.3), dice.Between(0, 4)});
    if (dice.Chance(0.3))
      plan.phases[(first + 1) % plan.phases.size()].served.push_back({group, dice.Chance(0.5)});
  }
  plan.signals.resize(groups);
  plan.LayOut();
  plan.TimeGroups();
  return plan;
}

}  // namespace

Network WithRandomSignalPlans(const Network& network, uint64_t seed) {
  Dice dice(Mix(seed + 2));
  NetworkSpec spec = network.spec();
  std::map<NodeId, std::vector<Movement*>> signalled;
  for (Movement& movement : spec.movements) {
    if (movement.signal) signalled[spec.links[movement.from].head].push_back(&movement);
  }
  for (const auto& [node, movements] : signalled) {
    SignalController controller{.id = spec.nodes[node].id, .period = 700, .default_plan = 0};
    for (int plan = 0; plan < 3; ++plan) {
      controller.plans.push_back(RandomSignalPlan(plan, movements.size(), dice));
      const Seconds time = (200 * plan) + (dice.Chance(0.5) ? 60 : dice.Between(0, 200));
      controller.switches.push_back({time, static_cast<uint32_t>(dice.Below(3))});
    }
    for (uint32_t group = 0; group < movements.size(); ++group) {
      movements[group]->signal = controller.FirstTiming(group, {});
      movements[group]->signal_group = {ControllerId(spec.controllers.size()), group};
    }
    spec.controllers.Add(std::move(controller));
  }
  return Network::Build(std::move(spec)).value();
}

std::vector<SupplyChange> RandomSignalSettings(const Network& network, uint64_t seed) {
  Dice dice(Mix(seed + 3));
  std::vector<SupplyChange> changes;
  for (const SignalController& controller : network.spec().controllers) {
    if (dice.Chance(0.5)) continue;
    SignalSetting setting{.controller = controller.id, .plan = std::to_string(dice.Below(3))};
    if (dice.Chance(0.5)) setting.phases = {{"2", dice.Between(5, 40)}};
    const Seconds start = dice.Between(-60, 600);
    changes.push_back({.start = start, .end = start + dice.Between(10, 600), .signal = setting});
  }
  return changes;
}

Network RandomNetwork(uint64_t seed) {
  Dice dice(seed);
  NetworkSpec spec;
  const size_t ring = 8 + dice.Below(16);
  const size_t centroids = 3;
  for (size_t i = 0; i < ring + centroids; ++i)
    spec.nodes.Add({.id = std::to_string(i), .through = i < ring});
  for (size_t i = 0; i < ring; ++i) {
    AddRandomLink(spec, i, (i + 1) % ring, dice);
    if (dice.Chance(0.7)) AddRandomLink(spec, (i + 1) % ring, i, dice);
    if (dice.Chance(0.8)) AddRandomLink(spec, i, (i + 2 + dice.Below(ring - 3)) % ring, dice);
    if (i % 3 == 0) spec.zones.Add({std::to_string(i), {NodeId(i)}});
    if (i % 3 == 1 && dice.Chance(0.3)) spec.zones.back().nodes.emplace_back(i);
  }
  for (size_t i = ring; i < ring + centroids; ++i) {
    spec.zones.Add({std::to_string(i), {NodeId(i)}});
    for (int connector = 0; connector < 2; ++connector) {
      AddRandomLink(spec, i, dice.Below(ring), dice);
      AddRandomLink(spec, dice.Below(ring), i, dice);
    }
  }
  const double detailed = seed % 3 == 0 ? 0 : 0.35;
  for (const LinkId link : spec.links.ids()) {
    if (dice.Chance(detailed)) AddRandomMovements(spec, link, dice);
  }
  for (Movement& minor : spec.movements) {
    for (const Movement& major : spec.movements) {
      if (minor.yields && major.from != minor.from &&
          spec.links[major.from].head == spec.links[minor.from].head) {
        minor.foes.emplace_back(major.from, major.to);
      }
    }
    if (minor.lanes == 1 && dice.Chance(0.5)) minor.bay_length = dice.Between(5, 80);
    if (!minor.signal) continue;
    minor.signal->greens[0].permitted = minor.yields;
    minor.on_red = dice.Chance(0.15);
    minor.through_cars = dice.Chance(0.3) ? dice.Between(1, 1.4) : 1;
  }
  return Network::Build(std::move(spec)).value();
}

Network WithRandomFit(const Network& network, uint64_t seed) {
  Dice dice(Mix(seed + 1));
  NetworkSpec spec = network.spec();
  spec.bottlenecks.calendar.start += absl::Seconds(dice.Chance(0.5) ? 0 : dice.Between(0, 60));
  for (const LinkId id : spec.links.ids()) {
    Link& link = spec.links[id];
    if (dice.Chance(0.6)) link.slowdown = dice.Between(0, 1) * (link.free_flow_time + 2);
    if (dice.Chance(0.7)) continue;
    Bottleneck& bottleneck = spec.bottlenecks.all.emplace_back(Bottleneck{
        id, link.capacity * std::min(1.0, dice.Between(0.3, 1.2)), dice.Between(0, 0.3)});
    Seconds from = 0;
    for (int i = dice.Below(6); i > 0; --i) {
      if (dice.Chance(0.5)) from += kMinute * dice.Below(5);
      const Seconds to = from + (dice.Chance(0.5) ? kMinute : dice.Between(1, 300));
      bottleneck.periods.push_back(
          {DayType::kWorkday, std::exchange(from, to), to, link.capacity * dice.Between(0.2, 1)});
      if (i % 2 == 0) bottleneck.periods.back().usual_queue = i;
    }
  }
  return Network::Build(std::move(spec)).value();
}

std::vector<SupplyChange> RandomIncidents(const Network& network, uint64_t seed) {
  Dice dice(Mix(seed));
  std::vector<SupplyChange> incidents(dice.Below(9));
  for (SupplyChange& incident : incidents) {
    incident.links = {LinkId(dice.Below(network.links().size())),
                      LinkId(dice.Below(network.links().size()))};
    incident.start = dice.Chance(0.5) ? kMinute * dice.Below(10) : dice.Between(-60, 600);
    incident.end = incident.start + dice.Between(10, 600);
    incident.remaining_capacity = dice.Chance(0.4) ? 0 : dice.Between(0.05, 1);
    if (dice.Chance(0.3)) incident.speed = dice.Between(2, 10);
  }
  for (int i = dice.Below(3); i > 0; --i) {
    const Seconds start = dice.Between(-60, 600);
    incidents.push_back({.links = {LinkId(dice.Below(network.links().size()))},
                         .start = start,
                         .end = start + dice.Between(10, 600),
                         .lanes_opened = 1});
  }
  for (int i = dice.Below(12); i > 0; --i) {
    const LinkId from(dice.Below(network.links().size()));
    const auto turns = network.TurnsFrom(from);
    if (turns.empty()) continue;
    const Seconds start = dice.Chance(0.5) ? kMinute * dice.Below(10) : dice.Between(-60, 600);
    incidents.push_back(
        {.closed_turns = {{from, network.turns()[turns[dice.Below(turns.size())]].to}},
         .start = start,
         .end = start + dice.Between(10, 600)});
  }
  return incidents;
}

void AddRandomTrips(Traffic& traffic, int count, uint64_t seed) {
  Dice dice(Mix(Mix(seed)));
  PathSearch search(traffic.router);
  const auto& zones = traffic.network.zones();
  for (int i = 0; i < count; ++i) {
    Vehicle vehicle{.key = traffic.vehicles.size() + 1,
                    .depart = dice.Chance(0.2) ? 30.0 * dice.Below(20) : dice.Between(0, 600),
                    .origin = ZoneId(dice.Below(zones.size())),
                    .destination = ZoneId(dice.Below(zones.size())),
                    .user_class = kUserClasses[dice.Below(kUserClasses.size())]};
    vehicle.origin_node =
        zones[vehicle.origin].nodes[dice.Below(zones[vehicle.origin].nodes.size())];
    const std::optional<Route> route = search.Best(DepartureQuery(vehicle), {});
    if (!route || vehicle.origin == vehicle.destination) continue;
    vehicle.path = traffic.pool->Intern(route->links);
    traffic.vehicles.push_back(vehicle);
  }
}

}  // namespace rollway::testing
