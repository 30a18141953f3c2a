#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/assignment/settings.h"
#include "core/base/calendar.h"
#include "core/base/day_type.h"
#include "core/demand/demand.h"
#include "core/formats/feed_settings.h"
#include "core/horizon/forecast_settings.h"
#include "core/horizon/settings.h"
#include "core/network/detector_site.h"
#include "core/network/network.h"
#include "core/network/supply_change.h"

namespace rollway {

class LearnedModel;

// What `calibrate` fitted a scenario to.
struct FittedReadings {
  std::vector<absl::CivilDay> days;  // In order.
  std::vector<LinkId> links;         // In order.
};

// A scenario file and everything that it names, read and checked.
struct Scenario {
  std::string name;
  Calendar calendar;
  uint64_t seed = 1;

  std::shared_ptr<const Network> network;
  bool own_zones = true;  // False if neither the files nor the keys give any, so they are made up.
  std::vector<DetectorSite> detectors;
  bool trust_readings = false;  // Readings that seem wrong for their links are used all the same.
  FittedReadings fitted;
  std::shared_ptr<const LearnedModel> learned;  // From [prediction]; null without it.

  DayTypes day_types;           // Its types are those of `days`, if there are any.
  std::vector<DayDemand> days;  // From [[day]], with `demand.scale` applied.
  // The usual day, with `demand.scale` applied. With `days`, these two are the 24 hours from
  // `start`.
  std::vector<DemandRow> demand;
  std::vector<KnownPath> known_paths;  // From `ps.paths`, or else from SUMO's routes.
  bool synthetic_demand = false;
  // Its own, and those that the restrictions make in its first two days.
  std::vector<SupplyChange> incidents;
  std::vector<SupplyChange> restrictions;  // From the network's time-of-day tables.
  std::vector<FeedSettings> feeds;

  PerClass<double> shares{{0.25, 0.25, 0.25, 0.25}};
  BrSettings br;
  HorizonSettings horizon;
  SolverSettings solver;
  ReplaySettings replay;
  ForecastSettings forecast;

  std::vector<std::string> assumptions;  // What the files leave open, and how it was settled.
  std::vector<std::string> warnings;
};

// `overrides` are the values of --set, as in "horizon.roll=10m". Bad input is an
// InvalidArgument error that names the file, the line and the cause.
absl::StatusOr<Scenario> ReadScenario(const std::filesystem::path& path,
                                      std::span<const std::string> overrides = {});

}  // namespace rollway
