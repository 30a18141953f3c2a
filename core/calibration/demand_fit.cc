#include "core/calibration/demand_fit.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rollway {
namespace {

constexpr double kNegligibleVehicles = 1e-4;
// A fit may push traffic onto other streams, which then need their limits too.
constexpr int kMaxSolves = 3;
constexpr double kAimGain = 0.6;
constexpr double kMaxOffset = 0.7;  // As a share of the count.
constexpr int kNoTarget = -1;

// When the vehicles that set out as each quarter begins are at some place on their path.
using Passings = std::array<Seconds, kQuartersInDay + 1>;

struct Crossing {
  LinkId link;
  std::array<StreamId, 3> streams;
  Passings entering;
  Passings leaving;
};

template <class Visit>
void Drive(const Network& network, const CrossingTimes& times, std::span<const LinkId> links,
           const Visit& visit) {
  Crossing crossing;
  for (size_t quarter = 0; quarter <= kQuartersInDay; ++quarter) {
    crossing.leaving[quarter] = StartOfQuarter(quarter);
  }
  for (size_t i = 0; i < links.size(); ++i) {
    crossing.link = links[i];
    crossing.streams =
        FlowLimits::StreamsOf(network, links[i], i + 1 < links.size() ? links[i + 1] : LinkId());
    crossing.entering = crossing.leaving;
    for (Seconds& time : crossing.leaving) time = times[links[i]].Leaves(time);
    visit(crossing);
  }
}

// Calls `visit(quarter, share)` for each quarter in which those who set out in `departure` pass.
template <class Visit>
void ShareOut(const Passings& passings, size_t departure, const Visit& visit) {
  Seconds from = passings[departure];
  const Seconds to = std::max(passings[departure + 1], from + 1);
  const double per_second = 1 / (to - from);
  for (auto quarter = static_cast<size_t>(from / kQuarter); from < to; ++quarter) {
    const Seconds next = std::min(to, StartOfQuarter(quarter + 1));
    visit(quarter % kQuartersInDay, static_cast<float>((next - from) * per_second));
    from = next;
  }
}

Passings AtSetback(const Crossing& crossing, double share_of_link) {
  Passings passings = crossing.leaving;
  for (size_t i = 0; i < passings.size(); ++i) {
    passings[i] -= std::min(1.0, share_of_link) * (crossing.leaving[i] - crossing.entering[i]);
  }
  return passings;
}

double GuessOf(const PathFlow& flow, size_t first) {
  return flow.guess[first] * static_cast<double>(flow.step);
}

}  // namespace

DemandFit::DemandFit(const Network& network, const RoadFit& fit, const MeasuredDay& day,
                     std::vector<PathFlow> flows, bool trust_guess)
    : fit_(fit),
      day_(day),
      flows_(std::move(flows)),
      awaits_trusted_loads_(trust_guess),
      limits_(network, fit, day.counts),
      count_multipliers_(network.links().size()),
      count_offsets_(network.links().size()) {}

void DemandFit::Fit(const Network& network, const CrossingTimes& times,
                    const CancellationPoint& cancellation_point) {
  FindLoads(network, times);
  if (std::exchange(awaits_trusted_loads_, false)) limits_.TrustLoads();
  limits_.BoundLoadedStreams();
  for (int solves = 0; solves < kMaxSolves; ++solves) {
    Solve(network, times, cancellation_point);
    FindLoads(network, times);
    if (!limits_.BoundLoadedStreams()) break;
  }
}

void DemandFit::Aim(LinkId link, size_t quarter, double in_twin) {
  const double counted = day_.counts.links[link][quarter].vehicles;
  float& offset = count_offsets_[link][quarter];
  offset = static_cast<float>(std::clamp(offset + (kAimGain * (counted - in_twin)),
                                         -kMaxOffset * counted, kMaxOffset * counted));
}

void DemandFit::FindLoads(const Network& network, const CrossingTimes& times) {
  for (FlowLimits::Stream& stream : limits_.streams) stream.load.fill(0);
  for (const PathFlow& flow : flows_) {
    Drive(network, times, flow.links, [&](const Crossing& crossing) {
      ByQuarter<float> leaving{};
      for (const size_t departure : kQuarters) {
        if (flow.vehicles[departure] < kNegligibleVehicles) continue;
        ShareOut(crossing.leaving, departure, [&](size_t quarter, float share) {
          leaving[quarter] += share * flow.vehicles[departure];
        });
      }
      for (const StreamId id : crossing.streams) {
        if (!id.valid()) continue;
        ByQuarter<float>& load = limits_.streams[id].load;
        std::ranges::transform(load, leaving, load.begin(), std::plus());
      }
    });
  }
}

