#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <vector>

#include "core/assignment/lane_group_corrections.h"
#include "core/assignment/traffic_state.h"
#include "core/routing/measured_incident.h"
#include "core/tracking/error_model.h"
#include "core/tracking/twin_comparison.h"

namespace rollway {

// Estimates the times and capacities that would have made the twin agree with the measurements.
class SupplyCorrector {
 public:
  // Moves `calibration` towards the evidence, and lets what is not measured fade. On a link under
  // a `reported` incident, it moves that incident's effect instead. `elapsed` is the time since the
  // last call, and positive.
  //
  // `learned` is empty, or marks the links whose times a learned model predicts. Their corrections
  // fade too, and a link is then corrected only by its own evidence.
  void Correct(const TwinComparison& comparison, const SupplyOverlay& reported, Seconds elapsed,
               Calibration& calibration, const IdVector<LinkId, uint8_t>& learned = {});

  // Lengthens or shortens the queues of `state` where the twin's travel times were off. It removes
  // no vehicle whose key is `named`.
  void CorrectQueues(const TwinComparison& comparison, const std::function<bool(uint64_t)>& named,
                     TrafficState& state) const;

  // In order of link, and then of time.
  std::vector<MeasuredIncident> incidents() const;

 private:
  friend class TrackerReader;
  friend class TrackerWriter;
  class Stage;

  // The kinds of error: of times that probes give on a flowing road and in a queue, of those that
  // a speed at one spot gives, and of capacities.
  enum Kind : uint8_t { kRunning, kQueue, kSpot, kCapacity, kKinds };

  struct Tracks {
    ErrorTrack time;
    ErrorTrack capacity;
    bool started() const { return time.started() || capacity.started(); }
  };
  struct Group {
    Tracks tracks;
    LinkId behind;  // The link whose incident has held it up, if any.
  };
  struct Incident {
    MeasuredIncident estimate;
    Tracks tracks;
  };

  std::array<ErrorModel, kKinds> models_;
  IdVector<QueueId, Group> groups_;
  // The added time that the measured groups have in common, as a share of their running times.
  double common_share_ = 0;
  // By link, and by a moment of the reported period.
  std::map<std::pair<LinkId, Seconds>, Incident> incidents_;
};

}  // namespace rollway
