#include "core/formats/junctions/rules.h"

#include <algorithm>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/formats/junctions/assumed_signals.h"
#include "core/formats/junctions/junction.h"
#include "core/formats/junctions/layout.h"

namespace rollway {
namespace {

// A lane that carries less than this is one whose capacity already allows for its red.
constexpr VehiclesPerSecond kMinSaturationFlow = PerHour(1200);
// The work for a node grows with the fourth power of its arms, and no real junction has more.
constexpr size_t kMaxArms = 12;

class JunctionRuleMaker {
 public:
  JunctionRuleMaker(const NetworkOptions& options, NetworkFile& file)
      : file_(file),
        spec_(file.spec),
        nodes_(LinksAtNodes(spec_)),
        keep_left_(options.keep_left ? *options.keep_left
                                     : LooksLikeLeftHandTraffic(spec_, nodes_)),
        side_is_assumed_(!options.keep_left),
        by_class_(file.bare_map || spec_.movements.empty()),
        facts_(spec_.nodes.size()),
        listed_(spec_.links.size()),
        assumed_signals_(spec_.links.size()) {}

  void Derive() {
    for (size_t place = 0; place < spec_.movements.size(); ++place) {
      const Movement& movement = spec_.movements[place];
      listed_[movement.from].push_back(place);
      facts_[spec_.links[movement.from].head].has_signal |= movement.signal.has_value();
    }
    for (const auto& [node, control] : file_.node_controls) facts_[node].control = control;
    TimeSignals();
    for (const NodeId node : spec_.nodes.ids()) {
      facts_[node].has_signal |= !spec_.nodes[node].controller.empty();
    }
    signals_are_marked_ = file_.bare_map || !file_.untimed_signals.empty() ||
                          std::ranges::any_of(facts_, &JunctionFacts::has_signal);
    for (const NodeId node : spec_.nodes.ids()) {
      if (spec_.nodes[node].through && !file_.stated_junctions.contains(node)) Derive(node);
    }
    Report();
  }

 private:
  struct Tally {
    size_t count = 0;
    NodeId first;
  };

  void Note(const char* assumption, NodeId node) {
    Tally& tally = tallies_[assumption];
    if (tally.count++ == 0) tally.first = node;
  }

  void Report() {
    for (const auto& [assumption, tally] : tallies_) {
      file_.assumptions.push_back(absl::StrCat(assumption, ": ", tally.count, ", such as node ",
                                               Quoted(spec_.nodes[tally.first].id)));
    }
    if (side_is_assumed_ && side_matters_) {
      file_.assumptions.push_back(absl::StrCat("traffic keeps ", keep_left_ ? "left" : "right",
                                               "; network.driving_side can say otherwise"));
    }
  }

  void TimeSignals() {
    IdVector<NodeId, bool> untimed(spec_.nodes.size());
    for (const NodeId node : file_.untimed_signals) untimed[node] = true;
    for (const std::vector<NodeId>& group : GatherSignals(spec_, untimed)) {
      const auto timed = [&](NodeId node) { return facts_[node].has_signal; };
      if (std::ranges::any_of(group, timed)) continue;
      std::vector<LinkId> approaches;
      for (const NodeId node : group) {
        std::ranges::copy_if(nodes_[node].in, std::back_inserter(approaches), [&](LinkId link) {
          return std::ranges::count(group, spec_.links[link].tail) == 0;
        });
        facts_[node].has_signal = true;
      }
      const auto saturates = [&](LinkId link) {
        return spec_.links[link].capacity >= kMinSaturationFlow * spec_.links[link].lanes;
      };
      const auto drawn = [&](LinkId link) {
        return HeadingAtEnd(spec_, spec_.links[link]).has_value();
      };
      if (std::ranges::none_of(approaches, saturates)) {
        Note("signals without timing whose low capacities are taken to allow for red", group[0]);
      } else if (!std::ranges::all_of(approaches, drawn)) {
        Note("signals without timing or coordinates, which stop nobody", group[0]);
      } else {
        Note("signals without timing, which run two phases", group[0]);
        TimeApproaches(spec_, approaches, assumed_signals_);
        for (const NodeId node : group) {
          if (group.size() > 1) spec_.nodes[node].controller = spec_.nodes[group[0]].id;
        }
      }
    }
  }

  bool HasSign(NodeId node) const {
    return facts_[node].control > JunctionControl::kNone ||
           std::ranges::any_of(nodes_[node].in, [&](LinkId link) {
             return spec_.links[link].control > JunctionControl::kNone ||
                    spec_.links[link].roundabout ||
                    std::ranges::any_of(listed_[link], [&](size_t place) {
                      return spec_.movements[place].yields || !spec_.movements[place].foes.empty();
                    });
           });
  }

