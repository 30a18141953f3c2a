#include "server/engine/map_update_preview.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/values.h"
#include "core/tracking/tracker.h"
#include "forecast_adapters/factory.h"
#include "server/engine/state.h"

namespace rollway {
namespace {

// The first few, and how many more there are.
std::string FirstOf(std::vector<std::string> items, const char* separator) {
  constexpr size_t kListed = 20;
  const size_t more = items.size() - std::min(items.size(), kListed);
  items.resize(items.size() - more);
  if (more > 0) items.push_back(absl::StrCat("and ", more, " more"));
  return absl::StrJoin(items, separator);
}

std::vector<std::string> DescribeEdits(const IdMap& ids) {
  std::vector<std::string> removed;
  std::vector<std::string> replaced;
  for (int place = 0; place < ids.from().link_ids_size(); ++place) {
    const std::string id = Quoted(ids.from().link_ids(place));
    std::vector<std::string> parts;
    for (const LinkId part : ids.Parts(place))
      parts.push_back(Quoted(ids.network().links()[part].id));
    if (parts.empty()) removed.push_back(id);
    if (!parts.empty() && parts != std::vector{id}) {
      replaced.push_back(absl::StrCat(id, " by ", absl::StrJoin(parts, " + ")));
    }
  }
  std::vector<std::string> zones;
  for (int place = 0; place < ids.from().zone_ids_size(); ++place) {
    if (!ids.Zone(place).valid()) zones.push_back(Quoted(ids.from().zone_ids(place)));
  }
  std::vector<std::string> lines;
  if (!removed.empty()) lines.push_back("links removed: " + FirstOf(removed, ", "));
  if (!replaced.empty()) lines.push_back("links replaced: " + FirstOf(replaced, ", "));
  if (!zones.empty()) lines.push_back("zones removed: " + FirstOf(zones, ", "));
  if (ids.shift() != 0) {
    lines.push_back(absl::StrCat("start: ", FormatDuration(std::abs(ids.shift())),
                                 ids.shift() < 0 ? " later" : " earlier"));
  }
  return lines;
}

bool IsUnplaced(const SupplyChange& incident) {
  return !incident.missing_links.empty() || !incident.missing_turns.empty();
}

std::vector<std::string> DescribeUnplaced(std::span<const SupplyChange> incidents, Seconds now) {
  std::vector<std::string> lines;
  for (const SupplyChange& incident : incidents) {
    if (!IsUnplaced(incident) || incident.end <= now) continue;
    std::vector<std::string> links;
    links.reserve(incident.missing_links.size());
    for (const std::string& id : incident.missing_links) links.push_back(Quoted(id));
    for (const auto& [from, to] : incident.missing_turns) {
      links.push_back(absl::StrCat("the turn from ", Quoted(from), " to ", Quoted(to)));
    }
    const bool closes = incident.remaining_capacity == 0.0 || !incident.missing_turns.empty();
    lines.push_back(absl::StrCat(closes ? "the closure " : "the incident ", Quoted(incident.id),
                                 " names ", FirstOf(links, ", "),
                                 ", which the network no longer has"));
  }
  return lines;
}

}  // namespace

std::optional<Alarm> UnplacedIncidents(std::span<const SupplyChange> incidents, Seconds now) {
  std::vector<std::string> lines = DescribeUnplaced(incidents, now);
  if (lines.empty()) return std::nullopt;
  Seconds since = now;
  for (const SupplyChange& incident : incidents) {
    if (IsUnplaced(incident)) since = std::min(since, incident.start);
  }
  return Alarm{"incident_unplaced", FirstOf(std::move(lines), "; "), since};
}

absl::StatusOr<MapUpdate> PreviewMapUpdate(const StoredState& stored, const Scenario& scenario,
                                           const Router& router) {
  State state(scenario, router, {.journaled = true});
  ASSIGN_OR_RETURN(const auto opened, StoredStateReader::Open(stored, state.versions()));
  ASSIGN_OR_RETURN(State::Applied restored,
                   state.Reset(*opened, [](const PlannerInput&, uint64_t) {}));
  SnapshotReader& reader = opened->reader();
  ASSIGN_OR_RETURN(const std::unique_ptr<Forecaster> forecaster, MakeForecaster(scenario));
  forecaster->Restore(reader);
  Tracker(router.network()).Restore(reader);
  for (const auto& [kind, count] : reader.losses()) restored.losses[kind] += count;
  const auto format = [](std::string* text, const auto& loss) {
    absl::StrAppend(text, loss.first, ": ", loss.second);
  };
  return MapUpdate{DescribeEdits(reader.ids()),
                   DescribeUnplaced(state.guidance()->incidents, restored.time),
                   absl::StrJoin(restored.losses, ", ", format)};
}

}  // namespace rollway
