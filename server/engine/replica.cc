#include "server/engine/replica.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>

#include "core/base/status.h"
#include "rollway/store/v3/cluster.pb.h"
#include "server/archive/archiver.h"
#include "server/engine/entry_in_arena.h"
#include "server/journal/state_folder.h"
#include "server/store/plans.h"

namespace rollway {
namespace {

// On a clock that runs, plans keep coming after the disk has failed altogether. So many revisions
// last for weeks.
constexpr uint64_t kRevisionsAhead = 10000;

// Puts entries in order, and stores nothing.
class NoJournal final : public Journal {
 public:
  std::string history_id() const override { return history_id_; }
  std::shared_ptr<const StoredState> Stored() override { return std::make_shared<StoredState>(); }
  absl::Status Append(JournalEntry /*entry*/, const Conditions& /*conditions*/,
                      std::function<void(uint64_t)> stored) override {
    const std::lock_guard lock(mutex_);
    stored(++last_);
    return absl::OkStatus();
  }
  std::future<absl::Status> Save(Snapshot /*snapshot*/, Seconds /*now*/) override { return {}; }
  absl::Status Reserve(uint64_t /*revision*/) override { return absl::OkStatus(); }
  JournalStatus Status() const override { return {}; }
  absl::StatusOr<uint64_t> AddArchivePiece(std::string_view /*bytes*/) override { return None(); }
  absl::StatusOr<std::string> ArchivePiece(uint64_t /*piece*/) override { return None(); }
  absl::Status DeleteArchivePieces(std::span<const uint64_t> /*pieces*/) override { return None(); }

 private:
  static absl::Status None() { return absl::FailedPreconditionError("nothing is stored"); }

