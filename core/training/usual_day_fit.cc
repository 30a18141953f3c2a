#include "core/training/usual_day_fit.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "core/base/statistics.h"
#include "core/calibration/quarters.h"
#include "core/learning/deviations.h"
#include "core/network/spot_speeds.h"
#include "core/training/weighted_quantile.h"

namespace rollway {
namespace {

// These were chosen by cross-validation on two weeks of Taiwan's freeways.

// The days of similar types together count as so many days of a type's own.
constexpr double kSimilarWorkingDays = 1;
constexpr double kSimilarDaysOff = 0.3;
// The same for the level of the flow, which differs between types more than its ups and downs do.
constexpr double kSimilarLevelShare = 0.5;
// The day that lies at the median is taken to be this far from it, plus this share of the usual
// delay, in logarithms. A single day then has a spread too.
constexpr double kPriorSpread = 0.04;
constexpr double kPriorSpreadOfDelay = 0.5;

// A longer gap in a usual day stays unknown.
constexpr int kMaxGapQuarters = 4;

using Profile = ByQuarter<double>;  // NaN where it is not known.

// A mean with triangular weights over `reach` quarters to each side, where the middle is known.
Profile Smoothed(const Profile& values, int reach) {
  Profile smoothed = values;
  for (const size_t quarter : kQuarters) {
    if (std::isnan(values[quarter])) continue;
    Average mean;
    for (int step = -reach; step <= reach; ++step) {
      const double value = values[QuarterAfter(quarter, step)];
      if (!std::isnan(value)) mean.Add(value, reach + 1 - std::abs(step));
    }
    smoothed[quarter] = mean.Or(NAN);
  }
  return smoothed;
}

void FillShortGaps(Profile& values) {
  const Profile known = values;
  for (const size_t from : kQuarters) {
    if (std::isnan(known[from])) continue;
    int steps = 1;
    while (std::isnan(known[QuarterAfter(from, steps)])) ++steps;
    for (int step = 1; step < steps && steps <= kMaxGapQuarters + 1; ++step) {
      values[QuarterAfter(from, step)] = std::lerp(known[from], known[QuarterAfter(from, steps)],
                                                   static_cast<double>(step) / steps);
    }
  }
}

// Fits one type of day.
class UsualDayFit {
 public:
  UsualDayFit(DayType type, const DaysByType& days)
      : own_(days.at(type)),
        similar_weight_(IsDayOff(type) ? kSimilarDaysOff : kSimilarWorkingDays) {
    for (const auto& [other, of_type] : days) {
      if (other == type || IsDayOff(other) != IsDayOff(type)) continue;
      similar_.insert(similar_.end(), of_type.begin(), of_type.end());
    }
  }

  // The shape of all the days, at a level that moves smoothly towards that of the type's own.
  void FitFlows(const LinkReadings& link, UsualProfile& usual) const {
    Profile flows;
    Profile excess;
    for (const size_t quarter : kQuarters) {
      Average own;
      AddCounts(link, own_, quarter, own);
      Average all = own;
      AddCounts(link, similar_, quarter, all);
      flows[quarter] = all.Or(NAN);
      excess[quarter] = (own.Or(NAN) - flows[quarter]) / (flows[quarter] + kCountPrior) *
                        own.weight / (own.weight + (kSimilarLevelShare * similar_weight_));
    }
    excess = Smoothed(excess, 3);
    for (const size_t quarter : kQuarters) {
      if (!std::isnan(excess[quarter])) {
        flows[quarter] += excess[quarter] * (flows[quarter] + kCountPrior);
      }
    }
    FillShortGaps(flows);
    for (const size_t quarter : kQuarters) {
      usual[quarter].vehicles = flows[quarter] < 0 ? 0 : static_cast<float>(flows[quarter]);
    }
  }

  void FitTimes(const LinkReadings& link, UsualProfile& usual) const {
    Profile times;  // Logarithms.
    Profile distances;
    Profile days;
    std::vector<WeightedValue> values;
    for (const size_t quarter : kQuarters) {
      CollectTimes(link, quarter, values);
      times[quarter] = WeightedQuantile(values, 0.5);
      Average distance;
      for (const auto& [value, weight] : values) {
        distance.Add(std::abs(value - times[quarter]), weight);
      }
      distances[quarter] = distance.Or(NAN);
      days[quarter] = distance.weight;
    }
    FillShortGaps(times);
    FillShortGaps(distances);
    times = Smoothed(times, 1);
    distances = Smoothed(distances, 2);
    double least = INFINITY;
    for (const double time : times) least = std::fmin(least, time);
    for (const size_t quarter : kQuarters) {
      const double prior = kPriorSpread + (kPriorSpreadOfDelay * (times[quarter] - least));
      const double count = std::max(1.0, days[quarter]);
      usual[quarter].travel_time = static_cast<float>(std::exp(times[quarter]));
      usual[quarter].spread = static_cast<float>(distances[quarter] + (prior / count));
    }
  }

 private:
  static void AddCounts(const LinkReadings& link, std::span<const size_t> days, size_t quarter,
                        Average& mean) {
    for (const size_t day : days) {
      if (link.days[day][quarter].counted()) mean.Add(link.days[day][quarter].vehicles);
    }
  }

  void CollectTimes(const LinkReadings& link, size_t quarter,
                    std::vector<WeightedValue>& values) const {
    values.clear();
    const auto add = [&](std::span<const size_t> days, double weight) {
      for (const size_t day : days) {
        const float time = link.days[day][quarter].travel_time;
        if (time > 0) values.push_back({std::log(time), weight});
      }
    };
    add(own_, 1);
    add(similar_,
        similar_weight_ / std::max(similar_weight_, static_cast<double>(similar_.size())));
  }

  std::vector<size_t> own_;
  std::vector<size_t> similar_;
  double similar_weight_;
};

}  // namespace

UsualProfiles FitUsualDays(const Network& network, const TrafficHistory& history,
                           const DaysByType& days, const Executor& executor) {
  UsualProfiles usual;
  usual.day_types.types.clear();
  for (const LinkReadings& link : history.links) usual.links.push_back(link.link);
  for (const auto& [type, of_type] : days) {
    if (of_type.empty()) continue;
    usual.day_types.types.insert(type);
    std::vector<UsualProfile>& fitted = usual.Days(type);
    fitted.resize(history.links.size());
    const UsualDayFit fit(type, days);
    executor.ForEach(fitted.size(), [&](size_t place, size_t /*worker*/) {
      const LinkReadings& link = history.links[place];
      fit.FitFlows(link, fitted[place]);
      if (!link.spot_speeds || SpotSpeedTellsTime(network, link.link)) {
        fit.FitTimes(link, fitted[place]);
      }
    });
  }
  return usual;
}

}  // namespace rollway
