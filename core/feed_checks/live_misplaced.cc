// Feeds whose counts are those of another hour, or of the other direction.
#include <algorithm>
#include <cmath>
#include <map>
#include <ranges>
#include <set>

#include "core/feed_checks/live_checks.h"

namespace rollway {
namespace {

constexpr double kJumpVariance = 0.04 * 0.04;  // As on Taiwan's freeways.
// Set against the readings just before, a sound feed there never reaches 1.1.
constexpr double kJumpAdvantage = 1.25;
constexpr double kReturnAdvantage = 1.15;
// Over the usual day of any other type. Workdays differ a little too, so it is less than over
// today's.
constexpr double kOtherDayAdvantage = 1.4;
// For a part of the feed that was picked because it does not fit.
constexpr double kGroupAdvantage = 4;
// The total of a sound feed changes by less than this from one period to the next.
constexpr double kJumpLevel = 0.05;
// Below this share of its usual count, a link may be short of the traffic that a queue holds back.
constexpr double kHeldBack = 0.85;
constexpr Seconds kLevelSpan = 15 * kMinute;
// Three hours of levels. A surge may look like an early peak for one or two.
constexpr size_t kLevelsKept = 12;
constexpr double kMaxLeftOfRhythm = 0.25;
constexpr double kMaxLevelOfRhythm = 0.12;
// On Taiwan's freeways, no hour of a workday has three times a holiday's traffic, or a third of it.
constexpr double kBeyondDayTypes = 1.1;
// A day off has no less than this share of the least traffic of a workday's last hours, and no more
// than this of the most. The demo city's holiday has 0.7 and 1.2.
constexpr double kLeastOfDayOff = 0.5;
constexpr double kMaxOfDayOff = 1.3;
// This many series choose among the offsets, and all then test the best.
constexpr size_t kSampledSeries = 64;

// A series' last counts, and what they are set against.
struct Counted {
  LiveSeries* series = nullptr;
  LiveWindow window;
  LiveWindow before;  // Empty to set them against the usual day alone.
  bool flat = false;  // As labelled, they go on as before, with no trend.
};

using CountedSeries = std::vector<Counted>;

// Whether a day off, which starts late and has no peaks, may have this much traffic. `usual` gives
// what is usual so long before.
bool WithinDayOff(double traffic, absl::FunctionRef<double(Seconds)> usual) {
  const auto [least, most] =
      std::minmax({usual(0), usual(kHour), usual(2 * kHour), usual(kLatestHolidayMorning)});
  return traffic > kLeastOfDayOff * least && traffic < kMaxOfDayOff * most;
}

class MisplacedCheck {
 public:
  MisplacedCheck(LiveFeed& feed, FeedCause cause) : feed_(feed), cause_(cause) {
    const auto low = [](const LiveSeries& counts) {
      const LiveWindow window = counts.Last(kLevelSpan);
      return window.value < kHeldBack * window.usual;
    };
    for (const LiveSeries& series : feed.Of(Quantity::kCount)) {
      const bool blocked = low(series) ? feed.LeadsToBlockage(series.link, low)
                                       : feed.has_incident(series.link) || feed.Jammed(series.link);
      if (blocked || series.latest().value == 0) blocked_.insert(series.link);
    }
  }

  void Run() {
    if (cause_ == FeedCause::kSwapped) ReviewPairs();
    std::map<FeedError, size_t> members;
    for (const LiveSeries& series : feed_.Of(Quantity::kCount)) {
      if (series.Has(cause_) && series.state.Flagged()) ++members[*series.state.error];
    }
    for (const auto& [error, size] : members) Review(error, size);
    const auto sound = [](const LiveSeries& series) { return !series.state.Flagged(); };
    for (const Seconds span : feed_.spans) {
      if (FindIn(Gather(span, true, sound), kJumpAdvantage)) return;
    }
    FindIn(Gather(kLevelSpan, false, sound), kClearAdvantage);
  }

