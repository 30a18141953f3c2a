#include "core/tracking/feed_stamps.h"

#include <algorithm>
#include <cmath>

namespace rollway {
namespace {

// The hour of summer time, less what clocks differ by anyway.
constexpr Seconds kLeastBehind = 55 * kMinute;
// More than a feed is ahead that names the end of a quarter of an hour which is still running.
constexpr Seconds kLeastAhead = 15 * kMinute;
// Feeds take up to this much longer over one report than over another.
constexpr Seconds kSteadyOffset = 6 * kMinute;
// Two reports of the usual five minutes.
constexpr Seconds kShortestOffset = 4 * kMinute;
constexpr Seconds kStampsOverdue = 15 * kMinute;

// Calls `use(link, time, probe)` for each item.
template <class Use>
void ForEachStamp(const DetectorReport& report, const Use& use) {
  for (const DetectorReading& reading : report.readings) use(reading.link, reading.end, false);
  for (const ProbeTime& probe : report.probes) use(probe.link, probe.time, true);
}

std::optional<StrayTimes> TimesFarBehind(const DetectorReport& report, Seconds now) {
  std::optional<StrayTimes> stray;
  ForEachStamp(report, [&](LinkId link, Seconds time, bool probe) {
    if (time <= now - kLeastBehind) NoteStray(link, time, probe, stray);
  });
  return stray;
}

}  // namespace

std::optional<StrayTimes> TimesFarAhead(const Network& network, const DetectorReport& report,
                                        Seconds now) {
  std::optional<StrayTimes> stray;
  const auto note = [&](const auto& item, Seconds time, bool probe) {
    if (time > now + kLeastAhead && time < now + kDay && Check(network, item, kNever).ok()) {
      NoteStray(item.link, time, probe, stray);
    }
  };
  for (const DetectorReading& reading : report.readings) note(reading, reading.end, false);
  for (const ProbeTime& probe : report.probes) note(probe, probe.time, true);
  return stray;
}

void FeedStamps::Note(const DetectorReport& report, Seconds now) {
  // Probe times are refused as too old long before a clock could be the cause.
  const bool refused = report.refused_times && (report.refused_times->newest > now ||
                                                report.refused_times->newest <= now - kLeastBehind);
  const std::optional<StrayTimes> stray =
      refused ? report.refused_times : TimesFarBehind(report, now);
  if (stray && (!run_ || std::abs(stray->newest - now - run_->offset) > kSteadyOffset)) {
    // A report that is sent again says nothing new, and nor does the older part of a long one.
    const bool repeated =
        run_ && stray->newest <= run_->latest.newest && stray->newest > run_->latest.newest - kHour;
    if (!repeated)
      run_ = {.latest = *stray, .since = now, .heard = now, .offset = stray->newest - now};
  } else if (stray && stray->newest > run_->latest.newest) {
    run_->latest = *stray;
    run_->gap = now - run_->heard;
    run_->heard = now;
  }
  if (!run_) return;
  bool timely = false;
  ForEachStamp(report, [&](LinkId link, Seconds time, bool probe) {
    timely |= link == run_->latest.link && probe == run_->latest.probe && time > now - kLeastBehind;
  });
  if (timely) run_.reset();
}

void FeedStamps::Trim(Seconds now) {
  if (!run_) return;
  const Seconds gap = Fault() ? run_->gap : kHour;
  if (now > run_->heard + gap + kStampsOverdue || now < run_->since - kMinute) run_.reset();
}

std::optional<FeedFault> FeedStamps::Fault() const {
  if (!run_ || run_->heard - run_->since < kShortestOffset) return std::nullopt;
  // Readings take some minutes to arrive, and time zones are whole half hours apart.
  const Seconds zone = std::ceil((run_->offset - kMinute) / (kHour / 2)) * (kHour / 2);
  const bool whole = zone - run_->offset < kHour / 4;
  const Seconds offset = whole ? zone : std::round(run_->offset / (5 * kMinute)) * 5 * kMinute;
  return FeedFault{{FeedCause::kClock, offset}, run_->since, run_->latest.link, 0, true};
}

}  // namespace rollway
