// A former id is a piece's number along its way, which depends on where the way was cut. So this
// file holds the rules of those releases for which ways were roads and which nodes stopped cars.

#include "core/formats/osm/former_links.h"

#include <algorithm>
#include <map>
#include <set>
#include <tuple>
#include <unordered_map>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/osm/access.h"
#include "core/formats/osm/roads.h"
#include "core/formats/osm/tags.h"
#include "core/network/link_ids.h"

namespace rollway {
namespace {

std::optional<bool> FormerlyAdmitted(const OsmTags& tags, std::string_view direction) {
  for (const std::string_view key : kCarKeys) {
    for (const std::string_view value : {tags.Get({key, direction}), tags[key]}) {
      if (AnyAmong(value, "yes permissive destination designated customers discouraged"))
        return true;
      if (IsStated(value)) return false;
    }
  }
  return std::nullopt;
}

bool FormerlyDriven(const OsmTags& way, bool forward) {
  if (!FormerlyAdmitted(way, DirectionSuffix(forward)).value_or(true) || way["hov"] == "designated")
    return false;
  for (const char* key : {"oneway:motorcar", "oneway:motor_vehicle", "oneway"}) {
    const std::string value = Lower(way[key]);
    if (AnyAmong(value, "yes true 1")) return forward;
    if (AnyAmong(value, "-1 reverse")) return !forward;
    if (AnyAmong(value, "no false 0 alternating")) return true;
    if (value == "reversible") return false;
  }
  return forward || !(IsRoundabout(way) || way["highway"].starts_with("motorway"));
}

bool FormerlyBarred(const OsmTags& node) {
  const bool fixed =
      AnyAmong(node["barrier"],
               "bollard block jersey_barrier bus_trap sump_buster cycle_barrier chain "
               "planter stile turnstile kissing_gate motorcycle_barrier fence wall");
  return !node["barrier"].empty() && !FormerlyAdmitted(node, "").value_or(!fixed);
}

class FormerLinkFinder {
 public:
  FormerLinkFinder(const OsmExtract& extract, const NetworkSpec& spec)
      : extract_(extract), spec_(spec) {
    for (const LinkId link : spec.links.ids()) {
      const OsmLinkId id = OsmLinkId::Parse(spec.links[link].id).value_or(OsmLinkId());
      by_id_[spec.links[link].id] = link;
      const std::vector<Point>& shape = spec.links[link].shape;
      for (size_t i = 1; id.copy.empty() && i < shape.size(); ++i)
        by_step_.try_emplace(StepOf(id.way, shape[i - 1], shape[i]), link);
    }
    for (const OsmExtract::Restriction& restriction : extract.restrictions) {
      for (const OsmId way : restriction.via_ways)
        restrictions_via_[way] += restriction.from.size();
    }
  }

  std::vector<FormerLink> Find() && {
    std::unordered_map<OsmId, int> visits;
    for (const OsmExtract::Way& way : extract_.ways) {
      for (const std::vector<OsmId>& run : RunsOfWay(way, extract_)) {
        for (const OsmId node : run) ++visits[node];
      }
    }
    const auto ended_links = [&](OsmId node) {
      const OsmTags& tags = extract_.nodes.at(node).tags;
      return visits[node] > 1 || IsTrafficSignal(tags) || FormerlyBarred(tags);
    };
    IdMaker ids;
    for (const OsmExtract::Way& way : extract_.ways) {
      for (const std::vector<OsmId>& run : RunsOfWay(way, extract_)) {
        for (const std::span<const OsmId> nodes : CutRun(run, ended_links)) {
          const std::string id = ids.Make(std::to_string(way.id), true);
          if (FormerlyDriven(way.tags, true)) Add(id, way.id, {nodes.begin(), nodes.end()});
          if (FormerlyDriven(way.tags, false))
            Add(id + ":r", way.id, {nodes.rbegin(), nodes.rend()});
        }
      }
    }
    return std::move(formers_);
  }

 private:
  using Step = std::tuple<OsmId, double, double, double, double>;
  static Step StepOf(OsmId way, Point from, Point to) { return {way, from.x, from.y, to.x, to.y}; }

  void Add(const std::string& id, OsmId way, const std::vector<OsmId>& nodes) {
    std::vector<LinkId> links;
    for (size_t i = 1; i < nodes.size(); ++i) {
      const auto link = by_step_.find(StepOf(way, extract_.nodes.at(nodes[i - 1]).position,
                                             extract_.nodes.at(nodes[i]).position));
      if (link != by_step_.end() && (links.empty() || links.back() != link->second))
        links.push_back(link->second);
    }
    formers_.push_back({id, links});
    // Each restriction by way of this one may have made a copy.
    for (size_t copy = 1; !links.empty() && copy <= restrictions_via_[way]; ++copy) {
      const std::string suffix = std::string(kViaCopy) + (copy > 1 ? absl::StrCat(":", copy) : "");
      FormerLink& former = formers_.emplace_back(FormerLink{id + suffix, links});
      for (LinkId& link : former.links) {
        const auto same = by_id_.find(spec_.links[link].id + suffix);
        if (same != by_id_.end()) link = same->second;
      }
    }
  }

  const OsmExtract& extract_;
  const NetworkSpec& spec_;
  std::unordered_map<std::string, LinkId> by_id_;
  std::map<Step, LinkId> by_step_;
  std::unordered_map<OsmId, size_t> restrictions_via_;
  std::vector<FormerLink> formers_;
};

}  // namespace

absl::StatusOr<std::vector<FormerLink>> FormerOsmLinks(const NetworkOptions& options,
                                                       const NetworkSpec& spec) {
  const size_t least = std::min(RankOfClass(options.least_road), RankOfClass("service"));
  const auto was_road = [&](const OsmTags& way) {
    const std::optional<size_t> rank = RankOfRoad(way);
    return rank && *rank <= least && (FormerlyDriven(way, true) || FormerlyDriven(way, false));
  };
  ASSIGN_OR_RETURN(const OsmExtract extract,
                   ReadOsmExtract(options.path, was_road, OsmVersions::kFirst));
  return FormerLinkFinder(extract, spec).Find();
}

}  // namespace rollway
