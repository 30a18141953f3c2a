// Pages of WZDx, Open511 and DATEX II, from their bytes to the incidents that they make on a small
// map. A DATEX II update applies to the pages before it.
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "core/base/status.h"
#include "core/feeds/event_placement.h"
#include "core/feeds/event_updates.h"
#include "tests/fuzz/target.h"

namespace rollway::fuzz {
namespace {

// Two-way streets round two blocks, north-east of 7° E, 5° N. The southern one is a freeway.
Network Blocks() {
  NetworkSpec spec{.geographic = true};
  std::vector<NodeId> nodes;
  for (const double y : {5.0, 5.002}) {
    for (const double x : {7.0, 7.002, 7.004}) {
      nodes.push_back(
          spec.nodes.Add({.id = std::to_string(nodes.size()), .position = Point{x, y}}));
    }
  }
  for (const auto& [a, b] : {std::pair(0, 1), {1, 2}, {3, 4}, {4, 5}, {0, 3}, {1, 4}, {2, 5}}) {
    for (const auto& [tail, head] : {std::pair(a, b), {b, a}}) {
      Link link{.id = std::to_string(spec.links.size()),
                .tail = nodes[tail],
                .head = nodes[head],
                .length = 220,
                .free_flow_time = 10,
                .capacity = 1,
                .lanes = 3 - (a / 2)};
      link.freeway = b < 3;
      link.name = link.freeway ? "I-25" : "Main Street";
      spec.links.Add(std::move(link));
    }
  }
  return Network::Build(std::move(spec)).value();
}

}  // namespace

absl::Status FuzzFeeds(const Parts& pages) {
  static const Network network = Blocks();
  static const RoadIndex roads(network);
  const FeedSettings settings;
  feeds::FeedPage all;
  for (const Part& part : pages) {
    ASSIGN_OR_RETURN(feeds::FeedPage page,
                     feeds::ParseFeed("feed", std::string(part.bytes), settings));
    if (page.coverage.whole) {
      all.events.insert(all.events.end(), page.events.begin(), page.events.end());
    } else {
      ASSIGN_OR_RETURN(all, feeds::Updated(all, std::move(page)));
    }
  }
  const auto placed = feeds::Place(std::move(all.events), roads, settings.max_distance);
  Calendar calendar;
  calendar.start = absl::FromCivil(absl::CivilDay(2026, 3, 3), absl::UTCTimeZone());
  const std::vector<SupplyChange> incidents = feeds::IncidentsOf(
      placed, "feed:", calendar, {calendar.start, calendar.ToTime(settings.lookahead)});
  for (const SupplyChange& incident : incidents) {
    const double share = incident.remaining_capacity.value_or(1);
    Require(share >= 0 && share <= 1, "a share of capacity is out of range");
    Require(incident.speed.value_or(1) > 0 && std::isfinite(incident.speed.value_or(1)),
            "a speed is out of range");
    Require(incident.start < incident.end && !incident.links.empty(), "an incident is empty");
  }
  return incidents.empty() ? absl::NotFoundError("no event has an effect") : absl::OkStatus();
}

}  // namespace rollway::fuzz
