#pragma once

#include <cstdint>
#include <future>
#include <memory>
#include <optional>

#include "core/horizon/planner.h"
#include "server/archive/archiver.h"
#include "server/engine/replica.h"

namespace rollway {

// What a node holds for one term as leader: the planner, the forecaster, the archiver, and the
// snapshots that it makes of them and of the state. A restart and a takeover begin the same way.
// One call at a time.
class Leader {
 public:
  // Goes on from the journal's snapshot. The arguments must outlive it, and `forecaster` must be
  // new. What only solves need is read later, by Prepare.
  static absl::StatusOr<std::unique_ptr<Leader>> Begin(const EngineParts& parts, Replica& replica,
                                                       const SolverTools& tools,
                                                       Forecaster& forecaster);
  ~Leader();

  // Whether the journal or the state has moved on without it.
  bool deposed() const;
  // Whether the snapshot was made under another version of the map.
  bool map_edited() const { return map_edited_; }
  // As of the snapshot. Null without measurements.
  std::shared_ptr<const TrackingReport> stored_tracking_report() const {
    return stored_tracking_report_;
  }

  // Before the calls below, and again whenever `fit` has more habitual paths. Under another fit,
  // the planner and the forecaster go on as they would after a restart with it.
  void Prepare(std::shared_ptr<const LoadedFit> fit);

  Planner& planner() { return *planner_; }
  // Returns the last journal entry that the planner has now taken in.
  uint64_t TakeInputs();
  // After an error it is deposed.
  absl::Status Publish(SolvedStage& solved, Seconds now);
  // It waits for the disk only on a manual clock.
  void SaveIfDue(bool solved);
  void AwaitSave();
  // As Archiver::View.
  StoredState Archive();

 private:
  Leader(const EngineParts& parts, Replica& replica, const SolverTools& tools,
         Forecaster& forecaster);

  absl::Status ReportMapUpdate();
  absl::Status RaiseDropped(const std::string& message);
  void RestorePlanner(std::shared_ptr<const LoadedFit> fit, SnapshotReader& reader);
  void SavePlanner(SnapshotWriter& writer, Seconds now) const;
  bool SaveDue(Seconds now);

  const EngineParts& parts_;
  Replica& replica_;
  const SolverTools& tools_;
  std::shared_ptr<const LoadedFit> fit_;
  std::unique_ptr<Forecaster> fitted_forecaster_;
  Forecaster* forecaster_;  // The one that was given, until there is a fit.
  const uint64_t resets_;
  const uint64_t before_inbox_;  // The last entry whose input has to come from the journal.
  std::shared_ptr<const StoredState> stored_;  // These two last until Prepare.
  std::unique_ptr<StoredStateReader> opened_;
  bool map_edited_ = false;
  std::shared_ptr<const TrackingReport> stored_tracking_report_;
  std::optional<Planner> planner_;
  Archiver archiver_;
  bool failed_ = false;

  bool unsaved_solve_ = false;
  Seconds saved_at_;
  uint64_t saved_entry_bytes_ = 0;  // The replica's, at the last snapshot.
  uint64_t snapshot_bytes_ = 0;     // Of its parts that have no edition.
  Editions saved_;
  Editions saving_;
  std::future<absl::Status> save_;
};

}  // namespace rollway
