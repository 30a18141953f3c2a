#include "server/engine/schedule.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace rollway {
namespace {

constexpr size_t kSolvesRemembered = 20;
constexpr double kQuantile = 0.9;
constexpr double kMarginShare = 0.5;
constexpr Seconds kRealMargin = 0.25;
constexpr Seconds kShortestLead = 5;
constexpr double kTakeOverInLeases = 1.25;  // With the heartbeat that carries the claim.
// Feeds seldom report more often than this.
constexpr Seconds kShortestPart = kMinute;
// Refreshes leave the machine free for nine tenths of the time.
constexpr double kPartOverSolve = 10;
// About what a solve gets through in a second on two cores, searches included.
constexpr double kLinkTraversalsPerSecond = 5e6;

}  // namespace

bool AwaitsSolve(const SolveRequest& request, std::span<const Stage> stages, Seconds now,
                 double rate) {
  constexpr Seconds kRealDelay = 2;  // On the way to the leader, and between the nodes' clocks.
  // A plan for a later boundary leaves the one in force as it is.
  const auto last = std::find_if(stages.rbegin(), stages.rend(),
                                 [&](const Stage& stage) { return stage.start <= now; });
  return last == stages.rend() || request.revision >= last->revision ||
         (rate > 0 && request.time + (kRealDelay * rate) > last->solve_started);
}

Seconds PauseAfterWork(uint64_t link_traversals) {
  return kPartOverSolve * static_cast<double>(link_traversals) / kLinkTraversalsPerSecond;
}

void Schedule::Restart(Seconds now) {
  due_ = BoundaryAt(now);
  parts_ = 1;
  restarted_ = true;
}

void Schedule::TakeOver(std::span<const Stage> stages, Seconds now) {
  for (const Stage& stage : stages) {
    Finish({.cause = stage.cause, .start = stage.start}, stage.solve_seconds, /*hurried=*/false,
           stage.refresh_after);
    incident_ran_last_ = stage.cause == SolveCause::kIncident;
  }
  // Then no node has run for a while, or the clock was set back.
  if (due_ < now - settings_.roll || due_ > now + (3 * settings_.roll)) Restart(now);
}

Seconds Schedule::lead() const { return LeadWith(parts_); }

// In real seconds. There must have been a solve.
Seconds Schedule::SlowSolve() const {
  std::vector<Seconds> times(solve_times_.begin(), solve_times_.end());
  std::ranges::sort(times);
  const auto rank = static_cast<size_t>(std::ceil(kQuantile * static_cast<double>(times.size())));
  // The last solve counts in full, so that the lead keeps up with a peak that is building.
  return std::max(times[rank - 1], solve_times_.back());
}

Seconds Schedule::LeadWith(int parts) const {
  if (settings_.lead) return *settings_.lead;
  if (rate_ == 0 && parts > 1) return kShortestLead;
  if (rate_ == 0 || solve_times_.empty()) return std::min(kMinute, settings_.roll);
  const Seconds solve = SlowSolve() * (1 + kMarginShare);
  const Seconds second_try = lease_ > 0 ? (lease_ * kTakeOverInLeases) + solve : 0;
  const Seconds lead = std::ceil((solve + second_try + kRealMargin) * rate_);
  return std::min(std::max(lead, kShortestLead), settings_.roll);
}

int Schedule::Parts(Seconds refresh_after) const {
  if (!settings_.refreshes) return 1;
  const Seconds shortest = std::max({refresh_after, kShortestPart, settings_.interval, LeadWith(2),
                                     kPartOverSolve * SlowSolve() * rate_});
  return std::max(1, static_cast<int>(settings_.roll / shortest));
}

Seconds Schedule::next_solve() const { return due_ < settings_.end ? due_ - lead() : kNever; }

std::optional<Seconds> Schedule::Overdue(Seconds now) const {
  const Seconds boundary = NextBoundary();
  if (restarted_ || now <= boundary || boundary >= settings_.end) return std::nullopt;
  return boundary;
}

std::optional<Job> Schedule::Take(Seconds now) {
  if (now >= settings_.end) {
    due_ = std::max(due_, settings_.end);
    incident_waits_ = false;
    return std::nullopt;
  }
  const Seconds allowance = std::max(lead(), std::min(kMinute, settings_.roll));
  const bool regular_due = now >= next_solve();
  // Solves for incidents take turns with a regular one, so that neither kind starves.
  if (incident_waits_ && now < due_ && !(regular_due && incident_ran_last_)) {
    incident_waits_ = false;
    incident_ran_last_ = true;
    return Job{.cause = SolveCause::kIncident,
               .start = now,
               .end = EndFor(now),
               .deadline = std::min(now + allowance, due_ - (lead() / 2))};
  }
  if (!regular_due) return std::nullopt;
  incident_ran_last_ = false;
  const Seconds start = std::max(now, due_);
  if (start == now) incident_waits_ = false;
  const bool refresh = start < NextBoundary();
  return Job{.cause = refresh ? SolveCause::kRefresh : SolveCause::kBoundary,
             .start = start,
             .end = EndFor(start),
             .deadline = restarted_    ? now + allowance
                         : start > now ? start
                                       : now + lead(),
             .late_after = restarted_ || refresh ? kNever : NextBoundary(),
             .may_be_cut = !was_cut_ && !incident_waits_ && start > now};
}

void Schedule::Finish(const Job& job, Seconds real_seconds, bool hurried, Seconds refresh_after) {
  // It would have used all its time and more, so the lead must grow.
  solve_times_.push_back(hurried ? std::max(real_seconds, lead() / rate_) : real_seconds);
  if (solve_times_.size() > kSolvesRemembered) solve_times_.pop_front();
  if (job.cause == SolveCause::kIncident) return;
  parts_ = Parts(refresh_after);
  // The next plan comes a whole part after this one, or else at the boundary.
  const Seconds boundary = BoundaryAt(job.start);
  const double part = std::ceil(((job.start - boundary) / settings_.roll * parts_) - 1e-9) + 1;
  due_ = boundary + (settings_.roll * std::min<double>(part, parts_) / parts_);
  restarted_ = false;
  was_cut_ = false;
}

// A boundary is a whole number of roll periods, whatever rounding its sum has gathered.
Seconds Schedule::BoundaryAt(Seconds time) const {
  return std::floor((time / settings_.roll) + 1e-9) * settings_.roll;
}

// The first that has no plan.
Seconds Schedule::NextBoundary() const {
  return parts_ == 1 ? due_ : std::ceil((due_ / settings_.roll) - 1e-9) * settings_.roll;
}

// A plan that replaces one that was waiting must serve that one's period too.
Seconds Schedule::EndFor(Seconds start) const {
  const Seconds end =
      (std::ceil(start / settings_.interval) * settings_.interval) + settings_.stage;
  return std::max(end, std::min(due_, start + (2 * settings_.roll)));
}

}  // namespace rollway
