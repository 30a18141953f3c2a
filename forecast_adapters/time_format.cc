#include "forecast_adapters/time_format.h"

#include <algorithm>
#include <fstream>
#include <map>
#include <string_view>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "core/base/status.h"
#include "core/formats/input.h"

namespace rollway {
namespace {

struct Written {
  std::string_view text;
  std::optional<int> offset;
};
using Samples = std::map<absl::Time, Written>;

bool Fits(absl::TimeZone zone, const Samples& samples) {
  return std::ranges::all_of(samples, [&](const auto& sample) {
    return !sample.second.offset || zone.At(sample.first).offset == *sample.second.offset;
  });
}

// Offsets alone do not say when the clocks changed during a period without counts.
std::optional<absl::TimeZone> FindZone(const Samples& samples) {
  std::ifstream list("/usr/share/zoneinfo/zone1970.tab");
  for (std::string line; std::getline(list, line);) {
    const std::vector<std::string> fields = absl::StrSplit(line, '\t');
    absl::TimeZone zone;
    if (line.starts_with('#') || fields.size() < 3 || !absl::LoadTimeZone(fields[2], &zone))
      continue;
    if (Fits(zone, samples)) return zone;
  }
  return std::nullopt;
}

// The format that writes the most samples as they were written.
std::string FindFormat(const Samples& samples, absl::TimeZone zone, bool has_offsets) {
  constexpr size_t kSamplesTried = 37;
  std::vector<std::pair<absl::Time, std::string_view>> tried;
  size_t index = 0;
  for (const auto& [time, written] : samples) {
    if (index++ % (1 + (samples.size() / kSamplesTried)) == 0)
      tried.emplace_back(time, written.text);
  }
  std::string best = has_offsets ? "%Y-%m-%dT%H:%M:%S%Ez" : "%Y-%m-%dT%H:%M:%S";
  std::ptrdiff_t most = 0;
  for (const char* date : {"%Y-%m-%dT", "%Y-%m-%d ", "%Y/%m/%d ", "%d.%m.%Y ", "%d/%m/%Y ",
                           "%m/%d/%Y ", "%-m/%-d/%Y ", "%-d/%-m/%Y ", "%-d.%-m.%Y "}) {
    for (const char* time : {"%H:%M", "%H:%M:%S", "%H:%M:%E3S", "%H:%M:%E6S", "%-H:%M", "%-H:%M:%S",
                             "%-I:%M %p", "%-I:%M:%S %p"}) {
      for (const char* offset : {"", "%Ez", "Z", "%z", " %Ez", " %z"}) {
        const std::string format = absl::StrCat(date, time, offset);
        const std::ptrdiff_t matches = std::ranges::count_if(tried, [&](const auto& sample) {
          return absl::FormatTime(format, sample.first, zone) == sample.second;
        });
        if (matches <= most) continue;
        most = matches;
        best = format;
      }
    }
  }
  return best;
}

}  // namespace

absl::StatusOr<TimeFormat> TimeFormat::Of(const Table& table, Column column,
                                          std::optional<absl::TimeZone> zone) {
  Samples samples;
  std::optional<int> offset;
  std::optional<size_t> line_without_offset;
  std::string_view previous;
  for (const Row row : table.rows()) {
    if (!samples.empty() && row.Text(column) == previous) continue;
    previous = row.Text(column);
    ASSIGN_OR_RETURN(const DateTime written, row.Time(column));
    if (written.utc_offset) offset = written.utc_offset;
    if (!written.utc_offset && !line_without_offset) line_without_offset = row.line();
    const absl::StatusOr<absl::Time> time = written.In(zone.value_or(absl::UTCTimeZone()));
    if (time.ok()) samples[*time] = {previous, written.utc_offset};
  }
  if (offset && line_without_offset && !zone) {
    return InputError(table.file(), *line_without_offset,
                      "this time has no UTC offset but others do; name its zone with --timezone");
  }

  TimeFormat style;
  if (offset && Fits(absl::FixedTimeZone(*offset), samples)) {
    style.written_zone = absl::FixedTimeZone(*offset);
  } else if (zone || !offset) {
    style.written_zone = zone.value_or(absl::UTCTimeZone());
  } else if (const std::optional<absl::TimeZone> found = FindZone(samples)) {
    style.written_zone = *found;
  } else {
    return InputError(table.file(), 0,
                      "its UTC offsets fit no time zone; name one with --timezone");
  }
  style.zone = zone.value_or(style.written_zone);
  style.format = FindFormat(samples, style.written_zone, offset.has_value());
  return style;
}

}  // namespace rollway