 private:
  template <class Wanted>
  CountedSeries Gather(Seconds span, bool with_before, Wanted wanted) const {
    CountedSeries all;
    for (LiveSeries& series : feed_.Of(Quantity::kCount)) {
      if (!wanted(series) || blocked_.contains(series.link)) continue;
      if (cause_ == FeedCause::kSwapped && !feed_.roads.HasTwoDirections(series.link)) continue;
      Counted each{&series, series.Last(span)};
      if (with_before) {
        each.before = series.Before(each.window);
        if (each.before.empty()) continue;
      } else if (each.window.usual == 0) {
        continue;
      }
      all.push_back(each);
    }
    return all;
  }

  double Usual(const LiveSeries& series, LinkId link, const LiveWindow& window,
               Seconds ahead) const {
    // An hour's flow is not that of its middle.
    const Seconds apart = window.length > kLevelSpan ? window.length / 4 : 0;
    double flow = feed_.usual_flow(link, window.middle() - ahead - apart);
    if (apart > 0) flow = (flow + feed_.usual_flow(link, window.middle() - ahead + apart)) / 2;
    return flow * window.length * series.lane_share;
  }

  // The count in a window, if the one `before` it goes on as the usual ones do.
  static double CarriedOn(const LiveWindow& before, double usual_before, Seconds length,
                          double usual) {
    return before.value * (usual + (PerHour(1) * length)) /
           (usual_before + (PerHour(1) * before.length));
  }

  // Nothing if there is no second explanation. For a flagged series with a `before`, "misplaced"
  // stands for a jump back.
  std::optional<RivalFit> Fit(const Counted& each, const FeedError& error) const {
    const auto& [series, window, before, flat] = each;
    const bool clock = cause_ == FeedCause::kClock;
    const LinkId link = clock ? series->link : feed_.roads.Opposite(series->link);
    if (before.empty()) {
      const double spread = series->learned ? kUsualCountError : kTwinCountError;
      return RivalFit(series->link, window.value, window.usual,
                      Usual(*series, link, window, error.size), spread * spread);
    }
    const double variance = kJumpVariance + (1 / (before.value + 1));
    double steady = CarriedOn(before, before.usual, window.length, window.usual);
    // The twin's day may have steps that the roads lack.
    if (const double same = before.value * window.length / before.length;
        flat ||
        (!series->learned && std::abs(same - window.value) < std::abs(steady - window.value))) {
      steady = same;
    }
    if (clock) {
      const double shifted = Usual(*series, link, window, error.size);
      if (!series->Has(cause_)) {
        return RivalFit(link, window.value, steady,
                        CarriedOn(before, before.usual, window.length, shifted), variance);
      }
      const double was = Usual(*series, link, before, error.size);
      return RivalFit(link, window.value, CarriedOn(before, was, window.length, shifted),
                      CarriedOn(before, was, window.length, window.usual), variance);
    }
    const LiveSeries* other = feed_.Find(Quantity::kCount, link);
    if (other == nullptr) return std::nullopt;
    const LiveWindow there = other->Last(window.length);
    const LiveWindow there_before = other->Before(there);
    if (there_before.empty()) return std::nullopt;
    // While they are swapped, each has the trend of the other.
    const bool swapped = series->Has(cause_);
    const auto carried = [&](const LiveWindow& from, const LiveWindow& trend_from,
                             const LiveWindow& trend_to) {
      return CarriedOn(from, trend_from.usual * from.length / trend_from.length, window.length,
                       trend_to.usual * window.length / trend_to.length);
    };
    return RivalFit(series->link, window.value,
                    swapped ? carried(before, there_before, there) : steady,
                    swapped ? carried(there_before, before, window)
                            : carried(there_before, there_before, there),
                    variance);
  }

