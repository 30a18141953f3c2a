#include "forecast_adapters/learning_forecaster.h"

#include <algorithm>
#include <utility>

namespace rollway {
namespace {

constexpr Seconds kOpenTime = 2 * kHour;
// The running error, and the counts that an outside model sees, reach this far back.
constexpr Seconds kRecentTime = kHour;

DemandRowBuilder::Shrinkage ShrinkageOf(std::span<const Outlier> outliers) {
  DemandRowBuilder::Shrinkage shrinkage;
  for (const Outlier& count : outliers) {
    if (count.believed < count.vehicles) {
      shrinkage[{count.pair, count.step}] = count.believed / count.vehicles;
    }
  }
  return shrinkage;
}

}  // namespace

LearningForecaster::LearningForecaster(const ForecastInputs& inputs, ForecastMethod method,
                                       std::unique_ptr<ExternalSource> external)
    : method_(method),
      external_(std::move(external)),
      steps_{inputs.step},
      expansion_(inputs.settings.expansion),
      usual_(inputs, pairs_),
      history_(inputs, steps_, pairs_.size(), method == ForecastMethod::kAdaptive),
      settled_(steps_, std::max(1.0, expansion_)),
      monitor_(steps_, inputs.zones) {}

void LearningForecaster::Store(const DemandRow& row, bool complete, double scale,
                               CountStore& store) {
  const Period period{row.start, row.end};
  store.Put(pairs_.Add(row.origin, row.destination), period, row.vehicles * scale, row.user_class);
  if (complete) store.Complete(period);
}

void LearningForecaster::Store(const CountReport& report, double scale, Period within,
                               CountStore& store) {
  for (const DemandRow& row : report.counts) {
    if (!within.Within({row.start, row.end}).empty()) Store(row, report.complete, scale, store);
  }
}

void LearningForecaster::LearnPastCounts(std::span<const CountReport> past) {
  for (const CountReport& report : past) {
    if (!report.counts.empty()) Settle(report.counts[0].start);
    Store(report, expansion_, {-kNever, kNever}, counts_);
  }
  if (!counts_.span().empty()) Settle(counts_.span().end + kDay);
  first_open_.reset();
}

void LearningForecaster::Observe(const CountReport& report, Seconds now) {
  Settle(now);
  const Seconds open = steps_[*first_open_].start;
  for (const DemandRow& count : report.counts) {
    if (count.end <= open) continue;
    changed_from_ = std::min(changed_from_, count.start);
    if (IsAnnounced(count, now)) {
      Store(count, report.complete, 1, announced_);
    } else {
      Store(count, report.complete, expansion_, counts_);
    }
  }
  monitor_.Heard(report, open, now);
}

void LearningForecaster::Expect(int64_t step, Expectation& expectation) {
  expectation.usual.resize(pairs_.size());
  expectation.has_usual = usual_.Departures(steps_[step], expectation.usual);
  history_.Expect(steps_[step], pairs_, expectation);
}

Tally LearningForecaster::Take(int64_t step, TodayEstimate& today, std::vector<Outlier>& outliers) {
  Expect(step, expectation_);
  tallies_.resize(pairs_.size());
  const Tally uncounted = counts_.Read(steps_[step], usual_, tallies_);
  PerPair<Tally> announced(announced_.span().Within(steps_[step]).empty() ? 0 : pairs_.size());
  announced_.Read(steps_[step], usual_, announced);
  const bool informed = expectation_.learned || !usual_.empty();
  today.Take(step, pairs_, expectation_.vehicles, informed, announced, tallies_, outliers);
  return uncounted;
}

void LearningForecaster::Settle(Seconds now) {
  const int64_t first_open = steps_.At(now - std::max(kOpenTime, steps_.length));
  // If the clock was set back past every open step, time starts over from there.
  if (!first_open_ || steps_.At(now) < *first_open_) first_open_ = first_open;
  if (first_open <= *first_open_) return;
  const Period counted =
      counts_.span().Within({steps_[*first_open_].start, steps_[first_open].start});
  if (!counted.empty()) {
    for (int64_t step = steps_.At(counted.start); step < steps_.From(counted.end); ++step) {
      history_.Learn(steps_[step].start, pairs_);
      std::vector<Outlier> outliers;
      const Tally uncounted = Take(step, settled_, outliers);
      history_.Note(steps_[step], pairs_, expectation_, tallies_, uncounted);
    }
  }
  first_open_ = first_open;
  history_.Learn(steps_[first_open].start, pairs_);
  counts_.Forget(steps_[first_open].start);
  announced_.Forget(steps_[first_open].start);
}

RecentCounts LearningForecaster::Listed(const CountStore& store, Period period,
                                        const DemandRowBuilder::Shrinkage& outliers) {
  RecentCounts recent;
  for (const Period complete : store.CompletePeriods(period)) {
    recent.complete.push_back(complete.Within(period));
  }
  DemandRowBuilder writer(usual_, steps_, period, recent.rows);
  writer.KeepZeros();
  for (const PairId pair : pairs_.Sorted()) {
    writer.Begin(pair, pairs_[pair]);
    writer.Fill(store, outliers);
    writer.End();
  }
  return recent;
}

std::vector<DemandRow> LearningForecaster::Announced(Seconds now) {
  const Period ahead = announced_.span().Within({now, kNever});
  if (ahead.empty()) return {};
  const RecentCounts listed = Listed(announced_, ahead, {});
  std::vector<DemandRow> rows;
  for (const PairId pair : pairs_.ids()) {
    const size_t first = rows.size();
    for (const Period complete : listed.complete) {
      if (rows.size() == first || rows.back().end < complete.start) {
        rows.push_back({pairs_[pair].origin, pairs_[pair].destination, 0, complete.start});
      }
      rows.back().end = complete.end;
    }
  }
  rows.insert(rows.end(), listed.rows.begin(), listed.rows.end());
  return rows;
}

std::vector<DemandRow> LearningForecaster::Rows(Period period, Seconds now,
                                                const TodayEstimate& today,
                                                const DemandRowBuilder::Shrinkage& outliers,
                                                const CountStore& external, bool with_announced) {
  std::vector<StepForecast> forecasts;
  for (int64_t step = steps_.At(period.start); step < steps_.From(period.end); ++step) {
    Expect(step, expectation_);
    forecasts.push_back({expectation_.usual});
    today.Forecast(method_, step, pairs_, expectation_.vehicles, forecasts.back().vehicles);
  }

  const int64_t next = steps_.From(now);
  const bool covers_next =
      with_announced && period.start <= steps_[next].start && steps_[next].end <= period.end;
  PerPair<float> next_vehicles(covers_next ? pairs_.size() : 0);
  std::vector<DemandRow> rows;
  rows.reserve(pairs_.size());
  DemandRowBuilder writer(usual_, steps_, period, rows);
  for (const PairId pair : pairs_.Sorted()) {
    const size_t first = rows.size();
    writer.Begin(pair, pairs_[pair]);
    writer.Fill(counts_, outliers);
    if (with_announced) writer.Fill(announced_);
    writer.Fill(external);
    writer.Fill(forecasts, steps_[next].end);
    writer.End();
    if (!covers_next) continue;
    for (const DemandRow& row : std::span(rows).subspan(first)) {
      const Period all{row.start, row.end};
      next_vehicles[pair] += row.vehicles * all.Within(steps_[next]).length() / all.length();
    }
  }
  if (covers_next) scored_[next] = {std::move(next_vehicles)};
  return rows;
}

void LearningForecaster::Score(ScoredForecast& forecast) const {
  forecast.vehicles.resize(tallies_.size());
  forecast.error = {};
  for (const PairId pair : tallies_.ids()) {
    const Tally& tally = tallies_[pair];
    forecast.error.Add(forecast.vehicles[pair] * tally.length, tally.vehicles, tally.length);
  }
}

LearningForecaster::OpenSteps LearningForecaster::ReadOpenSteps(Seconds end, Seconds now) {
  // A count can cut an earlier one short, which then ends in the step before its own first.
  const int64_t unchanged = steps_.At(std::min(now, std::exchange(changed_from_, kNever))) - 1;
  if (checkpoint_ && (checkpoint_->step < *first_open_ || checkpoint_->step > unchanged)) {
    checkpoint_.reset();
  }
  OpenSteps open_steps = checkpoint_ ? *checkpoint_ : OpenSteps{*first_open_, settled_};
  std::erase_if(open_steps.outliers,
                [&](const Outlier& count) { return count.step < *first_open_; });
  const Period counted = counts_.span().Within({steps_[open_steps.step].start, end});
  if (counted.empty()) return open_steps;
  for (open_steps.step = steps_.At(counted.start); open_steps.step < steps_.From(counted.end);
       ++open_steps.step) {
    if (open_steps.step == unchanged) checkpoint_ = open_steps;
    Take(open_steps.step, open_steps.today, open_steps.outliers);
    const auto forecast = scored_.find(open_steps.step);
    if (forecast != scored_.end()) Score(forecast->second);
  }
  if (open_steps.step <= unchanged) checkpoint_ = open_steps;
  return open_steps;
}

Forecast LearningForecaster::Predict(Seconds from, Seconds to, Seconds now) {
  return MakeForecast({from, to}, now, /*with_announced=*/true);
}

Forecast LearningForecaster::PredictUnannounced(Seconds from, Seconds to, Seconds now) {
  return MakeForecast({from, to}, now, /*with_announced=*/false);
}

Forecast LearningForecaster::MakeForecast(Period period, Seconds now, bool with_announced) {
  const Seconds from = period.start;
  const Seconds to = period.end;
  Settle(now);
  std::erase_if(scored_, [&](const auto& entry) {
    return entry.first < steps_.At(now - kRecentTime) || entry.first > steps_.From(now);
  });
  // A count may end a little ahead of our clock, and must be judged all the same.
  const OpenSteps open_steps = ReadOpenSteps(std::max(now, to), now);
  const DemandRowBuilder::Shrinkage shrinkage = ShrinkageOf(open_steps.outliers);

  Forecast forecast{.announced = Announced(now), .counted = monitor_.heard()};
  ErrorSum error;
  for (const auto& [step, scored] : scored_) error.Add(scored.error);
  if (!error.empty()) forecast.error = error.Result();
  Expect(steps_.At(now), expectation_);
  forecast.alarms = monitor_.Alarms(now, pairs_, expectation_.vehicles, open_steps.outliers);
  if (to <= from) return forecast;

  CountStore external;
  if (external_) {
    const Period recent{steps_[steps_.At(now - kRecentTime)].start, now};
    ExternalForecast fetched =
        external_->Fetch({from, to}, now, [&] { return Listed(counts_, recent, shrinkage); });
    for (const CountReport& report : fetched.reports) Store(report, 1, {from, to}, external);
    for (SolveAlarm& alarm : fetched.alarms) forecast.alarms.push_back(std::move(alarm));
  }
  forecast.rows = Rows({from, to}, now, open_steps.today, shrinkage, external, with_announced);
  return forecast;
}

}  // namespace rollway
