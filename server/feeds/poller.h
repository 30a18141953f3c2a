#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/feeds/event_placement.h"
#include "core/formats/scenario.h"
#include "core/network/road_index.h"
#include "server/engine/engine.h"
#include "server/feeds/timed_restriction_reporter.h"

namespace rollway::feeds {

// Times are on the daemon's clock.
struct FeedState {
  std::string id;
  std::string source;  // The file, or the URL's origin.
  std::optional<Seconds> last_read;
  std::string error;  // Of the latest poll; empty if it went well.
  int failures = 0;   // In a row.
  Seconds failing_since = 0;
  std::shared_ptr<const std::vector<PlacedEvent>> events;  // As last read. Null before that.
};

// Keeps an engine's incidents in step with the scenario's feeds and its network's timetable, each
// on a thread of its own.
//
// It stores nothing. A feed's incidents are known by their ids, so the first good poll after a
// restart ends those that vanished meanwhile. In a cluster only the leader polls feeds. Any thread
// may call it.
class Poller {
 public:
  // `scenario` and `engine` must outlive it.
  Poller(const Scenario& scenario, Engine& engine);
  ~Poller();

  // InvalidArgument if a feed cannot work as it is set up. It must then not be started.
  const absl::Status& status() const { return status_; }

  // Once the engine has started. Ends the incidents of feeds that the scenario no longer has, and
  // waits for the first polls: for files until they are read, for URLs two seconds at most.
  void Start();

  // Reports the periods that begin within `span` and the look-ahead after it. Call it before a
  // manual clock moves by `span`.
  void LookAhead(Seconds span);

  std::vector<FeedState> States() const;
  std::vector<Alarm> Alarms() const;  // A "feed_failed" for each feed whose latest poll failed.
  const RoadIndex& roads() const { return roads_; }

 private:
  class Feed;

  Engine& engine_;
  RoadIndex roads_;
  absl::Status status_;
  TimedRestrictionReporter timetable_;
  std::vector<std::unique_ptr<Feed>> feeds_;
};

}  // namespace rollway::feeds
