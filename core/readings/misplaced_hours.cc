// Stretches of counts that are those of another hour or of the other direction, or lack a lane.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/feed_checks/link_count.h"
#include "core/feed_checks/misplaced_counts.h"
#include "core/feed_checks/unit_errors.h"
#include "core/readings/faulty_stretches.h"

namespace rollway {
namespace {

using Sites = std::vector<const CountingSite*>;

// Over an hour, the best explanation of sound counts on Taiwan's freeways is at most 1.5 times
// better.
constexpr double kHourlyAdvantage = 2;
// For sites that were picked because they do not fit.
constexpr double kPickedAdvantage = 6;
constexpr size_t kLeastHoursOfRhythm = 12;
constexpr double kMaxLeftOfDay = 0.3;
constexpr double kMaxLevelOfDay = 0.25;
// Road works take a lane for a night, but traffic then stays in the others.
constexpr size_t kLeastHoursOfLostLane = 3;
constexpr size_t kSitesForOffsets = 64;

// Hours are counted from the history's start.
class HourlyCounts {
 public:
  explicit HourlyCounts(const TableReadings& table) : table_(table) {}

  size_t begin() const { return table_.span.begin / kQuartersInHour; }
  size_t end() const { return table_.span.end / kQuartersInHour; }

  // Both are NaN unless all of the hour is known.
  static double Count(const CountingSite& site, size_t hour) {
    double sum = 0;
    for (size_t i = 0; i < kQuartersInHour; ++i) sum += site.Count((hour * kQuartersInHour) + i);
    return sum;
  }
  double Usual(const CountingSite& site, size_t hour, Seconds ahead = 0) const {
    double sum = 0;
    for (size_t i = 0; i < kQuartersInHour; ++i) {
      sum +=
          table_.usual.At(site, (hour * kQuartersInHour) + i, static_cast<int>(ahead / kQuarter));
    }
    return sum;
  }

 private:
  const TableReadings& table_;
};

FaultyStretch StretchOf(const FeedError& error, const Sites& sites, size_t first_hour,
                        size_t end_hour) {
  FaultyStretch stretch{
      error, Quantity::kCount, {first_hour * kQuartersInHour, end_hour * kQuartersInHour}};
  for (const CountingSite* site : sites) {
    for (DetectorSeries* series : site->Series()) stretch.series.push_back(series);
  }
  return stretch;
}

class MisplacedSearch {
 public:
  explicit MisplacedSearch(const TableReadings& table) : table_(table), hours_(table) {}

  std::vector<FaultyStretch> Run() && {
    for (size_t hour = hours_.begin(); hour < hours_.end(); ++hour) {
      if (hour % kHoursInDay == 0) CheckRhythm(hour);
      if (hour >= whole_until_) CheckHour(hour);
    }
    return std::move(found_);
  }

 private:
  std::optional<RivalFit> Fit(const CountingSite& site, const FeedError& error, size_t hour) const {
    const CountingSite* from =
        error.cause == FeedCause::kSwapped ? table_.all_sites.Opposite(site) : &site;
    if (from == nullptr) return std::nullopt;
    const RivalFit fit(site.link(), HourlyCounts::Count(site, hour), hours_.Usual(site, hour),
                       hours_.Usual(*from, hour, error.size), kUsualCountError * kUsualCountError);
    return std::isnan(fit.labelled + fit.misplaced) ? std::nullopt : std::optional(fit);
  }

  std::vector<RivalFit> Fits(const Sites& sites, const FeedError& error, size_t first, size_t end,
                             size_t step = 1) const {
    std::vector<RivalFit> fits;
    for (size_t hour = first; hour < end; ++hour) {
      for (size_t i = 0; i < sites.size(); i += step) {
        if (const std::optional<RivalFit> fit = Fit(*sites[i], error, hour)) fits.push_back(*fit);
      }
    }
    return fits;
  }

  // By how much the error fits better than none, in squared standard deviations.
  static double Gain(const std::vector<RivalFit>& fits) {
    double gain = 0;
    for (const RivalFit& fit : fits) gain += fit.Gain();
    return gain;
  }

  std::optional<FeedError> Explain(const Sites& sites, size_t hour, double least) const {
    const Seconds offset = LikeliestOffset([&](Seconds ahead) {
      return Fits(sites, {FeedCause::kClock, ahead}, hour, hour + 1,
                  1 + (sites.size() / kSitesForOffsets));
    });
    std::optional<FeedError> best;
    for (const FeedError& error :
         {FeedError{FeedCause::kSwapped}, FeedError{FeedCause::kClock, offset}}) {
      const double advantage = Advantage(Fits(sites, error, hour, hour + 1));
      if (advantage < least) continue;
      least = advantage;
      best = error;
    }
    return best;
  }

