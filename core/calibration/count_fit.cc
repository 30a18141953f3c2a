#include "core/calibration/count_fit.h"

#include <Eigen/IterativeLinearSolvers>
#include <Eigen/SparseCore>
#include <algorithm>
#include <array>
#include <cmath>

namespace rollway {
namespace {

// A count is missed by this share for each factor of e on its trips.
constexpr double kCountTolerance = 0.015;
// No one count scales trips by more than e to this power, so that a wrong one does limited harm.
constexpr double kMaxMultiplier = 6;
// A low count may scale them down further, to stand against the others on their paths.
constexpr double kMinCountMultiplier = -18;
constexpr double kMaxStep = 1.5;
constexpr int kMaxNewtonSteps = 25;
constexpr int kMaxGradientSteps = 40;
// The fit ends when counts are this many Poisson deviations from their optimum, on average.
constexpr double kConverged = 0.03;
// Counts that contradict each other, as noisy ones on the same few paths do, need multipliers that
// are large and cancel out. The steps then stall this many deviations from the optimum or more, and
// the fit starts again with a wider tolerance.
constexpr double kStalled = 1;
constexpr std::array<double, 3> kWiderTolerances = {4, 16, 64};

using Matrix = Eigen::Map<const Eigen::SparseMatrix<float, Eigen::RowMajor>>;
using Eigen::ArrayXd;

}  // namespace

void CountFit::AddTrips(double guess) {
  guesses_.push_back(guess);
  row_starts_.push_back(row_starts_.back());
}

void CountFit::Pass(int target, float share) {
  if (row_starts_.back() > row_starts_[row_starts_.size() - 2] && columns_.back() == target) {
    shares_.back() += share;
    return;
  }
  columns_.push_back(target);
  shares_.push_back(share);
  ++row_starts_.back();
}

std::vector<double> CountFit::Solve(const CancellationPoint& cancellation_point) {
  if (targets.empty() || guesses_.empty()) return guesses_;
  std::vector<double> vehicles;
  // A large fit may only be out of steps the first time, and goes on from there the next.
  const bool first = std::ranges::all_of(targets, [](auto& each) { return each.multiplier == 0; });
  if (Minimize(kCountTolerance, cancellation_point, vehicles) || first) return vehicles;
  for (const double wider : kWiderTolerances) {
    for (Target& target : targets) target.multiplier = 0;
    if (Minimize(wider * kCountTolerance, cancellation_point, vehicles)) break;
  }
  return vehicles;
}

// Projected Newton on the dual, which has a variable for each target and not for each trip:
// minimise sum(guess * exp(A m)) - y.m + sum(variance * m^2) / 2 over the multipliers m.
bool CountFit::Minimize(double tolerance, const CancellationPoint& cancellation_point,
                        std::vector<double>& result) {
  const auto trips = std::ssize(guesses_);
  const auto count = std::ssize(targets);
  const Matrix shares(trips, count, std::ssize(shares_), row_starts_.data(), columns_.data(),
                      shares_.data());
  const Eigen::Map<const ArrayXd> guesses(guesses_.data(), trips);
  ArrayXd wanted(count);
  ArrayXd lowest(count);
  ArrayXd highest(count);
  ArrayXd multipliers(count);
  for (int i = 0; i < count; ++i) {
    wanted[i] = targets[i].vehicles;
    lowest[i] = targets[i].upper_bound ? -kMaxMultiplier : kMinCountMultiplier;
    highest[i] = targets[i].upper_bound ? 0 : kMaxMultiplier;
    multipliers[i] = targets[i].multiplier;
  }
  const ArrayXd variance = tolerance * (wanted + 1);
  ArrayXd vehicles;
  const auto evaluate = [&](const ArrayXd& at) {
    vehicles = guesses * (shares.cast<double>() * at.matrix()).array().min(50).exp();
    return vehicles.sum() - (wanted * at).sum() + ((variance * at.square()).sum() / 2);
  };

  // The Hessian is B'B, where B stacks the scaled shares on a diagonal.
  std::vector<int> starts = row_starts_;
  std::vector<int> columns = columns_;
  for (int i = 0; i < count; ++i) {
    columns.push_back(i);
    starts.push_back(starts.back() + 1);
  }
  std::vector<float> values(columns.size());
  Eigen::LeastSquaresConjugateGradient<Eigen::SparseMatrix<float, Eigen::RowMajor>> solver;
  solver.setMaxIterations(kMaxGradientSteps).setTolerance(0.03);

  double objective = evaluate(multipliers);
  double deviations = 0;
  for (int step = 0; step < kMaxNewtonSteps; ++step) {
    if (cancellation_point) cancellation_point();
    ArrayXd gradient = (shares.cast<double>().transpose() * vehicles.matrix()).array() - wanted +
                       (variance * multipliers);
    const Eigen::ArrayX<bool> held =
        (multipliers >= highest && gradient < 0) || (multipliers <= lowest && gradient > 0);
    gradient = held.select(0, gradient);
    deviations = std::sqrt((gradient.square() / (wanted + 1)).mean());
    if (deviations < kConverged) break;
    for (int row = 0; row < trips; ++row) {
      const auto scale = static_cast<float>(std::sqrt(vehicles[row]));
      for (int at = starts[row]; at < starts[row + 1]; ++at) {
        values[at] = held[columns[at]] ? 0 : scale * shares_[at];
      }
    }
    Eigen::Map<Eigen::ArrayXf>(&values[shares_.size()], count) = variance.sqrt().cast<float>();
    Eigen::VectorXf right = Eigen::VectorXf::Zero(trips + count);
    right.tail(count) = (-gradient / variance.sqrt()).cast<float>();
    const Matrix stacked(trips + count, count, std::ssize(values), starts.data(), columns.data(),
                         values.data());
    const Eigen::VectorXf newton = solver.compute(stacked).solve(right);
    const ArrayXd direction = newton.array().cast<double>().min(kMaxStep).max(-kMaxStep);
    bool improved = false;
    for (double length = 1; !improved && length > 1e-3; length /= 2) {
      const ArrayXd tried = (multipliers + (length * direction)).min(highest).max(lowest);
      const double value = evaluate(tried);
      improved = value < objective;
      if (!improved) continue;
      objective = value;
      multipliers = tried;
    }
    if (!improved) break;
  }
  evaluate(multipliers);
  for (int i = 0; i < count; ++i) targets[i].multiplier = multipliers[i];
  result.assign(vehicles.begin(), vehicles.end());
  return deviations < kStalled;
}

}  // namespace rollway
