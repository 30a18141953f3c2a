#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/scenario.h"
#include "core/routing/router.h"
#include "server/engine/operator_alarm.h"
#include "server/journal/journal.h"

namespace rollway {

// What opening a state under a scenario does to it, in lines for an operator.
struct MapUpdate {
  std::vector<std::string> edits;     // Links and zones that are gone or split, and the start.
  std::vector<std::string> unplaced;  // Incidents that name a link that is gone.
  std::string dropped;  // What is left out, as in "counts: 12, trips: 3". May be empty.
};

// It changes nothing. Fails as StoredStateReader::Open does.
absl::StatusOr<MapUpdate> PreviewMapUpdate(const StoredState& stored, const Scenario& scenario,
                                           const Router& router);

// For the incidents that are not over, and name a link that the network lacks.
std::optional<Alarm> UnplacedIncidents(std::span<const SupplyChange> incidents, Seconds now);

}  // namespace rollway
