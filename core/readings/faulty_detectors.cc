#include "core/readings/faulty_detectors.h"

#include <algorithm>
#include <array>
#include <functional>
#include <map>
#include <numbers>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/base/statistics.h"

namespace rollway {
namespace {

// Zeros are a fault where this many vehicles were due, at this many in a quarter or more.
constexpr double kVehiclesDue = 100;
constexpr double kDueInQuarter = 10;
// Neighbours carry other traffic too, so they count only against a run of this many quarters.
constexpr size_t kLongRun = 3 * kQuartersInHour;
// A bottleneck may discharge evenly, and a road keep its free speed, for this many quarters.
constexpr size_t kLongestEvenRun = 6 * kQuartersInHour;
// Road works close a road for a night or a working day.
constexpr size_t kLongestClosure = 12 * kQuartersInHour;
// The chance below which equal counts are no accident. A year of 2,000 detectors has 7e7 quarters.
constexpr double kNoAccident = 1e-10;
// Losing one lane of four leaves less than this share of the count.
constexpr double kUndercount = 0.8;

bool AboutEqual(float a, float b) { return std::abs(a - b) <= 1e-5F * a; }

// Quarters with one value, and perhaps gaps between them.
struct EqualRun {
  QuarterSpan span;
  size_t quarters = 0;
  float value = 0;
};

std::vector<EqualRun> EqualRuns(const QuarterValues& values, size_t least_quarters) {
  std::vector<EqualRun> runs;
  EqualRun run;
  for (size_t quarter = 0; quarter < values.size(); ++quarter) {
    if (std::isnan(values[quarter])) continue;
    if (run.quarters == 0 || !AboutEqual(values[quarter], run.value)) {
      if (run.quarters >= least_quarters) runs.push_back(run);
      run = {{quarter, quarter}, 0, values[quarter]};
    }
    run.span.end = quarter + 1;
    ++run.quarters;
  }
  if (run.quarters >= least_quarters) runs.push_back(run);
  return runs;
}

// Whether the day before or after has the run's value at the same times, as a timetable gives.
bool RecursDaily(const QuarterValues& values, const EqualRun& run) {
  const auto same_from = [&](size_t begin) {
    const size_t size = run.span.end - run.span.begin;
    if (size >= kQuartersInDay || begin >= values.size() || begin + size > values.size())
      return false;
    const size_t same = std::count_if(&values[begin], &values[begin] + size,
                                      [&](float value) { return AboutEqual(value, run.value); });
    return 2 * same > run.quarters;
  };
  return (run.span.begin >= kQuartersInDay && same_from(run.span.begin - kQuartersInDay)) ||
         same_from(run.span.begin + kQuartersInDay);
}

size_t QuartersInPeriod(const DetectorSeries& series) {
  return static_cast<size_t>(std::ceil(series.period / kQuarter));
}

// Whether counts go up and down by chance, as real ones do. Made-up ones may not.
bool VariesByChance(const DetectorSeries& series) {
  const size_t step = QuartersInPeriod(series);
  const QuarterValues& counts = series.vehicles;
  size_t changes = 0;
  size_t reversals = 0;
  for (size_t quarter = step; quarter + step < counts.size(); quarter += step) {
    const float rise = counts[quarter] - counts[quarter - step];
    const float fall = counts[quarter] - counts[quarter + step];
    if (std::isnan(rise + fall) || (rise == 0 && fall == 0)) continue;
    ++changes;
    // A quarter of the standard deviation of a Poisson count.
    const float least = std::min(std::abs(rise), std::abs(fall));
    if (rise * fall > 0 && least > 1 &&
        16 * least * least * static_cast<float>(step) > counts[quarter])
      ++reversals;
  }
  return reversals >= 8 && reversals * (step == 1 ? 5 : 10) >= changes;
}

// What some counts were during a run.
struct CountRange {
  template <class Count>
  CountRange(const QuarterValues& own, const EqualRun& run, Count count) {
    for (size_t quarter = run.span.begin; quarter < run.span.end; ++quarter) {
      const float vehicles = std::isnan(own[quarter]) ? own[quarter] : count(quarter);
      if (std::isnan(vehicles)) continue;
      ++quarters;
      sum += vehicles;
      least = std::min<double>(least, vehicles);
      most = std::max<double>(most, vehicles);
    }
  }

  bool busy() const {
    return sum >= std::max(kVehiclesDue, kDueInQuarter * static_cast<double>(quarters));
  }
  bool even() const { return quarters > 1 && most - least <= std::max(2.0, 0.02 * most); }
  bool changing() const { return busy() && most > 1.5 * least; }

