#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "absl/time/time.h"
#include "core/guidance/assigner.h"
#include "core/horizon/planner.h"
#include "server/engine/incident_registry.h"
#include "server/engine/operator_alarm.h"
#include "server/engine/recent_traffic.h"
#include "server/engine/schedule.h"
#include "server/engine/signal_registry.h"
#include "server/fits/fit_registry.h"
#include "server/store/stored_state_reader.h"

namespace rollway {

class Archiver;
class HabitualPathStore;

// What the leader's planner, forecaster and archiver have to hear of one entry.
using PlannerInput = std::function<void(Planner&, Forecaster&, Archiver&)>;

// The state machine: all that answers rest on. Every node applies the same entries in the same
// order, whether it leads, follows or restarts, and so holds the same incidents, plans and trips.
// Any thread may call it.
class State {
 public:
  // What an entry leaves for the caller to do.
  struct Applied {
    Seconds time = 0;
    PlannerInput input;  // May be empty.
    bool wants_solve = false;
    std::vector<Settled> trips;  // What became of its assignments.
    Losses losses;
  };

  // What the status says of it.
  struct Summary {
    std::optional<Stage> stage;  // The one whose plan is in force.
    std::vector<Alarm> alarms;
    std::optional<ForecastError> forecast_error;
    std::optional<Seconds> counted_at;
    std::optional<SolveRequest> solve_request;  // The latest.
  };

  // The first two must outlive it.
  State(const Scenario& scenario, const Router& router, AssignerOptions options);

  // `sequence` is the entry's place in the journal, or 0 if it could not be stored. An entry that
  // has been applied before changes nothing, and yields its input again. `own`: this node made it.
  absl::StatusOr<Applied> Apply(const stored::Entry& entry, uint64_t sequence, bool own = false);
  // What Apply does with a solve. It gives the plan, the reroutes and the stage their revision.
  void Publish(SolvedStage& solved, Seconds now, uint64_t sequence);
  // Adds closures that the journal lacks to every answer, in place of any added before.
  void SetUnstored(std::vector<SupplyChange> closures, Seconds now);
  // Answers past the plans rest on their usual day. `habits` may be null.
  void SetHabitualPaths(const HabitualPathStore& store);
  // Makes a new revision, above `taken`.
  void SkipRevisions(uint64_t taken, Seconds now);

  // Starts again from a snapshot and its entries, whose inputs go to `pass`. Returns the latest
  // time, and what no longer fits.
  absl::StatusOr<Applied> Reset(StoredStateReader& opened,
                                absl::FunctionRef<void(PlannerInput, uint64_t sequence)> pass);
  void Save(SnapshotWriter& writer, Seconds now) const;

  // Sets an entry's time and the version of the map, with the table if the journal lacks it.
  void Stamp(stored::Entry& entry, Seconds now) const;
  NetworkVersions versions() const;
  // The last entry that it has taken in.
  uint64_t applied() const { return applied_; }

  Assigner& assigner() { return assigner_; }
  const Assigner& assigner() const { return assigner_; }
  std::shared_ptr<const Guidance> guidance() const { return assigner_.guidance(); }
  // Returns once the revision is above `after`, the real-time `timeout` is over, or on Close.
  void Await(uint64_t after, absl::Duration timeout) const;
  void Close();
  // Whether it has a plan, or has been sent one that does not fit its map.
  bool planned() const;

  // Returns `use(const IncidentRegistry&)`, called under the state's lock.
  template <class Use>
  auto WithIncidents(const Use& use) const {
    const std::lock_guard lock(mutex_);
    return use(held_.incidents);
  }

  std::vector<Reroute> Reroutes(uint64_t after, uint64_t through, Seconds now) const;
  std::vector<Stage> Stages() const;
  FitRegistry fits() const;
  SignalRegistry signals() const;
  Summary Summarize(Seconds now) const;
  const RecentTraffic& recent_traffic() const { return recent_solves_; }

 private:
  // The reroutes of one plan.
  struct RerouteBatch {
    uint64_t revision = 0;
    Seconds start = 0;
    Seconds expires = 0;
    std::vector<Reroute> reroutes;
  };

  // What a snapshot has besides the tables and what the assigner holds.
  struct Contents {
    uint64_t revised_through = 0;  // The last entry with incident changes or a plan.
    IncidentRegistry incidents;
    std::deque<std::shared_ptr<const RerouteBatch>> reroutes;
    std::deque<Stage> stages;
    std::vector<Alarm> alarms;
    std::optional<ForecastError> forecast_error;
    std::optional<Seconds> counted_at;
    std::optional<SolveRequest> solve_request;
    FitRegistry fits;
    SignalRegistry signals;
  };
  using Plans = std::vector<std::shared_ptr<const Plan>>;

  absl::StatusOr<std::shared_ptr<const IdMap>> IdsFor(const stored::Entry& entry,
                                                      uint64_t sequence);
  std::vector<AssignedTrip> Settle(std::vector<RecordedAnswer> answers, uint64_t sequence, bool own,
                                   Applied& applied);
  bool NoteCounts(const CountReport& report, Seconds now, uint64_t sequence);
  bool ChangeIncidents(std::vector<IncidentChange> changes, uint64_t sequence);

  // These need `mutex_`.
  void NoteAlarms(const SolvedStage& solved, Seconds now);
  void Raise(const std::string& kind, std::string message, Seconds since);
  void UpdateView(uint64_t revision, Plans plans, Seconds now);

  const Scenario& scenario_;
  const Router& router_;
  Assigner assigner_;
  RecentTraffic recent_solves_;
  std::atomic<uint64_t> applied_ = 0;

  // Apart, so that recording an assignment never waits for a plan or a snapshot.
  mutable std::mutex versions_mutex_;
  NetworkVersions versions_;

  mutable std::mutex mutex_;
  mutable std::condition_variable revised_;
  bool closed_ = false;
  bool missed_plan_ = false;
  Contents held_;
  std::vector<SupplyChange> unstored_;
  std::shared_ptr<const UsualDay> usual_day_;
};

}  // namespace rollway
