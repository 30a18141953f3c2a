#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "core/assignment/loader.h"
#include "simulator/drivers.h"
#include "simulator/recorder.h"
#include "simulator/roads.h"
#include "simulator/ticks.h"

namespace rollway::sim {

// What the districts of one run share.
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
class alignas(64) District {
 public:
  District(Roads& roads, Recorder& recorder, Drivers drivers);

  void Begin(const Run& run);
  void SetRange(ClusterId first, ClusterId end);
  auto clusters() const { return IdRange<ClusterId>(first_cluster_.value(), end_cluster_.value()); }
  LineId first_line() const { return first_line_; }
  LineId end_line() const { return end_line_; }
  Drivers& drivers() { return drivers_; }

  // Queues at their origins those of the request's vehicles [first, end) that start here.
  void Depart(size_t first, size_t end);

  // Makes every move in [from, to), a step at most, and adds their number to `work`.
  void Advance(Tick from, Tick to, IdVector<ClusterId, uint32_t>& work);

  // After a step that began at `from`: takes in what the others sent here.
  void Collect(std::span<const District> districts, Tick from);

  Agenda::Key NextEvent() const;

  // Since Begin.
  uint64_t traversals = 0;
  uint64_t overflows = 0;
  uint64_t arrivals = 0;
  // If they are asked for. The owner may take them away.
  std::vector<Exit> exits;
  std::vector<Hold> holds;

 private:
  struct Crossing {
    LineId line;
    Slot slot;
  };
  struct Gap {
    ClusterId cluster;
    DoorId door;
    Tick time = 0;
  };

  bool Owns(LineId line) const { return first_line_ <= line && line < end_line_; }
  bool Owns(ClusterId cluster) const { return first_cluster_ <= cluster && cluster < end_cluster_; }

  void Attempt(LineId id, Tick now);
  bool MayGo(LineId id, Tick now);
  bool KnowsOfClosure(Path path, Tick now) const;
  bool TurnsAway(LineId id, Tick now);
  void Admit(DoorId main, Tick now);
  void Pass(LineId id, DoorId main, DoorId door, bool waited, Tick now);
  void NoteHold(LineId id, DoorId door, bool waited, Tick now);
  const Slot& Leave(LineId id, Tick now);

  Roads& roads_;
  Recorder& recorder_;
  Drivers drivers_;
  const Run* run_ = nullptr;
  bool log_exits_ = false;
  bool log_holds_ = false;
  Tick step_start_ = 0;
  ClusterId first_cluster_;
  ClusterId end_cluster_;
  LineId first_line_;
  LineId end_line_;
  std::vector<Crossing> crossings_;
  std::vector<Gap> gaps_;
  std::vector<std::pair<uint32_t, Tick>> arrived_;
};

}  // namespace rollway::sim
