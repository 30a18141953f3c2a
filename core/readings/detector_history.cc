#include "core/readings/detector_history.h"

#include <algorithm>
#include <deque>
#include <map>
#include <numeric>
#include <set>
#include <tuple>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/network/link_ids.h"
#include "core/readings/quarter_sums.h"
#include "core/readings/readings_file.h"

namespace rollway {
namespace {

constexpr size_t kMaxSumBytes = size_t{6} << 30;
constexpr size_t kMaxDetectorDays = 4'000'000;
constexpr size_t kMaxNamedIds = 1'000'000;
constexpr size_t kRowsBetweenReports = 5'000'000;
// A count of less of a quarter is too poor a sample to be scaled up.
constexpr Seconds kLeastCounted = kQuarter / 5;
// Lets a travel time stand where its row counts no vehicles, without weighing against one that
// does.
constexpr double kWeightOfNoVehicles = 1e-3;

// A detector's sums while the rows are read.
struct SeriesSums {
  DetectorSeries series;
  std::vector<std::pair<int, size_t>> rows_by_period;
  QuarterSums flow;
  QuarterSums travel_time;
  QuarterSums pace;
  QuarterSums on_time;
};

// A table's summary while its rows are read.
class TableSums {
 public:
  explicit TableSums(std::string file) : table_{.file = std::move(file)} {}

  void Add(const ReadingRow& row, absl::CivilDay date, Seconds length) {
    if (!first_ || date < *first_) first_ = date;
    if (!last_ || date > *last_) last_ = date;
    if (row.speed && table_.speed_line == 0) {
      table_.speed_line = row.line;
      table_.from_speed_mph = row.from_speed_mph;
    }
    if (row.travel_time && table_.travel_time_line == 0) table_.travel_time_line = row.line;
    if (!row.vehicles) return;
    if (table_.count_line == 0) {
      table_.count_line = row.line;
      table_.from_flow_vph = row.from_flow_vph;
      table_.period = length;
    }
    if (!whole_ || (divisor_ == 1 && distinct_.size() == kVaried)) return;
    const double written = *row.vehicles * (row.from_flow_vph ? kHour / length : 1);
    const int64_t number = std::llround(written);
    whole_ = std::abs(written - static_cast<double>(number)) < 1e-6;
    divisor_ = std::gcd(divisor_, number);
    if (distinct_.size() < kVaried) distinct_.insert(number);
  }

  ReadingsTable Finish(std::span<const absl::CivilDay> dates) && {
    if (first_) {
      table_.span = {(std::ranges::lower_bound(dates, *first_) - dates.begin()) * kQuartersInDay,
                     (std::ranges::upper_bound(dates, *last_) - dates.begin()) * kQuartersInDay};
    }
    table_.divisor = whole_ && distinct_.size() == kVaried ? divisor_ : 0;
    return std::move(table_);
  }

 private:
  static constexpr size_t kVaried = 30;

  ReadingsTable table_;
  std::optional<absl::CivilDay> first_;
  std::optional<absl::CivilDay> last_;
  bool whole_ = true;
  int64_t divisor_ = 0;
  std::set<int64_t> distinct_;
};

// What the ids of a row stand for.
struct NamedPlace {
  std::string link_id;
  std::string detector_id;
  NamedPlace* next = nullptr;  // That of the row that last followed. Most tables repeat one order.

  DetectorSite site;  // Its `problem` tells why it has no link.
  bool known = true;  // To the network or the table of detectors.
  std::vector<SeriesSums*> sums;

  // Of rows that are left out.
  std::string file;
  size_t line = 0;
  size_t rows = 0;
  absl::Time first = absl::InfiniteFuture();
  absl::Time last = absl::InfinitePast();
};

class RowSummer {
 public:
  RowSummer(const Scenario& scenario, const HistoryOptions& options)
      : scenario_(scenario), options_(options) {
    for (const DetectorSite& site : scenario.detectors) sites_.emplace(site.id, &site);
  }

  absl::Status Read(const RowSource& source) {
    file_ = source.name;
    tables_.emplace_back(file_);
    if (options_.progress) options_.progress("Reading " + file_);
    return source.read({.row = [this](const ReadingRow& row) { return Add(row); }});
  }

