#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/status.h"
#include "server/cluster/history_streams.h"
#include "server/cluster/leases.h"
#include "server/cluster/log_writer.h"
#include "server/journal/journal.h"

namespace rollway::cluster {

// What a node has made of the log so far. `mutex` guards all but the atomics, and is never held
// while NATS or the engine works.
struct LogView {
  LogView(uint64_t sender, Seconds lease) : self(sender), leases(state, sender, lease) {}

  // Takes a fetched snapshot, unless a later one is held.
  void Hold(std::shared_ptr<const FetchedSnapshot> snapshot);
  // After a change of `state`.
  void NoteTerm() { own_term = state.leader() == self ? state.term() : 0; }
  // Takes `mutex`.
  StoredState Stored();
  // Takes `mutex`, and puts the node out of touch for good.
  void Fail(const std::string& why);

  const uint64_t self;
  std::mutex mutex;
  std::condition_variable changed;
  std::string history_id;
  std::string header;  // Set before the log is read.
  pb::LogState state;
  Leases leases;
  uint64_t revised_at = 0;  // The position of the last entry that changes the revision.

  uint64_t snapshot_at = 0;  // The position of the latest snapshot, fetched or not.
  pb::Blob snapshot;
  std::shared_ptr<const FetchedSnapshot> held;
  std::deque<JournalEntry> tail;  // All the entries after those that `held` includes.

  std::string fault;
  std::atomic<bool> failed = false;
  std::atomic<uint64_t> applied = 0;  // The position up to which the engine has applied the log.
  std::atomic<uint64_t> stored = 0;   // A position that the log is known to have reached.
  std::atomic<Seconds> lease_end = -kNever;
  std::atomic<uint64_t> own_term = 0;  // The latest term if this node leads in it, or else 0.
};

// Reads the log in order, and passes it to a LogView and to the engine. It subscribes to new
// messages, and fetches any that it has missed.
class LogReader {
 public:
  // The arguments must outlive it.
  LogReader(const ClusterStreams& streams, const NatsSnapshotStore& snapshots, LogView& view)
      : streams_(streams), snapshots_(snapshots), view_(view) {}

  // Starts again from `start`, and reads to the log's present end.
  absl::Status CatchUp(ReadStart start);
  // Reads on until Stop. `echo` must have been listening since before CatchUp.
  void Start(std::unique_ptr<Subscription> echo, LogWriter& writer);
  void Stop() { threads_.clear(); }

  // As in Journal.
  absl::Status Follow(Journal::Reader* reader);
  std::string Report();

 private:
  void Read(const std::stop_token& stop, Subscription& echo);
  void Fetch(const std::stop_token& stop);
  absl::Status ReadThrough(uint64_t position, const std::stop_token& stop);
  absl::Status Restart(ReadStart start);
  absl::Status Take(const std::string& bytes);
  absl::Status PassToEngine(const pb::LogRecord& record, std::vector<WriteResult>& results,
                            const LogWriter::SentRecord& sent);

  const ClusterStreams& streams_;
  const NatsSnapshotStore& snapshots_;
  LogView& view_;
  LogWriter* writer_ = nullptr;

  std::mutex apply_mutex_;   // Held for one record at a time. Taken before the other locks.
  std::mutex report_mutex_;  // `reader_` changes under both.
  Journal::Reader* reader_ = nullptr;
  std::vector<std::jthread> threads_;
};

}  // namespace rollway::cluster
