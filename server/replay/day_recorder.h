#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/assignment/loader.h"
#include "core/assignment/traffic_state.h"
#include "core/demand/vehicle.h"
#include "core/network/path.h"
#include "server/replay/simulated_traffic.h"

namespace rollway {

// Joins the simulations of successive steps into one of the whole day.
class DayRecorder {
 public:
  // Vehicles have the keys 1 to `keys`.
  explicit DayRecorder(size_t keys) : places_(keys + 1) {}

  // A vehicle sets out, in the class that it is reported under. In order of departure.
  void Depart(Vehicle vehicle);
  // `vehicles` are those of the step's request.
  void Add(std::span<const Vehicle> vehicles, const LoadResult& step);
  Day Finish(const TrafficState& state) &&;

 private:
  void AddFlows(const LinkFlows& step);

  Day day_;
  std::shared_ptr<PathPool> pool_ = std::make_shared<PathPool>();
  std::vector<uint32_t> places_;  // By key, in `day_.vehicles`.
};

}  // namespace rollway
