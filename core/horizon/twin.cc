#include "core/horizon/twin.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>
#include <vector>

#include "core/horizon/vehicle_corrections.h"
#include "core/tracking/twin_log.h"

namespace rollway {
namespace {

constexpr Seconds kSettleEvery = 5 * kMinute;
constexpr Seconds kWarmUp = 30 * kMinute;
constexpr Seconds kMaxReplay = kHour;  // As far back as a Forecaster answers.

Seconds FloorTo(Seconds time, Seconds step) { return std::floor(time / step) * step; }
Seconds CeilTo(Seconds time, Seconds step) { return std::ceil(time / step) * step; }

// The moments at which to stop and take in `events`, in order. Stopping a simulation has a cost, so
// a sighting waits for the next whole minute, and an arrival, which the twin has mostly seen for
// itself, for any stop within a few minutes.
std::set<Seconds> Stops(std::span<const GuidedVehicles::Event* const> events, Seconds settle_at,
                        Seconds until) {
  using Kind = GuidedVehicles::Event::Kind;
  std::set<Seconds> stops = {settle_at, until};
  for (const GuidedVehicles::Event* event : events) {
    if (event->kind == Kind::kRerouted) stops.insert(event->time);
    if (event->kind == Kind::kSeen) stops.insert(std::min(CeilTo(event->time, kMinute), until));
  }
  for (const GuidedVehicles::Event* event : events) {
    if (*stops.lower_bound(event->time) > event->time + kSettleEvery) {
      stops.insert(CeilTo(event->time, kSettleEvery));
    }
  }
  return stops;
}

// The items before the first for which `early` fails, taken off the front of `items`.
template <class T, class Early>
std::span<T> TakeWhile(std::span<T>& items, Early early) {
  const std::span<T> taken(items.begin(), std::ranges::partition_point(items, early));
  items = items.subspan(taken.size());
  return taken;
}

// Adds a later part of a run, which may begin inside the last interval of `whole`.
void Append(LinkFlows& whole, LinkFlows part) {
  int64_t index = std::llround((part.start - whole.start) / whole.interval);
  for (IdVector<LinkId, LinkFlow>& flows : part.intervals) {
    if (index++ < 0) continue;
    if (std::cmp_greater(index, whole.intervals.size())) {
      whole.intervals.push_back(std::move(flows));
      continue;
    }
    for (const LinkId link : flows.ids()) {
      LinkFlow& sum = whole.intervals.back()[link];
      const LinkFlow& flow = flows[link];
      sum = {sum.entered + flow.entered, sum.left + flow.left, sum.travel_time + flow.travel_time,
             flow.queue};
    }
  }
}

}  // namespace

Twin Twin::WithoutGuidedVehicles() const {
  Twin copy(tools_, empty_at_, flows_.interval);
  copy.settled_ = settled_;
  copy.flows_ = flows_;
  return copy;
}

Seconds Twin::Rewind(Seconds now) {
  if (!settled_ || now < settled_->time || now - settled_->time > kMaxReplay) {
    const Seconds warm_up = FloorTo(now - kWarmUp, kSettleEvery);
    settled_ = TrafficState{.time = std::clamp(empty_at_, warm_up, now)};
    guided_vehicles_.Settle(*settled_);
  }
  return settled_->time;
}

std::optional<TrafficState> Twin::Run(std::span<const Vehicle> departures, const Costs& costs,
                                      const Calibration& calibration, TwinLog* log, Seconds now,
                                      Seconds until, const std::function<bool()>& cancelled) {
  const Seconds settle_at = FloorTo(now - kMemory, kSettleEvery);
  const std::vector<const GuidedVehicles::Event*> all_events =
      guided_vehicles_.Events(settled_->time, until);
  std::span<const GuidedVehicles::Event* const> events = all_events;
  TrafficState state = *settled_;
  std::optional<TrafficState> settled;
  std::vector<Vehicle> vehicles;
  StuckVehicles cleared;
  flows_ = {CeilTo(state.time, flows_.interval), flows_.interval};
  for (const Seconds stop : Stops(all_events, settle_at, until)) {
    if (stop <= state.time) continue;
    const auto leaving = TakeWhile(departures, [&](const Vehicle& v) { return v.depart < stop; });
    vehicles.assign(state.vehicles.begin(), state.vehicles.end());
    vehicles.insert(vehicles.end(), leaving.begin(), leaving.end());
    const LoadRequest request{.start = &state,
                              .vehicles = vehicles,
                              .incidents = costs.incidents,
                              .calibration = &calibration,
                              .until = stop,
                              .save_state = true,
                              .exits = log != nullptr,
                              .flow_interval = flows_.interval,
                              .cancelled = cancelled};
    LoadResult load = tools_.loader.Load(request);
    if (load.cancelled) return std::nullopt;
    if (log != nullptr) log->Add(request, load);
    state = *std::move(load.state);
    Append(flows_, std::move(load.flows));
    Correct(state,
            TakeWhile(events, [&](const GuidedVehicles::Event* e) { return e->time <= stop; }),
            tools_.router, costs, log);
    if (stop == settle_at) {
      cleared = RemoveStuckVehicles(tools_.router, *costs.incidents, state);
      settled = state;
    }
  }
  jam_ = RemoveStuckVehicles(tools_.router, *costs.incidents, state);
  if (cleared.vehicles > 0) jam_ = {cleared.vehicles + jam_.vehicles, cleared.link};
  if (log != nullptr) log->Finish(flows_, until);
  if (settled) {
    settled_ = std::move(settled);
    guided_vehicles_.Settle(*settled_);
  }
  return state;
}

}  // namespace rollway
