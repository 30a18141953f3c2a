#include "server/journal/state_folder.h"

#include <random>
#include <system_error>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "server/journal/archive_pieces.h"
#include "server/journal/folder_reader.h"
#include "server/journal/sqlite_snapshot_store.h"

namespace rollway {
namespace {

// What a folder holds, and a lock that keeps a daemon from starting on it.
struct OpenedFolder {
  std::unique_ptr<FileDescriptor> lock;  // Null if a daemon is running.
  Database::Access access;
  FolderContents contents;
};

Database::Access AccessWith(const std::unique_ptr<FileDescriptor>& lock) {
  return lock ? Database::Access::kReadAlone : Database::Access::kReadBeside;
}

// It holds the folder for no longer, so that a daemon can start while the archive is being read.
absl::StatusOr<std::string> ReadArchivePieceIn(const std::filesystem::path& folder,
                                               uint64_t piece) {
  ASSIGN_OR_RETURN(const std::unique_ptr<FileDescriptor> lock, LockFolder(folder, /*shared=*/true));
  ASSIGN_OR_RETURN(const auto database, Database::Open(folder / kDatabaseFile, AccessWith(lock)));
  return tables::ReadArchivePiece(*database, piece);
}

absl::StatusOr<OpenedFolder> OpenForReading(const std::filesystem::path& folder, ReadDepth depth) {
  absl::Status no_state =
      absl::InvalidArgumentError(folder.string() + " is not a folder that holds state");
  if (std::error_code error; !is_directory(folder, error)) return no_state;
  ASSIGN_OR_RETURN(std::unique_ptr<FileDescriptor> lock, LockFolder(folder, /*shared=*/true));
  const Database::Access access = AccessWith(lock);
  ASSIGN_OR_RETURN(FolderContents contents, ReadFolder(folder, access, depth));
  if (!contents.header) return no_state;
  contents.state.archive_piece = std::bind_front(ReadArchivePieceIn, folder);
  return OpenedFolder{std::move(lock), access, std::move(contents)};
}

absl::Status CopyDatabase(const std::filesystem::path& folder, Database::Access access,
                          const std::filesystem::path& to, tables::Header header) {
  RETURN_IF_ERROR(MakePrivateFile(to));
  ASSIGN_OR_RETURN(const auto source, Database::Open(folder / kDatabaseFile, access));
  RETURN_IF_ERROR(source->Run("VACUUM INTO ?", {absolute(to).native()}));
  ASSIGN_OR_RETURN(const auto copy, Database::Open(to, Database::Access::kWrite));
  header.clear_history_id();
  return tables::Write(*copy, header);
}

absl::Status WriteDatabase(const StoredState& whole, const std::filesystem::path& file) {
  tables::Header header;
  if (!header.ParseFromString(whole.header)) return absl::DataLossError("its header is damaged");
  RETURN_IF_ERROR(MakePrivateFile(file));
  ASSIGN_OR_RETURN(const auto database, Database::Open(file, Database::Access::kWrite));
  RETURN_IF_ERROR(tables::Create(*database, header));
  Snapshot snapshot = whole.snapshot;
  RETURN_IF_ERROR(database->Transact([&] {
    RETURN_IF_ERROR(CopyArchive(
        snapshot, [&](uint64_t piece) { return whole.archive_piece(piece); },
        [&](std::string_view piece) { return tables::InsertArchivePiece(*database, piece); }));
    for (const JournalEntry& entry : whole.entries) {
      RETURN_IF_ERROR(tables::Insert(*database, entry));
    }
    return absl::OkStatus();
  }));
  const StateOptions keep_all{.retain = kNever, .max_bytes = UINT64_MAX};
  return SqliteSnapshotStore(*database, {}, keep_all, [] {}).Save(snapshot, 0);
}

// `write` makes the database. `source` is for messages.
absl::StatusOr<StateSummary> MakeBackup(
    const std::string& source, const std::filesystem::path& to,
    absl::FunctionRef<absl::Status(const std::filesystem::path&)> write) {
  RETURN_IF_ERROR(MakePrivateFolder(to));
  std::error_code error;
  if (!std::filesystem::is_empty(to, error)) {
    return absl::InvalidArgumentError(to.string() + " is not empty; a backup needs a new folder");
  }
  const std::filesystem::path part = to / "unfinished";
  absl::Status status = write(part);
  if (status.ok()) status = Flush(part);
  if (status.ok()) rename(part, to / kDatabaseFile, error);
  if (error) status = absl::UnavailableError(error.message());
  if (!status.ok()) {
    remove(part, error);
    return absl::Status(status.code(), absl::StrFormat("cannot copy %s to %s: %s", source,
                                                       to.string(), status.message()));
  }
  RETURN_IF_ERROR(Flush(to));
  return CheckState(to);
}

}  // namespace

absl::StatusOr<StateSummary> CheckState(const std::filesystem::path& folder) {
  ASSIGN_OR_RETURN(const OpenedFolder opened, OpenForReading(folder, ReadDepth::kCheck));
  const FolderContents& contents = opened.contents;
  const absl::Time start = absl::FromUnixMicros(contents.header->start_micros());
  return StateSummary{.scenario = contents.header->scenario(),
                      .bytes = BytesIn(folder),
                      .parts = contents.state.snapshot.parts.size(),
                      .entries = contents.entries,
                      .first_entry = start + absl::Seconds(contents.first_time),
                      .last_entry = start + absl::Seconds(contents.last_time),
                      .archive = contents.archive};
}

absl::StatusOr<StateSummary> BackUpState(const std::filesystem::path& folder,
                                         const std::filesystem::path& to) {
  ASSIGN_OR_RETURN(const OpenedFolder opened, OpenForReading(folder, ReadDepth::kRestart));
  return MakeBackup(folder.string(), to, [&](const std::filesystem::path& file) {
    return CopyDatabase(folder, opened.access, file, *opened.contents.header);
  });
}

absl::StatusOr<StoredState> ReadState(const std::filesystem::path& folder) {
  ASSIGN_OR_RETURN(OpenedFolder opened, OpenForReading(folder, ReadDepth::kAllEntries));
  return std::move(opened.contents.state);
}

std::string HeaderOf(const Scenario& scenario) {
  return tables::HeaderFor(scenario).SerializeAsString();
}

absl::Status WithIdleState(const std::filesystem::path& folder,
                           absl::FunctionRef<absl::Status(StoredState)> use) {
  ASSIGN_OR_RETURN(OpenedFolder opened, OpenForReading(folder, ReadDepth::kAllEntries));
  if (!opened.lock) {
    return absl::FailedPreconditionError(
        "the state folder " + folder.string() +
        " is in use. Stop its daemon first, or what that takes from now on would be lost");
  }
  FolderContents& contents = opened.contents;
  contents.header->clear_history_id();
  contents.state.header = contents.header->SerializeAsString();
  return use(std::move(contents.state));
}

absl::StatusOr<StateSummary> WriteState(const StoredState& whole, const std::filesystem::path& to) {
  return MakeBackup("the state", to,
                    [&](const std::filesystem::path& file) { return WriteDatabase(whole, file); });
}

std::string NewHistoryId() {
  std::random_device random;
  return absl::StrFormat("%08x%08x", random(), random());
}

}  // namespace rollway
