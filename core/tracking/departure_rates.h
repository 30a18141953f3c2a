#pragma once

#include <map>
#include <span>

#include "core/base/units.h"
#include "core/demand/demand.h"

namespace rollway {

// How the forecast's departures rose and fell over the last hours, which is longer than the twin
// remembers. It tells how the count of a long period is spread over that period.
class DepartureRates {
 public:
  // `rows` are not yet corrected, and cover `now`.
  void Note(std::span<const DemandRow> rows, Seconds now);

  // Between the notes the rate changes evenly, and beyond them it stays. It is 0 without any.
  VehiclesPerSecond Mean(Seconds from, Seconds to) const;

 private:
  friend class TrackerReader;
  friend class TrackerWriter;

  VehiclesPerSecond At(Seconds time) const;

  std::map<Seconds, VehiclesPerSecond> rates_;
};

}  // namespace rollway
