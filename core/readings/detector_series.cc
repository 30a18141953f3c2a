#include "core/readings/detector_series.h"

#include <utility>

#include "core/network/cross_section.h"

namespace rollway {

absl::CivilSecond DetectorHistory::TimeOf(size_t quarter) const {
  return absl::CivilSecond(dates[quarter / kQuartersInDay]) +
         static_cast<int64_t>(quarter % kQuartersInDay * kQuarter);
}

void DetectorHistory::NoteExclusion(const DetectorSeries& one, size_t begin, size_t end,
                                    std::string cause, std::string detail) {
  excluded.push_back({one.detector, one.link, TimeOf(begin),
                      TimeOf(end - 1) + static_cast<int64_t>(kQuarter), std::move(cause),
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
