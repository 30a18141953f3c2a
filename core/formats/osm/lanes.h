#pragma once

#include <string>
#include <vector>

#include "core/formats/osm/doubts.h"
#include "core/formats/osm/extract/extract.h"

namespace rollway {

// The lanes that any car may use in one direction of a way.
struct CarLanes {
  int count = 1;                    // May be 0.
  bool local = false;               // They are for local traffic only.
  bool shared = false;              // Its one lane serves the other direction too.
  std::vector<std::string> arrows;  // For each lane from the left, as in "left;through"; or none.
};

// `usual` is the count of a one-way road whose tags are silent.
CarLanes LanesForCars(const OsmTags& way, bool forward, int usual, OsmDoubts& doubts);

}  // namespace rollway
