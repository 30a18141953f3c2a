#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "core/formats/gmns/uses.h"

namespace rollway {

// The lanes of a link at one place and time. GMNS counts every lane of motor vehicles, a bus lane
// too, and may list any of them, and the lanes of cyclists or parked cars, with their uses.
class GmnsCrossSection {
 public:
  struct Lane {
    size_t key = 0;  // The same for the rows that speak of one lane.
    int number = 1;  // From the left. Turn lanes on the left are negative.
    GmnsAccess access = GmnsAccess::kCars;
  };

  // What a row says of one lane. Number 0 drops it.
  struct LaneChange {
    size_t key = 0;
    std::optional<int> number;
    std::optional<GmnsAccess> access;
  };

  // Without `count`, the lanes are `otherwise` or as many as the list shows.
  GmnsCrossSection(const std::vector<Lane>& listed, std::optional<double> count, double otherwise);

  double motor_lanes() const { return count_; }
  double car_lanes() const;
  // Movement::lanes for those that are there, and closed to cars.
  uint32_t closed_lanes() const;

  // An unknown key adds a lane.
  void Change(const LaneChange& change);
  void DropFromLeft(int lanes);
  // Lanes that this adds are for cars, and those that it takes away are on the right.
  void SetCount(double count);

 private:
  struct State : Lane {
    bool dropped = false;
    bool turn_lane = false;  // It runs along the whole link, and is not in its count.

    bool counts() const { return !dropped && !turn_lane && access != GmnsAccess::kNoMotors; }
  };

  // Among the lanes of motor vehicles, from 1.
  int RankOf(const State& lane) const;

  std::vector<State> lanes_;
  double count_ = 0;
  double left_out_ = 0;  // Reserved lanes that are listed, and for which the count has no room.
};

}  // namespace rollway
