#pragma once

#include <algorithm>
#include <cstddef>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/routing/time_profile.h"

namespace rollway {

// Replaces each of a queue's delays by `corrected(knot, delay)`, raised as far as it takes for no
// delay to be negative, and for joining later never to leave earlier.
template <class Corrected>
void CorrectDelays(TimeProfile& delays, QueueId queue, const Corrected& corrected) {
  Seconds least = 0;
  for (size_t knot = 0; knot < delays.knots(); ++knot) {
    float& delay = delays.Value(queue, knot);
    delay = static_cast<float>(std::max<Seconds>(least, corrected(knot, delay)));
    least = std::max(0.0, delay - TimeProfile::kKnotSpacing);
  }
}

}  // namespace rollway
