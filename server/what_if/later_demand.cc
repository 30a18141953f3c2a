#include "server/what_if/later_demand.h"

#include <numeric>
#include <span>
#include <vector>

#include "forecast_adapters/count_store.h"
#include "forecast_adapters/daily_scenario_demand.h"
#include "forecast_adapters/demand_row_builder.h"
#include "forecast_adapters/factory.h"

namespace rollway {
namespace {

constexpr double kHighestLevel = 4;

template <class Values>
double Total(const Values& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

}  // namespace

UnnamedDemand DemandAfter(const Scenario& scenario, const Plan& plan,
                          std::span<const DemandRow> announced, Seconds end) {
  UnnamedDemand demand{.shares = plan.shares};
  if (end <= plan.end) return demand;
  Pairs pairs;
  const UsualDemand usual(ForecastInputsOf(scenario), pairs);
  CountStore announcements;
  for (const DemandRow& row : announced) {
    announcements.Put(pairs.Add(row.origin, row.destination), {row.start, row.end}, row.vehicles,
                      row.user_class);
  }
  for (const ForecastKey& key : plan.forecast_keys) pairs.Add(key.origin, key.destination);

  // What is announced for the stage says nothing of the day's level.
  const Period stage{plan.start, plan.end};
  PerPair<float> planned(pairs.size());
  PerPair<float> usually(pairs.size());
  usual.Departures(stage, usually);
  for (size_t i = 0; i < plan.forecast_keys.size(); ++i) {
    planned[pairs.Add(plan.forecast_keys[i].origin, plan.forecast_keys[i].destination)] +=
        Total(std::span(plan.forecast).subspan(i * plan.periods(), plan.periods()));
  }
  for (const PairId pair : pairs.ids()) {
    if (!announcements.Counts(pair, stage).empty()) planned[pair] = usually[pair] = 0;
  }

  // One forecast serves for every day.
  constexpr Steps kDays{kDay};
  StepForecast forecast{PerPair<float>(pairs.size()), planned};
  if (Total(planned) > kHighestLevel * Total(usually)) {
    for (float& vehicles : forecast.vehicles) vehicles *= kDay / stage.length();
  } else {
    forecast.usual.assign(pairs.size(), 1);
    forecast.vehicles.assign(pairs.size(),
                             Total(usually) > 0 ? Total(planned) / Total(usually) : 1);
  }
  const std::vector forecasts(kDays.From(end) - kDays.At(plan.end), forecast);
  DemandRowBuilder writer(usual, kDays, {plan.end, end}, demand.rows);
  for (const PairId pair : pairs.Sorted()) {
    writer.Begin(pair, pairs[pair]);
    writer.Fill(announcements);
    writer.Fill(forecasts, /*coarse=*/kNever);
    writer.End();
  }
  return demand;
}

}  // namespace rollway
