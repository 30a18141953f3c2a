#include "core/tracking/prediction_scores.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <span>
#include <utility>

#include "core/tracking/cumulative_count.h"
#include "core/tracking/geh.h"

namespace rollway {
namespace {

constexpr Seconds kScoredSpan = 15 * kMinute;
constexpr Seconds kScoreEvery = 5 * kMinute;
constexpr Seconds kFurthestScored = kHour;
constexpr Seconds kScoresKept = 2 * kHour;
constexpr Seconds kLongestWait = 30 * kMinute;  // For a reading.
constexpr double kMinCover = 0.9;

CumulativeCount PredictedCurve(const Plan& plan, LinkId link) {
  CumulativeCount curve(plan.start);
  for (uint32_t i = 0; i < plan.link_states.size(); ++i) {
    const LinkState& state = plan.link_states[i][link];
    const Seconds end = plan.IntervalStart(i + 1);
    curve.Add(end, state.flow * (end - std::max(plan.start, plan.IntervalStart(i))), state.queue);
  }
  return curve;
}

// A withheld cross-section is there only to score, so it goes before one that corrects.
const Detector& ScoredOf(std::span<const Detector> sections) {
  const auto withheld = std::ranges::find_if(sections, [](const Detector& section) {
    return !section.fault && section.withheld() && section.readings.back().vehicles;
  });
  return withheld != sections.end() ? *withheld : sections.front();
}

// GEH is defined on hourly rates.
bool IsClose(double predicted, double measured) {
  const double hourly = kHour / kScoredSpan;
  return Geh(hourly * predicted, hourly * measured) < kGoodGeh;
}

}  // namespace

void PredictionScorer::Note(const Plan& plan, const DetectorLog& log) {
  if (log.detectors().empty() || plan.link_states.empty()) return;
  if (std::abs(plan.start - last_noted_) < kScoreEvery - 1e-3) return;
  last_noted_ = plan.start;
  const Seconds end = plan.predicted_until.value_or(plan.end);
  const Seconds reach = std::min(kFurthestScored, end - plan.start - kScoredSpan + 1e-3);
  const LinkSections sections(log);
  for (const LinkId link : sections.links()) {
    const Detector& detector = ScoredOf(sections.Of(link));
    const CumulativeCount curve = PredictedCurve(plan, link);
    for (int step = 0; step * kScoreEvery <= reach; ++step) {
      const Seconds ahead = step * kScoreEvery;
      const Seconds from = plan.start + ahead;
      const Seconds to = from + kScoredSpan;
      const double vehicles = curve.Left(to) - curve.Left(from) +
                              curve.Surplus(log.network(), link, detector.setback(), from, to);
      waiting_.push_back({link, from, ahead, std::max(0.0, vehicles)});
    }
  }
}

void PredictionScorer::Review(const LinkSections& sections, Seconds now) {
  std::map<std::pair<bool, Seconds>, Tally> fresh;
  std::erase_if(waiting_, [&](const Prediction& prediction) {
    const Seconds to = prediction.from + kScoredSpan;
    const std::span<const Detector> found = sections.Of(prediction.link);
    if (found.empty() || prediction.from > now + (2 * kFurthestScored)) return true;
    const Detector& detector = ScoredOf(found);
    if (now < to) return false;
    if (detector.fault) return true;
    const Measured measured = Measure(detector, prediction.from, to);
    if (detector.readings.back().end < to || measured.counted < kMinCover * kScoredSpan) {
      const Seconds period = detector.readings.back().period();
      return now > to + kLongestWait + std::max(0.0, period - kLongestFinePeriod);
    }
    const double vehicles = measured.vehicles * kScoredSpan / measured.counted;
    Tally& tally = fresh
                       .try_emplace({detector.withheld(), prediction.ahead},
                                    Tally{now, detector.withheld(), prediction.ahead})
                       .first->second;
    ++tally.samples;
    tally.close += IsClose(prediction.vehicles, vehicles) ? 1 : 0;
    tally.measured += vehicles;
    tally.squared_error += (prediction.vehicles - vehicles) * (prediction.vehicles - vehicles);
    return true;
  });
  std::erase_if(tallies_, [&](const Tally& t) { return std::abs(now - t.time) >= kScoresKept; });
  for (const auto& [key, tally] : fresh) tallies_.push_back(tally);
}

std::vector<PredictionScore> PredictionScorer::Scores() const {
  std::map<std::pair<bool, Seconds>, Tally> sums;
  for (const Tally& tally : tallies_) {
    Tally& sum = sums[{tally.withheld, tally.ahead}];
    sum.samples += tally.samples;
    sum.close += tally.close;
    sum.measured += tally.measured;
    sum.squared_error += tally.squared_error;
  }
  std::vector<PredictionScore> scores;
  for (const auto& [key, sum] : sums) {
    if (sum.measured <= 0 || sum.samples == 0) continue;
    scores.push_back({key.first, key.second, sum.samples,
                      std::sqrt(sum.samples * sum.squared_error) / sum.measured,
                      static_cast<double>(sum.close) / sum.samples});
  }
  return scores;
}

}  // namespace rollway