  size_t quarters = 0;
  double sum = 0;
  double least = kNever;
  double most = 0;
};

// The usual count by quarter of the day, on workdays and at weekends. It is the mean of those
// above zero, so that a detector that is often dead has one too, and 0 where few are.
class UsualCounts {
 public:
  template <class Count>
  UsualCounts(const DetectorHistory& history, Count count) {
    for (size_t quarter = 0; quarter < history.quarters(); ++quarter) {
      if (quarter % kQuartersInDay == 0) weekend_.push_back(history.IsWeekend(quarter));
      const float vehicles = count(quarter);
      if (std::isnan(vehicles)) continue;
      Sums& sums = sums_[Place(quarter)];
      ++sums.days;
      sums.busy_days += vehicles > 0 ? 1 : 0;
      sums.vehicles += vehicles;
    }
  }

  float operator()(size_t quarter) const {
    const Sums& sums = sums_[Place(quarter)];
    return sums.busy_days == 0 || 3 * sums.busy_days < sums.days
               ? 0
               : sums.vehicles / static_cast<float>(sums.busy_days);
  }

 private:
  struct Sums {
    int days = 0;
    int busy_days = 0;
    float vehicles = 0;
  };

  size_t Place(size_t quarter) const {
    return (weekend_[quarter / kQuartersInDay] ? kQuartersInDay : 0) + (quarter % kQuartersInDay);
  }

  std::vector<bool> weekend_;  // By date.
  std::array<Sums, 2 * kQuartersInDay> sums_{};
};

struct FaultySpan {
  DetectorSeries* series;
  QuarterSpan span;
  std::vector<QuarterValues*> values;  // Those that it spoils.
  std::string cause;
  std::string fault;
};

class FaultFinder {
 public:
  FaultFinder(const Network& network, DetectorHistory& history)
      : network_(network), history_(history) {
    size_t counting = 0;
    size_t varying = 0;
    for (const DetectorSeries& series : history.series) {
      varies_.push_back(VariesByChance(series));
      counting += series.vehicles.empty() ? 0 : 1;
      varying += varies_.back() ? 1 : 0;
    }
    most_vary_ = varying > 0 && 2 * varying >= counting;
  }

  void CheckCounts(const CountingSite& site, DetectorSeries& series) {
    std::optional<UsualCounts> usual;
    for (const EqualRun& run : EqualRuns(series.vehicles, kQuartersInHour)) {
      if (run.value > 0) {
        if (!IsStuck(site, series, run)) continue;
        Add(series, run.span, "stuck",
            absl::StrFormat("counts a constant %.0f vehicles an hour",
                            run.value * kQuartersInHour));
        faults_.back().values.push_back(&series.travel_time);
        continue;
      }
      if (!usual) usual.emplace(history_, [&](size_t quarter) { return series.vehicles[quarter]; });
      const char* cause =
          site.lanes.size() > 1 && OtherLanes(site, series, run).sum > 0 ? "dead lane" : "dead";
      if (CountRange(series.vehicles, run, std::cref(*usual)).busy()) {
        if (SeemsClosed(site, series, run, *usual)) continue;
        Add(series, run.span, cause,
            "counts no vehicles at times when it has traffic on other days");
      } else if (SeemsDeadToOthers(site, series, run)) {
        Add(series, run.span, cause,
            "counts no vehicles while the detectors around it have traffic");
      }
    }
  }

  // A speed that is always the same may be a made-up free speed, but not one that freezes.
  void CheckSpeeds(DetectorSeries& series, QuarterValues& values) {
    const std::vector<EqualRun> runs = EqualRuns(values, kLongestEvenRun);
    if (runs.empty()) return;
    const size_t step = QuartersInPeriod(series);
    size_t pairs = 0;
    size_t changes = 0;
    for (size_t quarter = step; quarter < values.size(); quarter += step) {
      if (std::isnan(values[quarter] + values[quarter - step])) continue;
      ++pairs;
      changes += AboutEqual(values[quarter], values[quarter - step]) ? 0 : 1;
    }
    for (const EqualRun& run : runs) pairs -= std::min(pairs, run.quarters / step);
    if (changes < kQuartersInDay / step || 10 * changes < 9 * pairs) return;
    for (const EqualRun& run : runs) {
      if (RecursDaily(values, run) || run.quarters < 12 * step) continue;
      faults_.push_back(
          {&series, run.span, {&values}, "stuck", "has a speed that does not change"});
    }
  }

