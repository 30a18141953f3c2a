#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

#include "absl/status/statusor.h"
#include "server/journal/database.h"
#include "server/journal/folder_locks_and_marks.h"
#include "server/journal/journal.h"
#include "server/journal/tables.h"

namespace rollway {

// What a state folder holds at one moment.
struct FolderContents {
  std::optional<tables::Header> header;  // Absent if it holds nothing yet.
  tables::Manifest manifest;
  StoredState state;
  uint64_t last_sequence = 0;

  // These are not known after ReadDepth::kRestart.
  uint64_t entries = 0;
  Seconds first_time = kNever;
  Seconds last_time = -kNever;
  ArchiveStatus archive;  // Known only after ReadDepth::kCheck.
};

enum class ReadDepth : uint8_t {
  kRestart,     // Reads the snapshot and the entries after it.
  kCheck,       // Also checks every page, every other entry and the archive.
  kAllEntries,  // The same but for the archive, and returns those entries too.
};

// Reads and checks a folder, and writes nothing to it. Errors name the folder.
absl::StatusOr<FolderContents> ReadFolder(const std::filesystem::path& folder,
                                          Database::Access access, ReadDepth depth);

// Puts the folder's name, and what to do, around an error.
absl::Status AboutFolder(const std::filesystem::path& folder, const absl::Status& status);

}  // namespace rollway
