#include "core/horizon/plan_builder.h"

#include <algorithm>
#include <array>
#include <memory>
#include <utility>
#include <vector>

namespace rollway {
namespace {

constexpr size_t kBlocks = 32;  // Of origins, each with a pool of its own.

// Sorts one entry for each vehicle, and merges those of a path set that share a path.
void Merge(std::vector<PlannedPath>& paths, PathPool& pool) {
  const auto set_of = [](const PlannedPath& path) {
    return std::pair((uint64_t{path.origin.value()} << 32) | path.destination.value(),
                     (static_cast<uint64_t>(path.user_class) << 32) | path.interval);
  };
  std::ranges::stable_sort(paths, {}, set_of);
  size_t set = 0;
  size_t kept = 0;
  for (PlannedPath next : paths) {
    next.path = pool.Intern(next.path);
    if (set_of(paths[set]) != set_of(next)) set = kept;
    size_t same = set;
    while (same < kept && paths[same].path.begin() != next.path.begin()) ++same;
    if (same < kept) {
      ++paths[same].vehicles;
    } else {
      paths[kept++] = next;
    }
  }
  paths.resize(kept);
}

void AddPaths(const SolverTools& tools, std::span<const Vehicle> departures, Plan& plan) {
  const size_t zones = tools.router.network().zones().size();
  std::array<std::vector<PlannedPath>, kBlocks> blocks;
  for (const Vehicle& vehicle : departures) {
    if (vehicle.follows_path || !vehicle.origin.valid() || !vehicle.destination.valid()) continue;
    blocks[vehicle.origin.value() * kBlocks / zones].push_back(
        {vehicle.origin, vehicle.destination, vehicle.user_class, plan.IntervalAt(vehicle.depart),
         1, vehicle.path});
  }
  plan.owners.resize(kBlocks);
  tools.executor.ForEach(kBlocks, [&](size_t block, size_t /*worker*/) {
    const auto pool = std::make_shared<PathPool>();
    Merge(blocks[block], *pool);
    plan.owners[block] = pool;
  });
  for (const auto& block : blocks) plan.paths.insert(plan.paths.end(), block.begin(), block.end());
}

// `rows` are those of one pair.
void AddForecastOfPair(std::span<const DemandRow> rows, Plan& plan) {
  const uint32_t periods = plan.periods();
  const Seconds first = std::floor(plan.start / plan.roll) * plan.roll;
  const auto add = [&](std::optional<UserClass> user_class) {
    float* values = nullptr;
    for (const DemandRow& row : rows) {
      if (row.user_class != user_class || row.vehicles <= 0 || row.end <= plan.start) continue;
      if (values == nullptr) {
        plan.forecast_keys.push_back({row.origin, row.destination, user_class});
        plan.forecast.resize(plan.forecast.size() + periods);
        values = &plan.forecast[plan.forecast.size() - periods];
      }
      for (uint32_t period = plan.PeriodAt(row.start); period < periods; ++period) {
        const Seconds from = std::max({row.start, plan.start, first + (period * plan.roll)});
        const Seconds to = std::min(row.end, first + ((period + 1) * plan.roll));
        if (to <= from) break;
        values[period] += static_cast<float>(row.vehicles * (to - from) / (row.end - row.start));
      }
    }
  };
  add(std::nullopt);
  for (const UserClass user_class : kUserClasses) add(user_class);
}

void AddForecast(std::span<const DemandRow> rows, Plan& plan) {
  while (!rows.empty()) {
    const auto end = std::ranges::find_if(rows, [&](const DemandRow& row) {
      return row.origin != rows[0].origin || row.destination != rows[0].destination;
    });
    AddForecastOfPair({rows.begin(), end}, plan);
    rows = {end, rows.end()};
  }
}

float TimeAt(const Network& network, const Plan& plan, LinkId link, Seconds time) {
  const Link& road = network.links()[link];
  const Seconds delay = road.open ? plan.delays.At(network.MainGroup(link), time) : 0;
  return static_cast<float>(road.free_flow_time + delay);
}

// What drivers will be told later is taken to be what a vehicle entering then would meet.
CurrentTimes CurrentAt(const Network& network, const Plan& plan, Seconds time) {
  CurrentTimes times;
  times.link.reserve(network.links().size());
  times.origin_wait.reserve(network.links().size());
  for (const LinkId link : network.links().ids()) {
    times.link.Add(TimeAt(network, plan, link, time));
    times.origin_wait.Add(static_cast<float>(plan.delays.At(network.OriginQueue(link), time)));
  }
  return times;
}

IdVector<LinkId, LinkState> StatesIn(const Network& network, const Plan& plan, uint32_t interval,
                                     const LinkFlows& flows) {
  const Seconds from = std::max(plan.start, plan.IntervalStart(interval));
  const Seconds to = plan.IntervalStart(interval + 1);
  const Seconds middle = (from + to) / 2;
  const double index = flows.interval > 0 ? (middle - flows.start) / flows.interval : -1;
  const bool recorded = index >= 0 && index < static_cast<double>(flows.intervals.size());
  IdVector<LinkId, LinkState> states(network.links().size());
  for (const LinkId link : network.links().ids()) {
    const LinkFlow flow = recorded ? flows.intervals[static_cast<size_t>(index)][link] : LinkFlow();
    states[link] = {.flow = static_cast<float>(flow.left / (to - from)),
                    .travel_time = TimeAt(network, plan, link, middle),
                    .queue = static_cast<float>(flow.queue)};
  }
  return states;
}

}  // namespace

Plan BuildPlan(const SolverTools& tools, Plan plan, const TrafficState& start,
               std::span<const DemandRow> forecast, Solution solution) {
  const Network& network = tools.router.network();
  AddPaths(tools, std::span(solution.vehicles).subspan(start.vehicles.size()), plan);
  AddForecast(forecast, plan);
  plan.delays = std::move(solution.load.delays);
  plan.marginal_delays = std::move(solution.marginal_delays.profile);
  plan.marginal_weight = solution.marginal_delays.weight;

  plan.current.resize(plan.intervals());
  plan.link_states.resize(plan.intervals());
  tools.executor.ForEach(plan.intervals(), [&](size_t index, size_t /*worker*/) {
    const auto interval = static_cast<uint32_t>(index);
    plan.current[index] =
        index == 0 && !start.current.link.empty()
            ? start.current
            : CurrentAt(network, plan, std::max(plan.start, plan.IntervalStart(interval)));
    plan.link_states[index] = StatesIn(network, plan, interval, solution.load.flows);
  });
  return plan;
}

void SetPrediction(const SolverTools& tools, const LearnedCorrection& correction,
                   const TwinRun& with, Plan& plan) {
  const Network& network = tools.router.network();
  plan.predicted_until = correction.until();
  plan.delays = with.delays;
  correction.Apply(plan.delays);
  plan.link_states.resize(plan.IntervalAt(correction.until() - (plan.interval / 2)) + 1);
  tools.executor.ForEach(plan.link_states.size(), [&](size_t index, size_t /*worker*/) {
    const auto interval = static_cast<uint32_t>(index);
    const Seconds from = std::max(plan.start, plan.IntervalStart(interval));
    const Seconds to = plan.IntervalStart(interval + 1);
    if (index < plan.current.size()) plan.current[index] = CurrentAt(network, plan, from);
    IdVector<LinkId, LinkState>& states = plan.link_states[index];
    states.resize(network.links().size());
    for (const LinkId link : network.links().ids()) {
      const float time = TimeAt(network, plan, link, (from + to) / 2);
      const VehiclesPerSecond flow = correction.Flow(with.carried, link, (from + to) / 2);
      // Little's law, which misses a queue that nobody leaves.
      double queue = flow * std::max(0.0, time - network.links()[link].free_flow_time);
      if (flow == 0) queue = with.carried.Between(link, from, to).queue;
      states[link] = {static_cast<float>(flow), time, static_cast<float>(queue)};
    }
  });
}

}  // namespace rollway
