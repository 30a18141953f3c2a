#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/horizon/forecaster.h"
#include "forecast_adapters/count_store.h"
#include "forecast_adapters/daily_scenario_demand.h"
#include "forecast_adapters/demand_history.h"
#include "forecast_adapters/demand_row_builder.h"
#include "forecast_adapters/error_sum.h"
#include "forecast_adapters/external_source.h"
#include "forecast_adapters/feed_monitor.h"
#include "forecast_adapters/forecaster_setup.h"
#include "forecast_adapters/today_estimate.h"

namespace rollway {

// The forecaster behind every adapter. Counts stay open to correction for two hours, and a forecast
// takes the steps afresh from before the earliest that changed, so a late count is as good as a
// timely one. Older steps are settled: they go into history, and their counts are dropped.
class LearningForecaster final : public Forecaster {
 public:
  // What `external` forecasts, if there is one, goes before `method`.
  LearningForecaster(const ForecastInputs& inputs, ForecastMethod method,
                     std::unique_ptr<ExternalSource> external = nullptr);

  void Observe(const CountReport& report, Seconds now) override;
  Forecast Predict(Seconds from, Seconds to, Seconds now) override;
  bool HasAnnounced(Seconds from, Seconds to) const override {
    return !announced_.span().Within({from, to}).empty();
  }
  Forecast PredictUnannounced(Seconds from, Seconds to, Seconds now) override;
  void Save(SnapshotWriter& writer) const override;
  void Restore(SnapshotReader& reader) override;

  // Learns from the reports of past days, in order of time, before any other call.
  void LearnPastCounts(std::span<const CountReport> past);

 private:
  friend class ForecasterReader;
  friend class ForecasterWriter;

  // What the counts of the steps before `step` say.
  struct OpenSteps {
    int64_t step = 0;
    TodayEstimate today;
    std::vector<Outlier> outliers;
  };

  // What was forecast for a step shortly before it, and how that compares with its counts.
  struct ScoredForecast {
    PerPair<float> vehicles;
    ErrorSum error;
  };

  void Store(const DemandRow& row, bool complete, double scale, CountStore& store);
  void Store(const CountReport& report, double scale, Period within, CountStore& store);
  void Settle(Seconds now);
  void Expect(int64_t step, Expectation& expectation);
  // Shows `today` the counts of a step, and leaves them in `expectation_` and `tallies_`.
  Tally Take(int64_t step, TodayEstimate& today, std::vector<Outlier>& outliers);
  void Score(ScoredForecast& forecast) const;
  // Takes the open steps that start before `end`.
  OpenSteps ReadOpenSteps(Seconds end, Seconds now);
  RecentCounts Listed(const CountStore& store, Period period,
                      const DemandRowBuilder::Shrinkage& outliers);
  std::vector<DemandRow> Announced(Seconds now);
  std::vector<DemandRow> Rows(Period period, Seconds now, const TodayEstimate& today,
                              const DemandRowBuilder::Shrinkage& outliers,
                              const CountStore& external, bool with_announced);
  Forecast MakeForecast(Period period, Seconds now, bool with_announced);

  ForecastMethod method_;
  std::unique_ptr<ExternalSource> external_;
  Steps steps_;
  double expansion_;
  Pairs pairs_;
  UsualDemand usual_;

  DemandHistory history_;
  TodayEstimate settled_;
  std::optional<int64_t> first_open_;  // The steps before it are settled.
  CountStore counts_;
  CountStore announced_;  // Stands where nothing is measured, and is not learned from.
  FeedMonitor monitor_;
  std::map<int64_t, ScoredForecast> scored_;  // By step.
  std::optional<OpenSteps> checkpoint_;  // Spares taking the steps that feeds no longer change.
  Seconds changed_from_ = kNever;        // The earliest start of a count since the last forecast.

  Expectation expectation_;  // Scratch.
  PerPair<Tally> tallies_;   // Scratch.
};

}  // namespace rollway
