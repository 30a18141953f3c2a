#include "forecast_adapters/factory.h"

#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "forecast_adapters/count_file.h"
#include "forecast_adapters/learning_forecaster.h"

namespace rollway {

absl::StatusOr<std::unique_ptr<Forecaster>> MakeForecaster(const ForecastInputs& inputs) {
  const ForecastSettings& settings = inputs.settings;
  constexpr double kMaxExpansion = 1000;
  if (std::isnan(settings.expansion) || settings.expansion <= 0 ||
      settings.expansion > kMaxExpansion) {
    return absl::InvalidArgumentError(
        absl::StrCat("forecast.expansion must be above 0 and at most ", kMaxExpansion));
  }
  ForecastMethod method = ForecastMethod::kAdaptive;
  std::unique_ptr<ExternalSource> external;
  if (settings.adapter == "history") {
    method = ForecastMethod::kHistory;
  } else if (settings.adapter == "persistence") {
    method = ForecastMethod::kPersistence;
  } else if (settings.adapter == "file") {
    ASSIGN_OR_RETURN(external, MakeFolderSource(inputs));
  } else if (settings.adapter == "remote") {
    ASSIGN_OR_RETURN(external, MakeRemoteSource(inputs));
  } else if (settings.adapter != "adaptive") {
    return absl::InvalidArgumentError(
        absl::StrCat("forecast.adapter ", Quoted(settings.adapter),
                     " is not adaptive, history, persistence, file or remote"));
  }
  auto forecaster = std::make_unique<LearningForecaster>(inputs, method, std::move(external));
  if (!settings.history.empty()) {
    ASSIGN_OR_RETURN(const std::vector<CountReport> past,
                     ReadPastCounts(settings.history, inputs.calendar, inputs.zones, inputs.step));
    forecaster->LearnPastCounts(past);
  }
  return forecaster;
}

ForecastInputs ForecastInputsOf(const Scenario& scenario) {
  ForecastInputs inputs{.calendar = scenario.calendar,
                        .step = scenario.horizon.roll,
                        .demand = scenario.demand,
                        .days = scenario.days,
                        .day_types = scenario.day_types,
                        .shares = scenario.shares,
                        .settings = scenario.forecast};
  for (const Zone& zone : scenario.network->zones()) inputs.zones.Add(zone.id);
  return inputs;
}

absl::StatusOr<std::unique_ptr<Forecaster>> MakeForecaster(const Scenario& scenario) {
  return MakeForecaster(ForecastInputsOf(scenario));
}

}  // namespace rollway
