#include "core/readings/read_history.h"

#include <utility>

#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/readings/daily_profiles.h"
#include "core/readings/detector_history.h"
#include "core/readings/faulty_detectors.h"
#include "core/readings/faulty_stretches.h"
#include "core/readings/link_readings.h"
#include "core/readings/reading_units.h"

namespace rollway {

absl::StatusOr<TrafficHistory> ReadHistory(const Scenario& scenario,
                                           std::span<const std::filesystem::path> files,
                                           const HistoryOptions& options) {
  ASSIGN_OR_RETURN(DetectorHistory detectors, ReadDetectorHistory(scenario, files, options));
  const Network& network = *scenario.network;
  if (options.progress) options.progress("Checking the readings");
  Doubts doubts(scenario, detectors);
  const CountingSites sites(network, detectors);
  const UsualSiteCounts usual(scenario, sites, detectors);
  RETURN_IF_ERROR(DropStretches(FindWrongValues, sites, usual, detectors, doubts,
                                [&] { return CheckUnits(network, detectors, doubts); }));
  if (!scenario.learned) RETURN_IF_ERROR(CompareClocks(detectors, doubts));
  RETURN_IF_ERROR(DropStretches(FindMisplacedCounts, sites, usual, detectors, doubts,
                                [&] { return CheckClocks(detectors, doubts); }));
  DropImpossibleValues(network, detectors, doubts);
  DropFaultySpans(sites, detectors, doubts);
  RETURN_IF_ERROR(DropStretches(FindLostLanes, sites, usual, detectors, doubts));
  DropMisplacedDetectors(sites, detectors, doubts);

  TrafficHistory history{.dates = detectors.dates, .readings = detectors.readings};
  for (const std::span<DetectorSeries> series : ByLink(detectors.series)) {
    const Link& link = network.links()[series[0].link];
    for (DetectorSeries& one : series) SpeedsFromOccupancy(link, one);
    std::optional<LinkReadings> readings =
        CombineDetectors(link, series, doubts.trusted(), detectors);
    if (readings) history.links.push_back(*std::move(readings));
    for (DetectorSeries& one : series) one = {};  // Makes room for the next link's.
  }
  if (history.links.empty()) {
    const std::string why =
        detectors.excluded.empty() ? "" : ". " + detectors.excluded.back().detail;
    return InputError(detectors.tables[0].file, 0,
                      "no count, speed or travel time is usable" + why);
  }
  history.excluded = std::move(detectors.excluded);
  history.warnings = std::move(detectors.warnings);
  return history;
}

}  // namespace rollway
