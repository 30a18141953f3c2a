// How the tracker's message holds the PredictionScorer.
#include <algorithm>

#include "core/tracking/tracker_store.h"

namespace rollway {
namespace {

using StoredScoring = stored::Tracker::Scoring;
using PerEstimate = std::array<double, kEstimates.size()>;

void WriteSample(const ScoreSample& sample, StoredScoring::Samples& to) {
  to.add_links(sample.link.value());
  to.add_travel_times(sample.quantity == ScoredQuantity::kTravelTime);
  to.add_withheld(sample.key.withheld);
  to.add_ahead(sample.key.ahead);
  to.add_starts(sample.from);
  to.add_predicted(sample.expected[kPrediction]);
  to.add_usual(sample.expected[kUsualDay]);
  to.add_scaled(sample.expected[kScaledDay]);
  to.add_lows(sample.low);
  to.add_highs(sample.high);
  to.add_jams(sample.jam);
}

void WriteTally(ScoreKey key, Seconds time, const ScoreSums& sums, stored::Tracker::Score& to) {
  to.set_time(time);
  to.set_withheld(key.withheld);
  to.set_ahead(key.ahead);
  to.set_samples(sums.counts);
  to.set_close(sums.close_counts);
  to.set_measured(sums.vehicles);
  to.set_squared_error(sums.squared_errors[kPrediction]);
  if (!key.with_baselines) return;
  to.mutable_baseline_squared_errors()->Add(sums.squared_errors.begin() + kUsualDay,
                                            sums.squared_errors.end());
  to.set_times(sums.times);
  to.mutable_time_errors()->Add(sums.time_errors.begin(), sums.time_errors.end());
  to.set_jams(sums.jams);
  to.mutable_jam_errors()->Add(sums.jam_errors.begin(), sums.jam_errors.end());
  to.set_ranges(sums.ranges);
  to.set_in_range(sums.in_range);
}

std::optional<ScoreSums> ReadTally(const stored::Tracker::Score& from) {
  ScoreSums sums{.counts = from.samples(),
                 .close_counts = from.close(),
                 .vehicles = from.measured(),
                 .squared_errors = {from.squared_error()},
                 .times = from.times(),
                 .jams = from.jams(),
                 .ranges = from.ranges(),
                 .in_range = from.in_range()};
  if (from.baseline_squared_errors().empty()) return sums;
  const auto copy = [](const auto& values, PerEstimate& to, Estimate first) {
    if (values.size() != std::ssize(to) - first) return false;
    std::ranges::copy(values, to.begin() + first);
    return true;
  };
  const bool whole = copy(from.baseline_squared_errors(), sums.squared_errors, kUsualDay) &&
                     copy(from.time_errors(), sums.time_errors, kPrediction) &&
                     copy(from.jam_errors(), sums.jam_errors, kPrediction);
  return whole ? std::optional(sums) : std::nullopt;
}

ScoredQuantity QuantityOf(bool travel_time) {
  return travel_time ? ScoredQuantity::kTravelTime : ScoredQuantity::kCount;
}

}  // namespace

void TrackerWriter::Write(const PredictionScorer& from, stored::Tracker& to) {
  to.set_last_noted(from.last_noted_);
  stored::Tracker::Predictions& predictions = *to.mutable_predictions();
  for (const ScoreSample& sample : from.waiting_) {
    if (sample.key.with_baselines) {
      WriteSample(sample, *to.mutable_scoring()->mutable_samples());
      continue;
    }
    predictions.add_links(sample.link.value());
    predictions.add_starts(sample.from);
    predictions.add_ahead(sample.key.ahead);
    predictions.add_vehicles(sample.expected[kPrediction]);
  }
  for (const auto& [key, sums] : from.tallies_) {
    WriteTally(key.first, key.second, sums, *to.add_scores());
  }
  if (from.last_quarter_ > -kNever) to.mutable_scoring()->set_last_quarter(from.last_quarter_);
  for (const auto& [key, times] : from.probes_.minutes()) {
    StoredScoring::Minutes& minutes = *to.mutable_scoring()->mutable_minutes();
    minutes.add_links(key.link.value());
    minutes.add_withheld(key.withheld);
    minutes.add_middles(key.middle);
    minutes.add_vehicles(times.vehicles);
    minutes.add_total_times(times.total);
  }
  for (const Comparison& comparison : from.lost_) {
    StoredScoring::Loss& loss = *to.mutable_scoring()->add_losses();
    loss.set_withheld(comparison.key.withheld);
    loss.set_ahead(comparison.key.ahead);
    loss.set_travel_time(comparison.quantity == ScoredQuantity::kTravelTime);
    loss.set_scaled(comparison.baseline == kScaledDay);
  }
}

bool TrackerReader::Read(PredictionScorer& to) {
  const stored::Tracker::Predictions& counts = from_.predictions();
  const StoredScoring& scoring = from_.scoring();
  const StoredScoring::Samples& samples = scoring.samples();
  const StoredScoring::Minutes& minutes = scoring.minutes();
  if (!SameSizes(counts.links(), counts.starts(), counts.ahead(), counts.vehicles()) ||
      !SameSizes(samples.links(), samples.travel_times(), samples.withheld(), samples.ahead(),
                 samples.starts(), samples.predicted(), samples.usual(), samples.scaled(),
                 samples.lows(), samples.highs(), samples.jams()) ||
      !SameSizes(minutes.links(), minutes.withheld(), minutes.middles(), minutes.vehicles(),
                 minutes.total_times())) {
    return false;
  }
  // A time over a link that has been split or merged is no longer that of any link.
  const auto link_of = [&](uint32_t place, bool travel_time) {
    const LinkId link = EndOf(place);
    const bool same = link.valid() && ids_.Parts(place).size() == 1 && sources_[link] == 1;
    return same || !travel_time ? link : LinkId();
  };
  to.last_noted_ = ids_.Time(from_.last_noted());
  if (scoring.has_last_quarter()) to.last_quarter_ = ids_.Time(scoring.last_quarter());
  for (int i = 0; i < counts.links_size(); ++i) {
    to.waiting_.push_back({.link = EndOf(counts.links(i)),
                           .key = {.with_baselines = false, .ahead = counts.ahead(i)},
                           .from = ids_.Time(counts.starts(i)),
                           .expected = {static_cast<float>(counts.vehicles(i))}});
  }
  for (int i = 0; i < samples.links_size(); ++i) {
    to.waiting_.push_back({.link = link_of(samples.links(i), samples.travel_times(i)),
                           .quantity = QuantityOf(samples.travel_times(i)),
                           .key = {.withheld = samples.withheld(i), .ahead = samples.ahead(i)},
                           .from = ids_.Time(samples.starts(i)),
                           .expected = {samples.predicted(i), samples.usual(i), samples.scaled(i)},
                           .low = samples.lows(i),
                           .high = samples.highs(i),
                           .jam = samples.jams(i)});
  }
  std::erase_if(to.waiting_, [](const ScoreSample& sample) { return !sample.link.valid(); });
  for (int i = 0; i < minutes.links_size(); ++i) {
    const LinkId link = link_of(minutes.links(i), /*travel_time=*/true);
    if (!link.valid()) continue;
    to.probes_.minutes()[{link, minutes.withheld(i), ids_.Time(minutes.middles(i))}] = {
        minutes.vehicles(i), minutes.total_times(i)};
  }
  for (const stored::Tracker::Score& score : from_.scores()) {
    const std::optional<ScoreSums> sums = ReadTally(score);
    if (!sums) return false;
    const ScoreKey key{!score.baseline_squared_errors().empty(), score.withheld(), score.ahead()};
    to.tallies_[{key, ids_.Time(score.time())}] += *sums;
  }
  for (const StoredScoring::Loss& loss : scoring.losses()) {
    to.lost_.insert({{.withheld = loss.withheld(), .ahead = loss.ahead()},
                     QuantityOf(loss.travel_time()),
                     loss.scaled() ? kScaledDay : kUsualDay});
  }
  return true;
}

}  // namespace rollway
