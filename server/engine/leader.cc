#include "server/engine/leader.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/base/status.h"
#include "forecast_adapters/factory.h"
#include "server/engine/map_update_preview.h"
#include "server/store/plans.h"

namespace rollway {
namespace {

// A restart has to go through the entries since the last snapshot, so they are kept few.
constexpr uint64_t kMaxUnsavedBytes = 24'000'000;

}  // namespace

Leader::Leader(const EngineParts& parts, Replica& replica, const SolverTools& tools,
               Forecaster& forecaster)
    : parts_(parts),
      replica_(replica),
      tools_(tools),
      forecaster_(&forecaster),
      resets_(replica.resets()),
      before_inbox_(replica.inbox().Open()),
      stored_(replica.journal().Stored()),
      archiver_(parts.scenario, parts.journal, replica.state().versions().own().from(),
                parts.archive),
      saved_at_(parts.clock.Now()) {}

Leader::~Leader() {
  AwaitSave();
  replica_.inbox().Close();
}

absl::StatusOr<std::unique_ptr<Leader>> Leader::Begin(const EngineParts& parts, Replica& replica,
                                                      const SolverTools& tools,
                                                      Forecaster& forecaster) {
  std::unique_ptr<Leader> leader(new Leader(parts, replica, tools, forecaster));
  ASSIGN_OR_RETURN(leader->opened_,
                   StoredStateReader::Open(*leader->stored_, replica.state().versions()));
  SnapshotReader& reader = leader->opened_->reader();
  Tracker tracker(parts.router.network());
  tracker.Restore(reader);
  leader->stored_tracking_report_ = tracker.Assess();
  leader->map_edited_ = !reader.ids().unchanged();
  if (leader->map_edited_) RETURN_IF_ERROR(leader->ReportMapUpdate());
  return leader;
}

absl::Status Leader::ReportMapUpdate() {
  ASSIGN_OR_RETURN(const MapUpdate update,
                   PreviewMapUpdate(*stored_, parts_.scenario, parts_.router));
  for (const std::string& line : update.edits) spdlog::info("the map was edited; {}", line);
  for (const std::string& line : update.unplaced) spdlog::warn("{}", line);
  if (update.dropped.empty()) return absl::OkStatus();
  return RaiseDropped(
      absl::StrCat("these no longer fit the edited map, and are dropped: ", update.dropped,
                   update.edits.empty() ? "" : "; ", absl::StrJoin(update.edits, "; ")));
}

absl::Status Leader::RaiseDropped(const std::string& message) {
  stored::Entry entry;
  entry.set_dropped(message);
  absl::Status status = replica_.Commit(entry, parts_.clock.Now()).status();
  if (status.ok() || replica_.journal().shared()) return status;
  replica_.ApplyUnstored(entry);
  return absl::OkStatus();
}

bool Leader::deposed() const {
  return failed_ || replica_.resets() != resets_ || replica_.journal().term() == 0;
}

void Leader::RestorePlanner(std::shared_ptr<const LoadedFit> fit, SnapshotReader& reader) {
  planner_.reset();
  const Scenario& scenario = *fit->scenario;
  bool new_forecaster = fit_ == nullptr;
  if (fit_ != nullptr || fit->number != 0) {
    if (absl::StatusOr<std::unique_ptr<Forecaster>> made = MakeForecaster(scenario); made.ok()) {
      fitted_forecaster_ = *std::move(made);
      forecaster_ = fitted_forecaster_.get();
      new_forecaster = true;
    } else {
      spdlog::error("forecasts keep the former demand: {}", std::string(made.status().message()));
    }
  }
  fit_ = std::move(fit);
  planner_.emplace(tools_, *forecaster_, *fit_->habits.habits(),
                   PlannerSettings{scenario.seed, scenario.shares, scenario.horizon,
                                   scenario.solver, parts_.empty_at});
  if (scenario.trust_readings) planner_->tracker().TrustFeed();
  if (scenario.learned) planner_->UseModel(*scenario.learned, scenario.calendar);
  const std::shared_ptr<const Guidance> guidance = replica_.state().guidance();
  planner_->Restore(reader, [&](const std::string& name) {
    const auto held =
        std::ranges::find(guidance->plans, name, [](const auto& plan) { return PartName(*plan); });
    return held != guidance->plans.end() ? *held : RestorePlan(name, scenario.calendar, reader);
  });
  if (new_forecaster) forecaster_->Restore(reader);
}

void Leader::SavePlanner(SnapshotWriter& writer, Seconds now) const {
  const Scenario& scenario = parts_.scenario;
  // After the horizon's end nothing settles, so the twin would hold its vehicle ids for ever.
  if (now < scenario.horizon.end) {
    planner_->Save(writer, [&](const Plan& plan) {
      return SavePlan(plan, *scenario.network, scenario.calendar, writer);
    });
  }
  forecaster_->Save(writer);
}

void Leader::Prepare(std::shared_ptr<const LoadedFit> fit) {
  if (fit == fit_) return planner_->SetHabitualPaths(*fit->habits.habits());
  if (planner_) {
    SnapshotWriter writer;
    SavePlanner(writer, parts_.clock.Now());
    const Snapshot snapshot = std::move(writer).Finish();
    SnapshotReader reader(snapshot, replica_.state().versions().own());
    unsaved_solve_ = true;
    return RestorePlanner(std::move(fit), reader);
  }
  SnapshotReader& reader = opened_->reader();
  RestorePlanner(std::move(fit), reader);
  absl::Status status = reader.status();
  status.Update(archiver_.Restore(stored_->snapshot));
  replica_.SetArchiveStatus(archiver_.status());
  status.Update(
      opened_->ForEachEntry(before_inbox_, [&](const stored::Entry& entry, uint64_t sequence) {
        absl::StatusOr<State::Applied> applied = replica_.state().Apply(entry, sequence);
        if (applied.ok() && applied->input) applied->input(*planner_, *forecaster_, archiver_);
        return applied.status();
      }));
  if (!status.ok()) {
    RaiseDropped(absl::StrCat("some of what was learned starts anew: ", status.message()))
        .IgnoreError();
  }
  saved_ = opened_->Reusable();
  opened_.reset();
  stored_.reset();
}

uint64_t Leader::TakeInputs() {
  Inbox::Batch batch = replica_.inbox().Take();
  for (PlannerInput& input : batch.inputs) {
    std::exchange(input, nullptr)(*planner_, *forecaster_, archiver_);
  }
  return batch.through;
}

absl::Status Leader::Publish(SolvedStage& solved, Seconds now) {
  if (absl::Status status = replica_.Publish(solved, now); !status.ok()) {
    spdlog::warn("a plan was not published: {}", std::string(status.message()));
    failed_ = true;
    return status;
  }
  planner_->Commit(solved, now);
  if (solved.plan) archiver_.Add(*solved.plan);
  return absl::OkStatus();
}

bool Leader::SaveDue(Seconds now) {
  if (parts_.journal == nullptr) return false;
  if (save_.valid() && save_.wait_for(std::chrono::seconds(0)) != std::future_status::ready) {
    return false;
  }
  const uint64_t unsaved_bytes = replica_.entry_bytes() - saved_entry_bytes_;
  // Ids and entries must expire even when no solve runs.
  return unsaved_solve_ || unsaved_bytes > std::max(kMaxUnsavedBytes, 2 * snapshot_bytes_) ||
         std::abs(now - saved_at_) > 2 * parts_.scenario.horizon.roll;
}

void Leader::SaveIfDue(bool solved) {
  const Seconds now = parts_.clock.Now();
  unsaved_solve_ |= solved;
  if (!SaveDue(now)) return;
  AwaitSave();
  unsaved_solve_ = false;
  saved_at_ = now;
  saved_entry_bytes_ = replica_.entry_bytes();

  const uint64_t through = TakeInputs();
  SnapshotWriter writer(saved_);
  replica_.state().assigner().Expire(now);
  replica_.state().Save(writer, now);
  fit_->habits.Save(writer);
  SavePlanner(writer, now);
  Snapshot snapshot = std::move(writer).Finish();
  snapshot.through = through;

  saving_.clear();
  snapshot_bytes_ = 0;
  for (const auto& [name, part] : snapshot.parts) {
    saving_[name] = part.edition;
    if (part.edition == Snapshot::kNoEdition) snapshot_bytes_ += part.body->size();
  }
  save_ = std::async(std::launch::async, [this, now, inputs = archiver_.Take(),
                                          snapshot = std::move(snapshot)]() mutable {
    absl::Status status =
        archiver_.Save(std::move(inputs), std::move(snapshot), now, now - replica_.header_shift());
    if (status.ok()) replica_.SetArchiveStatus(archiver_.status());
    return status;
  });
  if (parts_.clock.rate() == 0) AwaitSave();
}

StoredState Leader::Archive() {
  AwaitSave();
  return archiver_.View();
}

void Leader::AwaitSave() {
  if (!save_.valid()) return;
  if (save_.get().ok()) {
    saved_ = saving_;
    return;
  }
  // The journal holds the old snapshot or the new one.
  std::erase_if(saved_, [&](const auto& part) {
    const auto tried = saving_.find(part.first);
    return tried == saving_.end() || tried->second != part.second;
  });
}

}  // namespace rollway
