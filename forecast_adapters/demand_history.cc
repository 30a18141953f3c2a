#include "forecast_adapters/demand_history.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/random.h"

namespace rollway {
namespace {

constexpr Seconds kShortestSlot = 15 * kMinute;
constexpr Seconds kLongestSlot = 2 * kHour;
constexpr double kMaxPairSlots = 6e6;  // 216 MB.

// The scenario's demand weighs as much as this many counted days.
constexpr float kScenarioDays = 1;
// Up to this many days weigh alike. After that the oldest fade.
constexpr float kDaysRemembered = 30;
constexpr float kLatestDays = 3;

Seconds SlotLength(Steps steps, size_t pairs) {
  Seconds length = kShortestSlot;
  while (length < kLongestSlot && pairs * (kDay / length) > kMaxPairSlots) length *= 2;
  return steps.From(length) * steps.length;
}

}  // namespace

DemandHistory::DemandHistory(const ForecastInputs& inputs, Steps steps, size_t pairs, bool refined)
    : calendar_(inputs.calendar),
      day_types_{.holidays = inputs.day_types.holidays},
      steps_(steps),
      slot_length_(SlotLength(steps, pairs)),
      refined_(refined),
      slots_(static_cast<size_t>(std::ceil(kDay / slot_length_))) {
  if (inputs.days.empty()) return;
  const DayTypes without_holidays{.types = inputs.day_types.types};
  const auto type_of = [&](absl::Weekday weekday) {
    return without_holidays.Of(absl::NextWeekday(absl::CivilDay(), weekday));
  };
  demand_types_ = {type_of(absl::Weekday::wednesday), type_of(absl::Weekday::saturday),
                   type_of(absl::Weekday::sunday)};
}

DemandHistory::DaySlot DemandHistory::DaySlotOf(Period step) const {
  const absl::CivilSecond local = calendar_.Local(step.middle());
  const absl::CivilDay day(local);
  const rollway::DayType type = day_types_.Of(day);
  DaySlot place{static_cast<size_t>((local - absl::CivilSecond(day)) / slot_length_)};
  if (type == rollway::DayType::kSaturday) place.type = kSaturday;
  if (type == rollway::DayType::kSunday) place.type = kSunday;
  return place;
}

DemandHistory::DayType DemandHistory::Source(DaySlot place, PairId pair) const {
  static constexpr std::array<std::array<DayType, kDayTypes>, kDayTypes> kByLikeness = {
      {{kWorkday, kSaturday, kSunday},
       {kSaturday, kSunday, kWorkday},
       {kSunday, kSaturday, kWorkday}}};
  const Means& means = slots_[place.slot].Of(pair);
  for (const DayType type : kByLikeness[place.type]) {
    if (means[type].days > 0 && demand_types_[type] == demand_types_[place.type]) return type;
  }
  return kDayTypes;
}

DemandHistory::Adjustments DemandHistory::AdjustmentsOf(DaySlot source, PairId pair,
                                                        ZoneId origin) const {
  const Means& means = slots_[source.slot].Of(pair);
  const Mean& mean = means[source.type];
  const Mean& other = means[source.type == kSaturday ? kSunday : kSaturday];
  const bool has_other = source.type != kWorkday && other.days > 0;

  // A pair's share of its origin's traffic changes slowly, so three slots show it better than one.
  const auto leaving_in = [&](size_t slot) {
    const IdVector<ZoneId, float>& leaving = slots_[slot].leaving[source.type];
    return origin.value() < leaving.size() ? leaving[origin] : 0;
  };
  float excess = 0;
  float leaving = 0;
  for (const size_t slot : {(source.slot == 0 ? slots_.size() : source.slot) - 1, source.slot,
                            source.slot + 1 == slots_.size() ? 0 : source.slot + 1}) {
    excess += slots_[slot].Of(pair)[source.type].excess;
    leaving += leaving_in(slot);
  }
  const float pooled = leaving > 0 ? excess / leaving * leaving_in(source.slot) : mean.excess;
  return {mean.lately - mean.excess, has_other ? other.excess - mean.excess : 0,
          (pooled - mean.excess) / std::sqrt(std::max(mean.days, 1.0F))};
}

const PerPair<float>& DemandHistory::Corrections(DaySlot place, const Pairs& pairs) {
  if (corrected_ == place && corrections_.size() == pairs.size()) return corrections_;
  corrected_ = place;
  corrections_.resize(pairs.size());
  for (const PairId pair : pairs.ids()) {
    const DayType type = Source(place, pair);
    float& correction = corrections_[pair];
    correction = type == kDayTypes ? 0 : slots_[place.slot].Of(pair)[type].excess;
    if (type == kDayTypes || !refined_) continue;
    const Adjustments adjustments = AdjustmentsOf({place.slot, type}, pair, pairs[pair].origin);
    correction = std::inner_product(adjustments.begin(), adjustments.end(), fit_.weights().begin(),
                                    correction);
  }
  return corrections_;
}

void DemandHistory::Expect(Period step, const Pairs& pairs, Expectation& expectation) {
  const DaySlot place = DaySlotOf(step);
  expectation.vehicles = expectation.usual;
  expectation.learned = !slots_[place.slot].pairs.empty();
  if (!expectation.learned) return;
  const PerPair<float>& corrections = Corrections(place, pairs);
  for (const PairId pair : pairs.ids()) {
    expectation.vehicles[pair] = std::max(0.0F, expectation.usual[pair] + corrections[pair]);
  }
}

void DemandHistory::Fit(DaySlot place, const Pairs& pairs, const Expectation& expectation,
                        const PerPair<Tally>& tallies) {
  for (size_t index = 0; index < pairs.size(); index += FitStride(pairs.size())) {
    const PairId pair(index);
    const Tally& tally = tallies[pair];
    const DayType type = Source(place, pair);
    if (type == kDayTypes || tally.length <= 0 || expectation.vehicles[pair] == 0) continue;
    const float mean = expectation.usual[pair] + slots_[place.slot].Of(pair)[type].excess;
    fit_.Add(AdjustmentsOf({place.slot, type}, pair, pairs[pair].origin),
             (tally.vehicles / tally.length) - mean,
             tally.length / (1 + expectation.vehicles[pair]));
  }
  fit_.Fit(std::exp(-steps_.length / kFitMemory));
  corrected_.reset();
}

void DemandHistory::Note(Period step, const Pairs& pairs, const Expectation& expectation,
                         const PerPair<Tally>& tallies, const Tally& uncounted) {
  if (std::ranges::none_of(tallies, [](const Tally& tally) { return tally.length > 0; })) return;
  const DaySlot place = DaySlotOf(step);
  if (refined_) Fit(place, pairs, expectation, tallies);

  if (pending_.empty() || pending_.back().place != place) pending_.push_back({place});
  PendingSums& sums = pending_.back();
  sums.latest = step.start;
  ++sums.steps;
  sums.has_usual |= expectation.has_usual;
  sums.pairs.resize(pairs.size(), sums.uncounted);
  sums.usual_leaving.resize(pairs.zones());
  sums.uncounted.length += uncounted.length;
  for (const PairId pair : pairs.ids()) {
    const Tally& tally = tallies[pair];
    sums.pairs[pair].excess += tally.vehicles - (expectation.usual[pair] * tally.length);
    sums.pairs[pair].length += tally.length;
    sums.usual_leaving[pairs[pair].origin] += expectation.usual[pair];
  }
}

void DemandHistory::Learn(const PendingSums& sums, const Pairs& pairs) {
  // Where the scenario has no demand at all, it says nothing about that time of day.
  const float first_days = sums.has_usual ? kScenarioDays : 0;
  const auto learn = [&](Mean& mean, const PendingSums::Sum& sum) {
    if (sum.length <= 0) return;
    const float days = sum.length * steps_.length / slot_length_;
    const float excess = sum.excess / sum.length;
    mean.days = std::min((mean.days == 0 ? first_days : mean.days) + days, kDaysRemembered);
    mean.excess += (excess - mean.excess) * (days / mean.days);
    mean.lately += (excess - mean.lately) * (days / std::min(mean.days, kLatestDays));
  };

  corrected_.reset();
  const DayType type = sums.place.type;
  Slot& slot = slots_[sums.place.slot];
  slot.edition = HashKeys(slot.edition, std::llround(sums.latest));
  slot.pairs.reserve(pairs.size());
  slot.pairs.resize(pairs.size(), slot.uncounted);
  learn(slot.uncounted[type], sums.uncounted);
  IdVector<ZoneId, float>& leaving = slot.leaving[type] = sums.usual_leaving;
  for (float& vehicles : leaving) vehicles /= sums.steps;
  leaving.resize(pairs.zones());
  for (const PairId pair : pairs.ids()) {
    Mean& mean = slot.pairs[pair][type];
    learn(mean, pair.value() < sums.pairs.size() ? sums.pairs[pair] : sums.uncounted);
    leaving[pairs[pair].origin] += mean.excess;
  }
  for (float& vehicles : leaving) vehicles = std::max(vehicles, 0.0F);
}

void DemandHistory::Learn(Seconds time, const Pairs& pairs) {
  const auto due = [&](const PendingSums& sums) {
    return std::abs(time - sums.latest) > slot_length_;
  };
  for (const PendingSums& sums : pending_) {
    if (due(sums)) Learn(sums, pairs);
  }
  std::erase_if(pending_, due);
}

}  // namespace rollway
