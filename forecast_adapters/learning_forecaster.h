#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/horizon/forecaster.h"
#include "forecast_adapters/basis.h"
#include "forecast_adapters/count_store.h"
#include "forecast_adapters/error_sum.h"
#include "forecast_adapters/feed_watch.h"
#include "forecast_adapters/history.h"
#include "forecast_adapters/outside_source.h"
#include "forecast_adapters/row_writer.h"
#include "forecast_adapters/today.h"
#include "forecast_adapters/usual_demand.h"

namespace rollway {

// The forecaster behind every adapter. Counts stay open to correction for two hours, and a forecast
// takes the steps afresh from before the earliest that changed, so a late count is as good as a
// timely one. Older steps are settled: they go into history, and their counts are dropped.
class LearningForecaster final : public Forecaster {
 public:
  // What `outside` forecasts, if there is one, goes before `method`.
  LearningForecaster(const ForecastBasis& basis, ForecastMethod method,
                     std::unique_ptr<OutsideSource> outside = nullptr);

  void Observe(const CountReport& report, Seconds now) override;
  Forecast Predict(Seconds from, Seconds to, Seconds now) override;
  void Save(SnapshotWriter& writer) const override;
  void Restore(SnapshotReader& reader) override;

  // Learns from the reports of past days, in order of time, before any other call.
  void Recall(std::span<const CountReport> past);

 private:
  friend class ForecasterReader;
  friend class ForecasterWriter;

  // What the counts of the steps before `step` say.
  struct Reading {
    int64_t step = 0;
    Today today;
    std::vector<WildCount> wild;
  };

  // What was forecast for a step shortly before it, and how that compares with its counts.
  struct Promise {
    PerPair<float> vehicles;
    ErrorSum error;
  };

  void Store(const DemandRow& row, bool complete, double scale, CountStore& store);
  void Store(const CountReport& report, double scale, Period within, CountStore& store);
  void Settle(Seconds now);
  void Expect(int64_t step, Expectation& expectation);
  // Shows `today` the counts of a step, and leaves them in `expectation_` and `tallies_`.
  Tally Take(int64_t step, Today& today, std::vector<WildCount>& wild);
  void Score(Promise& promise) const;
  // Takes the open steps that start before `end`.
  Reading ReadOpenSteps(Seconds end, Seconds now);
  RecentCounts Listed(const CountStore& store, Period period, const RowWriter::Shrinkage& wild);
  std::vector<DemandRow> Announced(Seconds now);
  std::vector<DemandRow> Rows(Period period, Seconds now, const Today& today,
                              const RowWriter::Shrinkage& wild, const CountStore& outside);

  ForecastMethod method_;
  std::unique_ptr<OutsideSource> outside_;
  Steps steps_;
  double expansion_;
  Pairs pairs_;
  UsualDemand usual_;

  History history_;
  Today settled_;
  std::optional<int64_t> first_open_;  // The steps before it are settled.
  CountStore counts_;
  CountStore announced_;  // Stands where nothing is measured, and is not learned from.
  FeedWatch watch_;
  std::map<int64_t, Promise> promises_;  // By step.
  std::optional<Reading> checkpoint_;    // Spares taking the steps that feeds no longer change.
  Seconds changed_from_ = kNever;        // The earliest start of a count since the last forecast.

  Expectation expectation_;  // Scratch.
  PerPair<Tally> tallies_;   // Scratch.
};

}  // namespace rollway
