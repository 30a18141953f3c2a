#pragma once

#include <optional>

#include "core/base/calendar.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/learning/learned_model.h"
#include "core/network/network.h"
#include "core/routing/usual_day.h"

namespace rollway {

// What is usual for the vehicles that leave each link: what was learned from its readings, or else
// what the twin has on a day without incidents. All that it is given must outlive it.
class UsualLinkTraffic {
 public:
  // With no `twin`, the roads are usually empty.
  explicit UsualLinkTraffic(const Network& network, const UsualDay* twin = nullptr)
      : network_(network), twin_(twin) {}
  // It is quickest within some hours of `now`.
  UsualLinkTraffic(const Network& network, const UsualDay* twin, const LearnedModel& model,
                   const Calendar& calendar, Seconds now)
      : network_(network), twin_(twin), learned_(model.Predict(calendar, {}, now)) {}

  // From the link's own readings alone. A value that they lack is NaN.
  LinkOutlook Learned(LinkId link, Seconds time) const;
  // These two are never NaN.
  VehiclesPerSecond Flow(LinkId link, Seconds time) const;
  Seconds TravelTime(LinkId link, Seconds time) const;

 private:
  const Network& network_;
  const UsualDay* twin_;
  std::optional<LearnedPrediction> learned_;
};

}  // namespace rollway
