#include "server/replay/live_days.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/network/link_ids.h"

namespace rollway {
namespace {

constexpr size_t kMaxLiveRows = 20'000'000;  // They take up to 170 bytes each.
// A stage, and the prediction that reaches beyond it, need the demand after midnight.
constexpr Seconds kDemandAfterDay = 3 * kHour;

void Append(const DetectorReport& report, DetectorReport& to) {
  to.readings.insert(to.readings.end(), report.readings.begin(), report.readings.end());
  to.probes.insert(to.probes.end(), report.probes.begin(), report.probes.end());
}

}  // namespace

absl::Status LiveDays::Read(std::span<const std::filesystem::path> files, ArchiveSpan span) {
  const absl::TimeZone zone = scenario_.calendar.zone;
  size_t rows = 0;
  size_t refused = 0;
  absl::Status first_refusal;
  for (const std::filesystem::path& path : files) {
    const std::string name = ReadingsFileName(path);
    const auto take = [&](const ReadingRow& row) {
      if (row.start < span.from || row.start >= span.to) return absl::OkStatus();
      if (++rows > kMaxLiveRows) {
        return InputError(name, row.line,
                          "the rows are over the limit of 20 million for --live; choose fewer "
                          "days with --from and --to");
      }
      if (const absl::Status taken = Add(row); !taken.ok() && refused++ == 0) {
        first_refusal = InputError(name, row.line, std::string(taken.message()));
      }
      return absl::OkStatus();
    };
    RETURN_IF_ERROR(ReadReadings(path, zone, {.row = take}));
  }
  if (refused > 0) {
    warnings_.push_back(absl::StrCat(first_refusal.message(), "; a daemon would refuse ", refused,
                                     " of the ", rows, " rows, in whole or in part"));
    if (2 * refused > rows && !scenario_.trust_readings) {
      return absl::InvalidArgumentError(warnings_.back() +
                                        ". To play the others, add --set readings.trust=true");
    }
  }
  if (state_ == nullptr) return absl::OkStatus();
  return ReadArchive(*state_, scenario_, span, [&](const ArchivedReading& each) {
    if (each.link.valid()) days_.try_emplace(absl::ToCivilDay(each.row.start, zone));
    return absl::OkStatus();
  });
}

// As `rollway readings` sends it.
absl::Status LiveDays::Add(const ReadingRow& row) {
  const Network& network = *scenario_.network;
  const Calendar& calendar = scenario_.calendar;
  Metres setback = row.setback.value_or(0);
  DetectorReading reading{.link = FindLinkAt(network, row.link_id, setback),
                          .start = calendar.ToSeconds(row.start),
                          .end = calendar.ToSeconds(row.end),
                          .vehicles = row.vehicles,
                          .speed = row.speed,
                          .setback = setback,
                          .occupancy = row.occupancy,
                          .heavy_vehicles = row.heavy_vehicles,
                          .detector = std::string(row.detector_id),
                          .lane = row.lane};
  if (!row.link_id.empty() && !reading.link.valid()) {
    return absl::InvalidArgumentError("link " + Quoted(row.link_id) + " is not in the network" +
                                      FormerIdAdvice(network, row.link_id));
  }
  if (!row.detector_id.empty()) {
    if (const absl::Status placed = table_.Place(reading); !placed.ok()) {
      return absl::InvalidArgumentError(
          absl::StrCat("detector ", Quoted(row.detector_id), " ", placed.message()));
    }
  }
  absl::Status status;
  const auto add = [&](const auto& item, auto items) {
    const absl::Status checked = Check(network, item, kNever);
    status.Update(checked);
    if (!checked.ok()) return;
    (days_[absl::ToCivilDay(row.start, calendar.zone)][reading.end].*items).push_back(item);
  };
  if (row.vehicles || row.speed || !row.travel_time) add(reading, &DetectorReport::readings);
  if (row.travel_time) {
    add(ProbeTime{.link = reading.link,
                  .time = reading.end,
                  .travel_time = *row.travel_time * ShareOfLastLink(network, row.link_id),
                  .vehicles = row.TimedVehicles()},
        &DetectorReport::probes);
  }
  return status;
}

std::vector<absl::CivilDay> LiveDays::dates() const {
  std::vector<absl::CivilDay> dates;
  dates.reserve(days_.size());
  for (const auto& [date, readings] : days_) dates.push_back(date);
  return dates;
}

absl::StatusOr<RecordedDay> LiveDays::Take(absl::CivilDay date) {
  const std::lock_guard lock(mutex_);
  const Calendar& calendar = scenario_.calendar;
  const auto midnight = [&](absl::CivilDay of) {
    return calendar.ToSeconds(absl::FromCivil(of, calendar.zone));
  };
  const Seconds start = midnight(date);
  const Seconds end = midnight(date + 1);
  RecordedDay day;
  if (state_ != nullptr) {
    ASSIGN_OR_RETURN(day, RecordedStretch(*state_, scenario_, {start, end}));
  }
  day.usual = UsualStretch(scenario_, {start, end + kDemandAfterDay});
  day.usual.horizon.end = kNever;

  ByEnd by_end;
  for (const RecordedReadings& archived : std::exchange(day.readings, {})) {
    Append(archived.timely, by_end[archived.end]);
    Append(archived.late, by_end[archived.end]);
  }
  for (auto& [time, report] : std::exchange(days_.at(date), {})) {
    MoveBack(report.readings, start);
    for (ProbeTime& probe : report.probes) probe.time -= start;
    Append(report, by_end[time - start]);
  }
  for (auto& [time, report] : by_end) day.readings.push_back({time, std::move(report)});
  return day;
}

}  // namespace rollway
