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
#include "server/cluster/leases.h"
#include "server/cluster/sender.h"
#include "server/cluster/store.h"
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
  // It takes the lock itself.
  StoredState Stored();
  // So does this. The node is then out of touch for good.
  void Fail(const std::string& why);

  const uint64_t self;
  std::mutex mutex;
  std::condition_variable changed;
  std::string history_id;
  std::string header;  // Set before the log is read.
  pb::LogState state;
  Leases leases;
  uint64_t revised_at = 0;  // The place of the last entry that revises.

  uint64_t checkpoint_at = 0;  // The latest, which may not be fetched yet.
  pb::Blob checkpoint;
  std::shared_ptr<const FetchedSnapshot> held;
  std::deque<JournalEntry> tail;  // All the entries after those that `held` has taken in.

  std::string fault;
  std::atomic<bool> failed = false;
  std::atomic<uint64_t> applied = 0;  // The place up to which the engine has had everything.
  std::atomic<uint64_t> stored = 0;   // A place that the log is known to have reached.
  std::atomic<Seconds> lease_end = -kNever;
  std::atomic<uint64_t> own_term = 0;  // The latest term if this node leads in it, or else 0.
};

// Reads the log in order, into a view and to the engine. It hears of messages as they are stored,
// and asks for any that it has missed.
class LogReader {
 public:
  // The arguments must outlive it.
  LogReader(const Store& store, const SnapshotStore& snapshots, LogView& view)
      : store_(store), snapshots_(snapshots), view_(view) {}

  // Starts again from `origin`, and reads to the log's present end.
  absl::Status CatchUp(Origin origin);
  // Reads on until Stop. `echo` must have been listening since before CatchUp.
  void Start(std::unique_ptr<Subscription> echo, Sender& sender);
  void Stop() { threads_.clear(); }

  // As in Journal.
  absl::Status Follow(Journal::Reader* reader);
  std::string Report();

 private:
  void Read(const std::stop_token& stop, Subscription& echo);
  void Fetch(const std::stop_token& stop);
  absl::Status ReadThrough(uint64_t place, const std::stop_token& stop);
  absl::Status Restart(Origin origin);
  absl::Status Take(const std::string& bytes);
  absl::Status Pass(const pb::Post& post, std::vector<Verdict>& verdicts, const Sender::Echo& echo);

  const Store& store_;
  const SnapshotStore& snapshots_;
  LogView& view_;
  Sender* sender_ = nullptr;

  std::mutex apply_mutex_;   // Held for one post at a time. It comes first.
  std::mutex report_mutex_;  // `reader_` changes under both.
  Journal::Reader* reader_ = nullptr;
  std::vector<std::jthread> threads_;
};

}  // namespace rollway::cluster
