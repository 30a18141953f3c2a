#include "core/readings/readings_file.h"

#include <algorithm>
#include <array>

#include "core/base/status.h"
#include "core/formats/detectors_file.h"
#include "core/formats/table_stream.h"
#include "core/readings/reading_times.h"

namespace rollway {
namespace {

struct ReadingColumns {
  static ColumnNames StartNames() {
    return {"start",        "start_time", "begin",          "from",       "interval_start",
            "period_start", "timestamp",  "interval_begin", "begin_time", "time_from"};
  }
  static ColumnNames EndNames() {
    return {"end", "end_time", "to", "until", "interval_end", "period_end", "time_to"};
  }

  explicit ReadingColumns(const Table& table, const SiteColumnNames& site = {})
      : link(table.Find(site.link)),
        detector(table.Find(site.detector)),
        lane(table.Find(site.lane)),
        setback(table.Find(site.setback)),
        start(table.Find(StartNames())),
        end(table.Find(EndNames())),
        vehicles(table.Find(
            {"vehicles", "count", "volume", "vehicle_count", "total_volume", "nVehContrib"})),
        heavy(table.Find({"heavy_vehicles", "heavy", "trucks", "hgv"})),
        flow(table.Find({"flow_vph", "vph", "flow_veh/h", "veh/h", "volume_vph", "flow_rate"})),
        kph(table.Find({"speed_kph", "speed_kmh", "speed_km/h", "speed_kmph", "avg_speed_kph",
                        "mean_speed_kph", "kph", "km/h"})),
        mph(table.Find({"speed_mph", "mph", "avg_speed_mph", "mean_speed_mph"})),
        percent(table.Find({"occupancy_pct", "occupancy_percent", "occupancy_%", "occ_%"})),
        occupancy(percent ? percent : table.Find({"occupancy", "occ", "avg_occupancy"})),
        travel_time(table.Find({"travel_time_s", "travel_time_sec", "travel_time_seconds"})),
        probes(table.Find({"probes"})) {}

  Column link, detector, lane, setback, start, end;
  Column vehicles, heavy, flow, kph, mph, percent, occupancy, travel_time, probes;
};

// A column whose unit is not stated must not be passed over in silence, nor guessed at.
absl::Status CheckValueColumns(const Table& table, const ReadingColumns& columns) {
  const auto fault = [&](const std::string& cause) {
    return InputError(table.file(), table.header_line(), cause);
  };
  const auto unstated = [&](bool stated, const ColumnNames& names, const char* choices) {
    const Column column = table.Find(names);
    if (stated || !column) return absl::OkStatus();
    return fault("column " + Quoted(table.header()[column.index]) +
                 " does not tell its unit; name it " + choices);
  };
  const bool counted = columns.vehicles || columns.flow;
  const bool timed = columns.kph || columns.mph || columns.travel_time;
  RETURN_IF_ERROR(unstated(counted, {"flow", "total_flow"}, "vehicles or flow_vph"));
  RETURN_IF_ERROR(unstated(timed, {"speed", "avg_speed", "mean_speed"}, "speed_kph or speed_mph"));
  RETURN_IF_ERROR(unstated(timed, {"travel_time"}, "travel_time_s"));
  for (const std::string& name : table.header()) {
    const std::string lower = Lower(name);
    if (timed || !lower.starts_with("speed") || lower.find("limit") != lower.npos) continue;
    return fault("column " + Quoted(name) + " is not read; name it speed_kph or speed_mph");
  }
  if (counted || timed || columns.occupancy) return absl::OkStatus();
  return fault(
      "the header has none of vehicles, flow_vph, speed_kph, speed_mph, occupancy and "
      "travel_time_s");
}

// Leaves `value` empty for a blank cell, or for one of the markers that agencies write for none.
absl::Status ReadValue(const Row& row, Column column, std::optional<double>& value) {
  if (!column || row.Blank(column)) return absl::OkStatus();
  const absl::StatusOr<double> number = row.Number(column);
  if (!number.ok()) {
    constexpr std::array<std::string_view, 5> kWords = {"-", "--", "?", "none", "missing"};
    return std::ranges::count(kWords, Lower(row.Text(column))) > 0 ? absl::OkStatus()
                                                                   : number.status();
  }
  if (*number >= 0 && *number < 9999) {
    value = *number;
    return absl::OkStatus();
  }
  constexpr std::array<double, 7> kMarkers = {-1, -9, -99, -999, -9999, 65535, 99999};
  if (std::ranges::count(kMarkers, *number) > 0) return absl::OkStatus();
  if (*number < 0) return row.Error(column, "is negative; write -1 or nothing for no value");
  if (*number > 1e9) return row.Error(column, "is too large");
  value = *number;
  return absl::OkStatus();
}

// Decides whether a table's occupancies are shares or percentages, from its first rows.
class OccupancyScale {
 public:
  explicit OccupancyScale(const ReadingColumns& columns) : columns_(columns) {}