  std::vector<RivalFit> Fits(const CountedSeries& all, const FeedError& error,
                             size_t step = 1) const {
    std::vector<RivalFit> fits;
    for (size_t i = 0; i < all.size(); i += step) {
      if (const std::optional<RivalFit> fit = Fit(all[i], error)) fits.push_back(*fit);
    }
    return fits;
  }

  std::vector<FeedError> Candidates(const CountedSeries& all) const {
    if (cause_ == FeedCause::kSwapped) return {{cause_}};
    std::vector<FeedError> errors = {{cause_, kHour}, {cause_, -kHour}};
    const Seconds best = LikeliestOffset([&](Seconds ahead) {
      return Fits(all, {cause_, ahead}, 1 + (all.size() / kSampledSeries));
    });
    for (const Seconds offset : {best, best - kHour, best + kHour}) {
      if (std::abs(best) > kHour && std::abs(offset) > kHour) errors.push_back({cause_, offset});
    }
    return errors;
  }

  // A holiday's morning comes later than a workday's, and by degrees, and any of its hours may look
  // like a quiet one of a workday. A clock that is set by hours makes a jump, or was always off.
  bool MayBeHoliday(const CountedSeries& all, const FeedError& error) const {
    if (cause_ != FeedCause::kClock || !all[0].before.empty()) return false;
    const bool heard_before = std::ranges::any_of(
        all, [](const Counted& each) { return !each.series->Before(each.window).empty(); });
    double vehicles = 0;
    for (const Counted& each : all) vehicles += each.window.value;
    const auto usual = [&](Seconds ago) {
      double sum = 0;
      for (const Counted& each : all)
        sum += Usual(*each.series, each.series->link, each.window, ago);
      return sum;
    };
    const bool late = error.size > 0 && vehicles < usual(0);
    if (heard_before && late && error.size <= kLatestHolidayMorning) return true;
    const bool alike =
        std::abs(error.size) > kHour ? heard_before || late : heard_before && vehicles < usual(0);
    return alike && WithinDayOff(vehicles, usual);
  }

  // The counts against `error`, as if they were labelled with the clock `ahead`.
  std::vector<RivalFit> FitsAgainst(const CountedSeries& all, const FeedError& error,
                                    Seconds ahead) const {
    std::vector<RivalFit> fits = Fits(all, error);
    const std::vector<RivalFit> rivals = Fits(all, {cause_, ahead});
    for (size_t i = 0; i < fits.size(); ++i) fits[i].labelled = rivals[i].misplaced;
    return fits;
  }

  // Whether this hour of another day of the week, at any level, does about as well as the clock.
  bool MayBeOtherDay(const CountedSeries& all, const FeedError& error) const {
    if (cause_ != FeedCause::kClock || !all[0].before.empty()) return false;
    return std::ranges::any_of(std::views::iota(1, 7), [&](int days) {
      return Advantage(FitsAgainst(all, error, -days * kDay)) < kOtherDayAdvantage;
    });
  }

  // Counts that go on as they were have made no jump, though a usual peak has failed to come.
  bool GoOnAsBefore(CountedSeries all, const FeedError& error) const {
    if (all[0].before.empty()) return false;
    for (Counted& each : all) each.flat = true;
    return Advantage(Fits(all, error), true, kJumpLevel) < kReturnAdvantage;
  }

  // The error that explains the counts best, if it does so `least` times better than none.
  std::optional<FeedError> Explain(const CountedSeries& all, double least) const {
    std::optional<FeedError> best;
    for (const FeedError& error : Candidates(all)) {
      const double advantage =
          Advantage(Fits(all, error), true, all[0].before.empty() ? kUsualLevel : kJumpLevel);
      if (advantage < least || MayBeHoliday(all, error) || MayBeOtherDay(all, error) ||
          GoOnAsBefore(all, error))
        continue;
      least = advantage;
      best = error;
    }
    return best;
  }

