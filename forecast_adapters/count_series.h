#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "forecast_adapters/forecaster_setup.h"
#include "forecast_adapters/od_pairs.h"
#include "forecast_adapters/period.h"
#include "forecast_adapters/time_format.h"

namespace rollway {

// A file of counts, added up by pair and step. Step 0 is the first with a row.
struct CountSeries {
  struct Step {
    std::map<OdPair, double> counts;
    std::string label;  // Its start as the file writes it, if it does.
  };

  // `zone` is that of local time; see TimeFormat.
  static absl::StatusOr<CountSeries> Read(const std::filesystem::path& path, Seconds interval,
                                          std::optional<absl::TimeZone> zone);

  // The start of any step, in the file's style.
  std::string Label(int64_t step) const;

  Calendar calendar;
  ZoneNames zones;
  Steps steps;
  TimeFormat style;
  std::vector<Step> counted;
  std::vector<std::string> warnings;
};

}  // namespace rollway
