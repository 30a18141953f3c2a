#include "server/engine/state.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/status.h"
#include "core/guidance/reroute_search.h"
#include "server/archive/archiver.h"
#include "server/engine/habitual_path_store.h"
#include "server/engine/map_update_preview.h"
#include "server/store/entries.h"
#include "server/store/plans.h"
#include "server/store/signal_reports.h"

namespace rollway {
namespace {

constexpr size_t kStagesKept = 2000;
// Long enough for every shift to see it.
constexpr Seconds kDroppedAlarmLasts = kDay;

// The rest of the report is only for the archive.
void ObserveRecent(const DetectorReport& report, Seconds now, Tracker& tracker) {
  tracker.NoteStamps(report, now);
  if (report.readings.empty() && report.probes.empty()) return;
  const auto late = [&](const auto& item) { return !CheckAge(item, now).ok(); };
  if (std::ranges::none_of(report.readings, late) && std::ranges::none_of(report.probes, late)) {
    return tracker.Observe(report);
  }
  DetectorReport recent = report;
  std::erase_if(recent.readings, late);
  std::erase_if(recent.probes, late);
  if (!recent.readings.empty() || !recent.probes.empty()) tracker.Observe(recent);
}

}  // namespace

State::State(const Scenario& scenario, const Router& router, AssignerOptions options)
    : scenario_(scenario),
      router_(router),
      assigner_(router, std::move(options)),
      recent_solves_(scenario.horizon.interval),
      versions_(scenario) {}

absl::StatusOr<State::Applied> State::Apply(const stored::Entry& entry, uint64_t sequence,
                                            bool own) {
  ASSIGN_OR_RETURN(const std::shared_ptr<const IdMap> map, IdsFor(entry, sequence));
  const IdMap& ids = *map;
  const Seconds time = ids.Time(entry.time());
  Applied applied{.time = time};
  switch (entry.input_case()) {
    case stored::Entry::kCounts: {
      CountReport report = Read(entry.counts(), ids, applied.losses);
      applied.wants_solve = NoteCounts(report, time, sequence);
      applied.input = [time, report = std::move(report)](Planner& planner, Forecaster& forecaster,
                                                         Archiver&) {
        forecaster.Observe(report, time);
        planner.tracker().Observe(report.counts, report.complete, time);
      };
      break;
    }
    case stored::Entry::kMeasurements: {
      auto report =
          std::make_shared<const DetectorReport>(Read(entry.measurements(), ids, applied.losses));
      applied.input = [time, report = std::move(report), planning = time < scenario_.horizon.end](
                          Planner& planner, Forecaster&, Archiver& archiver) {
        if (planning) ObserveRecent(*report, time, planner.tracker());
        archiver.Add(report, time);
      };
      break;
    }
    case stored::Entry::kAssignments:
      applied.input = [trips = Settle(Read(entry.assignments(), ids, applied.losses), sequence, own,
                                      applied)](Planner& planner, Forecaster&, Archiver&) mutable {
        for (AssignedTrip& trip : trips) planner.guided_vehicles().Add(std::move(trip));
      };
      break;
    case stored::Entry::kVehicleUpdates: {
      std::vector<VehicleUpdate> updates = Read(entry.vehicle_updates(), ids, applied.losses);
      for (const VehicleUpdate& update : updates) assigner_.Renew(update.vehicle_id, time);
      applied.input = [updates = std::move(updates)](Planner& planner, Forecaster&,
                                                     Archiver&) mutable {
        for (VehicleUpdate& update : updates) planner.guided_vehicles().Add(std::move(update));
      };
      break;
    }
    case stored::Entry::kIncidentChanges:
      applied.wants_solve = ChangeIncidents(Read(entry.incident_changes(), ids), sequence);
      break;
    case stored::Entry::kSolvedStage: {
      SolvedStage solved = Read(entry.solved_stage(), ids, scenario_.calendar);
      Publish(solved, time, sequence);
      if (!solved.plan) break;
      applied.input = [time, solved = std::move(solved)](Planner& planner, Forecaster&,
                                                         Archiver& archiver) {
        planner.Commit(solved, time);
        archiver.Add(*solved.plan);
      };
      break;
    }
    case stored::Entry::kDropped: {
      const std::lock_guard lock(mutex_);
      Raise("state_dropped", entry.dropped(), time);
      break;
    }
    case stored::Entry::kFitChange: {
      const std::lock_guard lock(mutex_);
      held_.fits.Apply(entry.fit_change(), sequence);
      break;
    }
    case stored::Entry::kSignalReports: {
      std::vector<SupplyChange> reports = Read(entry.signal_reports(), ids, applied.losses);
      const std::lock_guard lock(mutex_);
      held_.signals.Apply(router_.network(), std::move(reports), sequence);
      break;
    }
    case stored::Entry::INPUT_NOT_SET:
      break;
  }
  if (sequence > applied_) applied_ = sequence;
  if (time >= scenario_.horizon.end && !entry.has_measurements()) applied.input = nullptr;
  return applied;
}

absl::StatusOr<std::shared_ptr<const IdMap>> State::IdsFor(const stored::Entry& entry,
                                                           uint64_t sequence) {
  const std::lock_guard lock(versions_mutex_);
  if (entry.has_network_ids() && sequence != 0) versions_.Add(entry.network_ids());
  return versions_.Find(entry.network());
}

void State::Stamp(stored::Entry& entry, Seconds now) const {
  const std::lock_guard lock(versions_mutex_);
  const stored::NetworkIds& own = versions_.own().from();
  entry.set_time(now);
  entry.set_network(own.version());
  if (!versions_.holds_own()) *entry.mutable_network_ids() = own;
}

// Returns the trips that are news to the twin.
std::vector<AssignedTrip> State::Settle(std::vector<RecordedAnswer> answers, uint64_t sequence,
                                        bool own, Applied& applied) {
  const bool fresh = sequence == 0 || sequence > applied_;
  // Answers that could not be stored hold as if the last entry had recorded them.
  const uint64_t entry = sequence != 0 ? sequence : std::max<uint64_t>(1, applied_);
  if (fresh) applied.trips = assigner_.Settle(answers, entry, applied.time, own);
  std::vector<AssignedTrip> trips;
  trips.reserve(answers.size());
  for (size_t i = 0; i < answers.size(); ++i) {
    const std::string& id = answers[i].trip.vehicle_id;
    if (fresh ? applied.trips[i] == Settled::kNew
              : id.empty() || assigner_.RecordedIn(id, applied.time) == sequence) {
      trips.push_back({std::move(answers[i].trip), std::move(answers[i].assignment.links)});
    }
  }
  return trips;
}

// Returns whether they announce a period that has yet to begin, which what-if must see at once.
bool State::NoteCounts(const CountReport& report, Seconds now, uint64_t sequence) {
  const bool announces =
      sequence > applied_ && std::ranges::any_of(report.counts, [&](const DemandRow& count) {
        return count.start > now && IsAnnounced(count, now);
      });
  const std::lock_guard lock(mutex_);
  held_.counted_at = std::max(now, held_.counted_at.value_or(now));
  if (announces) held_.solve_request = {guidance()->revision, now};
  return announces;
}

bool State::ChangeIncidents(std::vector<IncidentChange> changes, uint64_t sequence) {
  const std::lock_guard lock(mutex_);
  if (changes.empty() || sequence <= held_.revised_through) return false;
  held_.revised_through = sequence;
  const std::shared_ptr<const Guidance> before = guidance();
  const uint64_t revision = std::max(before->revision + 1, changes[0].revision);
  const Seconds now = changes[0].at;
  for (IncidentChange& change : changes) {
    change.revision = revision;
    held_.incidents.Apply(std::move(change));
  }
  held_.solve_request = {revision, now};
  UpdateView(revision, before->plans, now);
  return true;
}

void State::Publish(SolvedStage& solved, Seconds now, uint64_t sequence) {
  std::unique_lock lock(mutex_);
  Stage& stage = solved.stage;
  if (sequence != 0 && sequence <= held_.revised_through) {
    const auto same =
        std::find_if(held_.stages.rbegin(), held_.stages.rend(), [&](const Stage& held) {
          return held.start == stage.start && held.solve_seconds == stage.solve_seconds;
        });
    if (solved.plan && same != held_.stages.rend()) solved.plan->revision = same->revision;
    return;
  }
  held_.revised_through = std::max(held_.revised_through, sequence);
  Plans plans = guidance()->plans;
  stage.revision = guidance()->revision + 1;
  missed_plan_ = !solved.plan;
  if (solved.plan) {
    solved.plan->revision = stage.revision;
    std::erase_if(plans, [&](const auto& held) { return held->start >= solved.plan->start; });
    plans.push_back(solved.plan);
  }
  for (Reroute& reroute : solved.reroutes) reroute.revision = stage.revision;
  std::erase_if(held_.reroutes, [&](const auto& batch) { return batch->expires <= now; });
  if (!solved.reroutes.empty()) {
    held_.reroutes.push_back(std::make_shared<RerouteBatch>(RerouteBatch{
        stage.revision, stage.start, now + (2 * scenario_.horizon.roll), solved.reroutes}));
  }
  held_.stages.push_back(stage);
  if (held_.stages.size() > kStagesKept) held_.stages.pop_front();
  held_.forecast_error = solved.forecast_error;
  NoteAlarms(solved, now);
  UpdateView(stage.revision, std::move(plans), now);
  lock.unlock();
  if (sequence > applied_) applied_ = sequence;
  if (solved.plan) recent_solves_.Add(router_.network(), solved, now);
  assigner_.Expire(now);
}

void State::NoteAlarms(const SolvedStage& solved, Seconds now) {
  const Stage& stage = solved.stage;
  std::erase_if(held_.alarms, [&](const Alarm& alarm) {
    if (alarm.kind == "state_dropped") return std::abs(now - alarm.since) >= kDroppedAlarmLasts;
    if (alarm.kind == "solve_late") return !stage.late && stage.cause == SolveCause::kBoundary;
    return std::ranges::count(solved.alarms, alarm.kind, &SolveAlarm::kind) == 0;
  });
  for (const SolveAlarm& alarm : solved.alarms) Raise(alarm.kind, alarm.message, now);
}

void State::Raise(const std::string& kind, std::string message, Seconds since) {
  auto alarm = std::ranges::find(held_.alarms, kind, &Alarm::kind);
  if (alarm == held_.alarms.end()) alarm = held_.alarms.insert(alarm, {kind, "", since});
  if (alarm->message != message) spdlog::warn("{}: {}", kind, message);
  alarm->message = std::move(message);
}

void State::SetUnstored(std::vector<SupplyChange> closures, Seconds now) {
  const std::lock_guard lock(mutex_);
  unstored_ = std::move(closures);
  UpdateView(guidance()->revision, guidance()->plans, now);
}

void State::SetHabitualPaths(const HabitualPathStore& store) {
  const std::lock_guard lock(mutex_);
  const HabitualPaths* habits = store.habits();
  if (habits == nullptr || habits->usual_day() == usual_day_) return;
  usual_day_ = habits->usual_day();
  UpdateView(guidance()->revision, guidance()->plans, -kNever);
}

void State::SkipRevisions(uint64_t taken, Seconds now) {
  const std::lock_guard lock(mutex_);
  UpdateView(std::max(taken, guidance()->revision) + 1, guidance()->plans, now);
}

// Makes the immutable view from which answers are given.
void State::UpdateView(uint64_t revision, Plans plans, Seconds now) {
  while (plans.size() > 1 && plans[1]->start <= now) plans.erase(plans.begin());
  held_.incidents.Forget(now);
  held_.signals.Forget(now);
  std::vector<SupplyChange> incidents = held_.incidents.Recent(now);
  incidents.insert(incidents.end(), unstored_.begin(), unstored_.end());
  SupplyOverlay overlay(router_.network(), incidents);
  assigner_.Publish(std::make_shared<Guidance>(
      Guidance{revision, std::move(plans), std::move(incidents), std::move(overlay), usual_day_}));
  revised_.notify_all();
}

NetworkVersions State::versions() const {
  const std::lock_guard lock(versions_mutex_);
  return versions_;
}

void State::Await(uint64_t after, absl::Duration timeout) const {
  std::unique_lock lock(mutex_);
  revised_.wait_for(lock, absl::ToChronoNanoseconds(std::min(timeout, absl::Hours(24))),
                    [&] { return closed_ || guidance()->revision > after; });
}

void State::Close() {
  const std::lock_guard lock(mutex_);
  closed_ = true;
  revised_.notify_all();
}

bool State::planned() const {
  const std::lock_guard lock(mutex_);
  return missed_plan_ || !guidance()->plans.empty();
}

std::vector<Reroute> State::Reroutes(uint64_t after, uint64_t through, Seconds now) const {
  std::unique_lock lock(mutex_);
  auto batches = held_.reroutes;
  lock.unlock();
  std::erase_if(batches, [&](const auto& batch) {
    return batch->revision <= after || batch->revision > through || batch->expires <= now;
  });
  const std::shared_ptr<const Guidance> guidance = assigner_.guidance();
  if (batches.empty() || guidance->plans.empty()) return {};
  const RerouteSearch search(router_, guidance->PredictionAt(router_.network(), kNever));
  std::vector<Reroute> reroutes;
  for (const auto& batch : batches) {
    for (const Reroute& reroute : batch->reroutes) {
      if (search.Open(reroute, batch->start, now)) reroutes.push_back(reroute);
    }
  }
  return reroutes;
}

std::vector<Stage> State::Stages() const {
  const std::lock_guard lock(mutex_);
  return {held_.stages.begin(), held_.stages.end()};
}

FitRegistry State::fits() const {
  const std::lock_guard lock(mutex_);
  return held_.fits;
}

SignalRegistry State::signals() const {
  const std::lock_guard lock(mutex_);
  return held_.signals;
}

State::Summary State::Summarize(Seconds now) const {
  std::unique_lock lock(mutex_);
  Summary summary{std::nullopt, held_.alarms, held_.forecast_error, held_.counted_at,
                  held_.solve_request};
  const std::shared_ptr<const Guidance> view = guidance();
  if (const Plan* plan = view->PlanAt(now)) {
    const auto stage = std::ranges::lower_bound(held_.stages, plan->revision, {}, &Stage::revision);
    if (stage != held_.stages.end()) summary.stage = *stage;
  }
  lock.unlock();
  if (auto alarm = UnplacedIncidents(view->incidents, now)) {
    summary.alarms.push_back(*std::move(alarm));
  }
  return summary;
}

}  // namespace rollway
