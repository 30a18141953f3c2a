#pragma once

#include <optional>

#include "core/tracking/link_sections.h"
#include "core/tracking/tracking_report.h"
#include "core/tracking/twin_comparison.h"

namespace rollway {

// Finds whether the twin lacks the traffic that is counted, which scaling its demand cannot mend.
// Between the readings of sound detectors, `missed` stays as it is.
void ReviewMissedTraffic(const TwinComparison& comparison, const LinkSections& sections,
                         std::optional<MissedTraffic>& missed);

}  // namespace rollway
