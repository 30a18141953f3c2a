#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "core/assignment/calibration.h"
#include "core/assignment/traffic_state.h"
#include "core/demand/demand.h"
#include "core/guidance/plan.h"
#include "core/network/supply_change.h"
#include "core/tracking/assessment.h"

namespace rollway {

class SnapshotReader;
class SnapshotWriter;
class TwinLog;

// Keeps the twin true to what is measured; docs/correction.md describes it. Until the first
// measurement it changes nothing. One call at a time.
class Tracker {
 public:
  // `network` must outlive it.
  explicit Tracker(const Network& network);
  ~Tracker();

  // The report has passed Check.
  void Observe(const DetectorReport& report);
  // Pairs whose departures are counted or announced need no correction.
  void Observe(std::span<const DemandRow> counts, bool complete, Seconds now);

  bool active() const;

  // What the corrections come to.
  const Calibration& calibration() const;
  bool scales_demand() const;
  // Scales `rows`, and notes by how much for the assessment.
  void ScaleDemand(std::span<DemandRow> rows, Seconds now);
  // Each cuts its link to what it was measured to let through. Some have just ended.
  std::vector<SupplyChange> SuspectedIncidents() const;

  // The rest of one stage, in order, if it is active. The twin, which drives from `start`, fills in
  // the log. `state` is where it then stands, and `settled` where it will drive from next time.
  TwinLog NewLog(Seconds start, Seconds now);
  void Correct(const TwinLog& twin, const SupplyOverlay& reported, Seconds settled,
               const std::function<bool(uint64_t)>& named, TrafficState& state);
  void NotePlan(const Plan& plan);

  // Null unless it is active.
  std::shared_ptr<const Assessment> Assess() const;

  void Save(SnapshotWriter& writer) const;
  // Before any other call. It keeps what still fits the map.
  void Restore(SnapshotReader& reader);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

// The overlay of the incidents of `overlay`, and `more`.
SupplyOverlay WithIncidents(const Network& network, const SupplyOverlay& overlay,
                            std::vector<SupplyChange> more);

}  // namespace rollway
