#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "absl/status/statusor.h"
#include "core/base/ids.h"
#include "core/network/network_spec.h"
#include "core/network/signal_controller.h"

namespace rollway {

// The controllers of a network: those of its spec, and then one with a single plan for each
// junction whose movements only have a timing. Immutable.
class SignalSystem {
 public:
  // A turn that a controller times.
  struct TimedTurn {
    LinkId from;
    LinkId to;
    uint32_t group = 0;
  };

  // The spec's movements must join up. Fails, naming the controller, if one is unsound.
  static absl::StatusOr<SignalSystem> Build(const NetworkSpec& spec);

  const IdVector<ControllerId, SignalController>& controllers() const { return controllers_; }
  // Not valid() for an id that no controller has.
  ControllerId Find(std::string_view id) const;
  std::span<const TimedTurn> TurnsOf(ControllerId controller) const { return turns_[controller]; }
  // By the movement's place in the spec. The controller is not valid() if it has no signal.
  SignalGroup GroupOf(size_t movement) const { return groups_[movement]; }

  // The plan that the controller's own schedule has in force.
  const SignalPlan& PlanAt(ControllerId controller, Seconds time) const;
  // A moment after `time`, before which that stays the same. May be kNever.
  Seconds NextChange(ControllerId controller, Seconds time) const {
    return controllers_[controller].NextChange(time, calendar_);
  }
  // The group's timing under each scheduled plan.
  std::vector<const Signal*> Timings(SignalGroup group) const;
  // The least of its mean waits for green under those plans, where there is no other traffic.
  Seconds LeastWait(SignalGroup group) const { return least_waits_[group.controller][group.index]; }

 private:
  SignalGroup AddFixed(const Node& node, const Signal& signal,
                       std::unordered_map<std::string, ControllerId>& added);

  IdVector<ControllerId, SignalController> controllers_;
  IdVector<ControllerId, std::vector<TimedTurn>> turns_;
  IdVector<ControllerId, std::vector<Seconds>> least_waits_;
  std::vector<SignalGroup> groups_;
  std::unordered_map<std::string, ControllerId> ids_;
  Calendar calendar_;
  std::set<absl::CivilDay> holidays_;
};

}  // namespace rollway
