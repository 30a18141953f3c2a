#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/learning/usual_profiles.h"
#include "core/network/network.h"

namespace rollway {

// Neighbours are grouped by how many links with a history lie on the way: they are the 1st, the
// 2nd, the 3rd or 4th, the 5th to 8th, or the 9th to 16th.
inline constexpr size_t kNeighbourGroups = 5;

// What never changes about a link that has a history.
struct LinkSurroundings {
  struct Neighbour {
    uint32_t place = 0;
    float share = 0;  // Roughly, of this link's traffic that also passes that one.
  };

  // The groups upstream, and then those downstream.
  std::array<std::vector<Neighbour>, 2 * kNeighbourGroups> neighbours;
  // Over all its usual quarters; NaN if it has no history of the quantity.
  float mean_vehicles = NAN;
  float peak_vehicles = NAN;
  float free_time = NAN;  // Seconds: the lower quartile.
  float mean_spread = NAN;
};

// By place.
std::vector<LinkSurroundings> DescribeSurroundings(const Network& network,
                                                   const UsualProfiles& usual);

}  // namespace rollway
