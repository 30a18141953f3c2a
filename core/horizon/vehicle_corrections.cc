#include "core/horizon/vehicle_corrections.h"

#include <algorithm>
#include <memory>
#include <vector>

#include "absl/container/flat_hash_map.h"

namespace rollway {
namespace {

using Event = GuidedVehicles::Event;

constexpr size_t kPrefetchStep = 6;

// Appends what follows the last of `links` in `path`. False if it is not there.
bool Continue(std::vector<LinkId>& links, std::span<const LinkId> path) {
  const auto at = std::ranges::find(path, links.back());
  if (at != path.end()) links.insert(links.end(), at + 1, path.end());
  return at != path.end();
}

// A vehicle with an empty path is off the road, and is removed at the end.
class Corrector {
 public:
  Corrector(TrafficState& state, const Router& router, const Costs& costs, TwinLog* log)
      : state_(state), network_(router.network()), costs_(costs), log_(log), search_(router) {
    places_.reserve(state.vehicles.size());
    for (size_t i = 0; i < state.vehicles.size(); ++i) places_[state.vehicles[i].key] = i;
    state.paths.push_back(pool_);
  }

  // Events and their trips lie all over the heap, so each is fetched in three steps ahead of use.
  void ApplyAll(std::span<const Event* const> events) {
    for (; !events.empty(); events = events.subspan(1)) {
      if (events.size() > 3 * kPrefetchStep) {
        __builtin_prefetch(events[3 * kPrefetchStep]);
        __builtin_prefetch(static_cast<const void*>(&events[3 * kPrefetchStep]->trip));
        __builtin_prefetch(&events[2 * kPrefetchStep]->trip->vehicle);
        __builtin_prefetch(events[2 * kPrefetchStep]->links.data());
        places_.prefetch(events[kPrefetchStep]->trip->vehicle.key);
      }
      Apply(*events.front());
    }
    state_.RemovePathless();
  }

 private:
  void Apply(const Event& event) {
    if (event.trip->vehicle.depart >= state_.time) return;
    if (event.kind != Event::Kind::kSeen && !places_.contains(event.trip->vehicle.key)) return;
    const auto [found, added] = places_.emplace(event.trip->vehicle.key, state_.vehicles.size());
    if (added) {
      state_.vehicles.push_back(event.trip->vehicle);
      state_.positions.emplace_back();
    }
    Vehicle& vehicle = state_.vehicles[found->second];
    switch (event.kind) {
      case Event::Kind::kSeen:
        return See(event, vehicle, state_.positions[found->second]);
      case Event::Kind::kGone:
        if (log_ != nullptr) LogMove(vehicle, vehicle.path.links(), {});
        vehicle.path = Path();
        return;
      case Event::Kind::kRerouted:
        if (const auto links = Splice(vehicle.path.links(), event.links)) {
          vehicle.path = pool_->Add(*links);
        }
        return;
    }
  }

  void See(const Event& event, Vehicle& vehicle, Position& position) {
    const std::span<const LinkId> believed = vehicle.path.links();
    if (std::ranges::equal(believed, event.links)) return;
    std::vector<LinkId> links = event.links;
    if (!Complete(links, *event.trip, believed)) return;

    // It was somewhere on the first link, and has driven on since.
    const Seconds since = state_.time - event.time;
    const size_t furthest = Reached(links, since, 0);
    if (believed.empty() && furthest == links.size()) return;
    size_t place = believed.empty() ? links.size()
                                    : std::ranges::find(links, believed.front()) - links.begin();
    if (place > furthest || place == links.size()) {
      const bool lagged = std::ranges::find(believed, links.front()) != believed.end();
      place = std::min(Reached(links, since, 0.5), links.size() - 1);
      // One that the twin had further back has most likely just entered, and any other is about
      // to leave.
      const Seconds on_link = since > 0 ? TimeOn(links[place]) / 2 : lagged ? 0 : TimeOn(links[0]);
      position = {.entered = std::max(vehicle.depart, state_.time - on_link)};
    }
    const std::span<const LinkId> rest = std::span(links).subspan(place);
    if (std::ranges::equal(rest, believed)) return;
    if (log_ != nullptr) LogMove(vehicle, believed, rest);
    vehicle.path = pool_->Add(rest);
  }

  // The twin's counts must not gain or lose by a move along the vehicle's way.
  void LogMove(const Vehicle& vehicle, std::span<const LinkId> before,
               std::span<const LinkId> after) {
    const auto ahead = after.empty() ? before.end() : std::ranges::find(before, after.front());
    const auto behind = before.empty() ? after.end() : std::ranges::find(after, before.front());
    if (after.empty() || ahead != before.end()) {
      log_->Jump(vehicle, {before.begin(), ahead}, 1, state_.time);
    } else if (before.empty() || behind != after.end()) {
      log_->Jump(vehicle, {after.begin(), behind}, -1, state_.time);
    }
  }

  // Extends `links` to the trip's destination. False if no road leads there.
  bool Complete(std::vector<LinkId>& links, const GuidedVehicles::Trip& trip,
                std::span<const LinkId> believed) {
    Query query{.on_link = links.back(), .to_zone = trip.vehicle.destination, .time = state_.time};
    if (!query.to_zone.valid()) query.to_link = trip.first_links.back();
    const auto arrives = [&] {
      return query.to_zone.valid()
                 ? network_.ZoneOf(network_.links()[links.back()].head) == query.to_zone
                 : links.back() == query.to_link;
    };
    if (arrives()) return true;
    if (Continue(links, trip.links()) && arrives()) return true;
    if (Continue(links, believed)) return true;
    query.on_link = links.back();
    std::optional<Route> route = search_.Best(query, costs_);
    if (!route) route = search_.Best(query, Costs());
    return route && Continue(links, route->links);
  }

  // The place in `links` after driving for `time`, with `share_left` of the first link to go.
  size_t Reached(std::span<const LinkId> links, Seconds time, double share_left) const {
    size_t place = 0;
    for (; place < links.size(); ++place) {
      time -= TimeOn(links[place]) * (place == 0 ? share_left : 1);
      if (time <= 0) break;
    }
    return place;
  }

  Seconds TimeOn(LinkId link) const {
    return state_.current.link.empty() ? network_.links()[link].free_flow_time
                                       : state_.current.link[link];
  }

  TrafficState& state_;
  const Network& network_;
  const Costs& costs_;
  TwinLog* log_;
  PathSearch search_;
  std::shared_ptr<PathPool> pool_ = std::make_shared<PathPool>();
  absl::flat_hash_map<uint64_t, size_t> places_;
};

}  // namespace

void Correct(TrafficState& state, std::span<const GuidedVehicles::Event* const> events,
             const Router& router, const Costs& costs, TwinLog* log) {
  if (events.empty()) return;
  Corrector(state, router, costs, log).ApplyAll(events);
}

}  // namespace rollway
