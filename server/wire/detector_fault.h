#pragma once

#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "rollway/v1/detectors.pb.h"

namespace rollway::wire {

// "stuck", "dead" and so on.
inline std::string FaultName(v1::DetectorFault fault) {
  const std::string& name = v1::DetectorFault_Name(fault);
  return absl::AsciiStrToLower(name.substr(name.rfind('_') + 1));
}

// "zero_speeds", "hourly_rates" and so on.
inline std::string CauseName(v1::FeedCause cause) {
  return absl::AsciiStrToLower(absl::StripPrefix(v1::FeedCause_Name(cause), "FEED_CAUSE_"));
}

}  // namespace rollway::wire
