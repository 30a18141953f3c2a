#pragma once

#include "core/formats/network_file.h"

namespace rollway {

// Completes what a format leaves unsaid about its junctions, from their signs, their signals and
// the classes of their roads, and lists what it has assumed in the file's `assumptions`. A node of
// which none of these is known stays as it is.
void DeriveJunctionRules(const NetworkOptions& options, NetworkFile& file);

}  // namespace rollway