  // Where the files mark no signal at all, two main roads probably meet at one.
  bool PriorityFollowsClass(NodeId node, const NodeLinks& roads) {
    const auto road_class = [&](LinkId link) { return spec_.links[link].road_class; };
    if (!by_class_ || roads.in.size() < 2) {
      return false;
    }
    if (signals_are_marked_ || facts_[node].control == JunctionControl::kNone) return true;
    const auto [major, minor] = std::ranges::minmax(roads.in, {}, road_class);
    if (road_class(minor) > kCollectorClass ||
        (road_class(major) < road_class(minor) && spec_.links[major].lanes == 1)) {
      return true;
    }
    if (!spec_.links[major].freeway) {
      Note("junctions of main roads with no known control, which stop nobody", node);
    }
    return false;
  }

  // Where two roads only join end to end, nobody turns.
  bool IsJunction(const NodeLinks& roads) const {
    std::vector<NodeId> ends;
    ends.reserve(roads.in.size() + roads.out.size());
    for (const LinkId link : roads.in) ends.push_back(spec_.links[link].tail);
    for (const LinkId link : roads.out) ends.push_back(spec_.links[link].head);
    std::ranges::sort(ends);
    return std::unique(ends.begin(), ends.end()) - ends.begin() > 2;
  }

  // Without a sign or a signal, only roads of a known class count. That leaves out connectors.
  void Derive(NodeId node) {
    JunctionFacts& facts = facts_[node];
    NodeLinks roads = nodes_[node];
    if (roads.in.size() > kMaxArms || roads.out.size() > kMaxArms) return;
    const bool signed_or_signalled = facts.has_signal || HasSign(node);
    facts.stop_signs = &file_.stop_signs;
    if (!signed_or_signalled) {
      const auto unclassed = [&](LinkId link) { return spec_.links[link].road_class == 0; };
      const bool classed = !std::ranges::all_of(roads.in, unclassed);
      if (classed && !by_class_ && IsJunction(roads)) {
        Note("junctions with no sign in a network with movements, which stop nobody", node);
      }
      std::erase_if(roads.in, unclassed);
      std::erase_if(roads.out, unclassed);
      if (!IsJunction(roads) || !PriorityFollowsClass(node, roads)) return;
    }
    const JunctionLayout layout(spec_, roads, keep_left_);
    if (!layout.drawn() && !signed_or_signalled) return;
    std::vector<Movement*> movements = MovementsAt(roads);
    ApplyJunctionRules(spec_, layout, facts, movements);
    if (std::ranges::all_of(movements, [](const Movement* each) { return each->foes.empty(); })) {
      return;
    }
    side_matters_ |= layout.drawn();
    if (facts.control == JunctionControl::kStop || facts.control == JunctionControl::kGiveWay) {
      Note("nodes whose sign is put on the minor roads, or else on all", node);
    }
    if (!signed_or_signalled)
      Note("junctions without signs, where the lesser road gives way", node);
  }

  // Lists the turns that are allowed without being listed, but for U-turns.
  std::vector<Movement*> MovementsAt(const NodeLinks& roads) {
    std::vector<size_t> places;
    for (const LinkId from : roads.in) {
      for (const LinkId to : roads.out) {
        const auto listed = std::ranges::find(
            listed_[from], to, [&](size_t place) { return spec_.movements[place].to; });
        if (listed != listed_[from].end()) {
          places.push_back(*listed);
        } else if (!spec_.links[from].only_listed_turns &&
                   spec_.links[to].head != spec_.links[from].tail) {
          places.push_back(spec_.movements.size());
          spec_.movements.push_back({.from = from, .to = to});
        }
      }
    }
    std::vector<Movement*> movements;
    for (const size_t place : places) {
      Movement& movement = spec_.movements[place];
      if (assumed_signals_[movement.from] && !movement.yields) {
        movement.signal = assumed_signals_[movement.from];
      }
      movements.push_back(&movement);
    }
    return movements;
  }

  NetworkFile& file_;
  NetworkSpec& spec_;
  const IdVector<NodeId, NodeLinks> nodes_;
  const bool keep_left_;
  const bool side_is_assumed_;
  const bool by_class_;
  bool signals_are_marked_ = false;
  bool side_matters_ = false;
  IdVector<NodeId, JunctionFacts> facts_;
  IdVector<LinkId, std::vector<size_t>> listed_;  // The places of the movements from each link.
  IdVector<LinkId, std::optional<Signal>> assumed_signals_;
  std::map<std::string, Tally> tallies_;
};

}  // namespace

void DeriveJunctionRules(const NetworkOptions& options, NetworkFile& file) {
  if (options.derive_junction_rules && !file.sumo) JunctionRuleMaker(options, file).Derive();
}

}  // namespace rollway
