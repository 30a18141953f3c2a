#pragma once

#include <algorithm>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/routing/costs.h"
#include "core/routing/prediction.h"
#include "core/routing/router.h"
#include "core/routing/search_graph.h"

namespace rollway {

// A point along a path.
struct Progress {
  Seconds time = 0;  // Since the query's time.
  Seconds cost = 0;
};

// Applies Costs to the pieces of one query's paths.
class CostEvaluator {
 public:
  CostEvaluator(const Router& router, const Query& query, const Costs& costs)
      : graph_(router.graph()), query_(query), costs_(costs) {
    if (costs.incidents != nullptr && !costs.incidents->any_closure()) costs_.incidents = nullptr;
  }

  // The time to drive a link without waiting.
  Seconds RunningTime(LinkId link) const {
    return costs_.current != nullptr ? costs_.current->link[link] : graph_[link].free_flow_time;
  }

  // The progress on entering the first link.
  Progress Start(LinkId link) const {
    if (query_.on_link.valid()) return {};
    if (query_.leaves) return KnownExit();
    if (costs_.current != nullptr) {
      return {costs_.current->origin_wait[link], costs_.current->origin_wait[link]};
    }
    return Wait({}, graph_[link].origin_queue);
  }

  // The progress on reaching the front of a lane group of `link`, which it entered at `entry`.
  [[gnu::always_inline]] Progress Drive(Progress entry, LinkId link, QueueId group,
                                        bool first) const {
    if (first && query_.on_link.valid() && query_.leaves) return KnownExit();
    const Progress waited = Wait(entry, group);
    const Seconds running = RunningTime(link);
    return {waited.time + running, waited.cost + running};
  }

  // The progress on entering the arc's link. A queue's delay already holds its vehicles' waits for
  // their turns and signals, so the turn's own delay counts only where it takes longer.
  Progress Turn(Progress entry, Progress front, LinkId link, const SearchGraph::Arc& arc) const {
    if (arc.mean_delay == 0) return front;
    if (!HasDelays(entry)) return {front.time + arc.mean_delay, front.cost + arc.mean_delay};
    if (query_.leaves && link == query_.on_link && entry.time == 0) return front;
    const Seconds alone = entry.time + graph_[link].free_flow_time + arc.delay;
    const Seconds longer = std::max(0.0, alone - front.time);
    return {front.time + longer, front.cost + longer};
  }

  // Whether a closure bars a vehicle that is predicted to enter `turn.to` at `time`. `earliest()`
  // sums LeastTime over the links before it.
  template <class Earliest>
  [[gnu::always_inline]] bool MeetsClosure(TurnEnds turn, Seconds time, Earliest earliest) const {
    if (costs_.incidents == nullptr || !costs_.incidents->Touches(turn.to)) [[likely]] {
      return false;
    }
    if (costs_.closures_as_now) return costs_.incidents->Closed(turn, query_.time);
    const Seconds latest = query_.time + (time * (1 + costs_.closure_margin));
    return costs_.incidents->ClosedDuring(turn, query_.time, latest) &&
           costs_.incidents->ClosedDuring(
               turn, std::min(latest, query_.time + (earliest() * (1 - costs_.closure_margin))),
               latest);
  }

  // The time to drive the rest of a link at free flow.
  Seconds LeastTime(LinkId link, bool first) const {
    return std::max(0.0, graph_[link].free_flow_time - (first ? query_.time_on_link : 0));
  }

 private:
  bool Amended(Progress at) const {
    return costs_.prediction != nullptr && costs_.prediction->Amends(query_.time + at.time);
  }
  bool HasDelays(Progress at) const {
    return costs_.delays != nullptr && (costs_.delays->knots() > 0 || Amended(at));
  }

  Progress KnownExit() const {
    const Seconds time = query_.leaves.value_or(query_.time) - query_.time;
    return {time, time};
  }

  [[gnu::always_inline]] Progress Wait(Progress at, QueueId queue) const {
    if (costs_.delays == nullptr) return at;
    const Seconds now = query_.time + at.time;
    const Seconds delay =
        Amended(at) ? costs_.prediction->Delay(queue, now) : costs_.delays->At(queue, now);
    const Seconds marginal_delay =
        costs_.marginal_delays == nullptr
            ? 0
            : costs_.marginal_weight * costs_.marginal_delays->At(queue, now);
    return {at.time + delay, at.cost + delay + marginal_delay};
  }

  const SearchGraph& graph_;
  const Query query_;
  Costs costs_;
};

}  // namespace rollway
