#include "core/horizon/stuck_vehicles.h"

#include <algorithm>
#include <optional>
#include <span>

#include "absl/container/flat_hash_set.h"
#include "core/assignment/loader.h"

namespace rollway {
namespace {

// Three times the wait at a bottleneck that has been 67% over its capacity for an hour.
constexpr Seconds kMaxWait = 2 * kHour;

class CutOffCheck {
 public:
  CutOffCheck(const Router& router, const SupplyOverlay& incidents)
      : router_(router), incidents_(incidents) {}

  // Whether one of the links `ahead` has a lasting closure that the trip cannot avoid.
  bool CutOff(Query query, std::span<const LinkId> ahead, Seconds now) {
    query.time = now + kClosureKnownAfter;
    const auto stays_closed = [&](TurnEnds turn) {
      return incidents_.Closed(turn, now - kClosureKnownAfter) && incidents_.Closed(turn, now) &&
             incidents_.Closed(turn, query.time);
    };
    const auto lasts = [&](LinkId link) {
      return incidents_.Touches(link) &&
             (stays_closed({.to = link}) ||
              std::ranges::any_of(incidents_.TurnClosuresInto(link), stays_closed,
                                  &SupplyOverlay::TurnClosure::turn));
    };
    if (std::ranges::none_of(ahead, lasts)) return false;
    if (!search_) search_.emplace(router_);
    return !search_->Best(query, {.incidents = &incidents_, .closures_as_now = true});
  }

 private:
  const Router& router_;
  const SupplyOverlay& incidents_;
  std::optional<PathSearch> search_;
};

}  // namespace

void DropCutOffTrips(const Router& router, const SupplyOverlay& incidents,
                     std::vector<Vehicle>& departures) {
  if (!incidents.any_closure()) return;
  CutOffCheck check(router, incidents);
  std::erase_if(departures, [&](const Vehicle& vehicle) {
    const auto ahead = vehicle.path.empty() ? incidents.links() : vehicle.path.links();
    return check.CutOff(DepartureQuery(vehicle), ahead, vehicle.depart);
  });
}

StuckVehicles RemoveStuckVehicles(const Router& router, const SupplyOverlay& incidents,
                                  TrafficState& state) {
  const auto overdue = [&](size_t i) {
    const Seconds spent = state.time - state.positions[i].entered;
    return spent > kMaxWait &&
           spent > kMaxWait + router.graph()[state.vehicles[i].path.front()].free_flow_time;
  };
  // Those behind would only move up and stand as long again.
  absl::flat_hash_set<uint32_t> jammed;
  for (size_t i = 0; i < state.vehicles.size(); ++i) {
    if (overdue(i) && !state.positions[i].at_origin) {
      jammed.insert(state.vehicles[i].path.front().value());
    }
  }
  const auto is_jammed = [&](LinkId link) { return jammed.contains(link.value()); };
  CutOffCheck check(router, incidents);
  const auto stuck = [&](size_t i) {
    const Vehicle& vehicle = state.vehicles[i];
    if (overdue(i)) return true;
    if (!jammed.empty() && std::ranges::any_of(vehicle.path.links(), is_jammed)) return true;
    if (!incidents.any_closure()) return false;
    return state.positions[i].at_origin
               ? check.CutOff(DepartureQuery(vehicle), vehicle.path.links(), state.time)
               : check.CutOff(EnRouteQuery(vehicle, state.time), vehicle.path.Rest().links(),
                              state.time);
  };

  StuckVehicles jam;
  Seconds earliest = kNever;
  for (size_t i = 0; i < state.vehicles.size(); ++i) {
    if (!stuck(i)) continue;
    ++jam.vehicles;
    if (state.positions[i].entered < earliest) {
      earliest = state.positions[i].entered;
      jam.link = state.vehicles[i].path.front();
    }
    state.vehicles[i].path = Path();
  }
  if (jam.vehicles > 0) state.RemovePathless();
  return jam;
}

}  // namespace rollway
