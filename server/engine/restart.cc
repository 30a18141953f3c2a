// How the stage loop saves the engine's state, and takes it up again after a restart.
#include <spdlog/spdlog.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/random.h"
#include "core/base/status.h"
#include "server/engine/stage_loop.h"

namespace rollway {
namespace {

// Changes with anything that the habits are learned from.
uint64_t HabitsFingerprint(const Scenario& scenario) {
  uint64_t hash = HashKeys(scenario.seed, scenario.solver.method, scenario.solver.max_iterations);
  const auto add = [&](auto... values) {
    hash = HashKeys(hash, std::bit_cast<uint64_t>(static_cast<double>(values))...);
  };
  add(scenario.solver.gap, UsualDay::kDelaySpacing, UsualDay::kFlowInterval);
  for (const double share : scenario.shares.values) add(share);
  for (const DemandRow& row : scenario.demand) {
    add(row.origin.value(), row.destination.value(), row.vehicles, row.start, row.end,
        row.user_class ? static_cast<int>(*row.user_class) : -1);
  }
  for (const KnownPath& path : scenario.known_paths) {
    add(path.weight, path.start, path.end);
    for (const LinkId link : path.links) add(link.value());
  }
  for (const Link& link : scenario.network->links()) add(link.free_flow_time, link.capacity);
  return hash;
}

void ReplayToAssigner(const Event& event, Seconds time, Assigner& assigner) {
  if (const auto* handouts = std::get_if<std::vector<Handout>>(&event)) {
    for (const Handout& handout : *handouts) {
      const Assignment* given = handout.reported ? nullptr : &handout.assignment;
      assigner.Adopt({handout.trip, handout.assignment.links}, time, given).IgnoreError();
    }
  } else if (const auto* updates = std::get_if<std::vector<VehicleUpdate>>(&event)) {
    for (const VehicleUpdate& update : *updates) assigner.Renew(update.vehicle_id, time);
  }
}

}  // namespace

void Schedule::Keep(const Archive& archive) {
  archive.Value("boundary", boundary_);
  archive.Value("restarted", restarted_);
  archive.Value("incident_waits", incident_waits_);
  archive.Value("incident_ran_last", incident_ran_last_);
}

// What a checkpoint says of the loop itself.
struct StageLoop::Progress {
  void Keep(const Archive& archive) {
    archive.Value("time", time);
    archive.Value("manual", manual);
    archive.Value("roll", roll);
    archive.Value("trips_through", trips_through);
    schedule.Keep(archive["schedule"]);
  }

