#include "server/engine/engine.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <functional>
#include <utility>

#include "core/base/status.h"
#include "server/engine/board.h"
#include "server/engine/inbox.h"
#include "server/engine/recorder.h"
#include "server/engine/replica.h"
#include "server/engine/stage_loop.h"
#include "server/journal/state_folder.h"

namespace rollway {
namespace {

constexpr Seconds kShortestDay = 22 * kHour;
constexpr Seconds kClockSkew = kMinute;  // How far a gateway's clock may be ahead.

absl::Status Check(const Network& network, const VehicleUpdate& update, Seconds now) {
  if (update.vehicle_id.empty()) return absl::InvalidArgumentError("vehicle_id: missing");
  if (!std::isfinite(update.time) || update.time > now + kClockSkew) {
    return absl::InvalidArgumentError("time: must not be in the future");
  }
  if (update.arrived) return absl::OkStatus();
  if (update.links.empty()) return absl::InvalidArgumentError("link_ids: missing");
  return CheckJoined(network, update.links);
}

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

}  // namespace

class Engine::Impl {
 public:
  explicit Impl(const EngineParts& given)
      : parts(given),
        history_id(parts.journal != nullptr ? parts.journal->history_id() : NewHistoryId()),
        assigner(parts.router, {.seed = parts.scenario.seed,
                                .habits = std::bind_front(&Impl::HabitsOf, this),
                                .shared = dynamic_cast<SharedJournal*>(parts.journal) != nullptr}),
        recorder(parts, inbox),
        board(parts.router, assigner, recorder, parts.scenario.incidents),
        loop(parts, board, inbox, assigner, recorder) {
    if (recorder.shared() != nullptr)
      replica.emplace(parts, board, inbox, assigner, recorder, loop);
  }

  absl::StatusOr<uint64_t> Acknowledge(const absl::StatusOr<Board::Change>& change) {
    if (!change.ok()) return change.status();
    if (change->news) loop.NoteIncident();
    // Also for a repeat, since whoever made the change may still be waiting for this.
    if (replica) recorder.shared()->AwaitSpread();
    return change->revision;
  }

  const EngineParts parts;
  const std::string history_id;
  Assigner assigner;
  Inbox inbox;
  Recorder recorder;
  Board board;
  StageLoop loop;
  std::optional<Replica> replica;

 private:
  std::vector<WeightedPath> HabitsOf(ZoneId origin, ZoneId destination, Seconds depart) const {
    std::vector<WeightedPath> paths;
    if (const Habits* habits = loop.habits()) {
      const Seconds in_day = depart - DayStartFor(depart);
      for (const Habits::Choice& choice : habits->Choices(origin, destination, in_day)) {
        paths.push_back({choice.path, choice.weight});
      }
    }
    return paths;
  }

  // Time zones are slow, and nearly every trip falls on the same day as the one before.
  Seconds DayStartFor(Seconds time) const {
    Seconds start = day_start_.load(std::memory_order_relaxed);
    if (time < start || time >= start + kShortestDay) {
      const Calendar& calendar = parts.scenario.calendar;
      start = calendar.DayStart(calendar.DayOf(time));
      day_start_.store(start, std::memory_order_relaxed);
    }
    return start;
  }

