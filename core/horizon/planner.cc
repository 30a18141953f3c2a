#include "core/horizon/planner.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/base/random.h"
#include "core/base/status.h"
#include "core/horizon/plan_builder.h"
#include "core/horizon/predictor.h"
#include "core/horizon/replace_paths.h"
#include "core/horizon/reroutes.h"
#include "core/tracking/twin_log.h"

namespace rollway {
namespace {

// Trips that outlast the stage are simulated this much longer, and then charged what they have
// left.
constexpr Seconds kCoolDown = 15 * kMinute;

// A driver who has had this many plans on the way has had one before most choices of road.
constexpr double kPlansInATrip = 10;

int64_t StageNumber(Seconds start, Seconds roll) {
  return static_cast<int64_t>(std::floor((start / roll) + 1e-9)) + 1;
}

// Of a sample of the vehicles' paths. Unlike their trips, it does not grow with a jam, when plans
// are needed most.
Seconds MeanFreeFlowTime(const Network& network, std::span<const Vehicle> vehicles) {
  constexpr size_t kSample = 1000;
  const size_t count = std::min(kSample, vehicles.size());
  Seconds total = 0;
  for (size_t i = 0; i < count; ++i) {
    for (const LinkId link : vehicles[i * vehicles.size() / count].path) {
      total += network.links()[link].free_flow_time;
    }
  }
  return total / static_cast<double>(count);
}

// The links that open, or have a turn into them that opens, sooner than `before` said, from `time`
// on. In order.
std::vector<LinkId> Reopened(const SupplyOverlay& before, const SupplyOverlay& after,
                             Seconds time) {
  std::vector<LinkId> links;
  for (const LinkId link : before.links()) {
    const auto sooner = [&](const SupplyOverlay::Period& period) {
      return period.closed && after.Reopens(link, std::max(time, period.start)) < period.end;
    };
    const auto turn_sooner = [&](const SupplyOverlay::TurnClosure& closure) {
      return after.Reopens(closure.turn, std::max(time, closure.start)) < closure.end;
    };
    if (std::ranges::any_of(before.Periods(link), sooner) ||
        std::ranges::any_of(before.TurnClosuresInto(link), turn_sooner)) {
      links.push_back(link);
    }
  }
  return links;
}

SolveAlarm JamAlarm(const Network& network, const StuckVehicles& jam) {
  return {"twin_jammed",
          absl::StrFormat("%d vehicles were stuck in the twin, longest on link %s, and were taken "
                          "out; check that the incidents and the counts there are right",
                          jam.vehicles, network.links()[jam.link].id)};
}

Predictor::Stage StageOf(const StageRequest& request, const HabitualPaths& habits,
                         const Tracker& tracker) {
  return {request.now, request.start, request.end,      *request.incidents,
          habits,      tracker,       request.cancelled};
}

}  // namespace

// What a stage's prediction needs besides the solve. Empty unless a model has known changes.
struct Planner::KnownChanges {
  Forecast later;  // From the stage's end to the prediction's.
  std::optional<LearnedCorrection> correction;
};

Planner::Planner(const SolverTools& tools, Forecaster& forecaster, const HabitualPaths& habits,
                 const PlannerSettings& settings)
    : tools_(tools),
      forecaster_(forecaster),
      habits_(&habits),
      settings_(settings),
      twin_(tools, settings.empty_at, settings.horizon.interval),
      tracker_(tools.router.network()) {}

Planner::~Planner() = default;

void Planner::UseModel(const LearnedModel& model, const Calendar& calendar) {
  predictor_ = std::make_unique<Predictor>(tools_, model, calendar, settings_.horizon);
  IdVector<LinkId, uint8_t> learned(tools_.router.network().links().size());
  for (const LinkId link : model.links()) learned[link] = model.HasTimes(link) ? 1 : 0;
  tracker_.LeaveToModel(std::move(learned));
}

// The paper's procedure. Its step 3, the shift by one roll period, is the caller's.
absl::StatusOr<SolvedStage> Planner::Solve(StageRequest request) {
  // Steps 1 and 5: the departures, counted or forecast. Step 4: the unfinished vehicles. Both are
  // corrected by what has been measured.
  ExpectedTraffic traffic;
  measured_incidents_ = tracker_.MeasuredIncidents();
  ASSIGN_OR_RETURN(const TrafficState state, Track(request, traffic));
  // A model adds what the twin's last run missed, so the run ahead must not make up for it too.
  if (!predictor_) measured_incidents_ = tracker_.MeasuredIncidents();
  reported_incidents_ = *request.incidents;
  const SupplyOverlay incidents = KnownIncidents(request);
  request.incidents = &incidents;
  // Step 4 (i) and (ii): decide which of them may be rerouted.
  Problem problem = CarryOver(state);
  // Step 6: first paths from the last plan.
  WarmStart(request, traffic, problem);
  FreeClosedPaths(tools_.router, guided_vehicles(), Predict(request, history_.latest()), problem);
  KnownChanges changes;
  if (predictor_) predictor_->TakeSuspected(StageOf(request, *habits_, tracker_), twin_, state);
  if (predictor_ && predictor_->has_changes())
    RETURN_IF_ERROR(LookAhead(request, traffic, changes));
  if (changes.correction && std::ranges::any_of(problem.vehicles, Movable)) {
    problem.correct_delays = [&](TimeProfile& delays) { changes.correction->Apply(delays); };
  }
  // Step 2: MUCTDTA, whose paths then serve the roll period.
  std::optional<Solution> solution = Assign(request, std::move(problem));
  if (!solution) return absl::CancelledError();
  return Conclude(request, state, std::move(traffic.ahead), *std::move(solution), changes);
}

void Planner::Commit(const SolvedStage& solved, Seconds now) {
  if (tracker_.active()) {
    const Plan& plan = *solved.plan;
    const UsualDay* usual = habits_->usual_day().get();
    tracker_.NotePlan({plan, history_.At(now),
                       PredictionOf(tools_.router.network(), plan, usual, reported_incidents_),
                       Usual(now), usual != nullptr ? usual->DayStart(now) : 0});
  }
  history_.Add(solved.plan);
  planned_incidents_ = solved_incidents_;
  for (const Reroute& reroute : solved.reroutes) guided_vehicles().Add(reroute, now);
}

// The roads at the stage's start, with the stage's departures left in `traffic`.
absl::StatusOr<TrafficState> Planner::Track(const StageRequest& request, ExpectedTraffic& traffic) {
  const Seconds settled = twin_.Rewind(request.now);
  history_.Trim(settled, request.now);
  Forecast forecast = forecaster_.Predict(settled, request.end, request.now);
  // A site that has only detectors sends no origin-destination counts.
  if (tracker_.active() && !forecast.counted) {
    std::erase_if(forecast.alarms, [](const auto& alarm) { return alarm.kind == kFeedSilent; });
  }
  std::optional<TwinLog> log;
  if (tracker_.active())
    log.emplace(tracker_.NewLog(settled, request.now, request.incidents->signals()));
  ASSIGN_OR_RETURN(traffic, Expect(request, settled, log ? forecast : std::exchange(forecast, {})));

  const SupplyOverlay incidents = KnownIncidents(request);
  StageRequest known = request;
  known.incidents = &incidents;
  ASSIGN_OR_RETURN(TrafficState state, RunTwin(known, traffic, log ? &*log : nullptr));
  if (!log) return state;

  const auto named = [&](uint64_t key) { return !guided_vehicles().IdOf(key).empty(); };
  tracker_.Correct(*log, Usual(request.now), *request.incidents, twin_.Rewind(request.now), named,
                   state);
  if (tracker_.scales_demand()) {
    TakeBefore(forecast.rows, request.now);
    ASSIGN_OR_RETURN(traffic, Expect(request, request.now, std::move(forecast)));
    std::erase_if(traffic.vehicles, [&](const Vehicle& v) { return v.depart < request.start; });
  }
  return state;
}

absl::StatusOr<ExpectedTraffic> Planner::Expect(const StageRequest& request, Seconds from,
                                                Forecast forecast) {
  tracker_.ScaleDemand(forecast.rows, request.now);
  return ExpectTraffic(
      {tools_, settings_, guided_vehicles(), history_, *habits_, *request.incidents},
      std::move(forecast), from, request.now, request.end);
}

// Takes the departures before the stage out of `traffic`.
absl::StatusOr<TrafficState> Planner::RunTwin(const StageRequest& request, ExpectedTraffic& traffic,
                                              TwinLog* log) {
  const auto end = std::ranges::lower_bound(traffic.vehicles, request.start, {}, &Vehicle::depart);
  std::vector<Vehicle> departures(traffic.vehicles.begin(), end);
  traffic.vehicles.erase(traffic.vehicles.begin(), end);
  for (Vehicle& vehicle : departures) {
    // With no plan in force, drivers find their own way.
    if (vehicle.path.empty() && IsGuided(vehicle.user_class) && !history_.At(vehicle.depart)) {
      vehicle.user_class = UserClass::kBr;
    }
  }
  const Costs costs = KnownCosts(request);
  PathOwners owners;
  FillMissingPaths(tools_, costs, request.cancelled, departures, owners);
  if (request.cancelled && request.cancelled()) return absl::CancelledError();
  if (predictor_) RETURN_IF_ERROR(CatchUp(request, departures, traffic.vehicles));
  std::optional<TrafficState> state = twin_.Run(departures, costs, tracker_.calibration(), log,
                                                request.now, request.start, request.cancelled);
  if (!state) return absl::CancelledError();
  return *std::move(state);
}

// Only a vehicle with an id can be told of another path. A packet is rerouted all or none.
Problem Planner::CarryOver(const TrafficState& state) {
  Problem problem{.start = &state, .vehicles = state.vehicles, .paths = state.paths};
  for (Vehicle& vehicle : problem.vehicles) {
    if (!IsGuided(vehicle.user_class)) continue;
    const double packet =
        Uniform(settings_.seed, Purpose("packet"), vehicle.origin.value(),
                vehicle.destination.value(), vehicle.user_class,
                static_cast<int64_t>(std::floor(vehicle.depart / settings_.horizon.interval)));
    vehicle.follows_path =
        packet >= settings_.horizon.reroute || guided_vehicles().IdOf(vehicle.key).empty();
  }
  return problem;
}

// The departures come with the last plan's paths. A few that still avoid a closure that has ended
// would hardly raise the gap, so they are moved back here.
void Planner::WarmStart(const StageRequest& request, ExpectedTraffic& traffic,
                        Problem& problem) const {
  const Costs costs = KnownCosts(request);
  const std::vector<LinkId> reopened =
      Reopened(planned_incidents_, *request.incidents, request.start);
  const auto is_reopened = [&](LinkId link) { return std::ranges::binary_search(reopened, link); };
  const auto way_back = [&](const Vehicle& vehicle, PathSearch& search) -> std::optional<Route> {
    if (!Movable(vehicle) || vehicle.path.empty()) return {};
    if (request.cancelled && request.cancelled()) return {};
    const Query query = DepartureQuery(vehicle);
    const std::optional<Route> held = search.Price(query, vehicle.path.links(), costs);
    const std::optional<Route> better = search.Best(query, costs, held ? held->cost : kNever);
    return better && std::ranges::any_of(better->links, is_reopened) ? better : std::nullopt;
  };
  if (!reopened.empty()) ReplacePaths(tools_, traffic.vehicles, traffic.paths, way_back);
  problem.vehicles.insert(problem.vehicles.end(), traffic.vehicles.begin(), traffic.vehicles.end());
  problem.paths.insert(problem.paths.end(), traffic.paths.begin(), traffic.paths.end());
  problem.known_delays = costs.delays;
}

std::optional<Solution> Planner::Assign(const StageRequest& request, Problem problem) const {
  MarginalDelays marginal_delays;
  if (const Plan* last = history_.latest(); last != nullptr && last->marginal_delays.knots() > 0) {
    marginal_delays = {last->marginal_delays, last->marginal_weight};
    problem.known_marginal_delays = &marginal_delays;
  }
  problem.incidents = request.incidents;
  problem.calibration = &tracker_.calibration();
  problem.until = request.end + kCoolDown;
  problem.settings = settings_.solver;
  problem.seed = HashKeys(settings_.seed, std::llround(request.start));
  problem.flow_interval = settings_.horizon.interval;
  problem.out_of_time = request.out_of_time;
  problem.cancelled = request.cancelled;
  return rollway::Solve(tools_, std::move(problem));
}

// Announced trips are taken to be over an hour after they left.
bool Planner::HasAnnounced(const StageRequest& request) const {
  return forecaster_.HasAnnounced(request.now - kHour,
                                  predictor_->Reach(StageOf(request, *habits_, tracker_)));
}

absl::StatusOr<ExpectedTraffic> Planner::ExpectUnannounced(const StageRequest& request,
                                                           Seconds from, Seconds to) {
  Forecast forecast = forecaster_.PredictUnannounced(from, to, request.now);
  tracker_.ScaleRows(forecast.rows, request.now);
  return ExpectTraffic(
      {tools_, settings_, guided_vehicles(), history_, *habits_, *request.incidents},
      std::move(forecast), from, std::max(from, request.now), to);
}

// Runs the twin without the known changes to the stage's start. The other has `departures`.
absl::Status Planner::CatchUp(const StageRequest& request, std::span<const Vehicle> departures,
                              std::span<const Vehicle> later) {
  const bool announced = HasAnnounced(request);
  const bool changed = announced || guided_vehicles().size() > 0 ||
                       std::ranges::any_of(departures, IsGuided, &Vehicle::user_class) ||
                       std::ranges::any_of(later, IsGuided, &Vehicle::user_class);
  ExpectedTraffic unannounced;
  if (announced) {
    ASSIGN_OR_RETURN(unannounced, ExpectUnannounced(request, twin_.settled_at(), request.end));
    std::erase_if(unannounced.vehicles,
                  [&](const Vehicle& v) { return v.depart >= request.start; });
    departures = unannounced.vehicles;
  }
  const bool done =
      predictor_->CatchUp(StageOf(request, *habits_, tracker_), twin_, departures, changed);
  return done ? absl::OkStatus() : absl::CancelledError();
}

// Runs it on to the prediction's end.
absl::Status Planner::LookAhead(const StageRequest& request, const ExpectedTraffic& traffic,
                                KnownChanges& changes) {
  const Predictor::Stage stage = StageOf(request, *habits_, tracker_);
  const Seconds reach = predictor_->Reach(stage);
  changes.later = forecaster_.Predict(request.end, reach, request.now);
  tracker_.ScaleRows(changes.later.rows, request.now);
  ExpectedTraffic unannounced;
  const bool announced = HasAnnounced(request);
  if (announced) {
    ASSIGN_OR_RETURN(unannounced, ExpectUnannounced(request, request.now, request.end));
    std::erase_if(unannounced.vehicles, [&](const Vehicle& v) { return v.depart < request.start; });
  }
  ASSIGN_OR_RETURN(const ExpectedTraffic later,
                   announced ? ExpectUnannounced(request, request.end, reach)
                             : ExpectLater(request, history_, changes.later));
  std::vector<Vehicle> departures = announced ? unannounced.vehicles : traffic.vehicles;
  departures.insert(departures.end(), later.vehicles.begin(), later.vehicles.end());
  std::optional<LearnedCorrection> correction =
      predictor_->CorrectionWithChanges(stage, twin_, std::move(departures));
  if (!correction) return absl::CancelledError();
  changes.correction.emplace(*std::move(correction));
  return absl::OkStatus();
}

absl::StatusOr<ExpectedTraffic> Planner::ExpectLater(const StageRequest& request,
                                                     const PlanHistory& plans, Forecast later) {
  return ExpectTraffic({tools_, settings_, guided_vehicles(), plans, *habits_, *request.incidents},
                       std::move(later), request.end, request.end,
                       predictor_->Reach(StageOf(request, *habits_, tracker_)));
}

// Those who leave after the stage take the paths of its last roll period.
absl::Status Planner::PredictWithChanges(const StageRequest& request, const KnownChanges& changes,
                                         const StageSnapshot& snapshot, Plan& plan) {
  PlanHistory solved;
  solved.Add(snapshot.plan);
  ASSIGN_OR_RETURN(ExpectedTraffic later, ExpectLater(request, solved, changes.later));
  FillMissingPaths(tools_, {.delays = &plan.delays, .incidents = request.incidents},
                   request.cancelled, later.vehicles, later.paths);
  later.vehicles.insert(later.vehicles.begin(), snapshot.vehicles.begin(), snapshot.vehicles.end());
  const bool done =
      predictor_->PredictWithChanges(StageOf(request, *habits_, tracker_), *changes.correction,
                                     snapshot.state, later.vehicles, plan);
  return done ? absl::OkStatus() : absl::CancelledError();
}

absl::StatusOr<SolvedStage> Planner::Conclude(const StageRequest& request,
                                              const TrafficState& state, Forecast forecast,
                                              Solution solution, const KnownChanges& changes) {
  const HorizonSettings& horizon = settings_.horizon;
  SolvedStage solved{.alarms = std::move(forecast.alarms), .forecast_error = forecast.error};
  const int64_t number = StageNumber(request.start, horizon.roll);
  Stage& stage = solved.stage = Summarize(solution, state.vehicles.size());
  stage.number = number;
  stage.boundary = static_cast<double>(number - 1) * horizon.roll;
  stage.start = request.start;
  // Without measurements a new plan would repeat the last, and without guidance nobody would use
  // it.
  if (!tracker_.log().empty() && guided_vehicles().size() > 0 && !solution.vehicles.empty()) {
    stage.refresh_after =
        MeanFreeFlowTime(tools_.router.network(), solution.vehicles) / kPlansInATrip;
  }
  Plan frame{.stage = number,
             .start = request.start,
             .end = request.end,
             .interval = horizon.interval,
             .roll = horizon.roll,
             .shares = settings_.shares,
             .measured_incidents = measured_incidents_};
  StageSnapshot snapshot{.state = state,
                         .vehicles = solution.vehicles,
                         .paths = solution.paths,
                         .calibration = tracker_.calibration(),
                         .suspected = tracker_.SuspectedIncidents(request.now),
                         .announced = std::move(forecast.announced)};
  LinkFlows flows = predictor_ ? std::exchange(solution.load.flows, {}) : LinkFlows();
  snapshot.plan = solved.plan = std::make_shared<Plan>(
      BuildPlan(tools_, std::move(frame), state, forecast.rows, std::move(solution)));
  if (changes.correction) {
    RETURN_IF_ERROR(PredictWithChanges(request, changes, snapshot, *solved.plan));
  } else if (predictor_) {
    predictor_->PredictWithoutChanges(StageOf(request, *habits_, tracker_), std::move(flows),
                                      *solved.plan);
  }
  solved.reroutes =
      FindReroutes(tools_.router, guided_vehicles(), Predict(request, solved.plan.get()), state,
                   snapshot.vehicles, request.now);
  stage.rerouted = solved.reroutes.size();
  solved.snapshot = std::make_shared<StageSnapshot>(std::move(snapshot));
  solved.twin_flows = twin_.flows();
  if (twin_.jam().vehicles > 0)
    solved.alarms.push_back(JamAlarm(tools_.router.network(), twin_.jam()));
  solved_incidents_ = *request.incidents;
  return solved;
}

UsualLinkTraffic Planner::Usual(Seconds now) const {
  const UsualDay* twin = habits_->usual_day().get();
  return predictor_ ? predictor_->Usual(twin, now)
                    : UsualLinkTraffic(tools_.router.network(), twin);
}

SupplyOverlay Planner::KnownIncidents(const StageRequest& request) const {
  return WithIncidents(tools_.router.network(), *request.incidents, measured_incidents_,
                       tracker_.SuspectedIncidents(request.now));
}

Prediction Planner::Predict(const StageRequest& request, const Plan* plan) const {
  const Network& network = tools_.router.network();
  const UsualDay* usual = habits_->usual_day().get();
  if (plan == nullptr) return {network, nullptr, request.start, usual, *request.incidents};
  return PredictionOf(network, *plan, usual, *request.incidents);
}

Costs Planner::KnownCosts(const StageRequest& request) const {
  const Plan* last = history_.latest();
  return {.delays = last != nullptr ? &last->delays : nullptr, .incidents = request.incidents};
}

}  // namespace rollway
