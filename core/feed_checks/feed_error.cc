#include "core/feed_checks/feed_error.h"

#include <array>
#include <cmath>

#include "absl/strings/str_format.h"
#include "core/base/units.h"

namespace rollway {
namespace {

const char* SpeedAdvice(double factor) {
  if (factor < 0.5) return "speeds seem to be in metres a second, not km/h";
  if (factor < 1) return "speeds seem to be in mph, not km/h";
  if (factor < 2) return "speeds seem to be km/h that were taken for mph and converted";
  return "speeds seem to be km/h that were taken for metres a second and converted";
}

const char* TimeUnit(double factor) {
  if (factor < 1 / 100.0) return "hours";
  if (factor < 1) return "minutes";
  if (factor < 20) return "tenths of a second";
  return factor < 200 ? "hundredths of a second" : "milliseconds";
}

std::string ClockOffset(Seconds ahead) {
  const double hours = std::abs(ahead) / kHour;
  const char* side = ahead > 0 ? "ahead" : "behind";
  if (hours == 1)
    return absl::StrFormat("1 hour %s, as after a change to or from summer time", side);
  if (hours < 1) return absl::StrFormat("%.0f minutes %s", 60 * hours, side);
  return absl::StrFormat("%g hours %s, as in another time zone", hours, side);
}

}  // namespace

bool SpoilsWholeReading(FeedCause cause) {
  return cause == FeedCause::kFrozen || cause == FeedCause::kClock || cause == FeedCause::kSwapped;
}

std::string_view Name(FeedCause cause) {
  constexpr std::array kNames = {
      "zero speeds", "zero counts", "hourly rates", "counts multiplied", "speed unit",
      "time unit",   "frozen",      "clock",        "other direction",   "dead lane"};
  return kNames.at(static_cast<size_t>(cause));
}

std::string Describe(const FeedError& error) {
  switch (error.cause) {
    case FeedCause::kZeroSpeeds:
      return "every speed is 0, which seems to stand for a missing value";
    case FeedCause::kZeroCounts:
      return "every count is 0, with no closure or jam to explain it";
    case FeedCause::kHourlyRates:
      return "counts seem to be hourly rates, not the vehicles in each period";
    case FeedCause::kCountsMultiplied:
      return error.size == 2 ? "counts seem to be doubled, as when each vehicle is counted twice"
                             : absl::StrFormat("counts seem to be multiplied by %g", error.size);
    case FeedCause::kSpeedUnit:
      return SpeedAdvice(error.size);
    case FeedCause::kTimeUnit:
      return absl::StrFormat("travel times seem to be in %s, not seconds", TimeUnit(error.size));
    case FeedCause::kFrozen:
      return "the feed seems to be frozen, since it repeats its last values";
    case FeedCause::kClock:
      return "the clock seems to be " + ClockOffset(error.size);
    case FeedCause::kSwapped:
      return "the two directions of the road seem to be swapped";
    case FeedCause::kDeadLane:
      return "a lane seems to be dead, since counts are short of those before and after them";
  }
  return {};
}

}  // namespace rollway
