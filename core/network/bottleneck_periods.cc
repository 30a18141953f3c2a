#include "core/network/bottleneck_periods.h"

#include <algorithm>
#include <utility>

namespace rollway {

const Bottleneck* FindBottleneck(const NetworkSpec& spec, LinkId link) {
  const std::vector<Bottleneck>& all = spec.bottlenecks.all;
  const auto found = std::ranges::lower_bound(all, link, {}, &Bottleneck::link);
  return found != all.end() && found->link == link ? &*found : nullptr;
}

const Bottleneck::Period* PeriodAt(const Bottleneck& bottleneck, DayType day, Seconds time_of_day) {
  const auto found = std::ranges::upper_bound(
      bottleneck.periods, std::pair(day, time_of_day), {},
      [](const Bottleneck::Period& period) { return std::pair(period.day, period.to); });
  const bool holds =
      found != bottleneck.periods.end() && found->day == day && found->from <= time_of_day;
  return holds ? &*found : nullptr;
}

double UsualDischargeShare(const NetworkSpec& spec, LinkId link, Seconds time) {
  const Bottleneck* bottleneck = FindBottleneck(spec, link);
  if (bottleneck == nullptr) return 1;
  const absl::CivilSecond local = spec.bottlenecks.calendar.Local(time);
  const absl::CivilDay date(local);
  const Bottleneck::Period* period =
      PeriodAt(*bottleneck, spec.bottlenecks.day_types.Of(date),
               static_cast<Seconds>(local - absl::CivilSecond(date)));
  return (period != nullptr ? period->discharge : bottleneck->capacity * (1 - bottleneck->drop)) /
         spec.links[link].capacity;
}

}  // namespace rollway
