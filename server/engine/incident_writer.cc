#include "server/engine/incident_writer.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <chrono>
#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/network/link_ids.h"
#include "server/store/entries.h"

namespace rollway {
namespace {

constexpr int kMaxTries = 100;
constexpr size_t kMaxUnstored = 5'000;
constexpr auto kRetryEvery = std::chrono::milliseconds(250);

bool IsClosure(const SupplyChange& incident, const Network& network) {
  return !incident.closed_turns.empty() || !ClosedLinks(incident, network).empty();
}

// Whether one is the other sent again. A start that was left out is the moment of each attempt.
bool SameClosure(const SupplyChange& a, const SupplyChange& b, Seconds now) {
  return a.id == b.id && a.links == b.links && a.closed_turns == b.closed_turns && a.end == b.end &&
         a.remaining_capacity == b.remaining_capacity && a.lanes_blocked == b.lanes_blocked &&
         std::max(a.start, now) == std::max(b.start, now);
}

}  // namespace

absl::StatusOr<IncidentReceipt> IncidentWriter::Change(IncidentRequest request) {
  for (auto& report : request.reports) IncludeCopies(parts_.router.network(), report.incident);
  auto lock = replica_.LockRevisions();
  const Seconds now = parts_.clock.Now();
  IncidentRegistry::Draft draft;
  absl::Status status = StoreUnstored(now);
  if (status.ok()) status = Store(request, now, draft);
  if (absl::IsUnavailable(status) && HoldClosures(request, now)) {
    return absl::UnavailableError(absl::StrCat(
        "the closure is in effect on this node, but it is not stored: ", status.message(),
        ". It will be stored when writing resumes, unless the daemon stops first"));
  }
  RETURN_IF_ERROR(status);
  lock.unlock();
  for (const IncidentChange& change : draft.changes) {
    const bool cleared = change.what == IncidentChange::Kind::kCleared;
    spdlog::log(request.one_error_fails_all ? spdlog::level::info : spdlog::level::debug,
                "{} {} incident {}; revision {}", change.by, cleared ? "cleared" : "reported",
                Quoted(change.incident.id), change.revision);
  }
  for (const auto& [incident, has_start] : request.reports) {
    if (incident.end <= now) continue;
    std::ranges::copy(ClosedLinks(incident, parts_.router.network()),
                      std::back_inserter(draft.receipt.closed_links));
  }
  // Also for a repeat, since whoever made the change may still be waiting for this.
  replica_.journal().AwaitReplication();
  return std::move(draft.receipt);
}

// If another node's change comes first, it drafts anew.
absl::Status IncidentWriter::Store(const IncidentRequest& request, Seconds now,
                                   IncidentRegistry::Draft& draft) {
  State& state = replica_.state();
  for (int tries = 0; tries < kMaxTries; ++tries) {
    // Otherwise it could not even tell that there is nothing to change.
    if (!replica_.journal().in_touch()) RETURN_IF_ERROR(replica_.journal().Sync());
    const uint64_t seen = state.applied();
    const uint64_t revision = state.guidance()->revision;
    ASSIGN_OR_RETURN(draft, state.WithIncidents([&](const IncidentRegistry& incidents) {
      return incidents.Prepare(request, now);
    }));
    draft.receipt.revision = draft.changes.empty() ? state.guidance()->revision : revision + 1;
    if (draft.changes.empty()) return absl::OkStatus();
    stored::Entry entry;
    for (IncidentChange& change : draft.changes) {
      change.revision = revision + 1;
      Write(change, *entry.mutable_incident_changes()->add_changes());
    }
    absl::Status status = replica_.Commit(entry, now, {.revises = true, .seen = seen}).status();
    if (!absl::IsAborted(status)) return status;
  }
  return absl::UnavailableError("other nodes keep changing the incidents; send it again");
}

// Returns whether the request has any.
bool IncidentWriter::HoldClosures(const IncidentRequest& request, Seconds now) {
  State& state = replica_.state();
  const auto draft = state.WithIncidents(
      [&](const IncidentRegistry& incidents) { return incidents.Prepare(request, now); });
  if (!draft.ok()) return false;
  const size_t before = unstored_.size();
  bool held = false;
  for (const IncidentChange& change : draft->changes) {
    const SupplyChange& incident = change.incident;
    if (incident.end <= now || !IsClosure(incident, parts_.router.network())) continue;
    const bool repeated = std::ranges::any_of(unstored_, [&](const Unstored& other) {
      return SameClosure(other.request.reports[0].incident, incident, now);
    });
    if (!repeated && unstored_.size() >= kMaxUnstored) break;
    held = true;
    if (repeated) continue;
    const std::lock_guard lock(mutex_);
    unstored_.push_back({{.reports = {{incident}}, .by = request.by, .source = request.source},
                         now,
                         state.guidance()->revision});
  }
  if (unstored_.size() == before) return held;
  replica_.SetUnstored(unstored(), now);
  if (retries_.joinable()) return held;
  retries_ = std::jthread([this](const std::stop_token& stop) {
    for (; !stop.stop_requested(); std::this_thread::sleep_for(kRetryEvery)) {
      const auto lock = replica_.LockRevisions();
      StoreUnstored(parts_.clock.Now()).IgnoreError();
    }
  });
  return held;
}

absl::Status IncidentWriter::StoreUnstored(Seconds now) {
  if (unstored_.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(replica_.journal().Sync());
  uint64_t seen = replica_.state().guidance()->revision;
  for (Unstored& closure : unstored_) closure.done = closure.done || Superseded(closure);
  for (Unstored& closure : unstored_) {
    if (closure.done) continue;
    IncidentRequest request = closure.request;
    request.base_revision = seen;
    IncidentRegistry::Draft draft;
    const absl::Status status = Store(request, now, draft);
    if (absl::IsUnavailable(status) || absl::IsAborted(status)) {
      return absl::UnavailableError(status.message());
    }
    closure.done = true;
    if (!status.ok()) {
      spdlog::error(
          "the closure {} that waited to be stored is refused, and no longer in effect: {}",
          Quoted(request.reports[0].incident.id), std::string(status.message()));
      continue;
    }
    // This node's own late write supersedes none of those that follow it.
    seen = draft.receipt.revision;
    for (Unstored& other : unstored_) other.revision = seen;
  }
  {
    const std::lock_guard lock(mutex_);
    unstored_.clear();
  }
  replica_.SetUnstored({}, now);
  return absl::OkStatus();
}

// Whether a closure under the same id has been stored since: the write that seemed to fail, a retry
// on another node, or a later word. Storing this one now could reopen that one's road.
bool IncidentWriter::Superseded(const Unstored& closure) const {
  const std::string& id = closure.request.reports[0].incident.id;
  const std::vector<IncidentChange> changes = replica_.state().WithIncidents(
      [&](const IncidentRegistry& incidents) { return incidents.Changes(id, SIZE_MAX); });
  return std::ranges::any_of(changes, [&](const IncidentChange& change) {
    return change.revision > closure.revision && change.at >= closure.since &&
           change.what != IncidentChange::Kind::kCleared &&
           IsClosure(change.incident, parts_.router.network());
  });
}

absl::Status IncidentWriter::SyncScenario() {
  const Seconds now = parts_.clock.Now();
  IncidentRequest request{.by = "scenario", .source = {}, .one_error_fails_all = false};
  std::set<std::string_view> listed;
  for (const SupplyChange& incident : parts_.scenario.incidents) {
    listed.insert(incident.id);
    if (incident.end > now - kHour) request.reports.push_back({incident});
  }
  for (const SupplyChange& held :
       replica_.state().WithIncidents([&](const IncidentRegistry& incidents) {
         return incidents.AsReportedBy(request.source, now);
       })) {
    if (!listed.contains(held.id)) request.clears.push_back(held.id);
  }
  if (request.reports.empty() && request.clears.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const IncidentReceipt receipt, Change(request));
  for (const Rejection& rejection : receipt.rejections) {
    spdlog::warn("an incident of the scenario is left out: {}", rejection.reason);
  }
  return absl::OkStatus();
}

std::vector<SupplyChange> IncidentWriter::unstored() const {
  const std::lock_guard lock(mutex_);
  std::vector<SupplyChange> closures;
  closures.reserve(unstored_.size());
  for (const Unstored& closure : unstored_) closures.push_back(closure.request.reports[0].incident);
  return closures;
}

std::optional<Alarm> IncidentWriter::alarm() const {
  const std::lock_guard lock(mutex_);
  if (unstored_.empty()) return std::nullopt;
  return Alarm{
      "closure_not_stored",
      absl::StrCat("the closure ", Quoted(unstored_[0].request.reports[0].incident.id),
                   unstored_.size() > 1 ? absl::StrCat(" and ", unstored_.size() - 1, " more") : "",
                   " would be lost if this daemon stopped now"),
      unstored_[0].since};
}

}  // namespace rollway
