#pragma once

#include "core/formats/output.h"
#include "core/formats/results.h"
#include "core/network/network.h"

// The CSV files of a run.

namespace rollway {

absl::Status WriteTrips(const Network& network, const RunResults& results, OutputFile out);
absl::Status WriteLinkFlows(const Network& network, const LinkFlows& flows, OutputFile out);
absl::Status WriteIterations(std::span<const Iteration> iterations, OutputFile out);

}  // namespace rollway
