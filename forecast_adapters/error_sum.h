#pragma once

#include <algorithm>
#include <cmath>

#include "core/horizon/forecaster.h"

namespace rollway {

// Adds up the errors of forecasts.
class ErrorSum {
 public:
  // `cells` is how much of one pair and step the two numbers cover.
  void Add(double forecast, double counted, double cells = 1) {
    const double error = forecast - counted;
    cells_ += cells;
    counted_ += counted;
    sum_ += error;
    absolute_ += std::abs(error);
    squared_ += error * error;
  }

  void Add(const ErrorSum& other) {
    cells_ += other.cells_;
    counted_ += other.counted_;
    sum_ += other.sum_;
    absolute_ += other.absolute_;
    squared_ += other.squared_;
  }

  bool empty() const { return cells_ == 0; }
  double mean_absolute() const { return empty() ? 0 : absolute_ / cells_; }
  ForecastError Result() const {
    ForecastError error{.rmse = empty() ? 0 : std::sqrt(squared_ / cells_)};
    if (counted_ > 0) {
      error.relative = absolute_ / counted_;
      error.bias = sum_ / counted_;
    }
    return error;
  }

 private:
  friend class ForecasterReader;
  friend class ForecasterWriter;

  double cells_ = 0;
  double counted_ = 0;
  double sum_ = 0;
  double absolute_ = 0;
  double squared_ = 0;
};

}  // namespace rollway
