#include "core/calibration/flow_limits.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/network/bottleneck_periods.h"
#include "core/network/signal_waits.h"

namespace rollway {
namespace {

// A stream is kept to this share of its capacity, and of what it was found to let out. A turn that
// needs gaps in other traffic starts at the second share.
constexpr double kShareOfCapacity = 0.9;
constexpr double kShareWithFoes = 0.6;
constexpr double kNearLimit = 0.85;
// A jam may have had another cause, so the first leaves a stream this share of its highest load,
// the second the square of it, and so on.
constexpr double kLeftAfterJam = 0.7;
constexpr int kMaxCuts = 4;
// A queue that lets out this share of what comes is left over from an earlier quarter.
constexpr double kPassesItsLoad = 0.98;

StreamId StreamOf(const Network& network, TurnId turn) {
  return StreamId(network.lane_group_count() + turn.value());
}

}  // namespace

FlowLimits::FlowLimits(const Network& network, const RoadFit& fit, const AverageDay& day)
    : streams(network.lane_group_count() + network.turns().size()), day_(day) {
  for (const LinkId id : network.links().ids()) {
    const Link& link = network.links()[id];
    if (!link.open) continue;
    const Bottleneck* bottleneck = FindBottleneck(fit.spec, id);
    const double exit_share = bottleneck != nullptr ? bottleneck->capacity / link.capacity : 1;
    const VehiclesPerSecond seen = fit.links[id].highest_flow;
    for (const QueueId group : network.LaneGroups(id)) {
      const double share = network.queues()[group].capacity / link.capacity;
      Stream& stream = streams[StreamId(group.value())];
      stream = {.link = id,
                .limit = kQuarter * kShareOfCapacity * share * link.capacity * exit_share *
                         GreenShareOf(network, group),
                .least_limit = network.queues()[group].SharesCapacityWith().valid()
                                   ? 0
                                   : kQuarter * share * seen,
                .whole_link = std::ranges::all_of(network.LaneGroups(id), [&](QueueId other) {
                  return other == group || network.queues()[other].SharesCapacityWith() == group;
                })};
    }
    for (const TurnId turn_id : network.TurnsFrom(id)) {
      const Turn& turn = network.turns()[turn_id];
      const VehiclesPerSecond capacity =
          std::min<double>(turn.headway > 0 ? 1 / turn.headway : kNever,
                           network.queues()[turn.queue].capacity) *
          GreatestGreenShare(network, turn) / (turn.signal.valid() ? turn.through_cars : 1);
      const bool only_way_on = fit.contexts[id].after == std::vector{turn.to};
      const bool only_way_in = fit.contexts[turn.to].before == std::vector{id};
      streams[StreamOf(network, turn_id)] = {
          .link = id,
          .limit = kQuarter * capacity * (turn.has_foes ? kShareWithFoes : 1),
          .least_limit = kQuarter * std::max(only_way_on ? seen : 0,
                                             only_way_in ? fit.links[turn.to].highest_flow : 0),
          .whole_link = only_way_on,
          .gives_way = turn.has_foes || turn.yields || turn.signal.valid()};
    }
  }
  for (Stream& stream : streams) stream.limit = std::max(stream.limit, stream.least_limit);
}

std::array<StreamId, 3> FlowLimits::StreamsOf(const Network& network, LinkId link, LinkId next) {
  if (!next.valid()) return {StreamId(network.MainGroup(link).value())};
  const TurnId turn = network.FindTurn(link, next);
  const QueueId group = network.turns()[turn].queue;
  return {StreamId(group.value()), StreamId(network.queues()[group].SharesCapacityWith().value()),
          StreamOf(network, turn)};
}

bool FlowLimits::Holds(StreamId stream, size_t quarter) const {
  return !streams[stream].whole_link || !day_.links[streams[stream].link][quarter].counted();
}

void FlowLimits::TrustLoads() {
  for (Stream& stream : streams) {
    stream.least_limit = std::max(stream.least_limit, 1.1 * std::ranges::max(stream.load));
    stream.limit = std::max(stream.limit, stream.least_limit);
  }
}

bool FlowLimits::BoundLoadedStreams() {
  bool any = false;
  for (const StreamId id : streams.ids()) {
    Stream& stream = streams[id];
    stream.cuts += std::exchange(stream.newly_cut, false) ? 1 : 0;
    for (const size_t quarter : kQuarters) {
      if (stream.load[quarter] <= kNearLimit * stream.limit || !Holds(id, quarter)) continue;
      any |= !std::exchange(stream.bounded, true) && std::ranges::max(stream.load) > stream.limit;
    }
  }
  return any;
}

bool FlowLimits::Lower(const Network& network, LinkId link, size_t quarter, double passed_share) {
  if (passed_share > kPassesItsLoad) return false;
  std::vector<StreamId> own;
  for (const QueueId group : network.LaneGroups(link)) own.emplace_back(group.value());
  for (const TurnId turn : network.TurnsFrom(link)) own.push_back(StreamOf(network, turn));
  const auto pressure = [&](StreamId id) { return streams[id].load[quarter] / streams[id].limit; };
  // A stream that is free to go and far from its capacity was held up by something else.
  std::erase_if(own, [&](StreamId id) {
    return !Holds(id, quarter) || streams[id].limit <= streams[id].least_limit ||
           streams[id].cuts >= kMaxCuts || (!streams[id].gives_way && pressure(id) < kNearLimit);
  });
  if (own.empty()) return false;
  Stream& stream = streams[std::ranges::max(own, {}, pressure)];
  const double highest = std::ranges::max(stream.load);
  const double limit =
      std::max({stream.least_limit, kShareOfCapacity * passed_share * stream.load[quarter],
                std::pow(kLeftAfterJam, stream.cuts + 1) * highest, 1.0});
  if (limit >= 0.98 * std::min(stream.limit, highest)) return false;
  stream.limit = limit;
  stream.newly_cut = true;
  return true;
}

}  // namespace rollway