  bool settled() const {
    return !columns_.occupancy || columns_.percent || with_counts_ >= kSample ||
           (values_ >= kSample && percent());
  }

  // A few values above 1 are faults. Percentages that are all below 1, as at night, show in that
  // each vehicle would stand on the loop for seconds.
  bool percent() const {
    return columns_.percent || over_one_ * 100 > values_ ||
           (with_counts_ >= kLeastSample && long_stays_ * 10 > with_counts_ * 9);
  }

  void Add(const Table& part) {
    for (const Row row : part.rows()) {
      if (settled()) return;
      const double occupancy = row.Number(columns_.occupancy, 0).value_or(0);
      if (occupancy <= 0 || occupancy > 100) continue;
      ++values_;
      over_one_ += occupancy > 1 ? 1 : 0;
      const double flow = PerSecond(row);
      if (flow <= 0) continue;
      ++with_counts_;
      long_stays_ += occupancy / flow > kLongStay ? 1 : 0;
    }
  }

 private:
  static constexpr size_t kSample = 2000;
  static constexpr size_t kLeastSample = 50;
  // A car at 100 km/h covers a loop for 0.25 s, so a percentage read as a share gives 25 s, or 5 s
  // as the mean of five lanes.
  static constexpr Seconds kLongStay = 4;

  VehiclesPerSecond PerSecond(const Row& row) const {
    if (!columns_.vehicles) return PerHour(row.Number(columns_.flow, 0).value_or(0));
    const absl::StatusOr<DateTime> start = row.Time(columns_.start);
    const absl::StatusOr<DateTime> end = row.Time(columns_.end);
    if (!start.ok() || !end.ok() || end->civil <= start->civil) return 0;
    return row.Number(columns_.vehicles, 0).value_or(0) /
           static_cast<double>(end->civil - start->civil);
  }

  const ReadingColumns& columns_;
  size_t values_ = 0;
  size_t over_one_ = 0;
  size_t with_counts_ = 0;
  size_t long_stays_ = 0;
};

class ReadingParser {
 public:
  ReadingParser(const ReadingColumns& columns, const OccupancyScale& scale, absl::TimeZone zone)
      : columns_(columns), scale_(scale), times_(zone, columns.start, columns.end) {}

  // False for a row that holds no reading.
  absl::StatusOr<bool> Parse(const Row& row, ReadingRow& reading) {
    reading.line = row.line();
    reading.link_id = row.Id(columns_.link);
    reading.detector_id = row.Id(columns_.detector);
    std::optional<double> flow;
    RETURN_IF_ERROR(ReadValue(row, columns_.vehicles, reading.vehicles));
    if (!reading.vehicles) RETURN_IF_ERROR(ReadValue(row, columns_.flow, flow));
    RETURN_IF_ERROR(ReadValue(row, columns_.heavy, reading.heavy_vehicles));
    RETURN_IF_ERROR(ReadSpeed(row, reading));
    RETURN_IF_ERROR(ReadOccupancy(row, reading.occupancy));
    RETURN_IF_ERROR(ReadValue(row, columns_.travel_time, reading.travel_time));
    RETURN_IF_ERROR(ReadValue(row, columns_.probes, reading.probes));
    if (reading.travel_time == 0.0) reading.travel_time.reset();
    reading.from_flow_vph = flow.has_value();
    if (flow) reading.vehicles = flow;
    if (!reading.vehicles && !reading.speed && !reading.occupancy && !reading.travel_time) {
      return false;
    }
    if (reading.link_id.empty() && reading.detector_id.empty()) {
      return row.Error(columns_.detector ? columns_.detector : columns_.link, "");
    }
    if (columns_.lane) {
      ASSIGN_OR_RETURN(reading.lane, ReadLaneNumber(row, columns_.lane));
    }
    RETURN_IF_ERROR(ReadValue(row, columns_.setback, reading.setback));
    ASSIGN_OR_RETURN(const bool exists, times_.Read(row, reading));
    if (flow) reading.vehicles = *flow * absl::ToDoubleSeconds(reading.end - reading.start) / kHour;
    return exists;
  }