  absl::StatusOr<DetectorHistory> Finish(const std::string& files) && {
    RETURN_IF_ERROR(ReportLeftOut(files));
    RETURN_IF_ERROR(ReportConflicts());
    std::vector<uint32_t> days;
    for (const auto& [date, day] : days_) {
      if (!Wanted(date)) continue;
      history_.dates.push_back(date);
      days.push_back(day);
    }
    for (SeriesSums& sums : sums_) history_.series.push_back(TakeSeries(sums, days));
    for (TableSums& table : tables_)
      history_.tables.push_back(std::move(table).Finish(history_.dates));
    AddSilentLanes();
    std::ranges::sort(history_.series, {}, [](const DetectorSeries& one) {
      return std::tie(one.link, one.setback, one.lane, one.detector);
    });
    return std::move(history_);
  }

 private:
  bool Wanted(absl::CivilDay date) const {
    return date >= options_.from.value_or(date) && date <= options_.to.value_or(date);
  }

  absl::Status Add(const ReadingRow& row) {
    if (++rows_ % kRowsBetweenReports == 0 && options_.progress) {
      options_.progress(absl::StrCat("Read ", rows_ / 1'000'000, " million rows"));
    }
    if (row.start != start_ || row.end != end_) SetPeriod(row);
    if (!Wanted(date_)) return absl::OkStatus();
    ++history_.readings;
    NamedPlace& place = PlaceOf(row);
    if (places_.size() > kMaxNamedIds) {
      return InputError(file_, row.line, "the tables name over the limit of a million detectors");
    }
    if (!place.site.link.valid()) {
      ++place.rows;
      place.first = std::min(place.first, row.start);
      place.last = std::max(place.last, row.end);
      return absl::OkStatus();
    }
    if (period_.length < QuarterSums::kShortestPeriod) {
      return InputError(file_, row.line, "the period is shorter than the limit of 10 s");
    }
    if (!numbered_) NumberDays();
    AddValues(row, SumsOf(place, row));
    if (bytes_ > kMaxSumBytes || sums_.size() * days_.size() > kMaxDetectorDays) {
      return InputError(file_, row.line,
                        absl::StrCat(sums_.size(), " detectors and lanes over ", days_.size(),
                                     " days are more than the limit; give fewer days"));
    }
    return absl::OkStatus();
  }

  void SetPeriod(const ReadingRow& row) {
    start_ = row.start;
    end_ = row.end;
    const absl::TimeZone::CivilInfo local = scenario_.calendar.zone.At(row.start);
    period_.start = (((local.cs.hour() * 60) + local.cs.minute()) * 60) + local.cs.second();
    period_.length = static_cast<int>(absl::ToUnixSeconds(end_) - absl::ToUnixSeconds(start_));
    period_.utc_offset = local.offset;
    numbered_ &= absl::CivilDay(local.cs) == date_ && period_.start + period_.length <= kDay;
    date_ = absl::CivilDay(local.cs);
  }

  void NumberDays() {
    period_.day = days_.try_emplace(date_, days_.size()).first->second;
    if (period_.start + period_.length > kDay) {
      period_.next_day = days_.try_emplace(date_ + 1, days_.size()).first->second;
    }
    numbered_ = true;
  }

  NamedPlace& PlaceOf(const ReadingRow& row) {
    NamedPlace* place = previous_ == nullptr ? nullptr : previous_->next;
    if (place == nullptr || place->link_id != row.link_id ||
        place->detector_id != row.detector_id) {
      key_.assign(row.link_id).append(1, '\0').append(row.detector_id);
      NamedPlace*& known = place_of_[key_];
      if (known == nullptr) known = &places_.emplace_back(Locate(row));
      place = known;
      if (previous_ != nullptr) previous_->next = place;
    }
    previous_ = place;
    return *place;
  }

  // The table of detectors outranks a link that the row names beside its detector.
  NamedPlace Locate(const ReadingRow& row) const {
    NamedPlace place{.link_id = std::string(row.link_id),
                     .detector_id = std::string(row.detector_id),
                     .file = file_,
                     .line = row.line};
    const auto listed = sites_.find(place.detector_id);
    if (listed != sites_.end() && (listed->second->link.valid() || row.link_id.empty())) {
      place.site = *listed->second;
      if (place.site.link.valid()) return place;
      place.site.problem =
          "detector " + Quoted(row.detector_id) + " could not be placed: " + place.site.problem;
      return place;
    }
    place.site.id = row.detector_id;
    const LinkId link = scenario_.network->FindLink(row.link_id);
    place.known = link.valid();
    if (row.link_id.empty()) {
      place.site.problem =
          "detector " + Quoted(row.detector_id) +
          (sites_.empty() ? " is unknown, since the scenario has no table in detectors.path"
                          : " is not in the table of detectors");
    } else if (!link.valid()) {
      place.site.problem = "link " + Quoted(row.link_id) + " is not in the network" +
                           FormerIdAdvice(*scenario_.network, row.link_id);
    } else if (!scenario_.network->links()[link].open) {
      place.site.problem = "link " + Quoted(row.link_id) + " is closed to cars";
    } else {
      place.site.link = link;
    }
    return place;
  }

