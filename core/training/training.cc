#include "core/training/training.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/training/examples.h"
#include "core/training/path_range_fit.h"
#include "core/training/usual_day_fit.h"

namespace rollway {
namespace {

// More would reach into another season, and gain under 3% of a day's error.
constexpr size_t kMaxDaysOfType = 16;
// These bound the time, and the examples' memory to 260 MB.
constexpr size_t kMaxReplayedDays = 24;
constexpr double kMaxExamples = 300'000;

// Mondays and Fridays are always types of their own here, since few days do no harm to a type that
// leans on the others.
DaysByType LatestDays(const TrafficHistory& history, const SortedDays& sorted) {
  const DayTypes all = {{kDayTypes.begin(), kDayTypes.end()}, sorted.day_types.holidays};
  DaysByType days;
  for (const auto& [type, of_type] : sorted.of_type) {
    for (const size_t day : of_type) days[all.Of(history.dates[day])].push_back(day);
  }
  for (auto& [type, of_type] : days) {
    std::ranges::sort(of_type);
    if (of_type.size() > kMaxDaysOfType)
      of_type.erase(of_type.begin(), of_type.end() - kMaxDaysOfType);
  }
  return days;
}

// The latest days that another working day, or another day off, can stand for. They are in order of
// type, so that every fold gets its share of each.
std::vector<size_t> DaysToReplay(const DaysByType& days) {
  std::array<size_t, 2> alike{};
  for (const auto& [type, of_type] : days) alike.at(IsDayOff(type) ? 1 : 0) += of_type.size();
  std::vector<std::pair<size_t, DayType>> latest;
  for (const auto& [type, of_type] : days) {
    if (alike.at(IsDayOff(type) ? 1 : 0) < 2) continue;
    for (const size_t day : of_type) latest.emplace_back(day, type);
  }
  std::ranges::sort(latest, std::greater());
  latest.resize(std::min(latest.size(), kMaxReplayedDays));
  std::ranges::stable_sort(latest, {}, &std::pair<size_t, DayType>::second);
  std::vector<size_t> replayed;
  replayed.reserve(latest.size());
  for (const auto& [day, type] : latest) replayed.push_back(day);
  return replayed;
}

double ShareOfExamples(const TrafficHistory& history, std::span<const size_t> days) {
  double measured = 0;
  for (const LinkReadings& link : history.links) {
    for (const size_t day : days) {
      for (const QuarterTraffic& quarter : link.days[day]) {
        measured += quarter.counted() || quarter.timed() ? 1 : 0;
      }
    }
  }
  return kMaxExamples / std::max(kMaxExamples, measured);
}

UsualProfiles UsualOfDays(const Network& network, const TrafficHistory& history,
                          const SortedDays& sorted, const DaysByType& days,
                          const Executor& executor) {
  UsualProfiles usual = FitUsualDays(network, history, days, executor);
  usual.day_types.holidays = sorted.day_types.holidays;
  return usual;
}

}  // namespace

std::string TrainedModel::Summary() const {
  if (!errors.flows && !errors.times) {
    return "Predictions scale the usual day by the latest readings, since there are too few days "
           "to learn more from.";
  }
  std::string gains;
  if (errors.flows) gains = absl::StrFormat("%.0f%% less in flows", 100 * (1 - *errors.flows));
  if (errors.flows && errors.times) gains += " and ";
  if (errors.times)
    absl::StrAppendFormat(&gains, "%.0f%% less in times", 100 * (1 - *errors.times));
  return "On days that it was not trained on, the prediction of the next hour errs " + gains +
         " than the usual day scaled by the latest readings.";
}

UsualProfiles TrainUsualDays(const Network& network, const TrafficHistory& history,
                             const SortedDays& sorted, const Executor& executor) {
  return UsualOfDays(network, history, sorted, LatestDays(history, sorted), executor);
}

TrainedModel Train(const Network& network, const TrafficHistory& history, const SortedDays& sorted,
                   const Executor& executor, const CancellationPoint& cancellation_point) {
  const auto usual_of = [&](const DaysByType& days) {
    return UsualOfDays(network, history, sorted, days, executor);
  };
  const DaysByType days = LatestDays(history, sorted);
  const std::vector<size_t> replayed = DaysToReplay(days);
  const double share = ShareOfExamples(history, replayed);

  const auto without = [&](size_t day) {
    DaysByType others = days;
    for (auto& [type, of_type] : others) std::erase(of_type, day);
    return others;
  };

  std::vector<ReplayedDay> examples;
  for (const size_t day : replayed) {
    const DaysByType others = without(day);
    const bool typical = std::ranges::all_of(others, [&](const auto& type) {
      return !type.second.empty() || days.at(type.first).empty();
    });
    const UsualProfiles usual = usual_of(others);
    examples.push_back(
        {MakeExamples(history, day, usual, DescribeSurroundings(network, usual), share), typical,
         day});
    if (examples.back().examples.empty()) examples.pop_back();
  }
  CrossValidated fit = FitWeights(examples, executor, cancellation_point);
  PathRangeFit paths(network, history);
  for (size_t i = 0; i < examples.size(); ++i) {
    if (!Judges(examples[i], examples)) continue;
    const size_t day = examples[i].day;
    paths.AddDay(day, LearnedModel(network, usual_of(without(day)), fit.HeldOutFrom(i)));
  }
  fit.weights.paths = std::move(paths).Finish();
  return {LearnedModel(network, usual_of(days), std::move(fit.weights)), fit.errors};
}

}  // namespace rollway
