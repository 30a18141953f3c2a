#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "core/formats/network_file.h"
#include "core/formats/osm/conditions.h"

// What a way or a barrier offers to cars at its best, and the times at which it offers less.

namespace rollway {

// What a link loses at some times.
struct OsmLimit {
  OsmTimes times;
  double capacity = 1;  // The share left; 0 closes it.
  std::optional<MetresPerSecond> speed;
  bool closed_to_through_traffic = false;
};

// Who may pass, and when.
struct OsmPassage {
  LinkAccess access = LinkAccess::kPublic;
  std::vector<OsmLimit> limits;
};

// One direction of a way.
struct Carriageway {
  size_t rank = 0;  // In kRoadClasses.
  bool ramp = false;
  bool ferry = false;
  bool service = false;  // It is for local traffic by its class alone.
  int lanes = 1;
  VehiclesPerSecond capacity = 0;
  MetresPerSecond speed = 0;
  std::vector<std::string> arrows;  // For each lane from the left, as in "left;through"; or none.
  OsmPassage passage;
};

// Against a way's direction, and then along it. Nothing where no car ever passes.
template <class T>
using ByDirection = std::array<std::optional<T>, 2>;

// Whether a way may turn out to be a road for cars, of the classes that the options ask for.
bool MayCarryCars(const OsmTags& way, const NetworkOptions& options);

// `length` is needed only for a ferry.
ByDirection<Carriageway> CarriagewaysOf(const OsmTags& way, Metres length,
                                        const NetworkOptions& options, OsmDoubts& doubts);

ByDirection<OsmPassage> PassagesOf(const OsmTags& node, const NetworkOptions& options,
                                   OsmDoubts& doubts);

}  // namespace rollway
