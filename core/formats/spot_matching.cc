#include "core/formats/spot_matching.h"

#include <algorithm>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/formats/input.h"

namespace rollway {
namespace {

using Links = std::vector<LinkId>;

constexpr Metres kSameSpot = 1;       // Links this close to equally near are equally near.
constexpr Metres kClearlyNearer = 5;  // A road must beat another by this to be the one meant.

// Whether traffic goes straight from one link on to the other.
bool Continues(const Network& network, const Snap& from, const Snap& to) {
  return network.links()[from.link].head == network.links()[to.link].tail &&
         AngleBetween(from.heading, to.heading) <= kSameWay;
}

bool Opposes(const Snap& a, const Snap& b) {
  return AngleBetween(a.heading, b.heading) >= 180 - kSameWay;
}

// The first of `snaps`, or the link before it if the spot is at the node between them.
Snap Arriving(const Network& network, const std::vector<Snap>& snaps) {
  for (const Snap& snap : snaps) {
    if (snap.distance < snaps[0].distance + kSameSpot && Continues(network, snap, snaps[0])) {
      return snap;
    }
  }
  return snaps[0];
}

// Whether `to` follows `from`, at once or after links that are `gap` long in all, at most.
bool Follows(const RoadIndex& roads, LinkId from, LinkId to, Metres gap) {
  const Network& network = roads.network();
  const Link& link = network.links()[from];
  return std::ranges::any_of(network.LinksOut(link.head), [&](LinkId next) {
    const Metres length = std::max(roads.Length(next), 2 * kSameSpot);
    return next == to || (length <= gap && network.links()[next].head != link.tail &&
                          Follows(roads, next, to, gap - length));
  });
}

// Whether `other` is the same side of the same road: the spot lies off its end, and it runs alike.
bool FurtherAlong(const RoadIndex& roads, const Snap& best, const Snap& other) {
  if (other.link == best.link) return true;
  if (AngleBetween(best.heading, other.heading) > kSameWay) return false;
  const bool off_its_end =
      other.along < kSameSpot || other.along > roads.Length(other.link) - kSameSpot;
  return (off_its_end && other.distance > best.distance + kSameSpot) ||
         Follows(roads, best.link, other.link, kShortestLine) ||
         Follows(roads, other.link, best.link, kShortestLine);
}

}  // namespace

absl::Status NoRoad(Metres reach) {
  return absl::InvalidArgumentError(absl::StrCat("no road lies within ", reach, " m"));
}

bool BearsName(const Link& link, std::string_view name) {
  const auto plain = [](std::string_view text) {
    std::string letters = Lower(text);
    std::erase_if(letters, [](char c) { return c == ' ' || absl::ascii_ispunct(c); });
    return letters;
  };
  const std::string wanted = plain(name);
  return !wanted.empty() && (plain(link.name) == wanted ||
                             std::ranges::count(Split(link.name, "();"), wanted, plain) > 0);
}

absl::StatusOr<Links> MatchSpot(const RoadIndex& roads, const Spot& spot, Metres reach) {
  const Network& network = roads.network();
  std::vector<Snap> near = roads.Near(spot.point, reach);
  if (spot.eligible) std::erase_if(near, [&](const Snap& s) { return !spot.eligible(s.link); });
  if (near.empty()) return NoRoad(reach);
  const auto unnamed = [&](const Snap& snap) {
    return !BearsName(network.links()[snap.link], spot.name);
  };
  if (!std::ranges::all_of(near, unnamed)) std::erase_if(near, unnamed);

  if (spot.direction.kind == Direction::Kind::kCompass) {
    const Snap nearest = near[0];
    std::erase_if(near, [&](const Snap& snap) {
      return AngleBetween(snap.heading, spot.direction.heading) > spot.spread;
    });
    // A street that merely passes by must not stand in for the road at the spot.
    if (near.empty() || (near[0].distance > nearest.distance + (3 * kClearlyNearer) &&
                         !Opposes(near[0], nearest))) {
      return absl::InvalidArgumentError("the road there does not run in that direction");
    }
  }
  const Snap best = Arriving(network, near);
  std::vector<Snap> opposite;
  for (const Snap& other : near) {
    if (Opposes(best, other)) {
      opposite.push_back(other);
    } else if (other.distance < best.distance + kClearlyNearer &&
               !FurtherAlong(roads, best, other)) {
      return absl::InvalidArgumentError(
          absl::StrCat("links ", Quoted(network.links()[best.link].id), " and ",
                       Quoted(network.links()[other.link].id), " fit equally well"));
    }
  }
  if (opposite.empty() || spot.direction.kind == Direction::Kind::kCompass) return Links{best.link};
  if (spot.direction.kind == Direction::Kind::kUnstated) {
    return absl::InvalidArgumentError("the road there runs both ways, and no direction is given");
  }
  const LinkId back = Arriving(network, opposite).link;
  return Links{std::min(best.link, back), std::max(best.link, back)};
}

}  // namespace rollway
