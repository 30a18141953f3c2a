#include "core/what_if/response_simulator.h"

#include <algorithm>
#include <span>
#include <utility>

#include "core/base/random.h"
#include "core/horizon/plan_history.h"
#include "core/horizon/replace_paths.h"
#include "core/routing/corrected_delays.h"
#include "core/routing/prediction.h"
#include "core/tracking/tracker.h"

namespace rollway {
namespace {

// Trips are followed for this long after the last departure.
constexpr Seconds kRunOut = kHour;

// Of the guided vehicles on the road, the share that the control centre can send another way.
double ReachableShare(std::span<const Vehicle> on_road) {
  const auto guided = std::ranges::count_if(on_road, IsGuided, &Vehicle::user_class);
  const auto reachable = std::ranges::count_if(on_road, Movable);
  return guided > 0 ? static_cast<double>(reachable) / static_cast<double>(guided) : 0;
}

}  // namespace

std::optional<ResponseSimulator> ResponseSimulator::Prepare(
    const SolverTools& tools, const StageSnapshot& snapshot, const HabitualPaths& habits,
    const SupplyOverlay& present, const UnnamedDemand& later, const ResponseSettings& settings,
    const Cancelled& cancelled) {
  ResponseSimulator simulator(snapshot, habits, settings);
  const SupplyOverlay known = WithIncidents(tools.router.network(), present.With(settings.signals),
                                            snapshot.plan->measured_incidents, snapshot.suspected);
  if (!simulator.CatchUp(tools, snapshot, known, cancelled)) return std::nullopt;
  simulator.AddLater(tools, known, later, cancelled);
  if (snapshot.plan->predicted_until) simulator.CompareWithPrediction(tools, known, cancelled);
  if (cancelled()) return std::nullopt;
  return simulator;
}

bool ResponseSimulator::CatchUp(const SolverTools& tools, const StageSnapshot& snapshot,
                                const SupplyOverlay& present, const Cancelled& cancelled) {
  const std::span<const Vehicle> all = snapshot.vehicles;
  const std::span<const Vehicle> departures = all.subspan(snapshot.state.vehicles.size());
  const auto from = std::ranges::lower_bound(departures, settings_.start, {}, &Vehicle::depart);
  const auto to = std::ranges::lower_bound(departures, settings_.end, {}, &Vehicle::depart);
  state_ = snapshot.state;
  vehicles_.assign(all.begin(), from);
  if (settings_.start > state_.time) {
    const double reachable = ReachableShare(all.first(state_.vehicles.size()));
    for (Vehicle& vehicle : std::span(vehicles_).subspan(state_.vehicles.size())) {
      if (!IsGuided(vehicle.user_class)) continue;
      vehicle.follows_path = Uniform(settings_.seed, Purpose("reach"), vehicle.key) >= reachable;
    }
    LoadResult load = tools.loader.Load({.start = &snapshot.state,
                                         .vehicles = vehicles_,
                                         .incidents = &present,
                                         .calibration = &calibration_,
                                         .until = settings_.start,
                                         .save_state = true,
                                         .cancelled = cancelled});
    if (load.cancelled) return false;
    state_ = *std::move(load.state);
    vehicles_ = state_.vehicles;
  }
  vehicles_.insert(vehicles_.end(), from, to);
  return true;
}

void ResponseSimulator::AddLater(const SolverTools& tools, const SupplyOverlay& present,
                                 const UnnamedDemand& later, const Cancelled& cancelled) {
  const Network& network = tools.router.network();
  std::vector<Vehicle> vehicles =
      RoundToVehicles(network, later, plan_->interval, Rounding::kSteady, settings_.seed);
  PlanHistory history;
  history.Add(plan_);
  history.DistributePaths(network, vehicles);
  habits_->Apply(vehicles);
  Share(history.paths(), paths_);
  Share(habits_->paths(), paths_);
  SortByDeparture(vehicles);
  FillMissingPaths(tools, {.delays = &plan_->delays, .incidents = &present}, cancelled, vehicles,
                   paths_);
  vehicles_.insert(vehicles_.end(), vehicles.begin(), vehicles.end());
}

void ResponseSimulator::CompareWithPrediction(const SolverTools& tools,
                                              const SupplyOverlay& present,
                                              const Cancelled& cancelled) {
  without_response_ = tools.loader
                          .Load({.start = &state_,
                                 .vehicles = vehicles_,
                                 .incidents = &present,
                                 .calibration = &calibration_,
                                 .until = settings_.end + kRunOut,
                                 .delays = true,
                                 .cancelled = cancelled})
                          .delays;
}

// A response's times are the predicted ones, plus what it changes in the twin. The two compare only
// while both have all the departures, and after that the difference between them fades.
void ResponseSimulator::AddOffsets(TimeProfile& delays) const {
  if (!without_response_) return;
  const Seconds end = std::min(settings_.end, plan_->predicted_until.value_or(plan_->end));
  for (uint32_t index = 0; index < delays.queues(); ++index) {
    const QueueId queue(index);
    CorrectDelays(delays, queue, [&](size_t knot, Seconds delay) {
      const Seconds time = delays.TimeOf(knot);
      const Seconds compared = std::min(time, end);
      const Seconds offset =
          plan_->delays.At(queue, compared) - without_response_->At(queue, compared);
      return delay + (time > end ? offset * ShareLeftAfter(time - end) : offset);
    });
  }
}

// Those who already have a path from the control centre keep it.
void ResponseSimulator::LeaveUnguided(std::vector<Vehicle>& vehicles) const {
  for (size_t i = 0; i < vehicles.size(); ++i) {
    Vehicle& vehicle = vehicles[i];
    if (!Movable(vehicle)) continue;
    vehicle.user_class = UserClass::kPs;
    if (i >= state_.vehicles.size()) vehicle.path = {};
  }
  habits_->Apply(std::span(vehicles).subspan(state_.vehicles.size()));
}

std::optional<Outcome> ResponseSimulator::Run(const SolverTools& tools,
                                              const ResponsePlan& response,
                                              const Cancelled& cancelled) const {
  const Network& network = tools.router.network();
  const SupplyOverlay incidents =
      WithIncidents(network, SupplyOverlay(network, response.incidents).With(settings_.signals),
                    plan_->measured_incidents, suspected_);
  const MarginalDelays marginal_delays{plan_->marginal_delays, plan_->marginal_weight};
  Problem problem{
      .start = &state_,
      .vehicles = vehicles_,
      .paths = paths_,
      .incidents = &incidents,
      .calibration = &calibration_,
      .until = settings_.end + kRunOut,
      .known_delays = &plan_->delays,
      .known_marginal_delays = marginal_delays.profile.knots() > 0 ? &marginal_delays : nullptr,
      .settings = settings_.solver,
      .seed = settings_.seed,
      .flow_interval = kMinute,
      .cancelled = cancelled};
  if (without_response_)
    problem.correct_delays = [this](TimeProfile& delays) { AddOffsets(delays); };
  if (!response.guided) LeaveUnguided(problem.vehicles);
  const std::optional<Solution> solution = Solve(tools, std::move(problem));
  if (!solution) return std::nullopt;
  return Measure(network, state_, *solution);
}

}  // namespace rollway
