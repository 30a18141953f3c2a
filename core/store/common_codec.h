#pragma once

#include <optional>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/demand/count_report.h"
#include "core/demand/vehicle.h"
#include "core/network/path.h"
#include "core/network/supply_change.h"
#include "core/store/snapshot.h"
#include "rollway/store/v3/common.pb.h"

namespace rollway {

// The stored form of paths, vehicles, incidents and counts.

// Paths that share their storage share it again when they are read.
void Write(size_t rows, absl::FunctionRef<Path(size_t)> path_of, stored::Paths& message);
// Their pool joins `owners`. Nothing unless all of them can still be driven.
std::optional<std::vector<Path>> Read(const stored::Paths& message, const IdMap& ids,
                                      PathOwners& owners);

void Write(std::span<const Vehicle> vehicles, stored::Vehicles& message);
// As for their paths.
std::optional<std::vector<Vehicle>> Read(const stored::Vehicles& message, const IdMap& ids,
                                         PathOwners& owners);

void Write(const SupplyChange& incident, stored::Incident& message);
// Links that the network lacks become missing, and missing ones that it has are placed again.
SupplyChange Read(const stored::Incident& message, const IdMap& ids);

void Write(const CountReport& report, stored::Counts& message);
// Those of zones that the network lacks are left out, and counted in `losses`.
CountReport Read(const stored::Counts& message, const IdMap& ids, Losses& losses);

}  // namespace rollway
