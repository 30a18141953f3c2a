#pragma once

#include <vector>

#include "core/guidance/plan.h"
#include "core/tracking/measured_links.h"
#include "core/tracking/score_sums.h"
#include "core/tracking/usual_traffic.h"

namespace rollway {

// A plan as it goes out.
struct PublishedPlan {
  const Plan& plan;
  const Plan* before = nullptr;  // The one in force until it starts, if any.
  const Prediction& times;       // Those that answers give.
  const UsualLinkTraffic& usual;
  Seconds day_start = 0;  // Of the usual day.
};

// Both add what is expected of the measured links, and leave `measured` unset.

// The counts of each 15 minutes that begin a multiple of 5 minutes after the plan, within an hour.
void AddSamplesFromPlanStart(const Plan& plan, const MeasuredLinks& links,
                             std::vector<ScoreSample>& samples);
// The counts and times of the 15 minutes that end each of kScoredAhead after `heard_until`, which
// no measurement may pass. Counts are left out where the plan has no flows, and so are
// links whose history shows next to no traffic.
void AddSamplesWithBaselines(const PublishedPlan& published, const MeasuredLinks& links,
                             Seconds heard_until, std::vector<ScoreSample>& samples);

}  // namespace rollway