  // Whether the usual day says that the series are right as they are now.
  bool UsualAsLabelled(CountedSeries some, const FeedError& error) const {
    for (Counted& each : some) each.before = {};
    std::erase_if(some, [](const Counted& each) { return each.window.usual == 0; });
    std::vector<RivalFit> fits = Fits(some, error);
    const auto in_place = std::ranges::count_if(fits, &RivalFit::InPlace);
    if (in_place >= 2 && in_place > 4 * std::ranges::count_if(fits, &RivalFit::Misplaced))
      return true;
    for (RivalFit& fit : fits) fit = fit.Reversed();
    return Advantage(fits, false) >= kReturnAdvantage;
  }

  // Whether a jump has taken the counts nearer to their usual ones, as when a road opens again.
  static bool BackToUsual(const CountedSeries& some) {
    double was = 0;
    double is = 0;
    for (const auto& [series, window, before, flat] : some) {
      if (before.empty() || window.usual == 0) continue;
      was += std::abs(series->FromUsual(before).log_ratio);
      is += std::abs(series->FromUsual(window).log_ratio);
    }
    return is < was;
  }

  bool FindIn(const CountedSeries& all, double least_advantage) {
    CountedSeries unexpected;
    double misfit = 0;
    for (const Counted& each : all) {
      const std::optional<RivalFit> fit = Fit(each, {cause_});
      if (!fit) continue;
      misfit += fit->weight * fit->labelled * fit->labelled;
      if (fit->Unexpected()) unexpected.push_back(each);
    }
    // Otherwise no explanation can be clearly better.
    if (IsLargeGroup(all.size(), all.size(), false) && misfit > static_cast<double>(all.size())) {
      const std::optional<FeedError> error = Explain(all, least_advantage);
      if (error && !BackToUsual(all) && !UsualAsLabelled(all, *error))
        return FlagAllBut(all, *error);
    }
    if (cause_ == FeedCause::kSwapped) {
      // A crowd in one direction may look like the usual traffic of the other.
      std::set<LinkId> links;
      for (const Counted& each : unexpected) links.insert(each.series->link);
      std::erase_if(unexpected, [&](const Counted& each) {
        return !links.contains(feed_.roads.Opposite(each.series->link));
      });
    }
    if (IsLargeGroup(unexpected.size(), all.size(), false)) {
      const std::optional<FeedError> error = Explain(unexpected, kGroupAdvantage);
      if (error && !BackToUsual(unexpected) && !UsualAsLabelled(unexpected, *error))
        return FlagMisplaced(unexpected, *error);
    }
    if (cause_ == FeedCause::kSwapped) FlagSwappedPairs(unexpected);
    return false;
  }

  // All but those that are clearly in place, unless there are so few of these that it is chance.
  bool FlagAllBut(const CountedSeries& all, const FeedError& error) {
    const std::vector<RivalFit> fits = Fits(all, error);
    const size_t in_place = std::ranges::count_if(fits, &RivalFit::InPlace);
    const size_t misplaced = std::ranges::count_if(fits, &RivalFit::Misplaced);
    if (4 * in_place > misplaced + 4) return FlagMisplaced(all, error);
    for (LiveSeries& series : feed_.Of(Quantity::kCount)) {
      if (!series.state.Flagged())
        series.Begin(error, series.Last(all.front().window.length).start());
    }
    return true;
  }

  bool FlagMisplaced(const CountedSeries& all, const FeedError& error) {
    CountedSeries misplaced;
    for (const Counted& each : all) {
      const std::optional<RivalFit> fit = Fit(each, error);
      if (fit && fit->Misplaced()) misplaced.push_back(each);
    }
    for (const Counted& each : misplaced) each.series->Begin(error, each.window.start());
    return !misplaced.empty();
  }

