#pragma once

#include "core/store/id_map.h"
#include "rollway/v1/plan.pb.h"

namespace rollway {

// A whole plan that was made for another version of the map, with what still fits this one. Roads
// that it knows nothing of are free.
v1::PlanChunk TranslatePlan(v1::PlanChunk plan, const IdMap& ids);

}  // namespace rollway
