#include <algorithm>
#include <utility>

#include "core/formats/osm/roads.h"

namespace rollway {
namespace {

class TurnRestrictor {
 public:
  explicit TurnRestrictor(OsmRoads& roads) : roads_(roads), spec_(roads.spec) {}

  // False if it binds cars on these roads and yet cannot be applied.
  bool Apply(const OsmExtract::Restriction& restriction) {
    const auto known = [&](OsmId way) { return roads_.links_of_way.contains(way); };
    if (std::ranges::none_of(restriction.from, known) ||
        std::ranges::none_of(restriction.to, known) ||
        !std::ranges::all_of(restriction.via_ways, known)) {
      return true;
    }
    const std::string_view rule = RestrictionOnCars(restriction.tags);
    if (rule.ends_with("_on_red")) return true;
    const bool only = rule.starts_with("only_");
    if (!only && !rule.starts_with("no_"))
      return restriction.tags["restriction:conditional"].empty();
    bool fits = false;
    for (const OsmId way : restriction.from) {
      for (const LinkId from : LinksOf(way)) {
        std::vector<LinkId> chain = {from};
        if (!Follow(restriction, chain)) continue;
        fits = true;
        Restrict(restriction, only, rule.ends_with("u_turn"), chain);
      }
    }
    return fits;
  }

 private:
  // A copy, since applying a restriction may add links.
  std::vector<LinkId> LinksOf(OsmId way) const {
    const auto found = roads_.links_of_way.find(way);
    return found == roads_.links_of_way.end() ? std::vector<LinkId>() : found->second;
  }

  // Whether `to` lies on one of the restriction's last ways.
  bool IsExit(const OsmExtract::Restriction& restriction, LinkId to) const {
    return std::ranges::count(restriction.to, roads_.pieces[to].way) > 0;
  }

  // Extends a chain of links along all the via ways, up to where one of the last ways begins.
  bool Follow(const OsmExtract::Restriction& restriction, std::vector<LinkId>& chain) const {
    constexpr size_t kLongestChain = 24;
    const NodeId end = spec_.links[chain.back()].head;
    if (restriction.via_ways.empty()) {
      return std::ranges::count(restriction.via_nodes, roads_.junctions[end].id) > 0;
    }
    const auto passed = [&](OsmId way) {
      return std::ranges::any_of(chain,
                                 [&](LinkId link) { return roads_.pieces[link].way == way; });
    };
    const auto begins_here = [&](OsmId way) {
      return std::ranges::any_of(LinksOf(way),
                                 [&](LinkId link) { return spec_.links[link].tail == end; });
    };
    if (std::ranges::all_of(restriction.via_ways, passed) &&
        std::ranges::any_of(restriction.to, begins_here)) {
      return true;
    }
    for (const LinkId next : roads_.pieces[chain.back()].turns) {
      if (chain.size() == kLongestChain || std::ranges::count(chain, next) > 0 ||
          std::ranges::count(restriction.via_ways, roads_.pieces[next].way) == 0) {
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
    Link link = spec_.links[via];
    link.id = roads_.ids.Make(spec_.links[roads_.pieces[via].original].id + ":via", false);
    const LinkId copy = spec_.links.Add(std::move(link));
    roads_.pieces.Add(roads_.pieces[via]);
    roads_.junctions[spec_.links[copy].head].in.push_back(copy);
    roads_.links_of_way[roads_.pieces[copy].way].push_back(copy);
    std::ranges::replace(roads_.pieces[from].turns, via, copy);
    return copy;
  }

  void Restrict(const OsmExtract::Restriction& restriction, bool only, bool u_turn,
                std::vector<LinkId> chain) {
    for (size_t i = 1; i < chain.size(); ++i) {
      chain[i] = Own(chain[i - 1], chain[i]);
      if (only) roads_.pieces[chain[i - 1]].turns = {chain[i]};
    }
    OsmRoads::Piece& last = roads_.pieces[chain.back()];
    // From a way onto itself, a U-turn means its reverse and not the piece that lies ahead.
    const auto named = [&](LinkId to) {
      return IsExit(restriction, to) && (!u_turn || roads_.pieces[to].way != last.way);
    };
    if (only && u_turn && last.reverse.valid() && IsExit(restriction, last.reverse)) {
      last.turns = {last.reverse};
    } else if (!only || std::ranges::any_of(last.turns, named)) {
      std::erase_if(last.turns, [&](LinkId to) { return named(to) != only; });
    }
  }

  OsmRoads& roads_;
  NetworkSpec& spec_;
};

}  // namespace

size_t ApplyOsmRestrictions(const std::vector<OsmExtract::Restriction>& restrictions,
                            OsmRoads& roads) {
  TurnRestrictor restrictor(roads);
  size_t unused = 0;
  // Those at a node come first, so that copies inherit them and fewer are needed.
  for (const bool at_node : {true, false}) {
    for (const OsmExtract::Restriction& restriction : restrictions) {
      if (restriction.via_ways.empty() == at_node && !restrictor.Apply(restriction)) ++unused;
    }
  }
  return unused;
}

}  // namespace rollway
