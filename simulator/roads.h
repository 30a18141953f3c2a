#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "core/assignment/calibration.h"
#include "core/base/ids.h"
#include "core/network/network.h"
#include "core/network/path.h"
#include "simulator/agenda.h"
#include "simulator/clusters.h"
#include "simulator/link_model.h"
#include "simulator/ring.h"
#include "simulator/ticks.h"

namespace rollway::sim {

// A link's main lane group has the link's own number; the other groups come after the links.
using DoorId = Id<struct DoorTag>;

// A vehicle in a line.
struct Slot {
  static constexpr uint8_t kSwitches = 1;    // A BR driver who may change path.
  static constexpr uint8_t kEndsOnLink = 2;  // Its trip has no destination zone.
  static constexpr uint8_t kCarried = 4;     // Still in the line in which the run found it.

  Tick entered = 0;
  const LinkId* next = nullptr;  // Into its path: the link that it enters when it leaves the line.
  uint32_t vehicle = 0;          // Its place in the request.
  uint8_t flags = 0;
  uint8_t held_up = 0;       // See DescribeHold.
  uint16_t settled_for = 0;  // An edition of the bulletin that gives no cause to switch.
};

// A lane group or an origin queue, with what every move out of it touches. It belongs to the
// cluster of the node that it leads into.
struct alignas(64) Line {
  Ring<Slot> slots;
  Tick run_time = 0;  // In free flow.
  Tick headway = 0;   // At its present capacity.
  Tick free = 0;      // Capacity lets nobody out before this.
  Tick last_entered = 0;
  Tick last_exit = 0;  // Both are of the last vehicle to leave.
  Tick wave = 0;
  Tick next_knot = 0;   // See Recorder.
  Tick time_spent = 0;  // By those who left in this flow interval.
  Agenda::Seat seat;
  QueueId queue;
  DoorId door;  // Not valid() for an origin queue. A side group has its host's.
  ClusterId door_cluster;
  DoorId wants;            // Valid while its first vehicle waits at that door.
  bool has_rules = false;  // Some turn is more than a way on, or traffic is slowed.
  bool signalled = false;
  bool shares_lanes = false;  // It is a side group, or the host of one.
  bool decided = false;       // Its first vehicle has weighed switching at this node.
  bool barred = false;        // Its first vehicle has no way round a closure.

  // A line that was held up may make up this much lost time, so that waiting its turn at a
  // merge costs it no capacity.
  Tick Leeway() const { return signalled ? 0 : 2 * headway; }
  // When its first vehicle could leave if there were room and no rules.
  Tick Earliest() const { return std::max(slots[0].entered + run_time, free); }
};

// The rest of a line.
struct LineExtra {
  LinkId link;
  LineId next_waiter;
  DoorId licence;  // It may overflow into this door's group.
  bool licence_used = false;
  bool yields = false;
  uint8_t sides = 0;  // How many of the next lines are its side groups.
  uint32_t first_claim = 0;
  uint32_t popped_before = 0;  // As the flow interval began.
  uint32_t size_before = 0;
  float green_share = 1;
  Tick waiting_since = 0;  // Or since the last survey, if that is later.
  Tick held = 0;           // Time lost for want of room or a gap since the last survey.
  Tick service = 0;        // The time between departures that the last survey found.
};

// The entrance of a lane group. It belongs to the cluster of the node that the link leaves. The
// main group's door also keeps the capacity and the waiters of the whole link.
struct alignas(64) Door {
  static constexpr Tick kLongHeadway = 600 * kTicksPerSecond;

  Ring<Tick> gaps;  // When each gap that is travelling back will arrive.
  Tick free = 0;    // Capacity lets nobody in before this.
  Tick headway = 0;
  Tick leeway = 0;
  // Gaps that have arrived, or will before they are needed; negative after an overflow.
  int32_t room = 0;
  LineId line;
  LineId first_waiter;  // Waiters are listed in order of id. Only the first is on the agenda.
  bool closed = false;
  bool near_closure = false;  // It is a dead end, or some turn into it is closed.
  bool split = false;         // The link has more than one lane group, side groups included.
  bool has_sides = false;     // Side groups enter by it too.

  // Capacity keeps the room that there is from running out before this, counted from `now`.
  Tick RoomLastsUntil(Tick now) const {
    return room > 2 ? now + ((room - 2) * std::min(headway, kLongHeadway)) - leeway : now;
  }

  // When the next vehicle finds room, as far as the gaps on their way tell.
  Tick RoomAt() const {
    if (room > 0) return kLongAgo;
    return static_cast<uint32_t>(-room) < gaps.size() ? gaps[-room] : kEndOfTime;
  }
};

// The rest of a door.
struct DoorExtra {
  DoorId main;
  int32_t storage = 0;
  int32_t lent = 0;       // The storage of opened lanes.
  uint32_t rank = 0;      // Of its link among those that leave the node.
  bool dead_end = false;  // It is closed, or no road leads on from it but into a closure.
  Tick fair_clock = 0;    // See Claim.
};

// How much of its own capacity a line has used, as one link that it feeds sees it. Room goes to
// the waiter that has used least.
struct Claim {
  Tick used = 0;
  uint32_t popped = 0;  // Of the line, when `used` was brought up to date.
};

// Everything that changes as vehicles move.
class Roads {
 public:
  Roads(const Network& network, Tick step);

