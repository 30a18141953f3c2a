#pragma once

#include <functional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/assignment/loader.h"
#include "core/base/day_type.h"
#include "core/formats/scenario.h"
#include "core/readings/traffic_history.h"
#include "core/validation/corridors.h"
#include "core/validation/queues.h"
#include "core/validation/scores.h"
#include "core/validation/times_of_day.h"

namespace rollway {

// The twin against the mean of the days of one type that the fit has seen, or of those it has not.
struct MeanDay {
  DayType type = DayType::kWorkday;
  bool seen = false;
  std::vector<absl::CivilDay> dates;
  absl::CivilSecond twin_start;       // Of the run that it is compared with.
  std::vector<LinkComparison> links;  // As in the history.
  Scores scores;                      // Of all links.
  Scores seen_links;                  // These two are empty unless the fit's links are known.
  Scores unseen_links;
  std::vector<BottleneckQueue> queues;
};

struct SingleDay {
  absl::CivilDay date;
  DayType type = DayType::kWorkday;
  bool seen = false;
  Scores scores;
};

struct Validation {
  // The headline is of the unseen days, or of the seen if there are no others.
  bool InHeadline(const MeanDay& day) const { return day.seen == mean_days.front().seen; }
  // Whether every mean day of the headline does.
  bool passes() const;

  std::vector<MeanDay> mean_days;  // The unseen first, and then by type. Not empty.
  std::vector<SingleDay> days;     // In order.
  std::vector<Corridor> corridors;
  TimesOfDay hours;
  std::vector<LinkId> before_junctions;  // Their spot speeds are not scored.
};

// Solves a scenario's whole period, and returns its flows in intervals of the given width.
using TwinRunner = std::function<LinkFlows(const Scenario& scenario, Seconds interval)>;

// Runs the twin once for each type of day in `history`, or just once without [[day]]. It is an
// InvalidArgument error if nothing can be scored.
absl::StatusOr<Validation> Validate(const Scenario& scenario, const TrafficHistory& history,
                                    TimesOfDay hours, const TwinRunner& run);

}  // namespace rollway
