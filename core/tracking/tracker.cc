#include "core/tracking/tracker.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/tracking/detector_health.h"
#include "core/tracking/feed_store.h"
#include "core/tracking/link_sections.h"
#include "core/tracking/missed_traffic.h"
#include "core/tracking/tracker_store.h"
#include "core/tracking/twin_comparison.h"

namespace rollway {
namespace {

// Travel times are compared over the time since the last stage, within these bounds.
constexpr Seconds kShortestRecent = 4 * kMinute;
constexpr Seconds kLongestRecent = kOldestProbe;

constexpr const char* kTrackerPart = "tracker";

}  // namespace

void Tracker::Activate() {
  if (active()) return;
  baselines_ = FindBaselines(network_);
  calibration_.resize(baselines_.size());
}

Seconds Tracker::Elapsed(Seconds now) const {
  return corrected_at_ && *corrected_at_ <= now ? now - *corrected_at_ : kShortestRecent;
}

void Tracker::NoteStamps(const DetectorReport& report, Seconds now) {
  feed_.NoteStamps(report, now);
  if (feed_.stamps_wrong()) Activate();
}

void Tracker::Observe(const DetectorReport& report) {
  Activate();
  log_.Add(report);
  scores_.HearWithheld(report.probes);
}

void Tracker::ScaleDemand(std::span<DemandRow> rows, Seconds now) {
  demand_.ForgetCounts(now);
  departures_.Note(rows, now);
  demand_factor_ = ScaleRows(rows, now);
}

double Tracker::ScaleRows(std::span<DemandRow> rows, Seconds now) const {
  if (!scales_demand()) return 1;
  double before = 0;
  double after = 0;
  const DemandRow* last = nullptr;
  double factor = 1;
  for (DemandRow& row : rows) {
    if (last == nullptr || last->origin != row.origin || last->destination != row.destination) {
      factor = demand_.Of(row.origin, row.destination, now);
    }
    last = &row;
    before += row.vehicles;
    if (!demand_.Announced(row.origin, row.destination, row.start, row.end)) {
      row.vehicles *= factor;
    }
    after += row.vehicles;
  }
  return before > 0 ? after / before : 1;
}

std::vector<SupplyChange> Tracker::SuspectedIncidents(Seconds now) const {
  std::vector<SupplyChange> incidents =
      suspects_.AsIncidents(network_, baselines_, calibration_, now);
  std::erase_if(incidents, [&](const SupplyChange& incident) {
    return !learned_.empty() && learned_[incident.links.front()] != 0;
  });
  return incidents;
}

TwinLog Tracker::NewLog(Seconds start, Seconds now, const SignalOverlay& signals) {
  if (!network_.signals().empty()) baselines_ = FindBaselines(network_, signals, now);
  log_.Trim(now);
  const Seconds recent = now - std::clamp(Elapsed(now), kShortestRecent, kLongestRecent);
  const TwinLog::Span span{start, std::floor(recent / kMinute) * kMinute, now};
  return {network_, baselines_, calibration_, log_, span};
}

void Tracker::Correct(const TwinLog& twin, const UsualLinkTraffic& usual,
                      const SupplyOverlay& reported, Seconds settled,
                      const std::function<bool(uint64_t)>& named, TrafficState& state) {
  const Seconds now = twin.span().now;
  feed_.Check(log_, usual, reported, now, Elapsed(now));
  for (auto& [key, detector] : log_.detectors()) CheckReadings(network_, now, detector);
  SupplyOverlay incidents =
      WithIncidents(network_, reported, MeasuredIncidents(), SuspectedIncidents(now));
  LinkSections sections(log_);
  std::optional<TwinComparison> compared;
  const auto compare = [&] {
    compared.emplace(network_, baselines_, log_, sections, departures_, twin, incidents);
  };
  compare();
  // The zeros of a dead lane are in its cross-section's count, and have to come out again.
  bool died = false;
  for (auto& [key, detector] : log_.detectors()) died |= CheckAlive(*compared, detector);
  if (died) {
    sections = LinkSections(log_);
    compare();
  }
  const TwinComparison& comparison = *compared;
  ReviewMissedTraffic(comparison, sections, missed_traffic_);
  suspects_.Review(comparison, log_, sections, usual, reported);
  // `comparison` refers to `incidents`, so the link of a newly suspected one is not also
  // calibrated.
  incidents = WithIncidents(network_, reported, MeasuredIncidents(), SuspectedIncidents(now));
  scores_.Review(log_, sections, now);

  if (learned_.empty()) supply_.CorrectQueues(comparison, named, state);
  const Seconds elapsed = Elapsed(now);
  corrected_at_ = now;
  if (elapsed <= 0) return;
  log_.MarkProbesUsed();
  supply_.Correct(comparison, reported, elapsed, calibration_, learned_);
  demand_.Correct(comparison, elapsed, settled);
}

std::shared_ptr<const TrackingReport> Tracker::Assess() const {
  if (!active()) return nullptr;
  auto report = std::make_shared<TrackingReport>(TrackingReport{.suspects = suspects_.Current(),
                                                                .demand_factor = demand_factor_,
                                                                .missed_traffic = missed_traffic_});
  report->suspicions = suspects_.record();
  LinkSections sections(log_);
  for (const auto& [key, detector] : log_.detectors()) {
    const GroupCalibration& group = calibration_[network_.MainGroup(key.link)];
    const uint32_t missing = sections.missing_lanes()[report->detectors.size()];
    report->detectors.push_back({detector, group.capacity, group.added, missing});
  }
  scores_.Report(*report);
  report->feed_faults = feed_.Faults(log_);
  report->sections = std::move(sections).all();
  return report;
}

void Tracker::Save(SnapshotWriter& writer) const {
  writer.Put<stored::Tracker>(kTrackerPart, [&](stored::Tracker& message) {
    TrackerWriter::Write(demand_, message);
    TrackerWriter::Write(departures_, message);
    FeedStore::Write(feed_, log_, *message.mutable_feed_checks());
    if (message.feed_checks().ByteSizeLong() == 0) message.clear_feed_checks();
    if (!active()) return;
    message.set_active(true);
    if (corrected_at_) message.set_corrected_at(*corrected_at_);
    message.set_demand_factor(demand_factor_);
    TrackerWriter::Write(log_, message);
    TrackerWriter::Write(network_, calibration_, message);
    TrackerWriter::Write(network_, supply_, message);
    TrackerWriter::Write(suspects_, message);
    TrackerWriter::Write(scores_, message);
    if (missed_traffic_) TrackerWriter::Write(*missed_traffic_, message);
  });
}

void Tracker::Restore(SnapshotReader& reader) {
  reader.Get<stored::Tracker>(kTrackerPart, [&](const stored::Tracker& message) {
    TrackerReader from(message, reader);
    if (!from.Read(demand_) || !from.Read(departures_)) reader.Fail(kTrackerPart);
    FeedStore::Read(message.feed_checks(), reader.ids(), feed_, log_);
    if (!message.active()) return;
    Activate();
    if (message.has_corrected_at()) corrected_at_ = reader.ids().Time(message.corrected_at());
    demand_factor_ = message.demand_factor();
    missed_traffic_ = from.ReadMissedTraffic();
    if (!from.Read(log_) || !from.Read(calibration_) || !from.Read(supply_) ||
        !from.Read(suspects_) || !from.Read(scores_)) {
      reader.Fail(kTrackerPart);
    }
  });
}

SupplyOverlay WithIncidents(const Network& network, const SupplyOverlay& reported,
                            std::span<const MeasuredIncident> measured,
                            std::vector<SupplyChange> more) {
  if (more.empty() && measured.empty()) return reported;
  for (SupplyChange& change : reported.AsChanges(network)) {
    for (const LinkId id : change.links) {
      const auto* effect = FindMeasured(measured, id, reported.At(id, change.start));
      if (effect == nullptr) continue;
      const Link& link = network.links()[id];
      if (link.free_flow_time > 0) change.speed = effect->pace * link.length / link.free_flow_time;
      if (change.remaining_capacity) change.remaining_capacity = effect->capacity;
    }
    more.push_back(std::move(change));
  }
  return SupplyOverlay(network, more).With(reported.signals());
}

}  // namespace rollway
