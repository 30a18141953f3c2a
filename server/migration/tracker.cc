#include "server/migration/tracker.h"

#include <map>

#include "absl/strings/ascii.h"
#include "core/base/units.h"
#include "core/store/columns.h"
#include "rollway/store/v3/tracker.pb.h"

namespace rollway::format2 {
namespace {

// For so long after a count arrived, format 2 left its pair to the forecaster.
constexpr Seconds kCountsLasted = 30 * kMinute;

void MigratePairValues(const Record& record, double offset, stored::Tracker::PairValues& pairs) {
  AddColumn(pairs.mutable_origins(), record.Integers("origin"));
  AddColumn(pairs.mutable_destinations(), record.Integers("destination"));
  AddColumn(pairs.mutable_values(), record.Numbers("value"),
            [&](double value) { return value + offset; });
}

void MigrateDetectors(const Record& record, stored::Tracker& tracker) {
  using Detector = stored::Tracker::Detector;
  std::map<int64_t, Detector> detectors;
  const Record readings = record["readings"];
  const auto vehicles = readings.Lists("vehicles");
  const auto speeds = readings.Lists("speed");
  for (size_t row = 0; row < readings.rows(); ++row) {
    Detector& detector = detectors[readings.Integer("link", row)];
    detector.add_starts(readings.Number("start", row));
    detector.add_ends(readings.Number("end", row));
    detector.add_vehicles(vehicles[row].empty() ? -1 : vehicles[row][0]);
    detector.add_speeds(speeds[row].empty() ? -1 : speeds[row][0]);
    detector.add_withheld(readings.Integer("withheld", row) != 0);
    detector.add_setbacks(readings.Number("setback", row));
  }
  const Record flags = record["detectors"];
  for (size_t row = 0; row < flags.rows(); ++row) {
    Detector& detector = *tracker.add_detectors() = detectors[flags.Integer("link", row)];
    detector.set_link(flags.Integer("link", row));
    Detector::Fault fault = Detector::FAULT_UNSPECIFIED;
    Detector::Fault_Parse("FAULT_" + absl::AsciiStrToUpper(flags.Choice("fault", row)), &fault);
    detector.set_fault(fault);
    detector.set_fault_since(flags.Number("fault_since", row));
    detector.set_trusted_from(flags.Number("trusted_from", row));
  }
}

// Format 2 summed them by the minute.
void MigrateProbes(const Record& record, stored::Tracker::Probes& probes) {
  for (size_t row = 0; row < record.rows(); ++row) {
    probes.add_links(record.Integer("link", row));
    probes.add_next_links(static_cast<int32_t>(record.Integer("next", row)));
    probes.add_times((record.Number("minute", row) + 1) * kMinute);
    probes.add_travel_times(record.Number("total", row) / record.Number("vehicles", row));
    probes.add_vehicles(record.Number("vehicles", row));
  }
}

void MigrateSupply(const Record& record, stored::Tracker::Supply& supply) {
  AddColumn(supply.mutable_links(), record.Integers("link"));
  AddColumn(supply.mutable_groups(), record.Integers("group"));
  AddColumn(supply.mutable_capacity_factors(), record.Numbers("capacity"));
  AddColumn(supply.mutable_added_times(), record.Numbers("added"));
}

void MigrateSuspects(const Record& record, stored::Tracker& tracker) {
  for (size_t row = 0; row < record.rows(); ++row) {
    stored::Tracker::Suspect& suspect = *tracker.add_suspects();
    suspect.set_link(record.Integer("link", row));
    suspect.set_since(record.Number("since", row));
    suspect.set_until(record.Number("until", row));
    suspect.set_flow(record.Number("flow", row));
    suspect.set_usual_flow(record.Number("usual_flow", row));
  }
}

void MigrateScores(const Record& record, stored::Tracker& tracker) {
  tracker.set_last_noted(record.Number("last_noted"));
  stored::Tracker::Predictions& predictions = *tracker.mutable_predictions();
  AddColumn(predictions.mutable_links(), record["waiting"].Integers("link"));
  AddColumn(predictions.mutable_starts(), record["waiting"].Numbers("from"));
  AddColumn(predictions.mutable_ahead(), record["waiting"].Numbers("ahead"));
  AddColumn(predictions.mutable_vehicles(), record["waiting"].Numbers("vehicles"));
  const Record tallies = record["tallies"];
  for (size_t row = 0; row < tallies.rows(); ++row) {
    stored::Tracker::Score& score = *tracker.add_scores();
    score.set_time(tallies.Number("time", row));
    score.set_withheld(tallies.Integer("withheld", row) != 0);
    score.set_ahead(tallies.Number("ahead", row));
    score.set_samples(tallies.Integer("samples", row));
    score.set_close(tallies.Integer("close", row));
    score.set_measured(tallies.Number("measured", row));
    score.set_squared_error(tallies.Number("squared_error", row));
  }
}

}  // namespace

void MigrateTracker(const Record& planner, SnapshotWriter& writer) {
  const Record record = planner["tracking"];
  writer.Put<stored::Tracker>("tracker", [&](stored::Tracker& tracker) {
    const Record demand = record["demand"];
    MigratePairValues(demand["levels"], 0, *tracker.mutable_levels());
    MigratePairValues(demand["counted"], kCountsLasted, *tracker.mutable_counted());
    AddColumn(tracker.mutable_settled_times(), demand["settled"].Numbers("time"));
    AddColumn(tracker.mutable_settled_levels(), demand["settled"].Numbers("level"));
    if (record.Integer("active") == 0) return;
    tracker.set_active(true);
    for (const double time : record.Numbers("corrected_at")) tracker.set_corrected_at(time);
    tracker.set_demand_factor(record.Number("demand_factor"));
    MigrateDetectors(record, tracker);
    MigrateProbes(record["probes"], *tracker.mutable_probes());
    MigrateSupply(record["supply"], *tracker.mutable_supply());
    MigrateSuspects(record["suspects"], tracker);
    MigrateScores(record["scores"], tracker);
  });
}

}  // namespace rollway::format2
