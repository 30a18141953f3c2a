// Feeds that have stopped measuring, but go on reporting.
#include <algorithm>
#include <cmath>
#include <ranges>

#include "core/feed_checks/live_checks.h"

namespace rollway {
namespace {

// Signals keep some links empty for less than this.
constexpr Seconds kLongerThanRed = 4 * kMinute;
// Half a km/h, at twice the usual jam density.
constexpr VehiclesPerSecond kStandstillFlow = 0.5 / 3.6 * 0.3;
// As long as a single detector takes to be found stuck.
constexpr Seconds kFrozenFromStart = 15 * kMinute;
constexpr size_t kMaxRepeatsWeighed = 6;
// Speeds and times are often rounded. On Taiwan's freeways, up to a fifth of the links repeat their
// travel time in whole seconds.
constexpr double kChanceOfSameMean = 0.4;

// What one series shows of an error.
struct Sign {
  std::optional<Seconds> since;  // Absent if its latest value is sound.
  bool telling = false;          // It would seldom be so on a sound feed.
};

// An error that was found lasts while half of its series still show it.
void Apply(std::span<LiveSeries> all, FeedCause cause, const std::vector<Sign>& signs,
           Extent found) {
  size_t had = 0;
  size_t still = 0;
  const Seconds newest = LastHeard(all);
  for (size_t i = 0; i < all.size(); ++i) {
    // A road that has had no vehicle since has no new speed.
    if (!all[i].Has(cause) || all[i].latest().end < newest - std::max(all[i].period(), 5 * kMinute))
      continue;
    ++had;
    still += signs[i].since ? 1 : 0;
  }
  const bool lasts = still >= 2 && 2 * still > had;
  for (size_t i = 0; i < all.size(); ++i) {
    LiveSeries& series = all[i];
    const bool has = series.Has(cause);
    const bool joins = found == Extent::kWholeFeed || (found == Extent::kGroup && signs[i].telling);
    if (signs[i].since && (has ? lasts || joins : joins && !series.state.Flagged())) {
      series.Begin({cause}, *signs[i].since);
    } else if (has) {
      series.End(series.latest().start);
    }
  }
}

// The last samples, as far back as all are `like` the latest.
template <class Like>
LiveWindow LastRun(const LiveSeries& series, Like like) {
  const auto other = std::ranges::find_if_not(series.samples | std::views::reverse, like);
  return series.Sum({other.base(), series.samples.end()});
}

LiveWindow LastZeros(const LiveSeries& series) {
  return LastRun(series, [](const LiveValue& sample) { return sample.value == 0; });
}

bool RoadIsBlocked(LiveFeed& feed, LinkId link) {
  return feed.LeadsToBlockage(link,
                              [](const LiveSeries& counts) { return counts.latest().value == 0; });
}

double VehiclesDue(const LiveSeries& series, const LiveWindow& zeros) {
  const LiveWindow before = series.Before(zeros);
  if (before.empty()) return zeros.usual;
  const double at_same_flow = before.value * zeros.length / before.length;
  return before.usual > 0 ? std::min(at_same_flow, before.value * zeros.usual / before.usual)
                          : at_same_flow;
}

// Vehicles that were timed over a link did pass its detector.
bool ProbesPassed(LiveFeed& feed, LinkId link, const LiveWindow& zeros) {
  const LiveSeries* times = feed.Find(Quantity::kTravelTime, link);
  return times != nullptr && times->latest().end > zeros.start() + kMinute;
}

void CheckZeroCounts(LiveFeed& feed) {
  const std::span<LiveSeries> all = feed.Of(Quantity::kCount);
  std::vector<Sign> signs(all.size());
  LinkCount busy;
  LinkCount empty;
  LinkCount long_empty;
  for (size_t i = 0; i < all.size(); ++i) {
    const LiveSeries& series = all[i];
    const LiveWindow zeros = LastZeros(series);
    if (zeros.empty()) {
      busy.Add(series.link);
      continue;
    }
    signs[i].since = std::max(zeros.start(), series.state.since);
    if (VehiclesDue(series, zeros) < kDueVehicles) continue;
    busy.Add(series.link);
    signs[i].telling = ProbesPassed(feed, series.link, zeros) || !RoadIsBlocked(feed, series.link);
    if (signs[i].telling) empty.Add(series.link);
    if (signs[i].telling && zeros.length >= kLongerThanRed) long_empty.Add(series.link);
  }
  Extent found = NearlyAll(empty.size(), busy.size()) ? Extent::kWholeFeed : Extent::kGroup;
  const LinkCount& shown = found == Extent::kWholeFeed ? empty : long_empty;
  if (!IsLargeGroup(shown.size(), busy.size(), false)) found = Extent::kNone;
  Apply(all, FeedCause::kZeroCounts, signs, found);
}

void CheckZeroSpeeds(LiveFeed& feed) {
  const std::span<LiveSeries> all = feed.Of(Quantity::kSpeed);
  std::vector<Sign> signs(all.size());
  LinkCount links;
  LinkCount halted;
  LinkCount impossible;
  const Seconds heard = LastHeard(all);
  LinkCount just_heard;
  LinkCount just_impossible;
  for (size_t i = 0; i < all.size(); ++i) {
    const LiveSeries& series = all[i];
    links.Add(series.link);
    const bool is_new = series.latest().end >= heard;
    if (is_new) just_heard.Add(series.link);
    const LiveWindow zeros = LastZeros(series);
    if (zeros.empty()) continue;
    signs[i].since = zeros.start();
    const double lanes = series.lane_share * feed.roads.network().links()[series.link].lanes;
    const bool passing = TooManyForStandstill(series.latest().vehicles, series.period(), lanes);
    if (passing) impossible.Add(series.link);
    if (passing && is_new) just_impossible.Add(series.link);
    // A real queue slows down before it stands, or has a cause on its road.
    const LiveWindow before = series.Before(zeros);
    signs[i].telling =
        passing || ((before.empty() || 4 * before.samples.back().value > series.limit) &&
                    !RoadIsBlocked(feed, series.link));
    if (signs[i].telling) halted.Add(series.link);
  }
  Extent found = NearlyAll(halted.size(), links.size()) ? Extent::kWholeFeed : Extent::kGroup;
  if (!IsLargeGroup(halted.size(), links.size(), false) &&
      !IsLargeGroup(impossible.size(), links.size(), true) &&
      !IsLargeGroup(just_impossible.size(), just_heard.size(), true)) {
    found = Extent::kNone;
  }
  Apply(all, FeedCause::kZeroSpeeds, signs, found);
}

bool SameValues(const LiveValue& a, const LiveValue& b) {
  return a.value == b.value && a.speed == b.speed && a.vehicles == b.vehicles;
}

// How often a series has repeated its latest value, and how likely each repeat was.
struct Repeats {
  explicit Repeats(const LiveSeries& series) {
    const LiveWindow run = LastRun(
        series, [&](const LiveValue& sample) { return SameValues(sample, series.latest()); });
    times = run.samples.size() - 1;
    if (times > 0) since = run.samples[1].start;
    const bool counts = series.quantity == Quantity::kCount;
    chance = counts ? ChanceOfSameCount(series.latest().value) : kChanceOfSameMean;
    // A made-up or coarsely rounded feed repeats itself more than that.
    const size_t earlier = series.samples.size() - run.samples.size();
    double repeated = 0;
    for (size_t i = 1; i < earlier; ++i) {
      repeated += SameValues(series.samples[i - 1], series.samples[i]) ? 1 : 0;
    }
    if (earlier > 1) chance = std::max(chance, repeated / static_cast<double>(earlier - 1));
    // A speed that never changed may be a free speed that stands in for a measured one.
    weighed = series.latest().value > 0 &&
              (earlier > 1 || (counts && (times == 0 || run.length >= kFrozenFromStart)));
  }

