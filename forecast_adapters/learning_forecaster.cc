#include "forecast_adapters/learning_forecaster.h"

#include <algorithm>
#include <utility>

namespace rollway {
namespace {

constexpr Seconds kOpenTime = 2 * kHour;
// The running error, and the counts that an outside model sees, reach this far back.
constexpr Seconds kRecentTime = kHour;

RowWriter::Shrinkage ShrinkageOf(std::span<const WildCount> wild) {
  RowWriter::Shrinkage shrinkage;
  for (const WildCount& count : wild) {
    if (count.believed < count.vehicles) {
      shrinkage[{count.pair, count.step}] = count.believed / count.vehicles;
    }
  }
  return shrinkage;
}

}  // namespace

LearningForecaster::LearningForecaster(const ForecastBasis& basis, ForecastMethod method,
                                       std::unique_ptr<OutsideSource> outside)
    : method_(method),
      outside_(std::move(outside)),
      steps_{basis.step},
      expansion_(basis.settings.expansion),
      usual_(basis.demand, basis.shares, basis.calendar, pairs_),
      history_(basis.calendar, basis.settings.holidays, steps_, pairs_.size(),
               method == ForecastMethod::kAdaptive),
      settled_(steps_, std::max(1.0, expansion_)),
      watch_(steps_, basis.zones) {}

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

void LearningForecaster::Recall(std::span<const CountReport> past) {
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
  watch_.Heard(report, open, now);
}

void LearningForecaster::Expect(int64_t step, Expectation& expectation) {
  expectation.usual.resize(pairs_.size());
  expectation.has_usual = usual_.Departures(steps_[step], expectation.usual);
  history_.Expect(steps_[step], pairs_, expectation);
}

Tally LearningForecaster::Take(int64_t step, Today& today, std::vector<WildCount>& wild) {
  Expect(step, expectation_);
  tallies_.resize(pairs_.size());
  const Tally uncounted = counts_.Read(steps_[step], usual_, tallies_);
  PerPair<Tally> announced(announced_.span().Within(steps_[step]).empty() ? 0 : pairs_.size());
  announced_.Read(steps_[step], usual_, announced);
  const bool informed = expectation_.learned || !usual_.empty();
  today.Take(step, pairs_, expectation_.vehicles, informed, announced, tallies_, wild);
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
      std::vector<WildCount> wild;
      const Tally uncounted = Take(step, settled_, wild);
      history_.Note(steps_[step], pairs_, expectation_, tallies_, uncounted);
    }
  }
  first_open_ = first_open;
  history_.Learn(steps_[first_open].start, pairs_);
  counts_.Forget(steps_[first_open].start);
  announced_.Forget(steps_[first_open].start);
}

