#pragma once

#include <cstdint>
#include <functional>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/network/road_index.h"

// From a point on the map to directed links. Where no link fits, or two roads fit equally well,
// the result is InvalidArgument with a reason for the operator.

namespace rollway {

inline constexpr Metres kShortestLine = 10;  // A shorter one has no direction to speak of.
inline constexpr double kSameWay = 45;       // Degrees.
inline constexpr double kSignedSpread =
    75;  // How far from its sign a road may run and still tell sides.

// Which way the traffic goes.
struct Direction {
  enum class Kind : uint8_t { kUnstated, kBoth, kCompass };

  Kind kind = Kind::kUnstated;
  double heading = 0;  // As the road is signed, which may be far from how it runs at this spot.

  bool operator==(const Direction&) const = default;
};

// Ignores case, spaces and punctuation. A link called "Main Street (US 6)" has both names.
bool BearsName(const Link& link, std::string_view name);

struct Spot {
  Point point;
  Direction direction;
  double spread = 45;     // The degrees by which the road may differ from a compass direction.
  std::string_view name;  // Tells roads apart where they meet; may be empty.
  std::function<bool(LinkId)> eligible;  // If set, the other links do not count.
};

// The link at a spot, and for both directions the one opposite it too. At a node it is the link
// that arrives there.
absl::StatusOr<std::vector<LinkId>> MatchSpot(const RoadIndex& roads, const Spot& spot,
                                              Metres reach);

// The error for a place with no road near it.
absl::Status NoRoad(Metres reach);

}  // namespace rollway
