#include "core/assignment/choosing_vehicles.h"

#include <algorithm>
#include <iterator>

namespace rollway {
namespace {

Query QueryOnRoad(const Problem& problem, size_t vehicle) {
  const Position& position = problem.start->positions[vehicle];
  Query query = EnRouteQuery(problem.vehicles[vehicle], problem.start->time);
  if (position.at_origin) {
    std::swap(query.on_link, query.from_link);
  } else {
    query.time_on_link = query.time - position.entered;
  }
  return query;
}

Query QueryAtDeparture(const Problem& problem, size_t vehicle) {
  Query query = DepartureQuery(problem.vehicles[vehicle]);
  query.time = CountsFrom(problem, vehicle);
  return query;
}

}  // namespace

VehiclesByClass::VehiclesByClass(const Problem& problem) {
  const size_t carried = problem.start->positions.size();
  for (uint32_t index = 0; index < problem.vehicles.size(); ++index) {
    const Vehicle& vehicle = problem.vehicles[index];
    if (Movable(vehicle)) (vehicle.user_class == UserClass::kSo ? so : ue).push_back(index);
    if (vehicle.user_class == UserClass::kBr && index >= carried) br.push_back(index);
  }
}

void VehiclesByClass::Order(const Problem& problem, const LoadResult& load) {
  const auto chooses_at = [&](uint32_t vehicle) { return ChoosesAt(problem, load, vehicle); };
  std::ranges::stable_sort(ue, {}, chooses_at);
  std::ranges::stable_sort(so, {}, chooses_at);
  std::ranges::merge(so, ue, std::back_inserter(guided), {}, chooses_at, chooses_at);
}

std::optional<Query> ChoiceOf(const Problem& problem, const LoadResult& load, size_t vehicle) {
  if (vehicle >= problem.start->positions.size()) return QueryAtDeparture(problem, vehicle);
  if (load.first_exits[vehicle] == kNever) return std::nullopt;
  Query query = QueryOnRoad(problem, vehicle);
  query.leaves = load.first_exits[vehicle];
  return query;
}

uint64_t FindFirstPaths(Problem& problem, SearchWorkers& workers) {
  const size_t carried = problem.start->positions.size();
  const Costs informed{.delays = problem.known_delays, .incidents = problem.incidents};
  const bool closures = problem.incidents != nullptr && problem.incidents->any_closure();
  const uint64_t unroutable =
      workers.Sum(problem.vehicles.size(), [&](size_t index, SearchWorkers::Worker& worker) {
        Vehicle& vehicle = problem.vehicles[index];
        const bool has_path = !vehicle.path.empty();
        if (has_path && !(closures && Movable(vehicle))) return uint64_t{0};
        if (!has_path && !(vehicle.origin_node.valid() && vehicle.destination.valid()))
          return uint64_t{1};
        const Query query =
            index < carried ? QueryOnRoad(problem, index) : QueryAtDeparture(problem, index);
        if (has_path && worker.search.Price(query, vehicle.path.links(), informed))
          return uint64_t{0};
        std::optional<Route> best;
        if (Movable(vehicle)) best = worker.search.Best(query, informed);
        if (!best && !has_path) best = worker.search.Best(query, {});
        if (best) vehicle.path = worker.pool->Intern(best->links);
        return uint64_t{vehicle.path.empty()};
      });
  if (unroutable > 0)
    std::erase_if(problem.vehicles, [](const Vehicle& v) { return v.path.empty(); });
  return unroutable;
}

std::vector<float> TripTimes(const Problem& problem, const LoadResult& load,
                             SearchWorkers& workers) {
  std::vector<float> times(problem.vehicles.size());
  const Costs costs{.delays = &load.delays};
  const auto arrival = [&](const Query& query, Path path, SearchWorkers::Worker& worker) {
    return query.time +
           worker.search.Price(query, path.links(), costs).value_or(Route{}).travel_time;
  };
  workers.Sum(
      times.size(),
      [&](size_t index, SearchWorkers::Worker& worker) {
        const Seconds from = CountsFrom(problem, index);
        Seconds end = load.arrivals[index];
        if (end == kNever && from >= load.end) {
          end = arrival({.time = from}, problem.vehicles[index].path, worker);
        }
        times[index] = static_cast<float>(end - from);
        return 0;
      },
      4096);
  workers.Sum(load.unfinished.size(), [&](size_t index, SearchWorkers::Worker& worker) {
    const auto& [vehicle, path, position] = load.unfinished[index];
    const Query query{.on_link = position.at_origin ? LinkId() : path.front(),
                      .time = position.entered};
    times[vehicle] = static_cast<float>(std::max(load.end, arrival(query, path, worker)) -
                                        CountsFrom(problem, vehicle));
    return 0;
  });
  return times;
}

void CorrectTimes(const Problem& problem, LoadResult& load, std::vector<float>& times,
                  SearchWorkers& workers) {
  const TimeProfile simulated = load.delays;
  problem.correct_delays(load.delays);
  workers.Sum(times.size(), [&](size_t index, SearchWorkers::Worker& worker) {
    const std::optional<Query> query = ChoiceOf(problem, load, index);
    const Path path = load.first_paths[index];
    if (!query || path.empty()) return 0;
    const auto time_on = [&](const TimeProfile& delays) {
      return worker.search.Price(*query, path.links(), {.delays = &delays})
          .value_or(Route{})
          .travel_time;
    };
    times[index] =
        static_cast<float>(std::max(0.0, times[index] + time_on(load.delays) - time_on(simulated)));
    return 0;
  });
}

}  // namespace rollway
