#include "core/tracking/demand_factors.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "absl/container/flat_hash_map.h"
#include "core/base/statistics.h"
#include "core/demand/count_report.h"
#include "core/tracking/shared_errors.h"

namespace rollway {
namespace {

// The wait for a pair's next count, before detectors stand in for it: from a usual feed's period to
// twice the twin's memory.
constexpr Seconds kShortestCountWait = 5 * kMinute;
constexpr Seconds kLongestCountWait = 30 * kMinute;
// No vehicle in the twin is taken to have set out longer ago.
constexpr Seconds kLongestTrip = 2 * kHour;
// A weak prior: the twin's mean trip takes the true time to within about a tenth.
constexpr double kTimingSpread = 0.1;

std::array<std::pair<ZoneId, ZoneId>, 3> PartsOf(std::pair<ZoneId, ZoneId> pair) {
  return {{{pair.first, {}}, {{}, pair.second}, pair}};
}

}  // namespace

// The vehicles in one run of the twin that the factors can change, by the links that they passed.
class DemandFactors::Passes {
 public:
  Passes(const DemandFactors& factors, const TwinComparison& comparison)
      : factors_(factors), comparison_(comparison) {}

  // The mean level of those that passed a counted link.
  double MeanLevel() {
    TimeSum levels;
    for (const TwinComparison::Count& count : comparison_.counts()) {
      for (const TwinLog::Pass& pass : comparison_.twin().Passes(count.link)) {
        if (const OfPair* pair = Find(pass)) levels.Add(1, pair->level);
      }
    }
    return levels.vehicles > 0 ? levels.mean() : 0;
  }

  // The level that the count calls for. `mean_level` is the present one.
  std::optional<ErrorSample> Sample(const TwinComparison::Count& count, double mean_level) {
    // What a queue or an incident lets through is only the least that the demand can be.
    if ((comparison_.Queued(count.link) || comparison_.HasIncident(count.link)) &&
        count.measured < count.simulated + (kSignificant * std::sqrt(count.simulated))) {
      return std::nullopt;
    }
    TimeSum levels;
    double simulated = 0;
    double zoned = 0;
    for (const TwinLog::Pass& pass : comparison_.twin().Passes(count.link)) {
      if (pass.time <= count.from || pass.time > count.to) continue;
      double vehicles = pass.count;
      if (const OfPair* pair = Find(pass)) {
        // Those that set out on older factors count as they would on today's.
        if (pass.depart < comparison_.twin().span().start) {
          vehicles *=
              std::exp(mean_level - factors_.settled_levels_.upper_bound(pass.depart)->second);
        }
        // What a queue lets through is set by its capacity.
        if (!pass.metered_by.valid()) levels.Add(vehicles, pair->level);
      }
      simulated += vehicles;
      if (pass.origin.valid() && pass.destination.valid()) zoned += vehicles;
    }
    if (levels.vehicles <= 0 || zoned < 1) return std::nullopt;
    simulated = std::max(1.0, simulated + count.surplus);
    // Both counts are noisy. Going by the twin's alone would give more weight to those that it has
    // too high, and so pull the demand down. Trips between links are part of some pair's demand.
    const double size = (count.measured + simulated) / 2;
    return ErrorSample{levels.mean() + ((count.measured - simulated) / size),
                       size * levels.vehicles / zoned, count.from, count.to};
  }

  // How much the twin's counts would change, as a share, if trips took twice as long. It
  // is their growth a second, from the mean moment of passing, times the mean time since leaving.
  double SensitivityToTime() const {
    TimeSum growth;
    TimeSum trip;
    for (const TwinComparison::Count& count : comparison_.counts()) {
      const Seconds span = count.to - count.from;
      for (const TwinLog::Pass& pass : comparison_.twin().Passes(count.link)) {
        if (pass.time <= count.from || pass.time > count.to) continue;
        growth.Add(1, 12 * (pass.time - (count.from + (span / 2))) / (span * span));
        trip.Add(1, pass.time - pass.depart);
      }
    }
    return trip.vehicles > 0 ? growth.mean() * trip.mean() : 0;
  }

