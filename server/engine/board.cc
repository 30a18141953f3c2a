#include "server/engine/board.h"

#include <algorithm>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/guidance/reroute_search.h"

namespace rollway {
namespace {

using Kind = IncidentChange::Kind;

constexpr size_t kStagesKept = 2000;
constexpr size_t kChangesKept = 10000;
constexpr int kMostTries = 100;
constexpr Seconds kEndedIncidentKept = kHour;

// Every change costs in proportion to all that is held.
absl::Status CheckRoom(const std::vector<Incident>& held, const Incident& incident, Seconds now) {
  constexpr size_t kMostOpen = 5'000;
  constexpr size_t kMostLinks = 100'000;
  size_t open = 1;
  size_t links = incident.links.size();
  for (const Incident& other : held) {
    if (other.id == incident.id || other.end < now - kEndedIncidentKept) continue;
    open += other.end > now ? 1 : 0;
    links += other.links.size();
  }
  if (open > kMostOpen) {
    return absl::ResourceExhaustedError(
        absl::StrCat("there are ", kMostOpen, " open incidents already; clear some first"));
  }
  if (links <= kMostLinks) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat(
      "link_ids: the incidents that are open or ended within the hour would name over ", kMostLinks,
      " links"));
}

const Incident* Find(const std::vector<Incident>& incidents, std::string_view id) {
  const auto found = std::ranges::find(incidents, id, &Incident::id);
  return found == incidents.end() ? nullptr : &*found;
}

}  // namespace

Board::Board(const Router& router, Assigner& assigner, Recorder& recorder,
             std::vector<Incident> scheduled)
    : router_(router), assigner_(assigner), recorder_(recorder), scheduled_(std::move(scheduled)) {
  if (recorder_.shared() != nullptr) return;
  held_.incidents = scheduled_;
  if (!scheduled_.empty()) Revise(-kNever);
}

absl::StatusOr<Board::Change> Board::Report(const Incident& incident, bool has_start,
                                            const std::string& by, Seconds now) {
  return Make(by, now, [&](Draft& draft) { return Weigh(incident, has_start, now, draft); });
}

absl::StatusOr<Board::Change> Board::Clear(std::string_view id, const std::string& by,
                                           Seconds now) {
  return Make(by, now, [&](Draft& draft) { return WeighClearing(id, now, draft); });
}

absl::StatusOr<Board::Change> Board::ReportAndClear(std::span<const Incident> report,
                                                    std::span<const std::string> clear,
                                                    const std::string& by, Seconds now,
                                                    std::vector<Rejection>& rejections) {
  return Make(by, now, [&](Draft& draft) {
    rejections.clear();
    for (size_t i = 0; i < report.size() + clear.size(); ++i) {
      const absl::Status status = i < report.size()
                                      ? Weigh(report[i], /*has_start=*/true, now, draft)
                                      : WeighClearing(clear[i - report.size()], now, draft);
      if (!status.ok()) rejections.push_back({i, std::string(status.message())});
    }
    return absl::OkStatus();
  });
}

absl::Status Board::Weigh(Incident incident, bool has_start, Seconds now, Draft& draft) {
  const Incident* held = Find(draft.incidents, incident.id);
  if (!has_start) incident.start = ImpliedStart(incident, held, now);
  RETURN_IF_ERROR(CheckIncident(incident));
  if (held != nullptr && *held == incident) return absl::OkStatus();
  RETURN_IF_ERROR(CheckRoom(draft.incidents, incident, now));
  draft.changes.push_back(
      {.what = held != nullptr ? Kind::kReplaced : Kind::kReported, .incident = incident});
  Put(draft.incidents, incident);
  return absl::OkStatus();
}

absl::Status Board::WeighClearing(std::string_view id, Seconds now, Draft& draft) {
  if (id.empty()) return absl::InvalidArgumentError("id: missing");
  const Incident* held = Find(draft.incidents, id);
  if (held == nullptr) {
    return absl::NotFoundError(absl::StrCat("id: there is no incident ", Quoted(id)));
  }
  if (held->end <= now) return absl::OkStatus();
  Incident cleared = *held;
  cleared.start = std::min(cleared.start, now);
  cleared.end = now;
  Put(draft.incidents, cleared);
  draft.changes.push_back({.what = Kind::kCleared, .incident = std::move(cleared)});
  return absl::OkStatus();
}

absl::StatusOr<Board::Change> Board::Make(const std::string& by, Seconds now,
                                          absl::FunctionRef<absl::Status(Draft&)> weigh) {
  const std::lock_guard changing(change_mutex_);
  SharedJournal* shared = recorder_.shared();
  for (int tries = 0; tries < kMostTries; ++tries) {
    // Otherwise it could not even tell that there is nothing to change.
    if (shared != nullptr && !shared->in_touch()) RETURN_IF_ERROR(shared->Sync());
    const uint64_t seen = recorder_.last_sequence();
    std::unique_lock lock(mutex_);
    Draft draft{held_.incidents};
    const uint64_t revision = held_.revision + 1;
    lock.unlock();
    RETURN_IF_ERROR(weigh(draft));
    if (draft.changes.empty()) return Change{revision - 1};
    for (IncidentChange& change : draft.changes) {
      change.revision = revision;
      change.at = now;
      change.by = by;
    }
    if (shared == nullptr) {
      RETURN_IF_ERROR(recorder_.Write(draft.changes, now));
      recorder_.StayAhead(revision);
      return Change{revision, Take(std::move(draft.changes))};
    }
    const absl::Status status = recorder_.Revise(std::move(draft.changes), now, seen);
    if (absl::IsAborted(status)) continue;
    RETURN_IF_ERROR(status);
    return Change{revision};
  }
  return absl::UnavailableError("other nodes keep changing the incidents; send it again");
}

