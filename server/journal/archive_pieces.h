#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "rollway/store/v3/archive.pb.h"
#include "server/journal/journal.h"

// Where the archive's hours are stored. A snapshot lists them, so they take effect with it, but
// only the latest are among its parts. The others are pieces that are read when they are wanted.
namespace rollway {

using store::v3::ArchiveIndex;

inline constexpr const char* kArchiveIndexPart = "archive";
std::string OpenHourPart(int64_t start);
std::string ArchivedNetworkPart(uint64_t version);

using AddPiece = absl::FunctionRef<absl::StatusOr<uint64_t>(std::string_view)>;
using GetPiece = absl::FunctionRef<absl::StatusOr<std::string>(uint64_t)>;

// Blank if the snapshot has none.
absl::StatusOr<ArchiveIndex> ReadArchiveIndex(const Snapshot& snapshot);
// Without the bytes of the tables of ids.
ArchiveStatus SummarizeArchive(const ArchiveIndex& index);

// Stores `body`, and notes in `hour` where. An error leaves `hour` as it was.
absl::Status WritePieces(std::string_view body, AddPiece add, ArchiveIndex::Hour& hour);
// DataLoss if they fail their checksum, and NotFound if one is deleted.
absl::StatusOr<std::string> ReadPieces(const ArchiveIndex::Hour& hour, GetPiece get);

// Tests the checksum of every hour that is in pieces.
absl::StatusOr<ArchiveStatus> CheckArchive(const Snapshot& snapshot, GetPiece get);
// Copies the pieces, an hour at a time, and makes `snapshot` list the copies.
absl::Status CopyArchive(Snapshot& snapshot, GetPiece get, AddPiece add);

}  // namespace rollway
