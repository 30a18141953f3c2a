#include "server/engine/stage_loop.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <exception>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/demand/vehicle.h"
#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

// In real time: a burst of incidents is over after this pause, and waited for no longer than this.
constexpr Seconds kBurstPause = 0.1;
constexpr Seconds kLongestBurst = 1;
constexpr Seconds kLongestSleep = 1;

// A solve that an incident finds running, and may not abandon, gets this far. Otherwise plans would
// never improve under a steady stream of incidents.
constexpr int kIterationsUnderIncidents = 4;

constexpr Seconds kClockJump = 30;
constexpr Seconds kLongestAdvance = 366 * kDay;

std::string Summary(const Stage& stage) {
  return absl::StrFormat(
      "%d departures, %d on the road, %d rerouted; %d iteration%s%s%s, %.2f s; "
      "revision %d",
      stage.forecast_vehicles, stage.carried_over, stage.rerouted, stage.iterations,
      stage.iterations == 1 ? "" : "s",
      stage.gap.ue ? absl::StrFormat(", gap %.2f%%", 100 * *stage.gap.ue) : "",
      stage.converged ? "" : " (not converged)", stage.solve_seconds, stage.revision);
}

void AddAlarms(const Network& network, const Assessment& assessment,
               std::vector<ForecastAlarm>& alarms) {
  const auto add = [&](const char* kind, const char* what, const std::vector<LinkId>& links) {
    if (links.empty()) return;
    alarms.push_back(
        {kind,
         absl::StrCat(what, " on link ", Quoted(network.links()[links[0]].id),
                      links.size() > 1 ? absl::StrCat(" and ", links.size() - 1, " more") : "")});
  };
  std::vector<LinkId> flagged;
  for (const Assessment::Entry& entry : assessment.detectors) {
    if (entry.detector.fault) flagged.push_back(entry.detector.link);
  }
  add("detector_faulty", "a faulty detector is ignored", flagged);
  std::vector<LinkId> suspected;
  suspected.reserve(assessment.suspects.size());
  for (const SuspectedIncident& suspect : assessment.suspects) suspected.push_back(suspect.link);
  add("incident_suspected", "no incident explains the drop in flow", suspected);
}

}  // namespace

StageLoop::StageLoop(const EngineParts& parts, Board& board, Inbox& inbox, Assigner& assigner,
                     Recorder& recorder)
    : parts_(parts),
      board_(board),
      inbox_(inbox),
      assigner_(assigner),
      recorder_(recorder),
      tools_{parts.router, parts.loader, parts.executor, Stopwatch},
      habits_(parts.habits),
      picture_(parts.scenario.horizon.interval),
      schedule_(parts.scenario.horizon, parts.clock.rate()) {}

absl::Status StageLoop::Start() {
  const std::lock_guard solving(solve_mutex_);
  if (started_) return absl::FailedPreconditionError("the engine has already started");
  bool has_plan = false;
  if (parts_.journal != nullptr) {
    ASSIGN_OR_RETURN(has_plan, RestoreGuidance());
  }
  started_ = true;
  absl::Status status;
  if (!has_plan && Prepare()) {
    {
      const std::lock_guard lock(mutex_);
      schedule_.Restart(parts_.clock.Now());
    }
    status = RunNext().value_or(absl::OkStatus());
    recorder_.AwaitSave();
  }
  parts_.clock.Begin();
  const std::lock_guard lock(mutex_);
  clock_offset_.reset();
  WatchClock(parts_.clock.Now());
  return stopped_ ? absl::CancelledError("stopped") : status;
}

// False if it is stopped first.
bool StageLoop::Prepare() {
  if (!started_ || halted()) return false;
  if (planner_) return true;
  LearnHabits();
  if (stopped_) return false;
  MakePlanner();
  if (stored_) RestoreSolver();
  return true;
}

void StageLoop::LearnHabits() {
  const Scenario& scenario = parts_.scenario;
  if (habits_ == nullptr) {
    const Departures usual =
        MakeVehicles(*scenario.network, scenario.demand, scenario.shares, scenario.seed);
    learned_ = Habits::Learn(
        tools_, scenario.known_paths, usual.vehicles, scenario.solver, scenario.seed,
        [this] { return stopped(); }, &scenario.calendar);
    if (learned_) habits_ = &*learned_;
  }
  if (habits() != nullptr) board_.SetUsualDay(habits()->usual_day());
}

void StageLoop::MakePlanner() {
  const Scenario& scenario = parts_.scenario;
  planner_.emplace(tools_, *forecaster_, *habits_,
                   PlannerSettings{scenario.calendar, scenario.seed, scenario.shares,
                                   scenario.horizon, scenario.solver, parts_.empty_at});
}

void StageLoop::Run() {
  const bool manual = parts_.clock.rate() == 0;
  while (!halted()) {
    {
      std::unique_lock lock(mutex_);
      const Seconds wait = manual ? kLongestSleep : RealWait();
      if (wait > 0 && !stopped_) wake_.wait_for(lock, std::chrono::duration<Seconds>(wait));
      if (!manual && burst_began_ && RealWait() > 0) continue;
    }
    const std::lock_guard solving(solve_mutex_);
    if (!manual) {
      RunNext();
    } else if (Prepare()) {
      SaveIfDue();
    }
  }
  if (!manual && term_ == nullptr) recorder_.Write({}, parts_.clock.Now()).IgnoreError();
}

