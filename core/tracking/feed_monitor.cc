#include "core/tracking/feed_monitor.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <ranges>
#include <utility>

#include "core/base/statistics.h"
#include "core/feed_checks/live_checks.h"
#include "core/network/cross_section.h"
#include "core/network/spot_speeds.h"
#include "core/tracking/detector_health.h"

namespace rollway {
namespace {

// An error that was missed for this long is no longer found by its jump. Probes are kept for little
// more.
constexpr Seconds kJumpsFoundFor = 15 * kMinute;
// A series that is this much overdue keeps its state, and has no say.
constexpr Seconds kOverdue = 15 * kMinute;
constexpr size_t kMaxSpans = 8;

// A cross-section's detectors, one for each lane.
using Lanes = std::vector<Detector*>;

// Of lanes that are still reporting.
std::vector<Lanes> CurrentSections(DetectorLog& log, Seconds now) {
  std::vector<Detector*> detectors;
  std::vector<DetectorSite> sites;
  for (auto& [key, detector] : log.detectors()) {
    const DetectorReading& last = detector.readings.back();
    if (now > last.end + last.period() + kOverdue) continue;
    detectors.push_back(&detector);
    sites.push_back({.link = key.link, .setback = detector.setback(), .lane = key.lane});
  }
  std::vector<Lanes> sections;
  for (const CrossSection& section : GroupCrossSections(sites)) {
    // Further detectors of the same lanes may be another supplier's, and are judged apart.
    for (size_t rank = 0;; ++rank) {
      Lanes lanes;
      for (const std::vector<size_t>& lane : section.lanes) {
        if (rank < lane.size()) lanes.push_back(detectors[lane[rank]]);
      }
      if (lanes.empty()) break;
      sections.push_back(std::move(lanes));
    }
  }
  return sections;
}

// What the lanes reported for one period, as it came. It has a count only if each of them has.
struct LaneSum {
  LaneSum(const Lanes& lanes, const DetectorReading& period) {
    const Seconds middle = (period.start + period.end) / 2;
    for (const Detector* lane : lanes) {
      const auto own = std::ranges::upper_bound(lane->readings, middle, {}, &DetectorReading::end);
      const bool there = own != lane->readings.end() && own->start <= middle;
      counted &= there && own->vehicles.has_value();
      if (!there) continue;
      vehicles += own->vehicles.value_or(0) * period.period() / own->period();
      // Many feeds give a speed of 0, or the last one, where nothing has passed.
      if (own->speed && own->vehicles != 0.0) speed.Add(own->vehicles.value_or(1), *own->speed);
    }
  }

  bool counted = true;
  double vehicles = 0;
  TimeSum speed;
};

class SeriesBuilder {
 public:
  SeriesBuilder(const Network& network, const UsualLinkTraffic& usual, LiveFeed& feed)
      : network_(network), usual_(usual), feed_(feed) {}

  void Add(const Lanes& lanes, Seconds now) {
    const Detector& model = **std::ranges::max_element(
        lanes, {}, [](const Detector* lane) { return lane->readings.back().period(); });
    const Link& link = network_.links()[model.link];
    const LinkOutlook learned = usual_.Learned(model.link, model.readings.back().end);
    const double share = model.lane ? static_cast<double>(lanes.size()) / link.lanes : 1;
    LiveSeries counts{.link = model.link,
                      .by_lane = model.lane.has_value(),
                      .lane_share = std::min(1.0, share),
                      .learned = !std::isnan(learned.flow),
                      .limit = share * MostFlow(link),
                      .state = LatestState(lanes, &Detector::counts)};
    LiveSeries speeds{
        .link = model.link,
        .quantity = Quantity::kSpeed,
        .lane_share = share,
        .learned = !std::isnan(learned.travel_time) && SpotSpeedTellsTime(network_, model.link),
        .limit = link.free_flow_time > 0 ? link.length / link.free_flow_time : 0,
        .state = LatestState(lanes, &Detector::speeds)};
    counts.samples.reserve(model.readings.size());
    for (const DetectorReading& period : model.readings) {
      const LaneSum sum(lanes, period);
      const Seconds middle = (period.start + period.end) / 2;
      const double speed = sum.speed.vehicles > 0 ? sum.speed.mean() : 0;
      if (sum.counted) {
        const double usual = counts.lane_share * usual_.Flow(model.link, middle) * period.period();
        counts.samples.push_back({period.start, period.end, sum.vehicles, usual, 0, speed});
      }
      if (sum.speed.vehicles == 0 || speeds.limit <= 0) continue;
      const double usual =
          speeds.learned ? link.length / usual_.TravelTime(model.link, middle) : speeds.limit;
      speeds.samples.push_back({period.start, period.end, speed, usual, sum.vehicles});
    }
    if (const std::optional<SeriesState::Span> zeros =
            CheckLanes(link, lanes, feed_.has_incident(model.link), now)) {
      counts.state.Ignore(*zeros);
    }
    Keep(std::move(counts), lanes, &Detector::counts);
    Keep(std::move(speeds), lanes, &Detector::speeds);
  }

