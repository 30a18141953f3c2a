#pragma once

#include "core/store/snapshot.h"
#include "server/migration/record.h"

namespace rollway::format2 {

// Adds the part `tracker`, given the part `planner`.
void MigrateTracker(const Record& planner, SnapshotWriter& writer);

}  // namespace rollway::format2