  SeriesSums& SumsOf(NamedPlace& place, const ReadingRow& row) {
    const DetectorSite& site = place.site;
    const std::optional<int> lane = site.lane ? site.lane : row.lane;
    const Metres setback =
        row.setback ? std::min(*row.setback, scenario_.network->links()[site.link].length)
                    : site.setback;
    for (SeriesSums* sums : place.sums) {
      if (sums->series.lane == lane && sums->series.setback == setback) return *sums;
    }
    SeriesSums*& sums = sums_of_[{site.link, site.id, lane, setback}];
    if (sums == nullptr) {
      sums = &sums_.emplace_back();
      sums->series = {site.id, site.link, setback, lane, file_, row.line};
    }
    // A table with a new setback in every row must not make this search long.
    constexpr size_t kMaxSearched = 64;
    if (place.sums.size() < kMaxSearched) place.sums.push_back(sums);
    return *sums;
  }

  void AddValues(const ReadingRow& row, SeriesSums& sums) {
    const double length = period_.length;
    auto counted =
        std::ranges::find(sums.rows_by_period, period_.length, &std::pair<int, size_t>::first);
    if (counted == sums.rows_by_period.end()) {
      counted = sums.rows_by_period.insert(counted, {period_.length, 0});
    }
    ++counted->second;
    tables_.back().Add(row, date_, length);
    std::vector<size_t>& tables = sums.series.tables;
    if (tables.empty() || tables.back() + 1 != tables_.size()) tables.push_back(tables_.size() - 1);
    if (row.vehicles) {
      const QuarterSums::Outcome outcome = sums.flow.Add(period_, *row.vehicles, length, bytes_);
      counts_ += outcome == QuarterSums::Outcome::kAdded ? 1 : 0;
      if (outcome == QuarterSums::Outcome::kConflicting && conflicts_++ == 0) {
        first_conflict_ = {file_, row.line};
      }
    }
    const double weight = row.vehicles.value_or(length / kMinute);
    if (row.travel_time) {
      const double at_least = std::max(row.probes.value_or(weight), kWeightOfNoVehicles);
      const Seconds time = *row.travel_time * ShareOfLastLink(*scenario_.network, row.link_id);
      sums.travel_time.Add(period_, at_least * time, at_least, bytes_);
    } else if (row.speed) {
      if (weight > 0) sums.pace.Add(period_, weight / *row.speed, weight, bytes_);
    } else if (row.vehicles && row.occupancy) {
      sums.on_time.Add(period_, *row.occupancy * length, *row.vehicles, bytes_);
    }
  }

  static DetectorSeries TakeSeries(SeriesSums& sums, std::span<const uint32_t> days) {
    DetectorSeries series = std::move(sums.series);
    series.period = std::ranges::max(sums.rows_by_period, {}, [](const auto& entry) {
                      return std::pair(entry.second, entry.first);
                    }).first;
    series.vehicles =
        sums.flow.TakeMeans(days, kQuarter, std::min(kLeastCounted, sums.flow.MostWeight()));
    series.travel_time = sums.travel_time.TakeMeans(days);
    series.on_time = sums.on_time.TakeMeans(days);
    series.speed = sums.pace.TakeMeans(days);
    for (float& pace : series.speed) pace = 1 / pace;
    return series;
  }

  void AddSilentLanes() {
    std::set<LinkId> links;
    std::set<std::string> heard;
    for (const DetectorSeries& one : history_.series) {
      links.insert(one.link);
      heard.insert(one.detector);
    }
    for (const DetectorSite& site : scenario_.detectors) {
      if (!site.lane || !links.contains(site.link) || heard.contains(site.id)) continue;
      history_.series.push_back({site.id, site.link, site.setback, site.lane});
    }
  }