ByQuarter<double> DemandFit::Leaving(const Network& network, LinkId link) const {
  ByQuarter<double> vehicles{};
  for (const QueueId group : network.LaneGroups(link)) {
    if (network.queues()[group].SharesCapacityWith().valid()) continue;
    std::ranges::transform(vehicles, limits_.streams[StreamId(group.value())].load,
                           vehicles.begin(), std::plus());
  }
  return vehicles;
}

bool DemandFit::Limit(const Network& network, LinkId link, size_t quarter, double vehicles) {
  const double load = Leaving(network, link)[quarter];
  return load > 0 && limits_.Lower(network, link, quarter, vehicles / load);
}

// A reading of an hour is one target, since it does not say which of its quarters had what.
IdVector<LinkId, DemandFit::Targets> DemandFit::AddCounts(CountFit& problem,
                                                          std::vector<float*>& multipliers) {
  IdVector<LinkId, Targets> targets(count_multipliers_.size());
  for (const LinkId link : targets.ids()) {
    if (fit_.readings[link] == nullptr) continue;
    targets[link].fill(kNoTarget);
    const auto span =
        static_cast<size_t>(std::max(1.0, std::round(fit_.readings[link]->period / kQuarter)));
    for (const size_t quarter : kQuarters) {
      const QuarterTraffic& traffic = day_.counts.links[link][quarter];
      if (!traffic.counted()) continue;
      if (quarter % span == 0 || targets[link][quarter - 1] == kNoTarget) {
        multipliers.push_back(&count_multipliers_[link][quarter]);
        problem.targets.push_back({.multiplier = *multipliers.back()});
      }
      problem.targets.back().vehicles += traffic.vehicles + count_offsets_[link][quarter];
      targets[link][quarter] = static_cast<int>(problem.targets.size()) - 1;
    }
  }
  return targets;
}

IdVector<StreamId, DemandFit::Targets> DemandFit::AddLimits(CountFit& problem,
                                                            std::vector<float*>& multipliers) {
  IdVector<StreamId, Targets> targets(limits_.streams.size());
  for (const StreamId id : targets.ids()) {
    FlowLimits::Stream& stream = limits_.streams[id];
    if (!stream.bounded) continue;
    targets[id].fill(kNoTarget);
    for (const size_t quarter : kQuarters) {
      const bool far_under =
          stream.load[quarter] < stream.limit / 2 && stream.multipliers[quarter] == 0;
      if (far_under || !limits_.Holds(id, quarter)) continue;
      targets[id][quarter] = static_cast<int>(problem.targets.size());
      multipliers.push_back(&stream.multipliers[quarter]);
      problem.targets.push_back({stream.limit, /*upper_bound=*/true, *multipliers.back()});
    }
  }
  return targets;
}

void DemandFit::Solve(const Network& network, const CrossingTimes& times,
                      const CancellationPoint& cancellation_point) {
  CountFit problem;
  std::vector<float*> multipliers;
  const IdVector<LinkId, Targets> counts = AddCounts(problem, multipliers);
  const IdVector<StreamId, Targets> limits = AddLimits(problem, multipliers);
  struct Place {
    const Targets* targets = nullptr;
    Passings passings;
  };
  std::vector<Place> places;
  for (const PathFlow& flow : flows_) {
    places.clear();
    Drive(network, times, flow.links, [&](const Crossing& crossing) {
      for (const StreamId id : crossing.streams) {
        if (id.valid() && limits_.streams[id].bounded)
          places.push_back({&limits[id], crossing.leaving});
      }
      if (const LinkReadings* readings = fit_.readings[crossing.link]) {
        const Metres length = std::max(1.0, network.links()[crossing.link].length);
        places.push_back({&counts[crossing.link], AtSetback(crossing, readings->setback / length)});
      }
    });
    for (size_t first = 0; first < kQuartersInDay; first += flow.step) {
      if (GuessOf(flow, first) < kNegligibleVehicles) continue;
      problem.AddTrips(GuessOf(flow, first));
      for (const Place& place : places) {
        for (size_t departure = first; departure < first + flow.step; ++departure) {
          ShareOut(place.passings, departure, [&](size_t quarter, float share) {
            const int target = (*place.targets)[quarter];
            if (target != kNoTarget) problem.Pass(target, share / static_cast<float>(flow.step));
          });
        }
      }
    }
  }

  const std::vector<double> vehicles = problem.Solve(cancellation_point);
  auto next = vehicles.begin();
  for (PathFlow& flow : flows_) {
    for (size_t first = 0; first < kQuartersInDay; first += flow.step) {
      const double total = GuessOf(flow, first) < kNegligibleVehicles ? 0 : *next++;
      std::fill_n(flow.vehicles.begin() + first, flow.step,
                  static_cast<float>(total / static_cast<double>(flow.step)));
    }
  }
  for (size_t i = 0; i < multipliers.size(); ++i) {
    *multipliers[i] = static_cast<float>(problem.targets[i].multiplier);
  }
}

}  // namespace rollway
