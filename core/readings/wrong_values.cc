// Stretches of values in another unit, of counts that are all 0, and of a frozen feed.
#include <algorithm>
#include <cmath>

#include "core/base/statistics.h"
#include "core/feed_checks/misplaced_counts.h"
#include "core/feed_checks/unit_errors.h"
#include "core/readings/faulty_stretches.h"

namespace rollway {
namespace {

// How far a sound value is from a detector's median speed, and from its link's free-flow time, as
// a logarithm.
constexpr double kMedianSpeedError = 0.08;
constexpr double kFreeTimeError = 0.7;

// One quantity at one place.
struct Track {
  LinkId link;
  const CountingSite* site = nullptr;  // Of counts.
  DetectorSeries* series = nullptr;
  float usual = 0;  // Of the others.
};

// On a fast road, the map tells which speeds are sound even where most are not.
float UsualSpeed(const Link& link, const DetectorSeries& series) {
  const MetresPerSecond free_speed =
      link.free_flow_time > 0 ? link.length / link.free_flow_time : 0;
  const auto sound = [&](float speed) {
    return speed > 0.75 * free_speed && speed < 1.35 * free_speed;
  };
  const QuarterSpan all{0, series.speed.size()};
  const float median = QuantileOf(series.speed, all, 0.5);
  if (free_speed < kFastRoadSpeed || sound(median)) return median;
  const float other = QuantileOf(series.speed, all, median < free_speed ? 0.9 : 0.1);
  return sound(other) ? other : median;
}

class ValueSearch {
 public:
  ValueSearch(const TableReadings& table, Quantity quantity) : table_(table), quantity_(quantity) {
    if (counts()) {
      for (const CountingSite* site : table.sites)
        tracks_.push_back({site->link(), site, site->lanes[0][0]});
      return;
    }
    for (DetectorSeries* series : table.series) {
      if (Values(*series).empty()) continue;
      const Link& link = table.all_sites.network().links()[series->link];
      const float usual = quantity == Quantity::kSpeed ? UsualSpeed(link, *series)
                                                       : static_cast<float>(link.free_flow_time);
      if (usual > 0) tracks_.push_back({series->link, nullptr, series, usual});
    }
  }

  void Run(std::vector<FaultyStretch>& found) {
    std::map<FeedError, size_t> found_until;
    for (size_t quarter = table_.span.begin; quarter < table_.span.end; ++quarter) {
      const auto add = [&](const FeedError& error, const std::vector<Track>& members, auto lasts,
                           bool sure) {
        const QuarterSpan span = Extend(quarter, lasts);
        found_until[error] = span.end;
        if (quantity_ == Quantity::kSpeed && error.size < 1 && Thinner(members, span)) return;
        found.push_back({error, quantity_, span, SeriesOf(members), sure});
      };
      const auto is_new = [&](const FeedError& error) { return found_until[error] <= quarter; };
      if (counts()) {
        if (is_new({FeedCause::kZeroCounts}) && AllZero(quarter)) {
          add({FeedCause::kZeroCounts}, tracks_, [&](size_t at) { return AllZero(at); }, false);
        }
        if (const std::vector<Track> frozen =
                is_new({FeedCause::kFrozen}) ? Frozen(quarter) : std::vector<Track>();
            !frozen.empty()) {
          add(
              {FeedCause::kFrozen}, frozen, [&](size_t at) { return MostRepeat(frozen, at); },
              false);
        }
      }
      const bool moved = GroupMoved(quarter);
      for (const FeedError& error : UnitErrors(quantity_)) {
        // A larger factor has the smaller ones in it.
        if (!is_new(error)) break;
        if (counts() && MultiplesBegin(error, quarter)) {
          add(
              error, tracks_, [&](size_t at) { return AllMultiples(error, at); },
              Progress(tracks_, error, quarter) > 0.5);
          break;
        }
        const Extent extent = moved ? Find(error, quarter) : Extent::kNone;
        if (extent == Extent::kNone) continue;
        const std::vector<Track> first =
            extent == Extent::kGroup ? Members(error, {quarter, quarter + 1}) : tracks_;
        const auto lasts = [&](size_t at) { return Progress(first, error, at) > 0.5; };
        add(error, extent == Extent::kGroup ? Members(error, Extend(quarter, lasts)) : first, lasts,
            true);
        break;
      }
    }
    std::erase_if(found, [](const FaultyStretch& stretch) { return stretch.series.empty(); });
  }

