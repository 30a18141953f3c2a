#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/network/network.h"
#include "core/network/supply_change.h"

// What the ids of links from OpenStreetMap say, and what the ids of earlier releases stand for.

namespace rollway {

// A copy is a second link over the same stretch, whose id is the first one's and one of these. The
// first kind is for those whom a turn restriction binds further on, and is numbered ":via",
// ":via:2" and so on. The second is for local traffic, beside a link that is LinkAccess::kPartTime.
inline constexpr std::string_view kViaCopy = ":via";
inline constexpr std::string_view kLocalCopy = ":local";

// "w12_3_4" leads along way 12 from node 3 to node 4. A way that passes a node twice may join two
// nodes by two stretches, so there a node in between is named too, and "r" marks a link against
// the way's direction: "w12_4_9_3r". Earlier releases counted the pieces: "12", "12:2:r".
struct OsmLinkId {
  int64_t way = 0;
  bool former = false;
  bool against = false;   // Never, where the id does not say.
  bool directed = false;  // Whether it says.
  std::string_view copy;  // Its end from the mark of a copy on.

  // Nothing for an id of another form.
  static std::optional<OsmLinkId> Parse(std::string_view id);
};

// Extends a change to the copies of its links. Those of the network's timetable name their own.
void IncludeCopies(const Network& network, SupplyChange& change);

// For the end of a message about an id that the network lacks. Empty unless it seems a former one.
std::string FormerIdAdvice(const Network& network, std::string_view id);

// The link that lies `setback` before the end of what `id` names. Makes `setback` count from that
// link's end. Not valid() for an unknown id.
LinkId FindLinkAt(const Network& network, std::string_view id, Metres& setback);

// The share of the time to drive what `id` names that falls on the link which FindLink gives.
double ShareOfLastLink(const Network& network, std::string_view id);

}  // namespace rollway
