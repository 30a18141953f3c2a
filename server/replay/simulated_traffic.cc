#include "server/replay/simulated_traffic.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <string>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/numbers.h"
#include "core/base/random.h"
#include "core/base/status.h"
#include "core/horizon/replace_paths.h"
#include "server/replay/day_recorder.h"
#include "server/replay/simulated_feeds.h"

namespace rollway {
namespace {

// Reports of a moment reach the centre this much before its clock does, and so before the solve
// that is due then. A power of two, so that times add up exactly.
constexpr Seconds kInstant = 1.0 / 512;
constexpr Seconds kMaxStep = kMinute;  // Between two exchanges with the control centre.

// Each pair's level is lognormal, with mean 1 and the relative spread asked for.
Departures TodaysDepartures(const Scenario& scenario) {
  const ReplaySettings& replay = scenario.replay;
  const double variance = std::log1p(replay.demand_noise * replay.demand_noise);
  std::vector<DemandRow> rows = scenario.demand;
  for (DemandRow& row : rows) {
    const auto draw = [&](int which) {
      return Uniform(scenario.seed, Purpose("demand noise"), row.origin.value(),
                     row.destination.value(), which);
    };
    const double normal =
        std::sqrt(-2 * std::log1p(-draw(0))) * std::cos(2 * std::numbers::pi * draw(1));
    row.vehicles *= replay.demand_scale * std::exp((std::sqrt(variance) * normal) - (variance / 2));
  }
  return MakeVehicles(*scenario.network, rows, scenario.shares, scenario.seed);
}

// The first moment after `time` that lies `offset` past a multiple of `period`.
Seconds NextTick(Seconds time, Seconds period, Seconds offset = 0) {
  return ((std::floor(((time - offset) / period) + 1e-9) + 1) * period) + offset;
}

}  // namespace

class SimulatedTraffic::Impl {
 public:
  Impl(const Scenario& scenario, const SolverTools& tools, const HabitualPaths& habits,
       const RecordingOptions& options, const SignalOverlay& signals)
      : scenario_(scenario),
        tools_(tools),
        options_(options),
        incidents_(SupplyOverlay(*scenario.network, scenario.incidents).With(signals)),
        today_(TodaysDepartures(scenario)),
        waiting_(today_.vehicles),
        feeds_(scenario, today_.vehicles),
        recorder_(today_.vehicles.size()),
        has_gateway_(today_.vehicles.size() + 1),
        next_solve_(NextSolve(0)) {
    habits.ApplyToUsual(today_.vehicles);
  }

  absl::Status Step(ControlCentre& centre) {
    const Seconds now = state_.time;
    RETURN_IF_ERROR(Report(centre));
    RETURN_IF_ERROR(FollowReroutes(centre));
    const Seconds until = std::min(
        {NextTick(now, kMaxStep), next_solve_, feeds_.next_count(), feeds_.next_incident_news()});
    const std::span<Vehicle> leaving(
        waiting_.begin(), std::ranges::lower_bound(waiting_, until, {}, &Vehicle::depart));
    waiting_ = waiting_.subspan(leaving.size());
    std::vector<Vehicle> vehicles = state_.vehicles;
    PathOwners paths;
    RETURN_IF_ERROR(SetOut(centre, {leaving.begin(), leaving.end()}, vehicles, paths));
    Drive(vehicles, until);
    return absl::OkStatus();
  }

  bool done() const { return waiting_.empty() && (state_.vehicles.empty() || stuck_); }
  const TrafficState& state() const { return state_; }

  Day Finish() {
    Day day = std::move(recorder_).Finish(state_);
    day.unroutable = unroutable_;
    day.intrazonal = today_.intrazonal;
    day.reroutes_taken = reroutes_taken_;
    return day;
  }

 private:
  absl::Status Report(ControlCentre& centre) {
    const Seconds now = state_.time;
    if (now > kInstant) RETURN_IF_ERROR(centre.AdvanceTo(now - kInstant));
    RETURN_IF_ERROR(feeds_.SendCounts(now, centre));
    if (now >= next_solve_ || feeds_.HasIncidentNews(now)) RETURN_IF_ERROR(SendPositions(centre));
    if (now >= next_solve_) next_solve_ = NextSolve(now);
    RETURN_IF_ERROR(centre.AdvanceTo(now));
    if (!feeds_.HasIncidentNews(now)) return absl::OkStatus();
    RETURN_IF_ERROR(feeds_.SendIncidents(now, centre));
    return centre.AdvanceTo(now);
  }

  // A gateway knows the way ahead only while its driver follows it.
  absl::Status SendPositions(ControlCentre& centre) {
    std::vector<VehicleUpdate> updates = std::exchange(arrivals_, {});
    for (size_t i = 0; i < state_.vehicles.size(); ++i) {
      const Vehicle& vehicle = state_.vehicles[i];
      if (!has_gateway_[vehicle.key] || state_.positions[i].at_origin) continue;
      std::span<const LinkId> links = vehicle.path.links();
      if (!IsGuided(vehicle.user_class)) links = links.first(1);
      updates.push_back({std::to_string(vehicle.key), state_.time, {links.begin(), links.end()}});
    }
    return updates.empty() ? absl::OkStatus() : centre.UpdateVehicles(updates);
  }