  // A real tide of traffic comes slowly, and shows in the detectors before and after too.
  void FlagSwappedPairs(const CountedSeries& unexpected) {
    const FeedError error{cause_};
    for (const Counted& each : unexpected) {
      const LinkId opposite = feed_.roads.Opposite(each.series->link);
      const auto other = std::ranges::find(unexpected, opposite,
                                           [](const Counted& any) { return any.series->link; });
      if (other == unexpected.end() || each.series->state.error) continue;
      const CountedSeries pair = {each, *other};
      const std::vector<RivalFit> fits = Fits(pair, error);
      if (std::ranges::count_if(fits, &RivalFit::Misplaced) < 2 || Advantage(fits) == 0 ||
          BackToUsual(pair) || UsualAsLabelled(pair, error)) {
        continue;
      }
      if ((each.before.empty() && !each.series->learned) || !Alone(each) || !Alone(*other))
        continue;
      for (const Counted& one : pair) {
        one.series->Begin(error, one.window.start());
        one.series->state.suspected = true;
      }
    }
  }

  // An incident in one direction may meet a crowd in the other, but not for long.
  void ReviewPairs() {
    for (const Counted& each : Gather(0, false, [&](const LiveSeries& one) {
           return one.Has(cause_) && one.state.suspected;
         })) {
      if (Fit(each, {cause_})->Gain() < kClearGain / 2 || feed_.Jammed(each.series->link)) {
        each.series->Acquit();
      }
    }
    for (LiveSeries& series : feed_.Of(Quantity::kCount)) {
      if (!series.Has(cause_) || !series.state.suspected) continue;
      const LiveSeries* other = feed_.Find(Quantity::kCount, feed_.roads.Opposite(series.link));
      if (other == nullptr || !other->Has(cause_)) {
        series.Acquit();
      } else if (series.latest().end - series.state.since >= kSuspectedFor) {
        series.state.suspected = false;
      }
    }
  }

  // Whether the nearest counts on its road do not share half of its deviation.
  bool Alone(const Counted& each) const {
    const auto deviation = [&](const LiveSeries& series) {
      const LiveWindow window = series.Last(each.window.length);
      return (each.before.empty() ? series.FromUsual(window)
                                  : series.Jump(window).value_or(Discrepancy()))
          .log_ratio;
    };
    const double own = deviation(*each.series);
    return std::ranges::all_of(std::array{kUpstream, kDownstream}, [&](size_t side) {
      const LiveSeries* next = feed_.NextCounts(each.series->link, side).series;
      return next == nullptr || next->Has(cause_) || deviation(*next) / own < 0.5;
    });
  }

  // Neighbouring hours may have looked alike when the error was found. Returns whether one fits
  // better.
  bool CorrectOffset(const CountedSeries& members, const FeedError& error) {
    for (const Seconds offset : {error.size - kHour, error.size + kHour}) {
      const std::vector<RivalFit> fits = FitsAgainst(members, {cause_, offset}, error.size);
      if (offset == 0 || Advantage(fits, false) < kReturnAdvantage) continue;
      for (LiveSeries& series : feed_.Of(Quantity::kCount)) {
        if (series.state.error == error) series.state.error->size = offset;
      }
      return true;
    }
    return false;
  }

  void Review(const FeedError& error, size_t size) {
    const auto flagged = [&](const LiveSeries& series) {
      return series.state.error == error && series.state.Flagged();
    };
    const auto end_all = [&](Seconds span) {
      for (LiveSeries& series : feed_.Of(Quantity::kCount)) {
        if (flagged(series)) series.End(series.Last(span).start());
      }
    };
    for (const Seconds span : feed_.spans) {
      if (Advantage(Fits(Gather(span, true, flagged), error), false) >= kJumpAdvantage) {
        return end_all(span);
      }
    }
    const CountedSeries members = Gather(kLevelSpan, false, flagged);
    if (size < 2 || UsualAsLabelled(members, error)) return end_all(0);
    if (cause_ == FeedCause::kClock && CorrectOffset(members, error)) return;
    if (NearlyAll(size, feed_.Of(Quantity::kCount).size())) return;
    for (const Counted& each : members) {
      if (!Fit(each, error)->InPlace()) continue;
      each.series->End(each.series->latest().start);
      LiveSeries* other = feed_.Find(Quantity::kCount, feed_.roads.Opposite(each.series->link));
      if (other != nullptr && other->Has(FeedCause::kSwapped)) other->End(other->latest().start);
    }
    // The rest of a group shows as the day goes on.
    if (!IsLargeGroup(size, feed_.Of(Quantity::kCount).size(), false)) return;
    FlagMisplaced(
        Gather(kLevelSpan, false,
               [](const LiveSeries& series) { return series.learned && !series.state.error; }),
        error);
  }

