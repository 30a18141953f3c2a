// The calls that carry measurements, and what the daemon makes of them.
#include <algorithm>
#include <array>
#include <memory>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/network/link_ids.h"
#include "server/engine/tracking_alarms.h"
#include "server/rpc/api.h"
#include "server/rpc/batch_outcome.h"

namespace rollway {
namespace {

constexpr int kMaxFlaggedInStatus = 50;  // The status is polled, and passed between nodes.

// Takes the link from the message, or else from its detector's row in the table.
template <class Message>
absl::Status ReadPlace(const wire::Codec& codec, const DetectorTable& table, const Message& message,
                       DetectorReading& reading) {
  if (!message.link_id().empty() || message.detector_id().empty()) {
    ASSIGN_OR_RETURN(reading.link, codec.ReadLink("link_id", message.link_id()));
    if (reading.setback > 0)
      reading.link = FindLinkAt(codec.network(), message.link_id(), reading.setback);
  }
  if (message.detector_id().empty()) return absl::OkStatus();
  RETURN_IF_ERROR(wire::CheckLength("detector_id", message.detector_id(), wire::kLongestId));
  reading.detector = message.detector_id();
  const absl::Status placed = table.Place(reading);
  if (placed.ok()) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("detector_id ", Quoted(reading.detector), " ", placed.message()));
}

absl::StatusOr<DetectorReading> ReadMeasurement(const wire::Codec& codec,
                                                const DetectorTable& table,
                                                const v1::DetectorReading& message, Seconds now) {
  DetectorReading reading{
      .start = now, .end = now, .withheld = message.withheld(), .setback = message.setback_m()};
  if (message.has_lane()) reading.lane = message.lane();
  RETURN_IF_ERROR(ReadPlace(codec, table, message, reading));
  if (!message.has_start()) return absl::InvalidArgumentError("start: missing");
  ASSIGN_OR_RETURN(reading.start, codec.ReadTime("start", message.start()));
  if (message.has_end()) {
    ASSIGN_OR_RETURN(reading.end, codec.ReadTime("end", message.end()));
  }
  if (message.has_occupancy()) reading.occupancy = message.occupancy();
  if (message.has_heavy_vehicles()) reading.heavy_vehicles = message.heavy_vehicles();
  if (message.has_vehicles()) reading.vehicles = message.vehicles();
  if (message.has_speed_kph()) reading.speed = message.speed_kph() / wire::kKphInMps;
  return reading;
}

absl::StatusOr<ProbeTime> ReadMeasurement(const wire::Codec& codec, const DetectorTable& table,
                                          const v1::ProbeTime& message, Seconds now) {
  ProbeTime probe{
      .time = now, .vehicles = std::max(1U, message.vehicles()), .untimed = !message.has_time()};
  DetectorReading place;
  RETURN_IF_ERROR(ReadPlace(codec, table, message, place));
  probe.link = place.link;
  if (!message.next_link_id().empty()) {
    ASSIGN_OR_RETURN(probe.next, codec.ReadNextLink("next_link_id", message.next_link_id()));
  }
  if (message.has_time()) {
    ASSIGN_OR_RETURN(probe.time, codec.ReadTime("time", message.time()));
  }
  ASSIGN_OR_RETURN(probe.travel_time, wire::ReadDuration("travel_time", message.travel_time()));
  probe.travel_time *= ShareOfLastLink(codec.network(), message.link_id());
  return probe;
}

// In the order of DetectorFault.
constexpr std::array kFaults = {v1::DETECTOR_FAULT_STUCK, v1::DETECTOR_FAULT_DEAD,
                                v1::DETECTOR_FAULT_IMPLAUSIBLE, v1::DETECTOR_FAULT_SILENT};

void WriteFeedFault(const wire::Codec& codec, const FeedFault& fault, v1::FeedFault& message) {
  message.set_cause(static_cast<v1::FeedCause>(static_cast<int>(fault.error.cause) + 1));
  message.set_message(DescribeFeedFault(codec.network(), fault));
  *message.mutable_since() = codec.Time(fault.since);
  message.set_link_id(codec.network().links()[fault.link].id);
  message.set_links(fault.links);
  if (fault.error.cause == FeedCause::kClock) {
    *message.mutable_clock_ahead() = wire::ToDuration(fault.error.size);
  } else if (fault.error.size != 0) {
    message.set_factor(fault.error.size);
  }
}

bool IsFlagged(const Detector& detector) {
  return detector.fault || detector.feed_fault() != nullptr;
}

v1::Detector* WriteDetector(const wire::Codec& codec, const TrackingReport::Entry& entry,
                            v1::Detector* message) {
  const Detector& detector = entry.detector;
  message->set_link_id(codec.network().links()[detector.link].id);
  message->set_detector_id(detector.id);
  if (detector.lane) message->set_lane(*detector.lane);
  message->set_missing_lanes(entry.missing_lanes);
  if (const SeriesState* state = detector.feed_fault()) {
    WriteFeedFault(codec, {*state->error, state->since, detector.link, 1},
                   *message->mutable_feed_fault());
    message->set_fault(v1::DETECTOR_FAULT_FEED);
    *message->mutable_fault_since() = codec.Time(state->since);
  }
  if (detector.fault) {
    message->set_fault(kFaults.at(static_cast<size_t>(*detector.fault)));
    *message->mutable_fault_since() = codec.Time(detector.fault_since);
  }
  const DetectorReading& reading = detector.readings.back();
  v1::DetectorReading& latest = *message->mutable_latest();
  latest.set_link_id(message->link_id());
  *latest.mutable_start() = codec.Time(reading.start);
  *latest.mutable_end() = codec.Time(reading.end);
  if (reading.vehicles) latest.set_vehicles(*reading.vehicles);
  if (reading.speed) latest.set_speed_kph(*reading.speed * wire::kKphInMps);
  latest.set_detector_id(detector.id);
  if (detector.lane) latest.set_lane(*detector.lane);
  if (reading.occupancy) latest.set_occupancy(*reading.occupancy);
  if (reading.heavy_vehicles) latest.set_heavy_vehicles(*reading.heavy_vehicles);
  latest.set_withheld(reading.withheld);
  latest.set_setback_m(reading.setback);
  message->set_capacity_factor(entry.capacity_factor);
  *message->mutable_added_time() = wire::ToDuration(entry.added_time);
  return message;
}

void WriteErrors(const ScoreSums& sums, Estimate estimate, v1::PredictionErrors& message) {
  if (const auto error = sums.Rmsn(estimate)) message.set_rmsn(*error);
  if (const auto error = sums.TimeError(estimate)) message.set_time_error(*error);
  if (const auto error = sums.JamTimeError(estimate)) message.set_jam_time_error(*error);
}

void WriteScore(ScoreKey key, const ScoreSums& sums, v1::HorizonScore& message) {
  *message.mutable_ahead() = wire::ToDuration(key.ahead);
  message.set_withheld(key.withheld);
  message.set_counts(sums.counts);
  message.set_times(sums.times);
  message.set_jams(sums.jams);
  WriteErrors(sums, kPrediction, *message.mutable_prediction());
  WriteErrors(sums, kUsualDay, *message.mutable_usual_day());
  WriteErrors(sums, kScaledDay, *message.mutable_scaled_day());
  if (const auto share = sums.ShareInRange()) message.set_times_in_range(*share);
}

}  // namespace

