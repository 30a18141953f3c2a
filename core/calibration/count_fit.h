#pragma once

#include <cstddef>
#include <functional>
#include <vector>

namespace rollway {

// Called between the steps of a long fit, unless it is empty. It may wait, or throw to abandon the
// fit.
using CancellationPoint = std::function<void()>;

// Finds the trips that explain some counts and stay as near as they can to a first guess.
//
// Nearness is relative entropy, so that a count scales the trips that pass it, and none becomes
// negative (Van Zuylen and Willumsen's estimator). Counts are met in least squares, since real ones
// do not agree with each other.
struct CountFit {
  struct Target {
    double vehicles = 0;
    bool upper_bound = false;  // Fewer are as good.
    // The logarithm of the factor on the trips that pass. Solve starts from it and updates it.
    double multiplier = 0;
  };

  // Adds some trips, which then pass the targets given to Pass.
  void AddTrips(double guess);
  // `share` of the last trips count towards the target.
  void Pass(int target, float share);

  // Returns the vehicles of each AddTrips.
  std::vector<double> Solve(const CancellationPoint& cancellation_point = {});

  std::vector<Target> targets;

 private:
  // Returns whether `result` has come near the optimum.
  bool Minimize(double tolerance, const CancellationPoint& cancellation_point,
                std::vector<double>& result);

  std::vector<double> guesses_;
  // A sparse matrix with a row for each guess and a column for each target.
  std::vector<int> row_starts_ = {0};
  std::vector<int> columns_;
  std::vector<float> shares_;
};

}  // namespace rollway
