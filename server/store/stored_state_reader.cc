#include "server/store/stored_state_reader.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "rollway/store/v3/journal.pb.h"
#include "server/migration/migration.h"

namespace rollway {
namespace {

constexpr const char* kEntryKind = "entry";

// Opening another city's state by mistake would drop nearly all of it.
absl::Status CheckSameCity(const IdMap& ids, const std::string& scenario) {
  const stored::NetworkIds& from = ids.from();
  if (from.scenario() == scenario) return absl::OkStatus();
  int kept = 0;
  for (int place = 0; place < from.link_ids_size(); ++place) {
    const std::span<const LinkId> parts = ids.Parts(place);
    const bool same_start =
        !parts.empty() && 2 * place < from.link_ends_size() &&
        ids.network().links()[parts[0]].tail == ids.Node(from.link_ends(2 * place));
    kept += same_start ? 1 : 0;
  }
  if (2 * kept >= from.link_ids_size()) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      "the state is that of another network, ", Quoted(from.scenario()), ": this one has ", kept,
      " of its ", from.link_ids_size(),
      " links. Name another with --state or --cluster-name, or give this scenario that name to "
      "keep what fits"));
}

}  // namespace

JournalEntry ToJournalEntry(const stored::Entry& entry, Seconds header_shift) {
  // None that holds vehicle ids lasts.
  const bool lasts = entry.has_counts() || entry.has_incident_changes();
  return {.kind = kEntryKind,
          .time = entry.time() - header_shift,
          .lasts = lasts,
          .body = Encode(entry, /*compress=*/lasts || entry.has_solved_stage())};
}

absl::Status FromJournalEntry(const JournalEntry& stored, stored::Entry& entry) {
  if (stored.kind == kEntryKind ? Decode(stored.body, entry) : format2::Migrate(stored, entry)) {
    return absl::OkStatus();
  }
  return absl::DataLossError(
      absl::StrCat("entry ", stored.sequence, " of the state cannot be read"));
}

absl::StatusOr<std::unique_ptr<StoredStateReader>> StoredStateReader::Open(
    const StoredState& stored, const NetworkVersions& versions) {
  std::unique_ptr<StoredStateReader> opened(new StoredStateReader(stored, versions));
  const IdMap& own = versions.own();
  ASSIGN_OR_RETURN(opened->migrated_, format2::Migrate(stored, own.from(), ToJournalEntry));
  if (opened->migrated_) opened->stored_ = &*opened->migrated_;
  const Snapshot& snapshot = opened->stored_->snapshot;

  stored::Header header;
  if (!stored.header.empty() && header.ParseFromString(stored.header)) {
    opened->header_shift_ =
        static_cast<double>(header.start_micros() - own.from().start_micros()) / 1e6;
  }
  stored::State& state = opened->state_;
  state.set_network(own.from().version());
  SnapshotReader tables(snapshot, own);
  if (!tables.Get<stored::State>("state", [&](const stored::State& part) { state = part; }) &&
      !snapshot.parts.empty()) {
    tables.Fail("state");
  }
  opened->versions_.Restore(tables, state);
  RETURN_IF_ERROR(tables.status());
  ASSIGN_OR_RETURN(opened->ids_, opened->versions_.Find(state.network()));
  RETURN_IF_ERROR(CheckSameCity(*opened->ids_, own.from().scenario()));
  opened->reader_.emplace(snapshot, *opened->ids_);
  return opened;
}

Editions StoredStateReader::Reusable() const {
  Editions editions;
  if (!ids_->unchanged() || !reader_->status().ok()) return editions;
  for (const auto& [name, part] : stored_->snapshot.parts) editions[name] = part.edition;
  return editions;
}

absl::Status StoredStateReader::ForEachEntry(
    uint64_t through,
    absl::FunctionRef<absl::Status(const stored::Entry&, uint64_t sequence)> use) const {
  stored::Entry entry;
  for (const JournalEntry& each : stored_->entries) {
    if (each.sequence > through) break;
    RETURN_IF_ERROR(FromJournalEntry(each, entry));
    RETURN_IF_ERROR(use(entry, each.sequence));
  }
  return absl::OkStatus();
}

}  // namespace rollway
