#include "forecast_adapters/counted_demand.h"

#include "forecast_adapters/demand_row_builder.h"
#include "forecast_adapters/factory.h"

namespace rollway {

std::vector<DemandRow> CountedDemand(const Scenario& scenario, std::span<const CountReport> reports,
                                     Period period) {
  Pairs pairs;
  const UsualDemand usual(ForecastInputsOf(scenario), pairs);
  CountStore counts;
  for (const CountReport& report : reports) {
    for (const DemandRow& row : report.counts) {
      if (period.Within({row.start, row.end}).empty()) continue;
      counts.Put(pairs.Add(row.origin, row.destination), {row.start, row.end},
                 row.vehicles * scenario.forecast.expansion, row.user_class);
      if (report.complete) counts.Complete({row.start, row.end});
    }
  }
  constexpr Steps kHours{kHour};
  std::vector<StepForecast> unchanged;
  for (int64_t hour = kHours.At(period.start); hour < kHours.From(period.end); ++hour) {
    PerPair<float> vehicles(pairs.size());
    usual.Departures(kHours[hour], vehicles);
    unchanged.push_back({vehicles, vehicles});
  }
  std::vector<DemandRow> rows;
  DemandRowBuilder writer(usual, kHours, period, rows);
  for (const PairId pair : pairs.Sorted()) {
    writer.Begin(pair, pairs[pair]);
    writer.Fill(counts);
    writer.Fill(unchanged, period.end);
    writer.End();
  }
  return rows;
}

}  // namespace rollway
