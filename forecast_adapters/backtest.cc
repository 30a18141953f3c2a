#include "forecast_adapters/backtest.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/output.h"
#include "forecast_adapters/factory.h"

namespace rollway {
namespace {

constexpr int kDecimals = 4;

class Backtester {
 public:
  Backtester(const CountSeries& series, int64_t first_scored, const std::filesystem::path& out)
      : series_(series), first_scored_(first_scored), out_(out) {
    for (const ZoneId zone : IdRange<ZoneId>(0, series.zones.size())) {
      cells_.Add(CsvCell(series.zones[zone]));
    }
  }

  absl::Status Add(ForecastSettings settings, const DayTypes& day_types,
                   const std::string& adapter) {
    settings.adapter = adapter;
    ASSIGN_OR_RETURN(auto forecaster, MakeForecaster({.calendar = series_.calendar,
                                                      .zones = series_.zones,
                                                      .step = series_.steps.length,
                                                      .day_types = day_types,
                                                      .settings = std::move(settings)}));
    forecasters_.push_back(std::move(forecaster));
    result_.scores.push_back({adapter});
    return absl::OkStatus();
  }

  absl::StatusOr<BacktestResult> Run() {
    out_ << "time,origin,destination,steps_ahead,forecast\n";
    for (int64_t step = 0; step < std::ssize(series_.counted); ++step) {
      if (step + kStepsAhead > first_scored_) {
        for (size_t adapter = 0; adapter < forecasters_.size(); ++adapter) Predict(adapter, step);
      }
      if (step >= first_scored_) ++result_.scored_steps;
      Reveal(step);
    }
    RETURN_IF_ERROR(out_.Commit());
    result_.pairs = seen_.size();
    return std::move(result_);
  }

 private:
  void Reveal(int64_t step) {
    const Period period = series_.steps[step];
    CountReport report{.complete = true};
    for (const auto& [ends, vehicles] : series_.counted[step].counts) {
      seen_.Add(ends.origin, ends.destination);
      report.counts.push_back({ends.origin, ends.destination, vehicles, period.start, period.end});
    }
    if (report.counts.empty()) {
      const OdPair any = seen_[PairId(0)];
      report.counts.push_back({any.origin, any.destination, 0, period.start, period.end});
    }
    for (const auto& forecaster : forecasters_) forecaster->Observe(report, period.end);
  }

  // Forecasts from the start of `step`, before its counts are known.
  void Predict(size_t adapter, int64_t step) {
    const Seconds now = series_.steps[step].start;
    const Forecast forecast =
        forecasters_[adapter]->Predict(now, series_.steps[step + kStepsAhead].start, now);
    if (adapter == 0) {
      for (const SolveAlarm& alarm : forecast.alarms) {
        BacktestResult::AlarmTally& tally = result_.alarms[alarm.kind];
        if (tally.steps++ == 0)
          tally.first = absl::StrCat(series_.Label(step), ": ", alarm.message);
      }
    }
    for (int ahead = 0; ahead < kStepsAhead; ++ahead) {
      const int64_t target = step + ahead;
      if (target < first_scored_ || target >= std::ssize(series_.counted)) continue;
      const Cells cells = Sum(forecast, series_.steps[target]);
      if (adapter == 0) Write(cells, target, ahead + 1);
      Score(cells, target, result_.scores[adapter].errors[ahead]);
    }
  }

  using Cells = std::vector<std::pair<OdPair, double>>;  // In order.

  // Has every pair that was seen or is forecast.
  Cells Sum(const Forecast& forecast, Period period) {
    Cells cells;
    const std::vector<PairId>& seen = seen_.Sorted();
    auto next = seen.begin();
    for (const DemandRow& row : forecast.rows) {
      const OdPair ends{row.origin, row.destination};
      for (; next != seen.end() && seen_[*next] <= ends; ++next)
        cells.emplace_back(seen_[*next], 0);
      if (cells.empty() || cells.back().first != ends) cells.emplace_back(ends, 0);
      const Period all{row.start, row.end};
      cells.back().second += row.vehicles * all.Within(period).length() / all.length();
    }
    for (; next != seen.end(); ++next) cells.emplace_back(seen_[*next], 0);
    return cells;
  }

  void Write(const Cells& cells, int64_t step, int ahead) {
    const std::string time = CsvCell(series_.Label(step));
    for (const auto& [ends, vehicles] : cells) {
      out_ << time << ',' << cells_[ends.origin] << ',' << cells_[ends.destination] << ',';
      out_.Integer(ahead) << ',';
      out_.Fixed(vehicles, kDecimals) << '\n';
    }
  }

  void Score(const Cells& cells, int64_t step, ErrorSum& error) const {
    const std::map<OdPair, double>& counts = series_.counted[step].counts;
    auto count = counts.begin();
    for (const auto& [ends, vehicles] : cells) {
      for (; count != counts.end() && count->first < ends; ++count) error.Add(0, count->second);
      error.Add(vehicles, count != counts.end() && count->first == ends ? count++->second : 0);
    }
    for (; count != counts.end(); ++count) error.Add(0, count->second);
  }

  const CountSeries& series_;
  int64_t first_scored_;
  OutputFile out_;
  IdVector<ZoneId, std::string> cells_;  // Each zone's id, ready for the file.
  std::vector<std::unique_ptr<Forecaster>> forecasters_;
  Pairs seen_;
  BacktestResult result_;
};

}  // namespace

absl::StatusOr<BacktestResult> Backtest(const CountSeries& series, const ForecastSettings& settings,
                                        const DayTypes& day_types, absl::Time score_from,
                                        const std::filesystem::path& out) {
  const int64_t last = std::ssize(series.counted) - 1;
  const int64_t first_scored = series.steps.From(series.calendar.ToSeconds(score_from));
  if (first_scored > last) {
    return absl::InvalidArgumentError(
        absl::StrCat("--score-from is after the last count, at ", series.Label(last)));
  }
  Backtester backtester(series, first_scored, out);
  RETURN_IF_ERROR(backtester.Add(settings, day_types, settings.adapter));
  for (const std::string baseline : {"history", "persistence"}) {
    if (baseline == settings.adapter) continue;
    RETURN_IF_ERROR(backtester.Add(settings, day_types, baseline));
  }
  return backtester.Run();
}

}  // namespace rollway
