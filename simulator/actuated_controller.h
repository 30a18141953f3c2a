#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "core/network/signal_plan.h"
#include "simulator/road_queues.h"
#include "simulator/saved_roads.h"
#include "simulator/stop_line_detector.h"

namespace rollway::sim {

// A timing with one green that is long past, to which greens can be added. Its cycle outlasts any
// simulation.
Signal RedFrom(Seconds time);

// Runs one actuated plan, a few seconds at a time, on the vehicles that are about to reach its stop
// lines. It writes the greens that come of it into the roads' signals. All its times are those of
// effective greens.
class ActuatedController {
 public:
  ActuatedController(Roads& roads, ControllerId controller, const SignalPlan& plan);

  // Takes over the signals that its phases serve.
  void Start(Seconds now);
  // The same where `saved` left off. False if that does not fit.
  bool Restore(const SavedRoads::Actuation& saved);
  void Save(SavedRoads::Actuation& saved) const;

  // Decides the greens from `now` to `until`, and wakes the queues that get one.
  void Advance(Seconds now, Seconds until);

 private:
  struct Light {
    SignalId signal;
    TurnId turn;
    bool permitted = false;
    Seconds lost = 0;  // Its green ends this long before its stage's.
  };
  // The phases that share a ring, a barrier and a position, and so run as one.
  struct Stage {
    Seconds min_green = 0;
    Seconds max_green = 0;
    Seconds clearance = 0;
    Seconds max_headway = 0;
    Seconds force_off = 0;  // Into the cycle.
    bool recall = false;
    bool coordinated = false;
    std::vector<Light> lights;
    std::vector<StopLineDetector> detectors;
    std::vector<VehicleQueueId> queues;  // All those of its approaches.
  };
  using Ring = std::vector<Stage>;
  using Barrier = std::vector<Ring>;

  void Add(const SignalPhase& phase, ControllerId controller, const SignalPlan& plan, Stage& stage);
  const Stage& Running(size_t ring) const { return barriers_[barrier_][ring][rings_[ring].stage]; }

  Seconds FirstCall(const Stage& stage) const;
  Seconds ConflictingCall(size_t ring, bool any) const;
  Seconds EndOfGreen(size_t ring);
  Seconds GapOut(const Stage& stage, Seconds start, Seconds earliest);
  Seconds RunRing(size_t ring);
  void EnterBarrier(Seconds start);
  void CrossBarrier(Seconds start);
  void Show(size_t ring, Seconds end);
  void DropOldGreens(const Light& light);

  Roads& roads_;
  std::vector<Barrier> barriers_;
  std::vector<SignalId> signals_;  // In order.
  Seconds cycle_ = 0;              // 0 unless it is coordinated.
  Seconds offset_ = 0;
  bool fixed_force_off_ = false;
  bool all_on_recall_ = true;

  uint32_t barrier_ = 0;
  std::vector<SavedRoads::Actuation::Ring> rings_;
  Seconds cycle_start_ = 0;

  // Of the present call to Advance.
  Seconds now_ = 0;
  Seconds until_ = 0;
  std::vector<Seconds> ends_;
  std::vector<StopLineDetector::Passage> passages_;
};

}  // namespace rollway::sim
