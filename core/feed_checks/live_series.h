#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "core/feed_checks/road_neighbours.h"
#include "core/feed_checks/series_state.h"
#include "core/feed_checks/unit_errors.h"

namespace rollway {

// A queue that forms can look like a fault of one or two detectors for a while. Their values are
// held back at once, but the alarm waits this long.
inline constexpr Seconds kSuspectedFor = 30 * kMinute;

// A count, a speed or a travel time over one period.
struct LiveValue {
  Seconds start = 0;
  Seconds end = 0;
  double value = 0;
  double usual = 0;     // Of a count, 0 where nothing is known.
  double vehicles = 0;  // That it is the mean of; 0 if that is not known.
  double speed = 0;     // That came with a count; 0 if none did.
};

// Some samples in a row, taken together: counts are summed, and the others averaged.
struct LiveWindow {
  std::span<const LiveValue> samples;
  Seconds length = 0;  // Without the gaps.
  double value = 0;
  double usual = 0;
  double vehicles = 0;

  bool empty() const { return samples.empty(); }
  Seconds start() const { return samples.front().start; }
  Seconds middle() const { return (start() + samples.back().end) / 2; }
};

// The last hour of one quantity at one cross-section, or of one link's probes.
struct LiveSeries {
  const LiveValue& latest() const { return samples.back(); }
  Seconds period() const { return latest().end - latest().start; }
  bool Has(FeedCause cause) const { return state.error && state.error->cause == cause; }

  // These two hold nothing from before the state last changed. The samples of the last `span`, or
  // the latest one if that is longer:
  LiveWindow Last(Seconds span) const;
  // Those of the `span` before `after`, or the one before it. Empty after a long gap.
  LiveWindow Before(const LiveWindow& after, Seconds span = 10 * kMinute) const;
  LiveWindow Sum(std::span<const LiveValue> some) const;

  Discrepancy FromUsual(const LiveWindow& window) const;
  // From the readings just before it. Nothing if there are none.
  std::optional<Discrepancy> Jump(const LiveWindow& after) const;

  void Begin(const FeedError& error, Seconds from);
  void End(Seconds at);
  // Ends a suspicion, and lets the values that it held back be used.
  void Acquit();

  LinkId link;
  Quantity quantity = Quantity::kCount;
  bool by_lane = false;   // It is a sum of lanes that are reported apart.
  double lane_share = 1;  // Of the link's lanes, those that it covers.
  bool learned = false;   // Its usual values are from its link's own past readings.
  // The most vehicles a second that its lanes can carry, or its link's free speed.
  double limit = 0;
  std::vector<LiveValue> samples;  // In order; at least one.
  SeriesState state;
};

// A series whose latest sample ends at or after this is among the last to have reported. Where
// periods differ, only these can show a fault that has just begun.
Seconds LastHeard(std::span<const LiveSeries> all);

// What the checks of one stage work on.
struct LiveFeed {
  std::span<LiveSeries> Of(Quantity quantity) { return series[static_cast<size_t>(quantity)]; }
  // The link's first series; null if it has none.
  LiveSeries* Find(Quantity quantity, LinkId link);
  struct Neighbour {
    const LiveSeries* series = nullptr;
    bool same_traffic = false;  // No vehicle can join or leave the road between the two.
  };
  // The nearest counts on one side along the road, if there are any.
  Neighbour NextCounts(LinkId link, size_t side);
  // Whether a speed or a travel time of its last minutes is that of a queue.
  bool Jammed(LinkId link);
  // Whether its road leads to or from a queue or an incident, by links whose counts are `low`.
  bool LeadsToBlockage(LinkId link, absl::FunctionRef<bool(const LiveSeries&)> low);

  const RoadNeighbours& roads;
  std::function<VehiclesPerSecond(LinkId, Seconds)> usual_flow;
  std::function<bool(LinkId)> has_incident;  // One that was reported, in the last minutes.
  // How long ago a fault may have begun that is not yet known, shortest first.
  std::vector<Seconds> spans;
  std::array<std::vector<LiveSeries>, 3> series;  // By quantity, and in order of link.
};

}  // namespace rollway
