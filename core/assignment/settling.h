#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/assignment/settings.h"

namespace rollway {

// Ends a stalled solve in order of time.
//
// A move disturbs every queue after it, so moves all over the stage keep up a gap of their own. It
// cannot disturb what came before. So once the gap has stalled, each iteration leaves a growing
// share of the earliest vehicles on their paths, and those just after them meet steady queues.
class Settling {
 public:
  Settling(const SolverSettings& settings, bool warm_start);

  // Whether a stall in that iteration would count, so that the best iterate's gap must be sure.
  bool Watches(int iteration) const { return iteration >= first_watched_; }

  // Call it after each simulation, with the UE gap of the best iterate so far.
  void Note(double best_gap);

  // How many of so many vehicles, in order of time, have settled.
  size_t Settled(size_t vehicles) const;
  // Those of the drivers on marginal times, in order of time, who may still move. They settle
  // sooner, so that the others can answer them.
  std::span<const uint32_t> UnsettledSo(std::span<const uint32_t> vehicles) const;

 private:
  bool Stalled() const;
  size_t Reached(double ahead, size_t vehicles) const;

  SolverSettings settings_;
  int first_watched_;
  std::vector<double> gaps_;
  int length_ = 0;  // Of the present pass through the stage, in iterations; 0 if there is none.
  int done_ = 0;
};

}  // namespace rollway
