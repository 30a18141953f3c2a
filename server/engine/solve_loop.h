#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>

#include "server/engine/incident_writer.h"
#include "server/engine/leader.h"
#include "server/engine/refits.h"
#include "server/engine/solve_trigger.h"

namespace rollway {

// Leads whenever this node is elected, and then runs each solve when it is due. Any thread may call
// it; Engine states the rules.
class SolveLoop {
 public:
  // The arguments must outlive it.
  SolveLoop(const EngineParts& parts, Replica& replica, IncidentWriter& incidents,
            SolveTrigger& trigger, Refits& refits);

  absl::Status Start();
  void Run();
  bool AwaitLaterDays();
  void LearnLaterDays(const SolverTools& tools);
  void RunDueSolves();
  absl::StatusOr<Seconds> AdvanceClock(Seconds by);
  absl::StatusOr<v1::Refit> RunRefit(const std::function<bool()>& gone);
  // On a manual clock, has a leader go over to the fit in force at once.
  void TakeUpFit();

  bool leading() const { return leading_; }
  // The latest solve's. Null without measurements.
  std::shared_ptr<const TrackingReport> tracking_report() const;

 private:
  bool LearnsInBackground() const;

  // These need `solve_mutex_`.
  absl::Status BeginTerm();
  Schedule ScheduleAfterStages() const;
  void EndTerm();
  bool halted() const { return trigger_.stopped() || leader_ == nullptr || leader_->deposed(); }
  std::shared_ptr<LoadedFit> LearnHabitualPaths();
  bool Prepare();
  bool RefitIfDue();
  std::optional<absl::Status> RunNext();
  absl::StatusOr<SolvedStage> Solve(const Job& job, Seconds now, bool& hurried);
  absl::Status Publish(const Job& job, SolvedStage& solved);

  const EngineParts& parts_;
  Replica& replica_;
  Journal& journal_;
  IncidentWriter& incidents_;
  SolveTrigger& trigger_;
  Refits& refits_;
  const SolverTools tools_;
  std::atomic<bool> leading_ = false;
  std::weak_ptr<LoadedFit> wholly_learned_;  // For the thread of LearnLaterDays alone.

  std::mutex solve_mutex_;
  bool started_ = false;
  bool has_led_ = false;
  std::unique_ptr<Forecaster> later_forecaster_;  // Each term needs a new one.
  std::unique_ptr<Leader> leader_;

  mutable std::mutex tracking_report_mutex_;
  std::shared_ptr<const TrackingReport> tracking_report_;
};

}  // namespace rollway
