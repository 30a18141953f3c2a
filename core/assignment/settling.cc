#include "core/assignment/settling.h"

#include <algorithm>
#include <cstddef>

namespace rollway {
namespace {

// Most solves have met their gap by these iterations.
constexpr int kFirstWatchedIfCold = 20;
constexpr int kFirstWatchedIfWarm = 12;
// The gap has stalled when the last few iterations have left this share of it.
constexpr size_t kIterationsToStall = 4;
constexpr double kShareLeftInStall = 0.7;
// A pass through the stage takes the iterations that are left, within these bounds. Another one
// takes twice as long.
constexpr int kShortestPass = 20;
constexpr int kLongestFirstPass = 40;
// SO drivers settle this share of a pass before the others.
constexpr double kSoAhead = 0.25;

}  // namespace

Settling::Settling(const SolverSettings& settings, bool warm_start)
    : settings_(settings), first_watched_(warm_start ? kFirstWatchedIfWarm : kFirstWatchedIfCold) {}

bool Settling::Stalled() const {
  return Watches(static_cast<int>(gaps_.size())) && gaps_.back() > settings_.gap &&
         gaps_.back() > kShareLeftInStall * gaps_[gaps_.size() - 1 - kIterationsToStall];
}

void Settling::Note(double best_gap) {
  gaps_.push_back(best_gap);
  if (length_ > 0 && ++done_ < length_) return;
  const int left = settings_.max_iterations - static_cast<int>(gaps_.size());
  const bool begins = settings_.method == SolverMethod::kGap && left >= kShortestPass && Stalled();
  length_ = begins ? std::min(left, std::max(kLongestFirstPass, 2 * length_)) : 0;
  done_ = 0;
}

// The vehicles before a point that is `ahead` of the present pass, as a share of it.
size_t Settling::Reached(double ahead, size_t vehicles) const {
  if (length_ == 0) return 0;
  const double share = std::min(1.0, (static_cast<double>(done_) / length_) + ahead);
  return static_cast<size_t>(share * static_cast<double>(vehicles));
}

size_t Settling::Settled(size_t vehicles) const { return Reached(0, vehicles); }

std::span<const uint32_t> Settling::UnsettledSo(std::span<const uint32_t> vehicles) const {
  return vehicles.subspan(Reached(kSoAhead, vehicles.size()));
}

}  // namespace rollway
