#pragma once

#include <optional>

#include "core/assignment/loader.h"
#include "core/horizon/situation.h"
#include "core/store/id_map.h"
#include "rollway/store/v3/planner.pb.h"

namespace rollway {

// All but its plan. `loader` is one for the same network.
void Write(const Situation& situation, const Loader& loader, stored::Situation& message);
// Nothing if it does not fit the network.
std::optional<Situation> Read(const stored::Situation& message, const IdMap& ids,
                              const Loader& loader);

}  // namespace rollway
