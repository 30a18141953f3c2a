#include "core/tracking/detector_log.h"

#include <algorithm>
#include <cmath>
#include <ranges>
#include <set>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/tracking/detector_health.h"

namespace rollway {
namespace {

constexpr double kPeriodsKept = 4;  // Enough to set a reading against those before it.
constexpr Seconds kProbesKept = 20 * kMinute;
constexpr Seconds kFurthestAhead = 5 * kMinute;
constexpr Seconds kRetryTime = 45;  // Longer than a failover, and shorter than a feed's minute.
constexpr MetresPerSecond kCrawl = 0.5;  // A lower speed says no more about the time on a link.

int64_t MinuteOf(Seconds time) { return static_cast<int64_t>(std::ceil(time / kMinute)) - 1; }

}  // namespace

Seconds MiddleOfMinute(Seconds time) {
  return (static_cast<double>(MinuteOf(time)) + 0.5) * kMinute;
}

Measured Measure(const Detector& detector, Seconds from, Seconds to) {
  Measured measured;
  const auto first = std::ranges::upper_bound(detector.readings, from, {}, &DetectorReading::end);
  for (const DetectorReading& reading : std::ranges::subrange(first, detector.readings.end())) {
    if (reading.start >= to) break;
    const Seconds overlap = std::min(to, reading.end) - std::max(from, reading.start);
    if (overlap <= 0 || reading.start < detector.trusted_from) continue;
    const double share = overlap / reading.period();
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
  std::set<LinkId> with_new;
  for (const DetectorReading& reading : report.readings) {
    if (Add(reading)) with_new.insert(reading.link);
  }
  for (const LinkId link : with_new) {
    KeepAtMost(kMaxOnLink, detectors_.lower_bound({link}),
               detectors_.lower_bound({LinkId(link.value() + 1)}));
  }
  // Equal probe times in one report are of different vehicles.
  Probes reported;
  for (const ProbeTime& probe : report.probes) {
    if (!probe.withheld) reported[KeyOf(probe)].vehicles += probe.vehicles;
  }
  for (const auto& [key, probe] : reported) {
    double& vehicles = probes_[key].vehicles;
    vehicles = std::max(vehicles, probe.vehicles);
  }
}

bool DetectorLog::Add(const DetectorReading& reading) {
  constexpr Seconds kJitter = 1;  // An overlap as short as this replaces nothing.
  const auto [entry, added] =
      detectors_.try_emplace({reading.link, reading.detector, reading.lane});
  Detector& detector = entry->second;
  if (added) detector = {.link = reading.link, .id = reading.detector, .lane = reading.lane};
  std::vector<DetectorReading>& held = detector.readings;
  const auto first =
      std::ranges::upper_bound(held, reading.start + kJitter, {}, &DetectorReading::end);
  const auto end = std::ranges::lower_bound(first, held.end(), reading.end - kJitter, {},
                                            &DetectorReading::start);
  // The detector holds the id, once for all its readings.
  std::string().swap(held.insert(held.erase(first, end), reading)->detector);
  return added;
}

void DetectorLog::KeepAtMost(size_t count, Detectors::iterator first, Detectors::iterator end) {
  if (std::cmp_less_equal(std::distance(first, end), count)) return;
  std::vector<Detectors::iterator> all;
  while (first != end) all.push_back(first++);
  std::ranges::stable_sort(all, std::greater(), [](Detectors::iterator entry) {
    const std::vector<DetectorReading>& held = entry->second.readings;
    return std::tuple(held.back().listed_lanes > 0, held.size(), held.back().end);
  });
  for (const Detectors::iterator entry : all | std::views::drop(count)) detectors_.erase(entry);
}

// An edit of the table may have put a detector on another link. It has then not
// fallen silent where it was.
void DetectorLog::ForgetMoved() {
  absl::flat_hash_map<std::string, const Detector*> latest;
  for (const auto& [key, detector] : detectors_) {
    if (detector.readings.back().listed_lanes == 0) continue;
    const Detector*& known = latest.try_emplace(key.id, &detector).first->second;
    if (detector.readings.back().end > known->readings.back().end) known = &detector;
  }
  std::erase_if(detectors_, [&](const auto& entry) {
    const auto& [key, detector] = entry;
    if (detector.readings.back().listed_lanes == 0) return false;
    const Detector& known = *latest.at(key.id);
    return known.link != key.link && known.readings.back().end > detector.readings.back().end;
  });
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
  for (auto& [key, detector] : detectors_) {
    std::vector<DetectorReading>& held = detector.readings;
    std::erase_if(held, [&](const auto& reading) { return reading.end > now + kFurthestAhead; });
    if (held.empty()) continue;
    const Seconds kept = std::max(kOldestReading, kPeriodsKept * held.back().period());
    const Seconds oldest = std::max(now - kDay, std::min(now - kept, RepeatsSince(detector)));
    std::erase_if(held, [&](const auto& reading) { return reading.end <= oldest; });
    if (detector.trusted_from > now + kFurthestAhead) detector.trusted_from = -kNever;
    detector.counts.Trim(held.empty() ? now : held.front().start, now + kFurthestAhead);
    detector.speeds.Trim(held.empty() ? now : held.front().start, now + kFurthestAhead);
  }
  for (auto& [link, state] : time_states_) state.Trim(now - kOldestReading, now + kFurthestAhead);
  std::erase_if(detectors_, [](const auto& entry) { return entry.second.readings.empty(); });
  ForgetMoved();
  KeepAtMost(kMaxDetectors, detectors_.begin(), detectors_.end());
  absl::erase_if(probes_, [&](const auto& entry) {
    // One that came late has had to wait for this stage.
    const Seconds kept = kProbesKept + (entry.second.used ? 0 : kOldestProbe);
    const int64_t minute = MinuteOf(entry.first.time);
    return minute < MinuteOf(now - kept) || minute > MinuteOf(now + kFurthestAhead);
  });
}

bool DetectorLog::IgnoresProbes(LinkId link, Seconds time) const {
  const auto state = time_states_.find(link);
  return state != time_states_.end() && state->second.Ignores(time);
}

bool DetectorLog::IgnoresSpeeds(LinkId link, Seconds time) const {
  return std::any_of(detectors_.lower_bound({link}),
                     detectors_.lower_bound({LinkId(link.value() + 1)}),
                     [&](const auto& entry) { return entry.second.speeds.Ignores(time); });
}

bool DetectorLog::Ignored(const ProbeKey& key, const Probe& probe) const {
  return key.travel_time > kLongestTravelTime || SeemsParked(key.travel_time, probe.vehicles) ||
         IgnoresProbes(key.link, key.time);
}

IdVector<QueueId, TimeSum> DetectorLog::ProbeTimes(Seconds from) const {
  IdVector<QueueId, TimeSum> times(network_.lane_group_count());
  for (const auto& [key, probe] : probes_) {
    const auto& [link, next, travel_time, time] = key;
    if (probe.used && MinuteOf(time) < MinuteOf(from + 1)) continue;
    if (Ignored(key, probe)) continue;
    const TurnId turn = next.valid() ? network_.FindTurn(link, next) : TurnId();
    for (const QueueId group : network_.LaneGroups(link)) {
      if (!turn.valid() || network_.turns()[turn].queue == group) {
        times[group].Add(probe.vehicles, travel_time);
      }
    }
  }
  return times;
}

IdVector<LinkId, std::map<Seconds, TimeSum>> DetectorLog::ProbesByMinute(bool ignored_too) const {
  IdVector<LinkId, std::map<Seconds, TimeSum>> times(network_.links().size());
  for (const auto& [key, probe] : probes_) {
    if (!ignored_too && Ignored(key, probe)) continue;
    times[key.link][MiddleOfMinute(key.time)].Add(probe.vehicles, key.travel_time);
  }
  return times;
}

void DetectorLog::MarkProbesUsed() {
  for (auto& [key, probe] : probes_) probe.used = true;
}

}  // namespace rollway