absl::Status Api::Handle(const v1::ReportDetectorsRequest& request,
                         v1::ReportDetectorsResponse& response) {
  const Seconds now = engine_.Now();
  DetectorReport report;
  BatchOutcome outcome;
  const auto read = [&](const auto& message) {
    return ReadMeasurement(codec_, detectors_, message, now);
  };
  report.readings = outcome.Read(request.readings(), read);
  report.probes = outcome.Read(request.probes(), read);
  size_t late = 0;
  RETURN_IF_ERROR(outcome.Write(engine_.ReportDetectors(report, &late), response));
  response.set_late(late);
  return absl::OkStatus();
}

absl::Status Api::Handle(const v1::ListDetectorsRequest& request,
                         v1::ListDetectorsResponse& response) {
  const std::shared_ptr<const TrackingReport> tracking_report = engine_.Status().tracking_report;
  std::vector<const TrackingReport::Entry*> entries;
  for (size_t i = 0; tracking_report && i < tracking_report->detectors.size(); ++i) {
    const TrackingReport::Entry& entry = tracking_report->detectors[i];
    if (IsFlagged(entry.detector) || !request.only_flagged()) entries.push_back(&entry);
  }
  ASSIGN_OR_RETURN(const wire::Page page, wire::Page::Open(request.page_token(), entries.size()));
  response.set_next_page_token(page.Fill(
      [&](size_t i) { return WriteDetector(codec_, *entries[i], response.add_detectors()); }));
  return absl::OkStatus();
}

void Api::Describe(const TrackingReport& tracking_report, v1::Tracking& message) const {
  message.set_detectors(tracking_report.detectors.size());
  for (const TrackingReport::Entry& entry : tracking_report.detectors) {
    if (IsFlagged(entry.detector)) {
      message.set_flagged_detectors(message.flagged_detectors() + 1);
      if (entry.detector.fault && message.flagged_size() < kMaxFlaggedInStatus)
        WriteDetector(codec_, entry, message.add_flagged());
    } else if (entry.missing_lanes > 0) {
      message.set_detectors_missing_lanes(message.detectors_missing_lanes() + 1);
    }
  }
  for (const FeedFault& fault : tracking_report.feed_faults) {
    WriteFeedFault(codec_, fault, *message.add_feed_faults());
  }
  message.set_demand_factor(tracking_report.demand_factor);
  for (const PredictionScore& score : tracking_report.scores) {
    v1::PredictionScore& added = *message.add_scores();
    *added.mutable_ahead() = wire::ToDuration(score.ahead);
    added.set_withheld(score.withheld);
    added.set_samples(score.samples);
    added.set_rmsn(score.rmsn);
    added.set_geh_under_5(score.geh_under_5);
  }
  for (const auto& [key, sums] : tracking_report.horizon_scores) {
    WriteScore(key, sums, *message.add_horizon_scores());
  }
  for (const SuspectedIncident& suspect : tracking_report.suspects) {
    v1::SuspectedIncident& added = *message.add_suspected_incidents();
    added.set_link_id(codec_.network().links()[suspect.link].id);
    *added.mutable_since() = codec_.Time(suspect.since);
    added.set_flow_vph(suspect.flow * kHour);
    added.set_usual_flow_vph(suspect.usual_flow * kHour);
  }
  const SuspicionRecord& record = tracking_report.suspicions;
  v1::SuspicionRecord& suspicions = *message.mutable_suspicions();
  suspicions.set_raised(record.raised);
  suspicions.set_confirmed(record.confirmed);
  suspicions.set_unconfirmed(record.unconfirmed);
  if (record.confirmed > 0) {
    *suspicions.mutable_mean_lead() = wire::ToDuration(record.total_lead / record.confirmed);
  }
}

}  // namespace rollway
