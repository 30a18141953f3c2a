#include "core/readings/daily_profiles.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <ranges>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/statistics.h"
#include "core/base/status.h"
#include "core/feed_checks/feed_error.h"
#include "core/feed_checks/misplaced_counts.h"
#include "core/readings/fluctuations.h"

namespace rollway {
namespace {

// The mean count in each hour of the day. NaN for an hour without readings.
using HourlyProfile = std::array<float, kHoursInDay>;

constexpr int kLeastHoursCompared = 6;
// Chance alone moves about 5% of this many vehicles to other hours, and more of fewer.
constexpr double kLeastVehiclesCompared = 2000;
// Profiles differ clearly where this share of the traffic is at other hours.
constexpr double kClearDifference = 0.06;
constexpr double kMuchBetterFit = 2.5;
// The middle of the quietest three hours, on roads in general.
constexpr int kUsualQuietHour = 3;
constexpr size_t kDetectorsForRhythm = 100;
// Of the difference between two tables' days, the share that a wrong clock may leave unexplained.
constexpr double kMaxLeftOfTable = 0.35;
constexpr const char* kClockAdvice =
    "; if the times are UTC, end them with Z, and check the scenario's timezone";

// `count` gives a quarter's vehicles. Also returns the vehicles in all.
template <class Count>
std::pair<HourlyProfile, double> ProfileOf(QuarterSpan span, Count count) {
  std::array<double, kHoursInDay> sums{};
  std::array<double, kHoursInDay> quarters{};
  for (size_t quarter = span.begin; quarter < span.end; ++quarter) {
    const float vehicles = count(quarter);
    if (std::isnan(vehicles)) continue;
    sums[quarter / kQuartersInHour % kHoursInDay] += vehicles;
    ++quarters[quarter / kQuartersInHour % kHoursInDay];
  }
  HourlyProfile profile;
  for (size_t hour = 0; hour < kHoursInDay; ++hour) {
    profile[hour] = quarters[hour] > 0 ? static_cast<float>(sums[hour] / quarters[hour])
                                       : QuarterTraffic::kUnknown;
  }
  return {profile, std::reduce(sums.begin(), sums.end())};
}

// NaN unless it has all hours.
float DaySum(const HourlyProfile& profile) { return std::reduce(profile.begin(), profile.end()); }

// Each hour's median share of the day, among the profiles that have all hours; and their number.
std::pair<HourlyProfile, size_t> TypicalProfile(std::vector<HourlyProfile> profiles) {
  std::erase_if(profiles, [](const HourlyProfile& profile) { return !(DaySum(profile) > 0); });
  HourlyProfile typical;
  for (size_t hour = 0; hour < kHoursInDay; ++hour) {
    std::vector<float> shares;
    shares.reserve(profiles.size());
    for (const HourlyProfile& profile : profiles) shares.push_back(profile[hour] / DaySum(profile));
    typical[hour] = Quantile(std::move(shares), 0.5);
  }
  return {typical, profiles.size()};
}

float AtHour(const HourlyProfile& profile, int hour) {
  return profile[(hour + kHoursInDay) % kHoursInDay];
}

// The share of the traffic that would have to move to other hours to make the two alike, once `a`
// is set back by `late` hours. NaN if they have few hours in common.
double Difference(const HourlyProfile& a, const HourlyProfile& b, int late = 0) {
  double sum_a = 0;
  double sum_b = 0;
  int common = 0;
  for (int hour = 0; hour < std::ssize(b); ++hour) {
    if (std::isnan(AtHour(a, hour + late) + b[hour])) continue;
    sum_a += AtHour(a, hour + late);
    sum_b += b[hour];
    ++common;
  }
  if (common < kLeastHoursCompared || sum_a == 0 || sum_b == 0) return QuarterTraffic::kUnknown;
  double moved = 0;
  for (int hour = 0; hour < std::ssize(b); ++hour) {
    const double gap = (AtHour(a, hour + late) / sum_a) - (b[hour] / sum_b);
    if (gap > 0) moved += gap;
  }
  return moved;
}

// The hours, from -11 to 12, by which `a` fits `b` best when it is set back.
int BestLateness(const HourlyProfile& a, const HourlyProfile& b) {
  int best = 0;
  for (int late = -11; late <= 12; ++late) {
    if (Difference(a, b, late) < Difference(a, b, best)) best = late;
  }
  return best;
}

float AroundHour(const HourlyProfile& profile, int hour) {
  return AtHour(profile, hour - 1) + AtHour(profile, hour) + AtHour(profile, hour + 1);
}

int QuietestHour(const HourlyProfile& profile) {
  return std::ranges::min(std::views::iota(0, static_cast<int>(kHoursInDay)), {},
                          [&](int hour) { return AroundHour(profile, hour); });
}

// From -12 to 12.
int HoursAfter(int hour, int other) {
  return static_cast<int>(std::remainder(hour - other, kHoursInDay));
}

// The hours by which the quietest time comes after the usual one, if the night is clearly busier.
std::optional<int> NightLateness(const HourlyProfile& profile) {
  const int quietest = QuietestHour(profile);
  float busiest = 0;
  for (int hour = 0; hour < std::ssize(profile); ++hour)
    busiest = std::max(busiest, AroundHour(profile, hour));
  // Made-up readings may have hours without any traffic, which say nothing of the clock.
  const float quiet = AroundHour(profile, quietest);
  if (!(quiet > 0) || busiest <= 3 * quiet) return std::nullopt;
  const int late = HoursAfter(quietest, kUsualQuietHour);
  const bool clear = std::abs(late) >= 3 && AroundHour(profile, kUsualQuietHour) > 1.75 * quiet;
  return clear ? std::optional(late) : std::nullopt;
}

// Nobody counts only from the afternoon until before dawn, and finds it as busy throughout.
bool CoversOnlyABusyNight(const HourlyProfile& profile) {
  float busiest = 0;
  for (const float vehicles : profile) busiest = std::fmax(busiest, vehicles);
  const float night = AroundHour(profile, 1) + AroundHour(profile, 22);
  return std::isnan(AtHour(profile, 9)) && night > 0.6 * 6 * busiest;
}

const char* AheadOrBehind(int late) { return late > 0 ? "ahead" : "behind"; }

// A table's working days, over all its detectors.
struct TableRhythm {
  TableRhythm(const DetectorHistory& history, size_t place) : table(&history.tables[place]) {
    const std::vector<const DetectorSeries*> series = history.SeriesOf(place);
    std::vector<HourlyProfile> profiles;
    for (size_t i = 0; i < series.size(); i += 1 + (series.size() / kDetectorsForRhythm)) {
      const auto [profile, counted] = ProfileOf(table->span, [&](size_t quarter) {
        return history.IsWeekend(quarter) ? QuarterTraffic::kUnknown
                                          : ValueAt(series[i]->vehicles, quarter);
      });
      profiles.push_back(profile);
      const size_t stands_for = 1 + (series.size() / kDetectorsForRhythm);
      vehicles += counted * static_cast<double>(stands_for);
    }
    std::tie(shares, detectors) = TypicalProfile(std::move(profiles));
  }

