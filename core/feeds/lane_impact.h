#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string_view>
#include <vector>

#include "core/base/units.h"
#include "core/network/network_spec.h"

namespace rollway::feeds {

inline constexpr int kMaxFeedLanes = 100;

// What an event does to one direction of a road.
struct Impact {
  enum class Kind : uint8_t { kUnstated, kOpen, kSomeLanes, kAlternating, kClosed };

  Kind kind = Kind::kUnstated;
  // Lanes that traffic drives in, where the feed counts them; otherwise 0.
  int lanes_closed = 0;
  int lanes_open = 0;
  std::optional<MetresPerSecond> speed;
  // Further lanes that cars may not use, and that the network may not count, as for car pools. They
  // are closed as far as the link has lanes beyond the closed and the open ones.
  int lanes_barred = 0;
  std::optional<double> share;  // Of capacity, where the feed states it. Above 0.
  bool local_only = false;      // Through traffic is barred. ShareLeft takes no account of it.

  // The share of the link's capacity that it leaves. Only kClosed leaves none.
  double ShareLeft(const Link& link) const;

  bool operator==(const Impact&) const = default;
};

bool OneOf(std::string_view word, std::initializer_list<std::string_view> words);

// The heading in degrees of "N", "south-west", "Eastbound" or "EB".
std::optional<double> CompassHeading(std::string_view word);

struct StatedImpact {
  Impact impact;
  std::optional<double> heading;  // If its clause names a direction.
};

// The clauses of English text that state an impact and nothing else, such as "Road closed" or
// "Right lane blocked eastbound". One with any other word, as in "Road closed to trucks", is left.
std::vector<StatedImpact> ImpactsInProse(std::string_view text);

}  // namespace rollway::feeds
