#include "server/engine/engine.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/tracking/feed_stamps.h"
#include "server/engine/entry_in_arena.h"
#include "server/engine/solve_loop.h"
#include "server/store/entries.h"
#include "server/store/signal_reports.h"

namespace rollway {
namespace {

constexpr Seconds kClockSkew = kMinute;  // How far a gateway's clock may be ahead.
// An offer is overruled only when one vehicle is asked about twice at the same moment.
constexpr int kMaxOffers = 5;

absl::Status Check(const Network& network, const VehicleUpdate& update, Seconds now) {
  if (update.vehicle_id.empty()) return absl::InvalidArgumentError("vehicle_id: missing");
  if (!std::isfinite(update.time) || update.time > now + kClockSkew) {
    return absl::InvalidArgumentError("time: must not be in the future");
  }
  if (update.arrived) return absl::OkStatus();
  if (update.links.empty()) return absl::InvalidArgumentError("link_ids: missing");
  return CheckJoined(network, update.links);
}

Seconds BeginningOf(const DetectorReading& reading) { return reading.start; }
Seconds BeginningOf(const ProbeTime& probe) { return probe.time - 1; }

// Calls `take` for each item, and lists those that it refuses.
template <class Items, class Take>
std::vector<Rejection> Sift(const Items& items, Take take) {
  std::vector<Rejection> rejections;
  for (size_t index = 0; index < items.size(); ++index) {
    const absl::Status status = take(items[index]);
    if (!status.ok()) rejections.push_back({index, std::string(status.message())});
  }
  return rejections;
}

// An item that is too old is kept nowhere, but its time may show that the feed's clock is behind.
void NoteRefused(const DetectorReading& reading, DetectorReport& taken) {
  NoteStray(reading.link, reading.end, false, taken.refused_times);
}
void NoteRefused(const ProbeTime& probe, DetectorReport& taken) {
  NoteStray(probe.link, probe.time, true, taken.refused_times);
}

}  // namespace

struct Engine::Impl {
  explicit Impl(const EngineParts& given) : parts(given) {}

  absl::StatusOr<std::vector<size_t>> Offer(std::span<const Trip> trips,
                                            std::span<const size_t> places, Assignments& answers);

