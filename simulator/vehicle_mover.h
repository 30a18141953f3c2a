#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "core/assignment/loader.h"
#include "simulator/delay_recorder.h"
#include "simulator/driver_model.h"
#include "simulator/road_queues.h"
#include "simulator/ticks.h"

namespace rollway::sim {

// What the partitions of one run share.
struct Run {
  const LoadRequest& request;
  const SupplyOverlay& incidents;
  LoadResult& result;
  Tick start = 0;
};

// The slot of a vehicle that is about to drive `next`.
Slot MakeSlot(const Vehicle& vehicle, uint32_t index, const LinkId* next, Tick entered);

// A range of clusters, whose vehicles one thread moves. Whatever crosses its border waits in an
// outbox until the step is over.
class alignas(64) Partition {
 public:
  Partition(Roads& roads, DelayRecorder& recorder, DriverModel drivers);

  void Begin(const Run& run);
  void SetRange(ClusterId first, ClusterId end);
  auto clusters() const { return IdRange<ClusterId>(first_cluster_.value(), end_cluster_.value()); }
  VehicleQueueId first_queue() const { return first_queue_; }
  VehicleQueueId end_queue() const { return end_queue_; }
  DriverModel& drivers() { return drivers_; }

  // Queues at their origins those of the request's vehicles [first, end) that start here.
  void Depart(size_t first, size_t end);

  // Makes every move in [from, to), a step at most, and adds their number to `work`.
  void Advance(Tick from, Tick to, IdVector<ClusterId, uint32_t>& work);

  // After a step that began at `from`: takes in the vehicles and gaps that other partitions sent
  // here.
  void Collect(std::span<const Partition> partitions, Tick from);

  EventQueue::Key NextEvent() const;

  // Since Begin.
  uint64_t traversals = 0;
  uint64_t overflows = 0;
  uint64_t arrivals = 0;
  // Logged only if the request needs them. The caller may clear them.
  std::vector<Exit> exits;
  std::vector<LateExit> late_exits;

 private:
  struct Crossing {
    VehicleQueueId queue;
    Slot slot;
  };
  struct Gap {
    ClusterId cluster;
    EntranceId entrance;
    Tick time = 0;
  };

  bool Owns(VehicleQueueId queue) const { return first_queue_ <= queue && queue < end_queue_; }
  bool Owns(ClusterId cluster) const { return first_cluster_ <= cluster && cluster < end_cluster_; }

  void TryToMove(VehicleQueueId id, Tick now);
  bool MayGo(VehicleQueueId id, Tick now);
  bool KnowsOfClosure(Path path, Tick now) const;
  bool AvoidsClosure(VehicleQueueId id, Tick now);
  void Admit(EntranceId main, Tick now);
  void EnterNextLink(VehicleQueueId id, EntranceId main, EntranceId entrance, bool waited,
                     Tick now);
  void LogLateExit(VehicleQueueId id, EntranceId entrance, bool waited, Tick now);
  const Slot& Leave(VehicleQueueId id, Tick now);

  Roads& roads_;
  DelayRecorder& recorder_;
  DriverModel drivers_;
  const Run* run_ = nullptr;
  bool log_exits_ = false;
  bool log_late_exits_ = false;
  Tick step_start_ = 0;
  ClusterId first_cluster_;
  ClusterId end_cluster_;
  VehicleQueueId first_queue_;
  VehicleQueueId end_queue_;
  std::vector<Crossing> crossings_;
  std::vector<Gap> gaps_;
  std::vector<std::pair<uint32_t, Tick>> arrived_;
};

}  // namespace rollway::sim