  // A lane that dies in a count over all lanes shows as days on which the count is low against
  // every neighbour's, all day long.
  void CheckShareOfNeighbours(const CountingSite& site) {
    const std::vector<const CountingSite*> neighbours = site.Neighbours();
    if (site.lanes.size() > 1 || neighbours.size() < 2) return;
    std::vector<bool> low(history_.dates.size(), true);
    for (const CountingSite* other : neighbours) {
      KeepLowDays(site, *other, low);
      if (std::ranges::count(low, true) == 0) return;
    }
    for (size_t day = 0; day < low.size(); ++day) {
      if (!low[day]) continue;
      const size_t first = day;
      while (day + 1 < low.size() && low[day + 1]) ++day;
      DetectorSeries& series = *site.lanes[0][0];
      faults_.push_back({&series,
                         {first * kQuartersInDay, (day + 1) * kQuartersInDay},
                         {&series.vehicles},
                         "dead lane",
                         "counts far less than usual beside its neighbours all day, as if a lane "
                         "were not counted"});
    }
  }

  // Only now, so that each detector is judged by the same readings of the others.
  void DropAll(Doubts& doubts) {
    for (const FaultySpan& fault : faults_) {
      bool dropped = false;
      for (QuarterValues* values : fault.values) {
        for (size_t quarter = fault.span.begin; quarter < std::min(fault.span.end, values->size());
             ++quarter) {
          dropped |= !std::isnan(std::exchange((*values)[quarter], QuarterTraffic::kUnknown));
        }
      }
      if (dropped) doubts.List(*fault.series, fault.span, fault.cause, fault.fault);
    }
  }

 private:
  void Add(DetectorSeries& series, QuarterSpan span, std::string cause, std::string fault) {
    faults_.push_back({&series,
                       span,
                       {&series.vehicles, &series.speed, &series.on_time},
                       std::move(cause),
                       std::move(fault)});
  }

  static CountRange RangeAt(const CountingSite& other, const DetectorSeries& series,
                            const EqualRun& run) {
    return {series.vehicles, run, [&](size_t quarter) { return other.Count(quarter); }};
  }

  static CountRange OtherLanes(const CountingSite& site, const DetectorSeries& series,
                               const EqualRun& run) {
    const std::vector<DetectorSeries*> all = site.Series();
    return {series.vehicles, run, [&](size_t quarter) {
              float busiest = 0;
              for (const DetectorSeries* one : all)
                busiest = std::fmax(busiest, ValueAt(one->vehicles, quarter));
              return busiest;
            }};
  }

  // On how many sides the nearest site `shows` something. A site with the same traffic counts
  // twice.
  static int SidesShowing(const CountingSite& site, const DetectorSeries& series,
                          const EqualRun& run, bool (CountRange::*shows)() const) {
    int sides = 0;
    for (const SitesAlong& side : site.sides) {
      if (side.sites.empty() || !(RangeAt(*side.sites[0], series, run).*shows)()) continue;
      sides += side.same_traffic ? 2 : 1;
    }
    return sides;
  }

  const UsualCounts& UsualAt(const CountingSite& site) {
    return usual_.try_emplace(&site, history_, [&](size_t quarter) { return site.Count(quarter); })
        .first->second;
  }

  // Zeros are true where a road or a lane is closed for some hours. Then the other lanes take its
  // traffic, a few vehicles still pass, or the traffic of a neighbour falls too.
  bool SeemsClosed(const CountingSite& site, const DetectorSeries& series, const EqualRun& run,
                   const UsualCounts& usual) {
    const QuarterValues& counts = series.vehicles;
    if (site.lanes.size() > 1) {
      const double missing = CountRange(counts, run, [&](size_t quarter) {
                               return UsualAt(site)(quarter) - site.Count(quarter);
                             }).sum;
      const double due = CountRange(counts, run, std::cref(usual)).sum;
      if (run.quarters <= kLongestClosure && missing < due / 4) return true;
    }
    const auto nearly_empty = [&](size_t quarter) { return 5 * counts[quarter] <= usual(quarter); };
    QuarterSpan lull = run.span;
    while (lull.begin > 0 && nearly_empty(lull.begin - 1)) --lull.begin;
    while (lull.end < counts.size() && nearly_empty(lull.end)) ++lull.end;
    if (lull.end - lull.begin > kLongestClosure) return false;
    // A detector may have worked for a part of the first and the last period.
    const size_t step = QuartersInPeriod(series);
    for (size_t quarter = lull.begin + step; quarter + step < lull.end; ++quarter) {
      if (counts[quarter] > 0) return true;
    }
    return std::ranges::any_of(site.Neighbours(), [&](const CountingSite* other) {
      const UsualCounts& usual_there = UsualAt(*other);
      size_t thin = 0;
      bool works = false;
      for (size_t quarter = run.span.begin; quarter < run.span.end; ++quarter) {
        if (!(2 * other->Count(quarter) < usual_there(quarter))) continue;
        ++thin;
        works |= other->Count(quarter) > 0;
      }
      return works && 2 * thin > run.quarters;
    });
  }