RecentCounts LearningForecaster::Listed(const CountStore& store, Period period,
                                        const RowWriter::Shrinkage& wild) {
  RecentCounts recent;
  for (const Period complete : store.CompletePeriods(period)) {
    recent.complete.push_back(complete.Within(period));
  }
  RowWriter writer(usual_, steps_, period, recent.rows);
  writer.KeepZeros();
  for (const PairId pair : pairs_.Sorted()) {
    writer.Begin(pair, pairs_[pair]);
    writer.Fill(store, wild);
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

std::vector<DemandRow> LearningForecaster::Rows(Period period, Seconds now, const Today& today,
                                                const RowWriter::Shrinkage& wild,
                                                const CountStore& outside) {
  std::vector<StepForecast> forecasts;
  for (int64_t step = steps_.At(period.start); step < steps_.From(period.end); ++step) {
    Expect(step, expectation_);
    forecasts.push_back({expectation_.usual});
    today.Forecast(method_, step, pairs_, expectation_.vehicles, forecasts.back().vehicles);
  }

  const int64_t next = steps_.From(now);
  const bool promises = period.start <= steps_[next].start && steps_[next].end <= period.end;
  PerPair<float> promised(promises ? pairs_.size() : 0);
  std::vector<DemandRow> rows;
  rows.reserve(pairs_.size());
  RowWriter writer(usual_, steps_, period, rows);
  for (const PairId pair : pairs_.Sorted()) {
    const size_t first = rows.size();
    writer.Begin(pair, pairs_[pair]);
    writer.Fill(counts_, wild);
    writer.Fill(announced_);
    writer.Fill(outside);
    writer.Fill(forecasts, steps_[next].end);
    writer.End();
    if (!promises) continue;
    for (const DemandRow& row : std::span(rows).subspan(first)) {
      const Period all{row.start, row.end};
      promised[pair] += row.vehicles * all.Within(steps_[next]).length() / all.length();
    }
  }
  if (promises) promises_[next] = {std::move(promised)};
  return rows;
}

void LearningForecaster::Score(Promise& promise) const {
  promise.vehicles.resize(tallies_.size());
  promise.error = {};
  for (const PairId pair : tallies_.ids()) {
    const Tally& tally = tallies_[pair];
    promise.error.Add(promise.vehicles[pair] * tally.length, tally.vehicles, tally.length);
  }
}

LearningForecaster::Reading LearningForecaster::ReadOpenSteps(Seconds end, Seconds now) {
  // A count can cut an earlier one short, which then ends in the step before its own first.
  const int64_t unchanged = steps_.At(std::min(now, std::exchange(changed_from_, kNever))) - 1;
  if (checkpoint_ && (checkpoint_->step < *first_open_ || checkpoint_->step > unchanged)) {
    checkpoint_.reset();
  }
  Reading reading = checkpoint_ ? *checkpoint_ : Reading{*first_open_, settled_};
  std::erase_if(reading.wild, [&](const WildCount& count) { return count.step < *first_open_; });
  const Period counted = counts_.span().Within({steps_[reading.step].start, end});
  if (counted.empty()) return reading;
  for (reading.step = steps_.At(counted.start); reading.step < steps_.From(counted.end);
       ++reading.step) {
    if (reading.step == unchanged) checkpoint_ = reading;
    Take(reading.step, reading.today, reading.wild);
    const auto promise = promises_.find(reading.step);
    if (promise != promises_.end()) Score(promise->second);
  }
  if (reading.step <= unchanged) checkpoint_ = reading;
  return reading;
}

Forecast LearningForecaster::Predict(Seconds from, Seconds to, Seconds now) {
  Settle(now);
  std::erase_if(promises_, [&](const auto& entry) {
    return entry.first < steps_.At(now - kRecentTime) || entry.first > steps_.From(now);
  });
  // A count may end a little ahead of our clock, and must be judged all the same.
  const Reading reading = ReadOpenSteps(std::max(now, to), now);
  const RowWriter::Shrinkage shrinkage = ShrinkageOf(reading.wild);

  Forecast forecast{.announced = Announced(now), .counted = watch_.heard()};
  ErrorSum error;
  for (const auto& [step, promise] : promises_) error.Add(promise.error);
  if (!error.empty()) forecast.error = error.Result();
  Expect(steps_.At(now), expectation_);
  forecast.alarms = watch_.Alarms(now, pairs_, expectation_.vehicles, reading.wild);
  if (to <= from) return forecast;

  CountStore outside;
  if (outside_) {
    const Period recent{steps_[steps_.At(now - kRecentTime)].start, now};
    OutsideForecast fetched =
        outside_->Fetch({from, to}, now, [&] { return Listed(counts_, recent, shrinkage); });
    for (const CountReport& report : fetched.reports) Store(report, 1, {from, to}, outside);
    for (ForecastAlarm& alarm : fetched.alarms) forecast.alarms.push_back(std::move(alarm));
  }
  forecast.rows = Rows({from, to}, now, reading.today, shrinkage, outside);
  return forecast;
}

}  // namespace rollway
