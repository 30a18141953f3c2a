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
#include "core/demand/demand.h"
#include "core/formats/feed_settings.h"
#include "core/horizon/forecast_settings.h"
#include "core/horizon/settings.h"
#include "core/network/network.h"
#include "core/network/supply_change.h"

namespace rollway {

// A scenario file and everything that it names, read and checked.
struct Scenario {
  std::string name;
  Calendar calendar;
  uint64_t seed = 1;

  std::shared_ptr<const Network> network;
  std::vector<DemandRow> demand;       // The usual day, with `demand.scale` applied.
  std::vector<KnownPath> known_paths;  // From `ps.paths`, or else from SUMO's routes.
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

  std::vector<std::string> warnings;
};

// `overrides` are the values of --set, as in "horizon.roll=10m". Bad input is an
// InvalidArgument error that names the file, the line and the cause.
absl::StatusOr<Scenario> ReadScenario(const std::filesystem::path& path,
                                      std::span<const std::string> overrides = {});

}  // namespace rollway
