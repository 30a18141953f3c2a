#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "server/engine/engine.h"
#include "server/engine/fit_loader.h"
#include "server/engine/inbox.h"
#include "server/engine/state.h"
#include "server/journal/journal.h"

namespace rollway {

// One node's copy of the state, kept in step with the journal. Its own entries reach the state
// through the journal too. A daemon that runs alone is a cluster of one. Any thread may call it.
class Replica final : private Journal::Reader {
 public:
  // `parts` must outlive it. `request_solve` is called once the state holds what calls for one.
  Replica(const EngineParts& parts, std::function<void()> request_solve);
  ~Replica() override;

  // Takes up what the journal holds, and follows it from then on.
  absl::Status Start();

  // Returns once the entry is stored and applied, with what became of its assignments.
  absl::StatusOr<std::vector<Settled>> Commit(stored::Entry& entry, Seconds now,
                                              const Journal::Conditions& conditions = {});
  // For an entry that Commit could not store, but whose effect cannot be undone.
  void ApplyUnstored(const stored::Entry& entry);
  // After an error the plan may be stored or not, and the term is over.
  absl::Status Publish(SolvedStage& solved, Seconds now);
  // Adds closures to this node's answers alone. Needs LockRevisions.
  void SetUnstored(std::vector<SupplyChange> closures, Seconds now);
  // Keeps this node from making another revision, while one is drafted and stored.
  std::unique_lock<std::mutex> LockRevisions() { return std::unique_lock(revision_mutex_); }

  Journal& journal() const { return journal_; }
  State& state() { return state_; }
  Inbox& inbox() { return inbox_; }
  FitLoader& fits() { return fits_; }
  // Changes whenever the state has started again from a snapshot.
  uint64_t resets() const { return resets_; }
  // The size of all the entries that it has applied.
  uint64_t entry_bytes() const { return entry_bytes_; }
  // What has to be added to one of the journal's own times.
  Seconds header_shift() const { return header_shift_; }

  // As of the last snapshot that this node has made or started from. Nothing if there is none.
  std::optional<ArchiveStatus> archive_status() const;
  void SetArchiveStatus(ArchiveStatus status);
  // The first moment that the archive takes at `now`; InfiniteFuture if there is none.
  absl::Time ArchivedFrom(Seconds now) const;

  // Adds the journal's status and alarm.
  void Describe(EngineStatus& status) const;
  ClusterStatus DescribeCluster() const;
  void ShareApiReport(std::string api_report);

 private:
  absl::Status Reset(const StoredState& stored) override;
  absl::Status Apply(const JournalEntry& stored) override;
  void OnPeerReport(const std::string& report) override;
  std::string Report() override;

  absl::StatusOr<std::vector<Settled>> Apply(const stored::Entry& entry, uint64_t sequence,
                                             bool own);
  void Reserve(uint64_t revision);

  const EngineParts& parts_;
  const std::function<void()> request_solve_;
  const std::unique_ptr<Journal> no_journal_;
  Journal& journal_;
  State state_;
  FitLoader fits_{parts_, state_};
  Inbox inbox_;
  std::atomic<Seconds> header_shift_ = 0;
  std::atomic<uint64_t> resets_ = 0;
  std::atomic<uint64_t> entry_bytes_ = 0;
  std::atomic<size_t> plan_bytes_ = 0;
  mutable std::atomic<Seconds> failing_since_ = kNever;

  std::mutex revision_mutex_;
  uint64_t reserved_ = 0;

  mutable std::mutex archive_mutex_;
  std::optional<ArchiveStatus> archive_status_;

  std::mutex api_report_mutex_;
  std::string api_report_;
};

}  // namespace rollway
