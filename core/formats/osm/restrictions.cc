#include <algorithm>
#include <array>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/formats/osm/roads.h"
#include "core/formats/osm/tags.h"
#include "core/network/link_ids.h"

namespace rollway {
namespace {

// "no_left_turn", "only_straight_on" and the like; empty if the relation does not bind cars.
std::string_view RestrictionOnCars(const OsmTags& relation) {
  if (AnyAmong(relation["except"], "motorcar motor_vehicle vehicle")) return {};
  for (const std::string_view mode : kCarKeys) {
    if (const std::string_view rule = relation.Get({"restriction:", mode}); !rule.empty())
      return rule;
  }
  const bool for_cars = AnyAmong(relation["type"],
                                 "restriction restriction:motorcar restriction:motor_vehicle "
                                 "restriction:vehicle restriction:conditional");
  return for_cars ? relation["restriction"] : "";
}

// Turns the tags for times from before there were conditions into one.
OsmTags WithTimesAsCondition(OsmTags tags) {
  const auto range = [&](std::string_view unit) {
    const std::vector<std::string_view> on = Split(tags.Get({unit, "_on"}), ";");
    const std::vector<std::string_view> off = Split(tags.Get({unit, "_off"}), ";");
    std::string text;
    for (size_t i = 0; i < std::min(on.size(), off.size()); ++i)
      text.append(i > 0 ? "," : "").append(on[i]).append("-").append(off[i]);
    return text;
  };
  const std::string hours = tags["time"].empty() ? range("hour") : std::string(tags["time"]);
  const std::string times = absl::StrCat(range("date"), " ", range("day"), " ", hours);
  const std::string rule(tags["restriction"]);
  if (Trim(times).empty() || rule.empty() || !OpeningHours::Parse(times)) return tags;
  tags.Set("restriction", "");
  tags.Set("restriction:conditional", absl::StrCat(rule, " @ (", times, ")"));
  return tags;
}

class TurnRestrictor {
 public:
  explicit TurnRestrictor(OsmRoads& roads) : roads_(roads), spec_(roads.spec) {}

  void Apply(const OsmExtract::Restriction& restriction) {
    if (std::ranges::none_of(restriction.from, [&](OsmId way) { return IsRoad(way); })) return;
    roads_.doubts.About("relation", restriction.id);
    if (AnyAmong(restriction.tags["except"], "destination residents customers"))
      roads_.doubts.Note("turn restrictions that except local traffic, which bind it too");
    const OsmTags tags = WithTimesAsCondition(restriction.tags);
    const std::vector<TagsAtTimes> parts = ResolveConditions(tags, roads_.options, roads_.doubts);
    const std::string_view first = RestrictionOnCars(parts.empty() ? tags : parts.front().tags);
    if (std::ranges::all_of(
            parts, [&](const TagsAtTimes& part) { return RestrictionOnCars(part.tags) == first; }))
      return Apply(restriction, first, nullptr);
    for (const TagsAtTimes& part : parts)
      Apply(restriction, RestrictionOnCars(part.tags), &part.times);
  }

 private:
  struct Rule {
    const OsmExtract::Restriction& restriction;
    bool only = false;
    bool u_turn = false;
    const OsmTimes* times = nullptr;  // Null for always.
  };

  bool IsRoad(OsmId way) const { return roads_.links_of_way.contains(way); }

  void Apply(const OsmExtract::Restriction& restriction, std::string_view value,
             const OsmTimes* times) {
    // No turn is made on red in any case.
    if (value.empty() || value == "none" || value == "no" || value.ends_with("_on_red")) return;
    const Rule rule{restriction, value.starts_with("only_"), value.ends_with("u_turn"), times};
    const auto is_road = [&](OsmId way) { return IsRoad(way); };
    const bool whole = std::ranges::any_of(restriction.to, is_road) &&
                       std::ranges::all_of(restriction.via_ways, is_road);
    // A ban on a way that cars cannot take does nothing, but an order to take it bans all others.
    if (!whole && !rule.only) return;
    bool fits = false;
    for (const OsmId way : restriction.from) {
      for (const LinkId from : LinksOf(way)) {
        std::vector<LinkId> chain = {from};
        if ((rule.only || value.starts_with("no_")) && Follow(restriction, chain))
          fits |= Restrict(rule, chain);
      }
    }
    if (!fits)
      roads_.doubts.Note(
          "turn restrictions of unknown kinds or whose ways do not join up, which are left out");
  }

  // A copy, since applying a restriction may add links.
  std::vector<LinkId> LinksOf(OsmId way) const {
    const auto found = roads_.links_of_way.find(way);
    return found == roads_.links_of_way.end() ? std::vector<LinkId>() : found->second;
  }

  // Whether a way that is no road for cars ends at a node.
  bool OtherWayEndsAt(OsmId way, NodeId node) const {
    if (IsRoad(way)) return false;
    const OsmId id = roads_.junctions[node].id;
    const std::vector<OsmExtract::Way>& ways = roads_.extract.ways;
    const auto closed = std::ranges::lower_bound(ways, way, {}, &OsmExtract::Way::id);
    if (closed != ways.end() && closed->id == way) return std::ranges::count(closed->nodes, id) > 0;
    return std::ranges::any_of(roads_.extract.ends_of_other_ways, [&](const auto& other) {
      return other.first == way && std::ranges::count(other.second, id) > 0;
    });
  }

