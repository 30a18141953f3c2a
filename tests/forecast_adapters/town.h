#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "forecast_adapters/factory.h"
#include "forecast_adapters/period.h"
#include "tests/support/scratch_folder.h"

namespace rollway {

inline constexpr Seconds kStep = 5 * kMinute;

inline DemandRow Trips(int origin, int destination, double vehicles, Seconds start, Seconds end,
                       std::optional<UserClass> user_class = std::nullopt) {
  return {ZoneId(origin), ZoneId(destination), vehicles, start, end, user_class};
}

// A pair's departures within `period`, of one class or of all. The classes' shares are equal.
inline double Sum(const Forecast& forecast, int origin, int destination,
                  Period period = {-kNever, kNever},
                  std::optional<UserClass> user_class = std::nullopt) {
  double sum = 0;
  for (const DemandRow& row : forecast.rows) {
    if (row.origin != ZoneId(origin) || row.destination != ZoneId(destination)) continue;
    const double share = !user_class ? 1 : (row.user_class ? row.user_class == user_class : 0.25);
    sum +=
        share * row.vehicles * period.Within({row.start, row.end}).length() / (row.end - row.start);
  }
  return sum;
}

// The message of the alarm of that kind; empty if there is none.
inline std::string AlarmOf(const Forecast& forecast, const std::string& kind) {
  const auto alarm = std::ranges::find(forecast.alarms, kind, &SolveAlarm::kind);
  return alarm == forecast.alarms.end() ? "" : alarm->message;
}

// Zones z0 to z19 in Los Angeles, from 07:00 on Tuesday 3 March 2026. Unless a test says
// otherwise, 100 vehicles a step go from z0 to z1 all day.
class Town : public ::testing::Test {
 protected:
  Town() {
    EXPECT_TRUE(absl::LoadTimeZone("America/Los_Angeles", &inputs.calendar.zone));
    inputs.calendar.start = absl::FromCivil(absl::CivilHour(2026, 3, 3, 7), inputs.calendar.zone);
    inputs.step = kStep;
    for (int zone = 0; zone < 20; ++zone) inputs.zones.Add("z" + std::to_string(zone));
  }

  void Start(const std::string& adapter = "adaptive") {
    inputs.demand = demand;
    inputs.settings.adapter = adapter;
    forecaster = MakeForecaster(inputs).value();
  }

  // Local time on a day of March 2026.
  Seconds March(int day, int hour) const {
    return inputs.calendar.ToSeconds(
        absl::FromCivil(absl::CivilHour(2026, 3, day, hour), inputs.calendar.zone));
  }

  // Reports one count a step from z0 to z1, each as its step ends.
  void Feed(const std::vector<double>& counts) {
    for (const double vehicles : counts) {
      now += kStep;
      forecaster->Observe({{Trips(0, 1, vehicles, now - kStep, now)}}, now);
    }
  }

  Forecast Next() { return forecaster->Predict(now, now + kStep, now); }

  std::filesystem::path Save(const std::string& name, const std::string& text) const {
    return scratch.Write(name, text);
  }

  ForecastInputs inputs;
  std::vector<DemandRow> demand = {Trips(0, 1, 100 * kDay / kStep, 0, kDay)};
  std::unique_ptr<Forecaster> forecaster;
  testing::ScratchFolder scratch;
  std::filesystem::path folder = scratch.path();
  Seconds now = 0;
};

}  // namespace rollway
