#include "core/learning/learned_model.h"

#include <algorithm>
#include <cmath>
#include <optional>

namespace rollway {
namespace {

// After the last lead, what is left of a deviation halves in this time.
constexpr Seconds kFadeHalfLife = 2 * kHour;
// No range reaches further than a factor of 20.
constexpr float kMaxRange = 3;

LeadOutlook Between(const LeadOutlook& a, const LeadOutlook& b, double share) {
  const auto mix = [&](float x, float y) { return x + (static_cast<float>(share) * (y - x)); };
  return {mix(a.flow, b.flow), mix(a.time, b.time), mix(a.below, b.below), mix(a.above, b.above)};
}

std::vector<float> MeanOutputs(std::span<const Perceptron> perceptrons, const Features& features,
                               size_t places) {
  std::vector<float> mean(places * kOutputs);
  if (perceptrons.empty()) return mean;
  std::vector<float> inputs;
  inputs.reserve(places * kFeatures);
  for (size_t place = 0; place < places; ++place) features.Append(place, inputs);
  Perceptron::Activations activations;
  for (const Perceptron& perceptron : perceptrons) {
    perceptron.Run(inputs, activations);
    for (size_t i = 0; i < mean.size(); ++i) {
      mean[i] += activations.back()[i] / static_cast<float>(perceptrons.size());
    }
  }
  return mean;
}

}  // namespace

LinkOutlook LearnedPrediction::At(LinkId link, Seconds time) const {
  const uint32_t place = model_->places_[link];
  if (outlooks_.empty() || place == LearnedModel::kNoPlace) return Usual(link, time);
  const auto& outlooks = outlooks_[place];
  const UsualMoment moment = timeline_.At(time);
  const Seconds ahead = time - heard_until_;
  Seconds from = -kQuarter / 2;
  for (size_t lead = 0; lead < kLeads.size(); ++lead) {
    const Seconds to = LeadTime(lead);
    if (ahead <= to) {
      const double share = std::max(0.0, (ahead - from) / (to - from));
      return model_->Outlook(place, moment, Between(outlooks[lead], outlooks[lead + 1], share), 0);
    }
    from = to;
  }
  const double faded = 1 - std::exp2((from - ahead) / kFadeHalfLife);
  return model_->Outlook(place, moment, Between(outlooks.back(), {}, faded),
                         static_cast<float>(faded));
}

LinkOutlook LearnedPrediction::Usual(LinkId link, Seconds time) const {
  return model_->Outlook(model_->places_[link], timeline_.At(time), {}, 1);
}

LearnedModel::LearnedModel(const Network& network, UsualProfiles usual, LearnedWeights weights)
    : usual_(std::move(usual)),
      weights_(std::move(weights)),
      surroundings_(DescribeSurroundings(network, usual_)),
      places_(network.links().size(), kNoPlace) {
  for (uint32_t place = 0; place < usual_.links.size(); ++place) {
    places_[usual_.links[place]] = place;
  }
}

bool LearnedModel::HasFlows(LinkId link) const {
  return places_[link] != kNoPlace && !std::isnan(surroundings_[places_[link]].mean_vehicles);
}

bool LearnedModel::HasTimes(LinkId link) const {
  return places_[link] != kNoPlace && !std::isnan(surroundings_[places_[link]].free_time);
}

LinkOutlook LearnedModel::Outlook(uint32_t place, const UsualMoment& moment,
                                  const LeadOutlook& change, float usual_share) const {
  if (place == kNoPlace) return {NAN, NAN, NAN, NAN};
  const UsualQuarter usual = usual_.At(place, moment);
  const float vehicles =
      usual.vehicles + ((usual.vehicles + kCountPrior) * (std::exp(change.flow) - 1));
  const float time = usual.travel_time * std::exp(change.time);
  const float below = change.below + (usual_share * weights_.spreads_below * usual.spread);
  const float above = change.above + (usual_share * weights_.spreads_above * usual.spread);
  return {(vehicles < 0 ? 0 : vehicles) / kQuarter, time,
          time * std::exp(-std::min(below, kMaxRange)),
          time * std::exp(std::min(above, kMaxRange))};
}

LinkOutlook LearnedModel::Usual(const Calendar& calendar, LinkId link, Seconds time) const {
  return LearnedPrediction(*this, UsualTimeline(calendar, usual_.day_types, time, time))
      .Usual(link, time);
}

LearnedPrediction LearnedModel::Predict(const Calendar& calendar, const RecentReadings& readings,
                                        Seconds now,
                                        std::span<const IgnoredReadings> ignored) const {
  LearnedPrediction prediction(
      *this, UsualTimeline(calendar, usual_.day_types, now - (2 * RecentReadings::kSpan),
                           now + kDay + kHour));
  const UsableReadings usable(usual_, readings, now, ignored);
  const std::optional<Seconds> heard_until = usable.HeardUntil();
  if (!heard_until) return prediction;

  const Features features(usual_, surroundings_, prediction.timeline_, *heard_until,
                          usable.Compare(prediction.timeline_, *heard_until));
  const size_t places = usual_.links.size();
  std::vector<float> outputs = MeanOutputs(weights_.perceptrons, features, places);
  prediction.heard_until_ = *heard_until;
  prediction.outlooks_.resize(places);
  for (size_t place = 0; place < places; ++place) {
    auto& outlooks = prediction.outlooks_[place];
    const LeadOutlooks scaled = features.ScaledUsualDay(place);
    const float trust = weights_.trained.Trust(features.Sizes(place));
    for (float& output : std::span(outputs).subspan(place * kOutputs, kOutputs)) output *= trust;
    for (size_t lead = 0; lead < kLeads.size(); ++lead) {
      const size_t first = (place * kOutputs) + (lead * kOutputsPerLead);
      outlooks[lead + 1] =
          Corrected(scaled[lead], std::span(outputs).subspan(first).first<kOutputsPerLead>());
    }
    const auto& [flows, times] = features.deviations(place);
    outlooks[0] = outlooks[1];
    if (flows[0].heard()) outlooks[0].flow = flows[0].OfFlow();
    if (times[0].heard()) outlooks[0].time = times[0].OfTime();
  }
  return prediction;
}

}  // namespace rollway