  void Add(LinkId link, const std::map<Seconds, TimeSum>& minutes, SeriesState& state) {
    LiveSeries times{.link = link, .quantity = Quantity::kTravelTime, .state = state};
    for (const auto& [middle, sum] : minutes) {
      const Seconds usual = usual_.TravelTime(link, middle);
      if (usual <= 0) return;
      times.samples.push_back(
          {middle - (kMinute / 2), middle + (kMinute / 2), sum.mean(), usual, sum.vehicles});
    }
    Append(std::move(times), {&state});
  }

  // Hands each series' state back to the log.
  void Store() {
    for (size_t quantity = 0; quantity < feed_.series.size(); ++quantity) {
      for (size_t i = 0; i < feed_.series[quantity].size(); ++i) {
        for (SeriesState* state : states_[quantity][i]) *state = feed_.series[quantity][i].state;
      }
    }
  }

 private:
  static const SeriesState& LatestState(const Lanes& lanes, SeriesState Detector::* state) {
    return *std::ranges::max(lanes, {}, [&](const Detector* lane) {
      return (lane->*state).since;
    }).*state;
  }

  void Keep(LiveSeries series, const Lanes& lanes, SeriesState Detector::* state) {
    std::vector<SeriesState*> states;
    for (Detector* lane : lanes) states.push_back(&(lane->*state));
    if (!series.samples.empty()) return Append(std::move(series), std::move(states));
    // It no longer reports this quantity at all.
    for (SeriesState* each : states) each->error.reset();
  }

  void Append(LiveSeries series, std::vector<SeriesState*> states) {
    const auto quantity = static_cast<size_t>(series.quantity);
    feed_.series[quantity].push_back(std::move(series));
    states_[quantity].push_back(std::move(states));
  }

