#pragma once

#include <optional>

#include "core/assignment/loader.h"
#include "core/horizon/stage_snapshot.h"
#include "core/store/id_map.h"
#include "rollway/store/v3/planner.pb.h"

namespace rollway {

// All but its plan. `loader` is one for the same network.
void Write(const StageSnapshot& snapshot, const Loader& loader, stored::StageSnapshot& message);
// Nothing if it does not fit the network.
std::optional<StageSnapshot> Read(const stored::StageSnapshot& message, const IdMap& ids,
                                  const Loader& loader);

}  // namespace rollway
