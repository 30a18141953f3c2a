#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>

namespace rollway {

struct WeightedValue {
  double value = 0;
  double weight = 0;  // Positive.
};

// The value that `share` of the weight lies below; NaN if there is none. It interpolates, so that
// the median of two is their mean. It sorts `values`.
inline double WeightedQuantile(std::span<WeightedValue> values, double share) {
  std::ranges::sort(values, {},
                    [](const WeightedValue& each) { return std::pair(each.value, each.weight); });
  double left = 0;
  for (const WeightedValue& each : values) left += share * each.weight;
  for (size_t i = 0; i < values.size(); ++i) {
    const double step = (values[i].weight + (i > 0 ? values[i - 1].weight : 0)) / 2;
    if (left <= step) {
      return i == 0 ? values[0].value
                    : std::lerp(values[i - 1].value, values[i].value, left / step);
    }
    left -= step;
  }
  return values.empty() ? NAN : values.back().value;
}

}  // namespace rollway
