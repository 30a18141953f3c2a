#include "core/tracking/measurement.h"

#include <cmath>

#include "absl/strings/str_format.h"
#include "core/base/status.h"

namespace rollway {
namespace {

constexpr Seconds kShortestPeriod = 10 - 1e-3;
constexpr Seconds kLongestPeriod = kHour + 1e-3;
constexpr double kMaxMeasured = 1e6;
constexpr Seconds kMaxTravelTime = 1e9;  // As in a table of readings.
constexpr MetresPerSecond kFastestMeasured = 1000 / 3.6;
constexpr Metres kSurveyError = 10;
constexpr int kHighestLane = 99;  // Agencies number lanes from 0, from 1, or from the median.

bool InRange(double value, double most) { return value >= 0 && value <= most; }

absl::Status CheckLink(const Network& network, LinkId link) {
  if (!link.valid()) return absl::InvalidArgumentError("link_id: missing");
  if (network.links()[link].open) return absl::OkStatus();
  return absl::InvalidArgumentError("link_id: the link is not open to cars");
}

}  // namespace

void NoteStray(LinkId link, Seconds time, bool probe, std::optional<StrayTimes>& stray) {
  if (!stray || time > stray->newest) stray = {link, time, probe};
}

absl::Status Check(const Network& network, const DetectorReading& reading, Seconds latest) {
  const auto fault = [](const char* message) { return absl::InvalidArgumentError(message); };
  if (!std::isfinite(reading.start)) return fault("start: not a time");
  const Seconds period = reading.period();
  if (!(period >= kShortestPeriod) || period > kLongestPeriod) {
    return fault("end: must be from 10 seconds to an hour after start");
  }
  if (reading.end > latest) return fault("end: must not be in the future");
  if (!reading.vehicles && !reading.speed) return fault("vehicles: give this, speed_kph or both");
  if (!InRange(reading.vehicles.value_or(0), kMaxMeasured)) {
    return fault("vehicles: must be from 0 to 1,000,000");
  }
  if (!InRange(reading.speed.value_or(0), kFastestMeasured)) {
    return fault("speed_kph: must be from 0 to 1,000");
  }
  if (!InRange(reading.occupancy.value_or(0), 1)) return fault("occupancy: must be from 0 to 1");
  if (!InRange(reading.heavy_vehicles.value_or(0), reading.vehicles.value_or(kMaxMeasured))) {
    return fault("heavy_vehicles: must be from 0 to vehicles, which includes them");
  }
  if (reading.lane && (*reading.lane < -kHighestLane || *reading.lane > kHighestLane)) {
    return fault("lane: must be from -99 to 99");
  }
  RETURN_IF_ERROR(CheckLink(network, reading.link));
  const Metres length = network.links()[reading.link].length;
  if (InRange(reading.setback, length + kSurveyError)) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrFormat("setback_m: must be from 0 to the link's length, which is %.0f m", length));
}

absl::Status Check(const Network& network, const ProbeTime& probe, Seconds latest) {
  const auto fault = [](const char* message) { return absl::InvalidArgumentError(message); };
  if (!std::isfinite(probe.time) || probe.time > latest) {
    return fault("time: must not be in the future");
  }
  if (!(probe.travel_time > 0) || probe.travel_time > kMaxTravelTime) {
    return fault("travel_time: must be above 0, and at most 1,000,000,000 seconds");
  }
  if (probe.vehicles == 0 || probe.vehicles > kMaxMeasured) {
    return fault("vehicles: must be from 1 to 1,000,000");
  }
  if (probe.link.valid() && probe.next.valid() &&
      network.links()[probe.link].head != network.links()[probe.next].tail) {
    return fault("next_link_id: does not start where link_id ends");
  }
  return CheckLink(network, probe.link);
}

absl::Status CheckAge(const DetectorReading& reading, Seconds now) {
  if (reading.end > now - kOldestReading) return absl::OkStatus();
  return absl::InvalidArgumentError(
      "end: too old to be used; a reading must end less than an hour before the daemon's time");
}

absl::Status CheckAge(const ProbeTime& probe, Seconds now) {
  if (probe.time >= now - kOldestProbe) return absl::OkStatus();
  return absl::InvalidArgumentError(
      "time: too old to be used; a probe time must be at most 15 minutes before the daemon's time");
}

}  // namespace rollway
