#pragma once

#include <cstddef>
#include <numeric>
#include <vector>

#include "core/assignment/loader.h"

namespace rollway {

// Orders exits by vehicle, and keeps the order of each vehicle's own.
inline std::vector<Exit> ByVehicle(const std::vector<Exit>& exits, size_t vehicles) {
  std::vector<size_t> next(vehicles + 1);
  for (const Exit& exit : exits) ++next[exit.vehicle + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<Exit> sorted(exits.size());
  for (const Exit& exit : exits) sorted[next[exit.vehicle]++] = exit;
  return sorted;
}

}  // namespace rollway
