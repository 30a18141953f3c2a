// Feeds whose values are all off by one factor.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "core/feed_checks/live_checks.h"

namespace rollway {
namespace {

// The least change that any unit error makes, by half: that from km/h to mph.
constexpr double kLeastMove = 0.23;
// As the support of a finding, it outranks any number of series.
constexpr double kCertain = 1e9;
// A Poisson count with a lower mean is doubled by chance more than once in a hundred times.
constexpr double kFewVehicles = 8;

// Against all counts being multiples by chance: those of four even ones.
constexpr double kOddsOfMultiples = 16;

// How far all expected values together may be off, as a logarithm. A surge of 50% is 0.29 short of
// twice the counts, and a limit of 60 on a road for 100 is 0.035 beyond mph.
double Tolerance(const LiveSeries& series, bool of_jump) {
  if (series.quantity == Quantity::kTravelTime) return 0.4;
  if (series.quantity == Quantity::kCount) return of_jump && series.learned ? 0.08 : 0.14;
  if (of_jump) return 0.025;
  return series.learned ? 0.06 : 0.12;
}

// One series over its last minutes.
struct Recent {
  Recent(LiveSeries& of, Seconds span)
      : series(&of), window(of.Last(span)), level(of.FromUsual(window)), jump(of.Jump(window)) {}

  bool counts() const { return series->quantity == Quantity::kCount; }
  bool has_usual() const { return window.usual > 0; }
  double Factor(const FeedError& error) const { return FactorOf(error, series->period()); }
  double LogFactor(const FeedError& error) const { return std::log(Factor(error)); }
  bool Multiples(const FeedError& error) const {
    return counts() && std::ranges::all_of(window.samples, [&](const LiveValue& sample) {
             return IsMultiple(sample.value, Factor(error));
           });
  }
  bool TooMany() const { return counts() && window.value > series->limit * window.length; }

  LiveSeries* series;
  LiveWindow window;
  Discrepancy level;
  std::optional<Discrepancy> jump;
};

struct Finding {
  FeedError error;
  Extent extent = Extent::kNone;
  double support = 0;
  bool by_jump = false;
};

class UnitCheck {
 public:
  UnitCheck(LiveFeed& feed, Quantity quantity) : feed_(feed), quantity_(quantity) {}

  void Run() {
    for (const FeedError& error : UnitErrors(quantity_)) ReviewFlagged(error);
    FindNew();
    for (LiveSeries& series : feed_.Of(quantity_)) {
      if (series.state.error || series.state.confirmed) continue;
      const Discrepancy level = series.FromUsual(series.Last(feed_.spans.back()));
      series.state.confirmed =
          level.Tells(std::numbers::ln2) && std::abs(level.log_ratio) < kLeastMove;
    }
  }

 private:
  template <class Wanted>
  std::vector<Recent> Gather(Seconds span, Wanted wanted) const {
    std::vector<Recent> all;
    for (LiveSeries& series : feed_.Of(quantity_)) {
      if (wanted(series)) all.emplace_back(series, span);
    }
    return all;
  }

  void FindNew() {
    Finding best;
    std::vector<Recent> best_of;
    std::vector<Seconds> spans = feed_.spans;
    spans.push_back(kHour);
    const auto consider = [&](const std::vector<Recent>& all, const Finding& finding) {
      if (finding.extent == Extent::kNone || finding.support <= best.support ||
          IsRealTraffic(all, finding)) {
        return;
      }
      best = finding;
      best_of = all;
    };
    for (const Seconds span : spans) {
      const std::vector<Recent> all =
          Gather(span, [](const LiveSeries& series) { return !series.state.Flagged(); });
      for (const FeedError& error : UnitErrors(quantity_)) {
        if (!AnyGroupMoved(all, error)) continue;
        for (const Finding& finding : {ByMultiples(all, error), ByJump(all, error),
                                       ByLevel(all, error), ByCapacity(all, error)}) {
          consider(all, finding);
        }
      }
    }
    // Detectors with longer periods have not yet had their say, and the first are too few beside
    // them.
    if (best_of.empty() && quantity_ == Quantity::kCount) {
      const Seconds heard = LastHeard(feed_.Of(quantity_));
      const std::vector<Recent> first = Gather(0, [&](const LiveSeries& series) {
        return !series.state.Flagged() && series.latest().end >= heard;
      });
      const FeedError rates{FeedCause::kHourlyRates};
      if (IsLargeGroup(first.size(), first.size(), false) && AnyGroupMoved(first, rates)) {
        consider(first, ByMultiples(first, rates));
        consider(first, ByCapacity(first, rates));
      }
    }
    for (const Recent& each : best_of) {
      if (!IsMember(each, best)) continue;
      each.series->Begin(best.error, best.by_jump ? each.window.start() : Onset(each, best.error));
    }
  }

