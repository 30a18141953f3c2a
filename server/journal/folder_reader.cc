#include "server/journal/folder_reader.h"

#include <algorithm>
#include <system_error>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "core/base/status.h"
#include "server/journal/archive_pieces.h"

namespace rollway {
namespace {

absl::Status CheckPages(Database& database) {
  return database.ForEach("PRAGMA quick_check(1)", {}, [](const Database::Row& row) {
    const std::string finding(row.Bytes(0));
    if (finding == "ok") return absl::OkStatus();
    return absl::DataLossError(
        absl::StrReplaceAll(finding, {{"*** in database main ***\n", ""}, {"\n", "; "}}));
  });
}

absl::Status ReadTables(Database& database, ReadDepth depth, FolderContents& contents) {
  ASSIGN_OR_RETURN(contents.header, tables::ReadHeader(database));
  if (!contents.header) return absl::OkStatus();
  contents.state.header = contents.header->SerializeAsString();
  const bool through = depth != ReadDepth::kRestart;
  if (through) RETURN_IF_ERROR(CheckPages(database));
  ASSIGN_OR_RETURN(contents.manifest, tables::ReadManifest(database));
  Snapshot& snapshot = contents.state.snapshot;
  contents.last_sequence = snapshot.through = contents.manifest.through();
  for (const store::v3::Part& part : contents.manifest.parts()) {
    ASSIGN_OR_RETURN(std::string body, tables::ReadPart(database, part));
    snapshot.parts[part.name()] = {part.edition(), std::move(body)};
  }
  if (depth == ReadDepth::kCheck) {
    const auto get = [&](uint64_t piece) -> absl::StatusOr<std::string> {
      absl::StatusOr<std::string> body = tables::ReadArchivePiece(database, piece);
      // Within one transaction no daemon can have deleted it.
      return absl::IsNotFound(body.status()) ? absl::DataLossError(body.status().message()) : body;
    };
    ASSIGN_OR_RETURN(contents.archive, CheckArchive(snapshot, get));
  }
  return tables::ReadEntries(database, through ? 0 : snapshot.through, [&](JournalEntry entry) {
    const bool needed = entry.sequence > snapshot.through;
    if (needed && entry.sequence != ++contents.last_sequence) {
      return absl::DataLossError(absl::StrCat("entry ", contents.last_sequence, " is missing"));
    }
    ++contents.entries;
    contents.first_time = std::min(contents.first_time, entry.time);
    contents.last_time = std::max(contents.last_time, entry.time);
    if (needed || depth == ReadDepth::kAllEntries) {
      contents.state.entries.push_back(std::move(entry));
    }
    return absl::OkStatus();
  });
}

absl::Status CheckMarks(const HighWaterMarks& marks, FolderContents& contents) {
  if (!contents.header) {
    return absl::DataLossError(absl::StrCat("the file ", kDatabaseFile, " is missing or empty"));
  }
  // A backup has taken the place of the database that the marks were about.
  if (contents.header->history_id() != marks.history_id) return absl::OkStatus();
  contents.state.reserved_revision = marks.revision;
  if (contents.last_sequence >= marks.sequence) return absl::OkStatus();
  return absl::DataLossError(absl::StrCat("it ends at entry ", contents.last_sequence,
                                          ", but entry ", marks.sequence, " was acknowledged"));
}

absl::Status ReadFiles(const std::filesystem::path& folder, Database::Access access,
                       ReadDepth depth, FolderContents& contents) {
  // The marks are read first, since a running daemon may advance both them and the database.
  const absl::StatusOr<std::optional<HighWaterMarks>> marks = ReadMarks(folder);
  std::error_code error;
  if (file_size(folder / kDatabaseFile, error) > 0 && !error) {
    ASSIGN_OR_RETURN(const auto database, Database::Open(folder / kDatabaseFile, access));
    RETURN_IF_ERROR(database->Transact([&] { return ReadTables(*database, depth, contents); }));
  }
  if (!marks.ok() || !*marks) return marks.status();
  return CheckMarks(**marks, contents);
}

}  // namespace

absl::StatusOr<FolderContents> ReadFolder(const std::filesystem::path& folder,
                                          Database::Access access, ReadDepth depth) {
  FolderContents contents;
  RETURN_IF_ERROR(AboutFolder(folder, ReadFiles(folder, access, depth, contents)));
  return contents;
}

absl::Status AboutFolder(const std::filesystem::path& folder, const absl::Status& status) {
  if (status.ok()) return status;
  const std::string name = "the state folder " + folder.string();
  if (absl::IsDataLoss(status)) {
    return absl::DataLossError(
        absl::StrCat(name, " is damaged, and was left untouched: ", status.message(),
                     ". Move it away, and then restore a backup or start afresh"));
  }
  if (absl::IsInvalidArgument(status)) {
    return absl::InvalidArgumentError(
        absl::StrCat(name, " ", status.message(), ". Name another folder with --state"));
  }
  return {status.code(), absl::StrCat(name, ": ", status.message())};
}

}  // namespace rollway
