#include "core/tracking/demand_factors.h"

#include <Eigen/IterativeLinearSolvers>
#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "absl/container/flat_hash_map.h"
#include "core/demand/count_report.h"

namespace rollway {
namespace {

// The wait for a pair's next count, before detectors stand in for it.
constexpr Seconds kShortestCountWait = 5 * kMinute;
constexpr Seconds kLongestCountWait = 30 * kMinute;
constexpr Seconds kDemandMemory = 2 * kHour;
constexpr double kMaxLevel = 1.1;    // A factor of three.
constexpr double kLevelStep = 0.05;  // In one minute, for up to five.
constexpr double kNegligibleLevel = 1e-3;

// How far the levels of the network, an origin, a destination and a pair are expected to be off.
constexpr std::array kLevelSpreads = {0.1, 0.07, 0.05, 0.1};
// A count is off by chance, and by this share because the twin's paths are not the drivers'.
constexpr double kModelError = 0.1;
constexpr double kOutlier = 3;  // Deviations, beyond which a count weighs less.
constexpr int kFitIterations = 40;

std::array<std::pair<ZoneId, ZoneId>, kLevelSpreads.size()> PartsOf(
    std::pair<ZoneId, ZoneId> pair) {
  return {{{}, {pair.first, {}}, {{}, pair.second}, pair}};
}

// A part's index in PartsOf and in kLevelSpreads.
size_t KindOfPart(std::pair<ZoneId, ZoneId> part) {
  return (part.first.valid() ? 1 : 0) + (part.second.valid() ? 2 : 0);
}

}  // namespace

// The regularised least-squares step x = P A' (A P A' + R)^-1 r. A holds the vehicles that each
// level puts on each detector, P and R are the variances of levels and counts, and r the errors.
class DemandFactors::Fit {
 public:
  struct Row {
    std::map<Pair, double> vehicles;  // By level.
    double error = 0;
    double variance = 0;
  };

  void Add(const Row& row) {
    for (const auto& [part, vehicles] : row.vehicles) {
      const auto [column, added] = columns_.emplace(part, parts_.size());
      if (added) parts_.push_back(part);
      cells_.emplace_back(errors_.size(), column->second,
                          vehicles * Spread(part) / std::sqrt(row.variance));
    }
    errors_.push_back(row.error / std::sqrt(row.variance));
  }

  const std::vector<Pair>& parts() const { return parts_; }

  // Call it once. One step for each part. With levels and errors in units of their standard
  // deviations, it is the least-squares solution of [A; I] x = [r; 0], which is sparse where A P A'
  // is not.
  std::vector<double> Solve() {
    if (parts_.empty()) return {};
    const auto counts = std::ssize(errors_);
    Eigen::SparseMatrix<double> system(counts + std::ssize(parts_), std::ssize(parts_));
    for (int part = 0; part < system.cols(); ++part) cells_.emplace_back(counts + part, part, 1);
    system.setFromTriplets(cells_.begin(), cells_.end());
    errors_.resize(system.rows());

    Eigen::LeastSquaresConjugateGradient<decltype(system), Eigen::IdentityPreconditioner> solver(
        system);
    solver.setMaxIterations(kFitIterations).setTolerance(1e-9);
    const Eigen::VectorXd solution =
        solver.solve(Eigen::VectorXd::Map(errors_.data(), system.rows()));
    std::vector<double> steps(parts_.size());
    for (int i = 0; i < solution.size(); ++i) steps[i] = solution[i] * Spread(parts_[i]);
    return steps;
  }

 private:
  static double Spread(Pair part) { return kLevelSpreads[KindOfPart(part)]; }

  absl::flat_hash_map<Pair, size_t> columns_;
  std::vector<Pair> parts_;
  std::vector<Eigen::Triplet<double>> cells_;
  std::vector<double> errors_;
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
    return pair.second <= now || pair.second > now + kDemandMemory;
  });
  absl::erase_if(announced_, [&](const Announcement& a) { return a.end < now - kDemandMemory; });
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
  double level = 0;
  for (const Pair& part : PartsOf(pair)) {
    if (const auto found = levels_.find(part); found != levels_.end()) level += found->second;
  }
  return std::clamp(level, -kMaxLevel, kMaxLevel);
}