  const ReadingsTable* table;
  HourlyProfile shares{};
  size_t detectors = 0;
  double vehicles = 0;
};

class ProfileComparison {
 public:
  ProfileComparison(const CountingSites& sites, const DetectorHistory& history) : sites_(sites) {
    // Directions differ most on workdays.
    std::vector<bool> used(history.dates.size());
    for (size_t day = 0; day < used.size(); ++day)
      used[day] = !history.IsWeekend(day * kQuartersInDay);
    if (std::ranges::count(used, true) == 0) used.flip();
    for (const CountingSite& site : sites.all()) {
      auto [profile, vehicles] = ProfileOf({0, history.quarters()}, [&](size_t quarter) {
        return used[quarter / kQuartersInDay] ? site.Count(quarter) : QuarterTraffic::kUnknown;
      });
      if (vehicles < kLeastVehiclesCompared) profile.fill(QuarterTraffic::kUnknown);
      profiles_.push_back(profile);
    }
    std::tie(typical_, whole_days_) = TypicalProfile(profiles_);
  }

  // By how many hours its clock is ahead of the others'.
  std::optional<int> Lateness(const CountingSite& site) const {
    const HourlyProfile& own = Of(site);
    if (whole_days_ < 3 || !(DaySum(own) > 0)) return std::nullopt;
    std::vector<HourlyProfile> near;
    for (const CountingSite* other : site.Neighbours()) near.push_back(Of(*other));
    std::erase_if(near, [](const HourlyProfile& profile) { return !(DaySum(profile) > 0); });
    const auto shows = [&](const HourlyProfile& other, int late) {
      const double as_written = Difference(own, other);
      return as_written > kClearDifference &&
             as_written > kMuchBetterFit * Difference(own, other, late);
    };
    // A road may peak at other hours than most do, but its night is the same.
    const int night_late = HoursAfter(QuietestHour(own), QuietestHour(typical_));
    if (near.size() < 2) {
      return NightLateness(own) && std::abs(night_late) >= 3 ? std::optional(night_late)
                                                             : std::nullopt;
    }
    for (const HourlyProfile& other : near) {
      const int late = BestLateness(own, other);
      const size_t showing =
          std::ranges::count_if(near, [&](const auto& any) { return shows(any, late); });
      if (std::abs(late) >= 2 && 2 * showing > near.size() &&
          std::abs(HoursAfter(night_late, late)) < std::abs(night_late)) {
        return late;
      }
    }
    return std::nullopt;
  }

