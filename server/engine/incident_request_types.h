#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/base/rejection.h"
#include "core/network/supply_change.h"

namespace rollway {

// Changes to the incidents that one caller asks for, to be made under one revision.
struct IncidentRequest {
  // Adds an incident, or replaces the one with its id.
  struct Report {
    SupplyChange incident;
    bool has_start = true;  // Otherwise it starts now, or keeps the start that it had.
  };

  std::vector<Report> reports;
  std::vector<std::string> clears;  // Each ends now. An unknown id is NotFound.
  std::string by;                   // The caller's name, for the record.
  // An operator may change any incident. Other sources get PermissionDenied for one not theirs.
  SupplySource source{SupplySource::Kind::kOperator};
  // A change is Aborted if its incident has changed after this revision.
  std::optional<uint64_t> base_revision;
  // Otherwise the others go through. Places in `clears` follow those in `reports`.
  bool one_error_fails_all = true;
};

struct IncidentReceipt {
  uint64_t revision = 0;  // From which every answer respects the request.
  std::vector<Rejection> rejections;
  std::vector<LinkId> closed_links;   // Those that its reports ask to have closed.
  std::vector<std::string> warnings;  // About reports that change no answer.
};

}  // namespace rollway
