#include "server/replay/simulated_feeds.h"

#include <algorithm>
#include <map>
#include <utility>

#include "core/base/status.h"

namespace rollway {

SimulatedFeeds::SimulatedFeeds(const Scenario& scenario, std::span<const Vehicle> vehicles)
    : interval_(scenario.horizon.interval), uncounted_(vehicles) {
  if (!scenario.demand.empty()) any_pair_ = scenario.demand.front();
  for (const SupplyChange& incident : scenario.incidents) {
    const Seconds heard = std::max(0.0, incident.start + scenario.replay.detection_delay);
    if (heard < incident.end) {
      news_.push_back({heard, incident});
      news_.back().incident.end = kNever;
    }
    if (incident.end < kNever) news_.push_back({std::max(heard, incident.end), incident});
  }
  std::ranges::stable_sort(news_, {}, &News::time);
  std::ranges::reverse(news_);
}

absl::Status SimulatedFeeds::SendCounts(Seconds now, ControlCentre& centre) {
  for (; next_count() <= now; ++counted_) {
    const Seconds start = static_cast<double>(counted_) * interval_;
    const Seconds end = next_count();
    std::map<std::pair<ZoneId, ZoneId>, double> departures;
    for (; !uncounted_.empty() && uncounted_[0].depart < end; uncounted_ = uncounted_.subspan(1)) {
      ++departures[{uncounted_[0].origin, uncounted_[0].destination}];
    }
    if (departures.empty()) {
      if (!any_pair_.origin.valid()) continue;
      departures[{any_pair_.origin, any_pair_.destination}] = 0;
    }
    CountReport report{.complete = true};
    for (const auto& [pair, vehicles] : departures) {
      report.counts.push_back({pair.first, pair.second, vehicles, start, end});
    }
    RETURN_IF_ERROR(centre.ReportCounts(report));
  }
  return absl::OkStatus();
}

absl::Status SimulatedFeeds::SendIncidents(Seconds now, ControlCentre& centre) {
  for (; HasIncidentNews(now); news_.pop_back()) {
    RETURN_IF_ERROR(centre.ReportIncident(news_.back().incident));
  }
  return absl::OkStatus();
}

}  // namespace rollway