  absl::Status ReportLeftOut(const std::string& files) {
    if (history_.readings == 0) {
      return InputError(files, 0,
                        rows_ == 0 ? "holds no readings" : "holds no readings of the chosen dates");
    }
    std::vector<const NamedPlace*> lost;
    size_t rows = 0;
    size_t unknown_rows = 0;
    for (const NamedPlace& place : places_) {
      if (place.rows > 0) lost.push_back(&place);
      rows += place.rows;
      unknown_rows += place.known ? 0 : place.rows;
    }
    if (lost.empty()) return absl::OkStatus();
    const bool mostly_unknown = 2 * unknown_rows > history_.readings && !scenario_.trust_readings;
    const NamedPlace& first = **std::ranges::find_if(
        lost, [&](const NamedPlace* place) { return !mostly_unknown || !place->known; });
    const std::string cause =
        absl::StrCat(first.site.problem, "; ", rows, " of the ", history_.readings,
                     " rows are of such links or detectors");
    if (rows == history_.readings) return InputError(first.file, first.line, cause);
    if (mostly_unknown) {
      return InputError(
          first.file, first.line,
          cause + ". If the table covers more than the network, add --set readings.trust=true");
    }
    Warn(history_.warnings, first.file, first.line, cause + ", and are left out");
    std::ranges::sort(lost, {}, [](const NamedPlace* place) {
      return std::tie(place->detector_id, place->link_id);
    });
    const absl::TimeZone zone = scenario_.calendar.zone;
    for (const NamedPlace* place : lost) {
      history_.excluded.push_back(
          {place->detector_id, LinkId(), zone.At(place->first).cs, zone.At(place->last).cs,
           place->known ? "not placed" : "unknown",
           absl::StrCat("Its ", place->rows, " rows are left out: ", place->site.problem, ".")});
    }
    return absl::OkStatus();
  }

  // Where that is the rule, the rows are parts of a count, and their mean would be far too low.
  absl::Status ReportConflicts() {
    if (conflicts_ == 0) return absl::OkStatus();
    const auto& [file, line] = first_conflict_;
    const std::string cause =
        absl::StrCat("an earlier row has another count for the same place and period (", conflicts_,
                     " such rows)");
    if (4 * conflicts_ > counts_) {
      return InputError(file, line,
                        cause +
                            "; tell lanes apart by a column lane and detectors by detector_id, "
                            "and add up classes of vehicles");
    }
    Warn(history_.warnings, file, line, cause + "; their mean is taken");
    return absl::OkStatus();
  }

  const Scenario& scenario_;
  const HistoryOptions& options_;
  absl::flat_hash_map<std::string, const DetectorSite*> sites_;
  DetectorHistory history_;
  std::vector<TableSums> tables_;
  std::string file_;
  size_t rows_ = 0;

  // Of the last row.
  absl::Time start_ = absl::InfinitePast();
  absl::Time end_;
  absl::CivilDay date_;
  LocalPeriod period_;
  bool numbered_ = false;  // Whether `period_` has its days.
  NamedPlace* previous_ = nullptr;
  std::string key_;

  std::map<absl::CivilDay, uint32_t> days_;
  std::deque<NamedPlace> places_;
  absl::flat_hash_map<std::string, NamedPlace*> place_of_;
  std::deque<SeriesSums> sums_;
  std::map<std::tuple<LinkId, std::string, std::optional<int>, Metres>, SeriesSums*> sums_of_;
  size_t bytes_ = 0;

  size_t counts_ = 0;
  size_t conflicts_ = 0;
  std::pair<std::string, size_t> first_conflict_;
};

}  // namespace

absl::StatusOr<DetectorHistory> ReadDetectorHistory(const Scenario& scenario,
                                                    std::span<const std::filesystem::path> files,
                                                    const HistoryOptions& options) {
  // Sums are rounded, so a fixed order keeps the last digits the same.
  std::vector<std::filesystem::path> in_order(files.begin(), files.end());
  std::ranges::sort(in_order);
  std::vector<RowSource> sources;
  sources.reserve(in_order.size() + options.sources.size());
  for (const std::filesystem::path& path : in_order) {
    sources.push_back(
        {ReadingsFileName(path), std::bind_front(ReadReadings, path, scenario.calendar.zone)});
  }
  sources.insert(sources.end(), options.sources.begin(), options.sources.end());
  if (sources.empty()) return absl::InvalidArgumentError("no table of readings is given");
  RowSummer summer(scenario, options);
  for (const RowSource& source : sources) RETURN_IF_ERROR(summer.Read(source));
  const std::string others =
      sources.size() > 1 ? absl::StrCat(" (with ", sources.size() - 1, " more)") : "";
  return std::move(summer).Finish(sources[0].name + others);
}

}  // namespace rollway
