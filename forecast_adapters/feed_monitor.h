#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/horizon/forecaster.h"
#include "forecast_adapters/forecaster_setup.h"
#include "forecast_adapters/od_pairs.h"
#include "forecast_adapters/period.h"
#include "forecast_adapters/today_estimate.h"

namespace rollway {

// Raises the alarms about counts: silence, counts that come too late, and outliers.
class FeedMonitor {
 public:
  FeedMonitor(Steps steps, ZoneNames zone_names);

  // Takes the measured counts of a report. Those that end by `open` are of no use any more.
  void Heard(const CountReport& report, Seconds open, Seconds now);
  bool heard() const { return any_.period > 0; }

  // `expected` is history's departures in the step of `now`.
  std::vector<SolveAlarm> Alarms(Seconds now, const Pairs& pairs, const PerPair<float>& expected,
                                 std::span<const Outlier> outliers);

 private:
  friend class ForecasterReader;
  friend class ForecasterWriter;

  struct Contact {
    Seconds at = -kNever;
    Seconds period = 0;  // Of the count that came then.
  };

  Seconds Patience(const Contact& contact) const;
  std::optional<std::string> Silence(Seconds now, const Pairs& pairs,
                                     const PerPair<float>& expected) const;

  Steps steps_;
  ZoneNames zone_names_;
  IdVector<ZoneId, Contact> origins_;
  Contact any_;       // The latest count, or else the first look at the alarms.
  Contact complete_;  // The latest report that spoke for every origin.
  Contact too_late_;
};

}  // namespace rollway