 private:
  bool counts() const { return quantity_ == Quantity::kCount; }
  const QuarterValues& Values(const DetectorSeries& series) const {
    return quantity_ == Quantity::kSpeed ? series.speed : series.travel_time;
  }
  float Value(const Track& track, size_t quarter) const {
    return counts() ? track.site->Count(quarter) : Values(*track.series)[quarter];
  }
  float Usual(const Track& track, size_t quarter) const {
    return counts() ? table_.usual.At(*track.site, quarter) : track.usual;
  }
  static double Factor(const FeedError& error, const Track& track) {
    return FactorOf(error, track.series->period);
  }

  // NaN where either is unknown.
  Discrepancy DiscrepancyOf(const Track& track, size_t quarter) const {
    const float value = Value(track, quarter);
    if (counts()) return CountDiscrepancy(value, Usual(track, quarter), kUsualCountError);
    return {std::log(value / track.usual),
            quantity_ == Quantity::kSpeed ? kMedianSpeedError : kFreeTimeError};
  }

  // With the quarter on each side, which may be partly faulty.
  template <class Lasts>
  QuarterSpan Extend(size_t quarter, Lasts lasts) const {
    QuarterSpan span{quarter, quarter + 1};
    while (span.begin > table_.span.begin) {
      if (!lasts(--span.begin)) break;
    }
    while (span.end < table_.span.end) {
      if (!lasts(span.end++)) break;
    }
    return span;
  }

  // This spares the rest of the work on sound readings.
  bool GroupMoved(size_t quarter) const {
    const float least = quantity_ == Quantity::kTravelTime ? 8 : 1.4F;
    LinkCount known;
    LinkCount moved;
    for (const Track& track : tracks_) {
      const float value = Value(track, quarter);
      const float usual = Usual(track, quarter);
      if (std::isnan(value + usual)) continue;
      known.Add(track.link);
      if (value > (least * usual) + (counts() ? kDueVehicles : 0) ||
          (!counts() && least * value < usual)) {
        moved.Add(track.link);
      }
    }
    return IsLargeGroup(2 * moved.size(), known.size(), true);
  }

  Extent Find(const FeedError& error, size_t quarter) const {
    const double first_factor = Factor(error, tracks_.front());
    const bool impossible = BeyondAnyTraffic(quantity_, first_factor);
    if (quantity_ == Quantity::kTravelTime && !impossible) return Extent::kNone;
    FactorTally tally;
    for (const Track& track : tracks_) {
      const Discrepancy deviation = DiscrepancyOf(track, quarter);
      const double factor = Factor(error, track);
      if (std::isnan(deviation.log_ratio) || (counts() && factor < 2)) continue;
      tally.Add(track.link, deviation, std::log(factor));
    }
    const Extent extent = tally.Find(
        quantity_ == Quantity::kTravelTime ? kFreeTimeError : kUsualCountError, impossible);
    if (counts() && extent == Extent::kGroup && error.cause != FeedCause::kHourlyRates) {
      RemaindersTally remainders;
      for (const Track& track : Members(error, {quarter, quarter + 1})) {
        remainders.Add(Value(track, quarter), Factor(error, track));
      }
      if (remainders.Real()) return Extent::kNone;
    }
    if (quantity_ != Quantity::kSpeed || impossible || extent == Extent::kNone) return extent;
    return SpeedsAreReal(error, quarter, extent) ? Extent::kNone : extent;
  }

