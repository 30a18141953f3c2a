#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/assignment/lane_group_corrections.h"
#include "core/assignment/loader.h"
#include "core/network/network.h"
#include "core/tracking/cumulative_count.h"
#include "core/tracking/detector_log.h"
#include "core/tracking/empty_road_times.h"

namespace rollway {

// What the twin did in one run, in the terms in which the roads are measured.
class TwinLog {
 public:
  // A vehicle leaves a link that has a detector.
  struct Pass {
    Seconds time = 0;
    Seconds depart = 0;
    ZoneId origin;
    ZoneId destination;
    QueueId metered_by;  // The last lane group in which it queued, if any.
    int32_t count = 1;   // -1 takes back a pass that a sighting has undone.
  };

  struct Span {
    Seconds start = 0;   // Of the run.
    Seconds recent = 0;  // Travel times are of the vehicles that leave a link from then on.
    Seconds now = 0;     // What follows is not logged.
  };

  // The first four must outlive it.
  TwinLog(const Network& network, const Baselines& baselines, const Calibration& calibration,
          const DetectorLog& detectors, Span span);

  // Takes the run's simulations in order. They have `exits`.
  void Add(const LoadRequest& request, const LoadResult& load);
  // A sighting has moved a vehicle on past `links`, with a `count` of 1, or back, with -1.
  void Jump(const Vehicle& vehicle, std::span<const LinkId> links, int32_t count, Seconds time);

  // Takes what the links carried in the whole run, which ended at `until`.
  void Finish(const LinkFlows& flows, Seconds until);

  const Span& span() const { return span_; }
  const IdVector<QueueId, TimeSum>& times() const { return times_; }
  // How long every vehicle that left the group has queued in it.
  Seconds QueueAge(QueueId group) const { return span_.now - unqueued_at_[group]; }
  // Whether that goes for all of its `times`, and there are some.
  bool QueueStands(QueueId group) const {
    return times_[group].vehicles > 0 && unqueued_at_[group] <= std::max(span_.start, span_.recent);
  }
  // In no order.
  std::span<const Pass> Passes(LinkId link) const { return passes_[link]; }
  // What passed the detector's place in all lanes, and how many more that is than left its link.
  double Count(const Detector& detector, Seconds from, Seconds to) const;
  double Surplus(const Detector& detector, Seconds from, Seconds to) const;

 private:
  void Note(const Vehicle& vehicle, LinkId link, int32_t count, Seconds time);

  const Network& network_;
  const Baselines& baselines_;
  const Calibration& calibration_;
  const DetectorLog& detectors_;
  Span span_;
  IdVector<LinkId, uint8_t> watched_;
  IdVector<QueueId, TimeSum> times_;
  IdVector<QueueId, Seconds> unqueued_at_;
  IdVector<LinkId, std::vector<Pass>> passes_;
  absl::flat_hash_map<uint64_t, QueueId> metered_;  // By vehicle key.
  absl::flat_hash_map<LinkId, CumulativeCount>
      curves_;  // Where a detector is not at the link's end.
};

}  // namespace rollway
