#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "server/engine/engine.h"
#include "server/engine/habitual_path_store.h"
#include "server/engine/state.h"

namespace rollway {

// The scenario with one fit in place, and the habitual paths that follow from it.
struct LoadedFit {
  uint64_t number = 0;  // 0 is the scenario's own.
  std::shared_ptr<const Scenario> scenario;
  const HabitualPaths* given = nullptr;
  HabitualPathStore habits{*scenario, given};
};

// Follows the state's fit in force on one node. The node goes on with the former until it has
// learned the habitual paths of the new one. Any thread may call it.
class FitLoader {
 public:
  // The arguments must outlive it.
  FitLoader(const EngineParts& parts, State& state);

  const stored::OwnFit& own_fit() const;
  // The number of the fit in force.
  uint64_t InForce(const FitRegistry& fits) const;

  // The fit in force. It takes a while to read a new one.
  std::shared_ptr<LoadedFit> Load();
  // Has answers rest on `fit` and its present habitual paths, unless another has been loaded since.
  void Use(const std::shared_ptr<LoadedFit>& fit);
  std::shared_ptr<LoadedFit> in_use() const;

  // As AssignerOptions::habits.
  std::vector<WeightedPath> PathsOf(ZoneId origin, ZoneId destination, Seconds depart) const {
    return in_use()->habits.PathsOf(origin, destination, depart);
  }

 private:
  std::shared_ptr<LoadedFit> Read(const FitRegistry& fits, uint64_t number) const;

  const EngineParts& parts_;
  State& state_;
  const std::shared_ptr<LoadedFit> own_;
  mutable std::once_flag hashed_;
  mutable stored::OwnFit own_fit_;

  std::mutex load_mutex_;

  std::mutex use_mutex_;
  std::shared_ptr<LoadedFit> loaded_;                  // Written under both mutexes.
  std::deque<std::pair<Seconds, PathOwners>> former_;  // Since when, by the stopwatch.

  mutable std::mutex in_use_mutex_;
  std::shared_ptr<LoadedFit> in_use_;
};

}  // namespace rollway