  // This spares the rest of the work on a sound feed.
  static bool AnyGroupMoved(const std::vector<Recent>& all, const FeedError& error) {
    LinkCount links;
    LinkCount moved;
    Seconds period = 0;
    double factor = 0;
    for (const Recent& each : all) {
      if (std::exchange(period, each.series->period()) != each.series->period())
        factor = each.LogFactor(error);
      links.Add(each.series->link);
      if (each.level.Moved(factor) || (each.jump && each.jump->Moved(factor)) || each.TooMany()) {
        moved.Add(each.series->link);
      }
    }
    return IsLargeGroup(moved.size(), links.size() / 2, true);
  }

  // Whether the series can speak for or against the error.
  bool Votes(const Recent& each, const FeedError& error) const {
    const double factor = each.Factor(error);
    if (each.counts()) return factor >= 2;
    if (feed_.has_incident(each.series->link)) return false;
    if (quantity_ != Quantity::kSpeed || factor < 1) return true;
    return !each.jump || !each.jump->Moved(std::log(factor)) ||
           each.window.value > kOverFreeSpeed * each.series->limit;
  }

  bool Impossible(const std::vector<Recent>& all, const FeedError& error) const {
    return BeyondAnyTraffic(quantity_, all.front().Factor(error));
  }

  Finding ByJump(const std::vector<Recent>& all, const FeedError& error) const {
    FactorTally jumps;
    FactorTally levels;  // Of those that jumped.
    MultiplesTally multiples;
    for (const Recent& each : all) {
      if (!each.jump || !Votes(each, error)) continue;
      // From one half hour to the next, a real morning doubles its traffic.
      if (each.counts() && !each.series->learned && each.window.length > 20 * kMinute) continue;
      const double factor = each.LogFactor(error);
      jumps.Add(each.series->link, *each.jump, factor);
      if (!each.jump->Moved(factor)) continue;
      if (each.has_usual()) levels.Add(each.series->link, each.level, factor);
      if (each.counts()) multiples.Add(each.series->link, each.window.value, each.Factor(error));
    }
    const Finding finding{error,
                          jumps.Find(Tolerance(*all.front().series, true), Impossible(all, error)),
                          jumps.support(), true};
    // A jump that ends at the usual level is a road that has opened again.
    const bool back_to_usual = levels.Progress() < 0.25 && !multiples.Holds();
    return back_to_usual || TrafficIsSlow(all, finding) ? Finding() : finding;
  }

  // Real traffic may drift to any level, so this is for series that were never seen to be right.
  Finding ByLevel(const std::vector<Recent>& all, const FeedError& error) const {
    const bool impossible = Impossible(all, error);
    FactorTally tally;
    size_t moved = 0;
    size_t unconfirmed = 0;
    for (const Recent& each : all) {
      if (!each.has_usual() || !Votes(each, error)) continue;
      // A demand may well be off by a factor of 3.
      if (each.counts() && !each.series->learned && !impossible) continue;
      tally.Add(each.series->link, each.level, each.LogFactor(error));
      if (!each.level.Moved(each.LogFactor(error)) || !each.level.Near(each.LogFactor(error)))
        continue;
      ++moved;
      unconfirmed += each.series->state.confirmed ? 0 : 1;
    }
    if (!impossible && 5 * unconfirmed < 4 * moved) return {};
    const Finding finding{error, tally.Find(Tolerance(*all.front().series, false), impossible),
                          tally.support()};
    if (quantity_ == Quantity::kSpeed && finding.extent == Extent::kGroup) {
      std::vector<double> progress;
      progress.reserve(all.size());
      for (const Recent& each : all)
        progress.push_back(each.level.log_ratio / each.LogFactor(error));
      if (!StandApart(progress)) return {};
    }
    return TrafficIsSlow(all, finding) ? Finding() : finding;
  }

