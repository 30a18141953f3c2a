#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

#include "core/base/executor.h"
#include "core/network/path.h"
#include "core/routing/router.h"
#include "core/routing/zone_times.h"

namespace rollway {

// The workers of one solve, each with its own path search and its own pool for the paths it finds.
class SearchWorkers {
 public:
  struct alignas(64) Worker {
    PathSearch search;
    ZoneTimes guide;
    std::shared_ptr<PathPool> pool;
  };

  SearchWorkers(const Router& router, const Executor& executor,
                const std::function<bool()>& cancelled)
      : network_(router.network()), executor_(executor), cancelled_(cancelled) {
    while (workers_.size() < executor.workers()) {
      workers_.push_back(
          {PathSearch(router), ZoneTimes(router.hierarchy()), std::make_shared<PathPool>()});
    }
  }

  bool cancelled() const { return cancelled_ && cancelled_(); }

  const Network& network() const { return network_; }
  const Executor& executor() const { return executor_; }

  void GuideBy(const Hierarchy::Metric& metric) {
    for (Worker& worker : workers_) worker.guide.Use(metric);
  }

  void SharePools(PathOwners& owners) const {
    for (const Worker& worker : workers_) owners.push_back(worker.pool);
  }

  // Adds up `work(index, hand)` over [0, count), in an order that no thread count changes. Once
  // the solve is cancelled, it leaves work undone.
  template <class Work>
  auto Sum(size_t count, const Work& work, size_t batch = 256) {
    using Total = decltype(work(count, workers_.front()));
    std::vector<Total> totals((count + batch - 1) / batch);
    executor_.ForEach(totals.size(), [&](size_t part, size_t thread) {
      if (cancelled()) return;
      Total total{};
      const size_t end = std::min(count, (part + 1) * batch);
      for (size_t index = part * batch; index < end; ++index)
        total += work(index, workers_[thread]);
      totals[part] = total;
    });
    Total total{};
    for (const Total& part : totals) total += part;
    return total;
  }

 private:
  const Network& network_;
  const Executor& executor_;
  const std::function<bool()>& cancelled_;
  std::vector<Worker> workers_;
};

}  // namespace rollway
