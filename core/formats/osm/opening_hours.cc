#include "core/formats/osm/opening_hours.h"

#include <algorithm>
#include <array>
#include <map>
#include <span>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "core/formats/input.h"

namespace rollway {
namespace {

constexpr int kDayMinutes = WeeklyHours::kMinutesInDay;
constexpr uint8_t kEveryWeekday = 0x7F;

constexpr std::array<std::string_view, 7> kWeekdayNames = {
    "sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"};
constexpr std::array<std::string_view, 12> kNamesOfMonths = {
    "january", "february", "march",     "april",   "may",      "june",
    "july",    "august",   "september", "october", "november", "december"};
// In minutes: the times at an equinox, with half an hour of twilight.
constexpr std::array<std::pair<std::string_view, int>, 4> kSunTimes = {
    {{"dawn", 330}, {"sunrise", 360}, {"sunset", 1080}, {"dusk", 1110}}};

class OpeningHoursParser {
 public:
  explicit OpeningHoursParser(std::string_view written) {
    const std::string text = absl::StrReplaceAll(Lower(written), {{"–", "-"}});
    for (size_t at = 0; at < text.size();) {
      const auto alike = absl::ascii_isdigit(text[at]) ? absl::ascii_isdigit : absl::ascii_isalpha;
      size_t end = at + 1;
      while (alike(text[at]) && end < text.size() && alike(text[end])) ++end;
      if (text[at] != ' ') tokens_.push_back(text.substr(at, end - at));
      at = end;
    }
  }

  std::optional<OpeningHours> Parse() && {
    for (bool adds = false; !Peek().empty();) {
      if (!ReadRule(adds)) return std::nullopt;
      adds = Take(",");
      if (!adds && !Take(";") && !Peek().empty()) return std::nullopt;
    }
    if (hours_.rules.empty()) return std::nullopt;
    return std::move(hours_);
  }

 private:
  using Rule = OpeningHours::Rule;
  using Date = OpeningHours::Date;

  std::string_view Peek(size_t ahead = 0) const {
    return next_ + ahead < tokens_.size() ? tokens_[next_ + ahead] : std::string_view();
  }
  bool Take(std::string_view token) {
    if (Peek() != token) return false;
    ++next_;
    return true;
  }

  // These give -1 for any other token.
  int Number(size_t ahead, size_t max_digits) const {
    int number = 0;
    return Peek(ahead).size() <= max_digits && absl::SimpleAtoi(std::string(Peek(ahead)), &number)
               ? number
               : -1;
  }
  int Named(size_t ahead, std::span<const std::string_view> names, size_t min_letters) const {
    const auto found = std::ranges::find_if(
        names, [&](std::string_view name) { return name.starts_with(Peek(ahead)); });
    return Peek(ahead).size() < min_letters || found == names.end()
               ? -1
               : static_cast<int>(found - names.begin());
  }
  int Weekday(size_t ahead) const { return Named(ahead, kWeekdayNames, 2); }
  int Month(size_t ahead) const { return Named(ahead, kNamesOfMonths, 3); }

  bool IsYear(size_t ahead) const { return Number(ahead, 4) >= 1900; }
  bool StartsDate(size_t ahead) const { return IsYear(ahead) || Month(ahead) >= 0; }
  bool StartsDay(size_t ahead) const {
    return Weekday(ahead) >= 0 || Peek(ahead) == "ph" || Peek(ahead) == "sh";
  }
  bool StartsTime(size_t ahead) const {
    return Number(ahead, 2) >= 0 ||
           std::ranges::count(kSunTimes, Peek(ahead), &std::pair<std::string_view, int>::first) > 0;
  }

  // Reads items with commas between them.
  bool ReadList(bool (OpeningHoursParser::*starts)(size_t) const,
                bool (OpeningHoursParser::*read)(Rule&), Rule& rule) {
    while ((this->*starts)(0)) {
      if (!(this->*read)(rule)) return false;
      if (Peek() == "," && (this->*starts)(1)) ++next_;
    }
    return true;
  }

