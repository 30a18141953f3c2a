#include "core/what_if/response_outcome.h"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace rollway {
namespace {

using Flows = IdVector<LinkId, LinkFlow>;

// Whether traffic on the link is at under half speed even if it leaves at capacity.
bool Jammed(const Link& link, const LinkFlow& flow) {
  return flow.queue >= std::max(1.0, link.capacity * link.free_flow_time);
}

// The queue goes back through each jammed link, onto the feeder that holds up most.
Jam JamBehind(const Network& network, const Flows& flows, LinkId head) {
  Jam jam;
  for (LinkId link = head; link.valid();) {
    jam.vehicles += flows[link].queue;
    jam.links.push_back(link);
    const Link& road = network.links()[link];
    if (!Jammed(road, flows[link])) break;
    LinkId fullest;
    for (const LinkId feeder : network.LinksIn(road.tail)) {
      const TurnId turn = network.FindTurn(feeder, link);
      if (flows[feeder].queue > (fullest.valid() ? flows[fullest].queue : 0) && turn.valid() &&
          !network.turns()[turn].last_resort && std::ranges::count(jam.links, feeder) == 0) {
        fullest = feeder;
      }
    }
    link = fullest;
  }
  return jam;
}

Jam LongestQueue(const Network& network, const LinkFlows& flows) {
  Jam longest;
  Seconds time = flows.start;
  for (const Flows& interval : flows.intervals) {
    time += flows.interval;
    for (const LinkId link : interval.ids()) {
      if (interval[link].queue == 0) continue;
      Jam jam = JamBehind(network, interval, link);
      jam.time = time;
      if (jam.vehicles > longest.vehicles) longest = std::move(jam);
    }
  }
  return longest;
}

// The free-flow time of all that the vehicles drive from the start on, or have left at the end.
Seconds FreeFlowTime(const Network& network, const TrafficState& start, const LoadResult& load,
                     const IdVector<LinkId, LinkTotals>& totals) {
  const auto time_of = [&](LinkId link) { return network.links()[link].free_flow_time; };
  Seconds time = 0;
  for (const LinkId link : totals.ids()) {
    if (totals[link].vehicles > 0) time += totals[link].vehicles * time_of(link);
  }
  for (size_t i = 0; i < start.vehicles.size(); ++i) {
    const Position& position = start.positions[i];
    if (position.at_origin) continue;
    time += std::max(0.0, position.entered + time_of(start.vehicles[i].path.front()) - start.time);
  }
  for (const LoadResult::Unfinished& vehicle : load.unfinished) {
    for (const LinkId link : vehicle.path.links().subspan(vehicle.position.at_origin ? 0 : 1)) {
      time += time_of(link);
    }
  }
  return time;
}

}  // namespace

Outcome Measure(const Network& network, const TrafficState& start, const Solution& solution) {
  const LoadResult& load = solution.load;
  Outcome outcome{.total_time = solution.total_time,
                  .longest_queue = LongestQueue(network, load.flows),
                  .unfinished = load.unfinished.size(),
                  .iterations = static_cast<int>(solution.iterations.size()),
                  .gap = solution.gap.ue,
                  .links = IdVector<LinkId, LinkTotals>(network.links().size())};
  for (const Flows& interval : load.flows.intervals) {
    for (const LinkId link : interval.ids()) {
      const LinkFlow& flow = interval[link];
      LinkTotals& totals = outcome.links[link];
      totals.vehicles += flow.entered;
      totals.peak_queue = std::max<double>(totals.peak_queue, flow.queue);
      if (flow.left == 0) continue;
      totals.delay += flow.travel_time - (flow.left * network.links()[link].free_flow_time);
    }
  }
  outcome.delay =
      std::max(0.0, outcome.total_time - FreeFlowTime(network, start, load, outcome.links));
  return outcome;
}

bool Better(const Outcome& a, const Outcome& b) {
  return std::tie(a.total_time, a.delay, a.longest_queue.vehicles) <
         std::tie(b.total_time, b.delay, b.longest_queue.vehicles);
}

std::vector<LinkDifference> Differences(const Outcome& outcome, const Outcome& base, size_t most) {
  std::vector<LinkDifference> differences;
  for (const LinkId link : base.links.ids()) {
    const LinkTotals& with = outcome.links[link];
    const LinkTotals& without = base.links[link];
    const LinkTotals change{with.vehicles - without.vehicles, with.delay - without.delay,
                            with.peak_queue - without.peak_queue};
    if (change.vehicles != 0 || change.peak_queue != 0 || std::abs(change.delay) >= 1) {
      differences.push_back({link, change});
    }
  }
  std::ranges::stable_sort(differences, {},
                           [](const LinkDifference& each) { return -std::abs(each.change.delay); });
  differences.resize(std::min(differences.size(), most));
  return differences;
}

}  // namespace rollway
