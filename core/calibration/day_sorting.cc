#include "core/calibration/day_sorting.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <span>

#include "absl/strings/str_format.h"
#include "core/base/statistics.h"
#include "core/calibration/quarters.h"

namespace rollway {
namespace {

constexpr size_t kMaxComparedLinks = 300;
// A day is compared with those within so many days, which are of the same season.
constexpr int kNearbyDays = 35;
// A weekday is a holiday if its morning peak has under this share of the usual traffic.
constexpr double kHolidayMorning = 0.8;
// A day is odd if it differs from the day most like it by this share of its traffic, and by three
// times as much as days usually do.
constexpr double kOddDifference = 0.15;
// Mondays and Fridays need this many days for a mean of their own, and must differ by this share.
constexpr size_t kMinDaysOfOwnType = 4;
constexpr double kOwnTypeDifference = 0.08;
// A type needs a day with this share of the readings of the fullest day.
constexpr double kMinCoverage = 0.25;

// A day's counts by link and hour; NaN where there are none.
using HourlyCounts = std::vector<double>;

bool InMorningPeak(size_t cell) { return cell % kHoursInDay >= 6 && cell % kHoursInDay < 9; }

// The sum of the differences over the mean of the two totals, where both have counts.
double Difference(const HourlyCounts& a, const HourlyCounts& b) {
  double apart = 0;
  double total = 0;
  for (size_t cell = 0; cell < a.size(); ++cell) {
    if (std::isnan(a[cell] + b[cell])) continue;
    apart += std::abs(a[cell] - b[cell]);
    total += (a[cell] + b[cell]) / 2;
  }
  return total > 0 ? apart / total : NAN;
}

class DaySorter {
 public:
  DaySorter(const TrafficHistory& history, const std::set<absl::CivilDay>& holidays)
      : dates_(history.dates), counts_(dates_.size()), coverage_(dates_.size()) {
    sorted_.day_types.holidays = holidays;
    const size_t stride = (history.links.size() / kMaxComparedLinks) + 1;
    for (size_t link = 0; link < history.links.size(); ++link) {
      for (size_t day = 0; day < dates_.size(); ++day) {
        const DayTraffic& traffic = history.links[link].days[day];
        coverage_[day] += std::ranges::count_if(traffic, &QuarterTraffic::counted);
        for (size_t hour = 0; link % stride == 0 && hour < kHoursInDay; ++hour) {
          double& vehicles = counts_[day].emplace_back();
          for (size_t part = 0; part < 4; ++part) vehicles += traffic[(4 * hour) + part].vehicles;
        }
      }
    }
  }

  SortedDays Sort() && {
    Group();
    FindHolidays();
    Group();
    for (auto& [type, days] : sorted_.of_type) {
      if (type != DayType::kHoliday) LeaveOutOddDays(days);
    }
    SplitOff(DayType::kFriday, absl::Weekday::friday);
    SplitOff(DayType::kMonday, absl::Weekday::monday);
    LeaveOutSparseTypes();
    sorted_.day_types.types.clear();
    for (const auto& [type, days] : sorted_.of_type) sorted_.day_types.types.insert(type);
    return std::move(sorted_);
  }

 private:
  void Group() {
    sorted_.day_types.types.insert(DayType::kHoliday);
    sorted_.of_type.clear();
    for (size_t day = 0; day < dates_.size(); ++day) {
      sorted_.of_type[sorted_.day_types.Of(dates_[day])].push_back(day);
    }
  }

  std::vector<size_t> Nearby(size_t day, std::vector<size_t> days) const {
    std::erase_if(days, [&](size_t other) {
      return other == day || std::abs(dates_[other] - dates_[day]) > kNearbyDays;
    });
    return days;
  }

  HourlyCounts MedianDay(std::span<const size_t> days) const {
    HourlyCounts median(counts_.front().size());
    for (size_t cell = 0; cell < median.size(); ++cell) {
      std::vector<double> values;
      for (const size_t day : days) {
        if (!std::isnan(counts_[day][cell])) values.push_back(counts_[day][cell]);
      }
      median[cell] = Median(std::move(values));
    }
    return median;
  }

