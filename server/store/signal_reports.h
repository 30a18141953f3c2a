#pragma once

#include <vector>

#include "core/network/supply_change.h"
#include "core/store/snapshot.h"
#include "rollway/store/v3/signals.pb.h"

namespace rollway {

// The change must set a signal.
void Write(const SupplyChange& report, stored::SignalReport& message);
// Leaves out those that the network can no longer run, and counts them in `losses`.
std::vector<SupplyChange> Read(const stored::SignalReports& message, const IdMap& ids,
                               Losses& losses);

}  // namespace rollway
