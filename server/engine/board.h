#pragma once

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/guidance/assigner.h"
#include "core/guidance/guidance.h"
#include "core/horizon/planner.h"
#include "core/horizon/stage.h"
#include "core/routing/router.h"
#include "server/engine/incident_change.h"
#include "server/engine/recorder.h"

namespace rollway {

// All that has a revision: the incidents, the plans and their reroutes. Every change has reached
// the journal and the assigner by the time its call returns. Any thread may call it; Engine states
// the rules.
class Board {
 public:
  struct Change {
    uint64_t revision = 0;
    bool news = false;  // The caller has to tell the solver.
  };

  struct Restored {
    bool has_plan = false;
    bool news = false;  // The incidents have changed since the checkpoint.
  };

  // The first three must outlive it. `scheduled` are the scenario's incidents.
  Board(const Router& router, Assigner& assigner, Recorder& recorder,
        std::vector<Incident> scheduled);

  void Save(Shelf& shelf, Seconds now);
  // Before any change. `changes` are those in the journal, and `reserved` its highest revision.
  // Nothing if the checkpoint cannot be read.
  std::optional<Restored> Restore(Shelf& shelf, bool has_checkpoint,
                                  std::span<const IncidentChange> changes, uint64_t reserved);

  absl::StatusOr<Change> Report(const Incident& incident, bool has_start, const std::string& by,
                                Seconds now);
  absl::StatusOr<Change> Clear(std::string_view id, const std::string& by, Seconds now);
  absl::StatusOr<Change> ReportAndClear(std::span<const Incident> report,
                                        std::span<const std::string> clear, const std::string& by,
                                        Seconds now, std::vector<Rejection>& rejections);
  void SetUsualDay(std::shared_ptr<const UsualDay> usual_day);
  // Gives the solve's plan, reroutes and stage their revision.
  void Publish(SolvedStage& solved, Seconds now);

  // With a shared journal, nothing changes but through these four, in the journal's order.

  // False if the checkpoint cannot be read.
  bool Reset(Shelf& shelf);
  // False if it holds them already.
  bool Take(std::vector<IncidentChange> changes);
  void Take(SolvedStage& solved, Seconds now);
  // Spends the revision of a plan that cannot be used.
  void PassOver(Seconds now);

  // Reports what was edited in the scenario's incidents since the checkpoint.
  absl::Status Reschedule(Shelf& shelf, Seconds now);

  void Await(uint64_t after, absl::Duration timeout) const;
  // Ends every Await, now and later.
  void Close();

  std::vector<Reroute> Reroutes(uint64_t after, uint64_t through, Seconds now) const;
  std::optional<Stage> InForce(Seconds now) const;
  std::vector<Stage> Stages() const;
  std::vector<IncidentChange> Changes(std::string_view id, size_t most) const;

 private:
  struct Issue {
    uint64_t revision = 0;
    Seconds start = 0;
    Seconds expires = 0;
    std::vector<Reroute> reroutes;
  };
  using Issues = std::deque<std::shared_ptr<const Issue>>;

  struct Contents {
    uint64_t revision = 0;
    std::vector<Incident> incidents;
    std::vector<std::shared_ptr<const Plan>> plans;
    Issues issues;
    std::deque<Stage> stages;
    std::deque<std::shared_ptr<const IncidentChange>> changes;
  };

  // Changes that are not yet stored, and the incidents as they would leave them.
  struct Draft {
    std::vector<Incident> incidents;
    std::vector<IncidentChange> changes;
  };

  static void KeepIssues(Shelf& shelf, const Archive& archive, Issues& issues);
  static bool KeepContents(Shelf& shelf, Contents& contents, std::vector<Incident>& scheduled);

  static void Put(std::vector<Incident>& incidents, const Incident& incident);
  // Both add to the draft what the request comes to, if anything.
  static absl::Status Weigh(Incident incident, bool has_start, Seconds now, Draft& draft);
  static absl::Status WeighClearing(std::string_view id, Seconds now, Draft& draft);

  // Stores and applies what `weigh` drafts. If another node's change comes first, it drafts anew.
  absl::StatusOr<Change> Make(const std::string& by, Seconds now,
                              absl::FunctionRef<absl::Status(Draft&)> weigh);

  // These need `mutex_`.
  void Apply(IncidentChange change);
  void Forget(Seconds now);
  void Revise(Seconds now);
  void Announce();

  const Router& router_;
  Assigner& assigner_;
  Recorder& recorder_;
  std::vector<Incident> scheduled_;  // The scenario's.

  std::mutex change_mutex_;  // Held while the disk works. It comes first.
  mutable std::mutex mutex_;
  mutable std::condition_variable revised_;
  bool closed_ = false;
  Contents held_;
  std::shared_ptr<const UsualDay> usual_day_;
};

}  // namespace rollway
