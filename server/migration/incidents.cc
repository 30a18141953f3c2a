#include "server/migration/incidents.h"

#include <vector>

namespace rollway::format2 {
namespace {

using Change = stored::IncidentChanges::Change;

std::vector<stored::Incident> IncidentsIn(const Record& record) {
  const auto links = record.Lists("links");
  const auto capacity = record.Lists("remaining_capacity");
  const auto blocked = record.Lists("lanes_blocked");
  const auto opened = record.Lists("lanes_opened");
  const auto speed = record.Lists("speed");
  std::vector<stored::Incident> incidents(record.rows());
  for (size_t row = 0; row < incidents.size(); ++row) {
    stored::Incident& incident = incidents[row];
    incident.set_id(record.Text("id", row));
    incident.set_description(record.Text("description", row));
    incident.mutable_links()->Add(links[row].begin(), links[row].end());
    incident.set_start(record.Number("start", row));
    incident.set_end(record.Number("end", row));
    if (!capacity[row].empty()) incident.set_remaining_capacity(capacity[row][0]);
    if (!blocked[row].empty()) incident.set_lanes_blocked(static_cast<int>(blocked[row][0]));
    if (!opened[row].empty()) incident.set_lanes_opened(static_cast<int>(opened[row][0]));
    if (!speed[row].empty()) incident.set_speed(speed[row][0]);
  }
  return incidents;
}

stored::Source SourceCalled(const std::string& caller) {
  stored::Source source;
  if (caller != "scenario") source.set_name(caller);
  if (caller == "scenario" || caller == "timetable") source.set_kind(stored::Source::KIND_SCENARIO);
  if (caller.starts_with("feed ")) source.set_kind(stored::Source::KIND_FEED);
  if (caller == "anonymous") source.set_kind(stored::Source::KIND_OPERATOR);
  return source;
}

}  // namespace

void IncidentSources::AddScheduled(const Record& scheduled) {
  for (stored::Incident& incident : IncidentsIn(scheduled)) {
    *incident.mutable_source() = SourceCalled("scenario");
    *records_[incident.id()].mutable_incident() = incident;
  }
}

void IncidentSources::Migrate(const Record& changes, stored::IncidentChanges& message) {
  const std::vector<stored::Incident> incidents = IncidentsIn(changes);
  for (size_t row = 0; row < incidents.size(); ++row) {
    Change& change = *message.add_changes();
    change.set_revision(changes.Integer("revision", row));
    change.set_time(changes.Number("at", row));
    change.set_by(changes.Text("by", row));
    const std::string what = changes.Choice("what", row);
    if (what == "replaced") change.set_kind(Change::KIND_REPLACED);
    if (what == "cleared") change.set_kind(Change::KIND_CLEARED);

    stored::State::IncidentRecord& record = records_[incidents[row].id()];
    const stored::Source caller = SourceCalled(change.by());
    const stored::Source source =
        record.has_incident() && what != "reported" ? record.incident().source() : caller;
    change.set_overrides(source.name() != caller.name() && change.by() != "removed feed" &&
                         source.kind() != stored::Source::KIND_OPERATOR);
    *change.mutable_incident() = incidents[row];
    *change.mutable_incident()->mutable_source() = source;
    if (!change.overrides()) {
      record.clear_original();
    } else if (!record.has_original()) {
      *record.mutable_original() = record.incident();
    }
    *record.mutable_incident() = change.incident();
    record.set_revision(change.revision());
  }
}

void IncidentSources::Migrate(const Record& incidents, stored::State& state) const {
  auto records = records_;
  std::erase_if(records, [](const auto& record) { return !record.second.has_original(); });
  for (stored::Incident& incident : IncidentsIn(incidents)) {
    stored::State::IncidentRecord& record = records[incident.id()];
    if (const auto known = records_.find(incident.id()); known != records_.end()) {
      record = known->second;
    } else if (incident.id().starts_with("feed:")) {
      // Its report is older than the record of changes.
      const std::string feed = incident.id().substr(5, incident.id().find(':', 5) - 5);
      *record.mutable_incident()->mutable_source() = SourceCalled("feed " + feed);
    }
    *incident.mutable_source() = record.incident().source();
    *record.mutable_incident() = incident;
  }
  for (const auto& [id, record] : records) *state.add_incidents() = record;
}

}  // namespace rollway::format2