void StageLoop::RunDueSolves() {
  const std::lock_guard solving(solve_mutex_);
  while (RunNext()) {
  }
}

absl::StatusOr<Seconds> StageLoop::AdvanceClock(Seconds by) {
  auto* clock = dynamic_cast<ManualClock*>(&parts_.clock);
  if (clock == nullptr) {
    return absl::FailedPreconditionError("the clock moves by itself; serve with --clock manual");
  }
  if (std::isnan(by) || by < 0 || by > kLongestAdvance) {
    return absl::InvalidArgumentError("by: must be from 0 to 366 days");
  }
  const std::lock_guard solving(solve_mutex_);
  SharedJournal* shared = recorder_.shared();
  if (!started_ && shared == nullptr) return absl::UnavailableError("the first plan is not ready");
  if (shared != nullptr) RETURN_IF_ERROR(shared->Sync());
  const Seconds target = clock->Now() + by;
  while (true) {
    while (RunNext()) {
    }
    if (stopped_) return absl::CancelledError("stopped");
    if (!started_ || halted()) return absl::UnavailableError("this node does not lead");
    if (clock->Now() >= target) break;
    const std::lock_guard lock(mutex_);
    clock->Set(std::min(target, schedule_.next_solve()));
  }
  const absl::Status stored = by > 0 ? recorder_.Write({}, target) : absl::OkStatus();
  // A single daemon's plans go on while its journal fails, so its clock does too.
  if (shared == nullptr) return target;
  RETURN_IF_ERROR(stored);
  shared->AwaitSpread();
  return target;
}

void StageLoop::Stop() {
  const std::lock_guard lock(mutex_);
  stopped_ = true;
  wake_.notify_all();
}

void StageLoop::NoteIncident() {
  const std::lock_guard lock(mutex_);
  schedule_.NoteIncident();
  // On a manual clock a solve takes no time, so nothing can come during it.
  interrupted_ = parts_.clock.rate() > 0;
  burst_latest_ = Stopwatch();
  if (!burst_began_) burst_began_ = burst_latest_;
  wake_.notify_all();
}

void StageLoop::Describe(EngineStatus& status) const {
  const std::lock_guard lock(mutex_);
  status.next_solve = schedule_.next_solve();
  status.lead = schedule_.lead();
  status.solving = solving_;
  status.alarms = alarms_;
  status.forecast_error = forecast_error_;
  status.assessment = assessment_;
  const std::optional<Seconds> overdue = schedule_.Overdue(status.now);
  if (overdue && std::ranges::count(alarms_, "solve_late", &Alarm::kind) == 0) {
    status.alarms.push_back(
        {"solve_late",
         absl::StrCat("the plan for ", TimeOfDay(*overdue), " is not ready; the last one stays"),
         *overdue});
  }
}

// Nothing if no solve is due.
std::optional<absl::Status> StageLoop::RunNext() {
  if (!Prepare()) return std::nullopt;
  std::optional<absl::Status> status = SolveNext();
  if (status && absl::IsCancelled(*status)) return status;
  if (status) recorder_.NoteChange();
  SaveIfDue();
  return status;
}

std::optional<absl::Status> StageLoop::SolveNext() {
  const Seconds now = parts_.clock.Now();
  const Seconds began = Stopwatch();
  std::unique_lock lock(mutex_);
  WatchClock(now);
  const std::optional<Job> job = schedule_.Take(now);
  solving_ = job.has_value();
  interrupted_ = false;
  burst_began_.reset();
  lock.unlock();

  TakeInputs(now);
  if (!job) return std::nullopt;
  bool hurried = false;
  absl::StatusOr<SolvedStage> solved = Solve(*job, now, hurried);
  const Seconds real_seconds = Stopwatch() - began;
  if (solved.ok() && !Publish(*job, now, real_seconds, *solved).ok()) {
    solved = absl::CancelledError("the term is over");
  }

  lock.lock();
  solving_ = false;
  if (absl::IsCancelled(solved.status())) {
    schedule_.Cut();
    return solved.status();
  }
  schedule_.Finish(*job, real_seconds, hurried);
  if (!solved.ok()) {
    Raise("solve_failed",
          absl::StrCat("the solve for ", TimeOfDay(job->start),
                       " failed, and the last plan stays: ", solved.status().message()),
          now);
  }
  return solved.status();
}

absl::StatusOr<SolvedStage> StageLoop::Solve(const Job& job, Seconds now, bool& hurried) {
  const Clock& clock = parts_.clock;
  const std::shared_ptr<const Guidance> guidance = assigner_.guidance();
  StageRequest request{now, job.start, job.end, &guidance->overlay};
  request.cancelled = [&] { return halted() || (job.may_be_cut && interrupted_); };
  // There must be time for another iteration, and as much again to build the plan.
  request.out_of_time = [&, last = now, iterations = 0]() mutable {
    const Seconds time = clock.Now();
    const Seconds iteration = time - std::exchange(last, time);
    hurried = clock.rate() > 0 && time + (2 * iteration) >= job.deadline;
    return hurried || (++iterations >= kIterationsUnderIncidents && interrupted_);
  };
  try {
    return planner_->Solve(request);
  } catch (const std::exception& error) {
    return absl::InternalError(error.what());
  }
}

