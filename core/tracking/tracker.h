#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "core/assignment/lane_group_corrections.h"
#include "core/assignment/traffic_state.h"
#include "core/demand/demand.h"
#include "core/guidance/plan.h"
#include "core/network/supply_change.h"
#include "core/tracking/demand_factors.h"
#include "core/tracking/departure_rates.h"
#include "core/tracking/feed_monitor.h"
#include "core/tracking/incident_detection.h"
#include "core/tracking/prediction_scores.h"
#include "core/tracking/supply_correction.h"
#include "core/tracking/tracking_report.h"
#include "core/tracking/usual_traffic.h"

namespace rollway {

class SnapshotReader;
class SnapshotWriter;

// Corrects the twin's demand, capacities and queues from detectors and probes. Until the first
// measurement it changes nothing. One call at a time.
class Tracker {
 public:
  // `network` must outlive it.
  explicit Tracker(const Network& network) : network_(network), log_(network) {}

  // Marks the links whose times a learned model predicts. The model answers for what is measured
  // on them, so from then on neither they nor any queue is corrected here.
  void LeaveToModel(IdVector<LinkId, uint8_t> learned) { learned_ = std::move(learned); }

  // Takes the readings as they come, without looking for errors of the whole feed.
  void TrustFeed() { feed_.Trust(); }
  // For every report as it arrives at `now`, however old its items are.
  void NoteStamps(const DetectorReport& report, Seconds now);
  // The report has passed Check.
  void Observe(const DetectorReport& report);
  // Pairs whose departures are counted or announced need no correction.
  void Observe(std::span<const DemandRow> counts, bool complete, Seconds now) {
    demand_.NoteCounts(counts, complete, now);
  }

  bool active() const { return !calibration_.empty(); }
  const DetectorLog& log() const { return log_; }

  // The corrections so far.
  const Calibration& calibration() const { return calibration_; }
  bool scales_demand() const { return !demand_.empty(); }
  // Scales `rows`, and notes by how much for the TrackingReport.
  void ScaleDemand(std::span<DemandRow> rows, Seconds now);
  // Only scales them. Returns the factor on their sum.
  double ScaleRows(std::span<DemandRow> rows, Seconds now) const;
  // Each cuts its link to what it was measured to let through. Some have just ended. Those on links
  // with learned times are left to the model, which has seen how such jams go on.
  std::vector<SupplyChange> SuspectedIncidents(Seconds now) const;
  std::vector<MeasuredIncident> MeasuredIncidents() const { return supply_.incidents(); }

  // Call these three in order in each stage, if active(). The twin runs from `start` and fills in
  // the log. `state` is the end of that run, and `settled` the start of its next one.
  TwinLog NewLog(Seconds start, Seconds now, const SignalOverlay& signals);
  void Correct(const TwinLog& twin, const UsualLinkTraffic& usual, const SupplyOverlay& reported,
               Seconds settled, const std::function<bool(uint64_t)>& named, TrafficState& state);
  void NotePlan(const PublishedPlan& plan) { scores_.Note(plan, log_); }

  // Null unless it is active.
  std::shared_ptr<const TrackingReport> Assess() const;

  void Save(SnapshotWriter& writer) const;
  // Before any other call. It keeps what still fits the map.
  void Restore(SnapshotReader& reader);

 private:
  void Activate();
  // The time since the last correction.
  Seconds Elapsed(Seconds now) const;

  const Network& network_;
  DetectorLog log_;
  DetectorFeedMonitor feed_;
  IdVector<LinkId, uint8_t> learned_;
  Baselines baselines_;
  Calibration calibration_;
  SupplyCorrector supply_;
  DemandFactors demand_;
  DepartureRates departures_;
  std::optional<MissedTraffic> missed_traffic_;
  IncidentDetector suspects_;
  PredictionScorer scores_;
  std::optional<Seconds> corrected_at_;
  double demand_factor_ = 1;
};

// The overlay of the incidents of `reported`, with the effects of `measured`, and of `more`.
SupplyOverlay WithIncidents(const Network& network, const SupplyOverlay& reported,
                            std::span<const MeasuredIncident> measured,
                            std::vector<SupplyChange> more);

}  // namespace rollway
