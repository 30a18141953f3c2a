#include "core/refit/trial.h"

#include <cmath>
#include <map>

#include "core/base/statistics.h"
#include "core/calibration/quarters.h"
#include "core/formats/scenario_days.h"
#include "core/learning/learned_model.h"
#include "core/network/spot_speeds.h"
#include "core/refit/fit_merge.h"
#include "core/training/examples.h"
#include "core/validation/modelled_day.h"

namespace rollway {
namespace {

// Added to both sides of a ratio, so that errors too small to matter do not decide it.
constexpr double kNegligibleError = 0.01;

class ErrorSums {
 public:
  explicit ErrorSums(const Network& network) : network_(network) {}

  void Add(const LinkReadings& link, const QuarterTraffic& measured, QuarterTraffic expected) {
    if (measured.counted() && expected.counted()) {
      counts_.Add(measured.vehicles);
      squares_.Add(std::pow(expected.vehicles - measured.vehicles, 2));
    }
    if (measured.travel_time > 0 && expected.timed() &&
        (!link.spot_speeds || SpotSpeedTellsTime(network_, link.link))) {
      times_.Add(std::abs(expected.travel_time - measured.travel_time) / measured.travel_time);
    }
  }

  TrafficErrors errors() const {
    TrafficErrors errors{.flows = Rmsn(counts_.weight, squares_.sum, counts_.sum)};
    if (times_.weight > 0) errors.times = times_.Or(0);
    return errors;
  }

 private:
  const Network& network_;
  Average counts_;
  Average squares_;
  Average times_;
};

Seconds MiddleOf(size_t quarter) { return StartOfQuarter(quarter) + (kQuarter / 2); }

QuarterTraffic KnownOr(const LinkOutlook& outlook, QuarterTraffic otherwise) {
  if (!std::isnan(outlook.flow)) otherwise.vehicles = static_cast<float>(outlook.flow * kQuarter);
  if (outlook.travel_time > 0) otherwise.travel_time = static_cast<float>(outlook.travel_time);
  return otherwise;
}

}  // namespace

ExpectedDays TwinOnDays(const Scenario& scenario, const TrafficHistory& days,
                        const CalibrationTools& tools) {
  const DayTypes all_types = {{kDayTypes.begin(), kDayTypes.end()}, scenario.day_types.holidays};
  ExpectedDays twin;
  std::map<std::pair<DayType, DayType>, size_t> simulated;
  for (const absl::CivilDay date : days.dates) {
    const absl::Time midnight = absl::FromCivil(date, scenario.calendar.zone);
    const DayType of_roads = TypeOfBottleneckPeriods(scenario, midnight);
    const auto [same, is_new] =
        simulated.try_emplace({scenario.day_types.Of(date), of_roads}, twin.size());
    if (!is_new) {
      twin.push_back(twin[same->second]);
      continue;
    }
    Scenario day = scenario;
    day.days = {DemandOn(scenario, all_types.Of(date))};
    day.days[0].type = of_roads;
    SetStart(day, midnight);
    day.incidents = FirstOccurrences(day);
    twin.push_back(
        ModelledDay(day, tools.run_twin(day, tools.executor).load.flows, days.links, {}));
  }
  return twin;
}

ExpectedDays UsualOnDays(const LearnedModel* model, const TrafficHistory& days, ExpectedDays twin) {
  for (size_t day = 0; model != nullptr && day < days.dates.size(); ++day) {
    const LearnedPrediction usual = model->Predict(CalendarFrom(days.dates[day]), {}, 0);
    for (size_t place = 0; place < days.links.size(); ++place) {
      for (const size_t quarter : kQuarters) {
        QuarterTraffic& traffic = twin[day][place][quarter];
        traffic = KnownOr(usual.Usual(days.links[place].link, MiddleOf(quarter)), traffic);
      }
    }
  }
  return twin;
}

TrafficErrors ErrorsOf(const Network& network, const ExpectedDays& expected,
                       const TrafficHistory& days) {
  ErrorSums sums(network);
  for (size_t day = 0; day < days.dates.size(); ++day) {
    for (size_t place = 0; place < days.links.size(); ++place) {
      const LinkReadings& link = days.links[place];
      for (const size_t quarter : kQuarters) {
        sums.Add(link, link.days[day][quarter], expected[day][place][quarter]);
      }
    }
  }
  return sums.errors();
}

TrafficErrors ErrorsOfNextHour(const Network& network, const LearnedModel* model,
                               const ExpectedDays& usual, const TrafficHistory& days) {
  ErrorSums sums(network);
  for (size_t day = 0; day < days.dates.size(); ++day) {
    const Calendar calendar = CalendarFrom(days.dates[day]);
    RecentReadings readings;
    for (size_t heard = 0; heard + kQuartersInHour < kQuartersInDay; ++heard) {
      for (const LinkReadings& link : days.links) AddPastReading(link, day, heard, 0, readings);
      std::optional<LearnedPrediction> prediction;
      if (model != nullptr)
        prediction = model->Predict(calendar, readings, StartOfQuarter(heard + 1));
      for (size_t place = 0; place < days.links.size(); ++place) {
        const LinkReadings& link = days.links[place];
        for (const size_t quarter : {heard + (kQuartersInHour / 2), heard + kQuartersInHour}) {
          QuarterTraffic expected = usual[day][place][quarter];
          if (prediction)
            expected = KnownOr(prediction->At(link.link, MiddleOf(quarter)), expected);
          sums.Add(link, link.days[day][quarter], expected);
        }
      }
    }
  }
  return sums.errors();
}

double ErrorRatio(std::span<const TrafficErrors> before, std::span<const TrafficErrors> after) {
  Average logarithm;
  for (size_t i = 0; i < before.size(); ++i) {
    for (const auto quantity : {&TrafficErrors::flows, &TrafficErrors::times}) {
      const std::optional<double>& was = before[i].*quantity;
      const std::optional<double>& is = after[i].*quantity;
      if (was && is) logarithm.Add(std::log((*is + kNegligibleError) / (*was + kNegligibleError)));
    }
  }
  return std::exp(logarithm.Or(0));
}

}  // namespace rollway
