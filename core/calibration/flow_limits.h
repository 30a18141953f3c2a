#pragma once

#include <array>
#include <cstddef>

#include "core/base/ids.h"
#include "core/calibration/quarters.h"
#include "core/calibration/road_fit.h"
#include "core/network/network.h"

namespace rollway {

// A lane group, with the id of its queue, or a turn.
using StreamId = Id<struct StreamTag>;

// How much the fitted trips may put on each lane group and turn. Where nothing was counted, a jam
// would be the first guess's own, with no evidence for it.
class FlowLimits {
 public:
  struct Stream {
    LinkId link;
    double limit = 0;         // Vehicles in a quarter.
    double least_limit = 0;   // What it is known to carry. Lower goes no further.
    bool whole_link = false;  // It has all the link's traffic, so a count there tells its flow.
    bool gives_way = false;   // It may jam well under its capacity.
    bool bounded = false;     // It has come near its limit, and so is part of the fit.
    int cuts = 0;             // The fits before which Lower has changed it.
    bool newly_cut = false;
    ByQuarter<float> load{};  // The vehicles that leave by it.
    ByQuarter<float> multipliers{};
  };

  // `network` serves only here. `day` must outlive it.
  FlowLimits(const Network& network, const RoadFit& fit, const AverageDay& day);

  // Those that a vehicle uses on `link`: its lane group, that one's host and its turn. The last two
  // may be not valid(), and so may `next`.
  static std::array<StreamId, 3> StreamsOf(const Network& network, LinkId link, LinkId next);

  bool Holds(StreamId stream, size_t quarter) const;

  // Lets every stream carry its present load, jam or not.
  void TrustLoads();
  // Bounds the streams that are near their limits. Returns whether a new one is over it.
  bool BoundLoadedStreams();
  // Lowers the limit of a jammed link's busiest stream, given the share of its load that got out.
  // Returns whether it did.
  bool Lower(const Network& network, LinkId link, size_t quarter, double passed_share);

  IdVector<StreamId, Stream> streams;

 private:
  const AverageDay& day_;
};

}  // namespace rollway