  bool FitsOtherDirection(const CountingSite& site) const {
    const std::vector<const CountingSite*> neighbours = site.Neighbours();
    std::vector<float> own = Differences(site, neighbours);
    if (own.size() < 2) return false;
    // One of three or four neighbours may be misplaced as well.
    std::ranges::sort(own);
    const double misfit = own[own.size() > 2 ? 1 : 0];
    if (misfit < kClearDifference) return false;
    const std::vector<float> opposite = Differences(site, sites_.AroundOpposite(site.link()));
    return opposite.size() >= 2 && misfit > kMuchBetterFit * Quantile(opposite, 0.5);
  }

 private:
  const HourlyProfile& Of(const CountingSite& site) const {
    return profiles_[&site - sites_.all().data()];
  }

  std::vector<float> Differences(const CountingSite& site,
                                 const std::vector<const CountingSite*>& others) const {
    std::vector<float> differences;
    for (const CountingSite* other : others) {
      const double difference = Difference(Of(site), Of(*other));
      if (!std::isnan(difference)) differences.push_back(static_cast<float>(difference));
    }
    return differences;
  }

  const CountingSites& sites_;
  std::vector<HourlyProfile> profiles_;
  HourlyProfile typical_{};
  size_t whole_days_ = 0;
};

}  // namespace

absl::Status CheckClocks(const DetectorHistory& history, Doubts& doubts) {
  for (size_t i = 0; i < history.tables.size(); ++i) {
    const ReadingsTable& table = history.tables[i];
    if (table.count_line == 0) continue;
    std::vector<HourlyProfile> profiles;
    for (const DetectorSeries* one : history.SeriesOf(i)) {
      profiles.push_back(ProfileOf(table.span, [&](size_t quarter) {
                           return ValueAt(one->vehicles, quarter);
                         }).first);
    }
    if (2 * std::ranges::count_if(profiles, CoversOnlyABusyNight) > std::ssize(profiles)) {
      RETURN_IF_ERROR(doubts.OfTable(
          table, table.count_line, table.span.end - table.span.begin >= 3 * kQuartersInDay,
          absl::StrCat(
              "the readings cover a busy night and no morning, so the clock seems to be hours off",
              kClockAdvice)));
    }
    const auto [typical, detectors] = TypicalProfile(std::move(profiles));
    const std::optional<int> late = NightLateness(typical);
    if (!late) continue;
    // One road may be closed for some hours of one day, and nights end late at weekends.
    const bool late_night =
        *late == 3 && history.IsWeekend(table.span.begin) && history.IsWeekend(table.span.end - 1);
    const bool sure =
        !late_night && detectors * (table.span.end - table.span.begin) >= 3 * kQuartersInDay;
    const std::string cause =
        absl::StrFormat("traffic is quietest around %02d:30, so the clock seems to be hours %s%s",
                        QuietestHour(typical), AheadOrBehind(*late), kClockAdvice);
    RETURN_IF_ERROR(doubts.OfTable(table, table.count_line, sure, cause));
  }
  return absl::OkStatus();
}

absl::Status CompareClocks(const DetectorHistory& history, Doubts& doubts) {
  if (history.tables.size() < 2) return absl::OkStatus();
  std::vector<TableRhythm> rhythms;
  rhythms.reserve(history.tables.size());
  for (size_t i = 0; i < history.tables.size(); ++i) rhythms.emplace_back(history, i);
  std::erase_if(rhythms, [](const TableRhythm& rhythm) { return rhythm.detectors < 2; });
  // Of two that differ, the one whose night is the less usual is the likelier to be wrong, and else
  // the smaller.
  std::ranges::stable_sort(rhythms, {}, [](const TableRhythm& rhythm) {
    return std::pair(-std::abs(HoursAfter(QuietestHour(rhythm.shares), kUsualQuietHour)),
                     rhythm.vehicles);
  });
  std::array<double, kHoursInDay> all{};
  for (const TableRhythm& rhythm : rhythms) {
    for (size_t hour = 0; hour < kHoursInDay; ++hour)
      all[hour] += rhythm.vehicles * rhythm.shares[hour];
  }
  for (size_t i = 0; rhythms.size() > 1 && i < rhythms.size(); ++i) {
    const TableRhythm& rhythm = rhythms[i];
    const auto others = [&](Seconds time) {
      const size_t hour = std::lround((time + kDay) / kHour) % kHoursInDay;
      return all[hour] - (rhythm.vehicles * rhythm.shares[hour]);
    };
    std::vector<TrafficLevel> levels;
    for (size_t hour = 0; hour < kHoursInDay; ++hour) {
      const Seconds time = static_cast<double>(hour) * kHour;
      levels.push_back({time, std::log(rhythm.shares[hour] / others(time))});
    }
    const std::optional<Seconds> offset = OffsetOfRhythm(levels, others, kMaxLeftOfTable, kNever);
    if (!offset) continue;
    return doubts.OfTable(*rhythm.table, rhythm.table->count_line, true,
                          absl::StrCat("against the other tables, ",
                                       Describe({FeedCause::kClock, *offset}), kClockAdvice));
  }
  return absl::OkStatus();
}

void DropMisplacedDetectors(const CountingSites& sites, const DetectorHistory& history,
                            Doubts& doubts) {
  const ProfileComparison profiles(sites, history);
  const Fluctuations fluctuations(sites, history);
  for (const CountingSite& site : sites.all()) {
    const bool reversed = profiles.FitsOtherDirection(site) || fluctuations.FitOtherDirection(site);
    const int late = profiles.Lateness(site).value_or(0);
    for (DetectorSeries* series : site.Series()) {
      if (series->file.empty()) continue;
      if (reversed) {
        doubts.Reject(*series, "other direction",
                      "has the daily pattern of the other direction of its road");
      } else if (late != 0) {
        doubts.Reject(*series, "clock",
                      absl::StrFormat("has a clock that is about %d hours %s", std::abs(late),
                                      AheadOrBehind(late)));
      }
    }
  }
}

}  // namespace rollway
