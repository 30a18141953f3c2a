#include "core/tracking/prediction_scores.h"

#include <algorithm>
#include <cmath>

#include "core/learning/quarter.h"

namespace rollway {
namespace {

constexpr Seconds kScoreEvery = 5 * kMinute;
constexpr Seconds kScoresKept = 2 * kHour;
constexpr Seconds kLongestWait = 30 * kMinute;  // For a reading.
constexpr double kMinCover = 0.9;

// Both return whether the sample is done with. It then has `measured`, or cannot be scored.

bool MeasureCount(const MeasuredLinks& links, Seconds now, ScoreSample& sample) {
  const Seconds to = sample.from + kQuarter;
  const Detector* section = sample.key.with_baselines
                                ? links.SectionOf({sample.link, sample.key.withheld})
                                : links.ScoredSection(sample.link);
  if (section == nullptr || (section->fault && !sample.key.with_baselines)) return true;
  const Measured measured = Measure(*section, sample.from, to);
  if (section->readings.back().end < to || measured.counted < kMinCover * kQuarter) {
    const Seconds period = section->readings.back().period();
    return now > to + kLongestWait + std::max(0.0, period - kLongestFinePeriod);
  }
  sample.key.withheld = section->withheld();
  sample.measured = static_cast<float>(measured.vehicles * kQuarter / measured.counted);
  return true;
}

bool MeasureTime(const MeasuredLinks& links, Seconds now, ScoreSample& sample) {
  const MeasuredLinks::Source source{sample.link, sample.key.withheld};
  const Seconds to = sample.from + kQuarter;
  if (!links.TimedUntil(source, to) && now <= to + kOldestProbe) return false;
  sample.measured = static_cast<float>(links.TravelTime(source, sample.from, to).value_or(NAN));
  return !std::isnan(sample.measured) || now > to + kLongestWait;
}

}  // namespace

void PredictionScorer::Review(const DetectorLog& log, const LinkSections& sections, Seconds now) {
  probes_.Update(log, now);
  const MeasuredLinks links(log.network(), sections, probes_);
  just_scored_.clear();
  std::erase_if(waiting_, [&](const ScoreSample& expected) {
    const Seconds to = expected.from + kQuarter;
    if (now < to) return expected.from > now + kScoresKept;  // Then the clock was set back.
    ScoreSample sample = expected;
    const bool done = sample.quantity == ScoredQuantity::kCount ? MeasureCount(links, now, sample)
                                                                : MeasureTime(links, now, sample);
    if (std::isnan(sample.measured)) return done;
    tallies_[{sample.key, sample.key.with_baselines ? to : now}].Add(sample);
    if (sample.key.with_baselines) just_scored_.push_back(sample);
    return true;
  });
  std::erase_if(tallies_, [&](const auto& tally) {
    return std::abs(now - tally.first.second) >= kScoresKept;
  });
  ReviewComparisons();
}

void PredictionScorer::ReviewComparisons() {
  std::map<ScoreKey, std::vector<ScoreSums>> quarters;
  for (const auto& [key, sums] : tallies_) {
    if (key.first.with_baselines) quarters[key.first].push_back(sums);
  }
  const std::set<Comparison> before = std::exchange(lost_, {});
  for (const auto& [key, sums] : quarters) {
    for (const ScoredQuantity quantity : {ScoredQuantity::kCount, ScoredQuantity::kTravelTime}) {
      for (const Estimate baseline : {kUsualDay, kScaledDay}) {
        const Comparison comparison{key, quantity, baseline};
        if (Loses(comparison, sums, before.contains(comparison))) lost_.insert(comparison);
      }
    }
  }
}

void PredictionScorer::Note(const PublishedPlan& published, const DetectorLog& log) {
  const Plan& plan = published.plan;
  if (plan.link_states.empty() || (log.empty() && probes_.minutes().empty())) return;
  const LinkSections sections(log);
  const MeasuredLinks links(log.network(), sections, probes_);
  if (!log.detectors().empty() && std::abs(plan.start - last_noted_) >= kScoreEvery - 1e-3) {
    last_noted_ = plan.start;
    AddSamplesFromPlanStart(plan, links, waiting_);
  }
  const Seconds heard_until = links.End();
  if (heard_until == -kNever) return;
  const Seconds quarter =
      published.day_start +
      (std::floor((heard_until - published.day_start + 1e-3) / kQuarter) * kQuarter);
  if (std::abs(quarter - std::exchange(last_quarter_, quarter)) < kQuarter / 2) return;
  AddSamplesWithBaselines(published, links, heard_until, waiting_);
}

void PredictionScorer::Report(TrackingReport& report) const {
  ScoreTable table;
  for (const auto& [key, sums] : tallies_) table[key.first] += sums;
  for (const auto& [key, sums] : table) {
    if (key.with_baselines) {
      report.horizon_scores.emplace(key, sums);
    } else if (const std::optional<double> rmsn = sums.Rmsn(kPrediction)) {
      report.scores.push_back({key.withheld, key.ahead, sums.counts, *rmsn,
                               static_cast<double>(sums.close_counts) / sums.counts});
    }
  }
  report.just_scored = just_scored_;
  report.lost.assign(lost_.begin(), lost_.end());
}

}  // namespace rollway