  // The share of each link's vehicles that each of `parts` has, with a row for each link.
  Eigen::SparseMatrix<double> Shares(const std::map<LinkId, FilteredError>& links) {
    std::vector<Eigen::Triplet<double>> cells;
    int row = 0;
    for (const auto& [link, error] : links) {
      const std::span<const TwinLog::Pass> passes = comparison_.twin().Passes(link);
      const auto all = std::ranges::count_if(passes, [](const TwinLog::Pass& pass) {
        return pass.origin.valid() && pass.destination.valid();
      });
      for (const TwinLog::Pass& pass : passes) {
        if (const OfPair* pair = Find(pass)) {
          for (const int column : pair->columns) {
            cells.emplace_back(row, column, 1 / static_cast<double>(all));
          }
        }
      }
      ++row;
    }
    Eigen::SparseMatrix<double> shares(row, std::ssize(parts_));
    shares.setFromTriplets(cells.begin(), cells.end());
    return shares;
  }
  const std::vector<Pair>& parts() const { return parts_; }

 private:
  struct OfPair {
    bool counted = false;
    double level = 0;
    std::array<int, 3> columns{};  // Its parts' places in `parts_`.
  };

  // Null if the factors do not change that vehicle. Valid until the next call.
  const OfPair* Find(const TwinLog::Pass& pass) {
    if (!pass.origin.valid() || !pass.destination.valid()) return nullptr;
    const Pair pair(pass.origin, pass.destination);
    const auto [entry, added] = pairs_.try_emplace(pair);
    OfPair& found = entry->second;
    if (added) {
      found = {factors_.Counted(pair, comparison_.now()), factors_.Level(pair)};
      std::ranges::transform(PartsOf(pair), found.columns.begin(), [&](Pair part) {
        const auto [column, first] = columns_.emplace(part, parts_.size());
        if (first) parts_.push_back(part);
        return column->second;
      });
    }
    const bool fixed = found.counted ||
                       factors_.Announced(pass.origin, pass.destination, pass.depart, pass.depart);
    return fixed ? nullptr : &found;
  }