  const EngineParts parts;
  SolveTrigger trigger{parts.scenario, parts.clock};
  Replica replica{parts, [this] { trigger.NoteIncident(); }};
  Journal& journal = replica.journal();
  State& state = replica.state();
  IncidentWriter incidents{parts, replica};
  Refits refits{parts, replica, trigger};
  SolveLoop loop{parts, replica, incidents, trigger, refits};
};

Engine::Engine(const EngineParts& parts) : impl_(std::make_unique<Impl>(parts)) {}
Engine::~Engine() { Stop(); }

absl::Status Engine::Start() { return impl_->loop.Start(); }
void Engine::Run() { impl_->loop.Run(); }
void Engine::LearnLaterDays(const SolverTools& tools) { impl_->loop.LearnLaterDays(tools); }
bool Engine::AwaitLaterDays() { return impl_->loop.AwaitLaterDays(); }
void Engine::RunDueSolves() { impl_->loop.RunDueSolves(); }
bool Engine::stopped() const { return impl_->trigger.stopped(); }
absl::StatusOr<Seconds> Engine::AdvanceClock(Seconds by) { return impl_->loop.AdvanceClock(by); }
Seconds Engine::Now() const { return impl_->parts.clock.Now(); }

void Engine::Stop() {
  impl_->trigger.Stop();
  impl_->state.Close();
}

// Clients take another id to mean that the network may have changed.
std::string Engine::history_id() const {
  const NetworkVersions versions = impl_->state.versions();
  if (!versions.edited()) return impl_->journal.history_id();
  return absl::StrCat(impl_->journal.history_id(), "-", absl::Hex(versions.own().from().version()));
}

bool Engine::stale() const { return !impl_->journal.in_touch(); }
bool Engine::leads() const { return term() != 0 && !stale(); }
uint64_t Engine::term() const { return impl_->loop.leading() ? impl_->journal.term() : 0; }
void Engine::ShareApiReport(std::string api_report) {
  impl_->replica.ShareApiReport(std::move(api_report));
}

std::optional<ClusterStatus> Engine::Cluster() const {
  return impl_->journal.shared() ? std::optional(impl_->replica.DescribeCluster()) : std::nullopt;
}

absl::StatusOr<std::vector<Rejection>> Engine::ReportCounts(CountReport report) {
  const Seconds now = Now();
  std::vector<Rejection> rejections = RejectBadCounts(impl_->parts.router.network(), now, report);
  if (report.counts.empty()) return rejections;
  EntryInArena next;
  Write(report, *next.entry.mutable_counts());
  RETURN_IF_ERROR(impl_->replica.Commit(next.entry, now).status());
  return rejections;
}

absl::StatusOr<std::vector<Rejection>> Engine::ReportDetectors(const DetectorReport& report,
                                                               size_t* late) {
  const Seconds now = Now();
  const Calendar& calendar = impl_->parts.scenario.calendar;
  const absl::Time archived_from = impl_->replica.ArchivedFrom(now);
  DetectorReport taken;
  taken.refused_times = TimesFarAhead(impl_->parts.router.network(), report, now);
  const auto take_into = [&](auto& items) {
    return [&](const auto& item) {
      absl::Status status = Check(impl_->parts.router.network(), item, now + kClockSkew);
      if (!status.ok()) return status;
      status = CheckAge(item, now);
      if (!status.ok()) {
        if (archived_from == absl::InfiniteFuture()) {
          NoteRefused(item, taken);
          return status;
        }
        if (calendar.ToTime(BeginningOf(item)) < archived_from) {
          return absl::InvalidArgumentError(
              absl::StrCat(status.message(), ", and the archive keeps nothing before ",
                           absl::FormatTime("%F %R", archived_from, calendar.zone)));
        }
        if (late != nullptr) ++*late;
      }
      items.push_back(item);
      return absl::OkStatus();
    };
  };
  std::vector<Rejection> rejections = Sift(report.readings, take_into(taken.readings));
  for (Rejection& rejection : Sift(report.probes, take_into(taken.probes))) {
    rejections.push_back({report.readings.size() + rejection.index, std::move(rejection.reason)});
  }
  if (taken.readings.empty() && taken.probes.empty() && !taken.refused_times) return rejections;
  EntryInArena next;
  Write(taken, *next.entry.mutable_measurements());
  RETURN_IF_ERROR(impl_->replica.Commit(next.entry, now).status());
  return rejections;
}

absl::StatusOr<std::vector<Rejection>> Engine::ReportSignals(
    std::span<const SupplyChange> reports) {
  // Phases belong to the plan in force, which another node may only just have heard of.
  if (impl_->journal.shared()) RETURN_IF_ERROR(impl_->journal.Sync());
  const Seconds now = Now();
  const Network& network = impl_->parts.router.network();
  SignalRegistry draft = impl_->state.signals();
  EntryInArena next;
  std::vector<Rejection> rejections =
      Sift(reports, [&](const SupplyChange& report) -> absl::Status {
        ASSIGN_OR_RETURN(SupplyChange prepared, draft.Prepare(network, report, now));
        Write(prepared, *next.entry.mutable_signal_reports()->add_reports());
        draft.Apply(network, std::move(prepared));
        return absl::OkStatus();
      });
  if (next.entry.has_signal_reports())
    RETURN_IF_ERROR(impl_->replica.Commit(next.entry, now).status());
  return rejections;
}

SignalOverlay Engine::ReportedSignals() const { return impl_->state.signals().Overlay(); }

absl::StatusOr<IncidentReceipt> Engine::ChangeIncidents(const IncidentRequest& request) {
  return impl_->incidents.Change(request);
}

absl::StatusOr<uint64_t> Engine::ReportIncident(const SupplyChange& incident, bool has_start,
                                                const std::string& by) {
  ASSIGN_OR_RETURN(const auto receipt,
                   ChangeIncidents({.reports = {{incident, has_start}}, .by = by}));
  return receipt.revision;
}

absl::StatusOr<uint64_t> Engine::ClearIncident(const std::string& id, const std::string& by) {
  ASSIGN_OR_RETURN(const auto receipt, ChangeIncidents({.clears = {id}, .by = by}));
  return receipt.revision;
}

absl::StatusOr<PathSet> Engine::PathsFor(const Trip& trip) const {
  return impl_->state.assigner().PathsFor(trip, Now());
}

Assignments Engine::Assign(std::span<const Trip> trips) {
  Assigner& assigner = impl_->state.assigner();
  if (stale()) {
    // It no longer hears what the others take from the quotas, and leaves them their shares.
    const size_t nodes = std::max<size_t>(1, impl_->journal.members().peers.size());
    return assigner.Assign(trips, Now(), 1.0 / static_cast<double>(nodes));
  }
  Assignments answers = assigner.Assign(trips, Now());
  std::vector<size_t> all(trips.size());
  std::iota(all.begin(), all.end(), 0);
  absl::StatusOr<std::vector<size_t>> overruled = impl_->Offer(trips, all, answers);
  for (int offers = 1; overruled.ok() && !overruled->empty() && offers < kMaxOffers; ++offers) {
    for (const size_t place : *overruled) {
      Assignments again = assigner.Assign(trips.subspan(place, 1), Now());
      answers.assignments[place] = std::move(again.assignments[0]);
      answers.follows[place] = again.follows[0];
    }
    overruled = impl_->Offer(trips, *overruled, answers);
  }
  answers.recorded = overruled.ok() && overruled->empty() && impl_->parts.journal != nullptr;
  return answers;
}

// Records the answers at `places`, and returns those that another answer has overruled. One that is
// given again is stored again, since the first may not have been.
absl::StatusOr<std::vector<size_t>> Engine::Impl::Offer(std::span<const Trip> trips,
                                                        std::span<const size_t> places,
                                                        Assignments& answers) {
  const Seconds now = parts.clock.Now();
  EntryInArena next;
  std::vector<size_t> offered;
  for (const size_t place : places) {
    if (!answers.assignments[place].ok()) continue;
    offered.push_back(place);
    stored::Trip& trip =
        AddTrip(trips[place], *answers.assignments[place], *next.entry.mutable_assignments());
    trip.set_depart(std::max(trip.depart(), now));
    trip.set_recorded_in(answers.follows[place]);
  }
  if (offered.empty()) return offered;
  const absl::StatusOr<std::vector<Settled>> settled = replica.Commit(next.entry, now);
  // With no other node to disagree, the answers stand, and the twin has to hear of them.
  if (!settled.ok() && !journal.shared()) replica.ApplyUnstored(next.entry);
  RETURN_IF_ERROR(settled.status());
  std::vector<size_t> overruled;
  for (size_t i = 0; i < offered.size(); ++i) {
    // Another offer of the same path may have another basis.
    const bool known =
        (*settled)[i] == Settled::kKnown && answers.assignments[offered[i]]->repeated;
    if ((*settled)[i] != Settled::kNew && !known) overruled.push_back(offered[i]);
  }
  return overruled;
}

absl::StatusOr<std::vector<Rejection>> Engine::ReportAssignments(
    std::span<const AssignedTrip> trips) {
  EntryInArena next;
  std::vector<Rejection> rejections = Sift(trips, [&](const AssignedTrip& assigned) {
    RETURN_IF_ERROR(impl_->state.assigner().Check(assigned));
    stored::Trip& trip =
        AddTrip(assigned.trip, {assigned.links}, *next.entry.mutable_assignments());
    trip.set_reported(true);
    trip.set_recorded_in(RecordedAnswer::kFollowsAny);
    return absl::OkStatus();
  });
  if (next.entry.has_assignments())
    RETURN_IF_ERROR(impl_->replica.Commit(next.entry, Now()).status());
  return rejections;
}

absl::StatusOr<std::vector<Rejection>> Engine::UpdateVehicles(
    std::span<const VehicleUpdate> updates) {
  const Seconds now = Now();
  const auto known = [&](const VehicleUpdate& update) {
    return impl_->state.assigner().RecordedIn(update.vehicle_id, now) != 0;
  };
  // Another node may only just have assigned it.
  if (impl_->journal.shared() && !std::ranges::all_of(updates, known)) {
    RETURN_IF_ERROR(impl_->journal.Sync());
  }
  EntryInArena next;
  std::vector<Rejection> rejections = Sift(updates, [&](const VehicleUpdate& update) {
    RETURN_IF_ERROR(Check(impl_->parts.router.network(), update, now));
    if (!known(update)) {
      return absl::NotFoundError("vehicle_id: no trip has this id; assign or report it first");
    }
    Write(update, *next.entry.mutable_vehicle_updates()->add_updates());
    return absl::OkStatus();
  });
  if (next.entry.has_vehicle_updates())
    RETURN_IF_ERROR(impl_->replica.Commit(next.entry, now).status());
  return rejections;
}

std::string Engine::KeyOf(std::string_view owner, std::string vehicle_id,
                          const TripEnds* ends) const {
  if (owner.empty() || vehicle_id.empty()) return vehicle_id;
  const Assigner& assigner = impl_->state.assigner();
  std::string key = TripKey(owner, vehicle_id);
  const std::optional<TripEnds> unowned = assigner.EndsOf(vehicle_id, Now());
  const bool goes_on =
      unowned && (ends == nullptr || *ends == *unowned) && !assigner.EndsOf(key, Now());
  return goes_on ? vehicle_id : key;
}

std::shared_ptr<const Guidance> Engine::guidance() const { return impl_->state.guidance(); }

std::shared_ptr<const Guidance> Engine::AwaitGuidance(uint64_t after,
                                                      absl::Duration timeout) const {
  impl_->state.Await(after, timeout);
  return guidance();
}

std::vector<Reroute> Engine::Reroutes(uint64_t after, uint64_t through) const {
  return impl_->state.Reroutes(after, through, Now());
}

EngineStatus Engine::Status() const {
  const Seconds now = Now();
  State::Summary summary = impl_->state.Summarize(now);
  EngineStatus status{.now = now,
                      .revision = guidance()->revision,
                      .stage = std::move(summary.stage),
                      .alarms = std::move(summary.alarms),
                      .forecast_error = summary.forecast_error,
                      .counted_at = summary.counted_at};
  if (leads()) {
    impl_->trigger.Describe(status);
    status.tracking_report = impl_->loop.tracking_report();
    status.refitting = impl_->refits.running();
    status.archive = impl_->replica.archive_status();
  }
  impl_->replica.Describe(status);
  impl_->refits.AddAlarms(status.alarms);
  if (auto alarm = impl_->incidents.alarm()) status.alarms.push_back(*std::move(alarm));
  return status;
}

// A closure that waits to be stored follows the stored version of its incident, and hides it.
IncidentList Engine::Incidents() const {
  const std::shared_ptr<const Guidance> held = guidance();
  std::map<std::string_view, const SupplyChange*> latest;
  for (const SupplyChange& incident : held->incidents) latest[incident.id] = &incident;
  IncidentList list{.revision = held->revision};
  const Seconds now = Now();
  for (const auto& [id, incident] : latest) {
    if (incident->end > now) list.incidents.push_back(*incident);
  }
  std::ranges::stable_sort(list.incidents, {}, &SupplyChange::start);
  for (const SupplyChange& closure : impl_->incidents.unstored()) list.unstored.insert(closure.id);
  return list;
}

std::vector<SupplyChange> Engine::AsReportedBy(const SupplySource& source) const {
  return impl_->state.WithIncidents(
      [&](const IncidentRegistry& incidents) { return incidents.AsReportedBy(source, Now()); });
}

std::vector<IncidentChange> Engine::IncidentChanges(std::string_view id, size_t limit) const {
  return impl_->state.WithIncidents(
      [&](const IncidentRegistry& incidents) { return incidents.Changes(id, limit); });
}

v1::Learning Engine::Learning() const { return impl_->refits.Describe(); }

v1::ListRefitsResponse Engine::ListRefits() const {
  v1::ListRefitsResponse list;
  *list.mutable_refits() = impl_->state.fits().index().records();
  return list;
}

absl::StatusOr<v1::Refit> Engine::RunRefit(const std::function<bool()>& gone) {
  return impl_->loop.RunRefit(gone);
}

absl::Status Engine::UseFit(uint64_t fit, const std::string& by) {
  RETURN_IF_ERROR(impl_->refits.Choose(fit, by));
  impl_->loop.TakeUpFit();
  return absl::OkStatus();
}

absl::Status Engine::ResumeRefits(const std::string& by) { return impl_->refits.Resume(by); }

std::shared_ptr<const Scenario> Engine::scenario() const {
  return impl_->replica.fits().in_use()->scenario;
}

std::shared_ptr<const HabitualPaths> Engine::habits() const {
  const std::shared_ptr<LoadedFit> fit = impl_->replica.fits().in_use();
  return {fit, fit->habits.habits()};
}

std::vector<Stage> Engine::Stages() const { return impl_->state.Stages(); }
const RecentTraffic& Engine::recent_traffic() const { return impl_->state.recent_traffic(); }
bool Engine::solving() const { return impl_->trigger.solving(); }
const Router& Engine::router() const { return impl_->parts.router; }
size_t Engine::threads() const { return impl_->parts.executor.workers(); }
const IdMap& Engine::ids() const { return impl_->state.versions().own(); }

}  // namespace rollway
