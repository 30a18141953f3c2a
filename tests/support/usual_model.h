#pragma once

#include <cmath>
#include <cstdint>
#include <map>
#include <memory>
#include <utility>

#include "core/base/random.h"
#include "core/learning/learned_model.h"

namespace rollway::testing {

// A model with the same usual day on every date. It has no weights, so it predicts the usual day,
// scaled by the last readings.
inline std::shared_ptr<const LearnedModel> ModelOf(const Network& network,
                                                   const std::map<LinkId, UsualProfile>& days) {
  UsualProfiles usual{.day_types = {.types = {DayType::kWorkday}}};
  for (const auto& [link, day] : days) {
    usual.links.push_back(link);
    usual.Days(DayType::kWorkday).push_back(day);
  }
  return std::make_shared<LearnedModel>(network, std::move(usual), LearnedWeights());
}

// Two links in three have a history, with gaps, and times that leap from below free flow to far
// above it.
inline std::shared_ptr<const LearnedModel> RandomModel(const Network& network, uint64_t seed) {
  std::map<LinkId, UsualProfile> days;
  for (const LinkId link : network.links().ids()) {
    if (!network.links()[link].open || HashKeys(seed, link.value()) % 3 == 0) continue;
    for (size_t quarter = 0; quarter < kQuartersInDay; ++quarter) {
      const double luck = Uniform(seed, Purpose("usual"), link.value(), quarter);
      const double time = (network.links()[link].free_flow_time + 1) * (0.8 + (3 * luck * luck));
      if (luck < 0.1) continue;
      days[link][quarter] = {static_cast<float>(200 * luck), static_cast<float>(time), 0.1F};
    }
  }
  return ModelOf(network, days);
}

}  // namespace rollway::testing
