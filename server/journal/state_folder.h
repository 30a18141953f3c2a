#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/formats/scenario.h"
#include "server/journal/journal.h"

// The journal on SQLite, in a folder of its own. Errors name the folder. Opening one of a newer
// format fails with InvalidArgument, and a damaged one with DataLoss. Either is left as it was.
namespace rollway {

inline constexpr const char* kDefaultStateFolder = "rollway-state";

struct StateOptions {
  std::filesystem::path folder;
  // Entries that a snapshot includes are kept for this long, while the database without its
  // archive is smaller than `max_bytes`.
  Seconds retain = kDay;
  uint64_t max_bytes = 2'000'000'000;
  // How long a write may wait for the disk, in real time.
  Seconds patience = 5;
};

// Makes the folder if need be, and holds it. FailedPrecondition if it is in use.
absl::StatusOr<std::unique_ptr<Journal>> OpenJournal(const StateOptions& options,
                                                     const Scenario& scenario);

// The rest work whether or not a daemon holds the folder, and change nothing in it.

struct StateSummary {
  std::string scenario;
  uint64_t bytes = 0;
  uint64_t parts = 0;  // Of the snapshot.
  uint64_t entries = 0;
  absl::Time first_entry;  // If there are any.
  absl::Time last_entry;
  ArchiveStatus archive;
};

// Checks every page and every checksum.
absl::StatusOr<StateSummary> CheckState(const std::filesystem::path& folder);
// Copies the state of one moment into a new or empty folder, and checks the copy.
absl::StatusOr<StateSummary> BackUpState(const std::filesystem::path& folder,
                                         const std::filesystem::path& to);
// With every entry that is retained.
absl::StatusOr<StoredState> ReadState(const std::filesystem::path& folder);

// The serialized header of a new state.
std::string HeaderOf(const Scenario& scenario);

// FailedPrecondition if a daemon holds the folder. None can until `use` has returned.
absl::Status WithIdleState(const std::filesystem::path& folder,
                           absl::FunctionRef<absl::Status(StoredState)> use);
// Makes a backup in a new or empty folder, and checks it.
absl::StatusOr<StateSummary> WriteState(const StoredState& whole, const std::filesystem::path& to);

// Sixteen random hexadecimal digits.
std::string NewHistoryId();

}  // namespace rollway