 private:
  // One byte of all ones, which roadside controllers send for no speed or occupancy.
  static constexpr double kNoValueByte = 255;

  absl::Status ReadSpeed(const Row& row, ReadingRow& reading) const {
    for (const bool in_mph : {false, true}) {
      std::optional<double> speed;
      RETURN_IF_ERROR(ReadValue(row, in_mph ? columns_.mph : columns_.kph, speed));
      reading.zero_speed |= speed == 0.0;
      if (!speed || *speed == 0 || *speed == kNoValueByte) continue;
      reading.speed = *speed * (in_mph ? mph_ : kph_);
      reading.from_speed_mph = in_mph;
      break;
    }
    return absl::OkStatus();
  }

  absl::Status ReadOccupancy(const Row& row, std::optional<double>& share) const {
    const std::string_view text = row.Text(columns_.occupancy);
    const bool marked = text.ends_with('%');
    if (marked) {
      const std::string_view number = Trim(text.substr(0, text.size() - 1));
      share = ParseLocalNumber(number, number.find(',') == number.npos ? '.' : ',');
      if (!share || *share < 0) return row.Error(columns_.occupancy, "is not a percentage");
    } else {
      RETURN_IF_ERROR(ReadValue(row, columns_.occupancy, share));
    }
    if (share == kNoValueByte) share.reset();
    if (!share) return absl::OkStatus();
    const bool percent = marked || scale_.percent();
    if (percent) *share /= 100;
    if (*share <= 1) return absl::OkStatus();
    return row.Error(columns_.occupancy,
                     percent ? "is over 100%" : "is over 1, but the table's others are shares");
  }

  const ReadingColumns& columns_;
  const OccupancyScale& scale_;
  ReadingTimes times_;
  MetresPerSecond kph_ = *ParseSpeedUnit("kph");
  MetresPerSecond mph_ = *ParseSpeedUnit("mph");
};

}  // namespace

std::string ReadingsFileName(const std::filesystem::path& path) { return TextStream::NameOf(path); }

absl::Status ReadReadings(const std::filesystem::path& path, absl::TimeZone zone,
                          const ReadingHandlers& handlers) {
  const SiteColumnNames site;
  ColumnNames place = site.link;
  place.insert(place.end(), site.detector.begin(), site.detector.end());
  place.insert(place.begin(), "link_id or detector_id");  // For the error alone.
  ASSIGN_OR_RETURN(TableStream stream, TableStream::Open(path, {place, ReadingColumns::StartNames(),
                                                                ReadingColumns::EndNames()}));
  const ReadingColumns columns(stream.table());
  RETURN_IF_ERROR(CheckValueColumns(stream.table(), columns));

  OccupancyScale scale(columns);
  bool previewed = false;
  stream.Preview([&](const Table& part) {
    previewed = true;
    scale.Add(part);
    return !scale.settled();
  });
  ReadingParser parser(columns, scale, zone);
  const auto report = [&](const absl::Status& fault) {
    return fault.ok() || !handlers.bad_row ? fault : handlers.bad_row(fault);
  };
  while (true) {
    if (handlers.caught_up && stream.MustWait()) RETURN_IF_ERROR(handlers.caught_up());
    ASSIGN_OR_RETURN(const bool more, stream.Next());
    if (!more) return absl::OkStatus();
    if (!previewed) scale.Add(stream.table());
    for (const Row row : stream.table().rows()) {
      ReadingRow reading;
      const absl::StatusOr<bool> found = parser.Parse(row, reading);
      if (!found.ok()) {
        RETURN_IF_ERROR(report(found.status()));
      } else if (*found) {
        RETURN_IF_ERROR(handlers.row(reading));
      }
    }
    RETURN_IF_ERROR(report(stream.bad_row()));
  }
}

}  // namespace rollway
