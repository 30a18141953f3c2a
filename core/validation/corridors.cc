#include "core/validation/corridors.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>

#include "core/network/geometry.h"

namespace rollway {
namespace {

// A corridor ends where its road goes unmeasured for longer than most queues are.
constexpr Metres kLongestGap = 5000;

// From tail to head, of length 1, or zero if the link has no place.
Point DirectionOf(const Network& network, const Link& link) {
  const std::vector<Point> line = LineOf(network.spec(), link);
  if (line.empty()) return {};
  const Point offset = network.spec().geographic
                           ? OffsetOnEarth(line.front(), line.back())
                           : Point{line.back().x - line.front().x, line.back().y - line.front().y};
  const double length = std::hypot(offset.x, offset.y);
  return length > 0 ? Point{offset.x / length, offset.y / length} : Point{};
}

struct Continuation {
  double likeness = 0;
  LinkId from;
  LinkId to;
};

// The best first.
std::vector<Continuation> Continuations(const Network& network) {
  IdVector<LinkId, Point> directions;
  for (const Link& link : network.links()) directions.Add(DirectionOf(network, link));
  std::vector<Continuation> all;
  for (const LinkId from : network.links().ids()) {
    for (const TurnId turn : network.TurnsFrom(from)) {
      const LinkId to = network.turns()[turn].to;
      const Link& a = network.links()[from];
      const Link& b = network.links()[to];
      const double straightness =
          (directions[from].x * directions[to].x) + (directions[from].y * directions[to].y);
      const bool renamed = a.name != b.name;
      const bool turns_off = straightness < (renamed ? 0.5 : -0.5);  // Over 60 or 120 degrees.
      const bool placed = directions[from] != Point{} && directions[to] != Point{};
      if (b.head == a.tail || (placed && turns_off)) continue;
      const double capacity = std::min(a.capacity, b.capacity) / std::max(a.capacity, b.capacity);
      all.push_back({straightness + capacity + (renamed ? 0 : 1) + (a.freeway == b.freeway ? 1 : 0),
                     from, to});
    }
  }
  std::ranges::stable_sort(all, std::greater(), &Continuation::likeness);
  return all;
}

}  // namespace

std::vector<Corridor> ChainCorridors(const Network& network, std::span<const LinkId> measured) {
  const size_t link_count = network.links().size();
  IdVector<LinkId, LinkId> next(link_count);
  IdVector<LinkId, LinkId> previous(link_count);
  for (const auto& [likeness, from, to] : Continuations(network)) {
    if (next[from].valid() || previous[to].valid()) continue;
    next[from] = to;
    previous[to] = from;
  }
  IdVector<LinkId, std::optional<size_t>> places(link_count);
  for (size_t i = 0; i < measured.size(); ++i) places[measured[i]] = i;

  std::vector<Corridor> corridors;
  IdVector<LinkId, uint8_t> visited(link_count);
  const auto follow = [&](LinkId link) {
    Metres gap = kNever;
    for (; link.valid() && visited[link] == 0; link = next[link]) {
      visited[link] = 1;
      const Metres length = network.links()[link].length;
      if (!places[link]) {
        gap += length;
        continue;
      }
      if (gap > kLongestGap) corridors.emplace_back();
      std::vector<Corridor::Section>& sections = corridors.back().sections;
      const Metres start = sections.empty() ? 0 : sections.back().end + gap;
      sections.push_back({*places[link], start, start + length});
      gap = 0;
    }
  };
  for (const LinkId link : network.links().ids()) {
    if (!previous[link].valid()) follow(link);
  }
  for (const LinkId link : measured) follow(link);  // Rings have no first link.
  return corridors;
}

}  // namespace rollway