double DemandFactors::Of(ZoneId origin, ZoneId destination, Seconds now) const {
  return Counted({origin, destination}, now) ? 1 : std::exp(Level({origin, destination}));
}

void DemandFactors::Correct(const TwinComparison& comparison, Seconds elapsed, Seconds settled) {
  const Seconds now = comparison.now();
  const TwinLog& twin = comparison.twin();
  const auto adjustable = [&](const TwinLog::Pass& pass) {
    return pass.origin.valid() && pass.destination.valid() &&
           !Counted({pass.origin, pass.destination}, now) &&
           !Announced(pass.origin, pass.destination, pass.depart, pass.depart);
  };
  TimeSum mean;
  for (const TwinComparison::Count& count : comparison.counts()) {
    for (const TwinLog::Pass& pass : twin.Passes(count.link)) {
      if (adjustable(pass)) mean.Add(1, Level({pass.origin, pass.destination}));
    }
  }
  const double level = mean.vehicles > 0 ? mean.mean() : 0;
  std::erase_if(settled_levels_,
                [&](const auto& s) { return s.first < now - kDemandMemory || s.first > now; });
  settled_levels_.emplace(twin.span().start, level);
  settled_levels_.emplace(settled, level);

  Fit fit;
  for (const TwinComparison::Count& count : comparison.counts()) {
    // More demand would not get past a queue, and less is no reason for a queue on the road.
    const bool too_few = count.simulated < count.measured;
    if (!too_few && comparison.Slow(count.link)) continue;
    std::map<Pair, double> by_pair;
    double simulated = 0;
    double zoned = 0;
    for (const TwinLog::Pass& pass : twin.Passes(count.link)) {
      if (pass.time <= count.from || pass.time > count.to) continue;
      double vehicles = pass.count;
      if (adjustable(pass)) {
        // Those that set out on older factors count as they would on today's.
        if (pass.depart < twin.span().start) {
          vehicles *= std::exp(level - settled_levels_.upper_bound(pass.depart)->second);
        }
        if (!too_few || !pass.metered_by.valid())
          by_pair[{pass.origin, pass.destination}] += vehicles;
      }
      simulated += vehicles;
      if (pass.origin.valid() && pass.destination.valid()) zoned += vehicles;
    }
    if (by_pair.empty() || zoned < 1) continue;
    simulated = std::max(1.0, simulated + count.surplus);
    // Both counts are noisy. Going by the twin's alone would give more weight to those that it has
    // too high, and so pull the demand down.
    const double size = (count.measured + simulated) / 2;
    Fit::Row row{.error = count.measured - simulated};
    for (const auto& [pair, vehicles] : by_pair) {
      // Trips between links are part of some pair's demand too.
      for (const Pair& part : PartsOf(pair)) row.vehicles[part] += vehicles * size / zoned;
    }
    const double variance = 1 + size + (kModelError * kModelError * size * size);
    // Successive stages see the same counts again, and each takes only its share of them.
    row.variance = std::max(variance, std::abs(row.error) * std::sqrt(variance) / kOutlier) *
                   std::max(1.0, (count.to - count.from) / elapsed);
    fit.Add(row);
  }

  const std::vector<double> steps = fit.Solve();
  std::array<double, kLevelSpreads.size()> largest{};
  for (size_t i = 0; i < steps.size(); ++i) {
    double& of_kind = largest[KindOfPart(fit.parts()[i])];
    of_kind = std::max(of_kind, std::abs(steps[i]));
  }
  const double bound = kLevelStep * std::min(5.0, elapsed / kMinute);
  const double scale =
      bound / std::max(bound, std::accumulate(largest.begin(), largest.end(), 0.0));
  for (auto& [part, value] : levels_) value *= std::exp(-elapsed / kDemandMemory);
  for (size_t i = 0; i < steps.size(); ++i) {
    double& value = levels_[fit.parts()[i]];
    value = std::clamp(value + (scale * steps[i]), -kMaxLevel, kMaxLevel);
  }
  absl::erase_if(levels_,
                 [](const auto& part) { return std::abs(part.second) < kNegligibleLevel; });
}

}  // namespace rollway
