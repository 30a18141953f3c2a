#include "core/calibration/past_incidents.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <span>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/statistics.h"
#include "core/calibration/quarters.h"

namespace rollway {
namespace {

constexpr size_t kMinDaysToCompare = 3;
// A daily queue may come this many quarters early or late.
constexpr int kQueueDrift = 2;
// A jam is an incident if it takes this many times as long as the link does on its other bad days,
// and it lasts while it takes longer than those.
constexpr double kIncidentTime = 1.5;
constexpr Seconds kMinIncidentDelay = kMinute;
// A link is blocked if it lets through under this share of its usual count, which chance alone does
// not explain from so many vehicles on.
constexpr double kBlockedShare = 0.35;
constexpr double kMinUsualVehicles = 40;
// Fewer vehicles than this make a mean time that one stop can double.
constexpr double kMinTimedVehicles = 10;

// What a link does in one quarter on the days of one type; NaN where too few of them say.
struct Ordinary {
  double vehicles = NAN;   // The median.
  Seconds bad_time = NAN;  // What one day in ten takes, and at least two.
};

ByQuarter<Ordinary> FindOrdinary(const LinkReadings& link, std::span<const size_t> days) {
  // With two days of a type, a jam that neither the other one nor any other day has is an incident.
  std::vector<size_t> timed_days(days.begin(), days.end());
  if (days.size() == 2) {
    timed_days.resize(link.days.size());
    std::iota(timed_days.begin(), timed_days.end(), 0);
  }
  ByQuarter<Ordinary> ordinary;
  ByQuarter<Seconds> bad_times;
  for (const size_t quarter : kQuarters) {
    std::vector<double> counts;
    std::vector<double> times;
    for (const size_t day : days) {
      const QuarterTraffic& traffic = link.days[day][quarter];
      if (traffic.counted()) counts.push_back(traffic.vehicles);
    }
    for (const size_t day : timed_days) {
      const QuarterTraffic& traffic = link.days[day][quarter];
      if (traffic.timed()) times.push_back(traffic.travel_time);
    }
    if (counts.size() >= kMinDaysToCompare) ordinary[quarter].vehicles = Median(counts);
    std::ranges::sort(times, std::greater());
    bad_times[quarter] = times.size() >= kMinDaysToCompare
                             ? times[std::max<size_t>(1, std::min(days.size(), times.size()) / 10)]
                             : NAN;
  }
  for (const size_t quarter : kQuarters) {
    Seconds& bad_time = ordinary[quarter].bad_time = bad_times[quarter];
    for (int step = -kQueueDrift; step <= kQueueDrift && !std::isnan(bad_time); ++step) {
      bad_time = std::fmax(bad_time, bad_times[QuarterAfter(quarter, step)]);
    }
  }
  return ordinary;
}

// Empty if the traffic is no incident by itself.
std::string SignOfIncident(const QuarterTraffic& traffic, const Ordinary& ordinary) {
  if (ordinary.vehicles >= kMinUsualVehicles &&
      traffic.vehicles < kBlockedShare * ordinary.vehicles) {
    return absl::StrFormat("%.0f vehicles in a quarter of an hour, where %.0f are usual",
                           traffic.vehicles, ordinary.vehicles);
  }
  if (traffic.travel_time > (kIncidentTime * ordinary.bad_time) + kMinIncidentDelay &&
      !(ordinary.vehicles < kMinTimedVehicles)) {
    return absl::StrFormat("%.0f s to cross it, where other bad days take %.0f s",
                           traffic.travel_time, ordinary.bad_time);
  }
  return "";
}

void Remove(LinkReadings& link, size_t day, absl::CivilDay date, size_t first, size_t end,
            std::string sign, std::vector<PastIncident>& found) {
  const auto minute = [&](size_t quarter) {
    return absl::CivilMinute(date) + std::lround(StartOfQuarter(quarter) / kMinute);
  };
  std::fill(link.days[day].begin() + first, link.days[day].begin() + end, QuarterTraffic());
  found.push_back({link.link, minute(first), minute(end), std::move(sign)});
}

void RemoveUnusual(LinkReadings& link, std::span<const size_t> days,
                   std::span<const absl::CivilDay> dates, std::vector<PastIncident>& found) {
  const ByQuarter<Ordinary> ordinary = FindOrdinary(link, days);
  for (const size_t day : days) {
    const DayTraffic& traffic = link.days[day];
    const auto affected = [&](size_t quarter) {
      return traffic[quarter].travel_time > 1.1 * ordinary[quarter].bad_time ||
             traffic[quarter].vehicles < 2 * kBlockedShare * ordinary[quarter].vehicles;
    };
    for (const size_t quarter : kQuarters) {
      std::string sign = SignOfIncident(traffic[quarter], ordinary[quarter]);
      if (sign.empty()) continue;
      size_t first = quarter;
      size_t end = quarter + 1;
      while (first > 0 && affected(first - 1)) --first;
      while (end < kQuartersInDay && affected(end)) ++end;
      Remove(link, day, dates[day], first, end, std::move(sign), found);
    }
  }
}

void RemoveReported(const SupplyChange& incident, const Calendar& calendar, TrafficHistory& history,
                    std::vector<PastIncident>& found) {
  for (size_t day = 0; day < history.dates.size(); ++day) {
    const Seconds midnight = calendar.ToSeconds(calendar.zone.At(history.dates[day]).pre);
    const double first = std::max(0.0, std::floor((incident.start - midnight) / kQuarter));
    const double end =
        std::min<double>(kQuartersInDay, std::ceil((incident.end - midnight) / kQuarter));
    for (LinkReadings& link : history.links) {
      if (first >= end || std::ranges::count(incident.links, link.link) == 0) continue;
      Remove(link, day, history.dates[day], static_cast<size_t>(first), static_cast<size_t>(end),
             absl::StrCat("the scenario's incident ", incident.id), found);
    }
  }
}

}  // namespace

std::vector<PastIncident> RemoveIncidents(const Scenario& scenario, const SortedDays& days,
                                          TrafficHistory& history) {
  std::vector<PastIncident> found;
  for (const SupplyChange& incident : scenario.incidents) {
    const bool weekly = std::ranges::any_of(scenario.restrictions, [&](const SupplyChange& each) {
      return incident.id.starts_with(each.id + "/");
    });
    if (!weekly) RemoveReported(incident, scenario.calendar, history, found);
  }
  for (LinkReadings& link : history.links) {
    for (const auto& [type, of_type] : days.of_type) {
      RemoveUnusual(link, of_type, history.dates, found);
    }
  }
  std::ranges::stable_sort(found, {}, &PastIncident::from);
  return found;
}

}  // namespace rollway
