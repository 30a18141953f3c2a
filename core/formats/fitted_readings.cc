#include "core/formats/fitted_readings.h"

#include <set>
#include <string>

#include "core/base/status.h"
#include "core/formats/table.h"
#include "core/formats/values.h"

namespace rollway {

std::filesystem::path ReadCalibrationKeys(KeyReader& keys, FittedReadings& fitted) {
  std::set<absl::CivilDay> days;
  for (const std::string& text : keys.List("calibration.days")) {
    const absl::StatusOr<DateTime> day = ParseDateTime(text);
    if (day.ok()) days.emplace(day->civil);
    if (!day.ok()) keys.Fail("calibration.days", std::string(day.status().message()));
  }
  fitted.days.assign(days.begin(), days.end());
  return keys.Path("calibration.links");
}

absl::Status ReadFittedLinks(const std::filesystem::path& path, Scenario& scenario) {
  if (path.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const Table table, Table::Read(path, {{"link_id"}}));
  const Column id = table.Find({"link_id"});
  std::set<LinkId> links;
  bool warned = false;
  for (const Row row : table.rows()) {
    if (const LinkId link = scenario.network->FindLink(row.Id(id)); link.valid()) {
      links.insert(link);
    } else if (!warned) {
      warned = true;
      Warn(
          scenario.warnings, table.file(), row.line(),
          "link " + Quoted(row.Id(id)) + " is not in the network, which has changed since the fit");
    }
  }
  scenario.fitted.links.assign(links.begin(), links.end());
  return absl::OkStatus();
}

}  // namespace rollway
