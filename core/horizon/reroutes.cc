#include "core/horizon/reroutes.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "core/guidance/reroute_search.h"

namespace rollway {
namespace {

Reroute FromStart(const GuidedVehicles::Trip& trip, std::span<const LinkId> links) {
  return {.vehicle_id = trip.vehicle_id,
          .links = {links.begin(), links.end()},
          .enters = trip.vehicle.depart,
          .from_origin = trip.vehicle.origin.valid()};
}

Reroute FromPosition(const GuidedVehicles::Trip& trip, std::span<const LinkId> links,
                     const Position& position) {
  if (position.at_origin) return FromStart(trip, links);
  return {.vehicle_id = trip.vehicle_id,
          .links = {links.begin(), links.end()},
          .enters = position.entered};
}

// What is left of the path that the trip's gateway holds. The twin's drivers also turn off by
// themselves; such a one is placed by its time on the road, but not past a closure.
Reroute PathLeft(const Network& network, const SupplyOverlay& incidents,
                 const GuidedVehicles::Trip& trip, const TrafficState& state, size_t index,
                 Seconds now) {
  std::span<const LinkId> links = trip.links();
  const Position& position = state.positions[index];
  if (position.at_origin || trip.vehicle.depart >= now) return FromStart(trip, links);
  if (const auto at = std::ranges::find(links, state.vehicles[index].path.front());
      at != links.end()) {
    return FromPosition(trip, {at, links.end()}, position);
  }
  Seconds enters = trip.vehicle.depart;
  while (links.size() > 1 && !incidents.ClosedDuring({links[0], links[1]}, now, kNever) &&
         enters + network.links()[links[0]].free_flow_time < state.time) {
    enters += network.links()[links[0]].free_flow_time;
    links = links.subspan(1);
  }
  return FromPosition(trip, links, {.entered = enters});
}

}  // namespace

void FreeClosedPaths(const Router& router, const GuidedVehicles& guided,
                     const Prediction& prediction, Problem& problem) {
  if (!prediction.costs().incidents->any_closure()) return;
  const RerouteSearch search(router, prediction);
  const TrafficState& state = *problem.start;
  for (size_t i = 0; i < problem.vehicles.size(); ++i) {
    Vehicle& vehicle = problem.vehicles[i];
    if (!IsGuided(vehicle.user_class) || !vehicle.follows_path) continue;
    const GuidedVehicles::Trip* trip = guided.Find(vehicle.key);
    if (trip == nullptr) continue;
    const std::span<const LinkId> links = vehicle.path.links();
    vehicle.follows_path =
        search.Open(i < state.positions.size() ? FromPosition(*trip, links, state.positions[i])
                                               : FromStart(*trip, links),
                    state.time);
  }
}

std::vector<Reroute> FindReroutes(const Router& router, const GuidedVehicles& guided,
                                  const Prediction& prediction, const TrafficState& state,
                                  std::span<const Vehicle> solved, Seconds now) {
  const SupplyOverlay& incidents = *prediction.costs().incidents;
  RerouteSearch search(router, prediction);
  std::vector<Reroute> reroutes;
  // Takes the solve's path if it starts where the vehicle is and is open, and else the fastest.
  const auto replace = [&](const GuidedVehicles::Trip& trip, Reroute closed,
                           std::optional<Reroute> way) {
    const bool joins =
        way && (closed.from_origin ? way->from_origin : way->links.front() == closed.links.front());
    if (!joins || !search.Open(*way, state.time)) {
      way = search.Best(std::move(closed), trip.vehicle.destination, state.time);
    }
    if (way) reroutes.push_back(*std::move(way));
  };

  for (size_t i = 0; i < state.vehicles.size(); ++i) {
    const bool moved = Movable(solved[i]) && solved[i].path != state.vehicles[i].path;
    const GuidedVehicles::Trip* trip =
        moved || incidents.any_closure() ? guided.Find(solved[i].key) : nullptr;
    if (trip == nullptr) continue;
    std::optional<Reroute> way;
    if (moved) way = FromPosition(*trip, solved[i].path.links(), state.positions[i]);
    Reroute held = PathLeft(router.network(), incidents, *trip, state, i, now);
    if (!search.Open(held, state.time)) {
      replace(*trip, std::move(held), std::move(way));
    } else if (way && search.Open(*way, state.time)) {
      reroutes.push_back(*std::move(way));
    }
  }
  if (!incidents.any_closure()) return reroutes;

  absl::flat_hash_map<uint64_t, Path> chosen;
  for (const Vehicle& vehicle : solved.subspan(state.vehicles.size())) {
    if (Movable(vehicle) && guided.Find(vehicle.key) != nullptr) chosen[vehicle.key] = vehicle.path;
  }
  PathPool pool;
  for (const Vehicle& vehicle : guided.Departures(state.time, kNever, pool)) {
    const GuidedVehicles::Trip* trip = guided.Find(vehicle.key);
    if (trip == nullptr) continue;
    Reroute held = FromStart(*trip, trip->links());
    if (search.Open(held, state.time)) continue;
    std::optional<Reroute> way;
    if (chosen.contains(vehicle.key)) way = FromStart(*trip, chosen[vehicle.key].links());
    replace(*trip, std::move(held), std::move(way));
  }
  return reroutes;
}

}  // namespace rollway
