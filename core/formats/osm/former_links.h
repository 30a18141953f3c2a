#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/network_file.h"

namespace rollway {

// The ids that releases which counted a way's pieces gave to the extract's links, each with the
// links of `spec` that cover its stretch, or none. `spec` is what ReadOsm makes of the same file.
absl::StatusOr<std::vector<FormerLink>> FormerOsmLinks(const NetworkOptions& options,
                                                       const NetworkSpec& spec);

}  // namespace rollway
