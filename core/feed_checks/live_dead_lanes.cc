// Counts over all lanes that have lost one.
#include <algorithm>
#include <cmath>

#include "core/feed_checks/live_checks.h"

namespace rollway {
namespace {

constexpr Seconds kBaseSpan = 45 * kMinute;
// Chance moves this many vehicles by 7%.
constexpr double kEnoughVehicles = 200;
// The least spread of the ratio of neighbouring counts, on Taiwan's freeways.
constexpr double kLeastSpread = 0.03;

// The counts of `series` in about the time of `window`.
LiveWindow During(const LiveSeries& series, const LiveWindow& window) {
  const auto middle = [](const LiveValue& sample) { return (sample.start + sample.end) / 2; };
  return series.Sum(
      {std::ranges::lower_bound(series.samples, window.start(), {}, middle),
       std::ranges::upper_bound(series.samples, window.samples.back().end, {}, middle)});
}

// The logarithm of a flow over the usual one, or of the flow itself where none is usual.
double LevelOf(const LiveWindow& window) {
  return std::log((window.value + 0.5) / (window.usual + (PerHour(1) * window.length)));
}

class DeadLaneCheck {
 public:
  DeadLaneCheck(LiveFeed& feed, LiveSeries& series)
      : feed_(feed),
        series_(series),
        sides_{feed.NextCounts(series.link, kUpstream), feed.NextCounts(series.link, kDownstream)} {
  }

  // Vehicles cannot vanish and come back, so it takes both sides, or one with the same traffic.
  bool CanTell() const {
    const auto sound = [](const LiveFeed::Neighbour& side) {
      return side.series != nullptr && !side.series->state.error;
    };
    const auto sure = [&](size_t side) {
      return sound(sides_[side]) && sides_[side].same_traffic && sides_[1 - side].series == nullptr;
    };
    return std::ranges::all_of(sides_, sound) || sure(kUpstream) || sure(kDownstream);
  }

  void Find() {
    if (Disturbed()) return;
    for (const Seconds span : feed_.spans) {
      const LiveWindow after = series_.Last(span);
      const LiveWindow before = series_.Before(after, kBaseSpan);
      if (before.samples.size() < 3 || before.length < kBaseSpan / 2) break;
      if (Dropped(before, after)) return Suspect(after, Shares(before));
    }
    // One that was there from the start, or began at night.
    const LiveWindow hour = series_.Last(kHour);
    const bool comparable = series_.learned || std::ranges::all_of(sides_, [](const auto& side) {
                              return side.series == nullptr || side.same_traffic;
                            });
    const bool long_enough = !series_.state.confirmed || hour.length >= kBaseSpan;
    if (comparable && long_enough && hour.usual >= kEnoughVehicles && ShortOfUsual(hour) &&
        ShortOfUsual(series_.Last(feed_.spans.front()))) {
      Suspect(hour, {});
    }
  }

  void Review() {
    SeriesState& state = series_.state;
    // A learned day outlasts the readings before the loss.
    const Seconds lasted = series_.latest().end - state.since;
    if (series_.learned && lasted > 2 * kHour) state.before_loss = {};
    LiveWindow window = series_.Last(state.suspected ? 0 : 15 * kMinute);
    for (Seconds span = 5 * kMinute; window.value < kEnoughVehicles && span <= kHour; span *= 2) {
      window = series_.Last(span);
    }
    const double loss = CanTell() ? Loss(window, state.before_loss) : NAN;
    if (state.suspected && (!(loss > 0.75 * kLeastLaneLoss) || Disturbed())) {
      return series_.Acquit();
    }
    if (state.suspected && lasted >= kSuspectedFor) {
      // It was picked as the least of many, and what it is set against has noise of its own.
      const LiveWindow all = series_.Last(kHour);
      state.suspected = !IsLaneLoss(Loss(all, state.before_loss), all.value / 3);
      if (state.suspected && lasted >= kHour) series_.Acquit();
      return;
    }
    // Without a learned day, the readings of a day ago say little about this one.
    if ((window.value >= kEnoughVehicles && loss < kLeastLaneLoss / 2) ||
        (!series_.learned && lasted > kDay)) {
      series_.End(series_.latest().start);
    }
  }

