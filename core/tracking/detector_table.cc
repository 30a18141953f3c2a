#include "core/tracking/detector_table.h"

#include <vector>

#include "absl/strings/str_cat.h"
#include "core/network/cross_section.h"

namespace rollway {

DetectorTable::DetectorTable(std::span<const DetectorSite> sites) {
  for (const DetectorSite& site : sites) by_id_[site.id].site = &site;
  for (const CrossSection& section : GroupCrossSections(sites)) {
    for (const std::vector<size_t>& lane : section.lanes) {
      for (const size_t i : lane) by_id_[sites[i].id].lanes = section.lanes.size();
    }
  }
}

absl::Status DetectorTable::Place(DetectorReading& reading) const {
  const auto found = by_id_.find(reading.detector);
  if (found == by_id_.end()) {
    if (reading.link.valid()) return absl::OkStatus();
    return absl::InvalidArgumentError(
        "is not in the scenario's table of detectors; add it there, or give link_id");
  }
  const auto& [site, lanes] = found->second;
  if (reading.link.valid() && reading.link != site->link) return absl::OkStatus();
  if (!site->link.valid()) {
    return absl::InvalidArgumentError(absl::StrCat("could not be placed: ", site->problem));
  }
  reading.link = site->link;
  reading.listed_lanes = lanes;
  if (reading.setback == 0) reading.setback = site->setback;
  if (!reading.lane) reading.lane = site->lane;
  return absl::OkStatus();
}

}  // namespace rollway
