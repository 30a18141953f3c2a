#include "server/engine/solve_loop.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <exception>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "core/base/status.h"
#include "core/formats/values.h"
#include "forecast_adapters/factory.h"
#include "server/engine/tracking_alarms.h"

namespace rollway {
namespace {

// A solve that an incident finds running, and may not abandon, gets this far. Otherwise plans would
// never improve under a steady stream of incidents.
constexpr int kIterationsUnderIncidents = 4;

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

}  // namespace

SolveLoop::SolveLoop(const EngineParts& parts, Replica& replica, IncidentWriter& incidents,
                     SolveTrigger& trigger, Refits& refits)
    : parts_(parts),
      replica_(replica),
      journal_(replica.journal()),
      incidents_(incidents),
      trigger_(trigger),
      refits_(refits),
      tools_{parts.router, parts.loader, parts.executor, Stopwatch} {}

absl::Status SolveLoop::Start() {
  const std::lock_guard solving(solve_mutex_);
  if (std::exchange(started_, true)) {
    return absl::FailedPreconditionError("the engine has already started");
  }
  RETURN_IF_ERROR(replica_.Start());
  // Other nodes answer meanwhile. A daemon that is alone serves its stored plan first.
  if (journal_.shared()) LearnHabitualPaths();
  const auto ready = [&] {
    const bool over = parts_.clock.Now() >= parts_.scenario.horizon.end;
    return trigger_.stopped() || (journal_.in_touch() && (over || replica_.state().planned()));
  };
  absl::Status status;
  while (!trigger_.stopped() && journal_.AwaitLead(ready)) {
    status = BeginTerm();
    if (status.ok() && replica_.state().guidance()->plans.empty()) {
      status = RunNext().value_or(absl::OkStatus());
      leader_->AwaitSave();
    }
    if (!journal_.shared() || !halted() || (!leading_ && !absl::IsUnavailable(status))) break;
    EndTerm();
    status = absl::OkStatus();
  }
  parts_.clock.Begin();
  trigger_.NoteClockBegan();
  return trigger_.stopped() ? absl::CancelledError("stopped") : status;
}

void SolveLoop::Run() {
  const bool manual = parts_.clock.rate() == 0;
  while (!trigger_.stopped()) {
    if (!leading_ && !journal_.AwaitLead([this] { return trigger_.stopped(); })) break;
    if (leading_ && !trigger_.AwaitDue()) continue;
    std::unique_lock solving(solve_mutex_);
    if (const absl::Status status = leading_ ? absl::OkStatus() : BeginTerm(); !status.ok()) {
      spdlog::error("this node cannot begin to lead: {}", std::string(status.message()));
      solving.unlock();
      absl::SleepFor(absl::Seconds(1));
      continue;
    }
    if (!manual || replica_.state().guidance()->plans.empty()) {
      RunNext();
    } else if (Prepare()) {
      leader_->SaveIfDue(/*solved=*/false);
    }
    if (!manual) RefitIfDue();
    if (leader_->deposed()) EndTerm();
  }
  // So that a scaled clock goes on from here.
  stored::Entry time;
  if (!manual && !journal_.shared()) replica_.Commit(time, parts_.clock.Now()).IgnoreError();
  const std::lock_guard solving(solve_mutex_);
  EndTerm();
}

absl::Status SolveLoop::BeginTerm() {
  if (has_led_) {
    ASSIGN_OR_RETURN(later_forecaster_, MakeForecaster(parts_.scenario));
  }
  Forecaster& forecaster = std::exchange(has_led_, true) ? *later_forecaster_ : parts_.forecaster;
  ASSIGN_OR_RETURN(std::unique_ptr<Leader> leader,
                   Leader::Begin(parts_, replica_, tools_, forecaster));
  if (const absl::Status status = incidents_.SyncScenario(); !status.ok()) {
    if (journal_.shared()) return status;
    spdlog::error("the scenario's incidents are not stored: {}", std::string(status.message()));
  }
  refits_.NoteNewScenario();
  leader_ = std::move(leader);
  trigger_.Reset(ScheduleAfterStages());
  // Only now, so that a change that comes meanwhile is noted either here or as it is applied.
  const Seconds now = parts_.clock.Now();
  const std::optional<SolveRequest> request = replica_.state().Summarize(now).solve_request;
  if (request && AwaitsSolve(*request, replica_.state().Stages(), now, parts_.clock.rate())) {
    trigger_.NoteIncident();
  }
  {
    const std::lock_guard lock(tracking_report_mutex_);
    tracking_report_ = leader_->stored_tracking_report();
  }
  leading_ = true;
  if (journal_.shared()) spdlog::info("this node leads, in term {}", journal_.term());
  return absl::OkStatus();
}

Schedule SolveLoop::ScheduleAfterStages() const {
  const HorizonSettings& horizon = parts_.scenario.horizon;
  const Seconds now = parts_.clock.Now();
  Schedule schedule(horizon, parts_.clock.rate(), journal_.members().lease);
  schedule.TakeOver(replica_.state().Stages(), now);
  const std::shared_ptr<const Guidance> guidance = replica_.state().guidance();
  // While a daemon that is alone was down, nothing was solved and nothing was heard.
  const bool was_down = !journal_.shared() && parts_.clock.rate() > 0;
  if (was_down || leader_->map_edited() || guidance->plans.empty() ||
      guidance->plans.back()->roll != horizon.roll) {
    schedule.Restart(now);
  }
  return schedule;
}

void SolveLoop::EndTerm() {
  if (leading_.exchange(false) && journal_.term() == 0) spdlog::warn("another node has taken over");
  leader_.reset();
}

void SolveLoop::RunDueSolves() {
  const std::lock_guard solving(solve_mutex_);
  while (RunNext()) {
  }
}

absl::StatusOr<Seconds> SolveLoop::AdvanceClock(Seconds by) {
  auto* clock = dynamic_cast<ManualClock*>(&parts_.clock);
  if (clock == nullptr) {
    return absl::FailedPreconditionError("the clock moves by itself; serve with --clock manual");
  }
  if (std::isnan(by) || by < 0 || by > kLongestAdvance) {
    return absl::InvalidArgumentError("by: must be from 0 to 366 days");
  }
  const std::lock_guard solving(solve_mutex_);
  if (!started_) return absl::UnavailableError("the first plan is not ready");
  RETURN_IF_ERROR(journal_.Sync());
  const Seconds target = clock->Now() + by;
  while (true) {
    while (RunNext() || RefitIfDue()) {
    }
    if (trigger_.stopped()) return absl::CancelledError("stopped");
    if (halted()) return absl::UnavailableError("this node does not lead");
    if (clock->Now() >= target) break;
    clock->Set(std::min({target, trigger_.next_solve(), refits_.Next(clock->Now())}));
  }
  // Every node must hear at once that the clock has moved. Alone, it goes on if the disk fails.
  stored::Entry time;
  const absl::Status stored =
      by > 0 ? replica_.Commit(time, target, {.revises = true}).status() : absl::OkStatus();
  if (journal_.shared()) RETURN_IF_ERROR(stored);
  journal_.AwaitReplication();
  return target;
}

// Returns whether it began one. A manual clock stands still until that is over.
bool SolveLoop::RefitIfDue() {
  if (halted() || !refits_.Due(parts_.clock.Now())) return false;
  const Refits::Outcome outcome = refits_.Start(leader_->Archive(), /*nightly=*/true);
  if (parts_.clock.rate() == 0) outcome.wait();
  return true;
}

absl::StatusOr<v1::Refit> SolveLoop::RunRefit(const std::function<bool()>& gone) {
  if (!replica_.archive_status()) {
    return absl::FailedPreconditionError("the daemon keeps no archive of readings to refit on");
  }
  std::unique_lock solving(solve_mutex_);
  RETURN_IF_ERROR(journal_.Sync());
  if (!Prepare()) return absl::UnavailableError("this node does not lead");
  // So that the archive has all that was acknowledged.
  leader_->AwaitSave();
  leader_->SaveIfDue(/*solved=*/true);
  const Refits::Outcome outcome = refits_.Start(leader_->Archive(), /*nightly=*/false);
  if (parts_.clock.rate() == 0) outcome.wait();
  solving.unlock();
  TakeUpFit();
  while (outcome.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) {
    if (gone && gone()) return absl::CancelledError("the caller has gone");
  }
  return outcome.get();
}

void SolveLoop::TakeUpFit() {
  if (parts_.clock.rate() > 0) return;
  const std::lock_guard solving(solve_mutex_);
  if (Prepare()) leader_->SaveIfDue(/*solved=*/false);
}

std::shared_ptr<const TrackingReport> SolveLoop::tracking_report() const {
  const std::lock_guard lock(tracking_report_mutex_);
  return tracking_report_;
}

// Alone on a manual clock, plans must depend on the calls and not on when a day is learned.
bool SolveLoop::LearnsInBackground() const { return parts_.clock.rate() > 0 || journal_.shared(); }

// Those of the departures up to a day ahead, from now until the next solve. Where nothing else will
// learn them, it takes in the second day that the API answers for, once there is a plan.
// A solve waits for those of a new fit only on a manual clock, or if there are no others.
std::shared_ptr<LoadedFit> SolveLoop::LearnHabitualPaths() {
  std::shared_ptr<LoadedFit> fit = replica_.fits().in_use();
  if (parts_.clock.rate() == 0 || fit->habits.habits() == nullptr) fit = replica_.fits().Load();
  const Seconds now = parts_.clock.Now();
  const Seconds ahead = !LearnsInBackground() && replica_.state().planned() ? 2 * kDay : kDay;
  const Seconds end = now + ahead + parts_.scenario.horizon.roll;
  for (const UsualTrips& trips : UsualTripsOf(*fit->scenario, now, end)) {
    fit->habits.Learn(trips, tools_, [this] { return trigger_.stopped(); });
  }
  replica_.fits().Use(fit);
  return fit;
}

bool SolveLoop::AwaitLaterDays() {
  State& state = replica_.state();
  while (LearnsInBackground() && !trigger_.stopped()) {
    const std::shared_ptr<LoadedFit> fit = replica_.fits().in_use();
    if (fit->number != replica_.fits().InForce(state.fits()) ||
        (fit->scenario->days.size() > 1 && fit != wholly_learned_.lock())) {
      return true;
    }
    state.Await(UINT64_MAX, absl::Milliseconds(100));
  }
  return false;
}

void SolveLoop::LearnLaterDays(const SolverTools& tools) {
  if (!LearnsInBackground()) return;
  FitLoader& fits = replica_.fits();
  const std::shared_ptr<LoadedFit> fit = fits.Load();
  const auto cancelled = [this] { return trigger_.YieldToSolve(); };
  // An operator may go back to another fit meanwhile.
  const auto dropped = [&] { return fit->number != fits.InForce(replica_.state().fits()); };
  for (const UsualTrips& trips : AllUsualTrips(*fit->scenario, parts_.clock.Now())) {
    if (cancelled() || dropped()) return;
    fit->habits.Learn(trips, tools, cancelled);
    if (fit == fits.in_use()) fits.Use(fit);
  }
  if (dropped()) return;
  fits.Use(fit);
  wholly_learned_ = fit;
}

// False if it is halted first.
bool SolveLoop::Prepare() {
  if (halted()) return false;
  std::shared_ptr<LoadedFit> fit = LearnHabitualPaths();
  if (halted()) return false;
  leader_->Prepare(std::move(fit));
  return true;
}

// Nothing if no solve is due.
std::optional<absl::Status> SolveLoop::RunNext() {
  if (!Prepare()) return std::nullopt;
  const Seconds now = parts_.clock.Now();
  const Seconds began = Stopwatch();
  const std::optional<Job> job = trigger_.Take(now);
  leader_->TakeInputs();
  std::optional<absl::Status> status;
  if (job) {
    bool hurried = false;
    absl::StatusOr<SolvedStage> solved = Solve(*job, now, hurried);
    const Seconds real_seconds = Stopwatch() - began;
    if (solved.ok()) {
      Stage& stage = solved->stage;
      stage.solve_started = now;
      stage.solve_seconds = real_seconds;
      if (parts_.clock.rate() == 0) {
        stage.refresh_after = std::max(stage.refresh_after, PauseAfterWork(stage.link_traversals));
      }
    }
    status = solved.ok() ? Publish(*job, *solved) : solved.status();
    trigger_.Finish(*job, *status, real_seconds, hurried,
                    solved.ok() ? solved->stage.refresh_after : kNever);
    if (absl::IsCancelled(*status)) return status;
  }
  if (!halted()) leader_->SaveIfDue(job.has_value());
  return status;
}

absl::StatusOr<SolvedStage> SolveLoop::Solve(const Job& job, Seconds now, bool& hurried) {
  const Clock& clock = parts_.clock;
  const State& state = replica_.state();
  const SupplyOverlay supply = state.guidance()->overlay.With(state.signals().Overlay());
  StageRequest request{now, job.start, job.end, &supply};
  request.cancelled = [&] { return halted() || (job.may_be_cut && trigger_.interrupted()); };
  // There must be time for another iteration, and as much again to build the plan.
  request.out_of_time = [&, last = now, iterations = 0]() mutable {
    const Seconds time = clock.Now();
    const Seconds iteration = time - std::exchange(last, time);
    hurried = clock.rate() > 0 && time + (2 * iteration) >= job.deadline;
    return hurried || (++iterations >= kIterationsUnderIncidents && trigger_.interrupted());
  };
  try {
    return leader_->planner().Solve(request);
  } catch (const std::exception& error) {
    return absl::InternalError(error.what());
  }
}

absl::Status SolveLoop::Publish(const Job& job, SolvedStage& solved) {
  while (!journal_.in_touch() && !halted()) absl::SleepFor(absl::Milliseconds(20));
  const Calendar& calendar = parts_.scenario.calendar;
  const Seconds now = parts_.clock.Now();
  Stage& stage = solved.stage;
  stage.cause = job.cause;
  stage.published = now;
  stage.late = now > job.late_after;
  if (stage.late) {
    solved.alarms.push_back(
        {"solve_late", absl::StrCat("the plan for ", TimeOfDay(calendar, job.late_after), " came ",
                                    FormatDuration(std::ceil(now - job.late_after)), " late")});
  }
  std::shared_ptr<const TrackingReport> tracking_report = leader_->planner().tracker().Assess();
  if (tracking_report) AddTrackingAlarms(*parts_.scenario.network, *tracking_report, solved.alarms);
  if (!leader_->Publish(solved, now).ok()) return absl::CancelledError("the term is over");
  spdlog::info("stage {} from {}{}: {}", stage.number, TimeOfDay(calendar, stage.start),
               job.cause == SolveCause::kIncident ? ", for an incident" : "", Summary(stage));
  const std::lock_guard lock(tracking_report_mutex_);
  tracking_report_.swap(tracking_report);
  return absl::OkStatus();
}

}  // namespace rollway
