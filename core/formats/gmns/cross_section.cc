#include "core/formats/gmns/cross_section.h"

#include <algorithm>

#include "core/formats/network_file.h"

namespace rollway {

GmnsCrossSection::GmnsCrossSection(const std::vector<Lane>& listed, std::optional<double> count,
                                   double otherwise) {
  for (const Lane& lane : listed) {
    lanes_.push_back(
        {lane, lane.number == 0, lane.number < 0 && lane.access != GmnsAccess::kNoMotors});
  }
  for (const State& lane : lanes_) {
    if (!count && lane.counts()) otherwise = std::max<double>(otherwise, RankOf(lane));
  }
  SetCount(count.value_or(otherwise));
}

int GmnsCrossSection::RankOf(const State& lane) const {
  return lane.number - static_cast<int>(std::ranges::count_if(lanes_, [&](const State& other) {
           return !other.counts() && other.number > 0 && other.number < lane.number;
         }));
}

void GmnsCrossSection::SetCount(double count) {
  double cars = 0;
  double reserved = 0;
  double within = 0;
  for (const State& lane : lanes_) {
    if (!lane.counts()) continue;
    ++(lane.access == GmnsAccess::kCars ? cars : reserved);
    if (lane.access == GmnsAccess::kReserved && RankOf(lane) <= count) ++within;
  }
  count_ = std::max(0.0, count);
  left_out_ = reserved - std::clamp(count - cars, 0.0, within);
}

double GmnsCrossSection::car_lanes() const {
  const auto reserved = std::ranges::count_if(lanes_, [](const State& lane) {
    return lane.counts() && lane.access == GmnsAccess::kReserved;
  });
  return std::max(0.0, count_ + left_out_ - static_cast<double>(reserved));
}

uint32_t GmnsCrossSection::closed_lanes() const {
  uint32_t closed = 0;
  uint32_t open = 0;
  for (const State& lane : lanes_) {
    if (lane.dropped) continue;
    (lane.access == GmnsAccess::kCars ? open : closed) |= LaneBits(lane.number, lane.number);
  }
  return closed & ~open;
}

void GmnsCrossSection::Change(const LaneChange& change) {
  auto lane = std::ranges::find(lanes_, change.key, &State::key);
  if (lane == lanes_.end()) lane = lanes_.insert(lane, {{change.key, 0}, /*dropped=*/true});
  count_ -= lane->counts() ? 1 : 0;
  if (change.number) lane->dropped = change.number == 0;
  if (change.number.value_or(0) != 0) lane->number = *change.number;
  lane->turn_lane &= lane->number < 0;
  lane->access = change.access.value_or(lane->access);
  count_ += lane->counts() ? 1 : 0;
}

void GmnsCrossSection::DropFromLeft(int lanes) {
  for (int number = 1; lanes > 0 && count_ > 0; ++number) {
    const auto lane = std::ranges::find(lanes_, number, &State::number);
    if (lane != lanes_.end() && !lane->counts()) continue;
    if (lane == lanes_.end()) {
      lanes_.push_back({{SIZE_MAX, number}, /*dropped=*/true});
    } else {
      lane->dropped = true;
    }
    --lanes;
    --count_;
  }
}

}  // namespace rollway
