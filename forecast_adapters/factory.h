#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/formats/scenario.h"
#include "core/horizon/forecaster.h"
#include "forecast_adapters/forecaster_setup.h"

namespace rollway {

// The forecaster that the scenario's [forecast] names. It copies what it needs. Bad settings and
// a bad history file are InvalidArgument errors.
absl::StatusOr<std::unique_ptr<Forecaster>> MakeForecaster(const Scenario& scenario);
// The same without a network.
absl::StatusOr<std::unique_ptr<Forecaster>> MakeForecaster(const ForecastInputs& inputs);

// They point into the scenario.
ForecastInputs ForecastInputsOf(const Scenario& scenario);

}  // namespace rollway
