#include "server/journal/archive_pieces.h"

#include <zlib.h>

#include <algorithm>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"

namespace rollway {
namespace {

// As short a write as a snapshot's piece, and well within a message of NATS.
constexpr size_t kArchivePieceBytes = 256'000;

uint32_t HourChecksum(std::string_view body) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(body.data()), body.size());
}

}  // namespace

std::string OpenHourPart(int64_t start) { return absl::StrCat("archive/", start); }

std::string ArchivedNetworkPart(uint64_t version) {
  return absl::StrCat("archive/network/", absl::Hex(version));
}

absl::StatusOr<ArchiveIndex> ReadArchiveIndex(const Snapshot& snapshot) {
  ArchiveIndex index;
  const auto part = snapshot.parts.find(kArchiveIndexPart);
  if (part == snapshot.parts.end()) return index;
  if (part->second.body && Decode(*part->second.body, index)) return index;
  return absl::DataLossError("the archive's index cannot be read");
}

ArchiveStatus SummarizeArchive(const ArchiveIndex& index) {
  ArchiveStatus status;
  for (const ArchiveIndex::Hour& hour : index.hours()) {
    status.bytes += hour.size();
    if (hour.last() == 0) continue;
    status.first = std::min(status.first, absl::FromUnixSeconds(hour.start() + hour.first()));
    status.last = std::max(status.last, absl::FromUnixSeconds(hour.start() + hour.last()));
  }
  if (index.has_full_before()) status.full_before = absl::FromUnixSeconds(index.full_before());
  return status;
}

absl::Status WritePieces(std::string_view body, AddPiece add, ArchiveIndex::Hour& hour) {
  std::vector<uint64_t> pieces;
  for (size_t at = 0; at < body.size(); at += kArchivePieceBytes) {
    ASSIGN_OR_RETURN(pieces.emplace_back(), add(body.substr(at, kArchivePieceBytes)));
  }
  hour.mutable_pieces()->Assign(pieces.begin(), pieces.end());
  hour.set_checksum(HourChecksum(body));
  return absl::OkStatus();
}

absl::StatusOr<std::string> ReadPieces(const ArchiveIndex::Hour& hour, GetPiece get) {
  const auto about = [&](absl::StatusCode code, const char* fault) {
    return absl::Status(code,
                        absl::StrCat("the archive's hour from ",
                                     absl::FormatTime("%FT%TZ", absl::FromUnixSeconds(hour.start()),
                                                      absl::UTCTimeZone()),
                                     fault));
  };
  std::string body;
  for (const uint64_t piece : hour.pieces()) {
    const absl::StatusOr<std::string> bytes = get(piece);
    if (absl::IsNotFound(bytes.status())) {
      return about(absl::StatusCode::kNotFound,
                   " is missing; if a running daemon has just replaced it, try again");
    }
    RETURN_IF_ERROR(bytes.status());
    body += *bytes;
  }
  if (body.size() == hour.size() && HourChecksum(body) == hour.checksum()) return body;
  return about(absl::StatusCode::kDataLoss, " fails its checksum");
}

absl::StatusOr<ArchiveStatus> CheckArchive(const Snapshot& snapshot, GetPiece get) {
  ASSIGN_OR_RETURN(const ArchiveIndex index, ReadArchiveIndex(snapshot));
  for (const ArchiveIndex::Hour& hour : index.hours()) {
    if (!hour.pieces().empty()) RETURN_IF_ERROR(ReadPieces(hour, get).status());
  }
  return SummarizeArchive(index);
}

absl::Status CopyArchive(Snapshot& snapshot, GetPiece get, AddPiece add) {
  if (!snapshot.parts.contains(kArchiveIndexPart)) return absl::OkStatus();
  ASSIGN_OR_RETURN(ArchiveIndex index, ReadArchiveIndex(snapshot));
  for (ArchiveIndex::Hour& hour : *index.mutable_hours()) {
    if (hour.pieces().empty()) continue;
    ASSIGN_OR_RETURN(const std::string body, ReadPieces(hour, get));
    RETURN_IF_ERROR(WritePieces(body, add, hour));
  }
  index.clear_last_piece();
  index.clear_garbage();
  snapshot.parts[kArchiveIndexPart].body = Encode(index, /*compress=*/true);
  return absl::OkStatus();
}

}  // namespace rollway