  bool SeemsDeadToOthers(const CountingSite& site, const DetectorSeries& series,
                         const EqualRun& run) const {
    if (run.quarters < kLongRun || RecursDaily(series.vehicles, run)) return false;
    const CountRange lanes = OtherLanes(site, series, run);
    if (lanes.sum > 0) {
      // A lane beyond the link's own may be a shoulder, and light traffic may leave a lane empty.
      constexpr double kBusyLane = 150;
      return lanes.most >= kBusyLane &&
             std::cmp_less_equal(site.lanes.size(), network_.links()[site.link()].lanes);
    }
    const bool whole_day = most_vary_ && run.quarters >= kQuartersInDay;
    return SidesShowing(site, series, run, &CountRange::busy) >= (whole_day ? 1 : 2);
  }

  bool IsStuck(const CountingSite& site, const DetectorSeries& series, const EqualRun& run) const {
    // Two Poisson counts with mean n are equal with a chance of about 1 / sqrt(4 pi n).
    const auto step = static_cast<double>(QuartersInPeriod(series));
    const double repeats = (static_cast<double>(run.quarters) / step) - 1;
    const double chance = std::pow(4 * std::numbers::pi * run.value * step, -repeats / 2);
    if (chance > kNoAccident || RecursDaily(series.vehicles, run)) return false;
    const bool varies = varies_[&series - history_.series.data()];
    if (run.quarters <= kLongestEvenRun) {
      const bool at_capacity =
          run.value >= 0.9 * QuantileOf(series.vehicles, {0, history_.quarters()}, 0.98);
      if (at_capacity || SidesShowing(site, series, run, &CountRange::even) > 0) return false;
    }
    if (varies || (most_vary_ && run.quarters > kLongestEvenRun)) return true;
    return run.quarters > kLongestEvenRun &&
           SidesShowing(site, series, run, &CountRange::changing) >= 2;
  }

  // Clears the days on which the site's count is not low against the other's, by the measure of the
  // days of the same kind.
  void KeepLowDays(const CountingSite& site, const CountingSite& other,
                   std::vector<bool>& low) const {
    constexpr size_t kBlock = 4 * kQuartersInHour;
    constexpr size_t kLeastDays = 4;
    for (size_t start = 6 * kQuartersInHour; start + kBlock <= kQuartersInDay; start += kBlock) {
      std::vector<float> ratios;
      std::array<std::vector<float>, 2> by_kind;
      for (size_t day = 0; day < low.size(); ++day) {
        const size_t first = (day * kQuartersInDay) + start;
        float own = 0;
        float others = 0;
        for (size_t quarter = first; quarter < first + kBlock; ++quarter) {
          const float here = site.Count(quarter);
          const float there = other.Count(quarter);
          if (std::isnan(here + there)) continue;
          own += here;
          others += there;
        }
        ratios.push_back(std::min(own, others) >= kVehiclesDue ? own / others
                                                               : QuarterTraffic::kUnknown);
        by_kind[history_.IsWeekend(first) ? 1 : 0].push_back(ratios.back());
      }
      const std::array<float, 2> usual = {Quantile(by_kind[0], 0.5), Quantile(by_kind[1], 0.5)};
      for (size_t day = 0; day < low.size(); ++day) {
        const size_t kind = history_.IsWeekend(day * kQuartersInDay) ? 1 : 0;
        // A small part of the neighbour's traffic may have days off of its own.
        const bool alike = usual[kind] > 0.5 && usual[kind] < 2;
        low[day] = low[day] && alike && by_kind[kind].size() >= kLeastDays &&
                   ratios[day] < kUndercount * usual[kind];
      }
      if (std::ranges::count(low, true) == 0) return;
    }
  }

  const Network& network_;
  const DetectorHistory& history_;
  std::vector<bool> varies_;  // By series.
  bool most_vary_ = false;
  std::map<const CountingSite*, UsualCounts> usual_;
  std::vector<FaultySpan> faults_;
};

}  // namespace

void DropFaultySpans(const CountingSites& sites, DetectorHistory& history, Doubts& doubts) {
  FaultFinder finder(sites.network(), history);
  for (const CountingSite& site : sites.all()) {
    for (DetectorSeries* series : site.Series()) finder.CheckCounts(site, *series);
    finder.CheckShareOfNeighbours(site);
  }
  for (DetectorSeries& series : history.series) {
    finder.CheckSpeeds(series, series.speed);
    finder.CheckSpeeds(series, series.travel_time);
  }
  finder.DropAll(doubts);
}

}  // namespace rollway
