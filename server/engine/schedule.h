#pragma once

#include <deque>
#include <optional>
#include <span>

#include "core/base/units.h"
#include "core/horizon/settings.h"
#include "core/horizon/stage_record.h"

namespace rollway {

// One solve to be run.
struct Job {
  SolveCause cause = SolveCause::kBoundary;
  Seconds start = 0;  // Of its plan.
  Seconds end = 0;
  Seconds deadline = kNever;    // When to publish the best iterate so far.
  Seconds late_after = kNever;  // The boundary that waits for it.
  bool may_be_cut = false;      // Whether an incident abandons it.
};

// A change to the incidents or an announcement of departures, either of which calls for a solve.
struct SolveRequest {
  uint64_t revision = 0;  // Only a plan with a higher one can have taken it in.
  Seconds time = 0;
};

// Whether no solve among `stages` is sure to have answered it. `rate` is the clock's.
bool AwaitsSolve(const SolveRequest& request, std::span<const Stage> stages, Seconds now,
                 double rate);

// On a manual clock, which must repeat exactly: how soon a solve with so much work may be repeated.
Seconds PauseAfterWork(uint64_t link_traversals);

// Decides which solve runs when. It reads no clock. One call at a time.
//
// Where the settings allow refreshes, each roll period is cut into as many equal parts as pay and
// as there is time for, and each part gets a plan.
class Schedule {
 public:
  // `rate` is the clock's: with 0, solves take no time.
  // With a `lease`, in real seconds, the lead leaves time for another node to solve again.
  Schedule(const HorizonSettings& settings, double rate, Seconds lease = 0)
      : settings_(settings), rate_(rate), lease_(lease) {}

  // Goes on after the stages that were published before a restart, or by another node.
  void TakeOver(std::span<const Stage> stages, Seconds now);

  // Makes a plan due at once for the period that holds `now`, whatever was planned before.
  void Restart(Seconds now);
  void NoteIncident() { incident_waits_ = true; }
  bool incident_waits() const { return incident_waits_; }

  Seconds lead() const;
  // When the next regular solve is due; kNever after the horizon's end.
  Seconds next_solve() const;
  // The boundary that has passed by `now` without its plan, if one has.
  std::optional<Seconds> Overdue(Seconds now) const;

  // The solve to run at `now`, if any. Finish or Cut must follow before the next.
  std::optional<Job> Take(Seconds now);
  // It was published or it failed, after this many real seconds. `hurried`: its deadline ended it.
  // `refresh_after` is its Stage's.
  void Finish(const Job& job, Seconds real_seconds, bool hurried = false,
              Seconds refresh_after = kNever);
  // It was abandoned for an incident, and is due again.
  void Cut() { was_cut_ = true; }

 private:
  Seconds SlowSolve() const;
  Seconds LeadWith(int parts) const;
  int Parts(Seconds refresh_after) const;
  Seconds BoundaryAt(Seconds time) const;
  Seconds NextBoundary() const;
  Seconds EndFor(Seconds start) const;

  HorizonSettings settings_;
  double rate_;
  Seconds lease_;
  Seconds due_ = kNever;  // The start of the first part that has no plan.
  int parts_ = 1;         // Of a roll period.
  bool restarted_ = false;
  bool incident_waits_ = false;
  bool incident_ran_last_ = false;
  bool was_cut_ = false;
  std::deque<Seconds> solve_times_;
};

}  // namespace rollway
