#include <algorithm>
#include <map>
#include <tuple>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/random.h"
#include "core/formats/osm/roads.h"
#include "core/network/link_ids.h"

namespace rollway {
namespace {

// Each turn onto a part-time link leads onto its copy too.
void AddLocalCopies(OsmRoads& roads) {
  IdVector<LinkId, Link>& links = roads.spec.links;
  IdVector<LinkId, LinkId> copies(links.size());
  for (const LinkId link : copies.ids()) {
    if (links[link].access != LinkAccess::kPartTime) continue;
    copies[link] = roads.Copy(link, link, kLocalCopy);
    links[copies[link]].access = LinkAccess::kDestination;
  }
  for (OsmRoads::Piece& piece : roads.pieces) {
    for (size_t turn = piece.turns.size(); turn-- > 0;) {
      if (const LinkId copy = copies[piece.turns[turn]]; copy.valid()) piece.turns.push_back(copy);
    }
  }
}

// Gathers the links and turns that lose the same at the same times into one change.
class OsmTimetable {
 public:
  explicit OsmTimetable(const OsmRoads& roads) : roads_(roads) {}

  std::vector<SupplyChange> Make() && {
    for (const LinkId link : roads_.pieces.ids()) {
      AddLimits(link);
      AddBans(link);
    }
    std::vector<SupplyChange> timetable;
    for (auto& [key, change] : changes_) {
      change.id = IdOf(change);
      timetable.push_back(std::move(change));
    }
    return timetable;
  }

 private:
  // The dates, the share of capacity left, and the speed or else 0. A ban has a share of -1.
  using Effect = std::tuple<std::vector<DateRange>, double, MetresPerSecond>;

  void AddLimits(LinkId link) {
    const bool part_time = roads_.spec.links[link].access == LinkAccess::kPartTime;
    std::map<Effect, WeekMinutes> effects;
    for (const OsmLimit& limit : roads_.pieces[link].road.passage.limits) {
      const double share = part_time && limit.closed_to_through_traffic ? 0 : limit.capacity;
      const MetresPerSecond speed = share > 0 ? limit.speed.value_or(0) : 0;
      if (share < 1 || speed > 0) effects[{limit.times.dates, share, speed}] |= limit.times.minutes;
    }
    for (const auto& [effect, minutes] : effects) {
      const auto& [dates, share, speed] = effect;
      for (const WeeklyHours hours : AsWeeklyHours(minutes)) {
        SupplyChange& change = ChangeFor(effect, hours);
        change.description = share == 0  ? "Closed at these times, by the map"
                             : share < 1 ? "Fewer lanes at these times, by the map"
                                         : "A lower speed limit at these times, by the map";
        change.links.push_back(link);
        change.remaining_capacity = share;
        if (speed > 0) change.speed = speed;
      }
    }
  }

  void AddBans(LinkId from) {
    const OsmRoads::Piece& piece = roads_.pieces[from];
    if (piece.timed_bans.empty()) return;
    std::vector<LinkId> turns = piece.turns;
    if (piece.reverse.valid() && !roads_.spec.links[from].no_u_turn &&
        std::ranges::count(turns, piece.reverse) == 0) {
      turns.push_back(piece.reverse);
    }
    for (const LinkId to : turns) {
      std::map<Effect, WeekMinutes> effects;
      for (const OsmRoads::TimedBan& ban : piece.timed_bans) {
        if (ban.to == roads_.pieces[to].original)
          effects[{ban.times.dates, -1, 0}] |= ban.times.minutes;
      }
      for (const auto& [effect, minutes] : effects) {
        for (const WeeklyHours hours : AsWeeklyHours(minutes)) {
          SupplyChange& change = ChangeFor(effect, hours);
          change.description = "A turn that is banned at these times, by the map";
          change.closed_turns.push_back({from, to});
        }
      }
    }
  }

  SupplyChange& ChangeFor(const Effect& effect, WeeklyHours hours) {
    const auto [entry, added] = changes_.try_emplace({hours, effect});
    if (added) entry->second = {.hours = hours, .dates = std::get<0>(effect)};
    return entry->second;
  }

  // A daemon keeps the occurrences that it has stored, so after an edit of the map an id must not
  // come to mean another change.
  std::string IdOf(const SupplyChange& change) const {
    const WeeklyHours hours = change.hours.value_or(WeeklyHours());
    uint64_t hash = HashText(absl::StrCat(hours.days, " ", hours.from, " ", hours.to, " ",
                                          change.remaining_capacity.value_or(-1), " ",
                                          change.speed.value_or(0)));
    const auto add = [&](LinkId link) {
      hash = HashKeys(hash, HashText(roads_.spec.links[link].id));
    };
    std::ranges::for_each(change.links, add);
    for (const auto [from, to] : change.closed_turns) {
      add(from);
      add(to);
    }
    for (const auto [first, last] : change.dates)
      hash = HashKeys(hash, first - absl::CivilDay(), last - first);
    return absl::StrCat(std::string(kTimetablePrefix), absl::Hex(hash >> 16, absl::kZeroPad12));
  }

  const OsmRoads& roads_;
  std::map<std::pair<WeeklyHours, Effect>, SupplyChange> changes_;
};

}  // namespace

std::vector<SupplyChange> MakeOsmTimetable(OsmRoads& roads) {
  AddLocalCopies(roads);
  return OsmTimetable(roads).Make();
}

}  // namespace rollway
