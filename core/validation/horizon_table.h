#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>

#include "core/tracking/score_sums.h"
#include "core/validation/text_table.h"

namespace rollway {

inline constexpr const char* kBaselinesNote =
    "In brackets are the errors of the usual day and of the scaled usual day.";

// The scores of one horizon, on heard or on withheld links.
struct HorizonRow {
  using Errors = std::array<std::optional<double>, kEstimates.size()>;

  static HorizonRow Of(ScoreKey key, const ScoreSums& sums);

  ScoreKey key;
  size_t counts = 0;
  size_t times = 0;
  Errors rmsn;
  Errors time_error;
  Errors jam_time_error;
  std::optional<double> in_range;
};

// It has no title or note.
TextTable HorizonTable(std::span<const HorizonRow> rows);

}  // namespace rollway
