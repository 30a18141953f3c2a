// How an hour of the archive is stored.

#include <algorithm>
#include <cmath>

#include "core/store/snapshot.h"
#include "rollway/store/v3/archive.pb.h"
#include "server/archive/archived_hour.h"

namespace rollway {
namespace {

using StoredRows = stored::ArchivedHour::Rows;
using StoredValues = google::protobuf::RepeatedField<uint64_t>;

// Stored units in one of the project's, as archive.proto gives them.
constexpr double kVehicleUnits = 100;
constexpr double kSpeedUnits = 36;
constexpr double kOccupancyUnits = 10'000;
constexpr double kTravelTimeUnits = 10;
constexpr double kFlowUnits = 3600;
// A closed link may be predicted to take for ever.
constexpr double kMostUnits = 1e15;

constexpr uint32_t kWithheldFlag = 1;
constexpr uint32_t kSummedFlag = 2;
constexpr uint32_t kLateFlag = 4;

template <class Item>
void WriteValues(const std::vector<Item>& items, float Item::* value, double units,
                 StoredValues& values) {
  if (std::ranges::all_of(items, [](float each) { return std::isnan(each); }, value)) return;
  for (const Item& item : items) {
    const double scaled = item.*value * units;
    values.Add(scaled >= 0 && scaled < kMostUnits ? std::llround(scaled) + 1 : 0);
  }
}

template <class Item>
bool ReadValues(const StoredValues& values, float Item::* value, double units,
                std::vector<Item>& items) {
  if (!values.empty() && !SameSizes(values, items)) return false;
  for (int i = 0; i < values.size(); ++i) {
    if (values[i] == 0) continue;
    items[i].*value = static_cast<float>(static_cast<double>(values[i] - 1) / units);
  }
  return true;
}

void WriteRows(const ArchivedRows& rows, StoredRows& message) {
  int end = 0;
  for (const ArchivedRow& row : rows) {
    message.add_gaps(row.start - std::exchange(end, row.end));
    message.add_lengths(row.end - row.start);
    message.add_flags((row.withheld ? kWithheldFlag : 0) | (row.summed ? kSummedFlag : 0) |
                      (row.late ? kLateFlag : 0));
  }
  WriteValues(rows, &ArchivedRow::vehicles, kVehicleUnits, *message.mutable_vehicles());
  WriteValues(rows, &ArchivedRow::heavy_vehicles, kVehicleUnits, *message.mutable_heavy_vehicles());
  WriteValues(rows, &ArchivedRow::speed, kSpeedUnits, *message.mutable_speeds());
  WriteValues(rows, &ArchivedRow::occupancy, kOccupancyUnits, *message.mutable_occupancies());
  WriteValues(rows, &ArchivedRow::travel_time, kTravelTimeUnits, *message.mutable_travel_times());
}

bool ReadRows(const StoredRows& message, ArchivedRows& rows) {
  if (!SameSizes(message.gaps(), message.lengths(), message.flags())) return false;
  int end = 0;
  for (int i = 0; i < message.gaps_size(); ++i) {
    const int start = end + message.gaps(i);
    end = start + static_cast<int>(message.lengths(i));
    rows.push_back({.start = start,
                    .end = end,
                    .withheld = (message.flags(i) & kWithheldFlag) != 0,
                    .summed = (message.flags(i) & kSummedFlag) != 0,
                    .late = (message.flags(i) & kLateFlag) != 0});
  }
  return ReadValues(message.vehicles(), &ArchivedRow::vehicles, kVehicleUnits, rows) &&
         ReadValues(message.heavy_vehicles(), &ArchivedRow::heavy_vehicles, kVehicleUnits, rows) &&
         ReadValues(message.speeds(), &ArchivedRow::speed, kSpeedUnits, rows) &&
         ReadValues(message.occupancies(), &ArchivedRow::occupancy, kOccupancyUnits, rows) &&
         ReadValues(message.travel_times(), &ArchivedRow::travel_time, kTravelTimeUnits, rows);
}

void WriteArchivedLink(const ArchivedLink& link, stored::ArchivedHour::Link& message) {
  message.set_network(link.network);
  message.set_place(link.place);
  for (const auto& [key, detector] : link.detectors) {
    stored::ArchivedHour::Detector& added = *message.add_detectors();
    added.set_id(key.first);
    if (key.second) added.set_lane(*key.second);
    added.set_setback(detector.setback);
    added.set_listed_lanes(detector.listed_lanes);
    WriteRows(detector.rows, *added.mutable_rows());
  }
  if (!link.probes.empty()) WriteRows(link.probes, *message.mutable_probes());
  for (const auto& [key, probes] : link.probe_times) {
    stored::ArchivedHour::ProbeTime& added = *message.add_probe_times();
    added.set_travel_time(key.first);
    added.set_time(key.second);
    added.set_vehicles(probes.vehicles);
    added.set_late(probes.late);
  }
  WriteValues(link.predictions, &ArchivedPrediction::flow, kFlowUnits,
              *message.mutable_predicted_flows());
  WriteValues(link.predictions, &ArchivedPrediction::travel_time, kTravelTimeUnits,
              *message.mutable_predicted_travel_times());
}

bool ReadArchivedLink(const stored::ArchivedHour::Link& message, ArchivedLink& link) {
  link.network = message.network();
  link.place = message.place();
  for (const stored::ArchivedHour::Detector& each : message.detectors()) {
    const auto lane = each.has_lane() ? std::optional(each.lane()) : std::nullopt;
    ArchivedDetector& detector = link.detectors[{each.id(), lane}];
    detector = {each.setback(), each.listed_lanes()};
    if (!ReadRows(each.rows(), detector.rows)) return false;
  }
  for (const stored::ArchivedHour::ProbeTime& each : message.probe_times()) {
    link.probe_times[{each.travel_time(), each.time()}] = {.vehicles = each.vehicles(),
                                                           .late = each.late()};
  }
  if (!message.predicted_flows().empty()) {
    link.predictions.resize(kArchivedAhead.size() * kArchivePeriodsInHour);
  }
  return ReadRows(message.probes(), link.probes) &&
         ReadValues(message.predicted_flows(), &ArchivedPrediction::flow, kFlowUnits,
                    link.predictions) &&
         ReadValues(message.predicted_travel_times(), &ArchivedPrediction::travel_time,
                    kTravelTimeUnits, link.predictions);
}

}  // namespace

std::string EncodeHour(const ArchivedHour& hour) {
  stored::ArchivedHour message;
  for (const auto& [id, link] : hour) {
    stored::ArchivedHour::Link& added = *message.add_links();
    added.set_id(id);
    WriteArchivedLink(link, added);
  }
  return Encode(message, /*compress=*/true);
}

absl::StatusOr<ArchivedHour> DecodeHour(std::string_view body) {
  stored::ArchivedHour message;
  ArchivedHour hour;
  if (Decode(body, message) && std::ranges::all_of(message.links(), [&](const auto& link) {
        return ReadArchivedLink(link, hour[link.id()]);
      })) {
    return hour;
  }
  return absl::DataLossError("an hour of the archive cannot be read");
}

}  // namespace rollway
