#include <algorithm>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/formats/gmns/time_sets.h"
#include "core/formats/gmns/writer.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

std::string TimeDayOf(const SupplyChange& change) {
  const WeeklyHours hours = change.hours.value_or(WeeklyHours());
  return TimeDayText(hours, hours.days == kEveryDay && change.dates.empty());
}

std::string DatesText(const SupplyChange& change) {
  std::string text;
  for (const auto& [first, last] : change.dates) {
    absl::StrAppend(&text, text.empty() ? "" : ";", absl::FormatCivilTime(first), "/",
                    absl::FormatCivilTime(last));
  }
  return text.empty() ? std::string(kAnyGmnsDate) : text;
}

// Where changes overlap the tightest wins, and where rows do the last.
CsvText FormatLinkTimes(const Scenario& scenario) {
  CsvText table(
      "link_tod_id,link_id,timeday_id,time_day,capacity,free_speed,lanes,bike_facility,"
      "ped_facility,parking,allowed_uses,toll,u_dates");
  const NetworkSpec& spec = scenario.network->spec();
  std::multimap<std::tuple<LinkId, double, MetresPerSecond>, const SupplyChange*> rows;
  for (const SupplyChange& change : scenario.restrictions) {
    for (const LinkId id : change.links) {
      rows.insert({{id, -RemainingCapacity(change, spec.links[id]), -change.speed.value_or(kNever)},
                   &change});
    }
  }
  for (const auto& [key, change] : rows) {
    const Link& link = spec.links[std::get<LinkId>(key)];
    const double share = RemainingCapacity(*change, link);
    const std::optional<MetresPerSecond> speed = change->speed;
    table.Add({{"link_tod_id", std::to_string(table.rows() + 1)},
               {"link_id", link.id},
               {"time_day", TimeDayOf(*change)},
               {"capacity", share < 1 ? HourlyText(link.capacity * share, link.lanes) : ""},
               {"free_speed",
                speed ? FormatNumber(std::min(*speed / kKilometrePerHour, kTopGmnsKph)) : ""},
               {"u_dates", DatesText(*change)}});
  }
  return table;
}

}  // namespace

void FormatGmnsTimetable(const Scenario& scenario, const std::vector<std::vector<std::string>>& ids,
                         CsvTexts& tables) {
  tables.emplace("link_tod.csv", FormatLinkTimes(scenario));
  CsvText table(
      "mvmt_tod_id,mvmt_id,time_day,timeday_id,ib_link_id,start_ib_lane,end_ib_lane,ob_link_id,"
      "start_ob_lane,end_ob_lane,type,penalty,capacity,ctrl_type,mvmt_code,allowed_uses,u_dates");
  const NetworkSpec& spec = scenario.network->spec();
  std::map<std::pair<LinkId, LinkId>, std::vector<const SupplyChange*>> closures;
  for (const SupplyChange& change : scenario.restrictions) {
    for (const auto [from, to] : change.closed_turns) closures[{from, to}].push_back(&change);
  }
  const auto close = [&](const Movement& turn, const std::vector<std::string>& rows) {
    const auto found = closures.find({turn.from, turn.to});
    if (found == closures.end()) return;
    for (const SupplyChange* change : found->second) {
      for (const std::string& id : rows) {
        table.Add({{"mvmt_tod_id", std::to_string(table.rows() + 1)},
                   {"mvmt_id", id},
                   {"time_day", TimeDayOf(*change)},
                   {"ib_link_id", spec.links[turn.from].id},
                   {"ob_link_id", spec.links[turn.to].id},
                   {"type", GmnsTypeOf(spec, turn)},
                   {"allowed_uses", "none"},
                   {"u_dates", DatesText(*change)}});
      }
    }
    closures.erase(found);
  };
  for (size_t i = 0; i < ids.size(); ++i) close(spec.movements[i], ids[i]);
  // A turn that the network allows without a movement needs a row to refer to.
  CsvText& movements = tables.at("movement.csv");
  while (!closures.empty()) {
    const Movement turn{.from = closures.begin()->first.first,
                        .to = closures.begin()->first.second};
    const std::string id = std::to_string(movements.rows() + 1);
    movements.Add({{"mvmt_id", id},
                   {"node_id", spec.nodes[spec.links[turn.from].head].id},
                   {"ib_link_id", spec.links[turn.from].id},
                   {"ob_link_id", spec.links[turn.to].id},
                   {"type", GmnsTypeOf(spec, turn)},
                   {"u_unlisted", "1"}});
    close(turn, {id});
  }
  tables.emplace("movement_tod.csv", std::move(table));
}

}  // namespace rollway
