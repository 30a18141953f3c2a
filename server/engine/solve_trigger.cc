#include "server/engine/solve_trigger.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

// In real time: a burst of incidents is over after this pause, and waited for no longer than this.
constexpr Seconds kBurstPause = 0.1;
constexpr Seconds kLongestBurst = 1;
constexpr Seconds kLongestSleep = 1;
constexpr Seconds kClockJump = 30;

void RaiseOnce(std::optional<Alarm>& alarm, const char* kind, std::string message, Seconds now) {
  spdlog::warn("{}: {}", kind, message);
  alarm = {kind, std::move(message), alarm ? alarm->since : now};
}

}  // namespace

void SolveTrigger::Reset(const Schedule& schedule) {
  const std::lock_guard lock(mutex_);
  schedule_ = schedule;
  failure_ = jump_ = std::nullopt;
  burst_began_ = clock_offset_ = std::nullopt;
}

void SolveTrigger::NoteIncident() {
  const std::lock_guard lock(mutex_);
  schedule_.NoteIncident();
  // On a manual clock a solve takes no time, so nothing can come during it.
  interrupted_ = clock_.rate() > 0;
  burst_latest_ = Stopwatch();
  if (!burst_began_) burst_began_ = burst_latest_;
  wake_.notify_all();
}

void SolveTrigger::NoteClockBegan() {
  const std::lock_guard lock(mutex_);
  clock_offset_.reset();
  WatchClock(clock_.Now());
}

bool SolveTrigger::AwaitDue() {
  std::unique_lock lock(mutex_);
  const Seconds wait = RealWait();
  if (wait > 0 && !stopped_) wake_.wait_for(lock, std::chrono::duration<Seconds>(wait));
  return clock_.rate() == 0 || !burst_began_ || RealWait() <= 0;
}

Seconds SolveTrigger::RealWait() const {
  if (clock_.rate() == 0) return kLongestSleep;
  if (burst_began_) {
    return std::min(burst_latest_ + kBurstPause, *burst_began_ + kLongestBurst) - Stopwatch();
  }
  if (schedule_.incident_waits()) return 0;
  return std::min(kLongestSleep, (schedule_.next_solve() - clock_.Now()) / clock_.rate());
}

std::optional<Job> SolveTrigger::Take(Seconds now) {
  const std::lock_guard lock(mutex_);
  WatchClock(now);
  const std::optional<Job> job = schedule_.Take(now);
  solving_ = job.has_value();
  interrupted_ = false;
  burst_began_.reset();
  return job;
}

void SolveTrigger::Finish(const Job& job, const absl::Status& status, Seconds real_seconds,
                          bool hurried, Seconds refresh_after) {
  const std::lock_guard lock(mutex_);
  solving_ = false;
  if (absl::IsCancelled(status)) return schedule_.Cut();
  schedule_.Finish(job, real_seconds, hurried, refresh_after);
  if (!status.ok()) {
    return RaiseOnce(failure_, "solve_failed",
                     absl::StrCat("the solve for ", TimeOfDay(calendar_, job.start),
                                  " failed, and the last plan stays: ", status.message()),
                     clock_.Now());
  }
  failure_.reset();
  if (job.late_after != kNever && clock_.Now() <= job.late_after) jump_.reset();
}

// A jump forward needs no more than the late solve that follows. After one back, the plans held
// are for the future.
void SolveTrigger::WatchClock(Seconds now) {
  const double rate = clock_.rate();
  const Seconds offset = now - (rate * Stopwatch());
  const Seconds jump = offset - clock_offset_.value_or(offset);
  clock_offset_ = offset;
  if (rate == 0 || std::abs(jump) < kClockJump * std::max(1.0, rate)) return;
  RaiseOnce(jump_, "clock_jump",
            absl::StrCat("the clock jumped ", jump > 0 ? "forward" : "back", " by ",
                         FormatDuration(std::round(std::abs(jump)))),
            now);
  if (jump < 0) schedule_.Restart(now);
}

bool SolveTrigger::YieldToSolve(const std::function<bool()>& over) const {
  const auto ended = [&] { return stopped_ || (over && over()); };
  while (solving_ && !ended()) absl::SleepFor(absl::Milliseconds(5));
  return ended();
}

void SolveTrigger::Stop() {
  const std::lock_guard lock(mutex_);
  stopped_ = true;
  wake_.notify_all();
}

Seconds SolveTrigger::next_solve() const {
  const std::lock_guard lock(mutex_);
  return schedule_.next_solve();
}

void SolveTrigger::Describe(EngineStatus& status) const {
  const std::lock_guard lock(mutex_);
  status.next_solve = schedule_.next_solve();
  status.lead = schedule_.lead();
  status.solving = solving_;
  if (jump_) status.alarms.push_back(*jump_);
  if (failure_) status.alarms.push_back(*failure_);
  const std::optional<Seconds> overdue = schedule_.Overdue(status.now);
  if (overdue && std::ranges::count(status.alarms, "solve_late", &Alarm::kind) == 0) {
    status.alarms.push_back({"solve_late",
                             absl::StrCat("the plan for ", TimeOfDay(calendar_, *overdue),
                                          " is not ready; the last one stays"),
                             *overdue});
  }
}

}  // namespace rollway