  // Queues slow many detectors for some hours.
  bool SpeedsAreReal(const FeedError& error, size_t quarter, Extent extent) const {
    const std::vector<Track> members = Members(error, {quarter, quarter + 1});
    const auto free_speed = [&](const Track& track) {
      const Link& link = table_.all_sites.network().links()[track.link];
      return link.length / link.free_flow_time;
    };
    if (error.size > 1) {
      return 2 * std::ranges::count_if(members,
                                       [&](const Track& track) {
                                         return Value(track, quarter) >
                                                kOverFreeSpeed * free_speed(track);
                                       }) <=
             std::ssize(members);
    }
    if (extent == Extent::kWholeFeed) return false;
    std::vector<double> progress;
    progress.reserve(tracks_.size());
    for (const Track& track : tracks_)
      progress.push_back(DiscrepancyOf(track, quarter).log_ratio / std::log(error.size));
    return !StandApart(progress);
  }

  // Whether there was less traffic too, as in snow.
  bool Thinner(const std::vector<Track>& members, QuarterSpan span) const {
    FactorTally fewer;
    for (const CountingSite* site : table_.sites) {
      if (!std::ranges::binary_search(members, site->link(), {}, &Track::link)) continue;
      for (size_t quarter = span.begin; quarter < span.end; ++quarter) {
        const Discrepancy count = CountDiscrepancy(
            site->Count(quarter), table_.usual.At(*site, quarter), kUsualCountError);
        if (!std::isnan(count.log_ratio)) fewer.Add(site->link(), count, 2 * kThinnerTraffic);
      }
    }
    return fewer.Progress() > 0.5;
  }

  // The median of how far the tracks have moved towards the factor. NaN if none is known.
  double Progress(const std::vector<Track>& tracks, const FeedError& error, size_t quarter) const {
    std::vector<float> progress;
    progress.reserve(tracks.size());
    for (const Track& track : tracks) {
      progress.push_back(static_cast<float>(DiscrepancyOf(track, quarter).log_ratio /
                                            std::log(Factor(error, track))));
    }
    return Quantile(std::move(progress), 0.5);
  }

  std::vector<Track> Members(const FeedError& error, QuarterSpan span) const {
    std::vector<Track> members;
    for (const Track& track : tracks_) {
      std::vector<float> deviations;
      for (size_t quarter = span.begin; quarter < span.end; ++quarter) {
        deviations.push_back(static_cast<float>(DiscrepancyOf(track, quarter).log_ratio));
      }
      const double factor = std::log(Factor(error, track));
      if (factor != 0 && Quantile(std::move(deviations), 0.5) / factor > 0.5)
        members.push_back(track);
    }
    return members;
  }

  // Adds the quarter's counts, and returns whether next to all of them are multiples.
  bool AddMultiples(const FeedError& error, size_t quarter, MultiplesTally& tally) const {
    const size_t links_before = tally.links();
    size_t others = 0;
    for (const Track& track : tracks_) {
      const float count = Value(track, quarter);
      const double factor = Factor(error, track);
      if (std::isnan(count)) continue;
      if (factor < 2 || (!IsMultiple(count, factor) && 20 * ++others > tracks_.size()))
        return false;
      tally.Add(track.link, count, factor);
    }
    return tally.links() >= links_before + 2;
  }

  bool AllMultiples(const FeedError& error, size_t quarter) const {
    MultiplesTally tally;
    return AddMultiples(error, quarter, tally);
  }

  // A few detectors take some quarters to show that it is no accident.
  bool MultiplesBegin(const FeedError& error, size_t quarter) const {
    MultiplesTally tally;
    const size_t end = std::min(table_.span.end, quarter + (3 * kQuartersInHour));
    for (; quarter < end && AddMultiples(error, quarter, tally); ++quarter) {
      if (tally.Holds()) return true;
    }
    return false;
  }

