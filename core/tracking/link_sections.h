#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "core/tracking/detector_log.h"
#include "core/tracking/tracking_report.h"

namespace rollway {

// What the detectors say of whole links: one Detector of all lanes for each cross-section. It has
// a count only where every lane has one, and a fault only if every lane has. Readings with no speed
// have the one that their occupancy gives. Values that an error of the feed has spoiled are absent.
class LinkSections {
 public:
  // It keeps no reference to `log`, and so does not follow its changes.
  explicit LinkSections(const DetectorLog& log);

  // In order of link. A link's first stands for it, and is by preference sound, not withheld,
  // counting, and near its end.
  const std::vector<Detector>& all() const& { return sections_; }
  std::vector<Detector> all() && { return std::move(sections_); }
  std::span<const Detector> Of(LinkId link) const;
  // The links that have any, in order.
  const std::vector<LinkId>& links() const { return links_; }
  // For each of the log's detectors, the lanes of its cross-section that are flagged or unheard of.
  const std::vector<uint32_t>& missing_lanes() const { return missing_lanes_; }

 private:
  std::vector<Detector> sections_;
  std::vector<LinkId> links_;
  std::vector<uint32_t> missing_lanes_;
};

}  // namespace rollway