  bool ReadRule(bool adds) {
    const size_t start = next_;
    Rule rule{.adds = adds};
    if (!ReadList(&OpeningHoursParser::StartsDate, &OpeningHoursParser::ReadDates, rule))
      return false;
    Take(":");
    if (!StartsDay(0)) rule.weekdays = kEveryWeekday;
    if (!ReadList(&OpeningHoursParser::StartsDay, &OpeningHoursParser::ReadDays, rule))
      return false;
    Take(":");
    if (!ReadList(&OpeningHoursParser::StartsTime, &OpeningHoursParser::ReadTimes, rule))
      return false;
    rule.off = Take("off") || Take("closed");
    if (!rule.off) Take("open");
    if (rule.times.empty()) rule.times = {{0, kDayMinutes}};
    // By the syntax, the second part of "07:00-09:00; 15:00-18:00" undoes the first. Nobody means
    // it.
    if (!hours_.rules.empty()) {
      const Rule& last = hours_.rules.back();
      rule.adds |= last.dates == rule.dates && last.weekdays == rule.weekdays &&
                   last.holidays == rule.holidays;
    }
    hours_.rules.push_back(std::move(rule));
    return next_ > start;
  }

  // "2026", "Mar", "2026 Mar 3", "2026-03-03" or, after a month, "3".
  std::optional<Date> ReadDate(int month) {
    Date date{.month = month};
    if (IsYear(0)) {
      date = {.year = Number(0, 4)};
      ++next_;
      if (Peek() == "-" && Number(1, 2) > 0 && Peek(2) == "-") {
        date = {date.year, Number(1, 2), Number(3, 2)};
        next_ += 4;
        return date.month <= 12 && date.day >= 1 && date.day <= 31 ? std::optional(date)
                                                                   : std::nullopt;
      }
    }
    if (Month(0) >= 0) {
      date.month = Month(0) + 1;
      ++next_;
    } else if (date.year == 0 && Number(0, 2) < 0) {
      return std::nullopt;
    }
    // "Mar 07:00" has a time, and "Mar 7: 08:00" a day.
    const bool time = Peek(1) == ":" && Number(2, 2) >= 0 && Peek(3) != ":";
    if (date.month > 0 && Number(0, 2) >= 0 && !time) {
      date.day = Number(0, 2);
      ++next_;
      if (date.day < 1 || date.day > 31) return std::nullopt;
    }
    return date;
  }

  bool ReadDates(Rule& rule) {
    std::optional<Date> from = ReadDate(0);
    if (!from) return false;
    std::optional<Date> to = Take("-") ? ReadDate(from->month) : from;
    if (!to || (to->month == 0 && to->year == 0)) return false;
    if (from->month == 0) from->month = 1;
    if (to->month == 0) to->month = 12;
    rule.dates.emplace_back(*from, *to);
    return true;
  }

  bool ReadDays(Rule& rule) {
    const int first = Weekday(0);
    rule.holidays |= Peek() == "ph";
    hours_.school_holidays |= Peek() == "sh";
    // "SH Mo-Fr" names those weekdays within the holidays.
    const bool within = first < 0 && Weekday(1) >= 0;
    ++next_;
    if (first < 0) return !within;
    int last = first;
    if (Take("-")) {
      last = Weekday(0);
      ++next_;
    }
    if (last < 0) return false;
    for (int day = first; day <= (last < first ? last + 7 : last); ++day)
      rule.weekdays |= 1U << (day % 7);
    return true;
  }

  // In minutes; negative if there is none.
  int ReadTime() {
    for (const auto& [name, minute] : kSunTimes) {
      if (!Take(name)) continue;
      hours_.by_sun = true;
      return minute;
    }
    const int hour = Number(0, 2);
    ++next_;
    int minute = 0;
    if (Take(":")) {
      minute = Number(0, 2);
      ++next_;
    }
    return hour < 0 || minute < 0 || minute > 59 ? -1 : (hour * 60) + minute;
  }

  bool ReadTimes(Rule& rule) {
    if (Peek() == "24" && (Peek(1) == "h" || (Peek(1) == "/" && Peek(2) == "7"))) {
      next_ += Peek(1) == "h" ? 2 : 3;
      rule.times.emplace_back(0, kDayMinutes);
      return true;
    }
    const int from = ReadTime();
    const int to = Take("-") ? ReadTime() : -1;
    rule.times.emplace_back(from, to > from ? to : to + kDayMinutes);
    return from >= 0 && from <= kDayMinutes && to >= 0 && to <= 2 * kDayMinutes;
  }