  // Whether `to` lies on one of the restriction's last ways.
  bool IsExit(const OsmExtract::Restriction& restriction, LinkId to) const {
    return std::ranges::count(restriction.to, roads_.pieces[to].way->id) > 0;
  }

  // Extends a chain of links along all the via ways, up to where one of the last ways begins, or
  // one that is no road for cars.
  bool Follow(const OsmExtract::Restriction& restriction, std::vector<LinkId>& chain) const {
    constexpr size_t kLongestChain = 24;
    const NodeId end = spec_.links[chain.back()].head;
    if (restriction.via_ways.empty()) {
      return std::ranges::count(restriction.via_nodes, roads_.junctions[end].id) > 0;
    }
    const auto passed = [&](OsmId way) {
      return std::ranges::any_of(chain,
                                 [&](LinkId link) { return roads_.pieces[link].way->id == way; });
    };
    const auto leaves_roads = [&](OsmId way) { return OtherWayEndsAt(way, end); };
    const auto begins_here = [&](OsmId way) {
      return leaves_roads(way) || std::ranges::any_of(LinksOf(way), [&](LinkId link) {
               return spec_.links[link].tail == end;
             });
    };
    if (std::ranges::any_of(restriction.via_ways, leaves_roads) ||
        (std::ranges::all_of(restriction.via_ways, passed) &&
         std::ranges::any_of(restriction.to, begins_here))) {
      return true;
    }
    for (const LinkId next : roads_.pieces[chain.back()].turns) {
      if (chain.size() == kLongestChain || std::ranges::count(chain, next) > 0 ||
          std::ranges::count(restriction.via_ways, roads_.pieces[next].way->id) == 0) {
        continue;
      }
      chain.push_back(next);
      if (Follow(restriction, chain)) return true;
      chain.pop_back();
    }
    return false;
  }

  // The link that those coming from `from` take in place of `via`: a copy, if others enter it too.
  LinkId Own(LinkId from, LinkId via) {
    const auto enters = [&](LinkId link) {
      return std::ranges::count(roads_.pieces[link].turns, via) > 0;
    };
    if (std::ranges::count_if(roads_.junctions[spec_.links[via].tail].in, enters) == 1) return via;
    const LinkId copy = roads_.Copy(via, roads_.pieces[via].original, kViaCopy);
    std::ranges::replace(roads_.pieces[from].turns, via, copy);
    return copy;
  }

  // Bans the turns off `from` for which `banned` holds, the U-turn of last resort among them.
  template <class Banned>
  void Ban(const Rule& rule, LinkId from, const Banned& banned) {
    OsmRoads::Piece& piece = roads_.pieces[from];
    Link& link = spec_.links[from];
    std::vector<LinkId> turns = piece.turns;
    if (piece.reverse.valid()) turns.push_back(piece.reverse);
    for (const LinkId to : turns) {
      if (!banned(to)) continue;
      if (rule.times != nullptr) {
        piece.timed_bans.push_back({roads_.pieces[to].original, *rule.times});
      } else {
        std::erase(piece.turns, to);
        link.no_u_turn |= spec_.links[to].head == link.tail;
      }
    }
    // Nobody is left with no way on.
    if (piece.turns.empty()) link.no_u_turn = false;
  }

  // False if the turn that it orders is not there.
  bool Restrict(const Rule& rule, std::vector<LinkId> chain) {
    for (size_t i = 1; i < chain.size(); ++i) {
      chain[i] = Own(chain[i - 1], chain[i]);
      if (rule.only) Ban(rule, chain[i - 1], [&](LinkId to) { return to != chain[i]; });
    }
    OsmRoads::Piece& last = roads_.pieces[chain.back()];
    // From a way onto itself, a U-turn means its reverse and any other turn the piece ahead.
    const auto named = [&](LinkId to) {
      return IsExit(rule.restriction, to) &&
             (roads_.pieces[to].way != last.way || (to == last.reverse) == rule.u_turn);
    };
    if (rule.only && last.reverse.valid() && named(last.reverse)) {
      if (rule.times == nullptr) last.turns = {last.reverse};
    } else if (rule.only && std::ranges::none_of(last.turns, named)) {
      const auto is_road = [&](OsmId way) { return IsRoad(way); };
      if (std::ranges::any_of(rule.restriction.to, is_road) &&
          std::ranges::all_of(rule.restriction.via_ways, is_road)) {
        return false;
      }
    }
    Ban(rule, chain.back(), [&](LinkId to) { return named(to) != rule.only; });
    return true;
  }

  OsmRoads& roads_;
  NetworkSpec& spec_;
};

}  // namespace

void ApplyOsmRestrictions(OsmRoads& roads) {
  TurnRestrictor restrictor(roads);
  // Those at a node come first, so that copies inherit them and fewer are needed.
  for (const bool at_node : {true, false}) {
    for (const OsmExtract::Restriction& restriction : roads.extract.restrictions) {
      if (restriction.via_ways.empty() == at_node) restrictor.Apply(restriction);
    }
  }
}

}  // namespace rollway
