#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "core/formats/osm/doubts.h"
#include "core/formats/osm/extract/extract.h"

// What kind of thing OpenStreetMap's tags make of a way or a node.

namespace rollway {

// Whether any or all of the values in a list such as "bus;taxi" are among the words, which have
// spaces between them. False for an empty list.
bool AnyAmong(std::string_view values, std::string_view words);
bool AllAmong(std::string_view values, std::string_view words);

// The keys that cover a car, from the most specific.
inline constexpr std::array<std::string_view, 4> kCarKeys = {"motorcar", "motor_vehicle", "vehicle",
                                                             "access"};

inline std::string_view DirectionSuffix(bool forward) { return forward ? ":forward" : ":backward"; }

// A value of `highway`, and what holds where the other tags are silent.
struct RoadClass {
  std::string_view name;
  double kph = 0;
  int lanes = 1;             // In one direction.
  double lane_capacity = 0;  // Vehicles an hour.
};

// From the highest down. The last stands for driveways, parking aisles and drive-throughs.
inline constexpr std::array<RoadClass, 10> kRoadClasses = {{{"motorway", 110, 2, 2100},
                                                            {"trunk", 80, 2, 1900},
                                                            {"primary", 60, 2, 1800},
                                                            {"secondary", 50, 1, 1700},
                                                            {"tertiary", 40, 1, 1500},
                                                            {"unclassified", 40, 1, 1200},
                                                            {"residential", 30, 1, 1000},
                                                            {"living_street", 10, 1, 600},
                                                            {"service", 20, 1, 600},
                                                            {"driveway", 10, 1, 600}}};

// The place of a name in kRoadClasses, or else their number.
constexpr size_t RankOfClass(std::string_view name) {
  size_t rank = 0;
  while (rank < kRoadClasses.size() && kRoadClasses[rank].name != name) ++rank;
  return rank;
}

// The place in kRoadClasses of the class of a way that was built for cars.
std::optional<size_t> RankOfRoad(const OsmTags& way);
// A ferry, or a train that carries cars.
bool IsFerry(const OsmTags& way);
// A track, a pedestrian street or the like that has a tag about cars, which may let them in.
bool IsPathWithCarTags(const OsmTags& way);

// "Name (ref)", or whichever the way has.
std::string NameOfRoad(const OsmTags& way);

bool IsTrafficSignal(const OsmTags& node);

// Notes what a road or one of its nodes has that bears on cars and that the model leaves out.
void NoteUnmodelledTags(const OsmTags& tags, OsmDoubts& doubts);

}  // namespace rollway
