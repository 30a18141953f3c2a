#include "core/training/path_range_fit.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "core/base/random.h"
#include "core/calibration/quarters.h"
#include "core/learning/link_surroundings.h"
#include "core/training/examples.h"
#include "core/training/perceptron_fit.h"

namespace rollway {
namespace {

constexpr size_t kNoNextLink = SIZE_MAX;
constexpr size_t kLongestRun = size_t{1} << (kPathLengths - 1);
// Runs depart up to this long after the latest readings.
constexpr Seconds kLatestDeparture = 45 * kMinute;
// It bounds the time and memory, and leaves thousands of errors a day for each length.
constexpr double kRunsInQuarter = 100;
// Fewer do not tell where their outer tenths begin, as runs overlap.
constexpr size_t kMinRunErrors = 300;

// By place, the timed link that most of its traffic comes to next.
std::vector<size_t> NextTimedLinks(const Network& network, const LearnedModel& model) {
  std::vector<size_t> next;
  for (const LinkSurroundings& link : DescribeSurroundings(network, model.usual())) {
    LinkSurroundings::Neighbour best;
    for (const LinkSurroundings::Neighbour& each : link.neighbours[kNeighbourGroups]) {
      if (each.share > best.share && model.HasTimes(model.links()[each.place])) best = each;
    }
    next.push_back(best.share > 0 ? best.place : kNoNextLink);
  }
  return next;
}

}  // namespace

void PathRangeFit::AddDay(size_t day, const LearnedModel& model) {
  const absl::CivilDay date = history_.dates[day];
  const Calendar calendar = CalendarFrom(date);
  const std::vector<size_t> next = NextTimedLinks(network_, model);
  const double share = kRunsInQuarter / static_cast<double>(next.size());
  RecentReadings readings;
  for (size_t heard = 0; heard + 1 < kQuartersInDay; ++heard) {
    for (const LinkReadings& link : history_.links) AddPastReading(link, day, heard, 0, readings);
    const uint64_t moment = HashKeys(date - absl::CivilDay(), heard);
    const Seconds now = StartOfQuarter(heard + 1);
    const LearnedPrediction prediction = model.Predict(calendar, readings, now);
    for (size_t place = 0; place < next.size(); ++place) {
      if (Uniform(moment, Purpose("run"), place) >= share) continue;
      AddRun(day, prediction, next, place,
             now + (kLatestDeparture * Uniform(moment, Purpose("departure"), place)));
    }
  }
}

// A run is driven link by link, since a long one reaches hours at which links err more alike. It
// counts by the vehicles of its quietest link, since no more can drive all of it.
void PathRangeFit::AddRun(size_t day, const LearnedPrediction& prediction,
                          const std::vector<size_t>& next, size_t first, Seconds depart) {
  std::vector<size_t> run;
  PathWidths widths;
  Seconds error = 0;
  double vehicles = kNever;
  for (size_t place = first; place != kNoNextLink && run.size() < kLongestRun;
       place = next[place]) {
    const LinkReadings& link = history_.links[place];
    depart += prediction.At(link.link, depart).travel_time;
    if (!(depart < kDay) || std::ranges::count(run, place) > 0) return;
    const auto quarter = static_cast<size_t>(depart / kQuarter);
    const LinkOutlook outlook = prediction.At(link.link, StartOfQuarter(quarter) + (kQuarter / 2));
    // As in answers, no time is below free flow. NaN stays NaN.
    const Seconds time = std::max(outlook.travel_time, network_.links()[link.link].free_flow_time);
    error += link.days[day][quarter].travel_time - time;
    if (std::isnan(error)) return;
    run.push_back(place);
    widths.Add(std::max(0.0, time - outlook.low), std::max(0.0, outlook.high - time));
    vehicles = std::min(vehicles, std::fmax(outlook.flow * kQuarter, kCountPrior));
    if (!std::has_single_bit(run.size())) continue;
    const int length = std::countr_zero(run.size());
    if (widths.below() > 0) below_[length].push_back({-error / widths.below(), vehicles});
    if (widths.above() > 0) above_[length].push_back({error / widths.above(), vehicles});
  }
}

PathRangeFactors PathRangeFit::Finish() && {
  const auto fit = [](auto& errors, PathRangeFactors::ByLength& factors) {
    bool measured = false;
    for (size_t length = 1; length < kPathLengths; ++length) {
      if (errors[length].size() >= kMinRunErrors) {
        factors[length] =
            static_cast<float>(std::max(0.0, WeightedQuantile(errors[length], 1 - kTailShare)));
        measured = true;
      } else if (measured) {
        factors[length] = factors[length - 1];
      }
    }
  };
  PathRangeFactors factors;
  fit(below_, factors.below);
  fit(above_, factors.above);
  return factors;
}

}  // namespace rollway
