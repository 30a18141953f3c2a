#pragma once

#include <span>
#include <string>
#include <string_view>

#include "absl/container/flat_hash_map.h"
#include "core/base/calendar.h"
#include "core/demand/demand.h"
#include "core/horizon/forecast_settings.h"

namespace rollway {

// Zones and the ids that users know them by.
class ZoneNames {
 public:
  // `name` must be new.
  void Add(std::string_view name) {
    ids_.emplace(std::string(name), names_.Add(std::string(name)));
  }

  // Not valid() if there is none.
  ZoneId Find(std::string_view name) const {
    const auto entry = ids_.find(absl::string_view(name.data(), name.size()));
    return entry == ids_.end() ? ZoneId() : entry->second;
  }

  const std::string& operator[](ZoneId zone) const { return names_[zone]; }
  size_t size() const { return names_.size(); }

 private:
  IdVector<ZoneId, std::string> names_;
  absl::flat_hash_map<std::string, ZoneId> ids_;
};

// What a forecaster knows from the start.
struct ForecastInputs {
  Calendar calendar;
  ZoneNames zones;
  Seconds step = 0;                   // The roll period, or a back-test's interval.
  std::span<const DemandRow> demand;  // The usual day; may be empty.
  std::span<const DayDemand> days;    // If there are any, they stand in for `demand`.
  DayTypes day_types;                 // As in Scenario.
  PerClass<double> shares{{0.25, 0.25, 0.25, 0.25}};
  ForecastSettings settings;
};

}  // namespace rollway
