#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "core/assignment/lane_group_corrections.h"
#include "core/base/ids.h"
#include "core/network/network.h"
#include "core/network/path.h"
#include "simulator/clusters.h"
#include "simulator/event_queue.h"
#include "simulator/link_model.h"
#include "simulator/ring_buffer.h"
#include "simulator/ticks.h"

namespace rollway::sim {

// A link's main lane group has the link's own number; the other groups come after the links.
using EntranceId = Id<struct EntranceTag>;

// A vehicle in a queue; a slot of its ring buffer.
struct Slot {
  static constexpr uint8_t kSwitches = 1;    // A BR driver who may change path.
  static constexpr uint8_t kEndsOnLink = 2;  // Its trip has no destination zone.
  static constexpr uint8_t kCarried = 4;     // Still in the queue in which the run found it.

  Tick entered = 0;
  const LinkId* next = nullptr;  // Into its path: the link that it enters when it leaves the queue.
  uint32_t vehicle = 0;          // Its place in the request.
  uint8_t flags = 0;
  uint8_t held_up = 0;            // See DescribeLateExit.
  uint16_t stays_in_version = 0;  // A version of the current times under which it will not switch.
};

// A lane group or an origin queue, with the fields that every move out of it uses. It belongs to
// the cluster of the node that it leads into.
struct alignas(64) VehicleQueue {
  RingBuffer<Slot> slots;
  Tick run_time = 0;  // In flowing traffic, so with `slowdown`.
  Tick headway = 0;   // At its present capacity.
  Tick free = 0;      // Capacity lets nobody out before this.
  Tick last_entered = 0;
  Tick last_exit = 0;  // Both are of the last vehicle to leave.
  Tick wave = 0;
  Tick next_knot = 0;   // See DelayRecorder.
  Tick time_spent = 0;  // By those who left in this flow interval.
  EventQueue::Handle handle;
  QueueId network_queue;
  EntranceId entrance;  // Not valid() for an origin queue. A side group has its host's.
  ClusterId entrance_cluster;
  EntranceId waits_at;  // Valid while its first vehicle waits at that entrance.
  // Some turn has a delay, a capacity, a signal or foes, or an incident lowers the speed.
  bool has_rules = false;
  bool signalled = false;
  bool shares_lanes = false;  // It is a side group, or the host of one.
  bool decided = false;       // Its first vehicle has considered switching paths at this node.
  bool at_closure = false;    // Its first vehicle has no way round a closure.
  float slowdown = 0;         // A whole number of ticks; see Slowdowns.

  // On an empty road, with the calibration's added time.
  Tick FreeFlowTime() const { return run_time - static_cast<Tick>(slowdown); }
  // A queue that was held up may make up this much lost time, so that waiting its turn at a
  // merge costs it no capacity.
  Tick CatchUpTime() const { return signalled ? 0 : 2 * headway; }
  // When its first vehicle could leave if there were room and no rules.
  Tick Earliest() const { return std::max(slots[0].entered + run_time, free); }
  // The vehicles that have been in it for longer than flowing traffic takes.
  uint32_t Overdue(Tick now) const {
    return slots.CountWhile([&](const Slot& slot) { return slot.entered + run_time < now; });
  }
};
static_assert(sizeof(VehicleQueue) == 128, "two cache lines");

// The fields of a queue that are seldom used, kept apart to fit the others in the cache.
struct VehicleQueueExtra {
  LinkId link;
  VehicleQueueId next_waiting;
  EntranceId overflow_into;  // To break gridlock, it may enter here without room.
  bool overflow_used = false;
  bool yields = false;
  uint8_t side_groups = 0;  // How many of the next queues are its side groups.
  uint32_t first_merge_share = 0;
  uint32_t popped_before = 0;  // As the flow interval began.
  uint32_t size_before = 0;
  float green_share = 1;   // Under the plan in force.
  float added_wait = 0;    // The seconds that this plan adds to the least mean wait for green.
  Tick waiting_since = 0;  // Or since current times were last measured, if that is later.
  Tick held = 0;           // Time lost for lack of room or a gap since the last measurement.
  Tick service = 0;        // The time between departures that the last measurement found.
};

// The upstream end of a lane group. It belongs to the cluster of the node that the link leaves. The
// main group's also keeps the capacity of the whole link, and the queues that wait to enter it.
// A vehicle that leaves the group makes a gap, which travels back here as room for another.
struct alignas(64) Entrance {
  static constexpr Tick kMaxHeadway = 600 * kTicksPerSecond;

