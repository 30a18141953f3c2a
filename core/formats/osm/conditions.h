#pragma once

#include <optional>
#include <vector>

#include "core/formats/network_file.h"
#include "core/formats/osm/doubts.h"
#include "core/formats/osm/extract/extract.h"
#include "core/formats/osm/opening_hours.h"

// Tags that hold only under a condition, as OpenStreetMap's wiki defines "Conditional
// restrictions".

namespace rollway {

struct OsmTimes {
  std::vector<DateRange> dates;  // Empty for all.
  WeekMinutes minutes;
};

// An object's tags at some times, with the values of the conditions that hold then in place of the
// plain ones. `opening_hours` is "closed" outside them.
struct TagsAtTimes {
  OsmTags tags;
  // For a trip that starts or ends there, if some condition is about that.
  std::optional<OsmTags> local_tags;
  OsmTimes times;
};

// Together these cover all times. Empty if the object has no condition that bears on cars.
std::vector<TagsAtTimes> ResolveConditions(const OsmTags& tags, const NetworkOptions& options,
                                           OsmDoubts& doubts);

}  // namespace rollway