bool Board::Take(std::vector<IncidentChange> changes) {
  const std::lock_guard lock(mutex_);
  if (changes.empty() || changes[0].revision <= held_.revision) return false;
  const Seconds now = changes[0].at;
  held_.revision = changes[0].revision - 1;
  for (IncidentChange& change : changes) Apply(std::move(change));
  Revise(now);
  return true;
}

void Board::Put(std::vector<Incident>& incidents, const Incident& incident) {
  const auto held = std::ranges::find(incidents, incident.id, &Incident::id);
  (held == incidents.end() ? incidents.emplace_back() : *held) = incident;
}

void Board::Apply(IncidentChange change) {
  Put(held_.incidents, change.incident);
  held_.changes.push_back(std::make_shared<IncidentChange>(std::move(change)));
  if (held_.changes.size() > kChangesKept) held_.changes.pop_front();
}

void Board::Publish(SolvedStage& solved, Seconds now) {
  const std::lock_guard changing(change_mutex_);
  recorder_.Reserve(assigner_.guidance()->revision + 1);
  Take(solved, now);
}

void Board::Take(SolvedStage& solved, Seconds now) {
  const std::lock_guard lock(mutex_);
  const Plan& plan = *solved.plan;
  solved.plan->revision = solved.stage.revision = held_.revision + 1;
  for (Reroute& reroute : solved.reroutes) reroute.revision = plan.revision;
  std::erase_if(held_.plans, [&](const auto& held) { return held->start >= plan.start; });
  held_.plans.push_back(solved.plan);
  std::erase_if(held_.issues, [&](const auto& issue) { return issue->expires <= now; });
  held_.issues.push_back(std::make_shared<Issue>(
      Issue{plan.revision, plan.start, now + (2 * plan.roll), solved.reroutes}));
  held_.stages.push_back(solved.stage);
  if (held_.stages.size() > kStagesKept) held_.stages.pop_front();
  Revise(now);
}

void Board::SetUsualDay(std::shared_ptr<const UsualDay> usual_day) {
  const std::lock_guard lock(mutex_);
  if (std::exchange(usual_day_, usual_day) != usual_day) Announce();
}

void Board::PassOver(Seconds now) {
  const std::lock_guard lock(mutex_);
  Revise(now);
}

void Board::Forget(Seconds now) {
  std::erase_if(held_.incidents,
                [&](const Incident& incident) { return incident.end < now - kEndedIncidentKept; });
  auto& plans = held_.plans;
  while (plans.size() > 1 && plans[1]->start <= now) plans.erase(plans.begin());
}

void Board::Revise(Seconds now) {
  Forget(now);
  ++held_.revision;
  Announce();
}

void Board::Announce() {
  assigner_.Publish(std::make_shared<Guidance>(
      Guidance{held_.revision, held_.plans, held_.incidents,
               IncidentOverlay(router_.network(), held_.incidents), usual_day_}));
  revised_.notify_all();
}

void Board::Await(uint64_t after, absl::Duration timeout) const {
  std::unique_lock lock(mutex_);
  revised_.wait_for(lock, absl::ToChronoNanoseconds(std::min(timeout, absl::Hours(24))),
                    [&] { return closed_ || held_.revision > after; });
}

void Board::Close() {
  const std::lock_guard lock(mutex_);
  closed_ = true;
  revised_.notify_all();
}

std::vector<Reroute> Board::Reroutes(uint64_t after, uint64_t through, Seconds now) const {
  std::vector<std::shared_ptr<const Issue>> issues;
  {
    const std::lock_guard lock(mutex_);
    for (const auto& issue : held_.issues) {
      const bool wanted = after < issue->revision && issue->revision <= through;
      if (wanted && issue->expires > now && !issue->reroutes.empty()) issues.push_back(issue);
    }
  }
  if (issues.empty()) return {};
  const std::shared_ptr<const Guidance> guidance = assigner_.guidance();
  const RerouteSearch search(router_, guidance->PredictionAt(router_.network(), kNever));
  std::vector<Reroute> reroutes;
  for (const auto& issue : issues) {
    for (const Reroute& reroute : issue->reroutes) {
      if (search.Open(reroute, issue->start, now)) reroutes.push_back(reroute);
    }
  }
  return reroutes;
}

std::optional<Stage> Board::InForce(Seconds now) const {
  const std::lock_guard lock(mutex_);
  const Plan* plan = Guidance{.plans = held_.plans}.PlanAt(now);
  if (plan == nullptr) return std::nullopt;
  const auto stage = std::ranges::lower_bound(held_.stages, plan->revision, {}, &Stage::revision);
  return stage == held_.stages.end() ? std::nullopt : std::optional(*stage);
}

std::vector<Stage> Board::Stages() const {
  const std::lock_guard lock(mutex_);
  return {held_.stages.begin(), held_.stages.end()};
}

std::vector<IncidentChange> Board::Changes(std::string_view id, size_t most) const {
  const std::lock_guard lock(mutex_);
  std::vector<IncidentChange> found;
  for (auto change = held_.changes.rbegin(); change != held_.changes.rend() && found.size() < most;
       ++change) {
    if (id.empty() || (*change)->incident.id == id) found.push_back(**change);
  }
  return found;
}

}  // namespace rollway
