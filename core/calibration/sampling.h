#pragma once

#include <cstddef>
#include <span>

namespace rollway {

// Thins many small weights into fewer larger ones with the same expected sums, by systematic
// sampling in proportion to size. About `count` stay above zero. A weight of at least its `certain`
// stays as it is; that span may be empty. `phase` is in [0, 1).
void ThinWeights(std::span<double> weights, size_t count, double phase,
                 std::span<const double> certain = {});

}  // namespace rollway
