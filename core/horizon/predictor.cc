#include "core/horizon/predictor.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/horizon/learned_ranges.h"
#include "core/horizon/plan_builder.h"
#include "core/horizon/replace_paths.h"
#include "core/routing/prediction.h"

namespace rollway {
namespace {

constexpr const char* kUnchangedTwinPart = "unchanged_twin";

// At any moment of a plan's roll period: an hour, and the five minutes that a reading may take.
constexpr Seconds kLeastReach = 65 * kMinute;

bool BeginsBefore(const SupplyOverlay& incidents, Seconds time) {
  const auto early = [&](const auto& change) { return change.start < time; };
  if (std::ranges::any_of(incidents.signals().periods(), early)) return true;
  return std::ranges::any_of(incidents.links(), [&](LinkId link) {
    return std::ranges::any_of(incidents.Periods(link), early) ||
           std::ranges::any_of(incidents.TurnClosuresInto(link), early);
  });
}

SimulatedFlows LastRunOf(const Twin& twin, Seconds end) {
  return {twin.flows(), twin.flows().start, end};
}

}  // namespace

Seconds Predictor::Reach(const Stage& stage) const {
  const Seconds reach = std::max(stage.end, stage.start + horizon_.roll + kLeastReach);
  return std::ceil(reach / horizon_.interval) * horizon_.interval;
}

// An incident stays among the known ones for a while after its end, in which its queue clears.
bool Predictor::CatchUp(const Stage& stage, const Twin& twin, std::span<const Vehicle> departures,
                        bool trips_changed) {
  if (!trips_changed && !BeginsBefore(stage.incidents, Reach(stage))) {
    unchanged_twin_.reset();
    return true;
  }
  // `departures` begin where the twin has settled. A cancelled solve may have left this one ahead.
  if (!unchanged_twin_ || unchanged_twin_->settled_at() < twin.settled_at() ||
      unchanged_twin_->settled_at() > stage.now) {
    unchanged_twin_.emplace(twin.WithoutGuidedVehicles());
  }
  std::vector<Vehicle> unguided(
      std::ranges::lower_bound(departures, unchanged_twin_->settled_at(), {}, &Vehicle::depart),
      departures.end());
  PathOwners paths;
  Unguide(stage, unguided, paths);
  std::optional<TrafficState> state =
      unchanged_twin_->Run(unguided, {.incidents = &no_incidents_}, stage.tracker.calibration(),
                           nullptr, stage.now, stage.start, stage.cancelled);
  if (!state) return false;
  unchanged_state_ = *std::move(state);
  return true;
}

void Predictor::TakeSuspected(const Stage& stage, const Twin& twin, const TrafficState& state) {
  if (has_changes() || !BeginsBefore(stage.incidents, Reach(stage))) return;
  unchanged_twin_.emplace(twin.WithoutGuidedVehicles());
  unchanged_state_ = state;
}

std::optional<LearnedCorrection> Predictor::CorrectionWithChanges(const Stage& stage,
                                                                  const Twin& twin,
                                                                  std::vector<Vehicle> departures) {
  const TrafficState state = std::exchange(unchanged_state_, {});
  PathOwners paths;
  Unguide(stage, departures, paths);
  departures.insert(departures.begin(), state.vehicles.begin(), state.vehicles.end());
  std::optional<TwinRun> without = RunAhead(stage, state, departures, no_incidents_);
  if (!without || !unchanged_twin_) return std::nullopt;
  const PastRuns past{LastRunOf(twin, stage.start), LastRunOf(*unchanged_twin_, stage.start),
                      stage.incidents};
  return Learn(stage, &past, *std::move(without));
}

bool Predictor::PredictWithChanges(const Stage& stage, const LearnedCorrection& correction,
                                   const TrafficState& state, std::span<const Vehicle> vehicles,
                                   Plan& plan) const {
  const std::optional<TwinRun> with = RunAhead(stage, state, vehicles, stage.incidents);
  if (!with) return false;
  SetPrediction(tools_, correction, *with, plan);
  plan.ranges = ranges_;
  return true;
}

void Predictor::PredictWithoutChanges(const Stage& stage, LinkFlows flows, Plan& plan) {
  const LearnedCorrection correction = Learn(
      stage, nullptr,
      {ExtendDelays(stage, plan.delays, stage.end), {std::move(flows), stage.start, stage.end}});
  SetPrediction(tools_, correction, correction.without(), plan);
  plan.ranges = ranges_;
}

// Guided drivers take their habitual paths. One who does not go from zone to zone has none, and
// keeps the path that was given.
void Predictor::Unguide(const Stage& stage, std::vector<Vehicle>& departures,
                        PathOwners& paths) const {
  for (Vehicle& vehicle : departures) {
    if (!IsGuided(vehicle.user_class)) continue;
    vehicle.user_class = UserClass::kPs;
    if (vehicle.origin.valid() && vehicle.origin_node.valid() && vehicle.destination.valid()) {
      vehicle.path = {};
    }
  }
  stage.habits.Apply(departures);
  FillMissingPaths(tools_, {}, stage.cancelled, departures, paths);
}

std::optional<TwinRun> Predictor::RunAhead(const Stage& stage, const TrafficState& state,
                                           std::span<const Vehicle> vehicles,
                                           const SupplyOverlay& incidents) const {
  const Seconds reach = Reach(stage);
  LoadResult load = tools_.loader.Load({.start = &state,
                                        .vehicles = vehicles,
                                        .incidents = &incidents,
                                        .calibration = &stage.tracker.calibration(),
                                        .until = reach,
                                        .delays = true,
                                        .flow_interval = horizon_.interval,
                                        .cancelled = stage.cancelled});
  if (load.cancelled || (stage.cancelled && stage.cancelled())) return std::nullopt;
  return TwinRun{ExtendDelays(stage, load.delays, reach),
                 {std::move(load.flows), stage.start, reach}};
}

// To the reach, from a simulation that had every departure before `end`.
TimeProfile Predictor::ExtendDelays(const Stage& stage, const TimeProfile& delays,
                                    Seconds end) const {
  const Network& network = tools_.router.network();
  const Prediction prediction(network, &delays, end, stage.habits.usual_day().get(), no_incidents_);
  constexpr Seconds kSpacing = TimeProfile::kKnotSpacing;
  const Seconds start = std::floor(stage.start / kSpacing) * kSpacing;
  TimeProfile extended(start, static_cast<size_t>(std::ceil((Reach(stage) - start) / kSpacing)) + 1,
                       network.timed_queue_count());
  tools_.executor.ForEach(extended.queues(), [&](size_t index, size_t /*worker*/) {
    const QueueId queue(index);
    for (size_t knot = 0; knot < extended.knots(); ++knot) {
      extended.Value(queue, knot) =
          static_cast<float>(prediction.Delay(queue, extended.TimeOf(knot)));
    }
  });
  return extended;
}

LearnedCorrection Predictor::Learn(const Stage& stage, const PastRuns* past, TwinRun without) {
  const Network& network = tools_.router.network();
  MeasuredChanges changes =
      live_.Update(stage.tracker.log(), past, model_.Predict(calendar_, {}, stage.now), stage.now);
  const LearnedPrediction learned = model_.Predict(calendar_, live_.readings(), stage.now);
  ranges_ = RangesFrom(network, model_, learned, stage.start);
  return {tools_,
          {learned, *stage.habits.usual_day(), stage.tracker.calibration(), std::move(changes),
           stage.incidents},
          std::move(without),
          Reach(stage)};
}

void Predictor::Save(SnapshotWriter& writer) const {
  live_.Save(writer);
  if (unchanged_twin_) unchanged_twin_->SaveRoads(kUnchangedTwinPart, writer);
}

void Predictor::Restore(SnapshotReader& reader) {
  live_.Restore(reader);
  Twin twin(tools_, -kNever, horizon_.interval);
  if (twin.RestoreRoads(kUnchangedTwinPart, reader)) unchanged_twin_.emplace(std::move(twin));
}

}  // namespace rollway
