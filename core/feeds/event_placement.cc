#include "core/feeds/event_placement.h"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "core/feeds/map_matching.h"

namespace rollway::feeds {
namespace {

constexpr size_t kMaxPeriods = 1000;  // Of one event, in one window.

// An event has one geometry, however many roads it names. A link is on the road whose name it
// bears, and otherwise on the first.
bool IsOn(const Link& link, const EventRoad& road, const Event& event) {
  const auto named = std::ranges::find_if(
      event.roads, [&](const EventRoad& other) { return BearsName(link, other.name); });
  return named == event.roads.end() ? road.name == event.roads[0].name : BearsName(link, road.name);
}

// Adds an effect on one link. Where an event's roads overlap, the tightest effect wins.
void AddEffect(const Effect& added, std::map<LinkId, size_t>& places,
               std::vector<Effect>& by_link) {
  const auto [place, first] = places.try_emplace(added.links[0], by_link.size());
  if (first) by_link.push_back({added.links});
  Effect& effect = by_link[place->second];
  effect.remaining_capacity = std::min(effect.remaining_capacity, added.remaining_capacity);
  if (added.speed) effect.speed = std::min(*added.speed, effect.speed.value_or(*added.speed));
}

// Joins the links that have the same effect.
std::vector<Effect> Grouped(const std::vector<Effect>& by_link) {
  std::vector<Effect> effects;
  for (const Effect& single : by_link) {
    auto same = std::ranges::find_if(effects, [&](const Effect& effect) {
      return effect.remaining_capacity == single.remaining_capacity && effect.speed == single.speed;
    });
    if (same == effects.end())
      same = effects.insert(same, {{}, single.remaining_capacity, single.speed});
    same->links.push_back(single.links[0]);
  }
  return effects;
}

void AddReason(const std::string& reason, PlacedEvent& placed) {
  if (!reason.empty()) placed.reason += (placed.reason.empty() ? "" : "; ") + reason;
}

PlacedEvent PlaceEvent(const Event& event, const RoadIndex& roads, Metres reach) {
  PlacedEvent placed{.id = event.id, .description = event.description, .reason = event.fault};
  if (!event.fault.empty() || event.withdrawn) {
    placed.outcome = event.fault.empty() ? Outcome::kWithdrawn : Outcome::kUnreadable;
    return placed;
  }
  placed.schedule = event.schedule;
  if (!event.geometry.lines.empty()) placed.point = event.geometry.lines[0][0];
  std::map<LinkId, size_t> places;
  std::vector<Effect> by_link;
  absl::Status failure;
  for (const EventRoad& road : event.roads) {
    absl::StatusOr<std::vector<LinkId>> links = Match(roads, event.geometry, road, reach);
    if (links.ok()) {
      std::erase_if(*links,
                    [&](LinkId id) { return !IsOn(roads.network().links()[id], road, event); });
      if (links->empty())
        links = absl::InvalidArgumentError("its geometry follows another of its roads");
    }
    failure.Update(links.status());
    for (const LinkId id : links.value_or(std::vector<LinkId>())) {
      AddEffect({{id}, road.impact.ShareLeft(roads.network().links()[id]), road.impact.speed},
                places, by_link);
    }
  }
  placed.effects = Grouped(by_link);
  const bool matters = std::ranges::any_of(placed.effects, &Effect::matters);
  if (placed.effects.empty() || (!matters && !failure.ok())) {
    placed.outcome = Outcome::kUnmatched;
    placed.reason = std::string(failure.message());
    return placed;
  }
  if (!failure.ok()) AddReason("a part is unmatched: " + std::string(failure.message()), placed);
  if (!matters) {
    placed.outcome = Outcome::kNoEffect;
    const bool stated = std::ranges::any_of(event.roads, [](const EventRoad& road) {
      return road.impact.kind != Impact::Kind::kUnstated;
    });
    AddReason(stated ? "it closes no traffic lane" : "the feed does not say what it closes",
              placed);
  }
  AddReason(event.note, placed);
  return placed;
}

}  // namespace

absl::Status CheckGeographic(const Network& network) {
  if (network.spec().geographic) return absl::OkStatus();
  return absl::InvalidArgumentError(
      "the network has no longitudes and latitudes to match positions to; give its nodes "
      "coordinates, and set network.crs if they are projected");
}

std::vector<PlacedEvent> Place(std::vector<Event> events, const RoadIndex& roads, Metres reach) {
  std::vector<PlacedEvent> placed;
  for (const Event& event : Distinct(std::move(events))) {
    placed.push_back(PlaceEvent(event, roads, reach));
  }
  return placed;
}

std::string PrefixOf(const FeedSettings& feed) { return std::string(kFeedPrefix) + feed.id + ":"; }

std::vector<SupplyChange> IncidentsOf(std::span<const PlacedEvent> events,
                                      const std::string& prefix, const Calendar& calendar,
                                      Period window) {
  std::vector<SupplyChange> incidents;
  for (const PlacedEvent& event : events) {
    if (event.outcome != Outcome::kMatched) continue;
    const bool several = event.schedule.recurs() || event.schedule.intervals.size() > 1;
    for (const Period& period : event.schedule.Periods(window, kMaxPeriods)) {
      const std::string when =
          several ? absl::FormatTime("@%Y%m%dT%H%M%SZ", period.start, absl::UTCTimeZone()) : "";
      int number = 0;
      for (const Effect& effect : event.effects) {
        if (!effect.matters()) continue;
        std::string id = prefix + event.id;
        if (++number > 1) id += "#" + std::to_string(number);
        incidents.push_back({.id = id + when,
                             .description = event.description,
                             .links = effect.links,
                             .start = calendar.ToSeconds(period.start),
                             .end = calendar.ToSeconds(period.end),
                             .speed = effect.speed});
        if (effect.remaining_capacity < 1) {
          incidents.back().remaining_capacity = effect.remaining_capacity;
        }
      }
    }
  }
  return incidents;
}

bool ComesFrom(std::string_view rest, const std::set<std::string_view>& events) {
  for (size_t end = rest.find_first_of("#@");; end = rest.find_first_of("#@", end + 1)) {
    if (events.contains(rest.substr(0, end))) return true;
    if (end == rest.npos) return false;
  }
}

Changes Compare(std::vector<SupplyChange> wanted, std::span<const PlacedEvent> events,
                const std::string& prefix, std::span<const SupplyChange> held) {
  std::map<std::string_view, const SupplyChange*> owned;
  for (const SupplyChange& incident : held) {
    if (incident.id.starts_with(prefix)) owned[incident.id] = &incident;
  }
  Changes changes;
  for (SupplyChange& incident : wanted) {
    const auto same_id = owned.extract(incident.id);
    if (!same_id || *same_id.mapped() != incident) changes.report.push_back(std::move(incident));
  }
  std::set<std::string_view> unreadable;
  for (const PlacedEvent& event : events) {
    if (event.outcome == Outcome::kUnreadable) unreadable.insert(event.id);
  }
  for (const auto& [id, incident] : owned) {
    if (!ComesFrom(id.substr(prefix.size()), unreadable)) changes.clear.emplace_back(id);
  }
  return changes;
}

}  // namespace rollway::feeds
