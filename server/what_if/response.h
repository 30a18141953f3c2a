#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/base/units.h"
#include "core/network/supply_change.h"
#include "server/engine/incident_request_types.h"

namespace rollway {

// One course of action, as changes to the incidents.
struct Response {
  std::vector<IncidentRequest::Report> reports;
  std::vector<std::string> clear;
  bool guidance_off = false;
};

struct ResponseEffect {
  std::vector<SupplyChange> incidents;  // All that then hold.
  // The last end, before or after the change, of those that it names; `now` if none has one.
  Seconds last_end = 0;
};

// What a response makes of the `present` incidents. An error names the field, as in
// "incidents[1].end".
absl::StatusOr<ResponseEffect> EffectOf(const Response& response, std::vector<SupplyChange> present,
                                        Seconds now);

}  // namespace rollway