  Finding ByMultiples(const std::vector<Recent>& all, const FeedError& error) const {
    if (quantity_ != Quantity::kCount) return {};
    MultiplesTally of_all;
    MultiplesTally of_moved;
    FactorTally levels;
    LinkCount links;
    for (const Recent& each : all) {
      if (!Votes(each, error)) continue;
      const LinkId link = each.series->link;
      const double factor = each.LogFactor(error);
      links.Add(link);
      if (each.has_usual()) levels.Add(link, each.level, factor);
      const bool moved = each.has_usual() && each.level.Tells(factor) && each.level.Moved(factor);
      for (const LiveValue& sample : each.window.samples) {
        of_all.Add(link, sample.value, each.Factor(error));
        if (moved) of_moved.Add(link, sample.value, each.Factor(error));
      }
    }
    // Counts that were scaled up from a sample are multiples too, and are right.
    const double progress = levels.Progress();
    const bool too_high =
        std::isnan(progress) ? error.cause == FeedCause::kHourlyRates : progress > 0.5;
    if (of_all.Holds() && too_high && IsLargeGroup(of_all.links(), of_all.links(), true)) {
      return {error, Extent::kWholeFeed, kCertain + static_cast<double>(links.size())};
    }
    if (!of_moved.Holds() || !IsLargeGroup(of_moved.links(), links.size(), true)) return {};
    return {error, Extent::kGroup, kCertain + static_cast<double>(of_moved.links())};
  }

  // Counts that the lanes cannot carry, and could as hourly rates. It yields to any other finding.
  static Finding ByCapacity(const std::vector<Recent>& all, const FeedError& error) {
    if (error.cause != FeedCause::kHourlyRates) return {};
    LinkCount links;
    LinkCount over;
    for (const Recent& each : all) {
      links.Add(each.series->link);
      if (each.TooMany() &&
          each.window.value < each.series->limit * each.window.length * each.Factor(error)) {
        over.Add(each.series->link);
      }
    }
    if (!IsLargeGroup(over.size(), links.size(), true)) return {};
    return {error, 2 * over.size() > links.size() ? Extent::kWholeFeed : Extent::kGroup, 0.01};
  }

  // Counts that are no multiples may be a detour's, or so few that any factor is within chance.
  // With no learned day to tell, they may also be those of roads that fill or drain.
  bool IsRealTraffic(const std::vector<Recent>& all, const Finding& finding) const {
    // A queue at a signal can take ten times what a short link does when it is empty.
    if (quantity_ == Quantity::kTravelTime && !Impossible(all, finding.error)) {
      return finding.extent != Extent::kWholeFeed || !all.front().series->learned;
    }
    if (quantity_ != Quantity::kCount) return false;
    RemaindersTally tally;
    double beyond_few = 0;
    for (const Recent& each : all) {
      if (!IsMember(each, finding) || each.series->latest().value == 0) continue;
      tally.Add(each.series->latest().value, each.Factor(finding.error));
      beyond_few += (each.window.value / each.Factor(finding.error)) - kFewVehicles;
    }
    if (!all.front().series->learned && finding.support < kCertain) {
      const bool multiplied = finding.error.cause == FeedCause::kCountsMultiplied;
      const double odds = std::pow(all.front().Factor(finding.error), tally.size());
      if ((multiplied && tally.Real()) || odds < kOddsOfMultiples) return true;
    }
    const bool detour =
        finding.extent == Extent::kGroup && finding.error.cause != FeedCause::kHourlyRates;
    return tally.Real() && (detour || beyond_few < 0);
  }

  // Whether the counts or the travel times of the same links bear out a drop in speeds.
  bool TrafficIsSlow(const std::vector<Recent>& all, const Finding& finding) const {
    if (finding.extent == Extent::kNone || quantity_ != Quantity::kSpeed ||
        finding.error.size > 1) {
      return false;
    }
    const double factor = std::log(finding.error.size);
    FactorTally fewer;
    FactorTally longer;
    for (const Recent& each : all) {
      if (!IsMember(each, finding)) continue;
      const auto add = [&](Quantity quantity, double change, FactorTally& tally) {
        LiveSeries* series = feed_.Find(quantity, each.series->link);
        if (series == nullptr || series->state.error) return;
        const Recent other(*series, each.window.length);
        if (finding.by_jump ? other.jump.has_value() : other.has_usual()) {
          tally.Add(series->link, finding.by_jump ? *other.jump : other.level, change);
        }
      };
      add(Quantity::kCount, 2 * kThinnerTraffic, fewer);
      add(Quantity::kTravelTime, -factor, longer);
    }
    return fewer.Progress() > 0.5 || longer.Progress() > 0.5;
  }

  static bool IsMember(const Recent& each, const Finding& finding) {
    const double factor = each.LogFactor(finding.error);
    if (factor == 0) return false;
    if (finding.extent == Extent::kWholeFeed) return true;
    if (finding.by_jump ? !each.jump : !each.has_usual()) return each.TooMany();
    const Discrepancy deviation = finding.by_jump ? *each.jump : each.level;
    if (each.series->quantity == Quantity::kSpeed) return deviation.Near(factor);
    return deviation.Moved(factor);
  }

