// Map matching after Newson and Krumm: each of a line's points takes one of the links near it, so
// that the distances to them, and the detours between them, are least over the whole line.
#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <queue>

#include "core/feeds/line_marks.h"
#include "core/feeds/map_matching.h"
#include "core/network/geometry.h"

namespace rollway::feeds {
namespace {

constexpr Metres kSpacing = 25;  // Of the points taken along a line, up to kMaxPoints of them.
constexpr double kMaxPoints = 10'000;
constexpr size_t kMaxChoices = 8;  // Links for one point.
constexpr double kAlongLine = 50;  // Degrees by which a link may differ from the line.

// Costs are in metres of detour.
constexpr Metres kOffsetScale = 5;  // A point this far from its link costs as many metres.
constexpr Metres kBreakCost = 2000;

constexpr double kWinding = 1.6;  // How much longer than the line the road may be.
constexpr Metres kSlack = 100;
constexpr Metres kLongEnough = 500;  // A run that covers this much need not be half the line.
constexpr Metres kOvershoot = 30;    // A line may reach this far into a link and not be on it.

// Shortest ways from the end of one link, without U-turns.
class WaysFrom {
 public:
  WaysFrom(const RoadIndex& roads, LinkId source, Metres limit) : source_(source) {
    const Network& network = roads.network();
    using Entry = std::pair<Metres, LinkId>;  // To the link's end.
    std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
    for (queue.emplace(0, source); !queue.empty() && queue.top().first <= limit;) {
      const auto [distance, id] = queue.top();
      queue.pop();
      const Link& link = network.links()[id];
      for (const LinkId next : network.LinksOut(link.head)) {
        if (next == source || !roads.IsRoad(next) || network.links()[next].head == link.tail)
          continue;
        if (entered_.try_emplace(next, distance, id).second) {
          queue.emplace(distance + roads.Length(next), next);
        }
      }
    }
  }

  // To the start of `link`.
  Metres DistanceTo(LinkId link) const {
    const auto found = entered_.find(link);
    return found == entered_.end() ? kNever : found->second.first;
  }

  // Appends the links after the source, up to and with `link`.
  void Extend(LinkId link, std::vector<LinkId>& links) const {
    const auto size = std::ssize(links);
    for (; link != source_; link = entered_.at(link).second) links.push_back(link);
    std::reverse(links.begin() + size, links.end());
  }

 private:
  LinkId source_;
  std::map<LinkId, std::pair<Metres, LinkId>> entered_;
};

struct Choice {
  Snap snap;
  double cost = 0;      // Of the best match that ends in it.
  size_t previous = 0;  // That match's choice at the anchor before.
  bool joined = false;  // Whether a road leads from there to here.
};

// A point of the line that has links near it.
struct Anchor {
  Metres along = 0;
  std::vector<Choice> choices;
};

// Consecutive links, and where on the first and the last the line begins and ends.
struct Run {
  std::vector<LinkId> links;
  Metres enters = 0;
  Metres leaves = 0;
  Metres line_length = 0;
  size_t anchors = 0;
};

class Trellis {
 public:
  Trellis(const RoadIndex& roads, double winding) : roads_(roads), winding_(winding) {}

  void Add(Metres along, const std::vector<Snap>& snaps) {
    if (snaps.empty()) return;
    Anchor anchor{along};
    for (size_t i = 0; i < std::min(snaps.size(), kMaxChoices); ++i) {
      anchor.choices.push_back({snaps[i], anchors_.empty() ? 0 : kNever});
    }
    for (size_t i = 0; !anchors_.empty() && i < anchors_.back().choices.size(); ++i)
      Relax(i, anchor);
    for (Choice& choice : anchor.choices) {
      choice.cost += choice.snap.distance * choice.snap.distance / kOffsetScale;
    }
    anchors_.push_back(std::move(anchor));
  }

  std::vector<Run> BestRuns() const {
    if (anchors_.empty()) return {};
    std::vector<const Choice*> chosen(anchors_.size());
    chosen.back() = &*std::ranges::min_element(anchors_.back().choices, {}, &Choice::cost);
    for (size_t i = chosen.size() - 1; i > 0; --i) {
      chosen[i - 1] = &anchors_[i - 1].choices[chosen[i]->previous];
    }
    std::vector<Run> runs;
    for (size_t i = 0; i < chosen.size(); ++i) {
      const Snap& snap = chosen[i]->snap;
      if (chosen[i]->joined) {
        const Metres step = anchors_[i].along - anchors_[i - 1].along;
        std::vector<LinkId>& links = runs.back().links;
        if (snap.link != links.back())
          WaysFrom(roads_, links.back(), Limit(step)).Extend(snap.link, links);
        runs.back().line_length += step;
      } else {
        runs.push_back({{snap.link}, snap.along});
      }
      runs.back().leaves = snap.along;
      ++runs.back().anchors;
    }
    return runs;
  }

