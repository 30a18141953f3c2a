#include "forecast_adapters/count_series.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <span>
#include <tuple>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "forecast_adapters/count_file.h"

namespace rollway {
namespace {

using Line = CountFile::Line;

// A longer gap between rows is a mistyped date, and not a year without traffic.
constexpr Seconds kLongestGap = 300 * kDay;

// Steps start with the rows if those are whole steps apart, and otherwise from local midnight.
Seconds FirstStepStart(std::span<const Line> lines, const Calendar& calendar, Steps steps) {
  const Seconds first = lines[0].row.start;
  const auto on_a_step = [&](const Line& line) {
    return std::fmod(line.row.start - first, steps.length) == 0;
  };
  if (std::ranges::all_of(lines, on_a_step)) return first;
  const Seconds midnight =
      calendar.ToSeconds(absl::FromCivil(absl::CivilDay(calendar.Local(first)), calendar.zone));
  return midnight + steps[steps.At(first - midnight)].start;
}

// Keeps the last of the rows with one time, pair and class, and returns one that it drops.
absl::StatusOr<std::optional<Line>> DropReplaced(const Table& table, std::vector<Line>& lines) {
  const auto cell = [](const Line& line) {
    return std::tuple(line.row.start, line.row.origin, line.row.destination);
  };
  std::stable_sort(lines.begin(), lines.end(), [&](const Line& a, const Line& b) {
    return std::pair(cell(a), a.row.user_class) < std::pair(cell(b), b.row.user_class);
  });
  std::optional<Line> dropped;
  std::vector<Line> kept;
  for (const Line& line : lines) {
    const bool repeats = !kept.empty() && cell(kept.back()) == cell(line);
    if (repeats && kept.back().row.user_class == line.row.user_class) {
      dropped = std::exchange(kept.back(), line);
    } else if (repeats && !kept.back().row.user_class) {
      return table[line.index].Error(
          "names a class, but another row has this time and pair in all");
    } else {
      kept.push_back(line);
    }
  }
  lines = std::move(kept);
  return dropped;
}

// The file's ids are its zones, so a slip in one would make a new zone without a word.
void WarnOfLookalikes(const ZoneNames& zones, const Table& table,
                      std::vector<std::string>& warnings) {
  std::map<std::string, ZoneId> by_letters;
  for (const ZoneId zone : IdRange<ZoneId>(0, zones.size())) {
    const std::string letters =
        absl::StrReplaceAll(Lower(zones[zone]), {{" ", ""}, {"\t", ""}, {"\u00A0", ""}});
    const auto [first, added] = by_letters.try_emplace(letters, zone);
    if (added) continue;
    warnings.push_back(absl::StrCat(table.file(), ": ", Quoted(zones[first->second]), " and ",
                                    Quoted(zones[zone]),
                                    " differ only in case or spaces, but count as two zones"));
  }
}

}  // namespace

absl::StatusOr<CountSeries> CountSeries::Read(const std::filesystem::path& path, Seconds interval,
                                              std::optional<absl::TimeZone> zone) {
  ASSIGN_OR_RETURN(const CountFile file, CountFile::Read(path));
  const Table& table = file.table();
  if (table.size() == 0) return InputError(table.file(), 0, "has no counts");
  CountSeries series{.zones = file.Zones(), .steps = {interval}};
  WarnOfLookalikes(series.zones, table, series.warnings);
  ASSIGN_OR_RETURN(series.style, TimeFormat::Of(table, file.time(), zone));
  const Calendar epoch{absl::UnixEpoch(), series.style.zone};
  ASSIGN_OR_RETURN(std::vector<Line> lines, file.Lines(epoch, series.zones, interval));
  const Seconds zero = FirstStepStart(lines, epoch, series.steps);
  series.calendar = {epoch.ToTime(zero), epoch.zone};

  if (const Seconds spacing = lines[0].row.end - lines[0].row.start;
      !file.has_ends() && spacing > interval) {
    series.warnings.push_back(absl::StrCat(table.file(), ": its times are ",
                                           FormatDuration(spacing),
                                           " apart, so the intervals between them count as zero"));
  }
  ASSIGN_OR_RETURN(const std::optional<Line> dropped, DropReplaced(table, lines));
  if (dropped) {
    series.warnings.push_back(absl::StrCat(table.file(), ":", table[dropped->index].line(),
                                           ": a later row for the same time and pair replaces "
                                           "this one, as do any other repeats"));
  }
  Seconds previous = zero;
  for (const Line& line : lines) {
    const Row row = table[line.index];
    if (line.row.start - std::exchange(previous, line.row.start) > kLongestGap) {
      return row.Error(file.time(), absl::StrCat("is more than ", kLongestGap / kDay,
                                                 " days after the time before it"));
    }
    const int64_t step = series.steps.At(line.row.start - zero);
    if (file.has_ends() && line.row.end - zero > series.steps[step].end) {
      return row.Error("its period reaches into the next interval; give a longer --interval");
    }
    series.counted.resize(step + 1);
    series.counted[step].counts[{line.row.origin, line.row.destination}] += line.row.vehicles;
    if (line.row.start - zero == series.steps[step].start) {
      series.counted[step].label = row.Text(file.time());
    }
  }
  return series;
}

std::string CountSeries::Label(int64_t step) const {
  const std::string& label = counted[step].label;
  return label.empty() ? style.Write(calendar.ToTime(steps[step].start)) : label;
}

}  // namespace rollway
