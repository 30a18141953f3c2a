#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/base/units.h"
#include "core/demand/count_report.h"
#include "core/demand/demand.h"

namespace rollway {

class SnapshotReader;
class SnapshotWriter;

inline constexpr const char* kFeedSilent = "feed_silent";

// Something that a solve found and an operator should know, as about the counts or the twin.
struct SolveAlarm {
  std::string kind;  // A stable name, such as kFeedSilent.
  std::string message;
};

// How far past forecasts of the next roll period were from the counts that followed.
struct ForecastError {
  double rmse = 0;  // Vehicles for a pair and period.
  // Both are shares of the vehicles counted, and absent if there were none.
  std::optional<double> relative;  // The sum of absolute errors.
  std::optional<double> bias;      // The sum of errors; positive is too high.
};

struct Forecast {
  // Rows inside the time asked for, in order of origin, destination and start. A row that names a
  // class is in addition to the rows that name none.
  std::vector<DemandRow> rows;
  std::vector<SolveAlarm> alarms;  // Those that hold now.
  std::optional<ForecastError> error;
  // All that is announced from now on, however far ahead. Later rows replace earlier ones.
  std::vector<DemandRow> announced;
  bool counted = false;  // Whether any measured count has ever come.
};

// Knows the usual demand and the counts so far, and says who departs when. It reads no clock, and
// its answers depend only on the calls made before. One call at a time.
class Forecaster {
 public:
  virtual ~Forecaster() = default;

  // Takes checked counts that arrived at `now`. A later count replaces earlier ones for its pair
  // where their periods overlap; one with a class replaces that class's part only. What is
  // announced stands until a measured count replaces it, and is not learned from.
  virtual void Observe(const CountReport& report, Seconds now) = 0;

  // The departures in [from, to) as best known at `now`: the counts where there are any, and the
  // forecast for whatever is unreported, in the past too. `from` is at most an hour before `now`.
  virtual Forecast Predict(Seconds from, Seconds to, Seconds now) = 0;

  // Whether any departures in [from, to) may have been announced.
  virtual bool HasAnnounced(Seconds /*from*/, Seconds /*to*/) const { return false; }
  // As Predict, had nothing been announced.
  virtual Forecast PredictUnannounced(Seconds from, Seconds to, Seconds now) {
    return Predict(from, to, now);
  }

  // Writes all that its later answers depend on.
  virtual void Save(SnapshotWriter& /*writer*/) const {}
  // Before any other call. It keeps what still fits the zones, at the same moments and local times.
  virtual void Restore(SnapshotReader& /*reader*/) {}
};

}  // namespace rollway