  const std::string history_id_ = NewHistoryId();
  std::mutex mutex_;
  uint64_t last_ = 0;
};

stored::NodeReport ParseReport(const std::string& bytes) {
  stored::NodeReport report;
  if (!Decode(bytes, report)) report.Clear();
  return report;
}

}  // namespace

Replica::Replica(const EngineParts& parts, std::function<void()> request_solve)
    : parts_(parts),
      request_solve_(std::move(request_solve)),
      no_journal_(parts.journal == nullptr ? std::make_unique<NoJournal>() : nullptr),
      journal_(parts.journal != nullptr ? *parts.journal : *no_journal_),
      state_(parts.scenario, parts.router,
             {.seed = parts.scenario.seed,
              .habits = std::bind_front(&FitLoader::PathsOf, &fits_),
              .journaled = true}) {}

Replica::~Replica() { journal_.Follow(nullptr).IgnoreError(); }

absl::Status Replica::Start() {
  // Alone, it is sure to lead, so its planner hears of the stored entries as they are applied.
  if (!journal_.shared()) inbox_.Open();
  return journal_.Follow(this);
}

absl::Status Replica::Reset(const StoredState& stored) {
  ++resets_;
  ASSIGN_OR_RETURN(const auto opened, StoredStateReader::Open(stored, state_.versions()));
  header_shift_ = opened->header_shift();
  ASSIGN_OR_RETURN(const ArchiveIndex archive, ReadArchiveIndex(stored.snapshot));
  SetArchiveStatus(SummarizeArchive(archive));
  ASSIGN_OR_RETURN(const State::Applied restored,
                   state_.Reset(*opened, std::bind_front(&Inbox::Put, &inbox_)));
  const std::shared_ptr<LoadedFit> fit = fits_.Load();
  fit->habits.Restore(opened->reader());
  RETURN_IF_ERROR(opened->reader().status());
  fits_.Use(fit);
  inbox_.Put(nullptr, stored.snapshot.through);
  if (stored.snapshot.parts.empty() && stored.entries.empty()) return absl::OkStatus();

  parts_.clock.CatchUp(restored.time);
  for (const JournalEntry& entry : stored.entries) entry_bytes_ += entry.body.size();
  // A plan that was published and not stored may have been seen under the revisions reserved.
  const std::vector<Stage> stages = state_.Stages();
  if (!journal_.shared() &&
      stored.reserved_revision > (stages.empty() ? 0 : stages.back().revision)) {
    const auto lock = LockRevisions();
    state_.SkipRevisions(stored.reserved_revision, restored.time);
    Reserve(state_.guidance()->revision);
  }
  spdlog::info("restored the state of {}: revision {}, with {} later entries",
               TimeOfDay(parts_.scenario.calendar, restored.time), state_.guidance()->revision,
               stored.entries.size());
  return absl::OkStatus();
}

absl::Status Replica::Apply(const JournalEntry& stored) {
  EntryInArena read;
  RETURN_IF_ERROR(FromJournalEntry(stored, read.entry));
  if (read.entry.has_solved_stage()) plan_bytes_ = stored.body.size();
  entry_bytes_ += stored.body.size();
  return Apply(read.entry, stored.sequence, /*own=*/false).status();
}

absl::StatusOr<std::vector<Settled>> Replica::Apply(const stored::Entry& entry, uint64_t sequence,
                                                    bool own) {
  ASSIGN_OR_RETURN(State::Applied applied, state_.Apply(entry, sequence, own));
  if (!own) parts_.clock.CatchUp(applied.time);
  inbox_.Put(std::move(applied.input), sequence);
  if (applied.wants_solve) request_solve_();
  for (const auto& [kind, count] : applied.losses) {
    spdlog::warn("another node's entry has {} that this node's map lacks: {}", kind, count);
  }
  return std::move(applied.trips);
}

absl::StatusOr<std::vector<Settled>> Replica::Commit(stored::Entry& entry, Seconds now,
                                                     const Journal::Conditions& conditions) {
  state_.Stamp(entry, now);
  JournalEntry encoded = no_journal_ ? JournalEntry() : ToJournalEntry(entry, header_shift_);
  const size_t bytes = encoded.body.size();
  absl::StatusOr<std::vector<Settled>> settled;
  absl::Status status = journal_.Append(std::move(encoded), conditions, [&](uint64_t sequence) {
    entry_bytes_ += bytes;
    settled = Apply(entry, sequence, /*own=*/true);
  });
  if (absl::IsUnavailable(status) && failing_since_ == kNever) failing_since_ = now;
  RETURN_IF_ERROR(status);
  // The disk may fail next, and plans would still need revisions.
  if (entry.has_incident_changes() && parts_.clock.rate() > 0) Reserve(state_.guidance()->revision);
  return settled;
}

void Replica::ApplyUnstored(const stored::Entry& entry) {
  Apply(entry, /*sequence=*/0, /*own=*/true).IgnoreError();
}

// Only other nodes need a plan in the journal. A restart solves again what its snapshot lacks.
absl::Status Replica::Publish(SolvedStage& solved, Seconds now) {
  if (!journal_.shared()) {
    const auto lock = LockRevisions();
    Reserve(state_.guidance()->revision + 1);
    state_.Publish(solved, now, /*sequence=*/0);
    return absl::OkStatus();
  }
  if (!state_.versions().holds_own()) {
    stored::Entry table;
    RETURN_IF_ERROR(Commit(table, now).status());
  }
  EntryInArena next;
  state_.Stamp(next.entry, now);
  Write(solved, parts_.router.network(), parts_.scenario.calendar,
        *next.entry.mutable_solved_stage());
  JournalEntry encoded = ToJournalEntry(next.entry, header_shift_);
  plan_bytes_ = encoded.body.size();
  return journal_.Append(std::move(encoded), {.revises = true, .fenced = true},
                         [&](uint64_t sequence) {
                           state_.Publish(solved, now, sequence);
                           inbox_.Put(nullptr, sequence);
                         });
}

// A cluster's revisions mean the same on every node, so there the closures get none.
void Replica::SetUnstored(std::vector<SupplyChange> closures, Seconds now) {
  const bool added = !closures.empty();
  state_.SetUnstored(std::move(closures), now);
  if (added && !journal_.shared()) {
    Reserve(state_.guidance()->revision + 1);
    state_.SkipRevisions(0, now);
  }
  request_solve_();
}

// Before anyone sees a revision that no entry holds. Needs `revision_mutex_`.
void Replica::Reserve(uint64_t revision) {
  const uint64_t ahead = parts_.clock.rate() == 0 ? 0 : kRevisionsAhead;
  if (journal_.shared() || revision + (ahead / 2) <= reserved_) return;
  if (journal_.Reserve(revision + ahead).ok()) reserved_ = revision + ahead;
}

void Replica::OnPeerReport(const std::string& report) {
  const stored::NodeReport heard = ParseReport(report);
  if (heard.has_time()) parts_.clock.CatchUp(heard.time() + header_shift_);
}

std::string Replica::Report() {
  stored::NodeReport report;
  report.set_revision(state_.guidance()->revision);
  // A manual clock moves by entries alone, lest a node be ahead of the plans that it holds.
  if (parts_.clock.rate() > 0) report.set_time(parts_.clock.Now() - header_shift_);
  const std::lock_guard lock(api_report_mutex_);
  report.set_api_report(api_report_);
  return Encode(report, /*compress=*/true);
}

void Replica::ShareApiReport(std::string api_report) {
  const std::lock_guard lock(api_report_mutex_);
  api_report_ = std::move(api_report);
}

std::optional<ArchiveStatus> Replica::archive_status() const {
  const std::lock_guard lock(archive_mutex_);
  return archive_status_;
}

void Replica::SetArchiveStatus(ArchiveStatus status) {
  if (no_journal_ || parts_.archive.days == 0) return;
  status.max_bytes = parts_.archive.max_bytes;
  const std::lock_guard lock(archive_mutex_);
  archive_status_ = status;
}

absl::Time Replica::ArchivedFrom(Seconds now) const {
  if (no_journal_) return absl::InfiniteFuture();
  return std::max(rollway::ArchivedFrom(parts_.archive, parts_.scenario.calendar, now),
                  archive_status().value_or(ArchiveStatus()).full_before);
}

void Replica::Describe(EngineStatus& status) const {
  if (no_journal_) return;
  status.journal = journal_.Status();
  const std::string& error = status.journal->error;
  const Seconds since = error.empty() ? kNever : std::min(failing_since_.load(), status.now);
  failing_since_ = since;
  if (error.empty()) return;
  status.alarms.push_back({journal_.in_touch() ? "journal_failed" : "out_of_touch", error, since});
}

ClusterStatus Replica::DescribeCluster() const {
  ClusterMembers members = journal_.members();
  ClusterStatus status{members.term, members.lease, plan_bytes_};
  for (Peer& peer : members.peers) {
    const stored::NodeReport report = ParseReport(peer.report);
    const uint64_t revision = peer.self ? state_.guidance()->revision : report.revision();
    status.nodes.push_back({std::move(peer), revision, report.api_report()});
  }
  return status;
}

}  // namespace rollway
