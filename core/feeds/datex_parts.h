#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/feeds/parser_parts.h"

// The parts of ReadDatexMessage. Each reads versions 2 and 3, whose names differ here and there.

namespace rollway::feeds {

// A carriageway of a location, and the lanes that it names.
struct DatexCarriageway {
  Carriageway kind = Carriageway::kUnstated;
  bool opposite = false;
  bool for_cars = true;      // Not a cycle track or a footpath, nor only lanes for buses or cycles.
  std::optional<int> lanes;  // How many it has on a normal day.
  bool all_lanes_named = false;
  int traffic_lanes_named = 0;
  int reserved_lanes_named = 0;  // Those that a network may or may not count, as for car pools.
  int other_lanes_named = 0;     // Shoulders, lay-bys and the like.

  bool operator==(const DatexCarriageway&) const = default;
};

struct DatexLocation {
  Geometry geometry;
  std::string road;
  Direction direction;
  bool opposite = false;
  std::vector<DatexCarriageway> carriageways;  // At least one.
};

// The locations of a situation record, never those of its detour. At least one.
absl::StatusOr<std::vector<DatexLocation>> ReadDatexLocations(const Element& record, Event& event);

// From the Token of a DirectionEnum. One that names no compass point, nor both ways, is unstated.
Direction ReadDatexDirection(std::string_view token);

// Fills in the event's schedule. `now` is when the record was published, if that is known.
absl::Status ReadDatexValidity(const Element& validity, const FeedSettings& settings,
                               std::optional<absl::Time> now, Event& event);

// Fills in the event's sites with what the record does to cars. It needs the schedule.
absl::Status ReadDatexImpact(const Element& record, const std::vector<DatexLocation>& locations,
                             Event& event);

// The name of an element's xsi:type, in lower case.
std::string DatexType(const Element& element);
// A multilingual string in its first language.
const std::string& DatexText(const Element& element);
bool IsTrue(const Element& value);

// Gives a reason why something that bears on cars is not applied.
void LeaveOut(const std::string& reason, Event& event);

}  // namespace rollway::feeds
