#include "core/learning/features.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

namespace rollway {
namespace {

// Ordinary deviations of a quarter's flow and time, in logarithms.
constexpr float kFlowScale = 0.15F;
constexpr float kTimeScale = 0.08F;

// Keeps small values apart without letting a jam's swamp them. What is not known becomes 0.
float Compress(float value, float scale) {
  if (std::isnan(value)) return 0;
  return std::copysign(std::log(1 + (std::abs(value) / scale)), value);
}

float FlowRatio(float vehicles, float other) {
  return Compress(std::log((vehicles + kCountPrior) / (other + kCountPrior)), kFlowScale);
}

float TimeRatio(float time, float other) { return Compress(std::log(time / other), kTimeScale); }

// The latest of the last hour's periods that was heard, if any was.
const Deviation& Latest(std::span<const Deviation> periods) {
  return *std::find_if(periods.begin(), periods.begin() + 2, std::mem_fn(&Deviation::heard));
}

// The deviation of the last half hour's counts, less three standard errors of a Poisson count.
float BeyondChance(std::span<const Deviation> flows) {
  const Deviation counts = flows[0] + flows[1];
  const float chance = 3 / std::sqrt(counts.usual + kCountPrior);
  return counts.OfFlow() - std::clamp(counts.OfFlow(), -chance, chance);
}

}  // namespace

void Features::Signs::Add(const Signs& other, float share) {
  counted += share * other.counted;
  timed += share * other.timed;
  for (size_t i = 0; i < flows.size(); ++i) flows[i] += share * other.flows[i];
  for (size_t i = 0; i < times.size(); ++i) times[i] += share * other.times[i];
}

void Features::Signs::AppendMeans(std::vector<float>& features) const {
  // A group of which only a side road is heard counts for less.
  constexpr float kUnheard = 0.1F;
  for (const float sum : flows) features.push_back(sum / (counted + kUnheard));
  for (const float sum : times) features.push_back(sum / (timed + kUnheard));
  features.push_back(std::min(counted, 1.0F));
  features.push_back(std::min(timed, 1.0F));
}

Features::Features(const UsualProfiles& usual, std::span<const LinkSurroundings> surroundings,
                   const UsualTimeline& timeline, Seconds heard_until,
                   std::vector<LinkDeviations> deviations)
    : usual_(usual), surroundings_(surroundings), deviations_(std::move(deviations)) {
  for (size_t i = 0; i < past_.size(); ++i) {
    past_[i] = timeline.At(heard_until - ((kLookBack[i] + (i > 0 ? kLookBack[i - 1] : 0)) / 2));
  }
  for (size_t i = 0; i < ahead_.size(); ++i) ahead_[i] = timeline.At(heard_until + LeadTime(i));
  for (size_t place = 0; place < deviations_.size(); ++place) {
    signs_.push_back(SignsOf(place));
    for (size_t i = 0; i < kLookBack.size(); ++i) overall_.flows[i] += deviations_[place].flows[i];
  }
}

Features::Signs Features::SignsOf(size_t place) const {
  const auto& [flows, times] = deviations_[place];
  Signs signs;
  if (const Deviation& latest = Latest(flows); latest.heard()) {
    signs.counted = 1;
    signs.flows = {Compress(latest.OfFlow(), kFlowScale), Compress(flows[1].OfFlow(), kFlowScale),
                   Compress((flows[2] + flows[3]).OfFlow(), kFlowScale)};
  }
  if (const Deviation& latest = Latest(times); latest.heard()) {
    signs.timed = 1;
    signs.times = {Compress(latest.OfTime(), kTimeScale), Compress(times[1].OfTime(), kTimeScale),
                   TimeRatio(latest.usual / latest.weight * std::exp(latest.OfTime()),
                             surroundings_[place].free_time)};
  }
  return signs;
}

DeviationSizes Features::Sizes(size_t place) const {
  const auto& [flows, times] = deviations_[place];
  return {BeyondChance(overall_.flows), BeyondChance(flows), Latest(times).OfTime()};
}

void Features::Append(size_t place, std::vector<float>& features) const {
  const auto& [flows, times] = deviations_[place];
  for (size_t i = 0; i < kLookBack.size(); ++i) {
    features.insert(features.end(),
                    {Compress(flows[i].OfFlow(), kFlowScale), flows[i].heard() ? 1.0F : 0.0F,
                     Compress(times[i].OfTime(), kTimeScale), times[i].heard() ? 1.0F : 0.0F});
  }
  features.push_back(signs_[place].times.back());
  for (const auto& group : surroundings_[place].neighbours) {
    Signs sum;
    for (const auto& [other, share] : group) sum.Add(signs_[other], share);
    sum.AppendMeans(features);
  }
  features.push_back(Compress((overall_.flows[0] + overall_.flows[1]).OfFlow(), kFlowScale));
  features.push_back(Compress((overall_.flows[2] + overall_.flows[3]).OfFlow(), kFlowScale));
  AppendUsualDay(place, features);
  AppendLink(place, features);
}

void Features::AppendUsualDay(size_t place, std::vector<float>& features) const {
  const LinkSurroundings& link = surroundings_[place];
  const UsualQuarter latest = usual_.At(place, past_[0]);
  features.push_back(FlowRatio(latest.vehicles, link.peak_vehicles) / 2);
  features.push_back(TimeRatio(latest.travel_time, link.free_time));
  features.push_back(Compress(latest.spread, kTimeScale / 2));
  for (const UsualMoment& moment : {past_[1], past_[2]}) {
    const UsualQuarter quarter = usual_.At(place, moment);
    features.push_back(FlowRatio(quarter.vehicles, latest.vehicles));
    features.push_back(TimeRatio(quarter.travel_time, link.free_time));
  }
  for (size_t lead = 0; lead < ahead_.size(); ++lead) {
    const UsualQuarter quarter = usual_.At(place, ahead_[lead]);
    features.push_back(FlowRatio(quarter.vehicles, latest.vehicles));
    features.push_back(TimeRatio(quarter.travel_time, link.free_time));
    if (lead % 2 == 1) features.push_back(Compress(quarter.spread, kTimeScale / 2));
  }
}

void Features::AppendLink(size_t place, std::vector<float>& features) const {
  const LinkSurroundings& link = surroundings_[place];
  // A lane's flow in a quarter of an hour, and a short link's time.
  features.push_back(Compress(std::log((link.mean_vehicles + kCountPrior) / 400), 1));
  features.push_back(Compress(std::log(link.free_time / 100), 1));
  features.push_back(Compress(link.mean_spread, kTimeScale / 2));
  for (const size_t nearest : {size_t{0}, kNeighbourGroups}) {
    const auto& group = link.neighbours.at(nearest);
    const float vehicles = group.empty() ? NAN : surroundings_[group[0].place].mean_vehicles;
    features.push_back(FlowRatio(vehicles, link.mean_vehicles));
  }
}

LeadOutlooks Features::ScaledUsualDay(size_t place) const {
  const auto& [flows, times] = deviations_[place];
  const Deviation counts = flows[0] + flows[1];
  const float flow = (counts.heard() ? counts : overall_.flows[0] + overall_.flows[1]).OfFlow();
  const float time = Latest(times).OfTime();
  LeadOutlooks outlooks;
  for (size_t lead = 0; lead < outlooks.size(); ++lead) {
    const float kept = std::exp2(-static_cast<float>(kLeads[lead] + 1) / 4);
    const float spread = usual_.At(place, ahead_[lead]).spread;
    const float width =
        kLaplaceRange * ((std::isnan(spread) ? 0 : spread) + (std::abs(time) * kept / 4));
    outlooks[lead] = {flow * kept, time * kept, width, width};
  }
  return outlooks;
}

}  // namespace rollway
