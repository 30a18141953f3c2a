#pragma once

#include <cstdint>
#include <functional>
#include <future>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/base/units.h"
#include "core/store/snapshot.h"

namespace rollway {

// One input, encoded.
struct JournalEntry {
  uint64_t sequence = 0;  // From 1, without gaps. The journal sets it.
  std::string kind;       // Says how to decode it.
  Seconds time = 0;       // From the header's time zero.
  bool lasts = false;     // Whether it is retained once a snapshot includes it.
  std::string body;
};

struct StoredState {
  std::string header;                 // A rollway.store.v3.Header.
  Snapshot snapshot;                  // Has no parts if there is none yet.
  std::vector<JournalEntry> entries;  // In order.
  uint64_t reserved_revision = 0;
  // Reads a piece of the archive. Only a state that was read from outside its daemon has it.
  std::function<absl::StatusOr<std::string>(uint64_t)> archive_piece;
};

// What the archive of readings holds.
struct ArchiveStatus {
  bool empty() const { return first > last; }

  absl::Time first = absl::InfiniteFuture();
  absl::Time last = absl::InfinitePast();
  uint64_t bytes = 0;
  uint64_t max_bytes = 0;                         // Known only to a daemon.
  absl::Time full_before = absl::InfinitePast();  // There was no room for the days before.
};

// The counts are from the start of the process.
struct JournalStatus {
  std::string error;   // Why writes fail; empty while they work.
  uint64_t bytes = 0;  // On disk.
  uint64_t entries = 0;
  uint64_t commits = 0;  // Each holds all the entries that were waiting.
  Seconds commit_seconds = 0;
  uint64_t failed_writes = 0;
};

// A daemon that shares a journal.
struct Peer {
  std::string name;
  std::string version;
  bool self = false;
  bool leads = false;
  bool in_touch = false;
  std::string report;  // Its latest Reader::Report.
};

struct ClusterMembers {
  uint64_t term = 0;
  Seconds lease = 0;        // Real time.
  std::vector<Peer> peers;  // In order of name.
};

// Puts the inputs of one or more daemons in one order, and makes them outlast the process. One of
// the daemons leads, and only that one may Save. The defaults are those of a daemon that is alone.
// Any thread may call it.
//
// A node is *in touch* while something that it sent less than a lease ago has come back to it.
// Otherwise every write fails with Unavailable.
class Journal {
 public:
  // What keeps a node's state in step. After an error, the node is out of touch for good.
  class Reader {
   public:
    virtual ~Reader() = default;

    // These come one at a time, as do the `stored` calls of Append. An entry goes to either
    // `stored` or Apply, and never to both.

    // Starts again from a snapshot, which is never behind what it has had.
    virtual absl::Status Reset(const StoredState& stored) = 0;
    virtual absl::Status Apply(const JournalEntry& entry) = 0;
    virtual void OnPeerReport(const std::string& report) = 0;

    // The report to send to the other nodes. Called from another thread, and must not wait.
    virtual std::string Report() = 0;
  };

  // Conditions on an append. They matter only if other nodes write too.
  struct Conditions {
    bool revises = false;  // It changes the revision. See AwaitReplication.
    // The append is Aborted if an entry after this sequence has changed the revision.
    std::optional<uint64_t> seen;
    // The append is Aborted unless this node still leads in the term from AwaitLead.
    bool fenced = false;
  };

  virtual ~Journal() = default;

  // The same for as long as the state lasts.
  virtual std::string history_id() const = 0;
  // The latest snapshot and the entries after it. A journal that is not shared returns what it held
  // when it was opened, and null after the first Save.
  virtual std::shared_ptr<const StoredState> Stored() = 0;
  // Resets `reader` and then keeps it in step, until it is called again with null.
  virtual absl::Status Follow(Reader* reader) {
    return reader != nullptr ? reader->Reset(*Stored()) : absl::OkStatus();
  }

  // Returns once the entry is durable and `stored` has been called with its sequence. After an
  // error, which is Unavailable, `stored` is never called, though the entry may prove to be stored.
  virtual absl::Status Append(JournalEntry entry, const Conditions& conditions,
                              std::function<void(uint64_t)> stored) = 0;
  // Replaces the snapshot, all or nothing, and then drops the entries that are no longer wanted
  // at `now`. Appends go on meanwhile. One at a time: wait for the result before the next.
  virtual std::future<absl::Status> Save(Snapshot snapshot, Seconds now) = 0;
  // Notes durably that revisions up to this one may be in use. It needs no free space.
  virtual absl::Status Reserve(uint64_t revision) = 0;
  virtual JournalStatus Status() const = 0;

  // The archive's pieces, which only a snapshot gives a meaning. Their numbers rise from 1, and are
  // never used twice. Appends go on meanwhile. Pieces may be read at any time, but are added and
  // deleted one call at a time, and not during a Save.
  virtual absl::StatusOr<uint64_t> AddArchivePiece(std::string_view bytes) = 0;
  // NotFound if it is deleted.
  virtual absl::StatusOr<std::string> ArchivePiece(uint64_t piece) = 0;
  // Those that are deleted already are no error.
  virtual absl::Status DeleteArchivePieces(std::span<const uint64_t> pieces) = 0;

  // Whether other daemons may read and write it.
  virtual bool shared() const { return false; }
  virtual bool in_touch() const { return true; }
  // Returns once this node has read all that was stored before the call. Its own earlier writes
  // are then among that, or never will be.
  virtual absl::Status Sync() { return absl::OkStatus(); }
  // Returns once every other node has read the changes of revision that this one has, or is out of
  // touch and knows it. That takes a lease at most.
  virtual void AwaitReplication() {}
  // Stands for election, and returns true once it leads and has synced. False if `stopped` first.
  virtual bool AwaitLead(absl::FunctionRef<bool()> /*stopped*/) { return true; }
  // The term that began then, or 0 once another node is known to have taken over.
  virtual uint64_t term() const { return 1; }
  // Whether it is certain that no other node has taken over.
  bool leads() const { return term() != 0 && in_touch(); }
  virtual ClusterMembers members() const { return {.term = 1}; }
};

}  // namespace rollway
