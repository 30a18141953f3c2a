#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/readings/detector_series.h"

namespace rollway {

// When a reading was taken, by the local clock.
struct LocalPeriod {
  uint32_t day = 0;       // A dense number for its date.
  uint32_t next_day = 0;  // The same for the date after, if it runs past midnight.
  int start = 0;          // Seconds after midnight.
  int length = 0;
  int utc_offset = 0;  // Tells apart the two hours that a clock shows alike.
};

// Sums of one quantity of one detector by quarter of an hour, which give a weighted mean.
class QuarterSums {
 public:
  static constexpr int kShortestPeriod = 10;

  enum class Outcome : uint8_t {
    kAdded,
    kRepeated,     // The same reading was there, so nothing is added.
    kConflicting,  // Another reading of that period was there. The mean is of both.
  };

  // Spreads `sum` and `weight` evenly over the period. Adds the memory that it takes to `bytes`.
  Outcome Add(const LocalPeriod& period, double sum, double weight, size_t& bytes);

  bool empty() const { return days_.empty(); }
  double MostWeight() const;
  // `scale` times sum over weight, for these days in turn, where the weight is positive and at
  // least `least_weight`. Leaves the sums empty.
  QuarterValues TakeMeans(std::span<const uint32_t> days, double scale = 1,
                          double least_weight = 0);

 private:
  struct Cell {
    float sum = 0;
    float weight = 0;
  };
  // A hash of each reading with periods of about `step`, by its start. It is 0 where there is none.
  struct Hashes {
    int step = 0;
    int utc_offset = 0;
    std::vector<uint8_t> by_start;
  };
  struct Day {
    std::vector<Hashes> hashes;
    std::array<Cell, kQuartersInDay> cells;
  };

  Day& DayAt(uint32_t day, size_t& bytes);

  std::vector<std::unique_ptr<Day>> days_;
};

}  // namespace rollway
