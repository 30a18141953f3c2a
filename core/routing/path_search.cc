#include <algorithm>
#include <cstdint>

#include "core/routing/cost_evaluator.h"
#include "core/routing/priority_queue.h"
#include "core/routing/router.h"
#include "core/routing/zone_times.h"

namespace rollway {
namespace {

// Makes a search take few U-turns of last resort. It is not part of the route's cost.
constexpr Seconds kLastResortPenalty = kHour;

}  // namespace

class PathSearch::Impl {
 public:
  explicit Impl(const Router& router)
      : router_(router), graph_(router.graph()), labels_(router.network().links().size()) {}

  std::optional<Route> Best(const Query& query, const Costs& costs, Seconds limit) {
    if (!graph_.areas().empty()) PermitAreas(query);
    if (auto route = Search(query, costs, limit, Turns::kAllowed); route || limit < kNever)
      return route;
    if (!Search(query, costs, limit, Turns::kLastResort)) return std::nullopt;
    return Price(query, links_, costs);
  }

  std::optional<Route> Price(const Query& query, std::span<const LinkId> links,
                             const Costs& costs) const {
    const CostEvaluator evaluator(router_, query, costs);
    Progress at = evaluator.Start(links.front());
    for (size_t i = 0; i < links.size(); ++i) {
      const LinkId link = links[i];
      const auto earliest = [&] {
        Seconds time = 0;
        for (size_t k = i; k-- > 0;) time += evaluator.LeastTime(links[k], k == 0);
        return time;
      };
      const TurnEnds turn{i > 0 ? links[i - 1] : LinkId(), link};
      if ((i > 0 || !query.on_link.valid()) && evaluator.MeetsClosure(turn, at.time, earliest)) {
        return std::nullopt;
      }
      const bool turns = !graph_.plain() && i + 1 < links.size();
      const SearchGraph::Arc* arc = turns ? graph_.Find(link, links[i + 1]) : nullptr;
      const Progress front =
          evaluator.Drive(at, link, arc != nullptr ? arc->queue : graph_[link].main_group, i == 0);
      at = arc != nullptr ? evaluator.Turn(at, front, link, *arc) : front;
    }
    return Route{links, at.time, at.cost};
  }

 private:
  // Which turns a search takes. Each adds to the one before.
  enum class Turns : uint8_t { kAllowed, kLastResort, kIntoAnyArea };

  // The best known way to enter a link.
  struct Label {
    Progress entry;
    Progress front;  // Of its main lane group.
    LinkId from;
    uint32_t mark = 0;  // `round_` once reached, and one more once settled.
  };

  // What one search holds fixed, and the cost that a path must beat.
  struct Task {
    float Heuristic(NodeId node) const {
      if (guide.valid()) return guide[node];
      return free_flow != nullptr ? free_flow[node.value()] : 0;
    }

    CostEvaluator evaluator;
    Seconds limit = 0;
    Turns turns = Turns::kAllowed;
    ZoneTimes::ToZone guide;
    const float* free_flow = nullptr;
  };

  // A trip may leave the area in which it starts and enter that in which it ends. Where that may
  // not do, it also gets those on the way with the fewest borders.
  void PermitAreas(const Query& query) {
    const LocalAreas& areas = graph_.areas();
    const Network& network = router_.network();
    permit_.Clear();
    bool way_out = false;
    bool way_in = false;
    const auto starts = [&](auto place) {
      permit_.AllowLeaving(areas.Of(place));
      way_out = way_out || areas.HasWayOut(place);
    };
    const auto ends = [&](auto place) {
      permit_.AllowEntering(areas.Of(place));
      way_in = way_in || areas.HasWayIn(place);
    };
    if (query.from_zone.valid())
      std::ranges::for_each(network.zones()[query.from_zone].nodes, starts);
    if (query.from_node.valid()) starts(query.from_node);
    if (query.from_link.valid()) starts(query.from_link);
    if (query.on_link.valid()) starts(query.on_link);
    if (query.to_zone.valid()) std::ranges::for_each(network.zones()[query.to_zone].nodes, ends);
    if (query.to_link.valid()) ends(query.to_link);
    if ((way_out && way_in) || !Search(query, Costs(), kNever, Turns::kIntoAnyArea)) return;
    permit_.AllowAlong(areas, links_, query.from_link.valid() || query.on_link.valid());
  }

  // Whether the search may go from a link or a node onto `to`. It may add a penalty to `entry`.
  template <class From>
  bool Admits(From from, LinkId to, const Task& task, Progress& entry) const {
    const LocalAreas& areas = graph_.areas();
    if (task.turns != Turns::kIntoAnyArea) return permit_.Allows(areas.Of(from), areas.Of(to));
    entry.cost += areas.Borders(from, to) * LocalAreas::kBorderPenalty;
    // The permit has to serve in the hours in which such a link is closed.
    return router_.network().links()[to].access != LinkAccess::kPartTime;
  }

