#include "core/readings/quarter_sums.h"

#include <algorithm>
#include <bit>

namespace rollway {
namespace {

constexpr int kSecondsInQuarter = static_cast<int>(kQuarter);

// Periods that do not overlap, and are at least a step long, start in different steps.
int StepFor(int length) {
  for (const int step : {3600, 900, 300, 60, 30, 20}) {
    if (length >= step) return step;
  }
  return QuarterSums::kShortestPeriod;
}

// From 1 to 255.
uint8_t HashOfReading(double sum, double weight) {
  constexpr uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
  const uint64_t bits = (uint64_t{std::bit_cast<uint32_t>(static_cast<float>(sum))} << 32) |
                        std::bit_cast<uint32_t>(static_cast<float>(weight));
  return 1 + ((((bits ^ (bits >> 29)) * kGoldenRatio) >> 32) % 255);
}

}  // namespace

QuarterSums::Day& QuarterSums::DayAt(uint32_t day, size_t& bytes) {
  if (day >= days_.size()) {
    bytes += (day + 1 - days_.size()) * sizeof(days_[0]);
    days_.resize(day + 1);
  }
  if (days_[day] == nullptr) {
    bytes += sizeof(Day);
    days_[day] = std::make_unique<Day>();
  }
  return *days_[day];
}

QuarterSums::Outcome QuarterSums::Add(const LocalPeriod& period, double sum, double weight,
                                      size_t& bytes) {
  Day& day = DayAt(period.day, bytes);
  const int step = StepFor(period.length);
  auto hashes = std::ranges::find_if(day.hashes, [&](const Hashes& some) {
    return some.step == step && some.utc_offset == period.utc_offset;
  });
  if (hashes == day.hashes.end()) {
    const size_t starts = static_cast<size_t>(kDay) / step;
    bytes += sizeof(Hashes) + starts;
    hashes = day.hashes.insert(hashes, {step, period.utc_offset, std::vector<uint8_t>(starts)});
  }
  uint8_t& held = hashes->by_start[period.start / step];
  const uint8_t hash = HashOfReading(sum, weight);
  if (held == hash) return Outcome::kRepeated;
  const Outcome outcome = held == 0 ? Outcome::kAdded : Outcome::kConflicting;
  held = hash;

  const int end = period.start + period.length;
  for (int from = period.start; from < end;) {
    const size_t quarter = from / kSecondsInQuarter;
    const int to = std::min(end, static_cast<int>(quarter + 1) * kSecondsInQuarter);
    const double share = static_cast<double>(to - from) / period.length;
    Day& holder = quarter < kQuartersInDay ? day : DayAt(period.next_day, bytes);
    Cell& cell = holder.cells[quarter % kQuartersInDay];
    cell.sum += static_cast<float>(sum * share);
    cell.weight += static_cast<float>(weight * share);
    from = to;
  }
  return outcome;
}

double QuarterSums::MostWeight() const {
  float most = 0;
  for (const std::unique_ptr<Day>& day : days_) {
    if (day == nullptr) continue;
    for (const Cell& cell : day->cells) most = std::max(most, cell.weight);
  }
  return most;
}

QuarterValues QuarterSums::TakeMeans(std::span<const uint32_t> days, double scale,
                                     double least_weight) {
  if (empty()) return {};
  QuarterValues means(days.size() * kQuartersInDay, QuarterTraffic::kUnknown);
  for (size_t i = 0; i < days.size(); ++i) {
    if (days[i] >= days_.size() || days_[days[i]] == nullptr) continue;
    for (size_t quarter = 0; quarter < kQuartersInDay; ++quarter) {
      const Cell& cell = days_[days[i]]->cells[quarter];
      if (cell.weight <= 0 || cell.weight < least_weight) continue;
      means[(i * kQuartersInDay) + quarter] = static_cast<float>(scale * cell.sum / cell.weight);
    }
  }
  days_.clear();
  return means;
}

}  // namespace rollway
