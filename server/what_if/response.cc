#include "server/what_if/response.h"

#include <algorithm>
#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/formats/input.h"

namespace rollway {

absl::StatusOr<ResponseEffect> EffectOf(const Response& response, std::vector<SupplyChange> present,
                                        Seconds now) {
  ResponseEffect effect{.incidents = std::move(present), .last_end = now};
  std::vector<SupplyChange>& incidents = effect.incidents;
  std::set<std::string> named;
  const auto note_end = [&](const SupplyChange& incident) {
    if (incident.end != kNever) effect.last_end = std::max(effect.last_end, incident.end);
  };
  for (size_t i = 0; i < response.reports.size(); ++i) {
    SupplyChange incident = response.reports[i].incident;
    const auto held = std::ranges::find(incidents, incident.id, &SupplyChange::id);
    const bool replaces = held != incidents.end();
    if (!response.reports[i].has_start) {
      incident.start = ImpliedStart(incident, replaces ? &*held : nullptr, now);
    }
    absl::Status status = CheckIncident(incident);
    if (status.ok() && !named.insert(incident.id).second) {
      status = absl::InvalidArgumentError("id: " + Quoted(incident.id) + " is repeated");
    }
    if (!status.ok()) {
      return absl::InvalidArgumentError(absl::StrCat("incidents[", i, "].", status.message()));
    }
    if (replaces) note_end(*held);
    note_end(incident);
    (replaces ? *held : incidents.emplace_back()) = incident;
  }
  for (const std::string& id : response.clear) {
    const auto held = std::ranges::find(incidents, id, &SupplyChange::id);
    if (held == incidents.end()) {
      return absl::NotFoundError("clear_incident_ids: there is no incident " + Quoted(id));
    }
    if (!named.insert(id).second) {
      return absl::InvalidArgumentError("clear_incident_ids: " + Quoted(id) + " is repeated");
    }
    note_end(*held);
    held->start = std::min(held->start, now);
    held->end = std::min(held->end, now);
  }
  return effect;
}

}  // namespace rollway
