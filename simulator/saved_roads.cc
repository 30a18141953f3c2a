#include "simulator/saved_roads.h"

#include "core/store/id_map.h"
#include "rollway/store/v3/planner.pb.h"

namespace rollway::sim {
namespace {

void WriteActuation(const SavedRoads::Actuation& saved,
                    stored::SimulatorMemory::Actuation& message) {
  message.set_controller(saved.controller.value());
  message.set_plan_key(saved.plan_key);
  message.set_decided_until(saved.decided_until);
  message.set_barrier(saved.barrier);
  message.set_cycle_start(saved.cycle_start);
  for (const auto& [stage, start] : saved.rings) {
    stored::SimulatorMemory::Actuation::Ring& ring = *message.add_rings();
    ring.set_stage(stage);
    ring.set_start(start);
  }
  for (const Signal& signal : saved.signals) {
    stored::SimulatorMemory::Actuation::Light& light = *message.add_lights();
    light.set_offset(signal.offset);
    for (const Signal::Green& green : signal.greens) {
      stored::SimulatorMemory::Actuation::Green& added = *light.add_greens();
      added.set_start(green.start);
      added.set_duration(green.duration);
      added.set_permitted(green.permitted);
    }
  }
}

SavedRoads::Actuation ReadActuation(const stored::SimulatorMemory::Actuation& message) {
  SavedRoads::Actuation saved{.controller = ControllerId(message.controller()),
                              .plan_key = message.plan_key(),
                              .decided_until = message.decided_until(),
                              .barrier = message.barrier(),
                              .cycle_start = message.cycle_start()};
  for (const auto& ring : message.rings()) saved.rings.push_back({ring.stage(), ring.start()});
  for (const auto& light : message.lights()) {
    Signal& signal = saved.signals.emplace_back(Signal{.offset = light.offset()});
    for (const auto& green : light.greens()) {
      signal.greens.push_back({green.start(), green.duration(), green.permitted()});
    }
  }
  return saved;
}

}  // namespace

void Write(const SavedRoads& memory, store::v3::SimulatorMemory& message) {
  message.set_ticks_per_second(kTicksPerSecond);
  for (const SavedRoads::SavedQueue& queue : memory.queues) {
    stored::SimulatorMemory::Exit& exit = *message.add_exits();
    exit.set_headway(queue.headway);
    exit.set_free(queue.free);
    exit.set_last_entered(queue.last_entered);
    exit.set_last_exit(queue.last_exit);
    exit.set_waiting_since(queue.waiting_since);
    exit.set_held(queue.held);
    exit.set_service(queue.service);
    exit.set_first_vehicle(queue.first_vehicle);
    exit.set_passed(queue.popped);
    exit.set_wants(static_cast<int32_t>(queue.waits_at.value()));
    exit.set_overflow(static_cast<int32_t>(queue.overflow_into.value()));
    exit.set_overflow_used(queue.overflow_used);
    exit.set_decided(queue.decided);
  }
  for (const SavedRoads::SavedEntrance& entrance : memory.entrances) {
    stored::SimulatorMemory::Entrance& added = *message.add_entrances();
    added.set_free(entrance.free);
    added.set_fair_clock(entrance.virtual_time);
    added.set_gaps(entrance.gaps);
  }
  message.mutable_gaps()->Add(memory.gaps.begin(), memory.gaps.end());
  for (const MergeShare& share : memory.merge_shares) {
    message.add_merge_used(share.used);
    message.add_merge_passed(share.popped);
  }
  message.mutable_turn_last_used()->Add(memory.last_turn.begin(), memory.last_turn.end());
  for (const FoeTraffic& traffic : memory.foe_traffic) {
    message.add_turn_queue_passes_until(traffic.queue_passes_until);
    message.add_turn_passed(traffic.passed);
    message.add_turn_flows(traffic.flow);
  }
  for (const SavedRoads::Outflow& outflow : memory.outflows) {
    stored::SimulatorMemory::Outflow& added = *message.add_outflows();
    added.set_link(outflow.link.value());
    added.set_passed(-outflow.popped);
    added.set_flow(outflow.flow);
  }
  for (const SavedRoads::Breakdown& breakdown : memory.breakdowns) {
    stored::SimulatorMemory::Breakdown& added = *message.add_breakdowns();
    added.set_link(breakdown.link.value());
    added.set_passed(-breakdown.popped);
    added.set_queued_minutes(breakdown.queued_minutes);
    added.set_queue(breakdown.queue);
  }
  for (const SavedRoads::Actuation& each : memory.actuations)
    WriteActuation(each, *message.add_actuations());
}

std::shared_ptr<const SavedRoads> Read(const store::v3::SimulatorMemory& message,
                                       const Roads& roads) {
  const Network& network = roads.network();
  if (message.ticks_per_second() != kTicksPerSecond ||
      !SameSizes(message.exits(), network.queues()) ||
      !SameSizes(message.entrances(), roads.entrances) ||
      !SameSizes(message.merge_used(), message.merge_passed(), roads.merge_shares) ||
      !SameSizes(message.turn_last_used(), network.turns()) ||
      !SameSizes(message.turn_queue_passes_until(), message.turn_passed(), message.turn_flows(),
                 roads.turn_traffic)) {
    return nullptr;
  }
  const auto memory = std::make_shared<SavedRoads>();
  for (const stored::SimulatorMemory::Exit& exit : message.exits()) {
    memory->queues.Add({exit.headway(), exit.free(), exit.last_entered(), exit.last_exit(),
                        exit.waiting_since(), exit.held(), exit.service(), exit.first_vehicle(),
                        exit.passed(), EntranceId(exit.wants()), EntranceId(exit.overflow()),
                        exit.overflow_used(), exit.decided()});
  }
  for (const stored::SimulatorMemory::Entrance& entrance : message.entrances()) {
    memory->entrances.Add({entrance.free(), entrance.fair_clock(), entrance.gaps()});
  }
  memory->gaps.assign(message.gaps().begin(), message.gaps().end());
  for (int i = 0; i < message.merge_used_size(); ++i) {
    memory->merge_shares.push_back({message.merge_used(i), message.merge_passed(i)});
  }
  memory->last_turn.assign(message.turn_last_used().begin(), message.turn_last_used().end());
  for (int i = 0; i < message.turn_passed_size(); ++i) {
    memory->foe_traffic.Add(
        {message.turn_queue_passes_until(i), message.turn_passed(i), message.turn_flows(i)});
  }
  for (const stored::SimulatorMemory::Outflow& outflow : message.outflows()) {
    memory->outflows.push_back({LinkId(outflow.link()), -outflow.passed(), outflow.flow()});
  }
  for (const stored::SimulatorMemory::Breakdown& breakdown : message.breakdowns()) {
    memory->breakdowns.push_back({LinkId(breakdown.link()), -breakdown.passed(),
                                  breakdown.queued_minutes(), breakdown.queue()});
  }
  for (const auto& each : message.actuations()) memory->actuations.push_back(ReadActuation(each));
  return memory;
}

}  // namespace rollway::sim
