#include "core/feeds/schedule.h"

#include <algorithm>
#include <utility>

#include "absl/functional/function_ref.h"

namespace rollway::feeds {
namespace {

constexpr int kDaysSought = 3653;
// How far outside a window a break is sought, to tell where a period begins and ends. A yearly
// break comes round within it.
constexpr absl::Duration kBreakReach = absl::Hours(24 * 400);

Period OnDay(absl::CivilDay day, Hours hours, absl::TimeZone zone) {
  const absl::CivilDay last = hours.end <= hours.start ? day + 1 : day;
  return {absl::FromCivil(absl::CivilSecond(day) + hours.start, zone),
          absl::FromCivil(absl::CivilSecond(last) + hours.end, zone)};
}

bool StartsOn(const Recurrence& rule, absl::CivilDay day) {
  const auto weekday = static_cast<int>(absl::GetWeekday(day));
  if (!rule.weekdays[weekday] || !rule.months[day.month() - 1]) return false;
  const bool from_monday = rule.weeks.from_monday;
  const int week = from_monday ? (day.day() + 5 - weekday) / 7 : (day.day() - 1) / 7;
  const absl::CivilDay next_week = day + (from_monday ? 7 - weekday : 7);
  return rule.weeks.chosen[week] ||
         (rule.weeks.chosen[WeeksOfMonth::kLast] && next_week.month() != day.month());
}

// Hands `take` the rule's periods that could reach into `window`, in order, until it says no. Days
// in `skipped` have none.
void Expand(const Recurrence& rule, absl::TimeZone zone, Period window,
            const std::map<absl::CivilDay, std::vector<Hours>>& skipped,
            absl::FunctionRef<bool(Period)> take) {
  zone = rule.zone.value_or(zone);
  if (rule.unbroken() && skipped.empty()) {
    take(rule.bounds.Within({OnDay(rule.first, {}, zone).start,
                             rule.last ? OnDay(*rule.last, {}, zone).end : Period().end}));
    return;
  }
  window = window.Within(rule.bounds);
  if (window.empty()) return;
  absl::CivilDay day = rule.first;
  if (window.start != absl::InfinitePast()) {
    day = std::max(day, absl::ToCivilDay(window.start, zone) - 1);
  }
  const absl::CivilDay last = std::min({rule.last.value_or(absl::CivilDay::max()),
                                        day + kDaysSought, absl::ToCivilDay(window.end, zone)});
  for (; day <= last; ++day) {
    if (!StartsOn(rule, day) || skipped.contains(day)) continue;
    if (!take(OnDay(day, rule.hours, zone).Within(rule.bounds))) return;
  }
}

// In order, and apart from each other.
std::vector<Period> BreaksAround(const Schedule& schedule, Period window) {
  std::vector<Period> all;
  for (const Recurrence& rule : schedule.breaks) {
    Expand(rule, schedule.zone, {window.start - kBreakReach, window.end + kBreakReach}, {},
           [&](Period period) {
             if (!period.empty()) all.push_back(period);
             return true;
           });
  }
  std::ranges::sort(all, {}, &Period::start);
  std::vector<Period> joined;
  for (const Period& period : all) {
    if (joined.empty() || joined.back().end < period.start) joined.push_back(period);
    joined.back().end = std::max(joined.back().end, period.end);
  }
  return joined;
}

// Keeps the first `most` periods that overlap a window.
class FirstPeriods {
 public:
  FirstPeriods(Period window, size_t most) : window_(window), most_(most) {}

  // Adds what the `breaks` leave of it.
  void Add(Period period, const std::vector<Period>& breaks) {
    auto next = std::ranges::upper_bound(breaks, period.start, {}, &Period::end);
    for (; next != breaks.end() && next->start < period.end && HasRoom(period.start); ++next) {
      Keep({period.start, next->start});
      period.start = next->end;
    }
    Keep(period);
  }

  bool HasRoom(absl::Time start) const {
    return ends_.size() < most_ || (!ends_.empty() && start <= ends_.rbegin()->first);
  }

  std::vector<Period> List() const {
    std::vector<Period> periods;
    periods.reserve(ends_.size());
    for (const auto& [start, end] : ends_) periods.push_back({start, end});
    return periods;
  }

 private:
  void Keep(Period period) {
    if (period.empty() || period.start >= window_.end || period.end <= window_.start) return;
    absl::Time& end = ends_.try_emplace(period.start, period.end).first->second;
    end = std::max(end, period.end);
    if (ends_.size() > most_) ends_.erase(std::prev(ends_.end()));
  }

  Period window_;
  size_t most_;
  std::map<absl::Time, absl::Time> ends_;  // By start.
};

}  // namespace

std::vector<Period> Schedule::Periods(Period window, size_t most) const {
  const std::vector<Period> pauses = BreaksAround(*this, window);
  const std::vector<Period> bounds = intervals.empty() ? std::vector<Period>(1) : intervals;
  FirstPeriods found(window, most);
  const auto add = [&](Period period) {
    for (const Period& bound : bounds) found.Add(period.Within(bound), pauses);
    return found.HasRoom(period.start);
  };
  if (!recurs() && !intervals.empty()) add({});
  for (const Recurrence& rule : recurrences) Expand(rule, zone, window, exceptions, add);
  for (const auto& [day, all_hours] : exceptions) {
    for (const Hours hours : all_hours) add(OnDay(day, hours, zone));
  }
  return found.List();
}

}  // namespace rollway::feeds
