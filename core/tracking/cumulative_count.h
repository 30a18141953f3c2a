#pragma once

#include <vector>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network.h"

namespace rollway {

// What left one link and what queued on it over time, and so what passed any point along it.
class CumulativeCount {
 public:
  explicit CumulativeCount(Seconds start = 0) : knots_{{start}} {}

  // The next interval, with the vehicles held up on the link as it ends.
  void Add(Seconds end, double left, double queue);

  // How many have left since the start. Outside the intervals, the nearest one's flows hold on.
  double Left(Seconds time) const { return At(time).left; }

  // How many more vehicles pass a point `setback` before the link's end than leave the link, from
  // one moment to the other.
  double Surplus(const Network& network, LinkId link, Metres setback, Seconds from,
                 Seconds to) const;

 private:
  struct Knot {
    Seconds time = 0;
    double left = 0;
    double queue = 0;
  };

  Knot At(Seconds time) const;

  std::vector<Knot> knots_;
};

}  // namespace rollway
