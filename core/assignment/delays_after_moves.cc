#include "core/assignment/delays_after_moves.h"

#include <algorithm>
#include <limits>

#include "core/network/bottleneck_periods.h"
#include "core/network/signal_waits.h"

namespace rollway {
namespace {

// A vehicle that waits this long is in a queue, which lasts until the wait has all but gone.
constexpr Seconds kQueued = 3;
constexpr float kCleared = 0.5F;
// Queues seldom discharge at full capacity, so one more vehicle adds more than its headway.
constexpr double kHeadwaysInQueue = 1.2;
// One more vehicle on a link that has no queue may start one. That risk is priced at a share of a
// headway, for a few minutes.
constexpr double kRiskShare = 0.2;
constexpr size_t kRiskKnots = 20;

size_t KnotAfter(const TimeProfile& profile, Seconds time) {
  const double position = std::clamp((time - profile.start()) / TimeProfile::kKnotSpacing, 0.0,
                                     static_cast<double>(profile.knots()));
  return static_cast<size_t>(position) + 1;
}

}  // namespace

// By Webster's formula, the mean wait doubles from an empty signal to a saturated one that has
// green half of the time.
AnticipatedDelays::AnticipatedDelays(const Router& router, const SupplyOverlay* incidents)
    : router_(router), incidents_(incidents), within_cycle_(router.network().timed_queue_count()) {
  for (const QueueId queue : within_cycle_.ids()) {
    within_cycle_[queue] = static_cast<float>(2 * WaitAtEmptySignal(router.network(), queue));
  }
}

void AnticipatedDelays::Reset(const LoadResult& load) {
  headways_ = &load.queued_headways;
  simulated_ = &load.delays;
  delays_ = load.delays;
}

void AnticipatedDelays::Describe(const Query& query, Path path, float sign,
                                 std::vector<Change>& changes) const {
  const SearchGraph& graph = router_.graph();
  const NetworkSpec& spec = router_.network().spec();
  const bool bottlenecks = !spec.bottlenecks.all.empty();
  Seconds time = query.time;
  Seconds added = 0;  // On the queued links just before, which may hold the same queue.
  const auto join = [&](QueueId queue, double share_left) {
    if (queue.value() >= delays_.queues()) return;
    const Seconds delay = simulated_->At(queue, time);
    const double headway =
        kHeadwaysInQueue / (router_.network().queues()[queue].capacity * share_left);
    const auto knot = static_cast<uint32_t>(KnotAfter(delays_, time));
    if (delay >= kQueued + within_cycle_[queue]) {
      // A queue that shares a merge or waits for room, gaps or greens moves more slowly still.
      const Seconds more = std::max(headway, (kHeadwaysInQueue * (*headways_)[queue]) - added);
      added += more;
      changes.push_back({queue, knot, static_cast<float>(sign * more), true});
    } else {
      added = 0;
      if (sign > 0 || within_cycle_[queue] > 0) {
        changes.push_back({queue, knot, static_cast<float>(sign * kRiskShare * headway), false});
      }
    }
    time += delay;
  };
  if (query.leaves) {
    time = *query.leaves;
    if (query.on_link.valid()) path = path.Rest();
  } else {
    join(graph[path.front()].origin_queue, 1);
  }
  for (; !path.empty(); path = path.Rest()) {
    const LinkId link = path.front();
    const SearchGraph::Arc* turn =
        graph[link].split ? graph.Find(link, path.Rest().front()) : nullptr;
    const bool incident = incidents_ != nullptr && incidents_->Touches(link);
    const double usual = bottlenecks ? UsualDischargeShare(spec, link, time) : 1;
    join(turn != nullptr ? turn->queue : graph[link].main_group,
         incident ? usual * incidents_->At(link, time).capacity : usual);
    time += graph[link].free_flow_time;
  }
}

void AnticipatedDelays::Apply(const Change& change) {
  const size_t end =
      change.queued ? delays_.knots() : std::min(delays_.knots(), change.knot + kRiskKnots);
  const float lasts_above = change.queued ? kCleared + within_cycle_[change.queue] : -1;
  for (size_t knot = change.knot; knot < end;) {
    const size_t count = std::min(end - knot, TimeProfile::kRun - (knot % TimeProfile::kRun));
    float* delays = &delays_.Value(change.queue, knot);
    const float* simulated = change.queued ? &simulated_->Value(change.queue, knot) : delays;
    for (size_t i = 0; i < count; ++i) {
      if (simulated[i] <= lasts_above) return;
      delays[i] = std::max(0.0F, delays[i] + change.seconds);
    }
    knot += count;
  }
}

void AnticipatedDelays::Apply(std::span<const std::vector<Change>> changes,
                              const Executor& executor) {
  const size_t parts = executor.workers();
  executor.ForEach(parts, [&](size_t part, size_t /*worker*/) {
    for (const std::vector<Change>& some : changes) {
      for (const Change& change : some) {
        if (change.queue.value() / 8 % parts == part) Apply(change);
      }
    }
  });
}

void AnticipatedDelays::Estimate(Seconds time, const Costs& costs, float mean_weight,
                                 IdVector<LinkId, float>& times) const {
  // Every fourth knot of the next quarter of an hour.
  constexpr size_t kSamples = 16;
  const size_t first = KnotAfter(delays_, time) - 1;
  const Network& network = router_.network();
  const auto weight = static_cast<float>(costs.marginal_weight);
  times.resize(network.links().size());
  for (const LinkId link : network.links().ids()) {
    float best = std::numeric_limits<float>::infinity();
    for (const QueueId group : network.LaneGroups(link)) {
      float least = std::numeric_limits<float>::infinity();
      float sum = 0;
      for (size_t sample = 0; sample < kSamples; ++sample) {
        const size_t knot = std::min(first + (4 * sample), delays_.knots() - 1);
        const float cost =
            delays_.Value(group, knot) + (costs.marginal_delays != nullptr
                                              ? weight * costs.marginal_delays->Value(group, knot)
                                              : 0);
        least = std::min(least, cost);
        sum += cost;
      }
      best = std::min(best, least + (mean_weight * ((sum / kSamples) - least)));
    }
    times[link] = router_.graph()[link].free_flow_time + best;
  }
}

}  // namespace rollway
