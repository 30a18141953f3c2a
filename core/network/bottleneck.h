#pragma once

#include <optional>
#include <vector>

#include "core/base/calendar.h"
#include "core/base/day_type.h"
#include "core/base/ids.h"
#include "core/base/units.h"

namespace rollway {

// A link whose end usually lets out less than the link carries, so that its queue stands on it.
// Capacities are over all lanes and, before a signal, while it is green.
struct Bottleneck {
  // Hours of one type of day in which a queue discharges at a rate of its own.
  struct Period {
    DayType day = DayType::kWorkday;
    Seconds from = 0;                 // Since midnight, by local clocks.
    Seconds to = 0;                   // After `from`, and at most a day.
    VehiclesPerSecond discharge = 0;  // Positive. It holds in place of `capacity` and `drop`.
    // The vehicles that usually queue. A longer queue discharges faster, up to `capacity` less
    // `drop`.
    std::optional<double> usual_queue;

    bool operator==(const Period&) const = default;
  };

  LinkId link;
  VehiclesPerSecond capacity = 0;  // Until traffic breaks down. Positive, and at most the link's.
  double drop = 0;                 // The share of it that is lost while a queue stands; under 1.
  std::vector<Period> periods;     // In order of type and time. Those of one type do not overlap.

  bool operator==(const Bottleneck&) const = default;
};

// A network's bottlenecks, with what it takes to tell which of their periods hold at a moment.
struct Bottlenecks {
  std::vector<Bottleneck> all;  // In order of link, and at most one for each.
  Calendar calendar;
  DayTypes day_types;
};

}  // namespace rollway
