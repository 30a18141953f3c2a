#pragma once

#include <vector>

#include "core/horizon/forecaster.h"
#include "core/network/network.h"
#include "core/tracking/tracking_report.h"

namespace rollway {

// Adds `detector_faulty`, `incident_suspected`, `prediction_loses` and `twin_empty`, where they
// hold.
void AddTrackingAlarms(const Network& network, const TrackingReport& report,
                       std::vector<SolveAlarm>& alarms);

}  // namespace rollway
