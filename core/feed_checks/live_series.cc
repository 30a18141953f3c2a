#include "core/feed_checks/live_series.h"

#include <algorithm>
#include <cmath>

#include "core/feed_checks/misplaced_counts.h"

namespace rollway {
namespace {

constexpr Seconds kJitter = 1;
constexpr Seconds kLongestGap = 15 * kMinute;
// How far a sound value is off, as a logarithm, besides what its few vehicles explain. From one
// period to the next, and from a learned usual day, these are as on Taiwan's freeways. The twin's
// usual day and a map's free speeds are rougher.
constexpr double kCountJump = 0.04;
constexpr double kSpeedJump = 0.03;
constexpr double kUsualSpeedError = 0.05;
constexpr double kFastRoadSpeedError = 0.08;
constexpr double kTimeJump = 0.3;
constexpr double kUsualTimeError = 0.5;
constexpr double kSpreadOfDrivers = 0.12;
// As the correction has it.
constexpr double kJamSpeedShare = 0.4;
// The counts that the checks weigh reach back a quarter of an hour.
constexpr Seconds kJamShowsFor = 20 * kMinute;

// The logarithm of a window's value, or of its flow, and the same for the usual one.
std::pair<double, double> Levels(Quantity quantity, const LiveWindow& window) {
  if (quantity != Quantity::kCount) return {std::log(window.value), std::log(window.usual)};
  // Where the usual day has no traffic, it has no trend either.
  return {std::log((window.value + 0.5) / window.length),
          std::log((window.usual / window.length) + PerHour(1))};
}

double SamplingVariance(Quantity quantity, const LiveWindow& window) {
  if (quantity == Quantity::kCount) return 1 / (window.value + 0.5);
  return window.vehicles > 0 ? kSpreadOfDrivers * kSpreadOfDrivers / window.vehicles : 0;
}

// Unless the usual trend is a learned one of counts, it may be absent today, and only explains.
double Change(const LiveSeries& series, const LiveWindow& from, const LiveWindow& to) {
  const auto [was, usually_was] = Levels(series.quantity, from);
  const auto [is, usually_is] = Levels(series.quantity, to);
  const double plain = is - was;
  const double unusual = plain - (usually_is - usually_was);
  const bool trusted = series.learned && series.quantity == Quantity::kCount;
  return trusted || std::abs(unusual) < std::abs(plain) ? unusual : plain;
}

}  // namespace

LiveWindow LiveSeries::Sum(std::span<const LiveValue> some) const {
  LiveWindow window{some};
  for (const LiveValue& sample : some) {
    window.length += sample.end - sample.start;
    window.value += sample.value;
    window.usual += sample.usual;
    window.vehicles += sample.vehicles;
  }
  if (quantity != Quantity::kCount && !some.empty()) {
    window.value = std::max(1e-6, window.value / static_cast<double>(some.size()));
    window.usual /= static_cast<double>(some.size());
  }
  return window;
}

LiveWindow LiveSeries::Last(Seconds span) const {
  const Seconds from = std::max(latest().end - span, state.since) + kJitter;
  auto first = samples.end() - 1;
  while (first != samples.begin() && (first - 1)->end > from) --first;
  return Sum({first, samples.end()});
}

LiveWindow LiveSeries::Before(const LiveWindow& after, Seconds span) const {
  if (after.empty()) return {};
  const auto end = samples.begin() + (after.samples.data() - samples.data());
  if (end == samples.begin() || after.start() - (end - 1)->end > kLongestGap) return {};
  const Seconds from = std::max((end - 1)->end - span, state.since) + kJitter;
  auto first = end;
  while (first != samples.begin() && (first - 1)->end > from) --first;
  return Sum({first, end});
}

Discrepancy LiveSeries::FromUsual(const LiveWindow& window) const {
  if (quantity == Quantity::kCount) {
    return CountDiscrepancy(window.value, window.usual,
                            learned ? kUsualCountError : kTwinCountError);
  }
  // Many streets are slower than their limits, so there only a very close match may count.
  const double of_speed =
      !learned && limit >= kFastRoadSpeed ? kFastRoadSpeedError : kUsualSpeedError;
  const double error = quantity == Quantity::kSpeed ? of_speed : kUsualTimeError;
  return {std::log(window.value / window.usual),
          std::sqrt((error * error) + SamplingVariance(quantity, window))};
}

std::optional<Discrepancy> LiveSeries::Jump(const LiveWindow& after) const {
  const LiveWindow before = Before(after);
  if (before.empty()) return std::nullopt;
  const double sampling = SamplingVariance(quantity, before);
  const double error = std::array{kCountJump, kSpeedJump, kTimeJump}[static_cast<size_t>(quantity)];
  // Under another unit, `after` has no more vehicles than `before` suggests.
  double variance = (error * error) + (sampling * (1 + (before.length / after.length)));
  // What was already changing is no steady base.
  if (const LiveWindow earlier = Before(before); !earlier.empty()) {
    const double drift = Change(*this, earlier, before);
    variance += std::max(0.0, (drift * drift) - (2 * sampling));
  } else if (quantity == Quantity::kCount && !learned) {
    variance += kTwinCountError * kTwinCountError;
  }
  // A queue that forms passes through any speed, a step at a time.
  if (quantity == Quantity::kSpeed) {
    const double step = Change(*this, Sum(before.samples.last(1)), Sum(after.samples.first(1)));
    const double rest = Change(*this, before, after) - step;
    if (std::abs(rest) > kSpreadOfDrivers) return std::nullopt;
  }
  return Discrepancy{Change(*this, before, after), std::sqrt(variance)};
}

void LiveSeries::Begin(const FeedError& error, Seconds from) {
  if (!Has(error.cause)) state.since = from;
  state.error = error;
  state.suspected = false;
  state.confirmed = false;
}

void LiveSeries::End(Seconds at) {
  state.error.reset();
  state.suspected = false;
  state.since = at;
}

void LiveSeries::Acquit() {
  std::erase_if(state.ignored, [&](SeriesState::Span span) { return span.from >= state.since; });
  End(state.since);
}

Seconds LastHeard(std::span<const LiveSeries> all) {
  Seconds newest = -kNever;
  for (const LiveSeries& series : all) newest = std::max(newest, series.latest().end);
  return newest - kJitter;
}

LiveSeries* LiveFeed::Find(Quantity quantity, LinkId link) {
  const std::span<LiveSeries> all = Of(quantity);
  const auto found = std::ranges::lower_bound(all, link, {}, &LiveSeries::link);
  return found != all.end() && found->link == link ? &*found : nullptr;
}

LiveFeed::Neighbour LiveFeed::NextCounts(LinkId link, size_t side) {
  Neighbour found;
  roads.Walk(link, side, [&](LinkId next, bool same_traffic) {
    found = {Find(Quantity::kCount, next), same_traffic};
    return found.series != nullptr ? RoadNeighbours::Step::kStop : RoadNeighbours::Step::kUncounted;
  });
  return found;
}

bool LiveFeed::LeadsToBlockage(LinkId link, absl::FunctionRef<bool(const LiveSeries&)> low) {
  bool blocked = has_incident(link) || Jammed(link);
  for (const size_t side : {kUpstream, kDownstream}) {
    if (blocked) break;
    roads.Walk(link, side, [&](LinkId next, bool /*same_traffic*/) {
      blocked = has_incident(next) || Jammed(next);
      const LiveSeries* counts = Find(Quantity::kCount, next);
      if (blocked || (counts != nullptr && !low(*counts))) return RoadNeighbours::Step::kStop;
      return counts != nullptr ? RoadNeighbours::Step::kCounted : RoadNeighbours::Step::kUncounted;
    });
  }
  return blocked;
}

bool LiveFeed::Jammed(LinkId link) {
  const auto any_recent = [&](Quantity quantity, auto slow) {
    const LiveSeries* series = Find(quantity, link);
    return series != nullptr && !series->state.error &&
           std::ranges::any_of(series->Last(kJamShowsFor).samples, slow, &LiveValue::value);
  };
  const Link& road = roads.network().links()[link];
  const auto slow = [&](Seconds time) { return kJamSpeedShare * time > road.free_flow_time; };
  return any_recent(Quantity::kTravelTime, slow) || any_recent(Quantity::kSpeed, [&](double speed) {
           return speed > 0 && slow(road.length / speed);
         });
}

}  // namespace rollway
