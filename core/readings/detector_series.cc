#include "core/readings/detector_series.h"

#include <algorithm>
#include <utility>

#include "core/base/statistics.h"
#include "core/network/cross_section.h"

namespace rollway {

float QuantileOf(const QuarterValues& values, QuarterSpan span, double share) {
  if (values.empty()) return QuarterTraffic::kUnknown;
  // The step shares no factor with the quarters of a day, so that it comes to all of them.
  constexpr size_t kSampled = 1000;
  const size_t step = 1 + (6 * ((span.end - span.begin) / (6 * kSampled)));
  std::vector<float> sample;
  for (size_t quarter = span.begin; quarter < span.end; quarter += step) {
    sample.push_back(values[quarter]);
  }
  return Quantile(std::move(sample), share);
}

std::vector<const DetectorSeries*> DetectorHistory::SeriesOf(size_t table) const {
  std::vector<const DetectorSeries*> found;
  for (const DetectorSeries& one : series) {
    if (std::ranges::binary_search(one.tables, table)) found.push_back(&one);
  }
  return found;
}

bool DetectorHistory::IsWeekend(size_t quarter) const {
  return absl::GetWeekday(dates[quarter / kQuartersInDay]) >= absl::Weekday::saturday;
}

absl::CivilSecond DetectorHistory::TimeOf(size_t quarter) const {
  return absl::CivilSecond(dates[quarter / kQuartersInDay]) +
         static_cast<int64_t>(quarter % kQuartersInDay * kQuarter);
}

void DetectorHistory::NoteExclusion(const DetectorSeries& one, QuarterSpan span, std::string cause,
                                    std::string detail) {
  excluded.push_back({one.detector, one.link, TimeOf(span.begin),
                      TimeOf(span.end - 1) + static_cast<int64_t>(kQuarter), std::move(cause),
                      std::move(detail)});
}

std::vector<std::span<DetectorSeries>> ByLink(std::span<DetectorSeries> series) {
  std::vector<std::span<DetectorSeries>> links;
  while (!series.empty()) {
    size_t size = 1;
    while (size < series.size() && series[size].link == series[0].link) ++size;
    links.push_back(series.first(size));
    series = series.subspan(size);
  }
  return links;
}

std::vector<SectionLanes> ByCrossSection(std::span<DetectorSeries> series) {
  std::vector<DetectorSite> sites;
  for (const DetectorSeries& one : series) sites.push_back({"", one.link, one.setback, one.lane});
  std::vector<SectionLanes> sections;
  for (const CrossSection& section : GroupCrossSections(sites)) {
    SectionLanes& lanes = sections.emplace_back();
    for (const std::vector<size_t>& lane : section.lanes) {
      lanes.emplace_back();
      for (const size_t i : lane) lanes.back().push_back(&series[i]);
    }
  }
  return sections;
}

}  // namespace rollway