  absl::Status FollowReroutes(ControlCentre& centre) {
    ASSIGN_OR_RETURN(const std::vector<Reroute> reroutes, centre.TakeReroutes());
    if (reroutes.empty()) return absl::OkStatus();
    absl::flat_hash_map<uint64_t, Vehicle*> listening;
    for (Vehicle& vehicle : state_.vehicles) {
      if (IsGuided(vehicle.user_class)) listening[vehicle.key] = &vehicle;
    }
    const auto pool = std::make_shared<PathPool>();
    state_.paths.push_back(pool);
    for (const Reroute& reroute : reroutes) {
      uint64_t key = 0;
      if (!absl::SimpleAtoi(reroute.vehicle_id, &key) || !listening.contains(key)) continue;
      Vehicle& vehicle = *listening[key];
      if (const auto links = Splice(vehicle.path.links(), reroute.links)) {
        vehicle.path = pool->Add(*links);
        ++reroutes_taken_;
      }
    }
    return absl::OkStatus();
  }

  // Gives `leaving` their paths and appends them to `vehicles`.
  absl::Status SetOut(ControlCentre& centre, std::vector<Vehicle> leaving,
                      std::vector<Vehicle>& vehicles, PathOwners& paths) {
    RETURN_IF_ERROR(AskForPaths(centre, leaving, paths));
    ReplacePaths(tools_, leaving, paths, [](const Vehicle& vehicle, PathSearch& search) {
      return vehicle.path.empty() ? search.Best(DepartureQuery(vehicle), Costs()) : std::nullopt;
    });
    for (Vehicle& vehicle : leaving) {
      if (vehicle.path.empty()) {
        ++unroutable_;
        continue;
      }
      recorder_.Depart(vehicle);
      const bool complies =
          Uniform(scenario_.seed, Purpose("compliance"), vehicle.key) < scenario_.replay.compliance;
      // A driver who has no path or ignores it goes by the current times.
      if (IsGuided(vehicle.user_class) && !(has_gateway_[vehicle.key] && complies)) {
        vehicle.user_class = UserClass::kBr;
      }
      vehicles.push_back(vehicle);
    }
    return absl::OkStatus();
  }

  absl::Status AskForPaths(ControlCentre& centre, std::span<Vehicle> leaving, PathOwners& paths) {
    std::vector<Trip> trips;
    std::vector<Vehicle*> askers;
    for (Vehicle& vehicle : leaving) {
      if (!IsGuided(vehicle.user_class)) continue;
      const TripEnds ends{.origin = vehicle.origin,
                          .destination = vehicle.destination,
                          .origin_node = vehicle.origin_node};
      trips.push_back({std::to_string(vehicle.key), ends, vehicle.user_class, vehicle.depart});
      askers.push_back(&vehicle);
    }
    if (trips.empty()) return absl::OkStatus();
    ASSIGN_OR_RETURN(const Assignments answers, centre.Assign(trips));
    if (answers.assignments.size() != trips.size()) {
      return absl::InternalError("the control centre did not answer every trip");
    }
    const auto pool = std::make_shared<PathPool>();
    paths.push_back(pool);
    for (size_t i = 0; i < askers.size(); ++i) {
      if (!answers.assignments[i].ok()) continue;
      askers[i]->path = pool->Add(answers.assignments[i]->links);
      has_gateway_[askers[i]->key] = true;
    }
    return absl::OkStatus();
  }

  void Drive(std::span<const Vehicle> vehicles, Seconds until) {
    LoadResult step = tools_.loader.Load(
        {.start = &state_,
         .vehicles = vehicles,
         .incidents = &incidents_,
         .until = until,
         .save_state = true,
         .exits = options_.record_exits,
         .flow_interval = options_.record_flows ? scenario_.horizon.interval : 0});
    recorder_.Add(vehicles, step);
    for (size_t i = 0; i < vehicles.size(); ++i) {
      if (step.arrivals[i] == kNever || !has_gateway_[vehicles[i].key]) continue;
      arrivals_.push_back({std::to_string(vehicles[i].key), step.arrivals[i], {}, true});
    }
    state_ = *std::move(step.state);
    if (waiting_.empty() && step.link_traversals == 0 && !state_.vehicles.empty()) {
      const LoadResult rest = tools_.loader.Load(
          {.start = &state_, .vehicles = state_.vehicles, .incidents = &incidents_});
      stuck_ = rest.link_traversals == 0 && rest.unfinished.size() == state_.vehicles.size();
    }
  }

  Seconds NextSolve(Seconds time) const {
    const HorizonSettings& horizon = scenario_.horizon;
    return NextTick(time, horizon.roll, -horizon.lead.value_or(std::min(kMinute, horizon.roll)));
  }

  const Scenario& scenario_;
  const SolverTools& tools_;
  const RecordingOptions options_;
  const SupplyOverlay incidents_;
  Departures today_;
  std::span<Vehicle> waiting_;  // Those of `today_` that have yet to depart.
  SimulatedFeeds feeds_;
  DayRecorder recorder_;
  std::vector<bool> has_gateway_;        // By key: it was handed a path.
  std::vector<VehicleUpdate> arrivals_;  // Not yet reported.
  Seconds next_solve_;
  TrafficState state_;
  bool stuck_ = false;
  uint64_t unroutable_ = 0;
  uint64_t reroutes_taken_ = 0;
};

SimulatedTraffic::SimulatedTraffic(const Scenario& scenario, const SolverTools& tools,
                                   const HabitualPaths& habits, const RecordingOptions& options,
                                   const SignalOverlay& signals)
    : impl_(std::make_unique<Impl>(scenario, tools, habits, options, signals)) {}
SimulatedTraffic::~SimulatedTraffic() = default;

absl::Status SimulatedTraffic::Step(ControlCentre& centre) { return impl_->Step(centre); }
bool SimulatedTraffic::done() const { return impl_->done(); }
const TrafficState& SimulatedTraffic::state() const { return impl_->state(); }
Day SimulatedTraffic::Finish() && { return impl_->Finish(); }

}  // namespace rollway
