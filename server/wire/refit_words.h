#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "absl/strings/ascii.h"
#include "rollway/v1/refit.pb.h"

namespace rollway::wire {

// As in "adopted" or "set_aside".
inline std::string OutcomeName(v1::RefitOutcome outcome) {
  constexpr std::string_view kPrefix = "REFIT_OUTCOME_";
  if (!v1::RefitOutcome_IsValid(outcome)) return "unknown";
  return absl::AsciiStrToLower(v1::RefitOutcome_Name(outcome).substr(kPrefix.size()));
}

inline std::string FitName(uint64_t number) {
  return number == 0 ? "the scenario's own fit" : "fit " + std::to_string(number);
}

}  // namespace rollway::wire
