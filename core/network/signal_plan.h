#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "core/base/units.h"
#include "core/network/signal.h"

namespace rollway {

// By the Highway Capacity Manual, a queue loses the first 2 s of a green and uses 2 s of the
// yellow.
inline constexpr Seconds kStartUpLoss = 2;
inline constexpr Seconds kYellowUsed = 2;

// The effective green of one that is shown before a yellow of this length. Some of it is always
// left.
constexpr Signal::Green EffectiveGreen(Signal::Green shown, Seconds yellow = kYellowUsed) {
  const Seconds lost = kStartUpLoss - std::min(yellow, kYellowUsed);
  const Seconds least = std::min(1.0, shown.duration / 2);
  return {shown.start + kStartUpLoss, std::max(shown.duration - lost, least), shown.permitted};
}

// The timing that has to be shown, with usual yellows, to give an effective one. Its cycles begin
// at `offset`.
Signal ShownTiming(Signal effective, Seconds offset);

// What a vehicle's way over a detector at the stop line adds to a phase's extension, to give its
// longest headway: 20 m of detector and 5 m of car at 45 km/h.
inline constexpr Seconds kTimeOverDetector = 2;

// One phase of a ring-and-barrier signal plan. Its greens are as shown.
struct SignalPhase {
  // A signal group, which is one turn's light, that has green in the phase.
  struct Served {
    uint32_t group = 0;
    bool permitted = false;
    Seconds yellow = kYellowUsed;  // As much if its green goes on in the next phase.
  };

  std::string number;
  int ring = 1;
  int barrier = 1;
  int position = 0;
  Seconds min_green = 0;
  Seconds max_green = 0;  // At least `min_green`.
  Seconds clearance = 0;
  std::vector<Served> served;

  // These matter in an actuated plan.
  Seconds max_headway = 0;   // The green goes on while vehicles follow each other this closely.
  bool recall = true;        // It runs even if no vehicle has called for it.
  bool coordinated = false;  // It stays green until its place in a cycle of fixed length is over.

  // Set by LayOut.
  Seconds start = 0;
  Seconds green = 0;
};

// One way of timing the signal groups of a controller.
struct SignalPlan {
  std::string id;
  Seconds cycle = 0;   // Before LayOut, 0 if it follows from the phases.
  Seconds offset = 0;  // The shown greens of a cycle count from this moment.
  std::vector<SignalPhase> phases;
  // A coordinated plan's other phases may use the time that those before them have left.
  bool fixed_force_off = false;

  // For each group: its normalised effective timing, with actuated phases at their longest. A group
  // that has no greens is red throughout.
  std::vector<Signal> signals;
  // For each group, the mean wait for green where there is no other traffic. May be kNever.
  std::vector<Seconds> waits;

  // Whether its greens follow the traffic.
  bool actuated() const;
  bool coordinated() const;

  // Fixes every phase's green, and the cycle. Barriers run in turn; within one, rings run side by
  // side and end together. Actuated phases get as much of their longest green as the cycle allows,
  // and time that is left over is red. False if even the shortest greens had to be cut to fit.
  bool LayOut();

  // The same in the two rings and barriers that NEMA gives phases 1 to 8, if they all fit that way.
  bool LayOutByNumbers();

  // The same with each green taken to include its clearance, if that fills the cycle exactly.
  bool LayOutAsSplits();

  // After LayOut: sets `signals` for the groups that a phase serves, and then all of `waits`.
  // `signals` must have an entry for each group.
  void TimeGroups();

  // Makes every cycle begin so much later.
  void Delay(Seconds by);
};

// The timing of a turn that no light stops.
inline Signal AlwaysGreen(bool permitted) {
  return {.cycle = kMinute, .greens = {{0, kMinute, permitted}}};
}

}  // namespace rollway
