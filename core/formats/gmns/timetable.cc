#include "core/formats/gmns/timetable.h"

#include <algorithm>
#include <string>

#include "absl/strings/str_cat.h"

namespace rollway {
namespace {

// They stand for the open ends of a range of dates.
constexpr absl::CivilDay kFirstGmnsDay(1900, 1, 1);
constexpr absl::CivilDay kLastGmnsDay(2999, 12, 31);
// Of a row at a moment, for one link or turn. It takes about a second.
constexpr double kMaxGmnsTests = 5e7;

}  // namespace

bool GmnsTimes::Holds(const GmnsMoment& moment) const {
  const bool overnight = hours.from >= hours.to;
  const bool began_today = moment.minute >= hours.from;
  if (began_today ? !overnight && moment.minute >= hours.to
                  : !overnight || moment.minute >= hours.to) {
    return false;
  }
  const absl::CivilDay day = began_today ? moment.day : moment.day - 1;
  const auto holds = [&](const DateRange& range) { return range.Holds(day); };
  if (!dates.empty() && std::ranges::none_of(dates, holds)) return false;
  if (on_holidays && (began_today ? moment.holiday : moment.after_holiday)) return *on_holidays;
  return hours.Holds(absl::CivilMinute(day) + hours.from);
}

const std::vector<GmnsTimes>& GmnsCases::TimesOf(const std::vector<bool>& chosen) {
  const auto [known, added] = times_.try_emplace(chosen);
  if (!added) return known->second;
  using Span = std::pair<int, int>;
  std::map<std::pair<Span, std::vector<DateRange>>, uint8_t> weekdays;
  for (size_t weekday = 0; weekday < days_.size(); ++weekday) {
    const std::vector<Days>& all = days_[weekday];
    std::map<Span, std::vector<size_t>> places;  // Those of `all` that have each span.
    for (size_t place = 0; place < all.size(); ++place) {
      const std::vector<size_t>& cases = all[place].cases;
      for (size_t first = 0, end = 1; first < cases.size(); first = end++) {
        if (!chosen[cases[first]]) continue;
        while (end < cases.size() && chosen[cases[end]]) ++end;
        places[{edges_[first], edges_[end]}].push_back(place);
      }
    }
    for (const auto& [span, within] : places) {
      std::vector<DateRange> dates;
      for (size_t i = 0; within.size() < all.size() && i < within.size(); ++i) {
        if (i == 0 || within[i - 1] + 1 != within[i]) dates.push_back(all[within[i]].dates);
        dates.back().last = all[within[i]].dates.last;
      }
      weekdays[{span, dates}] |= 1U << weekday;
    }
  }
  for (const auto& [key, days] : weekdays) {
    known->second.push_back(
        {.hours = {days, key.first.first, key.first.second}, .dates = key.second});
  }
  return known->second;
}

GmnsMoment GmnsTimetable::MomentAt(absl::CivilSecond time) const {
  const absl::CivilDay day(time);
  return {day, (time.hour() * 60) + time.minute(), holidays_.contains(day),
          holidays_.contains(day - 1)};
}

// From each of these days to the next, only the weekday matters. The last lies past the end.
std::set<absl::CivilDay> GmnsTimetable::FirstDays(const std::set<GmnsTimes>& rows) const {
  std::set<absl::CivilDay> days = {kFirstGmnsDay, kLastGmnsDay + 1};
  // Hours may pass midnight, so the day after differs too.
  const auto add = [&](DateRange range) {
    for (const absl::CivilDay day :
         {range.first, range.first + 1, range.last + 1, range.last + 2}) {
      days.insert(std::clamp(day, kFirstGmnsDay, kLastGmnsDay + 1));
    }
  };
  for (const GmnsTimes& row : rows) std::ranges::for_each(row.dates, add);
  if (std::ranges::any_of(rows, [](const GmnsTimes& row) { return row.on_holidays.has_value(); })) {
    for (const absl::CivilDay day : holidays_) add({day, day});
  }
  return days;
}

GmnsCases* GmnsTimetable::CasesOf(const std::set<GmnsTimes>& rows) {
  if (const auto known = cases_.find(rows); known != cases_.end()) return &known->second;
  std::set<int> edges = {0, WeeklyHours::kMinutesInDay};
  double tests = 0;
  for (const GmnsTimes& row : rows) {
    edges.insert({row.hours.from, row.hours.to});
    tests += 1 + (static_cast<double>(row.dates.size()) / 10);
  }
  const std::set<absl::CivilDay> first_days = FirstDays(rows);
  if (tests * static_cast<double>(7 * first_days.size() * edges.size()) > kMaxGmnsTests) {
    return nullptr;
  }
  GmnsCases& cases = cases_[rows];
  cases.edges_.assign(edges.begin(), edges.end());
  std::map<std::vector<bool>, size_t> numbers;  // Of the cases, by the rows that hold.
  std::vector<bool> holding;
  for (auto first = first_days.begin(); std::next(first) != first_days.end(); ++first) {
    const DateRange dates{*first, *std::next(first) - 1};
    for (absl::CivilDay day = dates.first; day <= std::min(dates.last, dates.first + 6); ++day) {
      GmnsCases::Days& days =
          cases.days_[DaysSinceSunday(day)].emplace_back(GmnsCases::Days{dates});
      for (size_t i = 0; i + 1 < cases.edges_.size(); ++i) {
        const GmnsMoment moment = MomentAt(absl::CivilMinute(day) + cases.edges_[i]);
        holding.clear();
        for (const GmnsTimes& row : rows) holding.push_back(row.Holds(moment));
        const auto [number, added] = numbers.try_emplace(holding, numbers.size());
        if (added) cases.moments_.push_back(moment);
        days.cases.push_back(number->second);
      }
    }
  }
  return &cases;
}

void GmnsTimetable::Restrict(LinkId link, const GmnsTimes& times, const Effect& effect) {
  links_[{times, effect}].push_back(link);
}

void GmnsTimetable::Close(TurnEnds turn, const GmnsTimes& times) { turns_[times].push_back(turn); }

std::vector<SupplyChange> GmnsTimetable::Changes() const {
  std::vector<SupplyChange> changes;
  const auto add = [&](const GmnsTimes& times) -> SupplyChange& {
    return changes.emplace_back(
        SupplyChange{.id = absl::StrCat(std::string(kTimetablePrefix), changes.size() + 1),
                     .description = "From the network's time-of-day tables",
                     .hours = times.hours,
                     .dates = times.dates});
  };
  for (const auto& [key, links] : links_) {
    SupplyChange& change = add(key.first);
    change.links = links;
    std::tie(change.remaining_capacity, change.speed) = key.second;
  }
  for (const auto& [times, turns] : turns_) add(times).closed_turns = turns;
  return changes;
}

}  // namespace rollway
