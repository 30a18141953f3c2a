#pragma once

#include <map>
#include <optional>
#include <string>

#include "absl/container/btree_map.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network.h"
#include "core/tracking/measurement.h"
#include "core/tracking/tracking_report.h"

namespace rollway {

// The travel times of some vehicles.
struct TimeSum {
  double vehicles = 0;
  Seconds total = 0;

  Seconds mean() const { return total / vehicles; }
  void Add(double count, Seconds each) {
    vehicles += count;
    total += count * each;
  }
};

// What a detector's trusted readings say of some time. Those that lie partly in it count in part.
struct Measured {
  Seconds counted = 0;  // How much of the time has a count.
  double vehicles = 0;
  TimeSum pace;  // Seconds a metre, where there was a speed.
};
Measured Measure(const Detector& detector, Seconds from, Seconds to);

// Probes count by the minute that they end or lie in.
Seconds MiddleOfMinute(Seconds time);

// The recent measurements.
class DetectorLog {
 public:
  struct Key {
    LinkId link;
    std::string id;
    std::optional<int> lane;
    auto operator<=>(const Key&) const = default;
  };
  using Detectors = std::map<Key, Detector>;

  // Past these, it forgets the detectors with the fewest readings, and those of the scenario's
  // table last. They bound the memory that a feed with ever new ids can take.
  static constexpr size_t kMaxOnLink = 256;
  static constexpr size_t kMaxDetectors = 200'000;

  // `network` must outlive it.
  explicit DetectorLog(const Network& network) : network_(network) {}

  // The report has passed Check. Whatever of it has been added before counts once.
  void Add(const DetectorReport& report);
  // Forgets what is too old to matter at `now`, or lies well after it because the clock went back.
  void Trim(Seconds now);

  const Network& network() const { return network_; }
  bool empty() const { return detectors_.empty() && probes_.empty(); }
  Detectors& detectors() { return detectors_; }
  const Detectors& detectors() const { return detectors_; }
  // For each lane group, the probes that left it from `from` on, to the minute, and the earlier
  // ones that have come since MarkProbesUsed.
  IdVector<QueueId, TimeSum> ProbeTimes(Seconds from) const;
  void MarkProbesUsed();
  // For each link, all its probes, by the middle of the minute in which they left it.
  IdVector<LinkId, std::map<Seconds, TimeSum>> ProbesByMinute(bool ignored_too = false) const;
  // What the checks of the feed have found of each link's probes. Those that it ignores are left
  // out above.
  std::map<LinkId, SeriesState>& time_states() { return time_states_; }
  const std::map<LinkId, SeriesState>& time_states() const { return time_states_; }
  // Whether the checks have found a link's probes of that moment faulty, or any speed there.
  bool IgnoresProbes(LinkId link, Seconds time) const;
  bool IgnoresSpeeds(LinkId link, Seconds time) const;

 private:
  friend class TrackerReader;
  friend class TrackerWriter;

  struct ProbeKey {
    LinkId link;
    LinkId next;
    Seconds travel_time = 0;
    Seconds time = 0;
    auto operator<=>(const ProbeKey&) const = default;
  };
  struct Probe {
    double vehicles = 0;
    bool used = false;
  };
  using Probes = absl::btree_map<ProbeKey, Probe>;

  // Returns whether its detector is new.
  bool Add(const DetectorReading& reading);
  void KeepAtMost(size_t count, Detectors::iterator first, Detectors::iterator end);
  void ForgetMoved();
  bool Ignored(const ProbeKey& key, const Probe& probe) const;
  ProbeKey KeyOf(const ProbeTime& probe) const;

  const Network& network_;
  Detectors detectors_;
  Probes probes_;
  std::map<LinkId, SeriesState> time_states_;
};

}  // namespace rollway
