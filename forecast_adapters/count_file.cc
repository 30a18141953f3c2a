#include "forecast_adapters/count_file.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <set>
#include <utility>

#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/trip_columns.h"

namespace rollway {
namespace {

constexpr double kMaxVehicles = 1e9;

// Time, origin, destination and count.
std::vector<ColumnNames> RequiredColumns() {
  TripColumnNames names = TripColumnNames::OfCounts();
  names.vehicles.insert(names.vehicles.begin(), {"count", "vehicles", "volume", "forecast"});
  names.start.insert(names.start.begin(), "time");
  return {names.start, names.origin, names.destination, names.vehicles};
}

absl::StatusOr<Seconds> ReadTime(const Row& row, Column column, const Calendar& calendar) {
  ASSIGN_OR_RETURN(const DateTime written, row.Time(column));
  const absl::StatusOr<absl::Time> time = written.In(calendar.zone);
  if (!time.ok()) return row.Error(column, "is a local time that the clocks skip");
  return calendar.ToSeconds(*time);
}

absl::StatusOr<ZoneId> ReadZone(const Row& row, Column column, const ZoneNames& zones) {
  const ZoneId zone = zones.Find(row.Id(column));
  if (!zone.valid()) return row.Error(column, "is not a zone");
  return zone;
}

int64_t TimeOfDay(absl::CivilSecond local) {
  return local - absl::CivilSecond(absl::CivilDay(local));
}

// The greatest common divisor of the differences between times of day; 0 if there are none.
int64_t Spacing(const std::vector<CountFile::Line>& lines, const Calendar& calendar) {
  int64_t spacing = 0;
  for (size_t i = 1; i < lines.size(); ++i) {
    if (lines[i].row.start == lines[i - 1].row.start) continue;
    spacing = std::gcd(spacing, TimeOfDay(calendar.Local(lines[i].row.start)) -
                                    TimeOfDay(calendar.Local(lines[i - 1].row.start)));
  }
  return spacing;
}

}  // namespace

CountFile::CountFile(Table table)
    : table_(std::move(table)),
      end_(table_.Find(TripColumnNames().end)),
      class_(table_.Find(TripColumnNames().user_class)),
      issued_(table_.Find({"issued"})) {
  const std::vector<ColumnNames> required = RequiredColumns();
  time_ = table_.Find(required[0]);
  origin_ = table_.Find(required[1]);
  destination_ = table_.Find(required[2]);
  count_ = table_.Find(required[3]);
}

absl::StatusOr<CountFile> CountFile::Read(const std::filesystem::path& path) {
  ASSIGN_OR_RETURN(Table table, Table::Read(path, RequiredColumns()));
  return CountFile(std::move(table));
}

ZoneNames CountFile::Zones() const {
  // Shorter ids come first, so that numbers are in order.
  std::set<std::pair<size_t, std::string_view>> ids;
  for (const Row row : table_.rows()) {
    for (const std::string_view id : {row.Id(origin_), row.Id(destination_)}) {
      if (!id.empty()) ids.insert({id.size(), id});
    }
  }
  ZoneNames zones;
  for (const auto& [size, id] : ids) zones.Add(id);
  return zones;
}

absl::StatusOr<CountFile::Line> CountFile::ReadLine(size_t index, const Calendar& calendar,
                                                    const ZoneNames& zones) const {
  const Row row = table_[index];
  Line line{.index = index};
  ASSIGN_OR_RETURN(line.row.start, ReadTime(row, time_, calendar));
  ASSIGN_OR_RETURN(line.row.origin, ReadZone(row, origin_, zones));
  ASSIGN_OR_RETURN(line.row.destination, ReadZone(row, destination_, zones));
  ASSIGN_OR_RETURN(line.row.vehicles, row.Amount(count_));
  if (line.row.vehicles > kMaxVehicles) return row.Error(count_, "is more than a billion");
  if (end_) {
    ASSIGN_OR_RETURN(line.row.end, ReadTime(row, end_, calendar));
    if (line.row.end <= line.row.start) return row.Error(end_, "is not after the start");
    if (line.row.end - line.row.start > kDay + kHour) {
      return row.Error(end_, "is more than a day after the start");
    }
  }
  if (!row.Blank(class_)) {
    line.row.user_class = ParseUserClass(row.Text(class_));
    if (!line.row.user_class) return row.Error(class_, "is not so, ue, br or ps");
  }
  if (!row.Blank(issued_)) {
    ASSIGN_OR_RETURN(line.issued, ReadTime(row, issued_, calendar));
  }
  return line;
}

absl::StatusOr<std::vector<CountFile::Line>> CountFile::Lines(const Calendar& calendar,
                                                              const ZoneNames& zones,
                                                              Seconds fallback) const {
  std::vector<Line> lines;
  lines.reserve(table_.size());
  for (size_t index = 0; index < table_.size(); ++index) {
    ASSIGN_OR_RETURN(const Line line, ReadLine(index, calendar, zones));
    lines.push_back(line);
  }
  std::stable_sort(lines.begin(), lines.end(),
                   [](const Line& a, const Line& b) { return a.row.start < b.row.start; });
  if (end_) return lines;
  const int64_t spacing = Spacing(lines, calendar);
  for (Line& line : lines) line.row.end = line.row.start + (spacing > 0 ? spacing : fallback);
  return lines;
}

absl::StatusOr<std::vector<CountReport>> ReadPastCounts(const std::filesystem::path& path,
                                                        const Calendar& calendar,
                                                        const ZoneNames& zones, Seconds fallback) {
  ASSIGN_OR_RETURN(const CountFile file, CountFile::Read(path));
  ASSIGN_OR_RETURN(const auto lines, file.Lines(calendar, zones, fallback));
  if (lines.empty()) return InputError(file.table().file(), 0, "has no counts");

  std::map<Seconds, CountReport> by_start;
  std::set<absl::CivilDay> days;
  std::map<int64_t, Seconds> lengths;  // By time of day.
  for (const CountFile::Line& line : lines) {
    const auto [entry, added] = by_start.try_emplace(line.row.start, CountReport{.complete = true});
    entry->second.counts.push_back(line.row);
    if (!added) continue;
    const absl::CivilSecond local = calendar.Local(line.row.start);
    days.insert(absl::CivilDay(local));
    lengths[TimeOfDay(local)] = line.row.end - line.row.start;
  }
  // One count of zero is enough to report an empty period, unless other counts reach into it.
  for (const absl::CivilDay day : days) {
    for (const auto& [time, length] : lengths) {
      const auto moment = calendar.zone.At(absl::CivilSecond(day) + time);
      if (moment.kind != absl::TimeZone::TimeInfo::UNIQUE) continue;
      const Seconds start = calendar.ToSeconds(moment.pre);
      const auto after = by_start.lower_bound(start + length);
      if (after != by_start.begin() && std::prev(after)->second.counts[0].end > start) continue;
      const DemandRow& any = lines[0].row;
      by_start[start] = {{{any.origin, any.destination, 0, start, start + length}}, true};
    }
  }
  std::vector<CountReport> reports;
  reports.reserve(by_start.size());
  for (auto& [start, report] : by_start) reports.push_back(std::move(report));
  return reports;
}

}  // namespace rollway
