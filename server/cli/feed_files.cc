#include "server/cli/feed_files.h"

#include <algorithm>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/feeds/event_placement.h"
#include "server/cli/log.h"
#include "server/feeds/source.h"

namespace rollway {

absl::StatusOr<Scenario> ReadWithFeedFiles(const ScenarioOptions& options) {
  ASSIGN_OR_RETURN(Scenario scenario, options.Read());
  if (scenario.feeds.empty()) return scenario;
  RETURN_IF_ERROR(feeds::CheckGeographic(*scenario.network));
  const RoadIndex roads(*scenario.network);
  const Calendar& calendar = scenario.calendar;
  for (const FeedSettings& feed : scenario.feeds) {
    const auto warn = [&](const std::string& doubt) {
      scenario.warnings.push_back(absl::StrCat("feed ", feed.id, ": ", doubt));
      LogWarning(scenario.warnings.back());
    };
    if (!feed.url.empty()) {
      warn("only `serve` polls a URL, so its events are left out here");
      continue;
    }
    ASSIGN_OR_RETURN(feeds::Source source, feeds::Source::Open(feed));
    ASSIGN_OR_RETURN(std::optional<feeds::FeedPage> page, source.Read());
    if (!page->next_url.empty()) warn("its file links to a further page, which is not read");
    if (!page->coverage.whole) warn("its file is an update, and holds only what has changed");
    const std::vector<feeds::PlacedEvent> events =
        feeds::Place(std::move(page->events), roads, feed.max_distance);
    const auto lost = std::ranges::count_if(events, [](const feeds::PlacedEvent& event) {
      return event.outcome == feeds::Outcome::kUnmatched ||
             event.outcome == feeds::Outcome::kUnreadable;
    });
    if (lost > 0) {
      warn(absl::StrCat(lost, " of ", events.size(),
                        " events are unmatched or unreadable; see `rollway incident import ",
                        feed.id, " --scenario ", options.path, " --dry-run`"));
    }
    std::map<std::string, int> doubts;
    for (const feeds::PlacedEvent& event : events) {
      for (const std::string& doubt : event.doubts) ++doubts[doubt];
    }
    for (const auto& [doubt, count] : doubts) {
      warn(absl::StrCat("for ", count, " of ", events.size(), " events, ", doubt));
    }
    for (SupplyChange& incident :
         feeds::IncidentsOf(events, feeds::PrefixOf(feed), calendar,
                            {calendar.start, calendar.ToTime(feed.lookahead)})) {
      incident.start = std::max(incident.start, 0.0);
      scenario.incidents.push_back(std::move(incident));
    }
  }
  return scenario;
}

}  // namespace rollway
