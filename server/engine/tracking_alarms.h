#pragma once

#include <vector>

#include "core/horizon/forecaster.h"
#include "core/network/network.h"
#include "core/tracking/tracking_report.h"

namespace rollway {

// The likely cause, and what is done about it, in plain words.
std::string DescribeFeedFault(const Network& network, const FeedFault& fault);

// Adds `detector_feed_faulty`, `detector_faulty`, `incident_suspected`, `prediction_loses` and
// `twin_empty`, where they hold.
void AddTrackingAlarms(const Network& network, const TrackingReport& report,
                       std::vector<SolveAlarm>& alarms);

}  // namespace rollway
