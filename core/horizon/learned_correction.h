#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/assignment/lane_group_corrections.h"
#include "core/assignment/solver.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/horizon/live_readings.h"
#include "core/horizon/spillback_limit.h"
#include "core/horizon/twin_run.h"
#include "core/learning/learned_model.h"
#include "core/routing/usual_day.h"

namespace rollway {

// The time of a vehicle that enters a link at `time`, where `outlook(t)` is of those that leave it
// at t. NaN where the link has no history.
template <class Outlook>
Seconds TimeOnEntering(Seconds time, const Outlook& outlook) {
  constexpr int kSteps = 3;  // Each cuts the error by the rate at which the time changes.
  Seconds guess = 0;
  for (int step = 0; step < kSteps && guess >= 0; ++step) guess = outlook(time + guess).travel_time;
  return guess;
}

// What is learned, less the twin without the known changes. Added to a run of the twin that has
// those changes, it makes the prediction. A link with no history is corrected as its neighbours
// are. Immutable, so any thread may read it.
class LearnedCorrection {
 public:
  struct Sources {
    const LearnedPrediction& learned;
    const UsualDay& usual;           // Gives the twin's flows after the end of its run.
    const Calibration& calibration;  // A link that it corrects takes nothing from its neighbours.
    MeasuredChanges changes;
    const SupplyOverlay& incidents;
  };

  // It covers the time from the start of `without` to `until`. `tools` must outlive it.
  LearnedCorrection(const SolverTools& tools, Sources sources, TwinRun without, Seconds until);

  const TwinRun& without() const { return without_; }
  Seconds until() const { return until_; }

  // Turns the delays of a run into predicted ones. No time is then below free flow, and leaving
  // later never arrives earlier.
  void Apply(TimeProfile& delays) const;
  // The vehicles a second that are predicted to leave a link around `time`.
  VehiclesPerSecond Flow(const SimulatedFlows& with, LinkId link, Seconds time) const;

 private:
  // One link at one of the evenly spaced moments, without the known changes.
  struct Sample {
    float time = 0;  // For a vehicle that enters then.
    float flow = 0;
    float simulated_time = 0;
    float usual_flow = 0;  // No less than the twin's on its usual day.
  };

  Seconds TimeOf(size_t sample) const;
  std::vector<IdVector<LinkId, Sample>> Samples(const Sources& sources) const;
  IdVector<LinkId, Sample> SampleAt(const Sources& sources, Seconds time) const;
  double Interpolate(LinkId link, Seconds time, float Sample::* value) const;
  void ApplyToLink(LinkId link, TimeProfile& delays) const;

  const SolverTools& tools_;
  const Network& network_;
  TwinRun without_;
  Seconds until_;
  MeasuredChanges changes_;
  std::vector<IdVector<LinkId, Sample>> samples_;
  SpillbackLimit spillback_;
};

}  // namespace rollway
