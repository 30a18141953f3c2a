// The archive as a table of readings.

#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/output.h"
#include "core/formats/values.h"
#include "server/archive/archive_reader.h"

namespace rollway {

absl::StatusOr<uint64_t> ExportArchive(const StoredState& state, const Scenario& scenario,
                                       ArchiveSpan span, const std::filesystem::path& file) {
  OutputFile out(file);
  out << "link_id,detector_id,lane,setback_m,start,end,vehicles,heavy_vehicles,speed_kph,"
         "occupancy_pct,travel_time_s,probes,withheld,late";
  for (const Seconds ahead : kArchivedAhead) {
    const double minutes = ahead / kMinute;
    out << absl::StrCat(",predicted_flow_", minutes, "_vph,predicted_time_", minutes, "_s");
  }
  out << '\n';
  const auto number = [&](double value, int decimals) {
    out << ',';
    if (!std::isnan(value)) out.Fixed(value, decimals);
  };
  const auto moment = [&](absl::Time time) {
    out << ',' << absl::FormatTime("%FT%T%Ez", time, scenario.calendar.zone);
  };
  const MetresPerSecond kph = *ParseSpeedUnit("kph");
  uint64_t rows = 0;
  RETURN_IF_ERROR(ReadArchive(state, scenario, span, [&](const ArchivedReading& reading) {
    const ReadingRow& row = reading.row;
    const ArchivedRow& stored = reading.stored;
    out << CsvCell(row.link_id) << ',' << CsvCell(row.detector_id) << ',';
    if (row.lane) out << absl::StrCat(*row.lane);
    number(row.setback.value_or(kNotArchived), 2);
    moment(row.start);
    moment(row.end);
    number(row.vehicles.value_or(kNotArchived), 2);
    number(stored.heavy_vehicles, 2);
    number(stored.speed / kph, 1);
    number(100 * stored.occupancy, 2);
    number(stored.travel_time, 1);
    number(row.probes.value_or(kNotArchived), 0);
    out << (stored.withheld ? ",1" : ",0") << (stored.late ? ",1" : ",0");
    for (const ArchivedPrediction& predicted : reading.predicted) {
      number(predicted.flow * kHour, 0);
      number(predicted.travel_time, 1);
    }
    out << '\n';
    ++rows;
    return absl::OkStatus();
  }));
  RETURN_IF_ERROR(out.Commit());
  return rows;
}

}  // namespace rollway
