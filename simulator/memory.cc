#include "simulator/memory.h"

#include "core/store/id_map.h"
#include "rollway/store/v3/planner.pb.h"

namespace rollway::sim {

void Write(const Memory& memory, store::v3::SimulatorMemory& message) {
  message.set_ticks_per_second(kTicksPerSecond);
  for (const Memory::OfLine& line : memory.lines) {
    stored::SimulatorMemory::Exit& exit = *message.add_exits();
    exit.set_headway(line.headway);
    exit.set_free(line.free);
    exit.set_last_entered(line.last_entered);
    exit.set_last_exit(line.last_exit);
    exit.set_waiting_since(line.waiting_since);
    exit.set_held(line.held);
    exit.set_service(line.service);
    exit.set_first_vehicle(line.first_vehicle);
    exit.set_passed(line.popped);
    exit.set_wants(static_cast<int32_t>(line.wants.value()));
    exit.set_overflow(static_cast<int32_t>(line.licence.value()));
    exit.set_overflow_used(line.licence_used);
    exit.set_decided(line.decided);
  }
  for (const Memory::OfDoor& door : memory.doors) {
    stored::SimulatorMemory::Entrance& entrance = *message.add_entrances();
    entrance.set_free(door.free);
    entrance.set_fair_clock(door.fair_clock);
    entrance.set_gaps(door.gaps);
  }
  message.mutable_gaps()->Add(memory.gaps.begin(), memory.gaps.end());
  for (const Claim& claim : memory.claims) {
    message.add_merge_used(claim.used);
    message.add_merge_passed(claim.popped);
  }
  message.mutable_turn_last_used()->Add(memory.last_turn.begin(), memory.last_turn.end());
}

std::shared_ptr<const Memory> Read(const store::v3::SimulatorMemory& message, const Roads& roads) {
  const Network& network = roads.network();
  if (message.ticks_per_second() != kTicksPerSecond ||
      !SameSizes(message.exits(), network.queues()) ||
      !SameSizes(message.entrances(), roads.doors) ||
      !SameSizes(message.merge_used(), message.merge_passed(), roads.claims) ||
      !SameSizes(message.turn_last_used(), network.turns())) {
    return nullptr;
  }
  const auto memory = std::make_shared<Memory>();
  for (const stored::SimulatorMemory::Exit& exit : message.exits()) {
    memory->lines.Add({exit.headway(), exit.free(), exit.last_entered(), exit.last_exit(),
                       exit.waiting_since(), exit.held(), exit.service(), exit.first_vehicle(),
                       exit.passed(), DoorId(exit.wants()), DoorId(exit.overflow()),
                       exit.overflow_used(), exit.decided()});
  }
  for (const stored::SimulatorMemory::Entrance& entrance : message.entrances()) {
    memory->doors.Add({entrance.free(), entrance.fair_clock(), entrance.gaps()});
  }
  memory->gaps.assign(message.gaps().begin(), message.gaps().end());
  for (int i = 0; i < message.merge_used_size(); ++i) {
    memory->claims.push_back({message.merge_used(i), message.merge_passed(i)});
  }
  memory->last_turn.assign(message.turn_last_used().begin(), message.turn_last_used().end());
  return memory;
}

}  // namespace rollway::sim
