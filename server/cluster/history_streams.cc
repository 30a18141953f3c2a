#include "server/cluster/history_streams.h"

#include <algorithm>
#include <functional>
#include <numeric>
#include <set>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/journal/state_folder.h"

namespace rollway::cluster {
namespace {

absl::Status CheckFormat(const pb::LogRecord& record) {
  if (record.format() <= kFormat) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("a newer Rollway writes the cluster's log, in format ", record.format(),
                   "; upgrade this one"));
}

// Calls `use` with each record's position.
absl::Status Scan(const Stream& log, const std::vector<uint64_t>& positions,
                  absl::FunctionRef<void(uint64_t, const pb::LogRecord&)> use) {
  const std::vector<absl::StatusOr<std::string>> messages = log.Get(positions);
  for (size_t i = 0; i < positions.size(); ++i) {
    if (absl::IsNotFound(messages[i].status())) continue;
    RETURN_IF_ERROR(messages[i].status());
    if (pb::LogRecord record; record.ParseFromString(*messages[i])) {
      RETURN_IF_ERROR(CheckFormat(record));
      use(positions[i], record);
    }
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<uint64_t> WindowFrom(uint64_t first, uint64_t last) {
  std::vector<uint64_t> positions(std::min(kWindow, last + 1 - first));
  std::iota(positions.begin(), positions.end(), first);
  return positions;
}

ClusterStreams::ClusterStreams(const Nats& nats, const ClusterOptions& options)
    : options_(options),
      log_(nats, "log"),
      parts_(nats, "parts"),
      archive_(nats, "archive"),
      snapshots_(parts_, options) {}

absl::Status ClusterStreams::MakeStreams() const {
  RETURN_IF_ERROR(parts_.Ensure(options_.replicas, /*echo=*/false));
  RETURN_IF_ERROR(archive_.Ensure(options_.replicas, /*echo=*/false));
  return log_.Ensure(options_.replicas, /*echo=*/true);
}

// Every record names a snapshot that its sender saw take effect. The last record that holds a
// snapshot cannot be used instead, since a deposed leader may have written it.
absl::StatusOr<std::optional<ReadStart>> ClusterStreams::FindLatestSnapshot() const {
  const absl::StatusOr<Stream::Range> range = log_.Extent();
  if (absl::IsNotFound(range.status())) return std::nullopt;
  RETURN_IF_ERROR(range.status());
  if (range->last == 0) return std::nullopt;
  std::set<uint64_t, std::greater<>> positions;
  RETURN_IF_ERROR(Scan(log_,
                       WindowFrom(range->last - std::min(range->last, kWindow) + 1, range->last),
                       [&](uint64_t position, const pb::LogRecord& record) {
                         if (record.snapshot() != 0 && record.snapshot() < position) {
                           positions.insert(record.snapshot());
                         }
                       }));
  if (positions.empty() && range->first == 1) {
    RETURN_IF_ERROR(
        Scan(log_, WindowFrom(1, range->last), [&](uint64_t position, const pb::LogRecord& record) {
          if (record.has_first_snapshot() && positions.empty()) positions.insert(position);
        }));
    if (positions.empty() && range->last < kWindow) return std::nullopt;
  }
  absl::StatusOr<ReadStart> start = absl::NotFoundError("no post names one");
  if (!positions.empty()) start = ReadStartAt(*positions.begin());
  if (start.ok()) return *std::move(start);
  // A newer snapshot may have replaced it meanwhile.
  return absl::UnavailableError(
      absl::StrCat("the cluster's checkpoint cannot be read: ", start.status().message()));
}

absl::StatusOr<ReadStart> ClusterStreams::ReadStartAt(uint64_t position) const {
  ASSIGN_OR_RETURN(const std::string bytes, log_.Get(position));
  pb::LogRecord record;
  if (!record.ParseFromString(bytes)) record.Clear();
  const auto write = std::find_if(record.writes().rbegin(), record.writes().rend(),
                                  std::mem_fn(&pb::LogWrite::has_snapshot));
  if (!record.has_first_snapshot() && write == record.writes().rend()) {
    return absl::DataLossError(absl::StrCat("message ", position, " of the log holds none"));
  }
  ASSIGN_OR_RETURN(
      FetchedSnapshot snapshot,
      snapshots_.Read(
          position, record.has_first_snapshot() ? record.first_snapshot() : write->snapshot(), {}));
  if (record.has_first_snapshot()) snapshot.message.mutable_state()->set_position(position);
  return ReadStart{record.history_id(), std::move(snapshot)};
}

absl::StatusOr<std::string> ClusterStreams::CreateHistory(StoredState state) const {
  FetchedSnapshot nothing;
  ASSIGN_OR_RETURN(*nothing.message.mutable_header(), snapshots_.Put(state.header));
  SnapshotDraft draft{.snapshot = std::move(state.snapshot), .entries = std::move(state.entries)};
  draft.state.set_entries(draft.snapshot.through);
  draft.state.set_reserved(state.reserved_revision);
  for (const JournalEntry& entry : draft.entries) {
    draft.state.set_entries(std::max(draft.state.entries(), entry.sequence));
    if (entry.lasts && entry.sequence <= draft.snapshot.through) draft.now = entry.time;
  }
  ASSIGN_OR_RETURN(const FetchedSnapshot first, snapshots_.Write(std::move(draft), nothing));
  pb::LogRecord record;
  record.set_format(kFormat);
  record.set_history_id(NewHistoryId());
  *record.mutable_first_snapshot() = first.blob;
  RETURN_IF_ERROR(Retry(options_, [&] { return log_.Add(record.SerializeAsString()).status(); }));
  return record.history_id();
}

absl::Status ClusterStreams::ReadLog(
    uint64_t after, uint64_t through,
    absl::FunctionRef<absl::Status(const std::string&)> take) const {
  for (; after < through; after += kWindow) {
    for (const absl::StatusOr<std::string>& message : log_.Get(WindowFrom(after + 1, through))) {
      RETURN_IF_ERROR(message.status());
      RETURN_IF_ERROR(take(*message));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<pb::LogRecord> ParseRecord(const std::string& bytes, const std::string& history_id) {
  pb::LogRecord record;
  if (!record.ParseFromString(bytes) || record.history_id() != history_id) return pb::LogRecord();
  RETURN_IF_ERROR(CheckFormat(record));
  return record;
}

}  // namespace rollway::cluster