  // The hours around `hour` that fit the error best in all, with the one on each side, which may be
  // partly faulty. Hours that fit both ways do not end it.
  std::pair<size_t, size_t> Extend(const Sites& sites, const FeedError& error, size_t hour) const {
    const auto reach = [&](size_t most, int direction) {
      size_t best = 0;
      double sum = 0;
      for (size_t hours = 1; hours <= most && sum > -kClearGain - static_cast<double>(sites.size());
           ++hours) {
        const size_t at = hour + (direction * hours);
        sum += Gain(Fits(sites, error, at, at + 1));
        if (sum <= 0) continue;
        best = hours;
        sum = 0;
      }
      return std::min(most, best + 1);
    };
    return {hour - reach(hour - hours_.begin(), -1), hour + 1 + reach(hours_.end() - hour - 1, 1)};
  }

  void CheckHour(size_t hour) {
    Sites unexpected;
    size_t known = 0;
    double misfit = 0;
    for (const CountingSite* site : table_.sites) {
      const double count = HourlyCounts::Count(*site, hour);
      const double usual = hours_.Usual(*site, hour);
      if (std::isnan(count + usual) || until_[site - table_.all_sites.all().data()] > hour)
        continue;
      const RivalFit fit(site->link(), count, usual, usual, kUsualCountError * kUsualCountError);
      ++known;
      misfit += fit.weight * fit.labelled * fit.labelled;
      if (fit.Unexpected()) unexpected.push_back(site);
    }
    if (IsLargeGroup(known, table_.sites.size(), false) && misfit > static_cast<double>(known)) {
      const std::optional<FeedError> error = Explain(table_.sites, hour, kHourlyAdvantage);
      if (error && Add(table_.sites, *error, hour)) return;
    }
    if (IsLargeGroup(unexpected.size(), known, false)) {
      const std::optional<FeedError> error = Explain(unexpected, hour, kPickedAdvantage);
      // A crowd in one direction may look like the usual traffic of the other.
      const auto mutual = [&](const CountingSite* site) {
        return std::ranges::binary_search(unexpected, table_.all_sites.Opposite(*site));
      };
      const bool one_sided = error && error->cause == FeedCause::kSwapped &&
                             2 * std::ranges::count_if(unexpected, mutual) < std::ssize(unexpected);
      if (error && !one_sided && Add(unexpected, *error, hour)) return;
    }
    for (const CountingSite* site : unexpected) {
      const CountingSite* other = table_.all_sites.Opposite(*site);
      if (other > site && std::ranges::binary_search(unexpected, other))
        CheckPair({site, other}, hour);
    }
  }

  void CheckPair(const Sites& pair, size_t hour) {
    const FeedError error{FeedCause::kSwapped};
    const std::vector<RivalFit> fits = Fits(pair, error, hour, hour + 1);
    if (std::ranges::count_if(fits, &RivalFit::Misplaced) < 2) return;
    // A real tide of traffic shows in the detectors before and after too.
    for (size_t i = 0; i < pair.size(); ++i) {
      for (const SitesAlong& side : pair[i]->sides) {
        if (side.sites.empty()) continue;
        const CountingSite& next = *side.sites[0];
        const Discrepancy there =
            CountDiscrepancy(HourlyCounts::Count(next, hour), hours_.Usual(next, hour), 0);
        if (there.Moved(fits[i].labelled)) return;
      }
    }
    const auto [first, end] = Extend(pair, error, hour);
    // An incident in one direction may meet a crowd in the other, but not hour after hour.
    if (std::ranges::count_if(Fits(pair, error, first, end), &RivalFit::Misplaced) >= 4) {
      Note(pair, error, first, end);
    }
  }

  // Parts of a holiday look hours off too, but its day lacks traffic outside them as well, where a
  // wrong clock changes nothing.
  bool MayBeHoliday(const FeedError& error, size_t hour, size_t first, size_t end,
                    bool whole) const {
    if (error.size == 0 || (whole && std::abs(error.size) > kLatestHolidayMorning)) return false;
    const size_t midnight = hour - (hour % kHoursInDay);
    double counted = 0;
    double usual = 0;
    for (size_t at = midnight; at < midnight + kHoursInDay; ++at) {
      if (at >= first && at < end) continue;
      for (const CountingSite* site : table_.sites) {
        const double count = HourlyCounts::Count(*site, at);
        const double expected = hours_.Usual(*site, at);
        if (std::isnan(count + expected)) continue;
        counted += count;
        usual += expected;
      }
    }
    return counted < usual * std::exp(-kUsualLevel);
  }

