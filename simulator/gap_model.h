#pragma once

#include <cstdint>
#include <vector>

#include "core/routing/time_profile.h"
#include "simulator/road_queues.h"
#include "simulator/saved_roads.h"
#include "simulator/ticks.h"

namespace rollway::sim {

// The share of a foe's traffic that a turn has to wait for. One who joins a road of several lanes
// needs a gap in only one of them.
double ShareInConflict(const Network& network, TurnId turn, TurnId foe);

// What it costs to find a gap. A first-order model has no true headways: its traffic is far more
// even than real traffic, and would leave no gaps at all. So at each measurement, a turn that gives
// way gets the capacity and the wait that the Highway Capacity Manual gives for the smoothed flows
// of its foes. They are kept in Roads::turn_traffic.
class GapModel {
 public:
  explicit GapModel(Roads& roads);

  // Call it with the roads reset, before they are restored from `memory`, which may be null.
  void Begin(const SavedRoads* memory, Tick start);
  void Save(SavedRoads& memory) const;

  // Measures the junctions whose queues lie in [first, end), a whole number of clusters. Threads
  // may measure different ranges at once.
  void Measure(VehicleQueueId first, VehicleQueueId end, Tick now);

  // Keeps the waits that hold from `now` on, for RaiseDelays.
  void Record(Tick now);
  // A minor road has its wait whether or not a vehicle came.
  void RaiseDelays(TimeProfile& delays) const;

 private:
  struct Foe {
    TurnId turn;
    float share = 1;     // Of its flow that is in the way.
    int32_t place = -1;  // In `minor_turns`, if that turn's queue is in the way too.
  };
  struct MinorTurn {
    TurnId id;
    VehicleQueueId queue;
    GapAcceptance gap;
    std::vector<Foe> foes;
    Seconds lane_headway = 0;  // In one lane of its link.
    double lanes = 1;
    Seconds red = 0;      // In a cycle, if it has a signal.
    Seconds service = 0;  // The present time between the vehicles of one lane.
    double saturation = 0;
  };
  struct Junction {
    VehicleQueueId queue;                     // Any that leads into it.
    std::vector<TurnId> counted;              // The turns that are foes, or have some.
    std::vector<MinorTurn> minor_turns;       // Each comes after those that impede it.
    std::vector<VehicleQueueId> minor_roads;  // The queues that give way whatever the turn.
    bool quiet = false;                       // No foe has a flow, and the waits are those of that.
  };
  struct RecordedWait {
    VehicleQueueId queue;
    float wait = 0;
    Tick from = 0;
  };

  void AddJunction(NodeId node);
  MinorTurn Describe(LinkId from, TurnId id) const;
  void SetWaits(Junction& junction);
  void AddWaitsByChance(const Junction& junction, VehicleQueueId queue);

  Roads& roads_;
  std::vector<Junction> junctions_;  // In order of queue.
  std::vector<RecordedWait> recorded_;
};

}  // namespace rollway::sim