  std::optional<Route> Search(const Query& query, const Costs& costs, Seconds limit, Turns turns) {
    Task task{CostEvaluator(router_, query, costs), limit, turns};
    if (query.to_zone.valid()) {
      task.free_flow = router_.FreeFlowTimesTo(query.to_zone);
      if (costs.guide != nullptr) task.guide = costs.guide->To(query.to_zone);
    }
    Begin(query, task);
    LinkId last;
    for (LinkId link = queue_.Pop(task.limit); link.valid(); link = queue_.Pop(task.limit)) {
      Label& label = labels_[link];
      if (label.mark != round_) continue;
      label.mark = round_ + 1;
      if (query.to_link.valid() ? link != query.to_link : graph_[link].head_zone != query.to_zone) {
        Expand(link, task);
      } else if (label.front.cost < task.limit) {
        task.limit = label.front.cost;
        last = link;
      }
    }
    if (!last.valid()) return std::nullopt;
    links_.clear();
    for (LinkId link = last; link.valid(); link = labels_[link].from) links_.push_back(link);
    std::ranges::reverse(links_);
    return Route{links_, labels_[last].front.time, labels_[last].front.cost};
  }

  void Begin(const Query& query, const Task& task) {
    if (round_ >= UINT32_MAX - 4) {
      std::ranges::fill(labels_, Label{});
      round_ = 0;
    }
    round_ += 2;
    queue_.Clear();
    if (const LinkId link = query.on_link; link.valid()) {
      labels_[link] = {.front = task.evaluator.Drive({}, link, graph_[link].main_group, true),
                       .mark = round_};
      queue_.Push(0, link);
      return;
    }
    const Network& network = router_.network();
    if (query.from_zone.valid()) {
      for (const NodeId node : network.zones()[query.from_zone].nodes) Depart(node, task);
    } else if (query.from_node.valid()) {
      Depart(query.from_node, task);
    } else if (query.from_link.valid() && network.links()[query.from_link].open) {
      Depart(query.from_link, task.evaluator.Start(query.from_link), task);
    }
  }

  void Depart(NodeId node, const Task& task) {
    for (const LinkId link : router_.network().LinksOut(node)) {
      Progress entry = task.evaluator.Start(link);
      if (Admits(node, link, task, entry)) Depart(link, entry, task);
    }
  }

  void Depart(LinkId link, Progress entry, const Task& task) {
    if (!task.evaluator.MeetsClosure({.to = link}, entry.time, [] { return 0.0; })) {
      Reach(link, entry, LinkId(), task);
    }
  }

  // When the link can be left, at free flow along its label's path. Few searches need it, so the
  // labels do not hold it.
  [[gnu::noinline]] Seconds EarliestExit(LinkId link, const Task& task) const {
    Seconds time = 0;
    for (; link.valid(); link = labels_[link].from) {
      time += task.evaluator.LeastTime(link, !labels_[link].from.valid());
    }
    return time;
  }

  [[gnu::always_inline]] void Expand(LinkId link, const Task& task) {
    const SearchGraph::Vertex& vertex = graph_[link];
    const Label& label = labels_[link];
    uint32_t index = vertex.first_arc;
    for (const SearchGraph::Arc& arc : graph_.Arcs(vertex, task.turns != Turns::kAllowed)) {
      Progress entry = label.front;
      if (!graph_.plain()) {
        if (arc.queue != vertex.main_group) {
          entry = task.evaluator.Drive(label.entry, link, arc.queue, !label.from.valid());
        }
        entry = task.evaluator.Turn(label.entry, entry, link, arc);
      }
      if (index++ >= vertex.first_last_resort) entry.cost += kLastResortPenalty;
      if (vertex.at_border && !Admits(link, arc.to, task, entry)) continue;
      if (!task.evaluator.MeetsClosure({link, arc.to}, entry.time,
                                       [&] { return EarliestExit(link, task); })) {
        Reach(arc.to, entry, link, task);
      }
    }
  }

  [[gnu::always_inline]] void Reach(LinkId link, Progress entry, LinkId from, const Task& task) {
    const SearchGraph::Vertex& vertex = graph_[link];
    const float ahead = task.Heuristic(vertex.head);
    const Seconds unhindered = entry.cost + task.evaluator.RunningTime(link) + ahead;
    if (unhindered >= task.limit) return;
    Label& label = labels_[link];
    if (label.mark > round_ || (label.mark == round_ && label.entry.cost <= entry.cost)) return;
    const Progress front = task.evaluator.Drive(entry, link, vertex.main_group, false);
    label = {entry, front, from, round_};
    const Seconds least = vertex.split ? unhindered : front.cost + ahead;
    if (least < task.limit) queue_.Push(least, link);
  }

  const Router& router_;
  const SearchGraph& graph_;
  IdVector<LinkId, Label> labels_;
  uint32_t round_ = 0;
  PriorityQueue queue_;
  std::vector<LinkId> links_;
  AreaPermit permit_;
};

PathSearch::PathSearch(const Router& router) : impl_(std::make_unique<Impl>(router)) {}
PathSearch::PathSearch(PathSearch&& other) noexcept = default;
PathSearch::~PathSearch() = default;

std::optional<Route> PathSearch::Best(const Query& query, const Costs& costs, Seconds limit) {
  return impl_->Best(query, costs, limit);
}

std::optional<Route> PathSearch::Price(const Query& query, std::span<const LinkId> links,
                                       const Costs& costs) const {
  return impl_->Price(query, links, costs);
}

}  // namespace rollway
