#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/base/random.h"
#include "core/guidance/path_finder.h"
#include "core/guidance/plan.h"
#include "core/guidance/sharded.h"

namespace rollway {

// What has been handed out from one plan. Any thread may use it.
class Quotas {
 public:
  // The vehicles counted against the quota of a pair and class in one roll period.
  struct Used {
    ZoneId origin;
    ZoneId destination;
    UserClass user_class = UserClass::kUe;
    uint32_t period = 0;
    uint32_t vehicles = 0;
  };

  explicit Quotas(std::shared_ptr<const Plan> plan)
      : plan_(std::move(plan)), dealt_(plan_->paths.size()) {}

  const Plan* plan() const { return plan_.get(); }

  // Counts a vehicle against its quota, and returns how many came before it.
  uint32_t Count(ZoneId origin, ZoneId destination, UserClass user_class, uint32_t period) {
    return counts_.With(PartOf(origin, destination), [&](Counts& counts) {
      return counts[{origin, destination, user_class, period}]++;
    });
  }

  // Takes the path that lags furthest behind its share, so that any prefix keeps the shares.
  // `paths` are planned paths of one set. `opener`, if given, goes first.
  const Candidate& Deal(std::span<const Candidate> paths, const Candidate* opener) {
    const PlannedPath& any = *paths.front().planned;
    return *counts_.With(PartOf(any.origin, any.destination), [&](Counts& /*counts*/) {
      double weight = 0;
      double dealt = 0;
      for (const Candidate& path : paths) {
        weight += path.weight;
        dealt += Dealt(*path.planned);
      }
      const auto lag = [&](const Candidate& path) {
        return ((dealt + 1) * path.weight) - (Dealt(*path.planned) * weight);
      };
      const Candidate* next =
          dealt == 0 && opener != nullptr ? opener : &*std::ranges::max_element(paths, {}, lag);
      ++Dealt(*next->planned);
      return next;
    });
  }

  std::vector<Used> used() {
    std::vector<Used> all;
    counts_.ForEach([&](const Counts& counts) {
      for (const auto& [key, vehicles] : counts) {
        const auto& [origin, destination, user_class, period] = key;
        all.push_back({origin, destination, user_class, period, vehicles});
      }
    });
    return all;
  }

  void Restore(const Used& used) {
    counts_.With(PartOf(used.origin, used.destination), [&](Counts& counts) {
      counts[{used.origin, used.destination, used.user_class, used.period}] = used.vehicles;
    });
  }

  // Calls `use` with the number of vehicles that were given a planned path, under its lock.
  template <class Use>
  void WithGiven(const PlannedPath& path, Use use) {
    counts_.With(PartOf(path.origin, path.destination),
                 [&](Counts& /*counts*/) { use(Dealt(path)); });
  }

 private:
  using Counts = absl::flat_hash_map<std::tuple<ZoneId, ZoneId, UserClass, uint32_t>, uint32_t>;

  static uint64_t PartOf(ZoneId origin, ZoneId destination) {
    return HashKeys(origin.value(), destination.value());
  }
  uint32_t& Dealt(const PlannedPath& path) { return dealt_[&path - plan_->paths.data()]; }

  std::shared_ptr<const Plan> plan_;
  Sharded<Counts> counts_;
  std::vector<uint32_t> dealt_;  // For each planned path, under the lock of its pair's counts.
};

}  // namespace rollway
