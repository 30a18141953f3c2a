#include <algorithm>
#include <vector>

#include "core/formats/osm/roads.h"
#include "core/formats/osm/tags.h"
#include "core/network/geometry.h"

namespace rollway {
namespace {

// A sign further from a junction than this is there for something else, such as a crossing.
constexpr Metres kSignReach = 100;

JunctionControl SignOf(const OsmTags& node) {
  if (node["highway"] == "give_way") return JunctionControl::kGiveWay;
  if (node["highway"] != "stop") return JunctionControl::kUnknown;
  return node["stop"] == "all" ? JunctionControl::kAllWayStop : JunctionControl::kStop;
}

class SignPlacer {
 public:
  explicit SignPlacer(OsmRoads& roads) : roads_(roads), links_(roads.spec.links) {}

  void Place() {
    for (const LinkId link : links_.ids()) PlaceAlong(link);
    for (const OsmRoads::Junction& junction : roads_.junctions) {
      if (junction.arms >= 3) PlaceAt(junction);
    }
    for (const auto& [node, placed] : signs_) {
      roads_.doubts.About("node", node);
      if (!placed)
        roads_.doubts.Note("stop and give-way signs before no junction, which stop nobody");
    }
  }

 private:
  const OsmRoads::Junction& HeadOf(LinkId link) const {
    return roads_.junctions[links_[link].head];
  }

  // The link by which the road goes on to a junction, and how far that lies beyond `link`.
  std::pair<LinkId, Metres> Approach(LinkId link) const {
    Metres beyond = 0;
    for (size_t steps = 0; HeadOf(link).arms < 3; ++steps) {
      const std::vector<LinkId>& turns = roads_.pieces[link].turns;
      if (turns.size() != 1 || beyond > kSignReach || steps > links_.size())
        return {LinkId(), kNever};
      link = turns.front();
      beyond += links_[link].length;
    }
    return {link, beyond};
  }

  // The signs on a link's nodes that are not junctions. One with no direction on a two-way road is
  // for the nearer junction.
  void PlaceAlong(LinkId link) {
    const OsmRoads::Piece& piece = roads_.pieces[link];
    const size_t end = piece.nodes.size() - (HeadOf(link).arms < 3 ? 0 : 1);
    for (size_t i = 1; i < end; ++i) {
      const OsmTags& tags = roads_.extract.nodes.at(piece.nodes[i]).tags;
      const JunctionControl sign = SignOf(tags);
      if (sign == JunctionControl::kUnknown) continue;
      bool& placed = signs_[piece.nodes[i]];
      const Metres rest = LengthOnEarth(std::span(links_[link].shape).subspan(i));
      const auto [approach, beyond] = Approach(link);
      const Metres behind = piece.reverse.valid()
                                ? links_[link].length - rest + Approach(piece.reverse).second
                                : kNever;
      const bool faces = FacesLink(tags, tags["highway"], piece).value_or(rest + beyond <= behind);
      // On the link that ends at the junction, a sign that names its direction leaves no doubt.
      const bool near =
          rest + beyond <= kSignReach || (beyond == 0 && FacesLink(tags, tags["highway"], piece));
      if (!faces || !near) continue;
      links_[approach].control = sign;
      placed = true;
    }
  }

  void PlaceAt(const OsmRoads::Junction& junction) {
    const OsmTags& tags = *junction.tags;
    const auto set = [&](JunctionControl control, const auto& applies) {
      for (const LinkId link : junction.in) {
        if (applies(link)) links_[link].control = control;
      }
    };
    const auto every = [](LinkId /*link*/) { return true; };
    const auto has = [&](JunctionControl control) {
      return [this, control](LinkId link) { return links_[link].control == control; };
    };
    const JunctionControl sign = SignOf(tags);
    const bool on_minor = sign == JunctionControl::kGiveWay || tags["stop"] == "minor";
    if (tags["highway"] == "mini_roundabout") return set(JunctionControl::kMiniRoundabout, every);
    if (sign != JunctionControl::kUnknown && on_minor) {
      set(sign, [&](LinkId link) { return IsMinor(link, junction); });
      signs_[junction.id] = std::ranges::any_of(junction.in, has(sign));
    }
    if ((sign != JunctionControl::kUnknown && !on_minor) ||
        std::ranges::any_of(junction.in, has(JunctionControl::kAllWayStop)) ||
        (junction.in.size() > 1 && std::ranges::all_of(junction.in, has(JunctionControl::kStop)))) {
      return set(JunctionControl::kAllWayStop, every);
    }
    const auto unsigned_link = has(JunctionControl::kUnknown);
    // A ramp has the class of the road that it comes from, but not that road's right of way.
    set(JunctionControl::kGiveWay, [&](LinkId link) {
      return roads_.pieces[link].road.ramp && unsigned_link(link) && !links_[link].roundabout &&
             std::ranges::any_of(junction.in, [&](LinkId other) {
               return RunsPastRamp(other, link) && unsigned_link(other);
             });
    });
    if (std::ranges::none_of(junction.in, [&](LinkId link) { return HasPriority(link); })) return;
    set(JunctionControl::kGiveWay, [&](LinkId link) {
      return unsigned_link(link) && !HasPriority(link) && !links_[link].roundabout &&
             IsMinor(link, junction);
    });
  }

  // Whether a link is of a public road of a lower class, which runs on past the end of a ramp.
  bool RunsPastRamp(LinkId link, LinkId ramp) const {
    const auto of_road = [&](LinkId each) {
      return !roads_.pieces[each].road.ramp && links_[each].access == LinkAccess::kPublic &&
             links_[each].road_class > links_[ramp].road_class;
    };
    return of_road(link) && std::ranges::any_of(roads_.pieces[link].turns, of_road);
  }

  bool HasPriority(LinkId link) const {
    return AnyAmong(roads_.pieces[link].way->tags["priority_road"], "designated yes_unposted yes");
  }

  // Whether some other road outranks the link's: by its signs as a priority road, by its class, or
  // by running through where the link's ends.
  bool IsMinor(LinkId link, const OsmRoads::Junction& junction) const {
    const auto standing = [&](LinkId each) {
      const auto same_road = [&](LinkId other) {
        return roads_.pieces[other].way == roads_.pieces[each].way ||
               (!links_[each].name.empty() && links_[other].name == links_[each].name);
      };
      return std::tuple(
          HasPriority(each), -links_[each].road_class,
          !HasPriority(each) && std::ranges::any_of(roads_.pieces[each].turns, same_road));
    };
    return std::ranges::any_of(junction.in,
                               [&](LinkId other) { return standing(other) > standing(link); });
  }

  OsmRoads& roads_;
  IdVector<LinkId, Link>& links_;
  std::map<OsmId, bool> signs_;  // Whether each has found its link.
};

}  // namespace

std::optional<bool> FacesLink(const OsmTags& node, std::string_view key,
                              const OsmRoads::Piece& piece) {
  for (const std::string_view direction : {node.Get({key, ":direction"}), node["direction"]}) {
    if (direction == "both") return true;
    if (direction == "forward" || direction == "backward")
      return (direction == "forward") == piece.forward;
  }
  return std::nullopt;
}

void PlaceOsmSigns(OsmRoads& roads) { SignPlacer(roads).Place(); }

}  // namespace rollway
