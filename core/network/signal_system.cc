#include "core/network/signal_system.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/network/signal_waits.h"

namespace rollway {
namespace {

bool IsSound(const SignalController& controller) {
  const std::vector<uint32_t> used = controller.ScheduledPlans();
  if (used.empty() || used.back() >= controller.plans.size() || !(controller.period >= 0))
    return false;
  const size_t groups = controller.plans.front().signals.size();
  return std::ranges::all_of(controller.plans, [&](const SignalPlan& plan) {
    return plan.signals.size() == groups && plan.waits.size() == groups &&
           std::ranges::all_of(plan.signals, [](const Signal& signal) {
             return signal.greens.empty() || signal.cycle >= 1;
           });
  });
}

absl::Status Unsound(const SignalController& controller, const char* fault) {
  return absl::InvalidArgumentError(
      absl::StrCat("the signal controller \"", controller.id, "\" ", fault));
}

}  // namespace

absl::StatusOr<SignalSystem> SignalSystem::Build(const NetworkSpec& spec) {
  SignalSystem system;
  system.controllers_ = spec.controllers;
  system.calendar_ = spec.bottlenecks.calendar;
  system.holidays_ = spec.bottlenecks.day_types.holidays;
  for (const ControllerId id : spec.controllers.ids()) {
    const SignalController& controller = spec.controllers[id];
    if (controller.id.empty()) return Unsound(controller, "needs an id");
    if (!system.ids_.emplace(controller.id, id).second) return Unsound(controller, "is repeated");
    if (!IsSound(controller)) {
      return Unsound(controller,
                     "needs plans that time each of its turns, in cycles of 1 s or more");
    }
  }
  std::unordered_map<std::string, ControllerId> added;
  for (const Movement& movement : spec.movements) {
    SignalGroup& group = system.groups_.emplace_back();
    if (!movement.signal) continue;
    group = movement.signal_group;
    if (!group.controller.valid()) {
      group = system.AddFixed(spec.nodes[spec.links[movement.from].head], *movement.signal, added);
    } else if (group.controller.value() >= spec.controllers.size() ||
               group.index >= spec.controllers[group.controller].plans.front().signals.size()) {
      return absl::InvalidArgumentError("a movement names a signal that the network does not have");
    }
    system.turns_.resize(system.controllers_.size());
    system.turns_[group.controller].push_back({movement.from, movement.to, group.index});
  }
  system.turns_.resize(system.controllers_.size());
  for (const SignalController& controller : system.controllers_) {
    std::vector<Seconds> least(controller.plans.front().waits.size(), kNever);
    for (const uint32_t plan : controller.ScheduledPlans()) {
      std::ranges::transform(least, controller.plans[plan].waits, least.begin(), std::ranges::min);
    }
    system.least_waits_.Add(std::move(least));
  }
  return system;
}

SignalGroup SignalSystem::AddFixed(const Node& node, const Signal& signal,
                                   std::unordered_map<std::string, ControllerId>& added) {
  std::string name = node.controller.empty() ? node.id : node.controller;
  ControllerId& id = added[name];
  if (!id.valid()) {
    while (ids_.contains(name)) name.insert(0, "node:");
    id = ids_[name] = controllers_.Add(
        {.id = name,
         .plans = {{.id = "fixed", .cycle = signal.cycle, .offset = signal.offset - kStartUpLoss}},
         .default_plan = 0});
  }
  SignalPlan& plan = controllers_[id].plans.front();
  plan.waits.push_back(MeanWait(plan.signals.emplace_back(signal.Normalised())));
  return {id, static_cast<uint32_t>(plan.signals.size() - 1)};
}

ControllerId SignalSystem::Find(std::string_view id) const {
  const auto found = ids_.find(std::string(id));
  return found == ids_.end() ? ControllerId() : found->second;
}

const SignalPlan& SignalSystem::PlanAt(ControllerId controller, Seconds time) const {
  return controllers_[controller]
      .plans[controllers_[controller].PlanAt(time, calendar_, holidays_)];
}

std::vector<const Signal*> SignalSystem::Timings(SignalGroup group) const {
  const SignalController& controller = controllers_[group.controller];
  std::vector<const Signal*> timings;
  for (const uint32_t plan : controller.ScheduledPlans()) {
    timings.push_back(&controller.plans[plan].signals[group.index]);
  }
  return timings;
}

}  // namespace rollway
