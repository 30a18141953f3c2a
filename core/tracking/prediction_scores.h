#pragma once

#include <cstdint>
#include <vector>

#include "core/guidance/plan.h"
#include "core/tracking/link_sections.h"
#include "core/tracking/tracking_report.h"

namespace rollway {

// Holds the counts that plans predicted until the detectors have measured them, and keeps score.
class PredictionScorer {
 public:
  // Notes what a published plan predicts for the links with detectors; of plans that start within
  // five minutes, only the first.
  void Note(const Plan& plan, const DetectorLog& log);
  // Scores what has now been measured. Flagged detectors score nothing.
  void Review(const LinkSections& sections, Seconds now);

  // Over the last two hours, in order of `withheld` and `ahead`.
  std::vector<PredictionScore> Scores() const;

 private:
  friend class TrackerReader;
  friend class TrackerWriter;

  struct Prediction {
    LinkId link;
    Seconds from = 0;
    Seconds ahead = 0;
    double vehicles = 0;
  };

  // What one review scored.
  struct Tally {
    Seconds time = 0;
    bool withheld = false;
    Seconds ahead = 0;
    uint32_t samples = 0;
    uint32_t close = 0;  // With a GEH under 5.
    double measured = 0;
    double squared_error = 0;
  };

  Seconds last_noted_ = -kNever;
  std::vector<Prediction> waiting_;
  std::vector<Tally> tallies_;
};

}  // namespace rollway
