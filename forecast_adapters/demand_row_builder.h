#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/demand/demand.h"
#include "forecast_adapters/count_store.h"
#include "forecast_adapters/daily_scenario_demand.h"
#include "forecast_adapters/od_pairs.h"
#include "forecast_adapters/period.h"

namespace rollway {

// Every pair's departures in one step.
struct StepForecast {
  PerPair<float> usual;
  PerPair<float> vehicles;
};

// Writes the rows of a period, pair by pair. Each source fills what those before it left unknown.
class DemandRowBuilder {
 public:
  DemandRowBuilder(const UsualDemand& usual, Steps steps, Period period,
                   std::vector<DemandRow>& rows);

  // From now on, a count of zero gets a row too.
  void KeepZeros() { keep_zeros_ = true; }

  void Begin(PairId pair, const OdPair& ends);
  // For each outlier, by pair and step, the factor that cuts it to what is believed.
  using Shrinkage = absl::flat_hash_map<std::pair<PairId, int64_t>, float>;
  void Fill(const CountStore& counts, const Shrinkage& outliers = {});
  // `forecasts` has every step of the period. Departures keep the timing and the classes of the
  // usual demand. From `coarse` on, steps share a row until it holds a vehicle.
  void Fill(std::span<const StepForecast> forecasts, Seconds coarse);
  void End();

 private:
  struct Gap {
    Period period;
    Classes classes = kAllClasses;
  };

  void Write(Period period, double vehicles, std::optional<UserClass> user_class);
  // Writes the part of `vehicles` that belongs to `classes`.
  void WriteShare(Period period, double vehicles, Classes classes,
                  const std::optional<PerClass<double>>& own_shares);
  void WriteCount(const Count& count, const Gap& gap, double scale);
  void WriteUsual(const UsualDemand::Row& row, const Gap& gap,
                  std::span<const StepForecast> forecasts, Seconds coarse);

  const UsualDemand& usual_;
  Steps steps_;
  Period period_;
  int64_t first_step_;
  std::vector<UsualDemand::ShiftedPeriod> shifted_periods_;
  std::vector<DemandRow>& rows_;
  bool keep_zeros_ = false;

  PairId pair_;
  OdPair ends_;
  std::optional<PerClass<double>> own_shares_;
  size_t first_row_ = 0;
  std::vector<Gap> gaps_;
  std::vector<Gap> scratch_;
};

}  // namespace rollway
