#pragma once

#include <memory>
#include <optional>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/store/snapshot.h"
#include "rollway/store/v3/state.pb.h"
#include "server/journal/journal.h"
#include "server/store/network_versions.h"

namespace rollway {

// `header_shift` is as in StoredStateReader.
JournalEntry ToJournalEntry(const stored::Entry& entry, Seconds header_shift);
// Fails with DataLoss.
absl::Status FromJournalEntry(const JournalEntry& stored, stored::Entry& entry);

// What a journal holds, in the present format and ready to be read under a scenario.
class StoredStateReader {
 public:
  // `stored` and the scenario of `versions` must outlive the result. Fails with DataLoss, or with
  // InvalidArgument if the state is that of another city.
  static absl::StatusOr<std::unique_ptr<StoredStateReader>> Open(const StoredState& stored,
                                                                 const NetworkVersions& versions);

  // Blank if there is no snapshot.
  const stored::State& state() const { return state_; }
  // The last entry that the snapshot has taken in. Earlier ones may have been retained.
  uint64_t through() const { return stored_->snapshot.through; }
  SnapshotReader& reader() { return *reader_; }
  const NetworkVersions& versions() const { return versions_; }
  // What has to be added to one of the journal's own times.
  Seconds header_shift() const { return header_shift_; }
  // The parts that the next snapshot need not write again.
  Editions Reusable() const;

  // Passes on the entries up to `through`, in order, until an error.
  absl::Status ForEachEntry(
      uint64_t through,
      absl::FunctionRef<absl::Status(const stored::Entry&, uint64_t sequence)> use) const;

 private:
  StoredStateReader(const StoredState& stored, NetworkVersions versions)
      : stored_(&stored), versions_(std::move(versions)) {}

  const StoredState* stored_;
  std::optional<StoredState> migrated_;
  NetworkVersions versions_;
  stored::State state_;
  std::shared_ptr<const IdMap> ids_;
  std::optional<SnapshotReader> reader_;
  Seconds header_shift_ = 0;
};

}  // namespace rollway
