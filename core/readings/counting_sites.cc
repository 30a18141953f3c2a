#include "core/readings/counting_sites.h"

#include <algorithm>
#include <numbers>
#include <utility>

#include "core/network/geometry.h"

namespace rollway {
namespace {

constexpr size_t kUpstream = 0;
constexpr size_t kDownstream = 1;
constexpr size_t kSitesOnSide = 2;
// Beyond this much road without a count, the traffic is taken to be other traffic.
constexpr Metres kMaxUncounted = 3000;
constexpr int kMaxLinksWalked = 100;
constexpr double kDegreesForLane = 15;  // A lane more or less is as unlike as a bend of this much.
constexpr double kMaxUnlikeness = 75;
constexpr Metres kMaxMedianWidth = 100;

// In the plane of the coordinates, which is good enough to compare two at one node.
double PlaneHeading(Point from, Point to) {
  return std::atan2(to.x - from.x, to.y - from.y) * 180 / std::numbers::pi;
}

}  // namespace

float CountingSite::Count(size_t quarter) const {
  float sum = 0;
  for (const std::vector<DetectorSeries*>& lane : lanes) sum += ValueAt(lane[0]->vehicles, quarter);
  return sum;
}

std::vector<DetectorSeries*> CountingSite::Series() const {
  std::vector<DetectorSeries*> series;
  for (const std::vector<DetectorSeries*>& lane : lanes)
    series.insert(series.end(), lane.begin(), lane.end());
  return series;
}

std::vector<const CountingSite*> CountingSite::Neighbours() const {
  std::vector<const CountingSite*> both = sides[kUpstream].sites;
  both.insert(both.end(), sides[kDownstream].sites.begin(), sides[kDownstream].sites.end());
  return both;
}

CountingSites::CountingSites(const Network& network, DetectorHistory& history) : network_(network) {
  for (SectionLanes& lanes : ByCrossSection(history.series)) {
    CountingSite site{std::move(lanes)};
    if (!std::ranges::all_of(site.Series(), &QuarterValues::empty, &DetectorSeries::vehicles)) {
      sites_.push_back(std::move(site));
    }
  }
  for (const CountingSite& site : sites_) on_link_[site.link()].push_back(&site);
  JoinRoads();
  for (CountingSite& site : sites_) {
    const std::vector<const CountingSite*>& here = on_link_[site.link()];
    const auto place = std::ranges::find(here, &site);
    site.sides[kUpstream].sites.assign(place + 1, here.end());
    site.sides[kDownstream].sites.assign(std::make_reverse_iterator(place), here.rend());
    for (const size_t side : {kUpstream, kDownstream}) Extend(site.link(), side, site.sides[side]);
  }
}

void CountingSites::JoinRoads() {
  const auto& links = network_.links();
  IdVector<LinkId, std::optional<std::pair<double, double>>> headings(
      links.size());  // At both ends.
  for (const LinkId id : links.ids()) {
    const std::vector<Point> line = LineOf(network_.spec(), links[id]);
    if (line.size() < 2) continue;
    headings[id] = {PlaneHeading(line[0], line[1]),
                    PlaneHeading(line[line.size() - 2], line.back())};
  }
  for (auto& side : continuations_) side.resize(links.size());
  for (const LinkId from : links.ids()) {
    for (const TurnId turn : network_.TurnsFrom(from)) {
      const LinkId to = network_.turns()[turn].to;
      if (links[to].head == links[from].tail) continue;
      const double unlikeness = (headings[from] && headings[to]
                                     ? AngleBetween(headings[from]->second, headings[to]->first)
                                     : 0) +
                                (kDegreesForLane * std::abs(links[from].lanes - links[to].lanes));
      for (const auto& [own, other] : {std::pair(&continuations_[kDownstream][from], to),
                                       std::pair(&continuations_[kUpstream][to], from)}) {
        ++own->choices;
        if (unlikeness < own->unlikeness) *own = {other, unlikeness, own->choices};
      }
    }
  }
}

void CountingSites::Extend(LinkId link, size_t side, SitesAlong& along) const {
  const LinkId start = link;
  along.same_traffic = true;
  Metres uncounted = 0;
  for (int walked = 0;
       walked < kMaxLinksWalked && along.sites.size() < kSitesOnSide && uncounted <= kMaxUncounted;
       ++walked) {
    const Continuation& on = continuations_[side][link];
    if (!on.link.valid() || on.link == start) break;
    const Continuation& back = continuations_[1 - side][on.link];
    const bool only_way = on.choices == 1 && back.choices == 1;
    if (back.link != link || (!only_way && on.unlikeness > kMaxUnlikeness)) break;
    const NodeId node = network_.links()[side == kDownstream ? link : on.link].head;
    if (along.sites.empty()) along.same_traffic &= only_way && !network_.ZoneOf(node).valid();
    link = on.link;
    const auto there = on_link_.find(link);
    if (there == on_link_.end()) {
      uncounted += network_.links()[link].length;
    } else if (side == kUpstream) {
      along.sites.insert(along.sites.end(), there->second.begin(), there->second.end());
    } else {
      along.sites.insert(along.sites.end(), there->second.rbegin(), there->second.rend());
    }
  }
  along.sites.resize(std::min(along.sites.size(), kSitesOnSide));
  along.same_traffic &= !along.sites.empty();
}

LinkId CountingSites::Opposite(LinkId id) const {
  const Link& link = network_.links()[id];
  for (const LinkId back : network_.LinksOut(link.head)) {
    if (network_.links()[back].head == link.tail) return back;
  }
  const std::vector<Point> line = LineOf(network_.spec(), link);
  if (line.size() < 2 || !network_.spec().geographic) return {};
  if (!roads_) roads_.emplace(network_);
  const Point from = line[(line.size() / 2) - 1];
  const Point to = line[line.size() / 2];
  const Point middle{(from.x + to.x) / 2, (from.y + to.y) / 2};
  for (const Snap& snap : roads_->Near(middle, kMaxMedianWidth, Heading(to, from), 45)) {
    if (network_.links()[snap.link].freeway == link.freeway) return snap.link;
  }
  return {};
}

std::vector<const CountingSite*> CountingSites::AroundOpposite(LinkId link) const {
  const LinkId opposite = Opposite(link);
  if (!opposite.valid()) return {};
  CountingSite there;
  for (const size_t side : {kUpstream, kDownstream}) Extend(opposite, side, there.sides[side]);
  return there.Neighbours();
}

}  // namespace rollway
