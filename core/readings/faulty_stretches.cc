#include "core/readings/faulty_stretches.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"

namespace rollway {
namespace {

std::vector<QuarterValues*> SpoiledValues(const FaultyStretch& stretch, DetectorSeries& series) {
  if (SpoilsWholeReading(stretch.error.cause)) {
    return {&series.vehicles, &series.on_time, &series.speed, &series.travel_time};
  }
  if (stretch.quantity == Quantity::kCount) return {&series.vehicles, &series.on_time};
  return {stretch.quantity == Quantity::kSpeed ? &series.speed : &series.travel_time};
}

size_t Known(const QuarterValues& values, QuarterSpan span) {
  if (values.empty()) return 0;
  return std::count_if(&values[span.begin], &values[span.begin] + (span.end - span.begin),
                       [](float value) { return !std::isnan(value); });
}

// Whether the stretches with the error of `one` hold four fifths of the table's values of its kind.
bool FillTable(const FaultyStretch& one, const std::vector<FaultyStretch>& all,
               const TableReadings& table) {
  size_t in_table = 0;
  for (DetectorSeries* series : table.series)
    in_table += Known(*SpoiledValues(one, *series)[0], table.span);
  size_t in_stretches = 0;
  for (const FaultyStretch& stretch : all) {
    if (stretch.error != one.error) continue;
    for (DetectorSeries* series : stretch.series) {
      in_stretches += Known(*SpoiledValues(one, *series)[0], stretch.span);
    }
  }
  // Misplaced counts fit their labels too, for much of a day.
  const bool misplaced =
      one.error.cause == FeedCause::kSwapped || one.error.cause == FeedCause::kClock;
  return 5 * in_stretches >= (misplaced ? 3 : 4) * in_table;
}

void Drop(const FaultyStretch& stretch, Doubts& doubts) {
  for (DetectorSeries* series : stretch.series) {
    size_t dropped = 0;
    for (QuarterValues* values : SpoiledValues(stretch, *series)) {
      if (values->empty()) continue;
      dropped += Known(*values, stretch.span);
      std::fill_n(&(*values)[stretch.span.begin], stretch.span.end - stretch.span.begin,
                  QuarterTraffic::kUnknown);
    }
    if (dropped == 0) continue;
    doubts.List(*series, stretch.span, std::string(Name(stretch.error.cause)),
                "is faulty: " + Describe(stretch.error));
  }
}

size_t LineOf(const ReadingsTable& table, Quantity quantity) {
  if (quantity == Quantity::kCount) return table.count_line;
  return quantity == Quantity::kSpeed ? table.speed_line : table.travel_time_line;
}

TableReadings ReadingsOf(size_t table, const CountingSites& sites, const UsualSiteCounts& usual,
                         DetectorHistory& history) {
  TableReadings readings{sites, usual, history.tables[table].span};
  const auto in_table = [&](const DetectorSeries& one) {
    return std::ranges::binary_search(one.tables, table);
  };
  for (DetectorSeries& one : history.series) {
    if (in_table(one)) readings.series.push_back(&one);
  }
  for (const CountingSite& site : sites.all()) {
    if (in_table(*site.lanes[0][0])) readings.sites.push_back(&site);
  }
  return readings;
}

// A link's travel times may be in rows of their own, and are taken to be of the same feed.
void AddTimesOfLinks(const TableReadings& table, FaultyStretch& stretch) {
  std::vector<LinkId> links;
  links.reserve(stretch.series.size());
  for (const DetectorSeries* series : stretch.series) links.push_back(series->link);
  std::ranges::sort(links);
  for (DetectorSeries* series : table.series) {
    if (series->vehicles.empty() && !series->travel_time.empty() &&
        std::ranges::binary_search(links, series->link)) {
      stretch.series.push_back(series);
    }
  }
}

}  // namespace

absl::Status DropStretches(std::vector<FaultyStretch> (*find)(const TableReadings&),
                           const CountingSites& sites, const UsualSiteCounts& usual,
                           DetectorHistory& history, Doubts& doubts,
                           absl::FunctionRef<absl::Status()> first) {
  std::vector<std::pair<size_t, FaultyStretch>> whole_tables;
  for (size_t i = 0; i < history.tables.size(); ++i) {
    const TableReadings table = ReadingsOf(i, sites, usual, history);
    std::vector<FaultyStretch> stretches = find(table);
    std::map<FeedError, bool> fills;
    for (const FaultyStretch& stretch : stretches) {
      if (fills.contains(stretch.error)) continue;
      fills[stretch.error] = FillTable(stretch, stretches, table);
      if (fills[stretch.error] && stretch.sure) whole_tables.emplace_back(i, stretch);
    }
    for (FaultyStretch& stretch : stretches) {
      if (fills[stretch.error]) continue;
      if (SpoilsWholeReading(stretch.error.cause)) AddTimesOfLinks(table, stretch);
      if (!doubts.trusted()) {
        Drop(stretch, doubts);
        continue;
      }
      doubts.Mention(*stretch.series[0],
                     absl::StrCat("may be faulty from ",
                                  absl::FormatCivilTime(history.TimeOf(stretch.span.begin)), ": ",
                                  Describe(stretch.error)));
    }
  }
  const size_t warnings = history.warnings.size();
  RETURN_IF_ERROR(first());
  if (doubts.trusted() && history.warnings.size() > warnings) return absl::OkStatus();
  for (const auto& [i, stretch] : whole_tables) {
    const ReadingsTable& table = history.tables[i];
    RETURN_IF_ERROR(
        doubts.OfTable(table, LineOf(table, stretch.quantity), true,
                       "against the usual traffic of these links, " + Describe(stretch.error)));
  }
  return absl::OkStatus();
}

}  // namespace rollway
