#pragma once

#include <optional>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "rollway/store/v3/entry.pb.h"
#include "server/journal/journal.h"

// Reads format 2, from a state folder or a cluster, as the present format. Nothing is rewritten in
// place: the next snapshot replaces the old one, and old entries stay until they expire. Plans, the
// twin and the habitual paths are left out, since they are solved again.
namespace rollway::format2 {

// Nothing if the snapshot is not of format 2. `present` is the table of the map that reads it, and
// `encode` makes an entry. Fails with DataLoss.
absl::StatusOr<std::optional<StoredState>> Migrate(
    const StoredState& old, const stored::NetworkIds& present,
    absl::FunctionRef<JournalEntry(const stored::Entry&, Seconds)> encode);

// One entry by itself. False if it is not of format 2.
bool Migrate(const JournalEntry& old, stored::Entry& entry);

}  // namespace rollway::format2
