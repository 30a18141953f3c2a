#pragma once

#include <span>
#include <vector>

#include "core/guidance/assigner.h"
#include "core/network/incident_history_entry.h"
#include "core/store/common_codec.h"
#include "core/store/snapshot.h"
#include "core/tracking/measurement.h"
#include "rollway/store/v3/entry.pb.h"

namespace rollway {

// The stored form of what feeds, gateways and operators report. Readers leave out what no longer
// fits the network, and count that in `losses`.

void Write(const DetectorReport& report, stored::Measurements& message);
DetectorReport Read(const stored::Measurements& message, const IdMap& ids, Losses& losses);

// The fields that a trip has both in an entry and in a snapshot.
void Write(const std::string& key, const TripEnds& ends, const Assignment& assignment,
           stored::Trip& message);
std::optional<RememberedTrip> Read(const stored::Trip& message, const IdMap& ids, Losses& losses);
// The caller sets `reported` and `recorded_in`.
stored::Trip& AddTrip(const Trip& trip, const Assignment& assignment, stored::Trips& message);
std::vector<RecordedAnswer> Read(const stored::Trips& message, const IdMap& ids, Losses& losses);

void Write(const VehicleUpdate& update, stored::VehicleUpdates::Update& message);
std::vector<VehicleUpdate> Read(const stored::VehicleUpdates& message, const IdMap& ids,
                                Losses& losses);

void Write(const IncidentChange& change, stored::IncidentChanges::Change& message);
std::vector<IncidentChange> Read(const stored::IncidentChanges& message, const IdMap& ids);

}  // namespace rollway