 private:
  using BySide = std::array<double, 2>;

  bool Disturbed() const {
    const auto disturbed = [&](const LiveSeries* at) {
      if (at == nullptr) return false;
      const LiveSeries* times = feed_.Find(Quantity::kTravelTime, at->link);
      const LiveSeries* speeds = feed_.Find(Quantity::kSpeed, at->link);
      const auto slowed = [](const LiveSeries* series, double sign) {
        if (series == nullptr || series->state.error) return false;
        return sign * series->FromUsual(series->Last(0)).log_ratio > 2 * kLeastLaneLoss;
      };
      return feed_.has_incident(at->link) || feed_.Jammed(at->link) || slowed(times, 1) ||
             slowed(speeds, -1);
    };
    return disturbed(&series_) || disturbed(sides_[kUpstream].series) ||
           disturbed(sides_[kDownstream].series);
  }

  // Its level over that of each side. It is 0 for a side with no detector, and NaN in a gap.
  BySide Shares(const LiveWindow& window) const {
    BySide shares{};
    for (const size_t side : {kUpstream, kDownstream}) {
      if (sides_[side].series == nullptr) continue;
      const LiveWindow there = During(*sides_[side].series, window);
      shares[side] = there.empty() ? NAN : LevelOf(window) - LevelOf(there);
    }
    return shares;
  }

  // The smaller of its losses against the sides. NaN in a gap.
  double Loss(const LiveWindow& window, const BySide& base) const {
    const BySide shares = Shares(window);
    double least = kNever;
    for (const size_t side : {kUpstream, kDownstream}) {
      const double loss = base[side] - shares[side];
      if (sides_[side].series != nullptr && (std::isnan(loss) || loss < least)) least = loss;
    }
    return least;
  }

  bool Dropped(const LiveWindow& before, const LiveWindow& after) const {
    const double own = LevelOf(before) - LevelOf(after);
    if (own < 0.75 * kLeastLaneLoss) return false;
    const BySide base = Shares(before);
    const double loss = Loss(after, base);
    if (!IsLaneLoss(loss, kNever)) return false;
    // Neighbours count the same vehicles, so their ratio is steadier than chance would have it.
    double squares = 0;
    for (const LiveValue& sample : before.samples) {
      squares += std::pow(Loss(series_.Sum({&sample, 1}), base), 2);
    }
    const double variance =
        squares / static_cast<double>((before.samples.size() - 1) * after.samples.size());
    return loss > 3 * std::sqrt(variance + (kLeastSpread * kLeastSpread) + (1 / (after.value + 1)));
  }

  bool ShortOfUsual(const LiveWindow& window) const {
    // On an unusual day, traffic takes other ramps too.
    const auto unusual = [&](const LiveFeed::Neighbour& side) {
      return side.series != nullptr && !side.same_traffic &&
             std::abs(LevelOf(During(*side.series, window))) > kUsualLevel;
    };
    if (window.length >= kBaseSpan && std::ranges::any_of(sides_, unusual)) return false;
    return (!series_.learned || series_.FromUsual(window).log_ratio < -kLeastLaneLoss) &&
           IsLaneLoss(Loss(window, {}), window.value);
  }

  void Suspect(const LiveWindow& from, const BySide& base) {
    const bool confirmed = series_.state.confirmed;
    series_.Begin({FeedCause::kDeadLane}, from.start());
    series_.state.confirmed = confirmed;
    series_.state.suspected = true;
    series_.state.before_loss = base;
  }

  LiveFeed& feed_;
  LiveSeries& series_;
  std::array<LiveFeed::Neighbour, 2> sides_;
};

}  // namespace

void CheckForDeadLanes(LiveFeed& feed) {
  for (LiveSeries& series : feed.Of(Quantity::kCount)) {
    if (series.Has(FeedCause::kDeadLane)) {
      DeadLaneCheck(feed, series).Review();
    } else if (!series.state.error && !series.by_lane &&
               feed.roads.network().links()[series.link].lanes > 1) {
      if (DeadLaneCheck check(feed, series); check.CanTell()) check.Find();
    }
  }
}

}  // namespace rollway