  bool AllZero(size_t quarter) const {
    LinkCount due;
    for (const Track& track : tracks_) {
      const float count = Value(track, quarter);
      if (count > 0) return false;
      if (count == 0 && Usual(track, quarter) >= kDueVehicles) due.Add(track.link);
    }
    return IsLargeGroup(due.size(), due.size(), false);
  }

  static size_t Step(const Track& track) {
    return static_cast<size_t>(std::ceil(track.series->period / kQuarter));
  }
  bool Repeats(const Track& track, size_t quarter) const {
    return quarter >= Step(track) && Value(track, quarter) > 0 &&
           Value(track, quarter) == Value(track, quarter - Step(track));
  }

  bool MostRepeat(const std::vector<Track>& tracks, size_t quarter) const {
    return 2 * std::ranges::count_if(
                   tracks,
                   [&](const Track& track) {
                     return Repeats(track, quarter) ||
                            (quarter + 1 < table_.span.end && Repeats(track, quarter + 1));
                   }) >
           std::ssize(tracks);
  }

  // Those that repeat a count twice from `quarter` on, if that is a large group's doing.
  std::vector<Track> Frozen(size_t quarter) const {
    std::vector<Track> frozen;
    for (const Track& track : tracks_) {
      const size_t next = quarter + Step(track);
      if (next < table_.span.end && Repeats(track, quarter) && Repeats(track, next))
        frozen.push_back(track);
    }
    if (!IsLargeGroup(frozen.size(), tracks_.size(), false)) return {};
    RepeatTally tally;
    for (const Track& track : tracks_) {
      const float count = Value(track, quarter);
      if (!(count > 0)) continue;
      const double chance = std::max(ChanceOfSameCount(count), ShareOfRepeats(track));
      const bool repeated = std::ranges::binary_search(frozen, track.site, {}, &Track::site);
      tally.Add(track.link, repeated, chance * chance);
    }
    return tally.Find() == Extent::kNone || !EverVary(frozen) ? std::vector<Track>() : frozen;
  }

  // On its best day, since a made-up or coarsely rounded count repeats itself on all of them.
  double ShareOfRepeats(const Track& track) const {
    const auto [known, added] = shares_.try_emplace(track.site, 1.0);
    for (size_t day = table_.span.begin; added && day < table_.span.end; day += kQuartersInDay) {
      double counted = 0;
      double repeats = 0;
      for (size_t quarter = day; quarter < day + kQuartersInDay; ++quarter) {
        counted += Value(track, quarter) > 0 ? 1 : 0;
        repeats += Repeats(track, quarter) ? 1 : 0;
      }
      if (2 * counted >= kQuartersInDay) known->second = std::min(known->second, repeats / counted);
    }
    return known->second;
  }

  bool EverVary(const std::vector<Track>& tracks) const {
    return 2 * std::ranges::count_if(
                   tracks, [&](const Track& track) { return ShareOfRepeats(track) < 0.3; }) >
           std::ssize(tracks);
  }

  std::vector<DetectorSeries*> SeriesOf(const std::vector<Track>& tracks) const {
    std::vector<DetectorSeries*> all;
    for (const Track& track : tracks) {
      for (DetectorSeries* series : counts() ? track.site->Series() : std::vector{track.series})
        all.push_back(series);
    }
    return all;
  }

  const TableReadings& table_;
  const Quantity quantity_;
  std::vector<Track> tracks_;
  mutable std::map<const CountingSite*, double> shares_;
};

}  // namespace

std::vector<FaultyStretch> FindWrongValues(const TableReadings& table) {
  std::vector<FaultyStretch> found;
  for (const Quantity quantity : {Quantity::kCount, Quantity::kSpeed, Quantity::kTravelTime}) {
    ValueSearch(table, quantity).Run(found);
  }
  return found;
}

}  // namespace rollway
