#pragma once

#include <map>
#include <string>

#include "core/base/units.h"
#include "core/store/snapshot.h"
#include "server/migration/record.h"

namespace rollway::format2 {

// Adds the forecaster's parts, given all of a checkpoint's by name and its time.
void MigrateForecaster(const std::map<std::string, Record>& parts, Seconds now,
                       SnapshotWriter& writer);

}  // namespace rollway::format2
