#include "core/tracking/measurement.h"

#include <cmath>

#include "absl/strings/str_format.h"
#include "core/base/status.h"

namespace rollway {
namespace {

constexpr Seconds kShortestPeriod = 10 - 1e-3;
constexpr Seconds kLongestPeriod = (15 * kMinute) + 1e-3;
constexpr double kMaxMeasured = 1e6;
constexpr MetresPerSecond kFastestMeasured = 1000 / 3.6;
constexpr Metres kSurveyError = 10;

bool InRange(double value, double most) { return value >= 0 && value <= most; }

absl::Status CheckLink(const Network& network, LinkId link) {
  if (!link.valid()) return absl::InvalidArgumentError("link_id: missing");
  if (network.links()[link].open) return absl::OkStatus();
  return absl::InvalidArgumentError("link_id: the link is not open to cars");
}

}  // namespace

absl::Status Check(const Network& network, const DetectorReading& reading, Seconds latest) {
  const auto fault = [](const char* message) { return absl::InvalidArgumentError(message); };
  if (!std::isfinite(reading.start)) return fault("start: not a time");
  const Seconds period = reading.end - reading.start;
  if (!(period >= kShortestPeriod) || period > kLongestPeriod) {
    return fault("end: must be from 10 seconds to 15 minutes after start");
  }
  if (reading.end > latest) return fault("end: must not be in the future");
  if (!reading.vehicles && !reading.speed) return fault("vehicles: give this, speed_kph or both");
  if (!InRange(reading.vehicles.value_or(0), kMaxMeasured)) {
    return fault("vehicles: must be from 0 to 1,000,000");
  }
  if (!InRange(reading.speed.value_or(0), kFastestMeasured)) {
    return fault("speed_kph: must be from 0 to 1,000");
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
  if (!(probe.travel_time > 0) || probe.travel_time > kHour) {
    return fault("travel_time: must be above 0, and at most an hour");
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

}  // namespace rollway
