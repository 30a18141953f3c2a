#include "core/calibration/interpolation.h"

#include <algorithm>
#include <optional>

#include "core/calibration/quarters.h"

namespace rollway {
namespace {

// A detector speaks for the next link but one, however long, and for any within this drive.
constexpr Seconds kMaxDriveToDetector = 3 * kMinute;
constexpr int kMaxLinksToDetector = 50;

struct TimedNeighbour {
  LinkId link;
  Seconds apart = 0;  // From middle to middle, in free flow.
};

std::optional<TimedNeighbour> FindTimed(const Network& network,
                                        const IdVector<LinkId, LinkContext>& contexts,
                                        const IdVector<LinkId, bool>& timed, LinkId from,
                                        LinkId LinkContext::* step) {
  Seconds between = 0;
  LinkId link = contexts[from].*step;
  for (int passed = 0; link.valid() && passed < kMaxLinksToDetector; ++passed) {
    const Seconds time = network.links()[link].free_flow_time;
    if (contexts[link].controlled || (passed > 1 && between > kMaxDriveToDetector)) break;
    if (timed[link] && time > 0) {
      return TimedNeighbour{link, between + ((time + network.links()[from].free_flow_time) / 2)};
    }
    between += time;
    link = contexts[link].*step;
  }
  return std::nullopt;
}

}  // namespace

IdVector<LinkId, bool> InterpolateAlongRoads(const Network& network,
                                             const IdVector<LinkId, LinkContext>& contexts,
                                             std::span<AverageDay> days) {
  IdVector<LinkId, bool> timed(network.links().size());
  for (const LinkId link : timed.ids()) {
    timed[link] = std::ranges::any_of(days, [&](const AverageDay& day) {
      return std::ranges::any_of(day.links[link], &QuarterTraffic::timed);
    });
  }
  IdVector<LinkId, bool> interpolated(timed.size());
  for (const LinkId link : timed.ids()) {
    if (timed[link] || contexts[link].controlled) continue;
    const auto before = FindTimed(network, contexts, timed, link, &LinkContext::previous);
    const auto after = FindTimed(network, contexts, timed, link, &LinkContext::next);
    // A connector between two roads is like neither.
    if (!before || !after || contexts[contexts[link].previous].next != link ||
        contexts[contexts[link].next].previous != link) {
      continue;
    }
    interpolated[link] = true;
    const double share = after->apart / (before->apart + after->apart);
    const auto mix = [&](double a, double b) {
      return static_cast<float>((share * a) + ((1 - share) * b));
    };
    const auto scale = [&](LinkId other) {
      return network.links()[link].free_flow_time / network.links()[other].free_flow_time;
    };
    for (AverageDay& day : days) {
      for (const size_t quarter : kQuarters) {
        const QuarterTraffic& a = day.links[before->link][quarter];
        const QuarterTraffic& b = day.links[after->link][quarter];
        QuarterTraffic& own = day.links[link][quarter];
        own.travel_time =
            mix(a.travel_time * scale(before->link), b.travel_time * scale(after->link));
        if (!own.counted()) own.vehicles = mix(a.vehicles, b.vehicles);
      }
    }
  }
  return interpolated;
}

}  // namespace rollway
