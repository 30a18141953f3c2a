#pragma once

#include <map>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "core/tracking/lost_comparisons.h"
#include "core/tracking/measured_links.h"
#include "core/tracking/score_samples.h"
#include "core/tracking/score_sums.h"
#include "core/tracking/tracking_report.h"

namespace rollway {

// Holds what plans predicted, and what the baselines did, until it has been measured, and keeps
// score. See docs/method/self-scoring.md.
class PredictionScorer {
 public:
  void HearWithheld(std::span<const ProbeTime> probes) { probes_.AddWithheld(probes); }

  // Call these two in each stage, with no measurement in between.
  // Scores what has now been measured. Flagged detectors score nothing.
  void Review(const DetectorLog& log, const LinkSections& sections, Seconds now);
  // Notes what is expected of the measured links, if enough time has passed since it last did.
  void Note(const PublishedPlan& published, const DetectorLog& log);

  // Sets the report's scores.
  void Report(TrackingReport& report) const;

 private:
  friend class TrackerReader;
  friend class TrackerWriter;

  void ReviewComparisons();

  Seconds last_noted_ = -kNever;    // The start of the last plan that was noted without baselines.
  Seconds last_quarter_ = -kNever;  // The start of the quarter of the last noted with them.
  ProbeMinutes probes_;
  std::vector<ScoreSample> waiting_;
  std::vector<ScoreSample> just_scored_;
  // With baselines, by the end of the 15 minutes. Without, by when they were scored.
  std::map<std::pair<ScoreKey, Seconds>, ScoreSums> tallies_;
  std::set<Comparison> lost_;
};

}  // namespace rollway
