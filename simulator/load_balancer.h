#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/base/ids.h"
#include "simulator/clusters.h"

namespace rollway::sim {

// Shares the clusters out so that the partitions take equally long. It has no effect on a result.
class LoadBalancer {
 public:
  LoadBalancer(size_t partitions, uint32_t clusters) : events(clusters), partitions_(partitions) {}

  // Does a partition's `work`, and notes how long it took. Partitions may call it at once.
  template <class Work>
  void Time(size_t partition, const Work& work) {
    const auto began = std::chrono::steady_clock::now();
    work();
    partitions_[partition].busy += std::chrono::steady_clock::now() - began;
  }

  // The first cluster of each partition, and then the number of clusters.
  std::vector<ClusterId> Borders();

  IdVector<ClusterId, uint32_t> events;  // How many each cluster has had of late.

 private:
  struct alignas(64) Load {
    std::chrono::duration<double> busy{0};
    double share = 1;  // Its share of the events, relative to the other partitions'.
  };

  void AdjustShares();

  std::vector<Load> partitions_;
};

}  // namespace rollway::sim
