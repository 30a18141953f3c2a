#include "core/calibration/fit_report.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <variant>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/calibration/assumptions.h"
#include "core/formats/network_file.h"
#include "core/network/bottleneck_periods.h"

namespace rollway {
namespace {

std::string Whole(double number) { return absl::StrFormat("%.0f", number); }

std::string Kph(const Link& link, Seconds time) {
  return time > 0 ? absl::StrFormat("%.1f", link.length / time / kKilometrePerHour) : "";
}

// Each table is shown in the page, and stands in the summary as an array of objects.
class ReportTable {
 public:
  // `columns` are the keys of the objects.
  ReportTable(std::string title, std::string note, std::vector<std::string> columns)
      : keys_(columns), table_{std::move(title), std::move(note), std::move(columns)} {
    for (std::string& column : table_.columns) std::ranges::replace(column, '_', ' ');
  }

  using Cell = std::variant<std::string, double>;
  void Add(const std::vector<Cell>& cells) {
    std::vector<std::string>& row = table_.rows.emplace_back();
    Json::Members members;
    for (size_t i = 0; i < cells.size(); ++i) {
      if (const double* number = std::get_if<double>(&cells[i])) {
        row.push_back(Whole(*number));
        members.emplace_back(keys_[i], std::llround(*number));
      } else {
        members.emplace_back(keys_[i], row.emplace_back(std::get<std::string>(cells[i])));
      }
    }
    objects_.push_back(Json::Object(members));
  }

  const TextTable& table() const { return table_; }
  Json AsJson() const { return Json::Array(objects_); }

 private:
  std::vector<std::string> keys_;
  TextTable table_;
  std::vector<Json> objects_;
};

ReportTable TypesOfDay(const CalibratedScenario& fit) {
  ReportTable table("Demand by type of day", "", {"type", "days", "trips", "pairs"});
  for (const DayDemand& day : fit.scenario.days) {
    double trips = 0;
    std::set<std::pair<ZoneId, ZoneId>> pairs;
    for (const DemandRow& row : day.rows) {
      trips += row.vehicles;
      pairs.emplace(row.origin, row.destination);
    }
    const auto dates = fit.sorted_days.of_type.find(day.type);
    table.Add(
        {std::string(Name(day.type)),
         dates == fit.sorted_days.of_type.end() ? 0.0 : static_cast<double>(dates->second.size()),
         trips, static_cast<double>(pairs.size())});
  }
  return table;
}

ReportTable UnusualDays(const CalibratedScenario& fit) {
  ReportTable table("Holidays and odd days",
                    "List holidays, past and future, in forecast.holidays.", {"date", "remark"});
  for (const auto& [date, remark] : fit.sorted_days.remarks) {
    table.Add({absl::FormatCivilTime(date), remark});
  }
  return table;
}

ReportTable Incidents(const CalibratedScenario& fit) {
  ReportTable table("Incidents left out of the fit", "", {"link_id", "from", "to", "sign"});
  for (const PastIncident& incident : fit.incidents) {
    table.Add({fit.scenario.network->links()[incident.link].id,
               absl::FormatCivilTime(incident.from), absl::FormatCivilTime(incident.to),
               incident.sign});
  }
  return table;
}

CsvText FittedLinks(const Scenario& given, const CalibratedScenario& fit) {
  CsvText table(
      "link_id,name,stated_speed_kph,free_speed_kph,speed_at_capacity_kph,highest_flow_vph,"
      "stated_capacity_vph,capacity_vph,bottleneck_capacity_vph,drop");
  const Network& network = *fit.scenario.network;
  for (const LinkId id : fit.scenario.fitted.links) {
    const Link& link = network.links()[id];
    const Link& stated = given.network->links()[id];
    const Bottleneck* bottleneck = FindBottleneck(network.spec(), id);
    const bool narrow = bottleneck != nullptr;
    table.Add({{"link_id", link.id},
               {"name", link.name},
               {"stated_speed_kph", Kph(stated, stated.free_flow_time)},
               {"free_speed_kph", Kph(link, link.free_flow_time)},
               {"speed_at_capacity_kph", Kph(link, link.free_flow_time + link.slowdown)},
               {"highest_flow_vph", Whole(fit.roads.links[id].highest_flow * kHour)},
               {"stated_capacity_vph", Whole(stated.capacity * kHour)},
               {"capacity_vph", Whole(link.capacity * kHour)},
               {"bottleneck_capacity_vph", narrow ? Whole(bottleneck->capacity * kHour) : ""},
               {"drop", narrow ? absl::StrCat(bottleneck->drop) : ""}});
  }
  return table;
}

}  // namespace

FitReport DescribeFit(const Scenario& given, const TrafficHistory& history,
                      const CalibratedScenario& fit) {
  const std::vector<std::string> assumptions = ListAssumptions(history, fit);
  TextTable assumed{.title = "What was assumed"};
  for (const std::string& sentence : assumptions) assumed.rows.push_back({sentence});
  const ReportTable types = TypesOfDay(fit);
  const ReportTable unusual = UnusualDays(fit);
  const ReportTable incidents = Incidents(fit);
  std::vector<TextTable> tables = {assumed, types.table(), unusual.table(), incidents.table()};
  std::erase_if(tables, [](const TextTable& table) { return table.rows.empty(); });
  return {assumptions, std::move(tables),
          Json::Object({{"zones", fit.scenario.network->zones().size()},
                        {"bottlenecks", fit.scenario.network->spec().bottlenecks.all.size()},
                        {"assumed", Json::Array({assumptions.begin(), assumptions.end()})},
                        {"day_types", types.AsJson()},
                        {"unusual_days", unusual.AsJson()},
                        {"incidents", incidents.AsJson()}}),
          FittedLinks(given, fit)};
}

}  // namespace rollway