  const Network& network_;
  const UsualLinkTraffic& usual_;
  LiveFeed& feed_;
  std::array<std::vector<std::vector<SeriesState*>>, 3> states_;  // As the feed's series.
};

// One for each of the last periods, as far as that is cheap.
std::vector<Seconds> SpansOf(LiveFeed& feed, Seconds elapsed) {
  std::vector<Seconds> periods;
  for (const Quantity quantity : {Quantity::kCount, Quantity::kSpeed, Quantity::kTravelTime}) {
    if (!periods.empty()) break;
    for (const LiveSeries& series : feed.Of(quantity)) periods.push_back(series.period());
  }
  const Seconds period = std::max(kMinute, Median(std::move(periods), kJumpsFoundFor));
  const Seconds longest = std::clamp(elapsed + period, kJumpsFoundFor, kHour / 2);
  std::vector<Seconds> spans = {period};
  while (spans.size() + 1 < kMaxSpans && spans.back() + period <= longest) {
    spans.push_back(spans.back() + period);
  }
  if (spans.back() + period <= longest) spans.push_back(longest);
  return spans;
}

void IgnoreSpoiledValues(LiveFeed& feed) {
  for (std::vector<LiveSeries>& of_quantity : feed.series) {
    for (LiveSeries& series : of_quantity) {
      if (series.state.error) series.state.Ignore({series.state.since, series.latest().end});
    }
  }
  // Travel times are taken to come from the same feed as the link's counts.
  for (const LiveSeries& counts : feed.Of(Quantity::kCount)) {
    if (!counts.state.Flagged() || !SpoilsWholeReading(counts.state.error->cause)) continue;
    if (LiveSeries* times = feed.Find(Quantity::kTravelTime, counts.link)) {
      times->state.Ignore({counts.state.since, times->latest().end});
    }
  }
}

}  // namespace

void DetectorFeedMonitor::Check(DetectorLog& log, const UsualLinkTraffic& usual,
                                const SupplyOverlay& reported, Seconds now, Seconds elapsed) {
  if (trusted_) {
    stamps_ = {};
    log.time_states().clear();
    for (auto& [key, detector] : log.detectors()) detector.counts = detector.speeds = {};
    return;
  }
  stamps_.Trim(now);
  if (!roads_) roads_.emplace(log.network());
  LiveFeed feed{.roads = *roads_,
                .usual_flow = [&](LinkId link, Seconds time) { return usual.Flow(link, time); },
                .has_incident =
                    [&](LinkId link) {
                      return std::ranges::any_of(reported.Periods(link), [&](const auto& period) {
                        return period.start < now && period.end > now - kJumpsFoundFor;
                      });
                    }};
  SeriesBuilder builder(log.network(), usual, feed);
  const std::vector<Lanes> sections = CurrentSections(log, now);
  for (const Lanes& lanes : sections) builder.Add(lanes, now);
  const IdVector<LinkId, std::map<Seconds, TimeSum>> probes =
      log.ProbesByMinute(/*ignored_too=*/true);
  for (const LinkId link : probes.ids()) {
    if (!probes[link].empty()) builder.Add(link, probes[link], log.time_states()[link]);
  }
  feed.spans = SpansOf(feed, elapsed);

  CheckForStops(feed);
  CheckDirections(feed);
  CheckClock(feed, levels_);
  CheckUnits(feed);
  CheckForDeadLanes(feed);

  IgnoreSpoiledValues(feed);
  builder.Store();
  for (const Lanes& lanes : sections) {
    for (Detector* lane : lanes) {
      const SeriesState& counts = lane->counts;
      if (counts.Flagged() && SpoilsWholeReading(counts.error->cause)) {
        lane->speeds.Ignore({counts.since, lane->readings.back().end});
      }
    }
  }
}

std::vector<FeedFault> DetectorFeedMonitor::Faults(const DetectorLog& log) const {
  std::map<FeedError, std::map<LinkId, Seconds>> links;
  const auto add = [&](LinkId link, const SeriesState& state) {
    if (state.Flagged()) links[*state.error].try_emplace(link, state.since);
  };
  for (const auto& [key, detector] : log.detectors()) {
    if (detector.fault == DetectorFault::kSilent) continue;
    add(key.link, detector.counts);
    add(key.link, detector.speeds);
  }
  const IdVector<LinkId, std::map<Seconds, TimeSum>> probes =
      std::ranges::any_of(log.time_states(),
                          [](const auto& entry) { return entry.second.Flagged(); })
          ? log.ProbesByMinute(/*ignored_too=*/true)
          : IdVector<LinkId, std::map<Seconds, TimeSum>>();
  for (const auto& [link, state] : log.time_states()) {
    if (state.Flagged() && !probes[link].empty()) add(link, state);
  }
  std::vector<FeedFault> faults;
  for (const auto& [error, since] : links) {
    const Seconds first = std::ranges::min(since | std::views::values);
    faults.push_back({error, first, since.begin()->first, static_cast<uint32_t>(since.size())});
  }
  if (const std::optional<FeedFault> stamps = stamps_.Fault()) faults.push_back(*stamps);
  return faults;
}

}  // namespace rollway