 private:
  Metres Limit(Metres step) const { return (winding_ * step) + kSlack; }

  void Relax(size_t previous, Anchor& anchor) const {
    const Choice& from = anchors_.back().choices[previous];
    const Metres step = anchor.along - anchors_.back().along;
    const Metres rest = roads_.Length(from.snap.link) - from.snap.along;
    const WaysFrom ways(roads_, from.snap.link, Limit(step) - rest);
    for (Choice& to : anchor.choices) {
      const Metres driven = to.snap.link == from.snap.link
                                ? to.snap.along - from.snap.along
                                : rest + ways.DistanceTo(to.snap.link) + to.snap.along;
      const bool joined = driven > -1 && driven <= Limit(step);
      const double cost = from.cost + (joined ? std::abs(driven - step) : kBreakCost + Limit(step));
      if (cost < to.cost) to = {to.snap, cost, previous, joined};
    }
  }

  const RoadIndex& roads_;
  double winding_;
  std::vector<Anchor> anchors_;
};

Metres DrivenLength(const RoadIndex& roads, const Run& run) {
  Metres length = run.leaves - run.enters - roads.Length(run.links.back());
  for (const LinkId link : run.links) length += roads.Length(link);
  return length;
}

// Without the links at its ends that the line barely touches.
std::vector<LinkId> Trimmed(const RoadIndex& roads, Run run) {
  const auto barely = [&](LinkId link, Metres covered) {
    return covered < std::min(kOvershoot, roads.Length(link) / 2);
  };
  if (run.links.size() == 1) return run.links;
  const Metres on_first = roads.Length(run.links.front()) - run.enters;
  bool drop_first = barely(run.links.front(), on_first);
  bool drop_last = barely(run.links.back(), run.leaves);
  if (drop_first && drop_last && run.links.size() == 2) {
    (on_first >= run.leaves ? drop_first : drop_last) = false;
  }
  return {run.links.begin() + (drop_first ? 1 : 0), run.links.end() - (drop_last ? 1 : 0)};
}

}  // namespace

std::vector<LinkId> MatchLine(const RoadIndex& roads, std::span<const Point> line, Metres reach) {
  const std::vector<Metres> marks = MarksOf(line);
  const Metres length = marks.back();
  const auto steps = static_cast<int>(std::clamp(std::ceil(length / kSpacing), 2.0, kMaxPoints));
  Trellis trellis(roads, kWinding);
  for (int step = 0; step <= steps; ++step) {
    const Metres along = length * step / steps;
    const double heading = HeadingAlong(line, marks, along, kSpacing);
    trellis.Add(along, roads.Near(PointAlong(line, marks, along), reach, heading, kAlongLine));
  }
  std::vector<LinkId> links;
  for (const Run& run : trellis.BestRuns()) {
    const Metres driven = DrivenLength(roads, run);
    const Metres covered = std::min(run.line_length, driven);
    // A road that the line only crosses here and there is another road.
    const bool follows = static_cast<double>(run.anchors) * length / steps >= run.line_length / 4;
    const bool counts = covered >= std::min(length / 2, kLongEnough);
    if (!follows || !counts) continue;
    for (const LinkId link : Trimmed(roads, run)) links.push_back(link);
  }
  return links;
}

std::vector<LinkId> MatchStops(const RoadIndex& roads, std::span<const Point> stops, Metres reach,
                               Metres length) {
  constexpr double kMaxWinding = 5;
  const std::vector<Metres> marks = MarksOf(stops);
  Trellis trellis(roads, std::clamp(1.25 * length / marks.back(), kWinding, kMaxWinding));
  for (size_t i = 0; i < stops.size(); ++i) {
    const std::vector<Snap> snaps = roads.Near(stops[i], reach);
    if (snaps.empty()) return {};
    trellis.Add(marks[i], snaps);
  }
  const std::vector<Run> runs = trellis.BestRuns();
  if (runs.size() != 1 || DrivenLength(roads, runs[0]) < marks.back() / 2) return {};
  return Trimmed(roads, runs[0]);
}

}  // namespace rollway::feeds
