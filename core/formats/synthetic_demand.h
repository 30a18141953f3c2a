#pragma once

#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/network_file.h"

namespace rollway {

// A made-up trip table by a gravity model, its rows without times. Without `trips`, there are as
// many as the roads and their signals carry in an hour without lasting queues.
absl::StatusOr<std::vector<DemandRow>> SynthesizeDemand(const NetworkFile& file,
                                                        std::optional<double> trips);

}  // namespace rollway
