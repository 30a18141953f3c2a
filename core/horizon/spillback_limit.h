#pragma once

#include <functional>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network.h"
#include "core/network/supply_change.h"

namespace rollway {

// The longest that the queue behind an incident can keep a vehicle on a link. A full link still
// passes the share of its usual flow that the tightest incident passes of its own, and all of it
// once the incidents are over. The twin exceeds that when it locks up, which real drivers undo.
class SpillbackLimit {
 public:
  using UsualFlow = std::function<VehiclesPerSecond(LinkId, Seconds)>;

  // It holds from `start` on. `network` must outlive it.
  SpillbackLimit(const Network& network, const SupplyOverlay& incidents,
                 const UsualFlow& usual_flow, Seconds start);

  // False if no incident holds traffic back, and for a link with one of its own.
  bool Limits(LinkId link) const { return !shares_.links().empty() && !incidents_.Touches(link); }
  // For a vehicle that enters such a link at `time`; may be kNever.
  Seconds Longest(LinkId link, VehiclesPerSecond usual_flow, Seconds time) const;

 private:
  const Network& network_;
  SupplyOverlay incidents_;
  SupplyOverlay shares_;  // Those of all incidents, as the capacities of one link.
};

}  // namespace rollway
