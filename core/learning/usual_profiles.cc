#include "core/learning/usual_profiles.h"

namespace rollway {

UsualQuarter UsualProfiles::At(size_t place, const UsualMoment& moment) const {
  const UsualQuarter& before = Days(moment.before.type)[place][moment.before.of_day];
  const UsualQuarter& after = Days(moment.after.type)[place][moment.after.of_day];
  const auto between = [&](float a, float b) {
    const float value = a + (moment.share * (b - a));
    if (!std::isnan(value)) return value;
    return moment.share < 0.5F ? a : b;
  };
  return {between(before.vehicles, after.vehicles), between(before.travel_time, after.travel_time),
          between(before.spread, after.spread)};
}

UsualTimeline::UsualTimeline(const Calendar& calendar, const DayTypes& day_types, Seconds from,
                             Seconds to)
    : calendar_(calendar), day_types_(&day_types) {
  // Time zones differ from UTC by whole quarters.
  const Seconds epoch = calendar.ToSeconds(absl::UnixEpoch());
  first_middle_ = epoch + ((std::floor((from - epoch) / kQuarter) - 0.5) * kQuarter);
  if (to <= from) return;
  const auto count = static_cast<size_t>((to - from) / kQuarter) + 4;
  for (size_t i = 0; i < count; ++i) quarters_.push_back(Find(static_cast<double>(i)));
}

UsualMoment::Quarter UsualTimeline::Find(double index) const {
  if (index >= 0 && index < static_cast<double>(quarters_.size())) {
    return quarters_[static_cast<size_t>(index)];
  }
  const absl::CivilSecond local = calendar_.Local(first_middle_ + (index * kQuarter));
  return {day_types_->Of(absl::CivilDay(local)),
          static_cast<uint8_t>((local.hour() * 4) + (local.minute() / 15))};
}

UsualMoment UsualTimeline::At(Seconds time) const {
  const double quarters = (time - first_middle_) / kQuarter;
  const double index = std::floor(quarters);
  return {Find(index), Find(index + 1), static_cast<float>(quarters - index)};
}

}  // namespace rollway
