#include "core/refit/fit_changes.h"

#include <algorithm>
#include <cmath>

#include "core/base/statistics.h"
#include "core/calibration/quarters.h"
#include "core/refit/fit_merge.h"

namespace rollway {
namespace {

constexpr size_t kLinksListed = 10;
// Added to a day's vehicles, so that a nearly empty link does not head the list.
constexpr double kFewVehicles = 500;

// `traffic_of(day)` is a DayTraffic of the link.
template <class TrafficOf>
LinkChange::Traffic MeanDay(const LinkReadings& link, const TrafficOf& traffic_of) {
  double vehicles = 0;
  Average time;
  for (size_t day = 0; day < link.days.size(); ++day) {
    for (const size_t quarter : kQuarters) {
      const QuarterTraffic& measured = link.days[day][quarter];
      const QuarterTraffic& traffic = traffic_of(day)[quarter];
      if (measured.counted() && traffic.counted()) vehicles += traffic.vehicles;
      if (measured.timed() && traffic.timed()) time.Add(traffic.travel_time);
    }
  }
  return {vehicles / static_cast<double>(link.days.size()), time.Or(0)};
}

double SizeOf(const LinkChange& change) {
  const auto& [link, before, after, measured] = change;
  const double flow = std::abs(after.vehicles - before.vehicles) /
                      (std::max(after.vehicles, before.vehicles) + kFewVehicles);
  const double time = std::abs(after.travel_time - before.travel_time) /
                      std::max({after.travel_time, before.travel_time, 1.0});
  return std::max(flow, time);
}

}  // namespace

std::vector<TripsChange> CompareTrips(const Scenario& before, const Scenario& after) {
  std::vector<TripsChange> changes;
  changes.reserve(after.days.size());
  for (const DayDemand& day : after.days) {
    changes.push_back({day.type, TripsOf(DemandOn(before, day.type)), TripsOf(day)});
  }
  return changes;
}

std::vector<LinkChange> CompareLinks(const ExpectedDays& before, const ExpectedDays& after,
                                     const TrafficHistory& days) {
  std::vector<LinkChange> changes;
  for (size_t place = 0; place < days.links.size(); ++place) {
    const LinkReadings& link = days.links[place];
    changes.push_back({link.link,
                       MeanDay(link, [&](size_t day) -> auto& { return before[day][place]; }),
                       MeanDay(link, [&](size_t day) -> auto& { return after[day][place]; }),
                       MeanDay(link, [&](size_t day) -> auto& { return link.days[day]; })});
  }
  std::erase_if(changes, [](const LinkChange& change) { return SizeOf(change) == 0; });
  std::ranges::stable_sort(changes, std::greater(), SizeOf);
  changes.resize(std::min(changes.size(), kLinksListed));
  return changes;
}

}  // namespace rollway
