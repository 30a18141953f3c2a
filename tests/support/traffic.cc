#include "tests/support/traffic.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/random.h"
#include "tests/support/ascii_map.h"

namespace rollway::testing {

Traffic::Traffic(Network network_to_use, const SimulatorOptions& options, size_t threads)
    : network(std::move(network_to_use)),
      executor(threads),
      router(network, executor),
      simulator(router, executor, options) {}

Vehicle& Traffic::Send(std::string_view nodes, Seconds depart, UserClass user_class) {
  return vehicles.emplace_back(
      Vehicle{.key = vehicles.size() + 1,
              .depart = depart,
              .path = pool->Intern(LinksAlong(network, nodes)),
              .origin_node = network.FindNode(nodes.substr(0, 1)),
              .origin = network.FindZone(nodes.substr(0, 1)),
              .destination = network.FindZone(nodes.substr(nodes.size() - 1)),
              .user_class = user_class});
}

void Traffic::RandomFlow(std::string_view nodes, double per_hour, Seconds from, Seconds to) {
  for (Seconds time = from;;) {
    time -= std::log(1 - Uniform(1, Purpose("arrival"), vehicles.size())) * kHour / per_hour;
    if (time >= to) return;
    Send(nodes, time);
  }
}

void Traffic::Flow(std::string_view nodes, double per_hour, Seconds from, Seconds to,
                   UserClass user_class) {
  const int64_t count = std::llround(per_hour * (to - from) / kHour);
  const auto depart = [&](int64_t i) {
    return from + ((static_cast<double>(i) + 0.5) * kHour / per_hour);
  };
  const Vehicle first = Send(nodes, depart(0), user_class);
  for (int64_t i = 1; i < count; ++i) {
    Vehicle& vehicle = vehicles.emplace_back(first);
    vehicle.key = vehicles.size();
    vehicle.depart = depart(i);
  }
}

SupplyChange& Traffic::Restrict(std::string_view road, double share, Seconds from, Seconds to) {
  return incidents.emplace_back(SupplyChange{.links = {LinksAlong(network, road).back()},
                                             .start = from,
                                             .end = to,
                                             .remaining_capacity = share});
}

SupplyChange& Traffic::Close(std::string_view road, Seconds from, Seconds to) {
  SupplyChange& closure = Restrict(road, 0, from, to);
  closure.links = {network.FindLink(road)};
  return closure;
}

void Traffic::CloseTurn(std::string_view nodes, Seconds from, Seconds to) {
  const TurnEnds turn{LinksAlong(network, nodes.substr(0, 2)).back(),
                      network.FindLink(nodes.substr(1))};
  incidents.push_back({.closed_turns = {turn}, .start = from, .end = to});
}

LoadRequest Traffic::Request(Seconds until) {
  std::stable_sort(vehicles.begin() + std::ssize(start.positions), vehicles.end(),
                   [](const Vehicle& a, const Vehicle& b) { return a.depart < b.depart; });
  overlay = SupplyOverlay(network, incidents);
  return {.start = &start,
          .vehicles = vehicles,
          .incidents = &overlay,
          .until = until,
          .save_state = until < kNever,
          .delays = true,
          .marginal_delays = true,
          .exits = true,
          .flow_interval = kMinute};
}

const LoadResult& Traffic::Run(Seconds until) { return result = simulator.Load(Request(until)); }

Problem Traffic::MakeProblem(const SolverSettings& settings) {
  Request();
  return {.start = &start,
          .vehicles = vehicles,
          .paths = {pool},
          .incidents = &overlay,
          .settings = settings};
}

Solution Traffic::Solve(const SolverSettings& settings) {
  return rollway::Solve(tools(), MakeProblem(settings)).value();
}

double Traffic::VehicleHours() const {
  Seconds total = 0;
  for (size_t i = 0; i < vehicles.size(); ++i) total += result.arrivals[i] - vehicles[i].depart;
  return total / kHour;
}

double Traffic::DelayHours() const {
  Seconds free_flow = 0;
  for (const Vehicle& vehicle : vehicles) {
    for (const LinkId link : vehicle.path) free_flow += network.links()[link].free_flow_time;
  }
  return VehicleHours() - (free_flow / kHour);
}

std::vector<Seconds> Traffic::ExitTimes(std::string_view road) const {
  const LinkId link = LinksAlong(network, road).back();
  std::vector<Seconds> times;
  for (const Exit& exit : result.exits) {
    if (exit.queue.value() < network.lane_group_count() &&
        network.queues()[exit.queue].link == link) {
      times.push_back(exit.time);
    }
  }
  std::ranges::sort(times);
  return times;
}

double Traffic::PassedPerHour(std::string_view road, Seconds from, Seconds to) const {
  const auto passed =
      std::ranges::count_if(ExitTimes(road), [&](Seconds t) { return from <= t && t < to; });
  return static_cast<double>(passed) * kHour / (to - from);
}

std::vector<Exit> Traffic::ExitsOf(size_t vehicle) const {
  const auto own = std::ranges::equal_range(result.exits, vehicle, {}, &Exit::vehicle);
  return {own.begin(), own.end()};
}

std::string Traffic::Driven(size_t vehicle) const {
  std::vector<LinkId> links;
  for (const Exit& exit : ExitsOf(vehicle)) {
    if (exit.queue.value() < network.lane_group_count())
      links.push_back(network.queues()[exit.queue].link);
  }
  return NodeNames(network, links);
}

}  // namespace rollway::testing
