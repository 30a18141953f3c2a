#include "core/validation/validation.h"

#include <algorithm>
#include <map>
#include <optional>
#include <span>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/formats/scenario_days.h"
#include "core/network/spot_speeds.h"
#include "core/validation/mean_traffic.h"
#include "core/validation/modelled_day.h"

namespace rollway {
namespace {

// Places in the history's dates.
using DayPlaces = std::vector<size_t>;

// Weekends stay apart even where the scenario has no demand of their own, or they would spoil the
// mean workday.
std::map<DayType, DayPlaces> DaysByType(const Scenario& scenario, const TrafficHistory& history) {
  DayTypes day_types = scenario.day_types;
  day_types.types.merge(DayTypes().types);
  std::map<DayType, DayPlaces> days;
  for (size_t i = 0; i < history.dates.size(); ++i) {
    days[day_types.Of(history.dates[i])].push_back(i);
  }
  return days;
}

// The first midnight of `days` after which the clocks do not change and the fewest incidents do.
absl::Time PlainestMidnight(const Scenario& scenario, const TrafficHistory& history,
                            const DayPlaces& days) {
  const Calendar& calendar = scenario.calendar;
  const auto midnight = [&](size_t day, int later = 0) {
    return absl::FromCivil(history.dates[day] + later, calendar.zone);
  };
  return midnight(std::ranges::min(days, {}, [&](size_t day) {
    const Seconds from = calendar.ToSeconds(midnight(day));
    const Seconds to = calendar.ToSeconds(midnight(day, 1));
    return std::pair(to - from != kDay,
                     std::ranges::count_if(scenario.incidents, [&](const SupplyChange& incident) {
                       return incident.start < to && incident.end > from &&
                              (incident.start > from || incident.end < to);
                     }));
  }));
}

struct TwinDay {
  absl::CivilSecond start;
  std::vector<DayTraffic> links;
};

class Validator {
 public:
  Validator(const Scenario& scenario, const TrafficHistory& history, TimesOfDay hours)
      : scenario_(scenario), history_(history), result_{.hours = hours} {
    std::vector<LinkId> measured;
    for (const LinkReadings& link : history.links) {
      measured.push_back(link.link);
      if (link.spot_speeds && !SpotSpeedTellsTime(*scenario.network, link.link)) {
        result_.before_junctions.push_back(link.link);
      }
    }
    result_.corridors = ChainCorridors(*scenario.network, measured);
  }

  Validation Run(const TwinRunner& run) && {
    std::optional<TwinDay> twin;
    for (const auto& [type, days] : DaysByType(scenario_, history_)) {
      if (!scenario_.days.empty()) {
        Scenario moved = scenario_;
        SetStart(moved, PlainestMidnight(scenario_, history_, days));
        twin = RunTwin(moved, run);
      } else if (!twin) {
        twin = RunTwin(scenario_, run);
      }
      std::map<bool, DayPlaces> by_seen;
      for (const size_t day : days) {
        by_seen[std::ranges::binary_search(scenario_.fitted.days, history_.dates[day])].push_back(
            day);
      }
      for (const auto& [seen, places] : by_seen) Score({.type = type, .seen = seen}, places, *twin);
    }
    std::ranges::stable_sort(result_.mean_days, {}, &MeanDay::seen);
    std::ranges::sort(result_.days, {}, &SingleDay::date);
    return std::move(result_);
  }

 private:
  TwinDay RunTwin(const Scenario& scenario, const TwinRunner& run) const {
    const LinkFlows flows = run(scenario, FlowIntervalFor(scenario.calendar));
    return {scenario.calendar.Local(0),
            ModelledDay(scenario, flows, history_.links, result_.hours)};
  }

  // The mean of `days`, without the times that cannot be scored.
  DayTraffic Measured(const LinkReadings& link, std::span<const size_t> days) const {
    const bool timed = !std::ranges::binary_search(result_.before_junctions, link.link);
    DayTraffic mean;
    for (size_t quarter = 0; quarter < kQuartersInDay; ++quarter) {
      MeanTraffic sum;
      for (const size_t day : days) {
        QuarterTraffic traffic = link.days[day][quarter];
        if (!timed || traffic.travel_time <= 0) traffic.travel_time = QuarterTraffic::kUnknown;
        sum.Add(traffic);
      }
      mean[quarter] = sum.mean();
    }
    return mean;
  }

  void Score(MeanDay mean, const DayPlaces& days, const TwinDay& twin) {
    const std::vector<LinkId>& fitted = scenario_.fitted.links;
    std::vector<Scores> singles(days.size());
    for (size_t i = 0; i < history_.links.size(); ++i) {
      const LinkReadings& readings = history_.links[i];
      LinkComparison link{readings.link, Measured(readings, days), twin.links[i]};
      link.best_time = BestHourTime(link.measured);
      mean.links.push_back(link);
      mean.scores.Add(link);
      if (!fitted.empty()) {
        (std::ranges::binary_search(fitted, link.link) ? mean.seen_links : mean.unseen_links)
            .Add(link);
      }
      for (size_t day = 0; day < days.size(); ++day) {
        link.measured = Measured(readings, {&days[day], 1});
        singles[day].Add(link);
      }
    }
    for (size_t day = 0; day < days.size(); ++day) {
      if (singles[day].empty()) continue;
      mean.dates.push_back(history_.dates[days[day]]);
      result_.days.push_back({mean.dates.back(), mean.type, mean.seen, singles[day]});
    }
    if (mean.scores.empty()) return;
    mean.twin_start = twin.start;
    mean.queues = FindQueues(*scenario_.network, result_.corridors, mean.links);
    result_.mean_days.push_back(std::move(mean));
  }

  const Scenario& scenario_;
  const TrafficHistory& history_;
  Validation result_;
};

}  // namespace

bool Validation::passes() const {
  return std::ranges::all_of(
      mean_days, [&](const MeanDay& day) { return !InHeadline(day) || day.scores.passes(); });
}

absl::StatusOr<Validation> Validate(const Scenario& scenario, const TrafficHistory& history,
                                    TimesOfDay hours, const TwinRunner& run) {
  Validation validation = Validator(scenario, history, hours).Run(run);
  if (!validation.mean_days.empty()) return validation;
  std::string cause = absl::StrCat("there is nothing to score: no count or travel time from ",
                                   ClockTime(hours.first), " to ", ClockTime(hours.end));
  if (scenario.days.empty()) {
    absl::StrAppend(&cause,
                    " lies in the time that the demand covers, from the scenario's start at ",
                    absl::FormatTime("%H:%M", scenario.calendar.start, scenario.calendar.zone));
  }
  return absl::InvalidArgumentError(cause);
}

}  // namespace rollway