  // Makes the roads empty and free of incidents, and keeps their buffers.
  void Reset(Tick start, const Calibration* calibration);

  const Network& network() const { return network_; }
  GroupCalibration CalibrationOf(QueueId queue) const {
    return queue.value() < calibration_.size() ? calibration_[queue] : GroupCalibration();
  }
  // What the link's entrance lets in. A lower capacity holds only at its end.
  VehiclesPerSecond Intake(LinkId link) const;
  const Clusters& clusters() const { return clusters_; }
  LineId FirstLine(ClusterId cluster) const { return first_line_[cluster]; }  // Also past the last.
  LineId LineOf(QueueId queue) const { return line_of_[queue]; }
  LineId OriginLine(LinkId link) const { return origin_line_[link]; }

  LineId HostOf(LineId id) const { return doors[lines[id].door].line; }
  auto SidesOf(LineId host) const {
    return IdRange<LineId>(host.value() + 1, host.value() + 1 + line_extras[host].sides);
  }

  // The lane group for a vehicle that is to drive `path`, and its door.
  LineId LineFor(const LinkId* path) const {
    const Door& main = doors[DoorId(path[0].value())];
    if (!main.split || !path[1].valid()) return main.line;
    const TurnId turn = network_.FindTurn(path[0], path[1]);
    return turn.valid() ? line_of_[network_.turns()[turn].queue] : main.line;
  }
  DoorId DoorFor(const LinkId* path) const {
    const DoorId main(path[0].value());
    return doors[main].split ? lines[LineFor(path)].door : main;
  }

  // What a vehicle in `line` has yet to drive, from the link that it is on or waits to enter.
  static Path PathOf(const Line& line, const Slot& slot) {
    return Path(line.door.valid() ? slot.next - 1 : slot.next);
  }

  // The turn that the line's first vehicle is to take; null if it takes none.
  const Turn* TurnAhead(const Line& line) const {
    const LinkId* next = line.slots[0].next;
    if (!line.door.valid() || !next->valid()) return nullptr;
    const TurnId turn = network_.FindTurn(next[-1], *next);
    return turn.valid() ? &network_.turns()[turn] : nullptr;
  }

  // Whether the line's first vehicle is to enter a closed link or take a closed turn.
  bool ClosedAhead(const Line& line) const {
    const LinkId next = *line.slots[0].next;
    if (!next.valid()) return false;
    if (doors[DoorId(next.value())].closed) return true;
    const Turn* turn = TurnAhead(line);
    return turn != nullptr && turn_closed[IdOf(*turn)] != 0;
  }
  TurnId IdOf(const Turn& turn) const { return TurnId(&turn - network_.turns().data()); }

  void Schedule(LineId id, Tick time) { agenda.Set(lines[id].seat, agenda.KeyOf(time, id)); }

  // Has the line's first vehicle, which is not waiting at a door, try to leave as soon as it can.
  void Wake(LineId id, Tick now) {
    Schedule(id, lines[id].slots.empty() ? kEndOfTime : std::max(now, lines[id].Earliest()));
  }

  // The same for any line. One that waits at a door or a closure is left as it is.
  void WakeUnlessWaiting(LineId id, Tick now) {
    if (!lines[id].wants.valid() && !lines[id].barred) Wake(id, now);
  }

  void Join(LineId id, const Slot& slot) { Join(id, slot, slot.entered, slot.next); }
  // With another time and place than `slot` has. A changed copy would stall the processor.
  [[gnu::always_inline]] void Join(LineId id, const Slot& slot, Tick entered, const LinkId* next) {
    Ring<Slot>& slots = lines[id].slots;
    Slot& last = slots.Push();
    last = slot;
    last.entered = entered;
    last.next = next;
    __builtin_prefetch(&slots[slots.size() + 3], 1);
    if (slots.size() == 1) Schedule(id, std::max(entered + lines[id].run_time, lines[id].free));
  }

  IdVector<LineId, Line> lines;
  IdVector<LineId, LineExtra> line_extras;
  IdVector<DoorId, Door> doors;
  IdVector<DoorId, DoorExtra> door_extras;
  std::vector<Claim> claims;         // At a line's `first_claim` plus a door's `rank`.
  IdVector<TurnId, Tick> last_turn;  // Kept for foes, and turns with a capacity of their own.
  IdVector<TurnId, uint8_t> turn_closed;
  Agenda agenda;
  // Set while a cluster has been empty since before its last survey, so that it needs no other.
  IdVector<ClusterId, uint8_t> idle;
  // Gaps that arrive from then on are all tracked, since a saved state must hold them, and an
  // incident may change the room and capacity that would have made them needless.
  Tick tracked_from = kEndOfTime;

 private:
  NodeId NodeAhead(QueueId queue) const;
  void PlaceLines();
  void PlaceDoors();
  void DescribeTurns();
  void Calibrate();

  const Network& network_;
  Clusters clusters_;
  IdVector<ClusterId, LineId> first_line_;
  IdVector<QueueId, LineId> line_of_;
  IdVector<LinkId, LineId> origin_line_;
  IdVector<LineId, bool> has_rules_;
  IdVector<QueueId, GroupModel> models_;
  Calibration calibration_;
};

}  // namespace rollway::sim
