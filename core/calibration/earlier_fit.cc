#include "core/calibration/earlier_fit.h"

#include <algorithm>
#include <set>

#include "core/network/bottleneck_periods.h"

namespace rollway {

void KeepOtherDays(const Scenario& given, Scenario& fitted, NetworkSpec& spec) {
  for (const DayDemand& day : given.days) {
    if (!fitted.day_types.types.insert(day.type).second) continue;
    fitted.days.push_back(day);
    for (Bottleneck& bottleneck : spec.bottlenecks.all) {
      const Bottleneck* earlier = FindBottleneck(given.network->spec(), bottleneck.link);
      if (earlier == nullptr) continue;
      const auto of_day = [&](const Bottleneck::Period& period) { return period.day == day.type; };
      std::erase_if(bottleneck.periods, of_day);
      std::ranges::copy_if(earlier->periods, std::back_inserter(bottleneck.periods), of_day);
      std::ranges::stable_sort(bottleneck.periods, {}, &Bottleneck::Period::day);
    }
  }
  std::ranges::sort(fitted.days, {}, &DayDemand::type);
}

void AddFitted(const TrafficHistory& history, const SortedDays& days, FittedReadings& fitted) {
  std::set<absl::CivilDay> dates(fitted.days.begin(), fitted.days.end());
  for (const auto& [type, of_type] : days.of_type) {
    for (const size_t day : of_type) dates.insert(history.dates[day]);
  }
  std::set<LinkId> links(fitted.links.begin(), fitted.links.end());
  for (const LinkReadings& link : history.links) links.insert(link.link);
  fitted = {{dates.begin(), dates.end()}, {links.begin(), links.end()}};
}

}  // namespace rollway
