#pragma once

#include <vector>

#include "core/base/units.h"

namespace rollway {

// When one movement of a signal has effective green.
struct Signal {
  struct Green {
    Seconds start = 0;  // Into the cycle.
    Seconds duration = 0;
    bool permitted = false;  // Vehicles give way to their foes in it. Otherwise it is protected.
    bool operator==(const Green&) const = default;
  };

  Seconds cycle = 0;
  Seconds offset = 0;  // A cycle begins at this moment.
  std::vector<Green> greens;

  bool operator==(const Signal&) const = default;

  // The same timing with its greens inside one cycle and in order. Only a protected and a permitted
  // one may touch, and where those overlapped the protected one holds. The functions below need
  // this form, which every signal of a Network has.
  Signal Normalised() const;

  // `time` if it is green then, or else the start of the next green.
  Seconds NextGreen(Seconds time) const;

  // The first green moment by which `green` seconds of green have passed since `time`.
  Seconds AfterGreen(Seconds time, Seconds green) const;

  // The green that holds at `time` or else comes next, with its start as a time.
  Green GreenFrom(Seconds time) const;

  double GreenShare() const;
};

// Whether a permitted green of `signal` overlaps a green of `other`, which is null for traffic that
// has no signal. Both must be normalised.
bool FiltersThrough(const Signal& signal, const Signal* other);

}  // namespace rollway
