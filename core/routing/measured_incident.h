#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/supply_change.h"

namespace rollway {

// What a reported incident was measured to do to one link. It takes the place of the reported
// effect for as long as that is reported, and no longer.
struct MeasuredIncident {
  // The shares of the link's speed and capacity that are left, without any opened lanes.
  struct Effect {
    double pace = 1;
    double capacity = 1;

    bool IsValid() const { return pace > 0 && pace <= 1 && capacity > 0 && capacity <= 1; }
    static Effect Of(const SupplyOverlay::Period& period) {
      return {period.pace, period.capacity - period.widening};
    }
  };

  // Whether it stands for that period of its link.
  bool Replaces(const SupplyOverlay::Period& period) const {
    constexpr double kRounding = 1e-6;  // A gateway gets the reported speed in other units.
    const Effect effect = Effect::Of(period);
    return !period.closed && period.start < std::min(end, period.end) &&
           std::abs(effect.pace - reported.pace) < kRounding &&
           std::abs(effect.capacity - reported.capacity) < kRounding;
  }

  LinkId link;
  Seconds end = kNever;  // As last reported.
  Effect reported;
  Effect measured;
};

// What was measured in that period of the link, or null. `all` are in order of link and time.
inline const MeasuredIncident::Effect* FindMeasured(std::span<const MeasuredIncident> all,
                                                    LinkId link,
                                                    const SupplyOverlay::Period& period) {
  for (const auto& each : std::ranges::equal_range(all, link, {}, &MeasuredIncident::link)) {
    if (each.Replaces(period)) return &each.measured;
  }
  return nullptr;
}

}  // namespace rollway
