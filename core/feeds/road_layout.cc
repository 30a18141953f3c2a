#include "core/feeds/road_layout.h"

#include <algorithm>
#include <set>
#include <tuple>
#include <vector>

#include "core/formats/spot_matching.h"
#include "core/network/geometry.h"

namespace rollway::feeds {
namespace {

constexpr Metres kCourseReach = 10'000;
constexpr Metres kLongestSlipRoad = 2000;
constexpr int kMaxLinksWalked = 500;
constexpr double kHairpin = 150;    // Degrees. A sharper turn leads on to the other carriageway.
constexpr double kWidestFork = 60;  // Degrees. Off freeways, a wider one is a junction.

// Looks along roads, with the traffic or against it.
class RoadWalk {
 public:
  RoadWalk(const RoadIndex& roads, bool downstream)
      : roads_(roads), network_(roads.network()), downstream_(downstream) {}

  RoadWalk Reversed() const { return {roads_, !downstream_}; }

  // The point that the walk reaches last.
  Point End(LinkId link) const { return LineAlong(link).back(); }

  // The roads that go on from a link, other than back.
  std::vector<LinkId> Onward(LinkId id) const {
    const Link& link = network_.links()[id];
    std::vector<LinkId> onward;
    for (const LinkId next :
         downstream_ ? network_.LinksOut(link.head) : network_.LinksIn(link.tail)) {
      const Link& other = network_.links()[next];
      const bool drawn = !other.shape.empty() || (network_.spec().nodes[other.tail].position &&
                                                  network_.spec().nodes[other.head].position);
      if (drawn && roads_.IsRoad(next) && (other.head != link.tail || other.tail != link.head)) {
        onward.push_back(next);
      }
    }
    return onward;
  }

  // In degrees.
  double Turn(LinkId from, LinkId to) const {
    const std::vector<Point> before = LineAlong(from);
    const std::vector<Point> after = LineAlong(to);
    return AngleBetween(Heading(before[before.size() - 2], before.back()),
                        Heading(after[0], after[1]));
  }

  // `links` must not be empty.
  LinkId Straightest(LinkId from, const std::vector<LinkId>& links) const {
    if (links.size() == 1) return links[0];
    return *std::ranges::min_element(links, {}, [&](LinkId next) { return Turn(from, next); });
  }

  // The straightest link of the same name. A road with none bends only where nothing else meets it.
  std::optional<LinkId> SameRoad(LinkId link) const {
    std::vector<LinkId> onward = Onward(link);
    const std::string& name = network_.links()[link].name;
    const double widest = name.empty() && onward.size() > 1 ? kSameWay : kHairpin;
    std::erase_if(onward, [&](LinkId next) { return network_.links()[next].name != name; });
    if (onward.empty()) return std::nullopt;
    const LinkId next = Straightest(link, onward);
    return Turn(link, next) <= widest ? std::optional(next) : std::nullopt;
  }

  Point FarEnd(LinkId link, std::set<LinkId>& seen) const {
    Metres walked = 0;
    for (int count = 0; count < kMaxLinksWalked && walked < kCourseReach; ++count) {
      const std::optional<LinkId> next = SameRoad(link);
      if (!next || !seen.insert(*next).second) break;
      link = *next;
      walked += roads_.Length(link);
    }
    return End(link);
  }

  // At the first node where the link's road runs together with another.
  Branch NextBranch(LinkId link) const {
    const RoadWalk back = Reversed();
    Metres walked = 0;
    for (int count = 0; count < kMaxLinksWalked && walked < kLongestSlipRoad; ++count) {
      const std::vector<LinkId> onward = Onward(link);
      if (onward.empty()) break;
      const LinkId trunk = Straightest(link, onward);
      const auto rank = [&](LinkId id) {
        const Link& branch = network_.links()[id];
        return std::tuple(branch.freeway, branch.capacity, -back.Turn(trunk, id));
      };
      std::vector<LinkId> others = back.Onward(trunk);
      std::erase(others, link);
      if (others.empty() && onward.size() == 1) {
        link = trunk;
        walked += roads_.Length(link);
        continue;
      }
      std::erase_if(others, [&](LinkId other) {
        return !network_.links()[other].freeway &&
               std::max(back.Turn(trunk, other), back.Turn(trunk, link)) > kWidestFork &&
               rank(other) > rank(link);
      });
      if (others.empty()) break;
      const auto outranks = [&](LinkId other) { return rank(other) > rank(link); };
      return std::ranges::any_of(others, outranks) ? Branch::kSide : Branch::kMain;
    }
    return Branch::kNone;
  }

 private:
  std::vector<Point> LineAlong(LinkId link) const {
    std::vector<Point> line = LineOf(network_.spec(), network_.links()[link]);
    if (!downstream_) std::ranges::reverse(line);
    return line;
  }

  const RoadIndex& roads_;
  const Network& network_;
  bool downstream_;
};

}  // namespace

std::optional<double> CourseOf(const RoadIndex& roads, std::span<const LinkId> links) {
  if (links.empty()) return std::nullopt;
  std::set<LinkId> seen(links.begin(), links.end());
  const Point from = RoadWalk(roads, false).FarEnd(links.front(), seen);
  const Point to = RoadWalk(roads, true).FarEnd(links.back(), seen);
  if (DistanceOnEarth(from, to) < kShortestLine) return std::nullopt;
  return Heading(from, to);
}

Branch BranchAtFork(const RoadIndex& roads, LinkId link) {
  return RoadWalk(roads, false).NextBranch(link);
}

Branch BranchAtMerge(const RoadIndex& roads, LinkId link) {
  return RoadWalk(roads, true).NextBranch(link);
}

}  // namespace rollway::feeds
