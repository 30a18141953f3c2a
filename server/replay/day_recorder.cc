#include "server/replay/day_recorder.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/assignment/exits_by_vehicle.h"

namespace rollway {

void DayRecorder::Depart(Vehicle vehicle) {
  places_[vehicle.key] = day_.vehicles.size();
  vehicle.path = pool_->Intern(vehicle.path);
  day_.vehicles.push_back(vehicle);
  day_.load.arrivals.push_back(kNever);
}

void DayRecorder::Add(std::span<const Vehicle> vehicles, const LoadResult& step) {
  LoadResult& load = day_.load;
  for (size_t i = 0; i < vehicles.size(); ++i) {
    load.arrivals[places_[vehicles[i].key]] = step.arrivals[i];
  }
  for (Exit exit : step.exits) {
    exit.vehicle = places_[vehicles[exit.vehicle].key];
    load.exits.push_back(exit);
  }
  load.link_traversals += step.link_traversals;
  load.overflow_moves += step.overflow_moves;
  AddFlows(step.flows);
}

void DayRecorder::AddFlows(const LinkFlows& step) {
  if (step.intervals.empty()) return;
  LinkFlows& flows = day_.load.flows;
  if (flows.intervals.empty()) flows = {.start = step.start, .interval = step.interval};
  auto index = static_cast<size_t>(std::llround((step.start - flows.start) / flows.interval));
  for (const IdVector<LinkId, LinkFlow>& links : step.intervals) {
    while (flows.intervals.size() <= index) flows.intervals.emplace_back(links.size());
    for (const LinkId link : links.ids()) {
      LinkFlow& sum = flows.intervals[index][link];
      sum.entered += links[link].entered;
      sum.left += links[link].left;
      sum.travel_time += links[link].travel_time;
      sum.queue = links[link].queue;
    }
    ++index;
  }
}

Day DayRecorder::Finish(const TrafficState& state) && {
  LoadResult& load = day_.load;
  load.end = state.time;
  load.exits = ByVehicle(load.exits, day_.vehicles.size());
  for (size_t i = 0; i < state.vehicles.size(); ++i) {
    const Vehicle& vehicle = state.vehicles[i];
    load.unfinished.push_back(
        {places_[vehicle.key], pool_->Intern(vehicle.path), state.positions[i]});
  }
  std::ranges::sort(load.unfinished, {}, &LoadResult::Unfinished::vehicle);
  for (size_t i = 0; i < day_.vehicles.size(); ++i) {
    day_.total_time += std::min(load.arrivals[i], load.end) - day_.vehicles[i].depart;
  }
  day_.paths = load.paths = {pool_};
  return std::move(day_);
}

}  // namespace rollway
