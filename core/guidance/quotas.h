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
#include "core/guidance/open_path_finder.h"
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
      : plan_(std::move(plan)), given_(plan_->paths.size()) {}

  const Plan* plan() const { return plan_.get(); }

  // Counts a vehicle against its quota, and returns how many came before it.
  uint32_t Count(ZoneId origin, ZoneId destination, UserClass user_class, uint32_t period) {
    return counts_.With(ShardOf(origin, destination), [&](Counts& counts) {
      return counts[{origin, destination, user_class, period}]++;
    });
  }

  // Takes the path that lags furthest behind its share, so that any prefix keeps the shares.
  // `paths` are planned paths of one set. The set's first vehicle takes `first`, if that is given.
  const Candidate& TakeNextPath(std::span<const Candidate> paths, const Candidate* first) {
    const PlannedPath& any = *paths.front().planned;
    return *counts_.With(ShardOf(any.origin, any.destination), [&](Counts& /*counts*/) {
      double weight = 0;
      double given = 0;
      for (const Candidate& path : paths) {
        weight += path.weight;
        given += Given(*path.planned);
      }
      const auto lag = [&](const Candidate& path) {
        return ((given + 1) * path.weight) - (Given(*path.planned) * weight);
      };
      const Candidate* next =
          given == 0 && first != nullptr ? first : &*std::ranges::max_element(paths, {}, lag);
      ++Given(*next->planned);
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
    counts_.With(ShardOf(used.origin, used.destination), [&](Counts& counts) {
      counts[{used.origin, used.destination, used.user_class, used.period}] = used.vehicles;
    });
  }

  // Calls `use` with the number of vehicles that were given a planned path, under its lock.
  template <class Use>
  void WithGiven(const PlannedPath& path, Use use) {
    counts_.With(ShardOf(path.origin, path.destination),
                 [&](Counts& /*counts*/) { use(Given(path)); });
  }

 private:
  using Counts = absl::flat_hash_map<std::tuple<ZoneId, ZoneId, UserClass, uint32_t>, uint32_t>;

  static uint64_t ShardOf(ZoneId origin, ZoneId destination) {
    return HashKeys(origin.value(), destination.value());
  }
  uint32_t& Given(const PlannedPath& path) { return given_[&path - plan_->paths.data()]; }

  std::shared_ptr<const Plan> plan_;
  Sharded<Counts> counts_;
  std::vector<uint32_t> given_;  // For each planned path, under the lock of its pair's counts.
};

}  // namespace rollway
