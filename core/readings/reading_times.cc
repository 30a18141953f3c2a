#include "core/readings/reading_times.h"

#include <algorithm>

#include "core/base/status.h"

namespace rollway {
namespace {

constexpr size_t kMaxRememberedTimes = 200'000;  // A year has 105,120 periods of 5 minutes.

}  // namespace

absl::Status ReadingTimes::Parse(const Row& row, TimeColumn& column) {
  const std::string_view text = row.Text(column.column);
  if (text.empty()) return row.Error(column.column, "");
  if (text == column.last_text) return absl::OkStatus();
  auto known = parsed_.find(absl::string_view(text.data(), text.size()));
  if (known == parsed_.end()) {
    ASSIGN_OR_RETURN(const DateTime written, row.Time(column.column));
    const absl::TimeZone::TimeInfo info =
        (written.utc_offset ? absl::FixedTimeZone(*written.utc_offset) : zone_).At(written.civil);
    const absl::Duration fraction = absl::Seconds(written.fraction);
    const bool skipped = info.kind == absl::TimeZone::TimeInfo::SKIPPED;
    if (parsed_.size() >= kMaxRememberedTimes) parsed_.clear();
    known =
        parsed_
            .emplace(std::string(text), Moment{.earlier = info.pre + fraction,
                                               .later = (skipped ? info.pre : info.post) + fraction,
                                               .local = written.civil - absl::CivilSecond(),
                                               .has_offset = written.utc_offset.has_value(),
                                               .skipped = skipped})
            .first;
  }
  column.last_text = text;
  column.last = known->second;
  return absl::OkStatus();
}

// Rows belong to the second hour once their times have gone back, unless that hour has the row.
absl::Time ReadingTimes::RepeatedStart(const ReadingRow& reading) {
  const Moment& start = start_.last;
  RepeatedHour& hour =
      repeated_[{start.local / static_cast<int64_t>(kDay), std::string(reading.link_id),
                 std::string(reading.detector_id), reading.lane, reading.setback}];
  hour.turned_back |= hour.last_local >= start.local;
  hour.last_local = start.local;
  const bool may_be_second = end_.last.local > start.local;  // Or else it ends as clocks go back.
  const bool second = may_be_second && hour.turned_back &&
                      (hour.starts.contains(start.earlier) || !hour.starts.contains(start.later));
  const absl::Time time = second ? start.later : start.earlier;
  hour.starts.insert(time);
  return time;
}

absl::StatusOr<bool> ReadingTimes::Read(const Row& row, ReadingRow& reading) {
  RETURN_IF_ERROR(Parse(row, start_));
  RETURN_IF_ERROR(Parse(row, end_));
  const Moment& start = start_.last;
  const Moment& end = end_.last;
  if (start.skipped) {
    if (reading.vehicles == 0.0) return false;
    return row.Error(start_.column, "is skipped when the clocks change in " + zone_.name() +
                                        "; if the table keeps standard time, add its UTC offset");
  }
  reading.start = start.earlier == start.later ? start.earlier : RepeatedStart(reading);
  // An end may be written by the clock as it was before a change, or as it is after.
  reading.end = end.earlier > reading.start ? end.earlier : end.later;
  if (!start.has_offset && !end.has_offset && end.local > start.local &&
      reading.end - reading.start > absl::Seconds(end.local - start.local + 1)) {
    reading.end = reading.start + absl::Seconds(end.local - start.local);
  }
  // 07:00:00 to 07:04:59 is five minutes.
  if (start.local % 10 == 0 && end.local % 10 == 9 && end.local > start.local) {
    reading.end = absl::FromUnixSeconds(absl::ToUnixSeconds(reading.end) + 1);
  }
  if (reading.end <= reading.start) return row.Error(end_.column, "is not after the start");
  if (reading.end - reading.start > absl::Hours(1)) {
    return row.Error(end_.column, "is over an hour after the start, which is the longest period");
  }
  return true;
}

}  // namespace rollway
