#include "server/journal/sqlite_snapshot_store.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <string_view>
#include <vector>

#include "core/base/status.h"

namespace rollway {
namespace {

// One transaction writes or drops about this much.
constexpr size_t kPieceBytes = 256'000;

struct RowSize {
  uint64_t id = 0;
  uint64_t bytes = 0;
};

// Takes one transaction's worth off the front of `rows`, which is not empty.
std::span<const RowSize> TakeStep(std::span<const RowSize>& rows) {
  size_t count = 0;
  for (uint64_t bytes = 0; count < rows.size() && bytes < kPieceBytes; ++count) {
    bytes += rows[count].bytes;
  }
  return std::exchange(rows, rows.subspan(count)).first(count);
}

absl::StatusOr<std::vector<RowSize>> ListRows(Database& database, std::string_view sql,
                                              std::initializer_list<Database::Value> values) {
  std::vector<RowSize> rows;
  RETURN_IF_ERROR(database.ForEach(sql, values, [&](const Database::Row& row) {
    rows.push_back({row.Integer(0), row.Integer(1)});
    return absl::OkStatus();
  }));
  return rows;
}

}  // namespace

absl::Status SqliteSnapshotStore::Save(const Snapshot& snapshot, Seconds now) {
  // If there was no room, what is dropped may make some for the next.
  absl::Status status = Replace(snapshot);
  status.Update(DropUnusedPieces());
  status.Update(DropTransientEntries());
  status.Update(DropOldEntries(now));
  // Shrinks SQLite's log, which still holds what was deleted. After a failure the log keeps its
  // size, since a full disk might not give the space back.
  if (status.ok()) status = database_.Run("PRAGMA wal_checkpoint(TRUNCATE)");
  return status;
}

absl::StatusOr<uint64_t> SqliteSnapshotStore::AddArchivePiece(std::string_view bytes) {
  absl::StatusOr<uint64_t> piece;
  RETURN_IF_ERROR(
      Step([&] { return (piece = tables::InsertArchivePiece(database_, bytes)).status(); }));
  if (archive_bytes_) *archive_bytes_ += bytes.size();
  return piece;
}

absl::Status SqliteSnapshotStore::DeleteArchivePieces(std::span<const uint64_t> pieces) {
  archive_bytes_.reset();
  for (const uint64_t piece : pieces) {
    RETURN_IF_ERROR(
        Step([&] { return database_.Run("DELETE FROM archive WHERE id = ?", {piece}); }));
  }
  return absl::OkStatus();
}

absl::Status SqliteSnapshotStore::Step(absl::FunctionRef<absl::Status()> work) {
  absl::Status status = database_.Transact(work);
  pause_();
  return status;
}

absl::Status SqliteSnapshotStore::Replace(const Snapshot& snapshot) {
  ASSIGN_OR_RETURN(const uint64_t last, database_.Integer("SELECT max(id) FROM pieces"));
  tables::Manifest manifest;
  manifest.set_through(snapshot.through);
  manifest.set_swept(swept_);
  std::vector<std::string_view> bodies;
  std::vector<RowSize> pieces;
  for (const auto& [name, part] : snapshot.parts) {
    store::v3::Part& listed = *manifest.add_parts();
    if (!part.body) {
      const auto held = std::ranges::find(manifest_.parts(), name, &store::v3::Part::name);
      if (held == manifest_.parts().end()) {
        return absl::InternalError("no part " + name + " is held");
      }
      listed = *held;
      continue;
    }
    listed.set_name(name);
    listed.set_edition(part.edition);
    listed.set_first_piece(last + 1 + pieces.size());
    for (size_t at = 0; at < part.body->size(); at += kPieceBytes) {
      bodies.push_back(std::string_view(*part.body).substr(at, kPieceBytes));
      pieces.push_back({last + bodies.size(), bodies.back().size()});
      listed.set_pieces(listed.pieces() + 1);
    }
  }
  std::span<const RowSize> rest = pieces;
  do {
    RETURN_IF_ERROR(Step([&] {
      for (const RowSize& piece : TakeStep(rest)) {
        RETURN_IF_ERROR(tables::InsertPiece(database_, piece.id, bodies[piece.id - last - 1]));
      }
      return rest.empty() ? tables::Write(database_, manifest) : absl::OkStatus();
    }));
  } while (!rest.empty());
  manifest_ = std::move(manifest);
  return absl::OkStatus();
}

absl::Status SqliteSnapshotStore::DropUnusedPieces() {
  ASSIGN_OR_RETURN(std::vector<RowSize> unused,
                   ListRows(database_, "SELECT id, length(body) FROM pieces", {}));
  std::erase_if(unused, [&](const RowSize& piece) {
    return std::ranges::any_of(manifest_.parts(), [&](const store::v3::Part& part) {
      return part.first_piece() <= piece.id && piece.id < part.first_piece() + part.pieces();
    });
  });
  for (std::span<const RowSize> rest = unused; !rest.empty();) {
    RETURN_IF_ERROR(Step([&] {
      for (const RowSize& piece : TakeStep(rest)) {
        RETURN_IF_ERROR(database_.Run("DELETE FROM pieces WHERE id = ?", {piece.id}));
      }
      return absl::OkStatus();
    }));
  }
  return absl::OkStatus();
}

absl::Status SqliteSnapshotStore::DropTransientEntries() {
  while (swept_ < manifest_.through()) {
    ASSIGN_OR_RETURN(const std::vector<RowSize> entries,
                     ListRows(database_,
                              "SELECT sequence, length(body) * (NOT lasts) FROM journal WHERE "
                              "sequence > ? AND sequence <= ? ORDER BY sequence LIMIT 500",
                              {swept_, manifest_.through()}));
    if (entries.empty()) swept_ = manifest_.through();
    for (std::span<const RowSize> rest = entries; !rest.empty();) {
      const uint64_t last = TakeStep(rest).back().id;
      RETURN_IF_ERROR(Step([&] {
        return database_.Run(
            "DELETE FROM journal WHERE sequence > ? AND sequence <= ? AND NOT lasts",
            {swept_, last});
      }));
      swept_ = last;
    }
  }
  return absl::OkStatus();
}

absl::Status SqliteSnapshotStore::DropOldEntries(Seconds now) {
  // The archive has a limit of its own.
  if (!archive_bytes_) {
    ASSIGN_OR_RETURN(archive_bytes_, database_.Integer("SELECT sum(length(body)) FROM archive"));
  }
  while (true) {
    ASSIGN_OR_RETURN(
        const uint64_t all,
        database_.Integer("SELECT (page_count - freelist_count) * page_size FROM "
                          "pragma_page_count, pragma_freelist_count, pragma_page_size"));
    const uint64_t used = all - std::min(all, *archive_bytes_);
    std::vector<RowSize> old;
    bool wanted = false;
    RETURN_IF_ERROR(database_.ForEach(
        "SELECT sequence, length(body), time FROM journal WHERE sequence <= ? ORDER BY sequence "
        "LIMIT 500",
        {manifest_.through()}, [&](const Database::Row& row) {
          // An entry from a clock that was far ahead must not hold up those behind it.
          wanted |= used <= options_.max_bytes && std::abs(now - row.Real(2)) < options_.retain;
          if (!wanted) old.push_back({row.Integer(0), row.Integer(1)});
          return absl::OkStatus();
        }));
    if (old.empty()) return absl::OkStatus();
    std::span<const RowSize> rest = old;
    const uint64_t last = TakeStep(rest).back().id;
    RETURN_IF_ERROR(
        Step([&] { return database_.Run("DELETE FROM journal WHERE sequence <= ?", {last}); }));
  }
}

}  // namespace rollway
