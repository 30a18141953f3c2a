#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "core/network/detector_site.h"
#include "core/tracking/measurement.h"

namespace rollway {

// The scenario's detectors, by id. Immutable, so any thread may use it.
class DetectorTable {
 public:
  // `sites` must outlive it.
  explicit DetectorTable(std::span<const DetectorSite> sites);

  // Gives a reading the link, the setback and the lane that it lacks. One that names another link
  // than the table's stays as it is. If that leaves it with no link, it fails with InvalidArgument,
  // in words that follow the detector's id.
  absl::Status Place(DetectorReading& reading) const;

 private:
  struct Entry {
    const DetectorSite* site = nullptr;
    uint32_t lanes = 0;  // Of its cross-section.
  };

  absl::flat_hash_map<std::string, Entry> by_id_;
};

}  // namespace rollway
