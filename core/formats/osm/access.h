#pragma once

#include <optional>
#include <string_view>

#include "core/formats/osm/doubts.h"
#include "core/formats/osm/extract/extract.h"
#include "core/network/network_spec.h"

// Where OpenStreetMap's tags let a car go. These functions do not look at conditions.

namespace rollway {

// Nothing where no car may go. Never kPartTime.
using CarAccess = std::optional<LinkAccess>;

// Whether a value of an access key says anything.
inline bool IsStated(std::string_view value) { return !value.empty() && value != "unknown"; }
// Of a list, the most open one counts.
CarAccess AccessByValue(std::string_view value, OsmDoubts& doubts);

enum class OsmFlow : uint8_t {
  kBothWays,
  kAlternating,  // The two directions take turns on one lane.
  kForward,
  kBackward,
  kReversible,  // It changes at hours that the tags do not give.
};
OsmFlow FlowOf(const OsmTags& way);
bool IsRoundabout(const OsmTags& way);

// By the tags alone, so a service road may be public here.
CarAccess AccessToWay(const OsmTags& way, bool forward, OsmDoubts& doubts);
// Whether a node's access tags are about passing it, as at a barrier or on a node that has no
// others. Those of a crossing, a bus stop or a car park's entrance are not.
bool AccessIsAboutRoad(const OsmTags& node);
// `forward` is the direction along the way that the node lies on.
CarAccess AccessPastNode(const OsmTags& node, bool forward, OsmDoubts& doubts);

// For a comparison such as "weight>7.5"; nothing for any other text.
std::optional<bool> CarMeets(std::string_view comparison);

}  // namespace rollway
