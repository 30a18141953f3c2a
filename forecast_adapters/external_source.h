#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "core/horizon/forecaster.h"
#include "forecast_adapters/forecaster_setup.h"
#include "forecast_adapters/period.h"

namespace rollway {

// The recent counts, after replacement and expansion.
struct RecentCounts {
  std::vector<DemandRow> rows;
  std::vector<Period> complete;  // In these, a pair without a row had no departures.
};

// What another system forecasts.
struct ExternalForecast {
  // Later rows replace earlier ones, as counts do. What they leave out is forecast by `adaptive`.
  std::vector<CountReport> reports;
  std::vector<SolveAlarm> alarms;
};

// Another system's forecasts.
class ExternalSource {
 public:
  virtual ~ExternalSource() = default;

  // Never fails: a fault is an alarm.
  virtual ExternalForecast Fetch(Period period, Seconds now,
                                 const std::function<RecentCounts()>& counts) = 0;
};

// The CSV files in the settings' `folder`.
absl::StatusOr<std::unique_ptr<ExternalSource>> MakeFolderSource(const ForecastInputs& inputs);
// The ForecastService at the settings' `address`, which need not be up yet.
absl::StatusOr<std::unique_ptr<ExternalSource>> MakeRemoteSource(const ForecastInputs& inputs);

}  // namespace rollway
