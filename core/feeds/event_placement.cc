#include "core/feeds/event_placement.h"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "core/feeds/local_access.h"
#include "core/feeds/map_matching.h"

namespace rollway::feeds {
namespace {

constexpr size_t kMaxPeriods = 1000;  // Of one event, in one window.
constexpr std::string_view kSituationNote = " [situation ";

// A site has one geometry, however many roads it names. A link is on the road whose name it
// bears, and otherwise on the first.
bool IsOn(const Link& link, const EventRoad& road, const Site& site) {
  const auto named = std::ranges::find_if(
      site.roads, [&](const EventRoad& other) { return BearsName(link, other.name); });
  return named == site.roads.end() ? road.name == site.roads[0].name : BearsName(link, road.name);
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

std::set<LinkId> LocalAccessLinks(std::span<const Event> events, const RoadIndex& roads,
                                  Metres reach) {
  std::set<LinkId> local;
  std::set<std::string> doubts;  // They are given when each event is placed.
  for (const Event& event : events) {
    if (event.withdrawn || !event.fault.empty()) continue;
    for (const Site& site : event.sites) {
      for (const EventRoad& road : site.roads) {
        if (!road.impact.local_only) continue;
        const auto links = Match(roads, site.geometry, road, reach, doubts);
        if (links.ok()) local.insert(links->begin(), links->end());
      }
    }
  }
  return local;
}

// Fills in the effects, and returns why the first part that has no links has none. `barred` are the
// links that local access closes.
absl::Status MatchSites(const Event& event, const RoadIndex& roads, Metres reach,
                        const std::set<LinkId>& barred, PlacedEvent& placed) {
  const auto& all_links = roads.network().links();
  std::map<LinkId, size_t> places;
  std::vector<Effect> by_link;
  absl::Status failure;
  for (const Site& site : event.sites) {
    if (!placed.point && !site.geometry.lines.empty()) placed.point = site.geometry.lines[0][0];
    for (const EventRoad& road : site.roads) {
      absl::StatusOr<std::vector<LinkId>> links =
          Match(roads, site.geometry, road, reach, placed.doubts);
      if (links.ok()) {
        std::erase_if(*links, [&](LinkId id) { return !IsOn(all_links[id], road, site); });
        if (links->empty())
          links = absl::InvalidArgumentError("its geometry follows another of its roads");
      }
      failure.Update(links.status());
      if (road.impact.local_only) {
        placed.doubts.insert(
            "it allows local access only, and closes just the links with a way round");
      }
      for (const LinkId id : links.value_or(std::vector<LinkId>())) {
        const bool closed = road.impact.local_only && barred.contains(id);
        AddEffect({{id}, closed ? 0 : road.impact.ShareLeft(all_links[id]), road.impact.speed},
                  places, by_link);
      }
    }
  }
  placed.effects = Grouped(by_link);
  return failure;
}

bool StatesImpact(const Site& site) {
  return std::ranges::any_of(site.roads, [](const EventRoad& road) {
    return road.impact.kind != Impact::Kind::kUnstated;
  });
}

PlacedEvent PlaceEvent(const Event& event, const RoadIndex& roads, Metres reach,
                       const std::set<LinkId>& barred) {
  PlacedEvent placed{
      .id = event.id, .description = event.description, .situation = event.situation};
  if (!event.fault.empty() || event.withdrawn) {
    placed.outcome = event.fault.empty() ? Outcome::kWithdrawn : Outcome::kUnreadable;
    placed.reason = event.fault.empty() ? event.note : event.fault;
    return placed;
  }
  placed.schedule = event.schedule;
  const absl::Status failure = MatchSites(event, roads, reach, barred, placed);
  const bool matters = std::ranges::any_of(placed.effects, &Effect::matters);
  if (placed.effects.empty() || (!matters && !failure.ok())) {
    placed.outcome = Outcome::kUnmatched;
    placed.reason = std::string(failure.message());
    placed.doubts.clear();
    return placed;
  }
  placed.doubts.insert(event.doubts.begin(), event.doubts.end());
  if (!matters) {
    placed.outcome = Outcome::kNoEffect;
    placed.reason = event.note;
    if (event.note.empty()) {
      const bool stated = std::ranges::any_of(event.sites, StatesImpact);
      placed.reason = stated ? "it closes no traffic lane" : "the feed does not say what it closes";
      if (!stated) placed.doubts.insert(placed.reason);
    }
  } else if (event.schedule.zone_assumed) {
    placed.doubts.insert("its times are read in " + event.schedule.zone.name() +
                         ", so set `timezone` if that is wrong");
  }
  const std::string first = placed.reason;
  if (!failure.ok()) AddReason("a part is unmatched: " + std::string(failure.message()), placed);
  for (const std::string& doubt : placed.doubts) AddReason(doubt == first ? "" : doubt, placed);
  if (!failure.ok()) placed.doubts.insert("a part is unmatched");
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
  events = Distinct(std::move(events));
  // Each direction of a street may be an event of its own, so they are weighed together.
  const std::set<LinkId> barred =
      ClosedToThroughTraffic(roads, LocalAccessLinks(events, roads, reach));
  std::vector<PlacedEvent> placed;
  placed.reserve(events.size());
  for (const Event& event : events) placed.push_back(PlaceEvent(event, roads, reach, barred));
  return placed;
}

std::string PrefixOf(const FeedSettings& feed) { return std::string(kFeedPrefix) + feed.id + ":"; }

std::vector<SupplyChange> IncidentsOf(std::span<const PlacedEvent> events,
                                      const std::string& prefix, const Calendar& calendar,
                                      Period window) {
  std::vector<SupplyChange> incidents;
  for (const PlacedEvent& event : events) {
    if (event.outcome != Outcome::kMatched) continue;
    const bool several = event.schedule.several();
    std::string description = event.description;
    if (!event.situation.empty()) description.append(kSituationNote).append(event.situation + "]");
    for (const Period& period : event.schedule.Periods(window, kMaxPeriods)) {
      const std::string when =
          several ? absl::FormatTime("@%Y%m%dT%H%M%SZ", period.start, absl::UTCTimeZone()) : "";
      int number = 0;
      for (const Effect& effect : event.effects) {
        if (!effect.matters()) continue;
        std::string id = prefix + event.id;
        if (++number > 1) id += "#" + std::to_string(number);
        incidents.push_back({.id = id + when,
                             .description = description,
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

std::string SituationOf(const SupplyChange& incident) {
  const size_t note = incident.description.rfind(kSituationNote);
  if (note == std::string::npos) return "";
  const std::string rest = incident.description.substr(note + kSituationNote.size());
  return rest.substr(0, std::min(rest.find("] ["), rest.rfind(']')));
}

Changes Compare(std::vector<SupplyChange> wanted, std::span<const PlacedEvent> events,
                const std::string& prefix, std::span<const SupplyChange> held,
                const Coverage& coverage) {
  std::map<std::string_view, const SupplyChange*> owned;
  for (const SupplyChange& incident : held) {
    if (incident.id.starts_with(prefix)) owned[incident.id] = &incident;
  }
  Changes changes;
  for (SupplyChange& incident : wanted) {
    const auto same_id = owned.extract(incident.id);
    if (!same_id || *same_id.mapped() != incident) changes.report.push_back(std::move(incident));
  }
  std::set<std::string_view> readable;
  std::set<std::string_view> unreadable;
  for (const PlacedEvent& event : events) {
    (event.outcome == Outcome::kUnreadable ? unreadable : readable).insert(event.id);
  }
  for (const auto& [id, incident] : owned) {
    const std::string_view rest = id.substr(prefix.size());
    const bool covered = coverage.whole || ComesFrom(rest, readable) ||
                         coverage.situations.contains(SituationOf(*incident));
    if (covered && !ComesFrom(rest, unreadable)) changes.clear.emplace_back(id);
  }
  return changes;
}

}  // namespace rollway::feeds
