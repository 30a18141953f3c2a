#include "core/network/cross_section.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace rollway {
namespace {

// Our choice: more than staggered loops and rough positions differ by, and less than stations do.
constexpr Metres kCrossSectionDepth = 30;

// Over which a vehicle occupies a loop: a car of 4.5 m or a lorry of 15 m, and a loop of 2 m.
constexpr Metres kCarOverLoop = 6.5;
constexpr Metres kHeavyOverLoop = 17;

}  // namespace

std::vector<CrossSection> GroupCrossSections(std::span<const DetectorSite> sites) {
  std::vector<size_t> order;
  for (size_t i = 0; i < sites.size(); ++i) {
    if (sites[i].link.valid()) order.push_back(i);
  }
  std::ranges::stable_sort(order, {},
                           [&](size_t i) { return std::pair(sites[i].link, sites[i].setback); });
  std::vector<std::map<int, std::vector<size_t>>> groups;
  const DetectorSite* first = nullptr;  // Of the last group of single lanes, which is `open`.
  size_t open = 0;
  for (const size_t i : order) {
    const DetectorSite& site = sites[i];
    if (!site.lane) {
      groups.emplace_back()[0] = {i};
      continue;
    }
    if (first == nullptr || first->link != site.link ||
        site.setback > first->setback + kCrossSectionDepth) {
      first = &site;
      open = groups.size();
      groups.emplace_back();
    }
    groups[open][*site.lane].push_back(i);
  }
  std::vector<CrossSection> sections(groups.size());
  for (size_t i = 0; i < groups.size(); ++i) {
    for (auto& [lane, detectors] : groups[i]) sections[i].lanes.push_back(std::move(detectors));
  }
  return sections;
}

std::optional<MetresPerSecond> SpeedFromOccupancy(const Link& link, VehiclesPerSecond flow,
                                                  double occupancy, double heavy_share) {
  if (flow <= 0 || occupancy <= 0) return std::nullopt;
  const MetresPerSecond speed =
      flow * std::lerp(kCarOverLoop, kHeavyOverLoop, heavy_share) / occupancy;
  return link.free_flow_time > 0 ? std::min(speed, link.length / link.free_flow_time) : speed;
}

}  // namespace rollway
