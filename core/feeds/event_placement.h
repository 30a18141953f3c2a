#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/base/calendar.h"
#include "core/feeds/event.h"
#include "core/network/road_index.h"
#include "core/network/supply_change.h"

namespace rollway::feeds {

enum class Outcome : uint8_t { kMatched, kNoEffect, kWithdrawn, kUnmatched, kUnreadable };

// Links on which an event does the same.
struct Effect {
  std::vector<LinkId> links;
  double remaining_capacity = 1;
  std::optional<MetresPerSecond> speed;

  bool matters() const { return remaining_capacity < 1 || speed; }
};

// An event on a network.
struct PlacedEvent {
  std::string id;
  std::string description;
  Outcome outcome = Outcome::kMatched;
  std::string reason;          // For its outcome, or a doubt about a match.
  std::optional<Point> point;  // Where it begins.
  std::vector<Effect> effects;
  Schedule schedule;
  std::string situation;
  std::set<std::string> doubts;  // As an Event's, if it lies on the network. `reason` has them too.
};

// Fails with InvalidArgument if the network has no place on Earth.
absl::Status CheckGeographic(const Network& network);

// Each distinct event, in order. `reach` is how far from its road an event may be drawn.
std::vector<PlacedEvent> Place(std::vector<Event> events, const RoadIndex& roads, Metres reach);

// What the ids of a feed's incidents start with.
std::string PrefixOf(const FeedSettings& feed);

// An incident for each effect and each period that overlaps `window`. Its id is `prefix` and the
// event's id, then "#2" for a second effect, then "@" and its start in UTC if the event has several
// periods. So it is the same whenever it is made.
std::vector<SupplyChange> IncidentsOf(std::span<const PlacedEvent> events,
                                      const std::string& prefix, const Calendar& calendar,
                                      Period window);

// Whether IncidentsOf could have made `rest`, an id without its prefix, from one of `events`.
bool ComesFrom(std::string_view rest, const std::set<std::string_view>& events);

// The id of the DATEX II situation that an incident from IncidentsOf belongs to; otherwise empty.
// It is kept in the description, so that an update can end a situation that only a daemon's stored
// incidents know of.
std::string SituationOf(const SupplyChange& incident);

// What to do so that a daemon holds what a feed says.
struct Changes {
  std::vector<SupplyChange> report;
  std::vector<std::string> clear;
};

// Among the `held` incidents, those whose ids start with `prefix` are the feed's. They are cleared
// unless they are `wanted`, or belong to an event that is still there but cannot be read. After
// an update, only those of its events and its situations are cleared.
Changes Compare(std::vector<SupplyChange> wanted, std::span<const PlacedEvent> events,
                const std::string& prefix, std::span<const SupplyChange> held,
                const Coverage& coverage = {});

}  // namespace rollway::feeds