  // Where the samples before the window are off as well, the error is older.
  static Seconds Onset(const Recent& each, const FeedError& error) {
    const LiveSeries& series = *each.series;
    const LiveValue* first = each.window.samples.data();
    for (; first != series.samples.data() && (first - 1)->start >= series.state.since; --first) {
      if (!series.FromUsual(series.Sum({first - 1, 1})).Moved(each.LogFactor(error))) break;
    }
    return first->start;
  }

  void ReviewFlagged(const FeedError& error) {
    const auto flagged = [&](const LiveSeries& series) { return series.state.error == error; };
    const std::span<LiveSeries> of_feed = feed_.Of(quantity_);
    if (std::ranges::none_of(of_feed, flagged)) return;
    for (const Seconds span : feed_.spans) EndIfJumpedBack(Gather(span, flagged), error);
    const std::vector<Recent> members = Gather(feed_.spans.back(), flagged);
    if (members.empty()) return;
    const bool whole_feed = NearlyAll(members.size(), of_feed.size());
    if (EndIfUsual(members, error, whole_feed)) return;
    const Seconds since = members.front().series->state.since;
    const auto other = [&](const LiveSeries& series) { return !series.state.error; };
    const std::vector<Recent> others = Gather(feed_.spans.back(), other);
    // Those with longer periods show the same fault later.
    MultiplesTally multiples;
    for (const Recent& each : others) {
      if (each.counts() && each.series->latest().end > since) {
        multiples.Add(each.series->link, each.series->latest().value, each.Factor(error));
      }
    }
    for (const Recent& each : others) {
      const double factor = each.LogFactor(error);
      // A queue on a sound link passes through any speed.
      const bool telling = quantity_ != Quantity::kSpeed && each.has_usual() &&
                           (each.series->learned || Impossible(members, error)) &&
                           each.level.Tells(factor) && each.level.Near(factor) &&
                           each.level.Moved(factor);
      const bool new_to_feed = whole_feed && each.series->state.since < since && factor != 0;
      const bool multiple = multiples.Holds() && each.series->latest().end > since && factor != 0;
      if (telling || new_to_feed || multiple || (each.TooMany() && factor != 0)) {
        each.series->Begin(error, each.window.start());
      }
    }
  }

  void EndIfJumpedBack(const std::vector<Recent>& members, const FeedError& error) const {
    FactorTally tally;
    for (const Recent& each : members) {
      if (!each.jump || each.Factor(error) == 1) continue;
      // Multiplied counts have the noise of the true ones, and so of those after the jump.
      Discrepancy back = *each.jump;
      if (each.counts())
        back.spread = std::hypot(back.spread, std::sqrt(1.5 / (each.window.value + 0.5)));
      tally.Add(each.series->link, back, -each.LogFactor(error));
    }
    const bool all = tally.Progress() > 0.75;
    if (!all && (members.empty() ||
                 tally.Find(Tolerance(*members.front().series, true), false) == Extent::kNone)) {
      return;
    }
    for (const Recent& each : members) {
      if (all || (each.jump && each.jump->Moved(-each.LogFactor(error)))) {
        each.series->End(each.window.start());
      }
    }
  }

  // For a return that was not seen, as in a gap. Returns whether it has ended for all.
  static bool EndIfUsual(const std::vector<Recent>& members, const FeedError& error,
                         bool whole_feed) {
    FactorTally levels;
    MultiplesTally multiples;
    for (const Recent& each : members) {
      if (each.Factor(error) == 1) continue;
      if (each.has_usual()) levels.Add(each.series->link, each.level, each.LogFactor(error));
      if (!each.counts()) continue;
      for (const LiveValue& sample : each.window.samples) {
        multiples.Add(each.series->link, sample.value, each.Factor(error));
      }
    }
    const bool all = members.size() < 2 || (levels.Progress() < 0.3 && !multiples.Holds());
    for (const Recent& each : members) {
      const double factor = each.LogFactor(error);
      const bool usual = each.has_usual() && each.level.Tells(factor) && each.level.Near(0) &&
                         !each.level.Moved(factor) && !each.Multiples(error);
      if (all || factor == 0 || (usual && !whole_feed))
        each.series->End(each.series->latest().start);
    }
    return all;
  }

  LiveFeed& feed_;
  const Quantity quantity_;
};

}  // namespace

void CheckUnits(LiveFeed& feed) {
  for (const Quantity quantity : {Quantity::kCount, Quantity::kTravelTime, Quantity::kSpeed}) {
    UnitCheck(feed, quantity).Run();
  }
}

}  // namespace rollway
