#include "core/network/signal_setting.h"

#include <algorithm>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/base/status.h"

namespace rollway {
namespace {

// Far beyond the cycles that cities run, so that these only catch a wrong unit.
constexpr Seconds kShortestCycle = 5;
constexpr Seconds kLongestReportedCycle = kHour;
constexpr Seconds kShortestGreen = 1;
constexpr size_t kMaxGreensOfTurn = 16;

template <class... Parts>
absl::Status SettingFault(const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(parts...));
}

template <class Items, class Name>
std::string NamesOf(const Items& items, Name name) {
  return absl::StrJoin(items, ", ", [&](std::string* text, const auto& item) {
    absl::StrAppend(text, "\"", item.*name, "\"");
  });
}

absl::Status CheckCycle(Seconds cycle) {
  if (cycle >= kShortestCycle && cycle <= kLongestReportedCycle) return absl::OkStatus();
  return SettingFault("cycle: must be from 5 s to an hour");
}

absl::Status SetPhaseGreens(const SignalSetting& setting, SignalPlan& plan) {
  if (plan.phases.empty()) {
    return SettingFault("phases: plan \"", plan.id, "\" has none; give the movements' greens");
  }
  for (SignalPhase& phase : plan.phases) {
    phase.min_green = phase.max_green = std::min(phase.green, phase.max_green);
    phase.recall = true;
  }
  std::set<std::string_view> given;
  for (const auto& [number, green] : setting.phases) {
    if (!given.insert(number).second) return SettingFault("phases: \"", number, "\" is repeated");
    if (std::ranges::count(plan.phases, number, &SignalPhase::number) == 0) {
      return SettingFault("phases: \"", number, "\" is not a phase of plan \"", plan.id,
                          "\", which has ", NamesOf(plan.phases, &SignalPhase::number));
    }
    if (!(green >= kShortestGreen) || green > kLongestReportedCycle) {
      return SettingFault("phases: the green of \"", number, "\" must be from 1 s to an hour");
    }
    for (SignalPhase& phase : plan.phases) {
      if (phase.number == number) phase.min_green = phase.max_green = green;
    }
  }
  plan.cycle = 0;
  plan.LayOut();
  if (setting.cycle != 0 && setting.cycle < plan.cycle - 1e-6) {
    return SettingFault("cycle: the phases take ", plan.cycle, " s with their clearances");
  }
  if (setting.cycle != 0) plan.cycle = setting.cycle;
  RETURN_IF_ERROR(CheckCycle(plan.cycle));
  plan.TimeGroups();
  return absl::OkStatus();
}

absl::StatusOr<SignalPlan> NamedPlan(const SignalController& controller,
                                     const SignalSetting& setting) {
  const auto found = std::ranges::find(controller.plans, setting.plan, &SignalPlan::id);
  if (found == controller.plans.end()) {
    return SettingFault("plan_id: \"", setting.plan, "\" is not a plan of controller \"",
                        controller.id, "\", which has ",
                        NamesOf(controller.plans, &SignalPlan::id));
  }
  SignalPlan plan = *found;
  if (!setting.phases.empty()) {
    RETURN_IF_ERROR(SetPhaseGreens(setting, plan));
  } else if (setting.cycle != 0) {
    return SettingFault("cycle: give it only with phases or greens");
  }
  return plan;
}

absl::StatusOr<SignalPlan> PlanOfGreens(const Network& network, ControllerId controller,
                                        const SignalSetting& setting) {
  if (!setting.plan.empty() || !setting.phases.empty()) {
    return SettingFault("greens: give either these, or plan_id and phases");
  }
  RETURN_IF_ERROR(CheckCycle(setting.cycle));
  const SignalSystem& system = network.signal_system();
  const auto turns = system.TurnsOf(controller);
  const auto fault = [&](const auto& turn, const auto&... what) {
    return SettingFault("greens: the movement from \"", network.links()[turn.from].id, "\" to \"",
                        network.links()[turn.to].id, "\" ", what...);
  };
  SignalPlan plan{.cycle = setting.cycle};
  plan.signals.resize(system.controllers()[controller].plans.front().signals.size(),
                      {.cycle = plan.cycle});
  for (const SignalSetting::TurnGreen& green : setting.greens) {
    const auto turn = std::ranges::find_if(
        turns, [&](const auto& each) { return each.from == green.from && each.to == green.to; });
    if (turn == turns.end()) return fault(green, "is not one of the controller's");
    if (!(green.start >= 0) || green.start >= plan.cycle) {
      return fault(green, "needs a start within the cycle");
    }
    if (!(green.duration > 0) || green.duration > plan.cycle) {
      return fault(green, "needs a duration above zero, and at most the cycle");
    }
    if (plan.signals[turn->group].greens.size() == kMaxGreensOfTurn) {
      return fault(green, "has more than ", kMaxGreensOfTurn, " greens");
    }
    const bool never_protected =
        std::ranges::all_of(system.Timings({controller, turn->group}), [](const Signal* signal) {
          return std::ranges::all_of(signal->greens, &Signal::Green::permitted);
        });
    plan.signals[turn->group].greens.push_back(
        EffectiveGreen({green.start, green.duration, green.permitted.value_or(never_protected)}));
  }
  for (Signal& signal : plan.signals) signal = signal.Normalised();
  for (const SignalSystem::TimedTurn& turn : turns) {
    if (plan.signals[turn.group].GreenShare() * plan.cycle < kShortestGreen) {
      return fault(turn, "has no green; every movement of the controller needs a second or more");
    }
  }
  plan.TimeGroups();
  return plan;
}

}  // namespace

absl::StatusOr<SignalPlan> PlanOf(const Network& network, const SignalSetting& setting) {
  const SignalSystem& system = network.signal_system();
  const ControllerId controller = system.Find(setting.controller);
  if (!controller.valid()) {
    return SettingFault("controller_id: \"", setting.controller,
                        "\" is not a signal of the network");
  }
  ASSIGN_OR_RETURN(SignalPlan plan, setting.greens.empty()
                                        ? NamedPlan(system.controllers()[controller], setting)
                                        : PlanOfGreens(network, controller, setting));
  if (setting.cycle_start) plan.Delay(*setting.cycle_start - plan.offset);
  return plan;
}

}  // namespace rollway
