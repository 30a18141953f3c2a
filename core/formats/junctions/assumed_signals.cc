#include "core/formats/junctions/assumed_signals.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/formats/junctions/layout.h"

namespace rollway {

std::vector<std::vector<NodeId>> GatherSignals(const NetworkSpec& spec,
                                               const IdVector<NodeId, bool>& has_signal) {
  constexpr Metres kLongestInnerLink = 35;
  constexpr Metres kLongestWayAcross = 105;
  IdVector<NodeId, std::vector<std::pair<NodeId, Metres>>> near(spec.nodes.size());
  for (const Link& link : spec.links) {
    if (!link.open || link.length > kLongestInnerLink || !spec.nodes[link.tail].through ||
        !spec.nodes[link.head].through) {
      continue;
    }
    near[link.tail].emplace_back(link.head, link.length);
    near[link.head].emplace_back(link.tail, link.length);
  }
  struct Distances {
    Metres from_first = 0;
    Metres from_signal = 0;
  };
  std::vector<std::vector<NodeId>> groups;
  IdVector<NodeId, bool> taken(spec.nodes.size());
  for (const NodeId first : spec.nodes.ids()) {
    if (!has_signal[first] || taken[first]) continue;
    std::vector<NodeId> group = {first};
    std::vector<Distances> distances(1);
    taken[first] = true;
    for (size_t i = 0; i < group.size(); ++i) {
      for (const auto& [next, length] : near[group[i]]) {
        const Distances way{distances[i].from_first + length,
                            has_signal[next] ? 0 : distances[i].from_signal + length};
        if (taken[next] || way.from_signal > kLongestInnerLink ||
            way.from_first > kLongestWayAcross) {
          continue;
        }
        taken[next] = true;
        group.push_back(next);
        distances.push_back(way);
      }
    }
    groups.push_back(std::move(group));
  }
  return groups;
}

void TimeApproaches(const NetworkSpec& spec, std::span<const LinkId> approaches,
                    IdVector<LinkId, std::optional<Signal>>& signals) {
  constexpr Seconds kLost = 4;  // In each phase.
  constexpr double kMinShare = 0.25;
  const auto capacity = [&](LinkId link) { return spec.links[link].capacity; };
  const auto heading = [&](LinkId link) {
    return HeadingAtEnd(spec, spec.links[link]).value_or(0);
  };
  const LinkId widest = std::ranges::max(approaches, {}, capacity);
  const auto in_line = [&](LinkId link) {
    return std::abs(std::remainder(heading(link) - heading(widest), 180)) < 45;
  };
  VehiclesPerSecond across = 0;
  for (const LinkId link : approaches)
    across = std::max(across, in_line(link) ? 0 : capacity(link));
  const Seconds cycle = spec.links[widest].lanes > 1 ? 90 : 60;
  const Seconds usable = cycle - (2 * kLost);
  const Seconds minor =
      std::round(usable * std::max(kMinShare, across / (across + capacity(widest))));
  const Signal::Green first{0, usable - minor, /*permitted=*/true};
  const Signal::Green second{usable - minor + kLost, minor, /*permitted=*/true};
  for (const LinkId link : approaches) {
    signals[link] = {.cycle = cycle, .greens = {in_line(link) ? first : second}};
  }
}

}  // namespace rollway
