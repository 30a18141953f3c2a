#include "server/cluster/nats_snapshot_store.h"

#include <zlib.h>

#include <algorithm>
#include <climits>
#include <cmath>
#include <set>
#include <utility>

#include "core/base/status.h"

namespace rollway::cluster {
namespace {

constexpr size_t kBlobPieceBytes = 512'000;

uint32_t ChecksumOf(std::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

const pb::SnapshotPart* FindPart(const FetchedSnapshot& snapshot, const std::string& name) {
  const auto& parts = snapshot.message.parts();
  const auto found = std::ranges::lower_bound(parts, name, {}, &pb::SnapshotPart::name);
  return found != parts.end() && found->name() == name ? &*found : nullptr;
}

// The pieces that a snapshot refers to, without those that hold the snapshot message itself.
std::set<uint64_t> PiecesOf(const pb::LogSnapshot& snapshot) {
  std::set<uint64_t> pieces;
  const auto add = [&](const pb::Blob& blob) {
    pieces.insert(blob.pieces().begin(), blob.pieces().end());
  };
  add(snapshot.header());
  for (const pb::SnapshotPart& part : snapshot.parts()) add(part.blob());
  for (const pb::Retained& retained : snapshot.retained()) add(retained.blob());
  return pieces;
}

// Lists the pieces that `next` does not use, among them those of failed or fenced uploads. They are
// safe to delete, since a later leader uses only the pieces of `next` and its own uploads.
void ListGarbage(const FetchedSnapshot& last, bool collected, pb::LogSnapshot& next) {
  const std::set<uint64_t> used = PiecesOf(next);
  uint64_t last_piece = used.empty() ? 0 : *used.rbegin();
  for (const uint64_t piece : last.blob.pieces()) last_piece = std::max(last_piece, piece);
  std::set<uint64_t> garbage = PiecesOf(last.message);
  if (!collected) garbage.insert(last.message.garbage().begin(), last.message.garbage().end());
  for (uint64_t piece = last.message.last_piece() + 1; piece <= last_piece; ++piece)
    garbage.insert(piece);
  for (const uint64_t piece : garbage) {
    if (!used.contains(piece)) next.add_garbage(piece);
  }
  next.set_last_piece(last_piece);
}

}  // namespace

Snapshot FetchedSnapshot::ToSnapshot() const {
  Snapshot snapshot{.through = message.through()};
  for (const pb::SnapshotPart& part : message.parts()) {
    snapshot.parts[part.name()] = {part.edition(),
                                   part.has_blob() ? *bodies.at(part.name()) : part.body()};
  }
  return snapshot;
}

absl::StatusOr<pb::Blob> NatsSnapshotStore::Put(std::string_view bytes) const {
  pb::Blob blob;
  blob.set_checksum(ChecksumOf(bytes));
  blob.set_size(bytes.size());
  for (size_t at = 0; at < bytes.size(); at += kBlobPieceBytes) {
    RETURN_IF_ERROR(Retry(options_, [&]() -> absl::Status {
      ASSIGN_OR_RETURN(const uint64_t piece, stream_.Add(bytes.substr(at, kBlobPieceBytes)));
      blob.add_pieces(piece);
      return absl::OkStatus();
    }));
  }
  return blob;
}

absl::StatusOr<std::string> NatsSnapshotStore::Get(const pb::Blob& blob) const {
  std::string bytes;
  for (auto& piece : stream_.Get(std::span(blob.pieces().data(), blob.pieces_size()))) {
    RETURN_IF_ERROR(piece.status());
    bytes += *std::exchange(piece, std::string());
  }
  if (bytes.size() == blob.size() && ChecksumOf(bytes) == blob.checksum()) return bytes;
  return absl::DataLossError("a part of the checkpoint fails its checksum");
}

absl::StatusOr<FetchedSnapshot> NatsSnapshotStore::Read(uint64_t position, const pb::Blob& blob,
                                                        const FetchedSnapshot& last) const {
  FetchedSnapshot snapshot{position, blob};
  ASSIGN_OR_RETURN(const std::string bytes, Get(blob));
  if (!snapshot.message.ParseFromString(bytes)) {
    return absl::DataLossError("the checkpoint cannot be read");
  }
  for (const pb::SnapshotPart& part : snapshot.message.parts()) {
    if (!part.has_blob()) continue;
    const pb::SnapshotPart* held = FindPart(last, part.name());
    if (held != nullptr && held->has_blob() &&
        std::ranges::equal(held->blob().pieces(), part.blob().pieces())) {
      snapshot.bodies[part.name()] = last.bodies.at(part.name());
    } else {
      ASSIGN_OR_RETURN(std::string body, Get(part.blob()));
      snapshot.bodies[part.name()] = std::make_shared<std::string>(std::move(body));
    }
  }
  return snapshot;
}

absl::StatusOr<FetchedSnapshot> NatsSnapshotStore::Write(SnapshotDraft draft,
                                                         const FetchedSnapshot& last) const {
  FetchedSnapshot next;
  pb::LogSnapshot& message = next.message;
  *message.mutable_header() = last.message.header();
  *message.mutable_state() = std::move(draft.state);
  message.set_through(draft.snapshot.through);
  // A node that is a little behind can still read on.
  message.set_trim(last.message.state().position());
  RETURN_IF_ERROR(WriteParts(draft.snapshot, last, next));
  RETURN_IF_ERROR(WriteEntries(draft, last, next));
  const uint64_t span = options_.max_gaps + (2 * PiecesOf(last.message).size());
  const uint64_t oldest = last.message.last_piece() - std::min(last.message.last_piece(), span);
  RETURN_IF_ERROR(RewriteIfOld(*message.mutable_header(), oldest));
  for (pb::SnapshotPart& part : *message.mutable_parts()) {
    if (part.has_blob()) RETURN_IF_ERROR(RewriteIfOld(*part.mutable_blob(), oldest));
  }
  ListGarbage(last, draft.collected, message);
  if (message.ByteSizeLong() > INT_MAX) {
    return absl::ResourceExhaustedError("the checkpoint is over 2 GB");
  }
  ASSIGN_OR_RETURN(next.blob, Put(message.SerializeAsString()));
  return next;
}

absl::Status NatsSnapshotStore::RewriteIfOld(pb::Blob& blob, uint64_t oldest) const {
  if (blob.pieces().empty() || blob.pieces(0) >= oldest) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::string bytes, Get(blob));
  ASSIGN_OR_RETURN(blob, Put(bytes));
  return absl::OkStatus();
}

absl::Status NatsSnapshotStore::WriteParts(Snapshot& snapshot, const FetchedSnapshot& last,
                                           FetchedSnapshot& next) const {
  for (auto& [name, part] : snapshot.parts) {
    pb::SnapshotPart& listed = *next.message.add_parts();
    if (!part.body) {
      const pb::SnapshotPart* held = FindPart(last, name);
      if (held == nullptr) return absl::InternalError("no part " + name + " is held");
      listed = *held;
      if (held->has_blob()) next.bodies[name] = last.bodies.at(name);
      continue;
    }
    listed.set_name(name);
    listed.set_edition(part.edition);
    if (part.edition == 0) {
      listed.set_body(*std::move(part.body));
    } else {
      ASSIGN_OR_RETURN(*listed.mutable_blob(), Put(*part.body));
      next.bodies[name] = std::make_shared<std::string>(*std::move(part.body));
    }
  }
  return absl::OkStatus();
}

absl::Status NatsSnapshotStore::WriteEntries(SnapshotDraft& draft, const FetchedSnapshot& last,
                                             FetchedSnapshot& next) const {
  pb::LogEntries lasting;
  for (JournalEntry& entry : draft.entries) {
    if (entry.sequence > draft.snapshot.through) {
      *next.message.add_entries() = ToMessage(std::move(entry));
    } else if (entry.lasts) {
      *lasting.add_entries() = ToMessage(std::move(entry));
    }
  }
  auto& retained = *next.message.mutable_retained() = last.message.retained();
  if (!lasting.entries().empty()) {
    pb::Retained& added = *retained.Add();
    added.set_time(lasting.entries().rbegin()->time());
    ASSIGN_OR_RETURN(*added.mutable_blob(), Put(lasting.SerializeAsString()));
  }
  uint64_t bytes = 0;
  for (const pb::Retained& run : retained) bytes += run.blob().size();
  int old = 0;
  for (const pb::Retained& run : retained) {
    if (bytes <= options_.max_bytes && std::abs(draft.now - run.time()) < options_.retain) break;
    bytes -= run.blob().size();
    ++old;
  }
  retained.DeleteSubrange(0, old);
  return absl::OkStatus();
}

absl::StatusOr<std::vector<JournalEntry>> NatsSnapshotStore::ReadRetained(
    const FetchedSnapshot& snapshot) const {
  std::vector<JournalEntry> entries;
  for (const pb::Retained& retained : snapshot.message.retained()) {
    ASSIGN_OR_RETURN(const std::string bytes, Get(retained.blob()));
    pb::LogEntries run;
    if (!run.ParseFromString(bytes)) return absl::DataLossError("retained entries cannot be read");
    for (pb::LogEntry& entry : *run.mutable_entries())
      entries.push_back(FromMessage(std::move(entry)));
  }
  return entries;
}

}  // namespace rollway::cluster