  const DemandFactors& factors_;
  const TwinComparison& comparison_;
  absl::flat_hash_map<Pair, OfPair> pairs_;
  absl::flat_hash_map<Pair, int> columns_;
  std::vector<Pair> parts_;
};

void DemandFactors::NoteCounts(std::span<const DemandRow> counts, bool complete, Seconds now) {
  for (const DemandRow& count : counts) {
    const Pair pair = complete ? Pair() : Pair(count.origin, count.destination);
    if (IsAnnounced(count, now)) {
      announced_.insert({pair, count.end, count.start});
    } else if (now - count.end < kLongestCountWait) {
      // Long enough for a feed of this period and delay to miss one report.
      const Seconds due =
          now + std::clamp(2 * (now - count.start), kShortestCountWait, kLongestCountWait);
      Seconds& noted = counted_.try_emplace(pair, due).first->second;
      noted = std::clamp(noted, due, now + kLongestCountWait);
    }
  }
}

void DemandFactors::ForgetCounts(Seconds now) {
  absl::erase_if(counted_, [&](const auto& pair) {
    return pair.second <= now || pair.second > now + kLongestTrip;
  });
  absl::erase_if(announced_, [&](const Announcement& a) { return a.end < now - kLongestTrip; });
}

bool DemandFactors::Announced(ZoneId origin, ZoneId destination, Seconds start, Seconds end) const {
  for (const Pair& pair : {Pair(), Pair(origin, destination)}) {
    for (auto later = announced_.upper_bound({pair, start, kNever});
         later != announced_.end() && later->pair == pair; ++later) {
      if (later->start < end) return true;
    }
  }
  return false;
}

bool DemandFactors::Counted(Pair pair, Seconds now) const {
  if (counted_.empty()) return false;
  return std::ranges::any_of(std::array{Pair(), pair}, [&](Pair key) {
    const auto found = counted_.find(key);
    return found != counted_.end() && now < found->second;
  });
}

double DemandFactors::Level(Pair pair) const {
  const auto of = [&](Pair part) {
    const auto found = levels_.find(part);
    return found != levels_.end() ? found->second : 0;
  };
  double level = of({});
  for (const Pair& part : PartsOf(pair)) level += of(part);
  return std::clamp(level, -std::log(kMaxFactor), std::log(kMaxFactor));
}

double DemandFactors::Of(ZoneId origin, ZoneId destination, Seconds now) const {
  return Counted({origin, destination}, now) ? 1 : std::exp(Level({origin, destination}));
}

// The links weigh by their vehicles, so that those who take another way than in the twin cancel
// out. The links' own lasting errors do not average out over time, and links that count the same
// vehicles are not independent in them.
void DemandFactors::FollowCommonError(const std::map<LinkId, ErrorSample>& samples,
                                      double counts_of_a_vehicle, Seconds elapsed) {
  const double repeats = std::min(counts_of_a_vehicle, static_cast<double>(samples.size()));
  Average mean;
  double squares = 0;
  const ErrorSample* latest = &samples.begin()->second;
  for (const auto& [link, sample] : samples) {
    mean.Add(sample.value, sample.vehicles);
    if (const auto own = links_.find(link); own != links_.end()) {
      squares += std::pow(sample.vehicles * own->second.estimate, 2);
    }
    if (sample.to > latest->to) latest = &sample;
  }
  common_misfit_ = repeats * squares / (mean.weight * mean.weight);
  common_.Follow({mean.Or(0), mean.weight / repeats, latest->from, latest->to}, elapsed,
                 common_model_);
}

void DemandFactors::Correct(const TwinComparison& comparison, Seconds elapsed, Seconds settled) {
  const Seconds now = comparison.now();
  Passes passes(*this, comparison);
  const double mean_level = passes.MeanLevel();
  std::erase_if(settled_levels_,
                [&](const auto& s) { return s.first < now - kLongestTrip || s.first > now; });
  settled_levels_.emplace(comparison.twin().span().start, mean_level);
  settled_levels_.emplace(settled, mean_level);
  std::map<LinkId, ErrorSample> samples;
  for (const TwinComparison::Count& count : comparison.counts()) {
    if (const auto sample = passes.Sample(count, mean_level)) samples.emplace(count.link, *sample);
  }

  common_model_.Age(elapsed);
  link_model_.Age(elapsed);
  common_.Fade(elapsed, common_model_);
  for (auto& [link, error] : links_) error.Fade(elapsed, link_model_);
  std::erase_if(links_, [&](const auto& link) {
    return UnlessNegligible(link.second.estimate) == 0 && !samples.contains(link.first);
  });
  if (!samples.empty()) FollowCommonError(samples, comparison.CountsOfAVehicle(), elapsed);
  // While traffic rises or falls, a twin that drives too fast or too slowly miscounts all links.
  const double mistiming = kTimingSpread * passes.SensitivityToTime();
  const double common = Shrunk(common_.estimate, common_misfit_ + (mistiming * mistiming));
  for (auto [link, sample] : samples) {
    sample.value -= common;
    links_[link].Follow(sample, elapsed, link_model_);
  }

  Eigen::VectorXd errors(links_.size());
  Eigen::VectorXd noise(links_.size());
  for (int row = 0; const auto& [link, error] : links_) {
    errors[row] = error.estimate;
    noise[row++] = link_model_.NoiseVariance(error.track.vehicles);
  }
  const Eigen::VectorXd own = FitSharedErrors(passes.Shares(links_), errors, noise);
  levels_ = {{Pair(), common}};
  for (int part = 0; part < own.size(); ++part) levels_[passes.parts()[part]] = own[part];
  absl::erase_if(levels_, [](const auto& part) { return UnlessNegligible(part.second) == 0; });
}

}  // namespace rollway
