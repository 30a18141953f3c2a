#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network.h"

namespace rollway {

// What a signal runs in place of its schedule: one of its plans, a plan with other greens for its
// phases, or greens for its turns. Greens are as shown, without their yellows.
struct SignalSetting {
  struct PhaseGreen {
    std::string phase;
    Seconds green = 0;
    bool operator==(const PhaseGreen&) const = default;
  };
  struct TurnGreen {
    LinkId from;
    LinkId to;
    Seconds start = 0;  // Into the cycle.
    Seconds duration = 0;
    std::optional<bool> permitted;  // Absent: it is if the turn's own timing never protects it.
    bool operator==(const TurnGreen&) const = default;
  };

  std::string controller;
  std::string plan;                // Empty with `greens`.
  std::vector<PhaseGreen> phases;  // The plan's other phases keep their longest greens.
  std::vector<TurnGreen> greens;
  Seconds cycle = 0;  // With `greens` or `phases`; 0 if it follows from the latter.
  std::optional<Seconds> cycle_start;  // When a cycle begins. Absent: as in the plan, or at zero.

  // Whether it names no more than the controller.
  bool empty() const { return plan.empty() && phases.empty() && greens.empty(); }
  bool operator==(const SignalSetting&) const = default;
};

// The plan that a setting comes to. An error names the field as the API does.
absl::StatusOr<SignalPlan> PlanOf(const Network& network, const SignalSetting& setting);

}  // namespace rollway
