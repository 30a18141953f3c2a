#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

namespace rollway {

// The value that `share` of the others lie below, with no interpolation; `otherwise` if there are
// none. It passes over NaNs.
template <std::floating_point Value>
Value Quantile(std::vector<Value> values, double share,
               std::type_identity_t<Value> otherwise = NAN) {
  std::erase_if(values, [](Value value) { return std::isnan(value); });
  if (values.empty()) return otherwise;
  const auto place = values.begin() + std::lround(share * static_cast<double>(values.size() - 1));
  std::ranges::nth_element(values, place);
  return *place;
}

inline double Median(std::vector<double> values, double otherwise = NAN) {
  return Quantile(std::move(values), 0.5, otherwise);
}

// The root of some counts' mean squared error, over their measured mean. It takes the sums, and is
// absent if nothing was measured.
inline std::optional<double> Rmsn(double counts, double squared_errors, double measured) {
  return measured > 0 ? std::optional(std::sqrt(counts * squared_errors) / measured) : std::nullopt;
}

// A weighted mean. It passes over NaNs.
struct Average {
  void Add(double value, double its_weight = 1) {
    if (std::isnan(value)) return;
    sum += value * its_weight;
    weight += its_weight;
  }
  double Or(double otherwise) const { return weight > 0 ? sum / weight : otherwise; }

  double sum = 0;
  double weight = 0;
};

// The James-Stein estimate: `value` less the part that chance, with that variance, could have made.
inline double Shrunk(double value, double variance) {
  return value * value > variance ? value - (variance / value) : 0;
}

}  // namespace rollway
