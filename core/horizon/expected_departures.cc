#include "core/horizon/expected_departures.h"

#include <algorithm>
#include <array>
#include <memory>
#include <tuple>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/horizon/departures.h"
#include "core/horizon/stuck_vehicles.h"

namespace rollway {
namespace {

constexpr double kMaxVehicles = 2e7;
constexpr size_t kOriginBlocks = 32;

absl::Status CheckSize(const Forecast& forecast) {
  double vehicles = 0;
  for (const DemandRow& row : forecast.rows) vehicles += row.vehicles;
  if (vehicles <= kMaxVehicles) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrFormat(
      "the counts and the forecast come to %.0f vehicles, and one stage holds at most %.0f",
      vehicles, kMaxVehicles));
}

// A trip that starts or ends on a link is part of the demand of the zone at that end, if any.
void PlaceInZones(const Network& network, std::vector<Vehicle>& named) {
  bool placed = false;
  for (Vehicle& vehicle : named) {
    if (vehicle.origin.valid() && vehicle.destination.valid()) continue;
    vehicle.origin = network.ZoneOf(network.links()[vehicle.path.front()].tail);
    vehicle.destination = network.ZoneOf(network.links()[vehicle.path.links().back()].head);
    placed = true;
  }
  if (!placed) return;
  std::ranges::stable_sort(
      named, {}, [](const Vehicle& v) { return std::tuple(v.origin, v.destination, v.depart); });
}

// Adds the vehicles without an id, on planned or habitual paths where there are any.
void AddUnnamed(const TrafficSources& sources, const UnnamedDemand& demand, Rounding rounding,
                std::vector<Vehicle>& vehicles) {
  const Router& router = sources.tools.router;
  const PlannerSettings& settings = sources.settings;
  const auto block_of = [&](const DemandRow& row) {
    return row.origin.value() * kOriginBlocks / router.network().zones().size();
  };
  std::array<std::vector<Vehicle>, kOriginBlocks> blocks;
  sources.tools.executor.ForEach(kOriginBlocks, [&](size_t block, size_t /*worker*/) {
    const auto rows = std::ranges::equal_range(demand.rows, block, {}, block_of);
    blocks[block] = RoundToVehicles(router.network(), {{rows.begin(), rows.end()}, demand.shares},
                                    settings.horizon.interval, rounding, settings.seed);
    sources.plans.DistributePaths(router.network(), blocks[block]);
    sources.habits.Apply(blocks[block]);
    DropCutOffTrips(router, sources.incidents, blocks[block]);
  });
  for (const auto& block : blocks) vehicles.insert(vehicles.end(), block.begin(), block.end());
}

}  // namespace

absl::StatusOr<ExpectedTraffic> ExpectTraffic(const TrafficSources& sources, Forecast forecast,
                                              Seconds from, Seconds now, Seconds to) {
  RETURN_IF_ERROR(CheckSize(forecast));
  ExpectedTraffic traffic{.ahead = std::move(forecast), .paths = sources.plans.paths()};
  Share(sources.habits.paths(), traffic.paths);
  const auto pool = std::make_shared<PathPool>();
  traffic.paths.push_back(pool);
  const auto add = [&](std::vector<DemandRow> rows, Seconds start, Seconds end, Rounding rounding) {
    std::vector<Vehicle> named = sources.guided.Departures(start, end, *pool);
    for (Vehicle& vehicle : named) vehicle.follows_path = IsGuided(vehicle.user_class);
    traffic.vehicles.insert(traffic.vehicles.end(), named.begin(), named.end());
    PlaceInZones(sources.tools.router.network(), named);
    AddUnnamed(sources, WithoutNamed({std::move(rows), sources.settings.shares}, named), rounding,
               traffic.vehicles);
  };
  add(TakeBefore(traffic.ahead.rows, now), from, now, Rounding::kKeepCounts);
  add(traffic.ahead.rows, now, to, Rounding::kSteady);
  SortByDeparture(traffic.vehicles);
  return traffic;
}

std::vector<DemandRow> TakeBefore(std::vector<DemandRow>& rows, Seconds time) {
  std::vector<DemandRow> before;
  for (DemandRow& row : rows) {
    if (row.start >= time) continue;
    DemandRow& part = before.emplace_back(row);
    if (row.end > time) {
      part.end = time;
      part.vehicles *= (time - row.start) / (row.end - row.start);
    }
    row.start = part.end;
    row.vehicles -= part.vehicles;
  }
  std::erase_if(rows, [](const DemandRow& row) { return row.end <= row.start; });
  return before;
}

}  // namespace rollway