  mutable std::atomic<Seconds> day_start_ = 0;
};

Engine::Engine(const EngineParts& parts) : impl_(std::make_unique<Impl>(parts)) {}
Engine::~Engine() = default;

absl::Status Engine::Start() {
  return impl_->replica ? impl_->replica->Start() : impl_->loop.Start();
}
void Engine::Run() { impl_->replica ? impl_->replica->AwaitEnd() : impl_->loop.Run(); }
void Engine::RunDueSolves() { impl_->loop.RunDueSolves(); }
bool Engine::stopped() const { return impl_->loop.stopped(); }
absl::StatusOr<Seconds> Engine::AdvanceClock(Seconds by) { return impl_->loop.AdvanceClock(by); }
Seconds Engine::Now() const { return impl_->parts.clock.Now(); }
const std::string& Engine::history_id() const { return impl_->history_id; }

void Engine::Stop() {
  impl_->loop.Stop();
  impl_->board.Close();
}

bool Engine::stale() const { return impl_->replica && !impl_->recorder.shared()->in_touch(); }
bool Engine::leads() const { return term() != 0 && !stale(); }

uint64_t Engine::term() const {
  if (!impl_->replica) return 1;
  return impl_->loop.leading() ? impl_->recorder.shared()->term() : 0;
}

std::optional<ClusterStatus> Engine::Cluster() const {
  return impl_->replica ? std::optional(impl_->replica->Describe()) : std::nullopt;
}

void Engine::ShareNotes(std::string notes) {
  if (impl_->replica) impl_->replica->ShareNotes(std::move(notes));
}

absl::StatusOr<std::vector<Rejection>> Engine::ReportCounts(CountReport report) {
  const Seconds now = Now();
  std::vector<Rejection> rejections = RejectBadCounts(impl_->parts.router.network(), now, report);
  if (!report.counts.empty()) RETURN_IF_ERROR(impl_->recorder.Write(std::move(report), now));
  return rejections;
}

absl::StatusOr<std::vector<Rejection>> Engine::ReportDetectors(const DetectorReport& report) {
  const Seconds now = Now();
  DetectorReport taken;
  const auto take_into = [&](auto& items) {
    return [&](const auto& item) {
      absl::Status status = Check(impl_->parts.router.network(), item, now + kClockSkew);
      if (status.ok()) items.push_back(item);
      return status;
    };
  };
  std::vector<Rejection> rejections = Sift(report.readings, take_into(taken.readings));
  for (Rejection& rejection : Sift(report.probes, take_into(taken.probes))) {
    rejections.push_back({report.readings.size() + rejection.index, std::move(rejection.reason)});
  }
  if (!taken.readings.empty() || !taken.probes.empty()) {
    RETURN_IF_ERROR(impl_->recorder.Write(std::move(taken), now));
  }
  return rejections;
}

absl::StatusOr<uint64_t> Engine::ReportIncident(const Incident& incident, bool has_start,
                                                const std::string& by) {
  return impl_->Acknowledge(impl_->board.Report(incident, has_start, by, Now()));
}

absl::StatusOr<uint64_t> Engine::ClearIncident(std::string_view id, const std::string& by) {
  return impl_->Acknowledge(impl_->board.Clear(id, by, Now()));
}

absl::StatusOr<std::vector<Rejection>> Engine::ChangeIncidents(const std::vector<Incident>& report,
                                                               std::span<const std::string> clear,
                                                               const std::string& by) {
  std::vector<Rejection> rejections;
  RETURN_IF_ERROR(
      impl_->Acknowledge(impl_->board.ReportAndClear(report, clear, by, Now(), rejections))
          .status());
  return rejections;
}

absl::StatusOr<PathSet> Engine::PathsFor(const Trip& trip) const {
  return impl_->assigner.PathsFor(trip, Now());
}

// An answer that is given again is stored again, since the first may not have been.
Assignments Engine::Assign(std::span<const Trip> trips) {
  const Seconds now = Now();
  if (impl_->replica) return impl_->replica->Assign(trips, now);
  Assignments answers = impl_->assigner.Assign(trips, now);
  std::vector<Handout> handed;
  handed.reserve(trips.size());
  for (size_t i = 0; i < trips.size(); ++i) {
    if (!answers.assignments[i].ok()) continue;
    handed.push_back({trips[i], *answers.assignments[i]});
    handed.back().trip.depart = std::max(trips[i].depart, now);
  }
  answers.recorded = !handed.empty() && impl_->recorder.Write(std::move(handed), now).ok() &&
                     impl_->parts.journal != nullptr;
  return answers;
}

absl::StatusOr<std::vector<Rejection>> Engine::ReportAssignments(
    std::span<const AssignedTrip> trips) {
  const Seconds now = Now();
  std::vector<Handout> handed;
  std::vector<Rejection> rejections = Sift(trips, [&](const AssignedTrip& trip) -> absl::Status {
    bool news = true;
    if (impl_->replica) {
      RETURN_IF_ERROR(impl_->assigner.Check(trip));
    } else {
      ASSIGN_OR_RETURN(news, impl_->assigner.Adopt(trip, now));
    }
    handed.push_back({trip.trip, {.links = trip.links, .repeated = !news}, /*reported=*/true});
    return absl::OkStatus();
  });
  if (!handed.empty()) RETURN_IF_ERROR(impl_->recorder.Write(std::move(handed), now));
  return rejections;
}

absl::StatusOr<std::vector<Rejection>> Engine::UpdateVehicles(
    std::span<const VehicleUpdate> updates) {
  const Seconds now = Now();
  std::vector<VehicleUpdate> taken;
  if (impl_->replica) RETURN_IF_ERROR(impl_->replica->AwaitTrips(updates, now));
  std::vector<Rejection> rejections = Sift(updates, [&](const VehicleUpdate& update) {
    RETURN_IF_ERROR(Check(impl_->parts.router.network(), update, now));
    const bool known = impl_->replica ? impl_->assigner.RecordedIn(update.vehicle_id, now) != 0
                                      : impl_->assigner.Renew(update.vehicle_id, now);
    if (!known) {
      return absl::NotFoundError("vehicle_id: no trip has this id; assign or report it first");
    }
    taken.push_back(update);
    return absl::OkStatus();
  });
  if (!taken.empty()) RETURN_IF_ERROR(impl_->recorder.Write(std::move(taken), now));
  return rejections;
}

std::shared_ptr<const Guidance> Engine::guidance() const { return impl_->assigner.guidance(); }

std::shared_ptr<const Guidance> Engine::AwaitGuidance(uint64_t after,
                                                      absl::Duration timeout) const {
  impl_->board.Await(after, timeout);
  return guidance();
}

std::vector<Reroute> Engine::Reroutes(uint64_t after, uint64_t through) const {
  return impl_->board.Reroutes(after, through, Now());
}

EngineStatus Engine::Status() const {
  EngineStatus status{.now = Now()};
  status.stage = impl_->board.InForce(status.now);
  status.revision = guidance()->revision;
  if (leads()) impl_->loop.Describe(status);
  impl_->recorder.Describe(status);
  return status;
}

IncidentList Engine::Incidents() const {
  const std::shared_ptr<const Guidance> held = guidance();
  IncidentList list{held->incidents, held->revision};
  const Seconds now = Now();
  std::erase_if(list.incidents, [&](const Incident& incident) { return incident.end <= now; });
  std::ranges::stable_sort(list.incidents, {}, &Incident::start);
  return list;
}

const Picture& Engine::picture() const { return impl_->loop.picture(); }
bool Engine::solving() const { return impl_->loop.solving(); }
const Router& Engine::router() const { return impl_->parts.router; }
size_t Engine::threads() const { return impl_->parts.executor.workers(); }
const Habits* Engine::habits() const { return impl_->loop.habits(); }

std::vector<Stage> Engine::Stages() const { return impl_->board.Stages(); }

std::vector<IncidentChange> Engine::IncidentChanges(std::string_view id, size_t most) const {
  return impl_->board.Changes(id, most);
}

}  // namespace rollway
