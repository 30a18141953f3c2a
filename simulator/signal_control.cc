#include "simulator/signal_control.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "core/base/random.h"
#include "core/network/signal_waits.h"

namespace rollway::sim {
namespace {

// An actuated plan that is reported while it runs is the same plan, and goes on as it was.
uint64_t KeyOf(const SignalPlan& plan) {
  return HashKeys(HashText(plan.id), std::bit_cast<uint64_t>(plan.offset));
}

Tick NextActuation(Tick after) { return Floor(after, kActuationPeriod) + kActuationPeriod; }

}  // namespace

SignalControl::SignalControl(Roads& roads) : roads_(roads) {
  const Network& network = roads.network();
  const SignalSystem& system = network.signal_system();
  controllers_ = IdVector<ControllerId, Controller>(system.controllers().size());
  for (const ControllerId id : controllers_.ids()) {
    Controller& controller = controllers_[id];
    for (const SignalSystem::TimedTurn& timed : system.TurnsOf(id)) {
      const TurnId turn = network.FindTurn(timed.from, timed.to);
      if (turn.valid()) controller.lights.push_back({timed.from, turn, timed.group});
    }
    const SignalPlan& plan = system.PlanAt(id, 0);
    controller.varies = system.controllers()[id].scheduled() || plan.actuated();
    active_.push_back(id);
  }
}

void SignalControl::Begin(const SavedRoads* memory, const SupplyOverlay& incidents, Tick now) {
  incidents_ = &incidents;
  const std::vector<ControllerId> before = std::exchange(active_, {});
  next_plan_ = next_actuation_ = kEndOfTime;
  for (const ControllerId id : controllers_.ids()) {
    Controller& controller = controllers_[id];
    const bool active = controller.varies || !incidents.signals().Periods(id).empty();
    if (active) active_.push_back(id);
    if (!active && !std::ranges::binary_search(before, id)) continue;
    controller.actuated = false;
    SetPlan(id, FindPlan(id, now), now);
    if (!controller.actuated || memory == nullptr) continue;
    const auto saved =
        std::ranges::lower_bound(memory->actuations, id, {}, &SavedRoads::Actuation::controller);
    if (saved != memory->actuations.end() && saved->controller == id &&
        saved->plan_key == controller.plan_key && controller.actuation->Restore(*saved)) {
      controller.decided_until = saved->decided_until;
    }
  }
}

void SignalControl::Save(SavedRoads& memory) const {
  for (const ControllerId id : active_) {
    const Controller& controller = controllers_[id];
    if (!controller.actuated) continue;
    SavedRoads::Actuation& saved = memory.actuations.emplace_back();
    saved = {.controller = id,
             .plan_key = controller.plan_key,
             .decided_until = controller.decided_until};
    controller.actuation->Save(saved);
  }
}

// Also notes when to look again.
const SignalPlan& SignalControl::FindPlan(ControllerId id, Tick now) {
  const Network& network = roads_.network();
  const SignalOverlay& overlay = incidents_->signals();
  const Seconds rounded = ToSeconds(Floor(now, kActuationPeriod));
  const SignalOverlay::Period* set = overlay.PeriodAt(id, rounded);
  Tick& until = controllers_[id].until;
  until = ToTicks(overlay.NextChange(id, rounded));
  if (until < kEndOfTime) until = NextActuation(until - 1);
  if (set == nullptr)
    until = std::min(until, ToTicks(network.signal_system().NextChange(id, ToSeconds(now))));
  next_plan_ = std::min(next_plan_, until);
  return set != nullptr ? *set->plan : network.signal_system().PlanAt(id, ToSeconds(now));
}

void SignalControl::SetPlan(ControllerId id, const SignalPlan& plan, Tick now) {
  Controller& controller = controllers_[id];
  controller.plan = &plan;
  const bool same = plan.actuated() && controller.actuation && controller.plan_key == KeyOf(plan);
  if (same && controller.actuated) return;
  for (const Light& light : controller.lights) {
    roads_.signals[roads_.network().turns()[light.turn].signal] = plan.signals[light.group];
  }
  ShowReds(controller, now);
  DescribeQueues(controller);
  controller.actuated = plan.actuated();
  if (!controller.actuated) return;
  if (!same) controller.actuation.emplace(roads_, id, plan);
  controller.plan_key = KeyOf(plan);
  controller.actuation->Start(ToSeconds(now));
  controller.decided_until = next_actuation_ = now;
}

// A turn to which the plan gives no green stays red. If it is closed too, the closure alone holds
// vehicles back, so that they look for another way.
void SignalControl::ShowReds(const Controller& controller, Tick now) {
  for (const Light& light : controller.lights) {
    if (!controller.plan->signals[light.group].greens.empty()) continue;
    const Turn& turn = roads_.network().turns()[light.turn];
    roads_.signals[turn.signal] = incidents_->Closed(TurnEnds{light.from, turn.to}, ToSeconds(now))
                                      ? AlwaysGreen(/*permitted=*/false)
                                      : RedFrom(ToSeconds(now));
    for (const QueueId group : roads_.network().LaneGroups(light.from)) {
      roads_.WakeUnlessWaiting(roads_.QueueOf(group), now);
    }
  }
}

// Searches on current times add a turn's least wait, so each queue keeps what its plan adds to
// that.
void SignalControl::DescribeQueues(const Controller& controller) {
  // Keeps the current time of a queue finite while it has no green at all.
  constexpr float kLeastShare = 0.01;
  const Network& network = roads_.network();
  const auto extra_of = [&](const Light& light) -> VehicleQueueExtra& {
    return roads_.queue_extras[roads_.QueueOf(network.turns()[light.turn].queue)];
  };
  for (const Light& light : controller.lights) {
    extra_of(light).green_share = 0;
    extra_of(light).added_wait = static_cast<float>(kHour);
    roads_.MeasureAgain(light.from);
  }
  for (const Light& light : controller.lights) {
    const Signal& signal = controller.plan->signals[light.group];
    VehicleQueueExtra& extra = extra_of(light);
    extra.green_share =
        std::max(extra.green_share,
                 signal.greens.empty() ? kLeastShare : static_cast<float>(signal.GreenShare()));
    const Turn& turn = network.turns()[light.turn];
    const Seconds added = WaitOrTurnOnRed(network, turn, controller.plan->waits[light.group]) -
                          LeastWait(network, turn);
    extra.added_wait =
        std::min(extra.added_wait, static_cast<float>(std::clamp(added, 0.0, kHour)));
  }
}

void SignalControl::Apply(Tick now) {
  if (now >= next_plan_) {
    next_plan_ = kEndOfTime;
    for (const ControllerId id : active_) {
      const Controller& controller = controllers_[id];
      if (now < controller.until) {
        next_plan_ = std::min(next_plan_, controller.until);
      } else if (const SignalPlan& plan = FindPlan(id, now); &plan != controller.plan) {
        SetPlan(id, plan, now);
        for (const Light& light : controller.lights) {
          for (const QueueId group : roads_.network().LaneGroups(light.from)) {
            roads_.WakeUnlessWaiting(roads_.QueueOf(group), now);
          }
        }
      }
    }
  }
  if (now < next_actuation_) return;
  next_actuation_ = kEndOfTime;
  for (const ControllerId id : active_) {
    Controller& controller = controllers_[id];
    if (!controller.actuated) continue;
    if (now >= controller.decided_until) {
      controller.decided_until = NextActuation(now);
      controller.actuation->Advance(ToSeconds(now), ToSeconds(controller.decided_until));
    }
    next_actuation_ = std::min(next_actuation_, controller.decided_until);
  }
}

void SignalControl::FollowClosures(Tick now) {
  for (const ControllerId id : active_) ShowReds(controllers_[id], now);
}

bool SignalControl::HoldsVehicles() const {
  return std::ranges::any_of(active_, [&](ControllerId id) {
    const Controller& controller = controllers_[id];
    return std::ranges::any_of(controller.lights, [&](const Light& light) {
      const Turn& turn = roads_.network().turns()[light.turn];
      const bool served =
          controller.actuated && !controller.plan->signals[light.group].greens.empty();
      if (!served && controller.until == kEndOfTime) return false;
      return std::ranges::any_of(roads_.network().LaneGroups(light.from), [&](QueueId group) {
        const VehicleQueue& queue = roads_.queues[roads_.QueueOf(group)];
        return !queue.slots.empty() && !queue.at_closure && !queue.waits_at.valid() &&
               roads_.TurnAhead(queue) == &turn;
      });
    });
  });
}

}  // namespace rollway::sim
