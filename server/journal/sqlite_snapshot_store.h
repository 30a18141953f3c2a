#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string_view>
#include <utility>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "server/journal/database.h"
#include "server/journal/journal.h"
#include "server/journal/state_folder.h"
#include "server/journal/tables.h"

namespace rollway {

// Saves snapshots and deletes what they make obsolete, in transactions so short that entries can be
// committed in between.
class SqliteSnapshotStore {
 public:
  // `database` must outlive it. `pause` is called after each transaction.
  SqliteSnapshotStore(Database& database, tables::Manifest manifest, StateOptions options,
                      std::function<void()> pause)
      : database_(database),
        manifest_(std::move(manifest)),
        options_(std::move(options)),
        pause_(std::move(pause)),
        swept_(manifest_.swept()) {}

  absl::Status Save(const Snapshot& snapshot, Seconds now);

  // As in Journal.
  absl::StatusOr<uint64_t> AddArchivePiece(std::string_view bytes);
  absl::Status DeleteArchivePieces(std::span<const uint64_t> pieces);

 private:
  absl::Status Step(absl::FunctionRef<absl::Status()> work);
  absl::Status Replace(const Snapshot& snapshot);
  absl::Status DropUnusedPieces();
  absl::Status DropTransientEntries();
  absl::Status DropOldEntries(Seconds now);

  Database& database_;
  tables::Manifest manifest_;
  const StateOptions options_;
  const std::function<void()> pause_;
  uint64_t swept_;
  std::optional<uint64_t> archive_bytes_;  // Absent until they are counted again.
};

}  // namespace rollway
