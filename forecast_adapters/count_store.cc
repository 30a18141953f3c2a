#include "forecast_adapters/count_store.h"

#include <algorithm>
#include <bit>

namespace rollway {
namespace {

Period PeriodOf(Period period) { return period; }
Period PeriodOf(const Count& count) { return count.period; }

// Those of some disjoint items in order that reach into `period`.
template <class T>
std::span<const T> Overlapping(std::span<const T> items, Period period) {
  const auto first = std::partition_point(items.begin(), items.end(), [&](const T& item) {
    return PeriodOf(item).end <= period.start;
  });
  auto last = first;
  while (last != items.end() && PeriodOf(*last).start < period.end) ++last;
  return {first, last};
}

// A bit for each few minutes that `period` touches, modulo 64.
uint64_t Marks(Period period) {
  constexpr Steps kMarks{2.5 * kMinute};
  const int64_t first = kMarks.At(period.start);
  const int64_t marks = std::max<int64_t>(1, kMarks.From(period.end) - first);
  return marks >= 64 ? UINT64_MAX : std::rotl((uint64_t{1} << marks) - 1, first & 63);
}

Seconds LengthWithin(std::span<const Period> periods, Period within) {
  Seconds length = 0;
  for (const Period period : periods) length += period.Within(within).length();
  return length;
}

Count Part(Count count, Period part) {
  const double share = part.length() / count.period.length();
  count.period = part;
  count.total *= share;
  for (float& vehicles : count.by_class.values) vehicles *= share;
  return count;
}

// Cuts any count that spans `time` in two. Returns the index of the first count from `time` on.
size_t CutAt(std::vector<Count>& counts, Seconds time) {
  const auto at = std::partition_point(
      counts.begin(), counts.end(), [&](const Count& count) { return count.period.end <= time; });
  const size_t index = at - counts.begin();
  if (at == counts.end() || at->period.start >= time) return index;
  const Count head = Part(*at, {at->period.start, time});
  *at = Part(*at, {time, at->period.end});
  counts.insert(at, head);
  return index + 1;
}

// A count's vehicles, and the share of the pair's traffic that its classes make up.
std::pair<double, double> Weigh(const Count& count, PairId pair, const UsualDemand& usual) {
  if (count.named == 0) return {count.total, 1};
  const PerClass<double> shares = usual.OwnShares(pair).value_or(usual.shares());
  double vehicles = 0;
  double share = 0;
  for (const UserClass c : kUserClasses) {
    vehicles += count.Vehicles(c, shares);
    if ((count.known() & Only(c)) != 0) share += shares[c];
  }
  return {vehicles, share};
}

}  // namespace

void CountStore::Put(PairId pair, Period period, double vehicles,
                     std::optional<UserClass> user_class) {
  if (period.empty()) return;
  counts_.resize(std::max<size_t>(counts_.size(), pair.value() + 1));
  marks_.resize(counts_.size());
  marks_[pair] |= Marks(period);
  span_ = {std::min(span_.start, period.start), std::max(span_.end, period.end)};
  std::vector<Count>& counts = counts_[pair];
  size_t index = CutAt(counts, period.start);
  const size_t last = CutAt(counts, period.end);
  if (!user_class) {
    counts.insert(counts.erase(counts.begin() + index, counts.begin() + last),
                  {.period = period, .total = static_cast<float>(vehicles), .has_total = true});
    return;
  }
  for (Seconds time = period.start; time < period.end; time = counts[index++].period.end) {
    const Seconds next = index < counts.size() ? counts[index].period.start : kNever;
    if (next > time) {
      counts.insert(counts.begin() + index, Count{.period = {time, std::min(next, period.end)}});
    }
    Count& count = counts[index];
    count.by_class[*user_class] = vehicles * (count.period.length() / period.length());
    count.named |= Only(*user_class);
  }
}

void CountStore::Complete(Period period) {
  if (period.empty()) return;
  span_ = {std::min(span_.start, period.start), std::max(span_.end, period.end)};
  // Periods that only touch stay apart, because their ends tell when the feed reports.
  const std::span<const Period> old = CompletePeriods(period);
  if (!old.empty()) {
    period = {std::min(period.start, old.front().start), std::max(period.end, old.back().end)};
  }
  const auto first = complete_.begin() + (old.data() - complete_.data());
  complete_.insert(complete_.erase(first, first + old.size()), period);
}

void CountStore::Forget(Seconds time) {
  if (time <= span_.start) return;
  for (const PairId pair : counts_.ids()) {
    std::vector<Count>& counts = counts_[pair];
    const auto over = [&](const Count& count) { return count.period.end <= time; };
    if (counts.empty() || !over(counts.front())) continue;
    std::erase_if(counts, over);
    if (counts.empty()) counts = std::vector<Count>();
    Mark(pair);
  }
  std::erase_if(complete_, [&](Period period) { return period.end <= time; });
  span_ = time < span_.end ? Period{time, span_.end} : Period{kNever, -kNever};
}

void CountStore::Mark(PairId pair) {
  marks_[pair] = 0;
  for (const Count& count : counts_[pair]) marks_[pair] |= Marks(count.period);
}

std::span<const Count> CountStore::Counts(PairId pair, Period period) const {
  if (pair.value() >= counts_.size()) return {};
  return Overlapping<Count>(counts_[pair], period);
}

std::span<const Period> CountStore::CompletePeriods(Period period) const {
  return Overlapping<Period>(complete_, period);
}

Tally CountStore::Read(Period step, const UsualDemand& usual, PerPair<Tally>& tallies) const {
  // A pair starts as zero over the complete periods, and its counts then take their own time over.
  const std::span<const Period> complete = CompletePeriods(step);
  const std::span<const Period> ended =
      complete.first(complete.size() - (!complete.empty() && complete.back().end > step.end));
  const double per_step = 1 / step.length();
  Tally uncounted;
  uncounted.length = LengthWithin(complete, step) * per_step;
  uncounted.ended_length = LengthWithin(ended, {-kNever, kNever}) * per_step;
  const Period reach{ended.empty() ? step.start : std::min(step.start, ended[0].start), step.end};

  const uint64_t marks = Marks(reach);
  for (const PairId pair : tallies.ids()) {
    Tally& tally = tallies[pair] = uncounted;
    if (pair.value() >= marks_.size() || (marks_[pair] & marks) == 0) continue;
    for (const Count& count : Counts(pair, reach)) {
      tally.ended_length -= LengthWithin(ended, count.period) * per_step;
      const Period part = count.period.Within(step);
      if (part.empty()) continue;
      auto [vehicles, share] = Weigh(count, pair, usual);
      const double completed = LengthWithin(complete, part) / part.length();
      share += (1 - share) * completed;
      tally.vehicles += vehicles * (part.length() / count.period.length());
      tally.length += (share - completed) * part.length() * per_step;
      if (count.period.end > step.end) continue;
      tally.ended_vehicles += vehicles;
      tally.ended_length += share * count.period.length() * per_step;
    }
  }
  return uncounted;
}

}  // namespace rollway
