#include "core/calibration/path_flows.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "core/base/random.h"

namespace rollway {
namespace {

// A pair's shares of paths stay as they are while that puts under this many vehicles of a quarter
// on the wrong path, or under this share of them.
constexpr double kMisplacedVehicles = 1;
constexpr double kMisplacedShare = 0.02;

using PairFlows = std::vector<const PathFlow*>;

double Departing(const PathFlow& flow, size_t first, size_t end) {
  return std::accumulate(flow.vehicles.begin() + first, flow.vehicles.begin() + end, 0.0);
}

double Departing(const PairFlows& flows, size_t first, size_t end) {
  double vehicles = 0;
  for (const PathFlow* flow : flows) vehicles += Departing(*flow, first, end);
  return vehicles;
}

// Each pair's rounding starts at a `phase` of its own, so that the pairs do not all run late.
void AddRows(DemandRow row, const PairFlows& flows, double phase, std::vector<DemandRow>& rows) {
  const size_t step = std::ranges::min(flows, {}, &PathFlow::step)->step;
  double last_vehicles = 0;
  for (size_t first = 0; first < kQuartersInDay; first += step) {
    phase += Departing(flows, first, first + step);
    row.vehicles = std::floor(phase);
    phase -= row.vehicles;
    row.start = StartOfQuarter(first);
    row.end = StartOfQuarter(first + step);
    if (row.vehicles > 0 && row.vehicles == last_vehicles) {
      rows.back().vehicles += row.vehicles;
      rows.back().end = row.end;
    } else if (row.vehicles > 0) {
      rows.push_back(row);
    }
    last_vehicles = row.vehicles;
  }
}

bool SharesHold(const PairFlows& flows, size_t first, size_t end) {
  const double total = Departing(flows, first, end);
  if (total <= 0) return true;
  std::vector<double> shares;
  for (const PathFlow* flow : flows) shares.push_back(Departing(*flow, first, end) / total);
  for (size_t quarter = first; quarter < end; ++quarter) {
    const double vehicles = Departing(flows, quarter, quarter + 1);
    double misplaced = 0;
    for (size_t i = 0; i < flows.size(); ++i) {
      misplaced += std::abs(flows[i]->vehicles[quarter] - (shares[i] * vehicles)) / 2;
    }
    if (misplaced > std::max(kMisplacedVehicles, kMisplacedShare * vehicles)) return false;
  }
  return true;
}

// The first and the last period are open-ended, so that the pair has a path at any time.
void AddPaths(const DemandRow& pair, const PairFlows& flows, std::vector<KnownPath>& paths) {
  for (size_t first = 0, end = 0; first < kQuartersInDay; first = end) {
    end = flows.size() == 1 ? kQuartersInDay : first + 1;
    while (end < kQuartersInDay && SharesHold(flows, first, end + 1)) ++end;
    const double total = Departing(flows, first, end);
    for (const PathFlow* flow : flows) {
      const double share = total > 0 ? std::round(1000 * Departing(*flow, first, end) / total) : 0;
      if (share == 0) continue;
      paths.push_back({pair.origin, pair.destination, flow->links, share / 1000,
                       first == 0 ? -kNever : StartOfQuarter(first),
                       end == kQuartersInDay ? kNever : StartOfQuarter(end)});
    }
  }
}

}  // namespace

DayDemand ToDayDemand(DayType type, const Network& network, std::span<const PathFlow> flows,
                      uint64_t seed) {
  std::map<std::pair<ZoneId, ZoneId>, PairFlows> pairs;
  for (const PathFlow& flow : flows) {
    pairs[{network.ZoneOf(network.links()[flow.links.front()].tail),
           network.ZoneOf(network.links()[flow.links.back()].head)}]
        .push_back(&flow);
  }
  DayDemand demand{.type = type};
  for (const auto& [zones, of_pair] : pairs) {
    const DemandRow pair{zones.first, zones.second};
    const size_t before = demand.rows.size();
    AddRows(pair, of_pair,
            Uniform(seed, Purpose("rounding"), pair.origin.value(), pair.destination.value()),
            demand.rows);
    if (demand.rows.size() > before) AddPaths(pair, of_pair, demand.paths);
  }
  return demand;
}

}  // namespace rollway
