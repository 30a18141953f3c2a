#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/network/supply_change.h"
#include "simulator/actuated_controller.h"
#include "simulator/road_queues.h"
#include "simulator/saved_roads.h"
#include "simulator/ticks.h"

namespace rollway::sim {

// Keeps the roads' signals on the plans in force, and runs the actuated ones. It works between
// steps. A scheduled changeover comes at its moment. A plan that a change of supply sets begins and
// ends at a multiple of kActuationPeriod, so that many reports do not make for many steps.
class SignalControl {
 public:
  explicit SignalControl(Roads& roads);

  // Call it with the roads reset, before they are restored from `memory`, which may be null.
  // `incidents` must last until the simulation ends.
  void Begin(const SavedRoads* memory, const SupplyOverlay& incidents, Tick now);
  void Save(SavedRoads& memory) const;

  // When Apply is next due.
  Tick next_change() const { return std::min(next_plan_, next_actuation_); }
  void Apply(Tick now);
  // Call it when a closure has begun or ended.
  void FollowClosures(Tick now);

  // Whether a vehicle waits for a green that is yet to be decided or scheduled.
  bool HoldsVehicles() const;

 private:
  struct Light {
    LinkId from;
    TurnId turn;
    uint32_t group = 0;
  };
  struct Controller {
    std::vector<Light> lights;
    bool varies = false;  // It has a schedule or an actuated plan.
    const SignalPlan* plan = nullptr;
    Tick until = kEndOfTime;
    bool actuated = false;
    Tick decided_until = 0;
    // Of the last actuated plan that it ran.
    uint64_t plan_key = 0;
    std::optional<ActuatedController> actuation;
  };

  const SignalPlan& FindPlan(ControllerId id, Tick now);
  void SetPlan(ControllerId id, const SignalPlan& plan, Tick now);
  void ShowReds(const Controller& controller, Tick now);
  void DescribeQueues(const Controller& controller);

  Roads& roads_;
  const SupplyOverlay* incidents_ = nullptr;
  IdVector<ControllerId, Controller> controllers_;
  std::vector<ControllerId> active_;  // Those that may change in this simulation, in order.
  Tick next_plan_ = kEndOfTime;
  Tick next_actuation_ = kEndOfTime;
};

}  // namespace rollway::sim
