#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/assignment/delays_after_moves.h"
#include "core/assignment/search_workers.h"
#include "core/assignment/solver.h"
#include "core/network/path.h"
#include "core/routing/costs.h"

namespace rollway {

// How likely a vehicle is to be moved to its best path: `slope` times the share of its cost that
// it would save, up to `max_chance`. With an infinite slope this is the paper's update.
struct MoveRule {
  double max_chance = 0;
  double slope = 0;
  // Whether each vehicle sees the effect of the moves before it; see AnticipatedDelays.
  bool looks_ahead = false;
  float mean_weight = 0;  // See AnticipatedDelays::Estimate.
  size_t settled = 0;     // So many of the first vehicles move only for a large saving.
};

// Moves the SO and UE vehicles of a problem to better paths.
class PathSwapper {
 public:
  // Takes the present paths of the vehicles on the road as those that they were advised, and which
  // they leave only for a clear saving.
  PathSwapper(const Router& router, Problem& problem, SearchWorkers& workers);

  // Gives some of `vehicles`, which are in the order in which they choose, their best path on
  // `costs`, which are those of `load`. Returns how many.
  uint64_t Move(const LoadResult& load, std::span<const uint32_t> vehicles, Costs costs,
                const MoveRule& rule, int iteration);

 private:
  struct Candidate {
    uint32_t vehicle = 0;
    float saving = 0;  // The share of its cost that it must save to move.
  };

  // The path to move to; empty for none.
  Path BetterPath(const Candidate& candidate, const Query& query, const Costs& costs,
                  SearchWorkers::Worker& worker) const;
  uint64_t MoveBatch(const LoadResult& load, std::span<const Candidate> batch, const Costs& costs,
                     bool looks_ahead);
  void UpdateBounds(Seconds time, const Costs& costs, float mean_weight);

  const Router& router_;
  Problem& problem_;
  SearchWorkers& workers_;
  std::vector<Path> advised_;
  AnticipatedDelays anticipated_;
  int anticipated_iteration_ = 0;
  std::vector<std::vector<AnticipatedDelays::Change>> changes_;
  IdVector<LinkId, float> estimates_;
  Hierarchy::Metric metric_;
};

}  // namespace rollway
