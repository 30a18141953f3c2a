#pragma once

#include "core/network/network.h"
#include "core/tracking/tracking_report.h"
#include "core/tracking/twin_comparison.h"

namespace rollway {

// Flags or clears the faults that show in a detector's own readings.
void CheckReadings(const Network& network, Seconds now, Detector& detector);

// Flags a detector that counts nothing of the twin's traffic, unless a jam or an incident could be
// the cause. CheckReadings clears it once it counts again. Returns whether it has flagged it.
bool CheckAlive(const TwinComparison& comparison, Detector& detector);

}  // namespace rollway
