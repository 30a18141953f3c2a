#include "server/wire/signal_codec.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/status.h"

namespace rollway::wire {
namespace {

// So that a signal system which falls silent leaves its signals to their schedules.
constexpr Seconds kReportLasts = kHour;

absl::StatusOr<SignalSetting> ReadSetting(const Codec& codec, const v1::SignalReport& message) {
  RETURN_IF_ERROR(CheckLength("controller_id", message.controller_id(), kLongestDescription));
  RETURN_IF_ERROR(CheckLength("plan_id", message.plan_id(), kLongestId));
  SignalSetting setting{.controller = message.controller_id(), .plan = message.plan_id()};
  for (const v1::PhaseGreen& phase : message.phases()) {
    RETURN_IF_ERROR(CheckLength("phases.phase", phase.phase(), kLongestId));
    ASSIGN_OR_RETURN(const Seconds green, ReadDuration("phases.green", phase.green()));
    setting.phases.push_back({phase.phase(), green});
  }
  for (const v1::MovementGreen& green : message.greens()) {
    SignalSetting::TurnGreen& added = setting.greens.emplace_back();
    ASSIGN_OR_RETURN(added.from, codec.ReadLink("greens.from_link", green.from_link()));
    ASSIGN_OR_RETURN(added.to, codec.ReadLink("greens.to_link", green.to_link()));
    ASSIGN_OR_RETURN(added.start, ReadDuration("greens.start", green.start()));
    ASSIGN_OR_RETURN(added.duration, ReadDuration("greens.duration", green.duration()));
    if (green.has_permitted()) added.permitted = green.permitted();
  }
  ASSIGN_OR_RETURN(setting.cycle, ReadDuration("cycle", message.cycle()));
  if (setting.empty() != message.clear()) {
    return absl::InvalidArgumentError(message.clear()
                                          ? "clear: give it without plan_id, phases and greens"
                                          : "give one of plan_id, phases, greens and clear");
  }
  return setting;
}

// When another plan takes over; kNever if none does within the API's reach.
Seconds EndOfPlan(const Network& network, const SignalOverlay& reported, ControllerId controller,
                  Seconds time) {
  const SignalPlan* first = &reported.PlanAt(network, controller, time);
  for (Seconds change = time; change <= time + kSignalReach.ahead;
       change = reported.PlanLastsUntil(network, controller, change)) {
    if (&reported.PlanAt(network, controller, change) != first) return change;
  }
  return kNever;
}

void WritePhase(const SignalPhase& phase, bool actuated, v1::SignalStatus::Phase& message) {
  message.set_phase(phase.number);
  message.set_ring(phase.ring);
  message.set_barrier(phase.barrier);
  *message.mutable_min_green() = ToDuration(actuated ? phase.min_green : phase.green);
  *message.mutable_max_green() = ToDuration(actuated ? phase.max_green : phase.green);
  *message.mutable_clearance() = ToDuration(phase.clearance);
  message.set_coordinated(actuated && phase.coordinated);
}

void WriteTurn(const Network& network, const SignalPlan& plan, const SignalSystem::TimedTurn& turn,
               v1::SignalStatus& message) {
  v1::SignalStatus::Movement& movement = *message.add_movements();
  movement.set_from_link(network.links()[turn.from].id);
  movement.set_to_link(network.links()[turn.to].id);
  movement.set_node_id(network.nodes()[network.links()[turn.from].head].id);
  for (const SignalPhase& phase : plan.phases) {
    if (std::ranges::count(phase.served, turn.group, &SignalPhase::Served::group) > 0)
      movement.add_phases(phase.number);
  }
  for (const Signal::Green& green : ShownTiming(plan.signals[turn.group], plan.offset).greens) {
    v1::MovementGreen& added = *message.add_greens();
    added.set_from_link(movement.from_link());
    added.set_to_link(movement.to_link());
    *added.mutable_start() = ToDuration(green.start);
    *added.mutable_duration() = ToDuration(green.duration);
    added.set_permitted(green.permitted);
  }
}

}  // namespace

absl::StatusOr<SupplyChange> ReadSignalReport(const Codec& codec, const v1::SignalReport& message,
                                              Seconds now) {
  ASSIGN_OR_RETURN(SignalSetting setting, ReadSetting(codec, message));
  if (message.has_cycle_start()) {
    ASSIGN_OR_RETURN(setting.cycle_start,
                     codec.ReadTime("cycle_start", message.cycle_start(), now, kIncidentReach));
  }
  SupplyChange report{.start = now, .signal = std::move(setting)};
  if (message.has_start()) {
    ASSIGN_OR_RETURN(report.start, codec.ReadTime("start", message.start(), now, kSignalReach));
  }
  report.end = report.start + kReportLasts;
  if (message.has_end()) {
    ASSIGN_OR_RETURN(report.end, codec.ReadTime("end", message.end(), now, kSignalReach));
  }
  return report;
}

void WriteSignalStatus(const Codec& codec, const SignalOverlay& reported, ControllerId controller,
                       Seconds time, v1::SignalStatus& message) {
  const Network& network = codec.network();
  const SignalSystem& system = network.signal_system();
  message.set_controller_id(system.controllers()[controller].id);
  for (const SignalPlan& plan : system.controllers()[controller].plans)
    message.add_plan_ids(plan.id);
  const SignalPlan& plan = reported.PlanAt(network, controller, time);
  message.set_plan_id(plan.id);
  if (const SignalOverlay::Period* period = reported.PeriodAt(controller, time)) {
    message.set_reported(true);
    message.set_reported_by(period->by);
  }
  if (const Seconds until = EndOfPlan(network, reported, controller, time); until < kNever) {
    *message.mutable_until() = codec.Time(until);
  }
  message.set_actuated(plan.actuated());
  *message.mutable_cycle() = ToDuration(plan.cycle);
  *message.mutable_cycle_start() =
      codec.Time(plan.offset + (std::floor((time - plan.offset) / plan.cycle) * plan.cycle));
  for (const SignalPhase& phase : plan.phases)
    WritePhase(phase, message.actuated(), *message.add_phases());
  for (const SignalSystem::TimedTurn& turn : system.TurnsOf(controller))
    WriteTurn(network, plan, turn, message);
}

}  // namespace rollway::wire