  std::vector<std::string> tokens_;
  size_t next_ = 0;
  OpeningHours hours_;
};

// The range that starts in `year`, unless it names a year of its own.
DateRange DatesFrom(const std::pair<OpeningHours::Date, OpeningHours::Date>& dates, int year) {
  const auto last_day = [](int in, const OpeningHours::Date& date) {
    const absl::CivilDay end = absl::CivilDay(in, date.month + 1, 1) - 1;
    return date.day == 0 ? end : std::min(end, absl::CivilDay(in, date.month, date.day));
  };
  const auto& [from, to] = dates;
  if (from.year != 0 || to.year != 0) year = from.year != 0 ? from.year : to.year;
  const absl::CivilDay first(year, from.month, std::max(1, from.day));
  if (to.year != 0) return {first, last_day(to.year, to)};
  return {first, last_day(last_day(year, to) < first ? year + 1 : year, to)};
}

// Minutes past the week's end come at its start.
WeekMinutes MinutesOf(int day, std::pair<int, int> times) {
  const size_t week = WeekMinutes().size();
  const WeekMinutes run = WeekMinutes().set() >> (week - (times.second - times.first));
  const size_t start = ((static_cast<size_t>(day) * kDayMinutes) + times.first) % week;
  return (run << start) | (run >> (week - start));
}

}  // namespace

std::vector<WeeklyHours> AsWeeklyHours(const WeekMinutes& minutes) {
  std::map<std::pair<int, int>, uint8_t> days;
  for (int day = 0; day < 7; ++day) {
    for (int from = 0; from < kDayMinutes; ++from) {
      int to = from;
      while (to < kDayMinutes && minutes[(day * kDayMinutes) + to]) ++to;
      if (to > from) days[{from, to}] |= 1U << day;
      from = to;
    }
  }
  std::vector<WeeklyHours> hours;
  hours.reserve(days.size());
  for (const auto& [times, on] : days) hours.push_back({on, times.first, times.second});
  return hours;
}

std::optional<OpeningHours> OpeningHours::Parse(std::string_view text) {
  return OpeningHoursParser(text).Parse();
}

WeekMinutes OpeningHours::In(absl::CivilDay date, bool holiday) const {
  const auto year = static_cast<int>(date.year());
  const auto holds = [&](const std::pair<Date, Date>& dates) {
    return DatesFrom(dates, year).Holds(date) || DatesFrom(dates, year - 1).Holds(date);
  };
  std::array<WeekMinutes, 7> by_day;
  // "Su off" alone leaves the other days open.
  if (std::ranges::all_of(rules, &Rule::off)) {
    for (int day = 0; day < 7; ++day) by_day[day] = MinutesOf(day, {0, kDayMinutes});
  }
  for (const Rule& rule : rules) {
    if (!rule.dates.empty() && std::ranges::none_of(rule.dates, holds)) continue;
    for (int day = 0; day < 7; ++day) {
      if (((rule.weekdays >> day) & 1) == 0 && !(rule.holidays && holiday)) continue;
      WeekMinutes named;
      for (const std::pair<int, int>& times : rule.times) named |= MinutesOf(day, times);
      const bool all_day = named == MinutesOf(day, {0, kDayMinutes});
      if (rule.off ? all_day : !rule.adds) by_day[day].reset();
      by_day[day] = rule.off ? by_day[day] & ~named : by_day[day] | named;
    }
  }
  WeekMinutes week;
  for (const WeekMinutes& day : by_day) week |= day;
  return week;
}

std::vector<absl::CivilDay> OpeningHours::Changes(int first_year, int last_year) const {
  std::vector<absl::CivilDay> days;
  for (const Rule& rule : rules) {
    for (const auto& dates : rule.dates) {
      for (int year = first_year - 1; year <= last_year; ++year) {
        const DateRange range = DatesFrom(dates, year);
        days.insert(days.end(), {range.first, range.last + 1});
      }
    }
  }
  return days;
}

}  // namespace rollway
