#include "core/refit/day_selection.h"

#include <algorithm>
#include <map>
#include <utility>

#include "core/calibration/quarters.h"

namespace rollway {
namespace {

// Some sites count only a peak of three hours.
constexpr int kMinCountedQuarters = 8;
constexpr int kMinQuartersOfOnlyDay = 48;
// Two days are held back once as many are left to fit on. More would keep every fit further behind.
constexpr size_t kDaysHeldBack = 2;

int CountedQuarters(const TrafficHistory& history, size_t day) {
  return static_cast<int>(std::ranges::count_if(kQuarters, [&](size_t quarter) {
    return std::ranges::any_of(history.links, [&](const LinkReadings& link) {
      return link.days[day][quarter].vehicles > 0;
    });
  }));
}

// `days` are places in the history's dates, in order.
TrafficHistory HistoryOfDays(const TrafficHistory& history, std::span<const size_t> days) {
  TrafficHistory part;
  for (const size_t day : days) part.dates.push_back(history.dates[day]);
  const auto measured = [](const DayTraffic& day) {
    return std::ranges::any_of(day,
                               [](const auto& each) { return each.counted() || each.timed(); });
  };
  for (const LinkReadings& link : history.links) {
    LinkReadings kept{link.link, link.setback, link.period, link.spot_speeds};
    for (const size_t day : days) kept.days.push_back(link.days[day]);
    if (std::ranges::any_of(kept.days, measured)) part.links.push_back(std::move(kept));
  }
  return part;
}

}  // namespace

SortedHistory SortedHistory::Select(
    const std::function<bool(absl::CivilDay, DayType)>& wanted) const {
  std::map<size_t, DayType> types;
  for (const auto& [type, days] : sorted.of_type) {
    for (const size_t day : days) {
      if (wanted(history.dates[day], type)) types[day] = type;
    }
  }
  SortedHistory part{.sorted = {.day_types = {{}, sorted.day_types.holidays}}};
  std::vector<size_t> days;
  for (const auto& [day, type] : types) {
    part.sorted.day_types.types.insert(type);
    part.sorted.of_type[type].push_back(days.size());
    days.push_back(day);
  }
  part.history = HistoryOfDays(history, days);
  return part;
}

std::optional<DaySplit> SplitDays(TrafficHistory history, const std::set<absl::CivilDay>& holidays,
                                  bool may_share) {
  std::vector<size_t> counted;
  for (size_t day = 0; day < history.dates.size(); ++day) {
    if (CountedQuarters(history, day) >= kMinCountedQuarters) counted.push_back(day);
  }
  if (counted.empty()) return std::nullopt;
  history = HistoryOfDays(history, counted);
  const SortedDays sorted = SortDays(history, holidays);
  const SortedHistory all{std::move(history), sorted};
  if (counted.size() == 1) {
    if (!may_share || CountedQuarters(all.history, 0) < kMinQuartersOfOnlyDay) return std::nullopt;
    return DaySplit{all, all};
  }

  std::vector<absl::CivilDay> ordinary = all.history.dates;
  std::erase_if(ordinary, [&](absl::CivilDay date) { return sorted.remarks.contains(date); });
  if (ordinary.size() < 2) return std::nullopt;
  const absl::CivilDay first =
      ordinary[ordinary.size() - std::min(kDaysHeldBack, ordinary.size() / 2)];
  return DaySplit{all.Select([&](absl::CivilDay date, DayType) { return date < first; }),
                  all.Select([&](absl::CivilDay date, DayType) {
                    return date >= first && !sorted.remarks.contains(date);
                  })};
}

void KeepTypesApart(const std::set<DayType>& types, SortedHistory& days) {
  DayTypes finer = days.sorted.day_types;
  for (const DayType type : {DayType::kMonday, DayType::kFriday}) {
    if (types.contains(type)) finer.types.insert(type);
  }
  days.sorted = {.day_types = {{}, finer.holidays}};
  for (size_t day = 0; day < days.history.dates.size(); ++day) {
    const DayType type = finer.Of(days.history.dates[day]);
    days.sorted.day_types.types.insert(type);
    days.sorted.of_type[type].push_back(day);
  }
}

}  // namespace rollway
