#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "core/base/units.h"
#include "core/network/detector_site.h"
#include "core/network/network_spec.h"

// What the daemon and the readers of past readings both make of a link's detectors.
namespace rollway {

// The detectors at one place on a link. Its lanes add up, and cross-sections never do.
struct CrossSection {
  // For each lane, in order, the indexes of its detectors. Where there are several, they count the
  // same vehicles. A detector of all lanes is a cross-section of its own, with one entry.
  std::vector<std::vector<size_t>> lanes;
};

// In order of link, and from each link's end. Sites that have no link are in none.
std::vector<CrossSection> GroupCrossSections(std::span<const DetectorSite> sites);

// Traffic flows freely below this occupancy: 15 vehicles a kilometre, of 6.5 m with the loop.
inline constexpr double kLightOccupancy = 0.1;

// The speed at which `flow` in one lane keeps a loop occupied for the share `occupancy` of the
// time, and at most the link's free speed. Nothing unless both are above zero.
std::optional<MetresPerSecond> SpeedFromOccupancy(const Link& link, VehiclesPerSecond flow,
                                                  double occupancy, double heavy_share);

}  // namespace rollway