  size_t times = 0;
  std::optional<Seconds> since;
  double chance = 0;
  bool weighed = false;
};

void CheckFrozen(LiveFeed& feed, Quantity quantity) {
  const std::span<LiveSeries> all = feed.Of(quantity);
  const std::vector<Repeats> repeats(all.begin(), all.end());
  // Speeds settle at the free speed one by one, so only those count that stopped together.
  const auto shows = [&](const Repeats& each, size_t times) {
    return each.weighed &&
           (quantity == Quantity::kCount ? each.times >= times : each.times == times);
  };
  std::vector<Sign> signs(all.size());
  for (size_t i = 0; i < all.size(); ++i) signs[i].since = repeats[i].since;
  Extent found = Extent::kNone;
  for (size_t times = kMaxRepeatsWeighed; times > 0 && found == Extent::kNone; --times) {
    RepeatTally tally;
    for (size_t i = 0; i < all.size(); ++i) {
      signs[i].telling = shows(repeats[i], times);
      if (!repeats[i].weighed) continue;
      tally.Add(all[i].link, signs[i].telling, std::pow(repeats[i].chance, times));
    }
    found = tally.Find();
  }
  Apply(all, FeedCause::kFrozen, signs, found);
}

}  // namespace

bool TooManyForStandstill(double vehicles, Seconds period, double lanes) {
  return vehicles > lanes * ((kStandstillFlow * period) + 1);
}

void CheckForStops(LiveFeed& feed) {
  CheckZeroSpeeds(feed);
  CheckZeroCounts(feed);
  for (const Quantity quantity : {Quantity::kCount, Quantity::kSpeed, Quantity::kTravelTime}) {
    CheckFrozen(feed, quantity);
  }
}

}  // namespace rollway