  // Snow or a faulty feed lowers the whole day alike, where a holiday takes away the commuters.
  void FindHolidays() {
    const std::vector<size_t>& weekdays = sorted_.of_type[DayType::kWorkday];
    for (const size_t day : weekdays) {
      const std::vector<size_t> others = Nearby(day, weekdays);
      if (others.size() < 2) continue;
      const HourlyCounts usual = MedianDay(others);
      Average morning;
      Average rest;
      for (size_t cell = 0; cell < usual.size(); ++cell) {
        if (std::isnan(counts_[day][cell] + usual[cell]) || usual[cell] == 0) continue;
        (InMorningPeak(cell) ? morning : rest).Add(counts_[day][cell] / usual[cell], usual[cell]);
      }
      if (morning.Or(1) >= std::min(kHolidayMorning, 0.9 * rest.Or(1))) continue;
      sorted_.day_types.holidays.insert(dates_[day]);
      sorted_.remarks[dates_[day]] =
          absl::StrFormat("Taken for a holiday: its morning peak has %.0f%% of the usual traffic.",
                          100 * morning.Or(1));
    }
  }

  // A day whose weekday is seen only once is kept, since that weekday may always be so.
  void LeaveOutOddDays(std::vector<size_t>& days) {
    std::map<size_t, double> nearest;
    std::vector<double> all;
    for (const size_t day : days) {
      std::vector<double> differences;
      size_t same_weekday = 0;
      for (const size_t other : Nearby(day, days)) {
        const double difference = Difference(counts_[day], counts_[other]);
        if (std::isnan(difference)) continue;
        differences.push_back(difference);
        same_weekday += (dates_[other] - dates_[day]) % 7 == 0 ? 1 : 0;
      }
      if (differences.size() < 2) continue;
      // Among many, two odd days must not vouch for each other.
      std::ranges::sort(differences);
      all.push_back(differences[same_weekday >= 4 ? 1 : 0]);
      if (same_weekday > 0) nearest[day] = all.back();
    }
    const double limit = std::max(kOddDifference, 3 * Median(all, 0));
    for (const auto& [day, difference] : nearest) {
      if (difference <= limit) continue;
      std::erase(days, day);
      sorted_.remarks[dates_[day]] = absl::StrFormat(
          "Left out as odd: its counts differ by %.0f%% from those of the days most like it.",
          100 * difference);
    }
  }

  void SplitOff(DayType type, absl::Weekday weekday) {
    std::vector<size_t> own;
    std::vector<size_t> others;
    for (const size_t day : sorted_.of_type[DayType::kWorkday]) {
      (absl::GetWeekday(dates_[day]) == weekday ? own : others).push_back(day);
    }
    if (own.size() < kMinDaysOfOwnType || others.size() < 2 * kMinDaysOfOwnType) return;
    const HourlyCounts usual = MedianDay(others);
    std::vector<double> noise;
    noise.reserve(others.size());
    for (const size_t day : others) noise.push_back(Difference(counts_[day], usual));
    std::erase_if(noise, [](double difference) { return std::isnan(difference); });
    if (!(Difference(MedianDay(own), usual) > std::max(kOwnTypeDifference, 1.5 * Median(noise, 0))))
      return;
    sorted_.of_type[type] = own;
    sorted_.of_type[DayType::kWorkday] = others;
  }

  // A table that runs a few minutes into a Saturday says nothing of Saturdays.
  void LeaveOutSparseTypes() {
    const auto fullest = [&](const std::vector<size_t>& days) {
      size_t most = 0;
      for (const size_t day : days) most = std::max(most, coverage_[day]);
      return static_cast<double>(most);
    };
    double needed = 0;
    for (const auto& [type, days] : sorted_.of_type) {
      needed = std::max(needed, kMinCoverage * fullest(days));
    }
    std::erase_if(sorted_.of_type, [&](const auto& entry) {
      if (!entry.second.empty() && fullest(entry.second) >= needed) return false;
      for (const size_t day : entry.second) {
        sorted_.remarks[dates_[day]] = "Left out: its type of day has too few counts.";
      }
      return true;
    });
  }

  const std::vector<absl::CivilDay>& dates_;
  std::vector<HourlyCounts> counts_;
  std::vector<size_t> coverage_;  // The links and quarters that were counted.
  SortedDays sorted_;
};

}  // namespace

SortedDays SortDays(const TrafficHistory& history, const std::set<absl::CivilDay>& holidays) {
  return DaySorter(history, holidays).Sort();
}

}  // namespace rollway
