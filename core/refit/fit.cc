#include "core/refit/fit.h"

#include <memory>
#include <utility>

#include "core/base/status.h"
#include "core/calibration/road_fit.h"
#include "core/calibration/trip_ends.h"
#include "core/formats/scenario_days.h"

namespace rollway {

PerClass<double> SharesUnderFit(const Scenario& scenario, bool states_classes) {
  if (states_classes || HasOwnDemand(scenario)) return scenario.shares;
  PerClass<double> shares;
  shares[UserClass::kPs] = 1;
  return shares;
}

Scenario WithFit(Scenario scenario, const Fit& fit, bool states_classes) {
  scenario.day_types.holidays.insert(fit.holidays.begin(), fit.holidays.end());
  std::set<absl::CivilDay> dates = fit.dates;
  dates.insert(scenario.fitted.days.begin(), scenario.fitted.days.end());
  scenario.fitted.days.assign(dates.begin(), dates.end());
  if (!fit.days.empty()) {
    scenario.shares = SharesUnderFit(scenario, states_classes);
    scenario.days = fit.days;
    scenario.synthetic_demand = false;
    SetDemandFromDays(scenario, scenario.calendar.DayStart(1));
  }
  if (!fit.usual.links.empty()) {
    UsualProfiles usual = fit.usual;
    usual.day_types.holidays = scenario.day_types.holidays;
    scenario.learned =
        std::make_shared<const LearnedModel>(*scenario.network, std::move(usual), fit.weights);
  }
  return scenario;
}

absl::Status AddZonesIfNone(Scenario& scenario) {
  if (!scenario.network->zones().empty()) return absl::OkStatus();
  NetworkSpec spec = scenario.network->spec();
  spec.zones = MakeUpZones(FitRoads(*scenario.network, {}, {}));
  // A fit names zones by their ids, and a grid's numbers would mean other places after a map edit.
  for (Zone& zone : spec.zones) zone.id = spec.nodes[zone.nodes.front()].id;
  ASSIGN_OR_RETURN(Network zoned, Network::Build(std::move(spec)));
  scenario.network = std::make_shared<const Network>(std::move(zoned));
  return absl::OkStatus();
}

}  // namespace rollway
