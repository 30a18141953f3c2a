#include "core/tracking/detector_log.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace rollway {
namespace {

constexpr Seconds kReadingsKept = kHour;
constexpr Seconds kProbesKept = 20 * kMinute;
constexpr Seconds kFurthestAhead = 5 * kMinute;
constexpr Seconds kRetryTime = 45;  // Longer than a failover, and shorter than a feed's minute.
constexpr MetresPerSecond kCrawl = 0.5;  // A lower speed says no more about the time on a link.

int64_t MinuteOf(Seconds time) { return static_cast<int64_t>(std::ceil(time / kMinute)) - 1; }

}  // namespace

Measured Measure(const Detector& detector, Seconds from, Seconds to) {
  Measured measured;
  for (const DetectorReading& reading : detector.readings) {
    const Seconds overlap = std::min(to, reading.end) - std::max(from, reading.start);
    if (overlap <= 0 || reading.start < detector.trusted_from) continue;
    const double share = overlap / (reading.end - reading.start);
    if (reading.vehicles) {
      measured.counted += overlap;
      measured.vehicles += share * *reading.vehicles;
    }
    if (reading.speed) {
      measured.pace.Add(reading.vehicles ? share * *reading.vehicles : overlap / 10,
                        1 / std::max(kCrawl, *reading.speed));
    }
  }
  return measured;
}

void DetectorLog::Add(const DetectorReport& report) {
  for (const DetectorReading& reading : report.readings) Add(reading);
  // Equal probe times in one report are of different vehicles.
  Probes reported;
  for (const ProbeTime& probe : report.probes) reported[KeyOf(probe)] += probe.vehicles;
  for (const auto& [key, vehicles] : reported) probes_[key] = std::max(probes_[key], vehicles);
}

void DetectorLog::Add(const DetectorReading& reading) {
  constexpr Seconds kJitter = 1;  // An overlap as short as this replaces nothing.
  Detector& detector = detectors_[reading.link];
  detector.link = reading.link;
  std::vector<DetectorReading>& held = detector.readings;
  const auto first =
      std::ranges::upper_bound(held, reading.start + kJitter, {}, &DetectorReading::end);
  const auto end = std::ranges::lower_bound(first, held.end(), reading.end - kJitter, {},
                                            &DetectorReading::start);
  held.insert(held.erase(first, end), reading);
}

// A probe time that is sent again without a time of its own has arrived a little later.
DetectorLog::ProbeKey DetectorLog::KeyOf(const ProbeTime& probe) const {
  const ProbeKey key{probe.link, probe.next, probe.travel_time, probe.time};
  if (!probe.untimed) return key;
  const auto earlier =
      probes_.lower_bound({key.link, key.next, key.travel_time, key.time - kRetryTime});
  return earlier != probes_.end() && earlier->first < key ? earlier->first : key;
}

void DetectorLog::Trim(Seconds now) {
  for (auto& [link, detector] : detectors_) {
    std::vector<DetectorReading>& held = detector.readings;
    std::erase_if(held, [&](const auto& reading) { return reading.end > now + kFurthestAhead; });
    if (held.empty()) continue;
    const Seconds oldest = std::max(now - kDay, std::min(now - kReadingsKept, held.back().start));
    std::erase_if(held, [&](const auto& reading) { return reading.end <= oldest; });
    if (detector.trusted_from > now + kFurthestAhead) detector.trusted_from = -kNever;
  }
  std::erase_if(detectors_, [](const auto& entry) { return entry.second.readings.empty(); });
  absl::erase_if(probes_, [&](const auto& entry) {
    const int64_t minute = MinuteOf(entry.first.time);
    return minute < MinuteOf(now - kProbesKept) || minute > MinuteOf(now + kFurthestAhead);
  });
}

IdVector<QueueId, TimeSum> DetectorLog::ProbeTimes(Seconds from) const {
  IdVector<QueueId, TimeSum> times(network_.lane_group_count());
  for (const auto& [key, vehicles] : probes_) {
    const auto& [link, next, travel_time, time] = key;
    if (MinuteOf(time) < MinuteOf(from + 1)) continue;
    const TurnId turn = next.valid() ? network_.FindTurn(link, next) : TurnId();
    for (const QueueId group : network_.LaneGroups(link)) {
      if (!turn.valid() || network_.turns()[turn].queue == group) {
        times[group].Add(vehicles, travel_time);
      }
    }
  }
  return times;
}

}  // namespace rollway