  RingBuffer<Tick> gaps;  // When each gap that is travelling back will arrive.
  Tick free = 0;          // Capacity lets nobody in before this.
  Tick headway = 0;
  Tick catch_up_time = 0;
  // Gaps that have arrived, or will before they are needed; negative after an overflow.
  int32_t room = 0;
  VehicleQueueId queue;
  // Waiting queues are listed in order of id. Only the first has an event.
  VehicleQueueId first_waiting;
  bool closed = false;
  bool near_closure = false;     // It is a dead end, or some turn into it is closed.
  bool split = false;            // The link has more than one lane group, side groups included.
  bool has_side_groups = false;  // Side groups enter by it too.

  // Capacity keeps the room that there is from running out before this, counted from `now`.
  Tick RoomLastsUntil(Tick now) const {
    return room > 2 ? now + ((room - 2) * std::min(headway, kMaxHeadway)) - catch_up_time : now;
  }

  // When the next vehicle finds room, as far as the gaps on their way tell.
  Tick RoomAt() const {
    if (room > 0) return kLongAgo;
    return static_cast<uint32_t>(-room) < gaps.size() ? gaps[-room] : kEndOfTime;
  }
};

// The fields of an entrance that are seldom used.
struct EntranceExtra {
  EntranceId main;
  int32_t storage = 0;
  int32_t added_storage = 0;  // The storage of opened lanes.
  uint32_t rank = 0;          // Of its link among those that leave the node.
  bool dead_end = false;      // It is closed, or no road leads on from it but into a closure.
  Tick virtual_time = 0;      // See MergeShare.
};

// How much of its own capacity a queue has used, as one link that it feeds sees it. Room goes to
// the waiting queue that has used least, as in weighted fair queueing.
struct MergeShare {
  Tick used = 0;
  uint32_t popped = 0;  // Vehicles that had left the queue when `used` was brought up to date.
};

// The traffic on a turn to which others give way.
struct FoeTraffic {
  Tick queue_passes_until = kLongAgo;  // At a signal, its queue leaves no gap before this.
  uint32_t passed = 0;                 // Since the last measurement.
  float flow = 0;                      // Smoothed, in vehicles a second.
};

// The same, and what the turn's own foes cost it. See GapModel.
struct TurnTraffic : FoeTraffic {
  float wait = 0;            // In seconds, for a vehicle that finds no queue.
  float headways = 1;        // The time between its vehicles, in headways of their queue.
  float wait_after_red = 0;  // In seconds, to see whether a queue comes the other way.
};

// What the end of a bottleneck passes without incidents, as shares of its link's capacity.
struct ExitShares {
  double capacity = 1;
  double usual = 1;  // At present: after a breakdown or in a period, it is not `capacity`.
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
  double UsualShare(LinkId link) const { return exit_shares.empty() ? 1 : exit_shares[link].usual; }
  // Has the next measurement look at the link, even if it is empty.
  void MeasureAgain(LinkId link) { idle[clusters_.of[network_.links()[link].head]] = 0; }
  const Clusters& clusters() const { return clusters_; }
  // `cluster` may be one past the last.
  VehicleQueueId FirstQueue(ClusterId cluster) const { return first_queue_[cluster]; }
  VehicleQueueId QueueOf(QueueId queue) const { return queue_of_[queue]; }
  VehicleQueueId OriginQueue(LinkId link) const { return origin_queue_[link]; }

  VehicleQueueId HostOf(VehicleQueueId id) const { return entrances[queues[id].entrance].queue; }
  auto SideGroupsOf(VehicleQueueId host) const {
    return IdRange<VehicleQueueId>(host.value() + 1,
                                   host.value() + 1 + queue_extras[host].side_groups);
  }

  // The lane group for a vehicle that is to drive `path`, and its entrance.
  VehicleQueueId QueueFor(const LinkId* path) const {
    const Entrance& main = entrances[EntranceId(path[0].value())];
    if (!main.split || !path[1].valid()) return main.queue;
    const TurnId turn = network_.FindTurn(path[0], path[1]);
    return turn.valid() ? queue_of_[network_.turns()[turn].queue] : main.queue;
  }
  EntranceId EntranceFor(const LinkId* path) const {
    const EntranceId main(path[0].value());
    return entrances[main].split ? queues[QueueFor(path)].entrance : main;
  }

