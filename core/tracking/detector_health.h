#pragma once

#include <optional>
#include <span>

#include "core/network/network.h"
#include "core/tracking/tracking_report.h"
#include "core/tracking/twin_comparison.h"

namespace rollway {

// More than this is implausible over all lanes of the link.
VehiclesPerSecond MostFlow(const Link& link);

// Flags a lane that counts nothing while the others of its cross-section go on as before. Returns
// the time of its zeros as soon as they are unlikely, which is sooner.
std::optional<SeriesState::Span> CheckLanes(const Link& link, std::span<Detector* const> lanes,
                                            bool has_incident, Seconds now);

// When the repeats of a detector's last reading began, as far back as it takes to tell that it is
// stuck.
Seconds RepeatsSince(const Detector& detector);

// Flags or clears the faults that show in a detector's own readings.
void CheckReadings(const Network& network, Seconds now, Detector& detector);

// Flags a detector that counts nothing of the twin's traffic, unless a jam or an incident could be
// the cause. CheckReadings clears it once it counts again. Returns whether it has flagged it.
bool CheckAlive(const TwinComparison& comparison, Detector& detector);

}  // namespace rollway