  Schedule schedule;
  Seconds time = 0;
  bool manual = false;
  Seconds roll = 0;
  uint64_t trips_through = 0;  // The last entry that the assigner's parts are sure to hold.
};

void StageLoop::SaveIfDue() {
  const Seconds now = parts_.clock.Now();
  if (halted() || !recorder_.CheckpointDue(now)) return;
  const uint64_t through = TakeInputs(now);
  assigner_.Expire(now);
  recorder_.Save(now, through, [&](Shelf& shelf) {
    board_.Save(shelf, now);
    std::unique_lock lock(mutex_);
    Progress progress{schedule_, now, parts_.clock.rate() == 0, parts_.scenario.horizon.roll,
                      inbox_.last_sequence()};
    lock.unlock();
    shelf.Part("engine", Shelf::kFresh, [&](const Archive& archive) { progress.Keep(archive); });
    assigner_.Keep(shelf);
    if (learned_) KeepHabits(shelf, *learned_);
    // After the horizon's end nothing settles, so the twin would hold its vehicle ids for ever.
    if (now < parts_.scenario.horizon.end) planner_->Keep(shelf);
    forecaster_->Keep(shelf);
  });
}

// False if those that are stored are missing, or were learned from something else.
bool StageLoop::KeepHabits(Shelf& shelf, Habits& habits) {
  if (habits_fingerprint_ == 0) habits_fingerprint_ = HabitsFingerprint(parts_.scenario);
  uint64_t fingerprint = habits_fingerprint_;
  const bool sound = shelf.Part("habits", fingerprint, [&](const Archive& archive) {
    archive.Value("fingerprint", fingerprint);
    if (fingerprint == habits_fingerprint_) habits.Keep(archive);
  });
  return sound && fingerprint == habits_fingerprint_;
}

void StageLoop::RestoreHabits(Shelf& shelf) {
  if (habits_ != nullptr) return;
  const Scenario& scenario = parts_.scenario;
  learned_ = Habits::Learn(tools_, scenario.known_paths, {}, scenario.solver, scenario.seed, {},
                           &scenario.calendar);
  if (!KeepHabits(shelf, *learned_)) return;
  habits_ = &*learned_;
  board_.SetUsualDay(learned_->usual_day());
}

absl::StatusOr<bool> StageLoop::RestoreGuidance() {
  const Scenario& scenario = parts_.scenario;
  const Network& network = *scenario.network;
  const StoredState& stored = stored_.emplace(parts_.journal->TakeStored());
  ReadingShelf& shelf = shelf_.emplace(stored.checkpoint, network);
  const bool has_checkpoint = !stored.checkpoint.parts.empty();
  const auto unreadable = [&] {
    return absl::DataLossError(
        "the state cannot be read, and was left untouched: " +
        (shelf.faults().empty() ? "a part is missing" : shelf.faults().back()));
  };
  Progress progress{Schedule(scenario.horizon, parts_.clock.rate())};
  const auto keep = [&](const Archive& archive) { progress.Keep(archive); };
  if (has_checkpoint && !shelf.Part("engine", Shelf::kFresh, keep)) return unreadable();

  Seconds time = progress.time;
  std::vector<IncidentChange> changes;
  for (const JournalEntry& entry : stored.entries) {
    time = std::max(time, entry.time);
    if (entry.kind != kIncidentsEntry) continue;
    ASSIGN_OR_RETURN(const Event event, ToEvent(entry, network));
    std::ranges::copy(std::get<std::vector<IncidentChange>>(event), std::back_inserter(changes));
  }
  const auto board = board_.Restore(shelf, has_checkpoint, changes, stored.reserved_revision);
  if (!board) return unreadable();
  assigner_.Keep(shelf);
  RestoreHabits(shelf);
  for (const JournalEntry& entry : stored.entries) {
    if (entry.sequence <= progress.trips_through || entry.kind == kCountsEntry) continue;
    ASSIGN_OR_RETURN(const Event event, ToEvent(entry, network));
    ReplayToAssigner(event, entry.time, assigner_);
  }
  inbox_.Put(std::nullopt, stored.checkpoint.through + stored.entries.size());
  if (!has_checkpoint && stored.entries.empty()) return false;

  parts_.clock.Resume(time);
  spdlog::info("restored the state of {}: revision {}, with {} later entries",
               TimeOfDay(progress.time), assigner_.guidance()->revision, stored.entries.size());
  // On any other clock, time has passed, so the plan is renewed at once.
  const bool goes_on = progress.manual && parts_.clock.rate() == 0 &&
                       progress.roll == scenario.horizon.roll && shelf.faults().empty();
  const std::lock_guard lock(mutex_);
  schedule_ = progress.schedule;
  if (!goes_on) schedule_.Restart(parts_.clock.Now());
  if (board->news) schedule_.NoteIncident();
  return board->has_plan;
}

void StageLoop::RestoreSolver() {
  const size_t faults_before = shelf_->faults().size();
  planner_->Keep(*shelf_);
  if (shelf_->faults().size() > faults_before) MakePlanner();
  forecaster_->Keep(*shelf_);
  {
    const std::lock_guard lock(mutex_);
    assessment_ = planner_->tracker().Assess();
  }
  std::vector<std::string> faults = shelf_->faults();
  for (const JournalEntry& entry : stored_->entries) {
    absl::StatusOr<Event> event = ToEvent(entry, parts_.router.network());
    if (!event.ok()) {
      faults.emplace_back(event.status().message());
    } else if (std::optional<Input> input = InputOf(*std::move(event), entry.time)) {
      if (entry.time < parts_.scenario.horizon.end) Take(*std::move(input));
    }
  }
  recorder_.Resume(*stored_, shelf_->read());
  shelf_.reset();
  stored_.reset();
  if (faults.empty()) return;
  const std::lock_guard lock(mutex_);
  Raise("state_dropped",
        absl::StrCat("some of the stored state does not fit, and is made anew: ", faults.front()),
        parts_.clock.Now());
}

}  // namespace rollway
