#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/network/network.h"

namespace rollway {

// Measured links that follow each other along one road, perhaps with unmeasured ones between.
struct Corridor {
  struct Section {
    size_t index = 0;  // The link's place among the measured ones.
    Metres start = 0;  // From the corridor's start.
    Metres end = 0;
  };

  std::vector<Section> sections;  // In driving order. Not empty.
};

// Puts each measured link in one corridor. At a fork or a merge the road goes on along the link
// that is most like it in name, kind, capacity and heading.
std::vector<Corridor> ChainCorridors(const Network& network, std::span<const LinkId> measured);

}  // namespace rollway