absl::Status StageLoop::Publish(const Job& job, Seconds began, Seconds real_seconds,
                                SolvedStage& solved) {
  if (term_ != nullptr) term_->AwaitTouch();
  const Seconds now = parts_.clock.Now();
  Stage& stage = solved.stage;
  stage.cause = job.cause;
  stage.solve_started = began;
  stage.published = now;
  stage.solve_seconds = real_seconds;
  stage.late = now > job.late_after;
  if (term_ == nullptr) {
    board_.Publish(solved, now);
    picture_.Add(parts_.router.network(), solved, now);
  } else {
    RETURN_IF_ERROR(term_->Publish(solved, now));
  }
  planner_->Commit(solved, now);
  assigner_.Expire(now);
  spdlog::info("stage {} from {}{}: {}", stage.number, TimeOfDay(stage.start),
               job.cause == SolveCause::kIncident ? ", for an incident" : "", Summary(stage));

  std::shared_ptr<const Assessment> assessment = planner_->tracker().Assess();
  if (assessment) AddAlarms(*parts_.scenario.network, *assessment, solved.alarms);

  const std::lock_guard lock(mutex_);
  forecast_error_ = solved.forecast_error;
  assessment_.swap(assessment);
  const bool back_on_time = !stage.late && job.late_after != kNever;
  std::erase_if(alarms_, [&](const Alarm& alarm) {
    if (alarm.kind == "solve_late" || alarm.kind == "clock_jump" || alarm.kind == "state_dropped") {
      return back_on_time;
    }
    return std::ranges::count(solved.alarms, alarm.kind, &ForecastAlarm::kind) == 0;
  });
  for (const ForecastAlarm& alarm : solved.alarms) Raise(alarm.kind, alarm.message, now);
  if (stage.late) {
    Raise("solve_late",
          absl::StrCat("the plan for ", TimeOfDay(job.late_after), " came ",
                       FormatDuration(std::ceil(now - job.late_after)), " late"),
          job.late_after);
  }
  return absl::OkStatus();
}

uint64_t StageLoop::TakeInputs(Seconds now) {
  Inbox::Post post = inbox_.Take();
  if (now >= parts_.scenario.horizon.end) return post.through;
  for (Input& input : post.inputs) Take(std::move(input));
  return post.through;
}

void StageLoop::Take(Input input) {
  if (const auto* counts = std::get_if<CountReport>(&input.content)) {
    forecaster_->Observe(*counts, input.received);
    planner_->tracker().Observe(counts->counts, counts->complete, input.received);
  } else if (const auto* report = std::get_if<DetectorReport>(&input.content)) {
    planner_->tracker().Observe(*report);
  } else if (auto* trips = std::get_if<std::vector<AssignedTrip>>(&input.content)) {
    for (AssignedTrip& trip : *trips) planner_->roster().Add(std::move(trip));
  } else {
    for (VehicleUpdate& update : std::get<std::vector<VehicleUpdate>>(input.content)) {
      planner_->roster().Add(std::move(update));
    }
  }
}

Seconds StageLoop::RealWait() const {
  if (burst_began_) {
    return std::min(burst_latest_ + kBurstPause, *burst_began_ + kLongestBurst) - Stopwatch();
  }
  if (schedule_.incident_waits()) return 0;
  const Clock& clock = parts_.clock;
  return std::min(kLongestSleep, (schedule_.next_solve() - clock.Now()) / clock.rate());
}

// A jump forward needs no more than the late solve that follows. After one back, the plans held
// are for the future.
void StageLoop::WatchClock(Seconds now) {
  const double rate = parts_.clock.rate();
  const Seconds offset = now - (rate * Stopwatch());
  const Seconds jump = offset - clock_offset_.value_or(offset);
  clock_offset_ = offset;
  if (rate == 0 || std::abs(jump) < kClockJump * std::max(1.0, rate)) return;
  Raise("clock_jump",
        absl::StrCat("the clock jumped ", jump > 0 ? "forward" : "back", " by ",
                     FormatDuration(std::round(std::abs(jump)))),
        now);
  if (jump < 0) schedule_.Restart(now);
}

void StageLoop::Raise(const std::string& kind, std::string message, Seconds now) {
  auto alarm = std::ranges::find(alarms_, kind, &Alarm::kind);
  if (alarm == alarms_.end()) alarm = alarms_.insert(alarm, {.kind = kind, .since = now});
  if (alarm->message != message) spdlog::warn("{}: {}", kind, message);
  alarm->message = std::move(message);
}

std::string StageLoop::TimeOfDay(Seconds time) const {
  const Calendar& calendar = parts_.scenario.calendar;
  return absl::FormatTime("%H:%M:%S", calendar.ToTime(time), calendar.zone);
}

}  // namespace rollway