  LiveFeed& feed_;
  const FeedCause cause_;
  std::set<LinkId> blocked_;  // Queues and closures take counts anywhere.
};

// Where all links have one rhythm, only the course of their total shows the clock.
void CheckRhythm(LiveFeed& feed, std::vector<TrafficLevel>& levels) {
  std::vector<LiveSeries*> sound;
  double vehicles = 0;
  double usual = 0;
  Seconds time = 0;
  for (LiveSeries& series : feed.Of(Quantity::kCount)) {
    const LiveWindow window = series.Last(kLevelSpan);
    if (series.state.error || window.usual == 0) continue;
    sound.push_back(&series);
    vehicles += window.value;
    usual += window.usual;
    time += window.middle();
  }
  if (!IsLargeGroup(sound.size(), feed.Of(Quantity::kCount).size(), false) || vehicles == 0) {
    return levels.clear();
  }
  time /= static_cast<double>(sound.size());
  if (!levels.empty() && time < levels.back().time + kLevelSpan - kMinute) return;
  levels.push_back({time, std::log(vehicles / usual)});
  if (levels.size() < kLevelsKept) return;
  levels.erase(levels.begin(), levels.end() - kLevelsKept);
  std::map<int64_t, double> totals;  // By five minutes.
  const auto usual_total = [&](Seconds at) {
    const auto [total, added] = totals.try_emplace(std::llround(at / (5 * kMinute)));
    for (size_t i = 0; added && i < sound.size(); i += 1 + (sound.size() / (4 * kSampledSeries))) {
      total->second += feed.usual_flow(sound[i]->link, at);
    }
    return total->second;
  };
  const std::optional<Seconds> offset =
      OffsetOfRhythm(levels, usual_total, kMaxLeftOfRhythm, kMaxLevelOfRhythm);
  if (!offset) return;
  // Three hours of another type of day look like some distant hours of this one.
  const auto far_off = [&](const TrafficLevel& each) {
    return std::abs(each.level) > kBeyondDayTypes &&
           !WithinDayOff(std::exp(each.level) * usual_total(each.time),
                         [&](Seconds ago) { return usual_total(each.time - ago); });
  };
  if (std::abs(*offset) > 2 * kHour && std::ranges::none_of(levels, far_off)) return;
  // A holiday's morning is late too, but never as busy as a late peak.
  const auto busy = [](const TrafficLevel& each) { return each.level > kMaxLevelOfRhythm; };
  if (*offset > 0 && *offset <= kLatestHolidayMorning && std::ranges::none_of(levels, busy)) return;
  // It may be over already.
  const double shifted = std::log(usual_total(time - *offset) / usual_total(time));
  if (std::abs(levels.back().level - shifted) > std::abs(levels.back().level)) return;
  for (LiveSeries& series : feed.Of(Quantity::kCount)) {
    if (!series.state.Flagged())
      series.Begin({FeedCause::kClock, *offset}, series.Last(kHour).start());
  }
}

}  // namespace

void CheckClock(LiveFeed& feed, std::vector<TrafficLevel>& levels) {
  MisplacedCheck(feed, FeedCause::kClock).Run();
  CheckRhythm(feed, levels);
}

void CheckDirections(LiveFeed& feed) { MisplacedCheck(feed, FeedCause::kSwapped).Run(); }

}  // namespace rollway
