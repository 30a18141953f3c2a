#pragma once

#include <cstdint>
#include <vector>

#include "core/base/ids.h"
#include "core/calibration/average_day.h"
#include "core/calibration/link_context.h"
#include "core/calibration/quarters.h"
#include "core/calibration/running_time.h"
#include "core/network/network.h"

namespace rollway {

// Why a link is slow in some quarter of a mean day.
enum class QueueCause : uint8_t {
  kNone,
  kOwnEnd,     // Its own end holds the queue.
  kSpillback,  // It reaches back from a link further on.
};

// Where a link's fitted speed comes from.
enum class SpeedSource : uint8_t { kNetwork, kSimilarLinks, kNeighbours, kMeasured };

struct FittedLink {
  SpeedSource speed_source = SpeedSource::kNetwork;
  RunningTime running;
  VehiclesPerSecond highest_flow = 0;  // The most that it, or its road, was seen to carry.
  bool spills_back = false;            // Its queues fill it, and reach into the link before.

  // The readings decide the bottleneck of a link with times. The user's own stay on the others.
  bool has_times() const { return speed_source >= SpeedSource::kNeighbours; }
};

// One type of day, as the roads were fitted to it.
struct MeasuredDay {
  AverageDay counts;   // As measured.
  AverageDay traffic;  // With the interpolated links, and without times that say nothing of a link.
  IdVector<LinkId, ByQuarter<QueueCause>> queues;
};

struct RoadFit {
  NetworkSpec
      spec;  // With the fitted speeds, capacities and bottlenecks, but none of their periods.
  IdVector<LinkId, LinkContext> contexts;
  IdVector<LinkId, const LinkReadings*> readings;  // Null for a link that has none.
  IdVector<LinkId, FittedLink> links;
  std::vector<MeasuredDay> days;
};

// All that the readings say of the roads without a simulation. `history` must outlive the result.
RoadFit FitRoads(const Network& network, const TrafficHistory& history, const SortedDays& days);

// Puts the network's own speeds, capacities and bottlenecks in place of the fitted ones, and lowers
// the counts that they cannot carry.
void KeepRoads(const Network& network, RoadFit& fit);

// The steps of FitRoads after the speeds, each in a file of its own.

// Marks the quarters in which a link is slower than its running time as its own queues.
void MarkQueues(RoadFit& fit, LinkId link);
// Sets the links' capacities and slowdowns, and marks the queues that spill back.
void FitCapacities(RoadFit& fit);
// Makes a bottleneck of each link that holds a queue of its own.
void FitBottlenecks(RoadFit& fit);

// What a link takes while it is full and lets out `flow`, by Newell's model. Its capacity thus also
// sets how dense a queue on it is.
inline Seconds FullLinkTime(const NetworkSpec& spec, const Link& link, VehiclesPerSecond flow) {
  const double storage = spec.jam_density * link.length * link.lanes;
  return link.free_flow_time + link.slowdown + (storage * ((1 / flow) - (1 / link.capacity)));
}

// Whether a link's flow is high enough for a delay to be a queue, and not a stop at a service area
// or a night's roadworks.
bool MayQueue(const RoadFit& fit, LinkId link, const QuarterTraffic& traffic);

}  // namespace rollway