  // What a vehicle in `queue` has yet to drive, from the link that it is on or waits to enter.
  static Path PathOf(const VehicleQueue& queue, const Slot& slot) {
    return Path(queue.entrance.valid() ? slot.next - 1 : slot.next);
  }

  // The turn that the queue's first vehicle is to take; null if it takes none.
  const Turn* TurnAhead(const VehicleQueue& queue) const {
    const LinkId* next = queue.slots[0].next;
    if (!queue.entrance.valid() || !next->valid()) return nullptr;
    const TurnId turn = network_.FindTurn(next[-1], *next);
    return turn.valid() ? &network_.turns()[turn] : nullptr;
  }

  // Whether the queue's first vehicle is to enter a closed link or take a closed turn.
  bool ClosedAhead(const VehicleQueue& queue) const {
    const LinkId next = *queue.slots[0].next;
    if (!next.valid()) return false;
    if (entrances[EntranceId(next.value())].closed) return true;
    const Turn* turn = TurnAhead(queue);
    return turn != nullptr && turn_closed[IdOf(*turn)] != 0;
  }
  TurnId IdOf(const Turn& turn) const { return TurnId(&turn - network_.turns().data()); }

  void Schedule(VehicleQueueId id, Tick time) {
    event_queue.Set(queues[id].handle, event_queue.KeyOf(time, id));
  }

  // Has the queue's first vehicle, which is not waiting at an entrance, try to leave as soon as it
  // can.
  void Wake(VehicleQueueId id, Tick now) {
    Schedule(id, queues[id].slots.empty() ? kEndOfTime : std::max(now, queues[id].Earliest()));
  }

  // The same for any queue. One that waits at an entrance or a closure is left as it is.
  void WakeUnlessWaiting(VehicleQueueId id, Tick now) {
    if (!queues[id].waits_at.valid() && !queues[id].at_closure) Wake(id, now);
  }

  void Join(VehicleQueueId id, const Slot& slot) { Join(id, slot, slot.entered, slot.next); }
  // With another time and place than `slot` has. A changed copy would stall the processor.
  [[gnu::always_inline]] void Join(VehicleQueueId id, const Slot& slot, Tick entered,
                                   const LinkId* next) {
    RingBuffer<Slot>& slots = queues[id].slots;
    Slot& last = slots.Push();
    last = slot;
    last.entered = entered;
    last.next = next;
    __builtin_prefetch(&slots[slots.size() + 3], 1);
    if (slots.size() == 1) Schedule(id, std::max(entered + queues[id].run_time, queues[id].free));
  }

  IdVector<VehicleQueueId, VehicleQueue> queues;
  IdVector<VehicleQueueId, VehicleQueueExtra> queue_extras;
  IdVector<EntranceId, Entrance> entrances;
  IdVector<EntranceId, EntranceExtra> entrance_extras;
  // Indexed by a queue's `first_merge_share` plus an entrance's `rank`.
  std::vector<MergeShare> merge_shares;
  IdVector<TurnId, Tick> last_turn;            // Kept for turns with a capacity of their own.
  IdVector<TurnId, TurnTraffic> turn_traffic;  // Empty if no turn gives way.
  IdVector<TurnId, uint8_t> turn_closed;
  IdVector<SignalId, Signal> signals;        // The timings in force. See SignalControl.
  IdVector<LinkId, ExitShares> exit_shares;  // Empty on a network without bottlenecks.
  EventQueue event_queue;
  // Set while a cluster has been empty since before its last measurement, so that measuring it
  // again would change nothing.
  IdVector<ClusterId, uint8_t> idle;
  // Gaps that arrive from then on are all tracked, since a saved state must hold them, and an
  // incident may change the room and capacity that would have made them needless.
  Tick tracked_from = kEndOfTime;

 private:
  NodeId NodeAhead(QueueId queue) const;
  void PlaceQueues();
  void PlaceEntrances();
  void DescribeTurns();
  void Calibrate();

  const Network& network_;
  Clusters clusters_;
  IdVector<ClusterId, VehicleQueueId> first_queue_;
  IdVector<QueueId, VehicleQueueId> queue_of_;
  IdVector<LinkId, VehicleQueueId> origin_queue_;
  IdVector<VehicleQueueId, bool> has_rules_;
  IdVector<VehicleQueueId, float> first_green_share_;  // At time zero.
  IdVector<QueueId, GroupModel> models_;
  Calibration calibration_;
};

}  // namespace rollway::sim
