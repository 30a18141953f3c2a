#pragma once

#include <filesystem>

#include "absl/status/status.h"
#include "core/formats/input.h"
#include "core/formats/network_file.h"

namespace rollway {

// Gives the nodes the positions in `options.nodes`: GeoJSON points, a CSV table or a TNTP node
// file. Then turns positions and shapes into longitudes and latitudes, if their coordinate system
// is stated or declared, or if they plainly are such already. Does nothing the second time.
absl::Status Locate(const NetworkOptions& options, NetworkFile& file, Warnings& warnings);

}  // namespace rollway
