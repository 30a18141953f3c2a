#include "core/tracking/cumulative_count.h"

#include <algorithm>
#include <cmath>

namespace rollway {
namespace {

// A shorter one has too few vehicles to give a flow, and so joins its neighbour.
constexpr Seconds kShortestInterval = 30;

}  // namespace

void CumulativeCount::Add(Seconds end, double left, double queue) {
  if (end <= knots_.back().time) return;
  const Knot next{end, knots_.back().left + left, queue};
  const size_t last = knots_.size() - 1;
  if (last > 0 && knots_[last].time - knots_[last - 1].time < kShortestInterval) knots_.pop_back();
  if (knots_.size() == 1) knots_[0].queue = queue;
  knots_.push_back(next);
}

CumulativeCount::Knot CumulativeCount::At(Seconds time) const {
  if (knots_.size() < 2) return {time};
  const auto after =
      std::ranges::lower_bound(knots_.begin() + 1, knots_.end() - 1, time, {}, &Knot::time);
  const bool too_short = after->time - after[-1].time < kShortestInterval;
  const Knot& before = too_short && knots_.size() > 2 ? after[-2] : after[-1];
  const double part = (time - before.time) / (after->time - before.time);
  return {time, std::lerp(before.left, after->left, part),
          std::max(0.0, std::lerp(before.queue, after->queue, part))};
}

// Newell's rule: as many have passed a point as free flow has brought there, or as there has been
// room for beyond it, whichever is fewer.
double CumulativeCount::Surplus(const Network& network, LinkId link, Metres setback, Seconds from,
                                Seconds to) const {
  const Link& road = network.links()[link];
  if (setback <= 0 || road.length <= 0) return 0;
  const double share = std::min(1.0, setback / road.length);
  const Seconds drive = share * (road.free_flow_time + road.slowdown);
  const double storage = std::max(share * network.spec().jam_density * road.length * road.lanes,
                                  road.capacity * drive);
  const Seconds wave = (storage / road.capacity) - drive;
  const auto beyond = [&](Seconds time) {
    const Knot due = At(time + drive);
    return std::min(due.left + due.queue, Left(time - wave) + storage) - Left(time);
  };
  return beyond(to) - beyond(from);
}

}  // namespace rollway
