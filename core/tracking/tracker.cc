#include "core/tracking/tracker.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <optional>

#include "core/tracking/demand_factors.h"
#include "core/tracking/evidence.h"
#include "core/tracking/health.h"
#include "core/tracking/scores.h"
#include "core/tracking/supply.h"
#include "core/tracking/suspects.h"
#include "core/tracking/tracker_store.h"

namespace rollway {
namespace {

// Travel times are compared over the time since the last stage, within these bounds.
constexpr Seconds kShortestRecent = 4 * kMinute;
constexpr Seconds kLongestRecent = 15 * kMinute;

constexpr const char* kTrackerPart = "tracker";

}  // namespace

struct Tracker::Parts {
  void Activate() {
    if (!calibration.empty()) return;
    baselines = FindBaselines(network);
    calibration.resize(baselines.size());
  }

  Seconds Elapsed(Seconds now) const {
    return corrected_at && *corrected_at <= now ? now - *corrected_at : kShortestRecent;
  }

  const Network& network;
  DetectorLog log{network};
  Baselines baselines;
  Calibration calibration;
  DemandFactors demand;
  Suspects suspects;
  Scorekeeper scores;
  std::optional<Seconds> corrected_at;
  double demand_factor = 1;
};

Tracker::Tracker(const Network& network) : parts_(new Parts{network}) {}
Tracker::~Tracker() = default;

void Tracker::Observe(const DetectorReport& report) {
  parts_->Activate();
  parts_->log.Add(report);
}

void Tracker::Observe(std::span<const DemandRow> counts, bool complete, Seconds now) {
  parts_->demand.NoteCounts(counts, complete, now);
}

bool Tracker::active() const { return !parts_->calibration.empty(); }
const Calibration& Tracker::calibration() const { return parts_->calibration; }
bool Tracker::scales_demand() const { return !parts_->demand.empty(); }

void Tracker::ScaleDemand(std::span<DemandRow> rows, Seconds now) {
  parts_->demand_factor = 1;
  parts_->demand.ForgetCounts(now);
  if (!scales_demand()) return;
  double before = 0;
  double after = 0;
  const DemandRow* last = nullptr;
  double factor = 1;
  for (DemandRow& row : rows) {
    if (last == nullptr || last->origin != row.origin || last->destination != row.destination) {
      factor = parts_->demand.Of(row.origin, row.destination, now);
    }
    last = &row;
    before += row.vehicles;
    if (!parts_->demand.Announced(row.origin, row.destination, row.start, row.end)) {
      row.vehicles *= factor;
    }
    after += row.vehicles;
  }
  if (before > 0) parts_->demand_factor = after / before;
}

std::vector<SupplyChange> Tracker::SuspectedIncidents() const {
  return parts_->suspects.AsIncidents(parts_->network, parts_->baselines, parts_->calibration);
}

TwinLog Tracker::NewLog(Seconds start, Seconds now) {
  Parts& parts = *parts_;
  parts.log.Trim(now);
  const Seconds recent = now - std::clamp(parts.Elapsed(now), kShortestRecent, kLongestRecent);
  const TwinLog::Span span{start, std::floor(recent / kMinute) * kMinute, now};
  return {parts.network, parts.baselines, parts.calibration, parts.log, span};
}

void Tracker::Correct(const TwinLog& twin, const SupplyOverlay& reported, Seconds settled,
                      const std::function<bool(uint64_t)>& named, TrafficState& state) {
  Parts& parts = *parts_;
  const Network& network = parts.network;
  const Seconds now = twin.span().now;
  for (auto& [link, detector] : parts.log.detectors()) CheckReadings(network, now, detector);
  SupplyOverlay incidents = WithIncidents(network, reported, SuspectedIncidents());
  const Evidence evidence(network, parts.baselines, parts.log, twin, incidents);
  for (auto& [link, detector] : parts.log.detectors()) CheckAlive(evidence, detector);
  parts.suspects.Review(evidence, parts.log, reported);
  // The evidence sees this, so that a new suspect's link is not also calibrated.
  incidents = WithIncidents(network, reported, SuspectedIncidents());
  parts.scores.Review(parts.log, now);

  CorrectQueues(evidence, named, state);
  const Seconds elapsed = parts.Elapsed(now);
  parts.corrected_at = now;
  if (elapsed <= 0) return;
  CorrectSupply(evidence, elapsed, parts.calibration);
  parts.demand.Correct(evidence, elapsed, settled);
}

void Tracker::NotePlan(const Plan& plan) { parts_->scores.Note(plan, parts_->log); }

std::shared_ptr<const Assessment> Tracker::Assess() const {
  if (!active()) return nullptr;
  const Parts& parts = *parts_;
  auto assessment = std::make_shared<Assessment>(Assessment{.suspects = parts.suspects.Current(),
                                                            .scores = parts.scores.Scores(),
                                                            .demand_factor = parts.demand_factor});
  for (const auto& [link, detector] : parts.log.detectors()) {
    const GroupCalibration& group = parts.calibration[parts.network.MainGroup(link)];
    assessment->detectors.push_back({detector, group.capacity, group.added});
  }
  return assessment;
}

void Tracker::Save(SnapshotWriter& writer) const {
  const Parts& parts = *parts_;
  writer.Put<stored::Tracker>(kTrackerPart, [&](stored::Tracker& message) {
    TrackerWriter::Write(parts.demand, message);
    if (!active()) return;
    message.set_active(true);
    if (parts.corrected_at) message.set_corrected_at(*parts.corrected_at);
    message.set_demand_factor(parts.demand_factor);
    TrackerWriter::Write(parts.log, message);
    TrackerWriter::Write(parts.network, parts.calibration, message);
    TrackerWriter::Write(parts.suspects, message);
    TrackerWriter::Write(parts.scores, message);
  });
}

void Tracker::Restore(SnapshotReader& reader) {
  Parts& parts = *parts_;
  reader.Get<stored::Tracker>(kTrackerPart, [&](const stored::Tracker& message) {
    TrackerReader from(message, reader);
    if (!from.Read(parts.demand)) reader.Fail(kTrackerPart);
    if (!message.active()) return;
    parts.Activate();
    if (message.has_corrected_at()) parts.corrected_at = reader.ids().Time(message.corrected_at());
    parts.demand_factor = message.demand_factor();
    if (!from.Read(parts.log) || !from.Read(parts.calibration) || !from.Read(parts.suspects) ||
        !from.Read(parts.scores)) {
      reader.Fail(kTrackerPart);
    }
  });
}

SupplyOverlay WithIncidents(const Network& network, const SupplyOverlay& overlay,
                            std::vector<SupplyChange> more) {
  if (more.empty()) return overlay;
  std::ranges::move(overlay.AsChanges(network), std::back_inserter(more));
  return {network, more};
}

}  // namespace rollway
