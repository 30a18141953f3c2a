#pragma once

#include <cstdint>
#include <span>

#include "absl/status/status.h"
#include "core/formats/network_file.h"

// Finds values that are in another unit than the one in which they were read.

namespace rollway {

// Judges lengths and speeds. What the scenario states is trusted, so a doubt about it only warns.
absl::Status JudgeUnits(const NetworkFile& file, const NetworkOptions& options, Warnings& warnings);

// A link's number of lanes, and its capacity as written.
struct CapacitySample {
  double lanes = 1;
  VehiclesPerSecond capacity = 0;
};

// What capacities that should be a lane's look like.
enum class CapacityKind : uint8_t {
  kPerLane,
  kLikelyPerLink,  // Too much for a lane, and right for the link.
  kSurelyPerLink,  // And so on many links of different widths.
  kWithoutLanes,   // Too much for a lane, in a large network where every link has one.
  kTooHigh,        // Too much for a lane, in a large network.
};

CapacityKind JudgeCapacities(std::span<const CapacitySample> samples);

}  // namespace rollway
