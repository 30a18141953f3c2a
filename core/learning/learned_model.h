#pragma once

#include <array>
#include <span>
#include <utility>
#include <vector>

#include "core/base/calendar.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/learning/perceptron.h"
#include "core/learning/recent_readings.h"
#include "core/learning/usual_profiles.h"
#include "core/network/network.h"
#include "core/network/path_range.h"

namespace rollway {

// Of the vehicles that leave a link around one moment. A value is NaN where the link has no history
// of it, which may be so for only a part of the day. The three times are NaN together.
struct LinkOutlook {
  VehiclesPerSecond flow = 0;
  Seconds travel_time = 0;
  // The mean time of a quarter of an hour's vehicles is between these two 80% of the time.
  Seconds low = 0;
  Seconds high = 0;
};

// What training finds, besides the usual days.
struct LearnedWeights {
  // Their mean corrects the scaled usual day. With none, that stands.
  std::vector<Perceptron> perceptrons;
  // How many spreads the usual day's range reaches down and up.
  float spreads_below = kLaplaceRange;
  float spreads_above = kLaplaceRange;
  PathRangeFactors paths;
  TrainedRange trained;
};

class LearnedModel;

// What was expected at one moment. A cheap value to move; its model must outlive it.
class LearnedPrediction {
 public:
  // Continuous in `time`, which may be any moment: one before the latest readings has their
  // deviation from the usual day, and one many hours on is the usual day. It is quickest within
  // a day of the prediction's `now`.
  LinkOutlook At(LinkId link, Seconds time) const;
  // The same with no readings.
  LinkOutlook Usual(LinkId link, Seconds time) const;

 private:
  friend class LearnedModel;

  LearnedPrediction(const LearnedModel& model, UsualTimeline timeline)
      : model_(&model), timeline_(std::move(timeline)) {}

  const LearnedModel* model_;
  UsualTimeline timeline_;
  Seconds heard_until_ = 0;
  // By place: the last quarter that was heard, and then the leads. Empty without readings.
  std::vector<std::array<LeadOutlook, kLeads.size() + 1>> outlooks_;
};

// Each measured link's usual day, and how today's readings carry into the next hours. Immutable, so
// any thread may read it. Scenario::learned holds it, and is null if nothing was learned.
class LearnedModel {
 public:
  LearnedModel(const Network& network, UsualProfiles usual, LearnedWeights weights);

  const UsualProfiles& usual() const { return usual_; }
  const LearnedWeights& weights() const { return weights_; }

  // The links that have a history of flows or of times, in order.
  std::span<const LinkId> links() const { return usual_.links; }
  bool HasFlows(LinkId link) const;
  bool HasTimes(LinkId link) const;

  // For many links or moments, LearnedPrediction::Usual is quicker.
  LinkOutlook Usual(const Calendar& calendar, LinkId link, Seconds time) const;

  // Uses no reading that ends after `now`. With none, it gives the usual day.
  LearnedPrediction Predict(const Calendar& calendar, const RecentReadings& readings, Seconds now,
                            std::span<const IgnoredReadings> ignored = {}) const;

 private:
  friend class LearnedPrediction;

  static constexpr uint32_t kNoPlace = UINT32_MAX;

  // The usual day, changed by `change`. `usual_share` of the range is the usual day's.
  LinkOutlook Outlook(uint32_t place, const UsualMoment& moment, const LeadOutlook& change,
                      float usual_share) const;

  UsualProfiles usual_;
  LearnedWeights weights_;
  std::vector<LinkSurroundings> surroundings_;
  IdVector<LinkId, uint32_t> places_;
};

}  // namespace rollway
