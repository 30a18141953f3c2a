#include "core/readings/counting_sites.h"

#include <algorithm>
#include <utility>

namespace rollway {
namespace {

constexpr size_t kSitesOnSide = 2;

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

CountingSites::CountingSites(const Network& network, DetectorHistory& history) : roads_(network) {
  for (SectionLanes& lanes : ByCrossSection(history.series)) {
    CountingSite site{std::move(lanes)};
    if (!std::ranges::all_of(site.Series(), &QuarterValues::empty, &DetectorSeries::vehicles)) {
      sites_.push_back(std::move(site));
    }
  }
  for (const CountingSite& site : sites_) on_link_[site.link()].push_back(&site);
  for (CountingSite& site : sites_) {
    const std::vector<const CountingSite*>& here = on_link_[site.link()];
    const auto place = std::ranges::find(here, &site);
    site.sides[kUpstream].sites.assign(place + 1, here.end());
    site.sides[kDownstream].sites.assign(std::make_reverse_iterator(place), here.rend());
    for (const size_t side : {kUpstream, kDownstream}) Extend(site.link(), side, site.sides[side]);
  }
}

void CountingSites::Extend(LinkId link, size_t side, SitesAlong& along) const {
  along.same_traffic = !along.sites.empty();
  roads_.Walk(link, side, [&](LinkId next, bool same_traffic) {
    if (along.sites.size() >= kSitesOnSide) return RoadNeighbours::Step::kStop;
    const auto there = on_link_.find(next);
    if (there == on_link_.end()) return RoadNeighbours::Step::kUncounted;
    if (along.sites.empty()) along.same_traffic = same_traffic;
    if (side == kUpstream) {
      along.sites.insert(along.sites.end(), there->second.begin(), there->second.end());
    } else {
      along.sites.insert(along.sites.end(), there->second.rbegin(), there->second.rend());
    }
    return RoadNeighbours::Step::kCounted;
  });
  while (along.sites.size() > kSitesOnSide) along.sites.pop_back();
}

const CountingSite* CountingSites::Opposite(const CountingSite& site) const {
  if (!roads_.HasTwoDirections(site.link())) return nullptr;
  const auto there = on_link_.find(roads_.Opposite(site.link()));
  return there != on_link_.end() ? there->second.front() : nullptr;
}

std::vector<const CountingSite*> CountingSites::AroundOpposite(LinkId link) const {
  const LinkId opposite = roads_.Opposite(link);
  if (!opposite.valid()) return {};
  CountingSite there;
  for (const size_t side : {kUpstream, kDownstream}) Extend(opposite, side, there.sides[side]);
  return there.Neighbours();
}

}  // namespace rollway
