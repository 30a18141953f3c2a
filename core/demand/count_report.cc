#include "core/demand/count_report.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/network/network.h"

namespace rollway {
namespace {

constexpr double kMaxCount = 1e6;
// A crowd may leave in a burst, and queue for a long time after it.
constexpr Seconds kShortestBurst = 15 * kMinute;
constexpr Seconds kLongestQueue = 2 * kHour;

absl::Status CheckFields(const DemandRow& count) {
  const auto fault = [](const char* message) { return absl::InvalidArgumentError(message); };
  if (!count.origin.valid()) return fault("origin: missing");
  if (!count.destination.valid()) return fault("destination: missing");
  if (!std::isfinite(count.start)) return fault("start: not a time");
  if (!std::isfinite(count.end) || count.end <= count.start) {
    return fault("end: must be after start");
  }
  if (std::isnan(count.vehicles) || count.vehicles < 0 || count.vehicles > kMaxCount) {
    return fault("vehicles: must be from 0 to 1,000,000");
  }
  return absl::OkStatus();
}

// The vehicles that one report announces out of each zone, or into each.
class ZoneLoads {
 public:
  ZoneLoads(const Network& network, bool leaving) : network_(network), leaving_(leaving) {}

  // Whether the zone's roads can carry `count` too.
  absl::Status Check(const DemandRow& count) {
    const Load load = With(count);
    const double most = load.capacity * (load.end - load.start + kLongestQueue);
    if (load.vehicles <= most) return absl::OkStatus();
    return absl::InvalidArgumentError(absl::StrFormat(
        "vehicles: %.0f are announced %s zone %s, whose roads carry %.0f an hour", load.vehicles,
        leaving_ ? "from" : "to", network_.zones()[ZoneOf(count)].id, load.capacity * kHour));
  }

  void Add(const DemandRow& count) { loads_[ZoneOf(count)] = With(count); }

 private:
  struct Load {
    VehiclesPerSecond capacity = 0;
    double vehicles = 0;
    Seconds start = kNever;
    Seconds end = -kNever;
  };

  ZoneId ZoneOf(const DemandRow& count) const {
    return leaving_ ? count.origin : count.destination;
  }

  Load With(const DemandRow& count) {
    const auto [entry, added] = loads_.try_emplace(ZoneOf(count));
    Load& load = entry->second;
    if (added) load.capacity = Capacity(entry->first);
    return {load.capacity, load.vehicles + count.vehicles, std::min(load.start, count.start),
            std::max(load.end, count.end)};
  }

  VehiclesPerSecond Capacity(ZoneId zone) const {
    VehiclesPerSecond capacity = 0;
    for (const NodeId node : network_.zones()[zone].nodes) {
      for (const LinkId link : leaving_ ? network_.LinksOut(node) : network_.LinksIn(node)) {
        capacity += network_.links()[link].capacity;
      }
    }
    return capacity;
  }

  const Network& network_;
  bool leaving_;
  std::map<ZoneId, Load> loads_;
};

}  // namespace

// The forecaster holds back an outlying measurement until the next confirms it. An announcement is
// used at once, so its size is checked here.
std::vector<Rejection> RejectBadCounts(const Network& network, Seconds now, CountReport& report) {
  ZoneLoads leaving(network, /*leaving=*/true);
  ZoneLoads arriving(network, /*leaving=*/false);
  const auto check = [&](const DemandRow& count) -> absl::Status {
    RETURN_IF_ERROR(CheckFields(count));
    if (!IsAnnounced(count, now) || count.origin == count.destination) return absl::OkStatus();
    if (count.vehicles > kMaxPairFlow * std::max(count.end - count.start, kShortestBurst)) {
      return absl::InvalidArgumentError(
          absl::StrFormat("vehicles: a count for a coming period holds at most %.0f an hour",
                          kMaxPairFlow * kHour));
    }
    RETURN_IF_ERROR(leaving.Check(count));
    RETURN_IF_ERROR(arriving.Check(count));
    leaving.Add(count);
    arriving.Add(count);
    return absl::OkStatus();
  };

  std::vector<Rejection> rejections;
  size_t kept = 0;
  for (size_t index = 0; index < report.counts.size(); ++index) {
    if (const absl::Status status = check(report.counts[index]); status.ok()) {
      report.counts[kept++] = report.counts[index];
    } else {
      rejections.push_back({index, std::string(status.message())});
    }
  }
  report.counts.resize(kept);
  report.complete &= rejections.empty();
  return rejections;
}

}  // namespace rollway