  // Leaves in the sites that fit their labels over the whole stretch.
  bool Add(const Sites& sites, const FeedError& error, size_t hour) {
    const auto [first, end] = Extend(sites, error, hour);
    Sites members;
    Sites not_in_place;
    for (const CountingSite* site : table_.sites) {
      const double gain = Gain(Fits({site}, error, first, end));
      if (gain > kClearGain) members.push_back(site);
      if (gain > -kClearGain) not_in_place.push_back(site);
    }
    const bool whole =
        sites.size() == table_.sites.size() && NearlyAll(not_in_place.size(), sites.size());
    if (MayBeHoliday(error, hour, first, end, whole)) return false;
    if (whole) whole_until_ = end;
    if (whole || !members.empty()) Note(whole ? sites : members, error, first, end);
    return whole || !members.empty();
  }

  void Note(const Sites& sites, const FeedError& error, size_t first, size_t end) {
    for (const CountingSite* site : sites) until_[site - table_.all_sites.all().data()] = end;
    found_.push_back(StretchOf(error, sites, first, end));
  }

  // Where all links have one rhythm, only the course of their total shows the clock.
  void CheckRhythm(size_t midnight) {
    if (whole_until_ >= midnight + kHoursInDay) return;
    std::vector<TrafficLevel> levels;
    std::array<double, kHoursInDay> totals{};
    for (size_t hour = 0; hour < kHoursInDay; ++hour) {
      double counted = 0;
      double usual = 0;
      for (const CountingSite* site : table_.sites) {
        const double expected = hours_.Usual(*site, midnight + hour);
        if (!std::isnan(expected)) totals[hour] += expected;
        const double count = HourlyCounts::Count(*site, midnight + hour);
        if (std::isnan(count + expected)) continue;
        counted += count;
        usual += expected;
      }
      if (counted > 0 && usual > 0)
        levels.push_back({static_cast<double>(hour) * kHour, std::log(counted / usual)});
    }
    if (levels.size() < kLeastHoursOfRhythm || table_.sites.size() < 2) return;
    const auto usual = [&](Seconds time) {
      return totals[std::lround((time + kDay) / kHour) % kHoursInDay];
    };
    const std::optional<Seconds> offset =
        OffsetOfRhythm(levels, usual, kMaxLeftOfDay, kMaxLevelOfDay);
    if (!offset) return;
    Note(table_.sites, {FeedCause::kClock, *offset}, std::max(midnight, whole_until_),
         midnight + kHoursInDay);
    whole_until_ = midnight + kHoursInDay;
  }

  const TableReadings& table_;
  const HourlyCounts hours_;
  std::vector<FaultyStretch> found_;
  // The hour up to which the whole table, and each of all sites, has been found faulty.
  size_t whole_until_ = 0;
  std::vector<size_t> until_ = std::vector<size_t>(table_.all_sites.all().size());
};

}  // namespace

std::vector<FaultyStretch> FindMisplacedCounts(const TableReadings& table) {
  return MisplacedSearch(table).Run();
}

std::vector<FaultyStretch> FindLostLanes(const TableReadings& table) {
  const HourlyCounts hours(table);
  std::vector<FaultyStretch> found;
  for (const CountingSite* site : table.sites) {
    if (site->lanes[0][0]->lane || table.all_sites.network().links()[site->link()].lanes < 2 ||
        std::ranges::any_of(
            site->sides, [](const SitesAlong& side) { return side.sites.empty(); })) {
      continue;
    }
    const auto level = [&](const CountingSite& at, size_t hour) {
      return CountDiscrepancy(HourlyCounts::Count(at, hour), hours.Usual(at, hour), 0).log_ratio;
    };
    const auto short_of_sides = [&](size_t hour) {
      const double count = HourlyCounts::Count(*site, hour);
      if (!(count < hours.Usual(*site, hour))) return false;
      const double own = level(*site, hour);
      return own < -kLeastLaneLoss &&
             std::ranges::all_of(
                 site->sides,
                 [&](const SitesAlong& side) {
                   return IsLaneLoss(level(*side.sites[0], hour) - own, count);
                 });
    };
    for (size_t first = hours.begin(); first < hours.end(); ++first) {
      size_t end = first;
      while (end < hours.end() && short_of_sides(end)) ++end;
      if (end - first >= kLeastHoursOfLostLane) {
        found.push_back(StretchOf({FeedCause::kDeadLane}, {site},
                                  std::max(hours.begin() + 1, first) - 1,
                                  std::min(hours.end(), end + 1)));
      }
      first = end;
    }
  }
  return found;
}

}  // namespace rollway
