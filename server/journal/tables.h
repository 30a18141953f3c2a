#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/formats/scenario.h"
#include "rollway/store/v3/journal.pb.h"
#include "server/journal/database.h"
#include "server/journal/journal.h"

// The tables of a state folder's database. Every row has a checksum, and a row that fails it is
// DataLoss.
namespace rollway::tables {

using store::v3::Header;
using store::v3::Manifest;

// Raise it when an earlier release would lose or misread something that this one stores.
inline constexpr uint64_t kFormat = 3;

// Without a history id.
Header HeaderFor(const Scenario& scenario);

absl::Status Create(Database& database, const Header& header);
// For a database that this release is about to add to.
absl::Status RaiseFormat(Database& database);
// Nothing if the database is still blank. InvalidArgument if its format is not one that we know.
absl::StatusOr<std::optional<Header>> ReadHeader(Database& database);
absl::Status Write(Database& database, const Header& header);

absl::StatusOr<Manifest> ReadManifest(Database& database);
absl::Status Write(Database& database, const Manifest& manifest);

absl::Status Insert(Database& database, const JournalEntry& entry);
absl::Status ReadEntries(Database& database, uint64_t after,
                         absl::FunctionRef<absl::Status(JournalEntry)> take);

absl::Status InsertPiece(Database& database, uint64_t id, std::string_view body);
absl::StatusOr<std::string> ReadPart(Database& database, const store::v3::Part& part);

// The archive's index has the checksums of these. A folder that is older than the archive gets its
// table from CreateArchive.
absl::Status CreateArchive(Database& database);
absl::StatusOr<uint64_t> InsertArchivePiece(Database& database, std::string_view body);
// NotFound if there is none.
absl::StatusOr<std::string> ReadArchivePiece(Database& database, uint64_t id);

}  // namespace rollway::tables
