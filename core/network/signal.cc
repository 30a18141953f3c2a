#include "core/network/signal.h"

#include <algorithm>
#include <cmath>

namespace rollway {
namespace {

// A moment this close to the end of a green counts as red, whichever way it was rounded.
constexpr Seconds kEdge = 1e-6;

bool TooShort(const Signal::Green& green) { return green.duration <= 2 * kEdge; }

// The pieces of one kind, in order and apart.
std::vector<Signal::Green> JoinGreens(std::vector<Signal::Green> pieces, bool permitted) {
  std::ranges::sort(pieces, {}, &Signal::Green::start);
  std::vector<Signal::Green> joined;
  for (const Signal::Green& piece : pieces) {
    if (piece.permitted != permitted || TooShort(piece)) continue;
    Signal::Green* last = joined.empty() ? nullptr : &joined.back();
    if (last != nullptr && piece.start <= last->start + last->duration) {
      last->duration = std::max(last->duration, piece.start + piece.duration - last->start);
    } else {
      joined.push_back(piece);
    }
  }
  return joined;
}

}  // namespace

Signal Signal::Normalised() const {
  std::vector<Green> pieces;
  for (const Green& green : greens) {
    const Seconds start = green.start - (std::floor(green.start / cycle) * cycle);
    const Seconds end = start + std::min(green.duration, cycle);
    pieces.push_back({start, std::min(end, cycle) - start, green.permitted});
    pieces.push_back({0, end - cycle, green.permitted});
  }
  Signal result = *this;
  result.greens = JoinGreens(pieces, /*permitted=*/false);
  const std::vector<Green> protected_greens = result.greens;
  for (Green rest : JoinGreens(pieces, /*permitted=*/true)) {
    const Seconds end = rest.start + rest.duration;
    for (const Green& other : protected_greens) {
      const Seconds other_end = other.start + other.duration;
      if (other_end <= rest.start || other.start >= end) continue;
      result.greens.push_back({rest.start, other.start - rest.start, true});
      rest = {other_end, end - other_end, true};
    }
    result.greens.push_back(rest);
  }
  std::erase_if(result.greens, TooShort);
  std::ranges::sort(result.greens, {}, &Green::start);
  return result;
}

Seconds Signal::NextGreen(Seconds time) const { return AfterGreen(time, 0); }

Seconds Signal::AfterGreen(Seconds time, Seconds green) const {
  for (auto round = static_cast<int64_t>(std::floor((time - offset) / cycle));; ++round) {
    const Seconds cycle_start = offset + (static_cast<double>(round) * cycle);
    for (const Green& window : greens) {
      const Seconds from = std::max(time, cycle_start + window.start);
      const Seconds left = cycle_start + window.start + window.duration - from;
      if (green < left - kEdge) return from + green;
      green = std::max(0.0, green - std::max(0.0, left));
    }
  }
}

Signal::Green Signal::GreenFrom(Seconds time) const {
  for (auto round = static_cast<int64_t>(std::floor((time - offset) / cycle));; ++round) {
    for (Green green : greens) {
      green.start += offset + (static_cast<double>(round) * cycle);
      if (time < green.start + green.duration - kEdge) return green;
    }
  }
}

bool FiltersThrough(const Signal& signal, const Signal* other) {
  return std::ranges::any_of(signal.greens, [&](const Signal::Green& green) {
    if (!green.permitted || other == nullptr) return green.permitted;
    const Seconds start = signal.offset + green.start;
    return !other->greens.empty() && other->NextGreen(start) < start + green.duration - kEdge;
  });
}

double Signal::GreenShare() const {
  Seconds total = 0;
  for (const Green& green : greens) total += green.duration;
  return total / cycle;
}

}  // namespace rollway
