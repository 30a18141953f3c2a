#include "core/tracking/supply_correction.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "core/base/random.h"
#include "core/base/statistics.h"
#include "core/tracking/capacity_evidence.h"

namespace rollway {
namespace {

// A logarithm of times, which stays finite on a link that takes none.
double LogRatio(Seconds time, Seconds base) {
  return std::log((time + kNoQueue) / (base + kNoQueue));
}

// The median, since a mean would spread a few jams over every road that is not measured. It counts
// as far as its standard error allows. It takes at least two `shares`.
double CommonShare(std::vector<double> shares) {
  const double common = Median(shares);
  for (double& share : shares) share = (share - common) * (share - common);
  // For normal values, the variance of a median is pi / 2 / 0.6745^2 times their median square
  // deviation, over their number.
  constexpr double kVarianceOfMedian = 3.45;
  return std::min(kRunningShare, Shrunk(common, kVarianceOfMedian * Median(shares) /
                                                    static_cast<double>(shares.size())));
}

const SupplyOverlay::Period* PeriodAt(const SupplyOverlay& overlay, LinkId link, Seconds time) {
  const auto periods = overlay.Periods(link);
  const auto found = std::ranges::upper_bound(periods, time, {}, &SupplyOverlay::Period::end);
  return found != periods.end() && found->start <= time ? &*found : nullptr;
}

}  // namespace

// One call of Correct.
class SupplyCorrector::Stage {
 public:
  Stage(SupplyCorrector& corrector, const TwinComparison& comparison, Seconds elapsed)
      : corrector_(corrector),
        comparison_(comparison),
        network_(comparison.network()),
        capacities_(comparison),
        elapsed_(elapsed) {}

  // `measurable` says whether its measurements count. Returns whether it had any.
  bool CorrectGroup(QueueId id, bool measurable, GroupCalibration& estimate) {
    Group& group = corrector_.groups_[id];
    const GroupCalibration expected{.added = corrector_.common_share_ * baseline(id).running};
    if (group.behind.valid() && !comparison_.HasIncident(group.behind)) {
      group = {};
      estimate.added = expected.added;
    }
    const GroupCalibration simulated = estimate;
    Fade(id, expected, group.tracks, estimate);
    if (!measurable) return false;
    const bool timed = Follow(id, expected, simulated, group.tracks, estimate);
    estimate.capacity = std::clamp(estimate.capacity, 1 / kMaxFactor, kMaxFactor);
    if (timed && estimate.added > Allowance(baseline(id))) {
      if (const LinkId link = comparison_.IncidentAhead(id); link.valid()) group.behind = link;
    }
    return timed;
  }

  // The incident's effect is turned into an added time and a capacity of the link's best measured
  // lane group, which are corrected as on any other day, and turned back.
  void CorrectIncident(const SupplyOverlay::Period& period, const Calibration& calibration,
                       Incident& incident) {
    const LinkId link = incident.estimate.link;
    const QueueId id = std::ranges::max(network_.LaneGroups(link), {}, [&](QueueId group) {
      return comparison_.measured(group).vehicles;
    });
    const GroupCalibration& usual = calibration[id];
    const Seconds free_flow = network_.links()[link].free_flow_time;
    const auto under = [&](const MeasuredIncident::Effect& effect) {
      return GroupCalibration{usual.capacity * effect.capacity,
                              usual.added + (free_flow / effect.pace) - free_flow};
    };
    const GroupCalibration expected = under(incident.estimate.reported);
    const GroupCalibration simulated = under(incident.estimate.measured);
    GroupCalibration estimate = simulated;
    Fade(id, expected, incident.tracks, estimate);
    // Those who entered before it began have met only a part of it.
    const TimeSum& measured = comparison_.measured(id);
    const Seconds middle = (comparison_.twin().span().recent + comparison_.now()) / 2;
    if (middle - (measured.vehicles > 0 ? measured.mean() : 0) >= period.start) {
      Follow(id, expected, simulated, incident.tracks, estimate);
    }
    // Measurements never close a road: it lets through a vehicle in the span of a count.
    const double least = 1 / (1 + (baseline(id).discharge * TwinComparison::kCountSpan));
    incident.estimate.measured = {
        free_flow > 0 ? free_flow / (free_flow + std::max(0.0, estimate.added - usual.added)) : 1,
        std::clamp(estimate.capacity / usual.capacity,
                   std::min(least, incident.estimate.reported.capacity), 1.0)};
  }

 private:
  const Baseline& baseline(QueueId id) const { return comparison_.baselines()[id]; }

  ErrorModel& TimeModel(QueueId id, Seconds unexpected) {
    return corrector_.models_[std::abs(unexpected) > Allowance(baseline(id)) ? kQueue
                              : comparison_.TimedBySpeed(id)                 ? kSpot
                                                                             : kRunning];
  }

  // The logarithm of the group's time with `added`, over what is expected.
  double TimeError(QueueId id, Seconds added, const GroupCalibration& expected) const {
    const Seconds usual = baseline(id).usual;
    return LogRatio(std::max(0.0, usual + added), usual + expected.added);
  }

  // The filters' step in time. A group that was never timed has no error of its own to keep.
  void Fade(QueueId id, const GroupCalibration& expected, Tracks& tracks,
            GroupCalibration& estimate) {
    if (!tracks.started() && estimate == expected) return;
    Seconds added = tracks.time.started() ? estimate.added - expected.added : 0;
    added *=
        TimeModel(id, added).Fade(TimeError(id, estimate.added, expected), elapsed_, tracks.time);
    double capacity = std::log(estimate.capacity / expected.capacity);
    capacity *= corrector_.models_[kCapacity].Fade(capacity, elapsed_, tracks.capacity);
    estimate = {expected.capacity * std::exp(UnlessNegligible(capacity)),
                expected.added + UnlessNegligible(added)};
  }

  // The filters' step towards the measurements. The twin ran with `simulated`. Returns whether the
  // group was timed.
  bool Follow(QueueId id, const GroupCalibration& expected, const GroupCalibration& simulated,
              Tracks& tracks, GroupCalibration& estimate) {
    const Seconds from = comparison_.twin().span().recent;
    const TimeSum added = AgreeingAddedTime(id, expected, simulated);
    double growth = 0;
    if (added.vehicles > 0) {
      const ErrorSample sample{TimeError(id, added.mean(), expected), added.vehicles, from,
                               comparison_.now()};
      growth = tracks.time.SteadyRise(sample) * (baseline(id).usual + added.mean());
      const double gain =
          TimeModel(id, estimate.added - expected.added)
              .Update(sample, TimeError(id, estimate.added, expected), elapsed_, tracks.time);
      // The gain is of the logarithm.
      const Seconds before = baseline(id).usual + estimate.added;
      const double error = LogRatio(std::max(0.0, baseline(id).usual + added.mean()), before);
      estimate.added =
          std::max(0.0, estimate.added + ((before + kNoQueue) * std::expm1(gain * error)));
    }
    if (const auto found = capacities_.Of(id, expected, simulated, growth)) {
      const ErrorSample sample{std::log(found->capacity / expected.capacity), found->vehicles, from,
                               comparison_.now()};
      const double before = std::log(estimate.capacity / expected.capacity);
      const double gain =
          corrector_.models_[kCapacity].Update(sample, before, elapsed_, tracks.capacity);
      estimate.capacity = expected.capacity * std::exp(std::lerp(before, sample.value, gain));
    }
    return added.vehicles > 0;
  }

  // Behind a standing queue an added time changes nothing, and the queue accounts for the wait, as
  // far as the link can hold it.
  TimeSum AgreeingAddedTime(QueueId id, const GroupCalibration& expected,
                            const GroupCalibration& simulated) const {
    const TimeSum& measured = comparison_.measured(id);
    if (measured.vehicles <= 0) return comparison_.slowdown(id);
    const Seconds error = measured.mean() - comparison_.TimeInTheTwin(id, simulated);
    const bool queue_explains =
        comparison_.twin().QueueStands(id) && (error <= 0 || !comparison_.FullInTheTwin(id));
    TimeSum added;
    added.Add(measured.vehicles,
              queue_explains ? std::min(simulated.added, expected.added + Allowance(baseline(id)))
                             : simulated.added + error);
    return added;
  }

  SupplyCorrector& corrector_;
  const TwinComparison& comparison_;
  const Network& network_;
  const CapacityEvidence capacities_;
  Seconds elapsed_;
};

void SupplyCorrector::Correct(const TwinComparison& comparison, const SupplyOverlay& reported,
                              Seconds elapsed, Calibration& calibration,
                              const IdVector<LinkId, uint8_t>& learned) {
  const Seconds now = comparison.now();
  groups_.resize(calibration.size());
  for (ErrorModel& model : models_) model.Age(elapsed);
  Stage stage(*this, comparison, elapsed);

  // One that has ended stays while it is reported, since the twin drives through it again.
  for (auto entry = incidents_.begin(); entry != incidents_.end();) {
    const auto [link, moment] = entry->first;
    const SupplyOverlay::Period* period = PeriodAt(reported, link, moment);
    const bool holds = period != nullptr && entry->second.estimate.Replaces(*period);
    if (holds) entry->second.estimate.end = period->end;
    entry = holds ? std::next(entry) : incidents_.erase(entry);
  }
  for (const LinkId link : reported.links()) {
    const SupplyOverlay::Period* period = PeriodAt(reported, link, now);
    if (period == nullptr || period->closed || !comparison.network().links()[link].open) continue;
    auto entry = incidents_.lower_bound({link, period->start});
    if (entry == incidents_.end() || entry->first > std::pair(link, now)) {
      const auto effect = MeasuredIncident::Effect::Of(*period);
      entry = incidents_.insert(entry, {{link, now}, {{link, period->end, effect, effect}}});
    }
    stage.CorrectIncident(*period, calibration, entry->second);
  }

  std::vector<double> shares;
  for (const QueueId id : calibration.ids()) {
    const LinkId link = comparison.network().queues()[id].link;
    const bool measurable =
        !comparison.HasIncident(link) && (learned.empty() || learned[link] == 0);
    const Seconds running = comparison.baselines()[id].running;
    if (stage.CorrectGroup(id, measurable, calibration[id]) && running > 0) {
      shares.push_back(calibration[id].added / running);
    }
  }
  common_share_ =
      learned.empty() && shares.size() > 1
          ? CommonShare(std::move(shares))
          : UnlessNegligible(common_share_ * std::exp(-elapsed / models_[kRunning].Persistence()));
}

std::vector<MeasuredIncident> SupplyCorrector::incidents() const {
  std::vector<MeasuredIncident> measured;
  for (const auto& [key, incident] : incidents_) {
    if (incident.tracks.started()) measured.push_back(incident.estimate);
  }
  return measured;
}

// Added vehicles are copies of those in the queue, so that they go where its traffic goes.
void SupplyCorrector::CorrectQueues(const TwinComparison& comparison,
                                    const std::function<bool(uint64_t)>& named,
                                    TrafficState& state) const {
  // By Little's law, for the part of the error that noise does not explain.
  const auto missing_from = [&](QueueId group) {
    const TimeSum& measured = comparison.measured(group);
    if (measured.vehicles <= 0 || !comparison.twin().QueueStands(group)) return 0.0;
    const Seconds simulated = comparison.simulated(group).mean();
    const ErrorModel& model = models_[comparison.TimedBySpeed(group) ? kSpot : kRunning];
    const double error =
        Shrunk(LogRatio(measured.mean(), simulated), model.NoiseVariance(measured.vehicles));
    return comparison.Flow(group) * (simulated + kNoQueue) * std::expm1(error);
  };
  const Network& network = comparison.network();
  IdVector<QueueId, std::vector<size_t>> members(comparison.baselines().size());
  IdVector<QueueId, double> held(members.size());  // By a host and its side groups.
  for (size_t i = 0; i < state.positions.size(); ++i) {
    const QueueId group = state.positions[i].queue;
    if (group.value() >= members.size()) continue;
    members[group].push_back(i);
    ++held[network.HostOf(group)];
  }
  for (const QueueId group : members.ids()) {
    std::vector<size_t>& inside = members[group];
    const double missing = inside.empty() ? 0 : missing_from(group);
    if (missing > 0) {
      const QueueId host = network.HostOf(group);
      const double room = std::max(0.0, network.queues()[host].storage - held[host]);
      for (size_t i = 0; i < static_cast<size_t>(std::min(missing, room)); ++i) {
        const size_t model = inside[i % inside.size()];
        Vehicle copy = state.vehicles[model];
        copy.key = HashKeys(Purpose("queued copy").hash, copy.key, i);
        copy.user_class = UserClass::kPs;
        ++held[host];
        state.vehicles.push_back(copy);
        state.positions.push_back(Position(state.positions[model]));
      }
    } else if (missing < 0) {
      std::erase_if(inside, [&](size_t i) { return named(state.vehicles[i].key); });
      inside.resize(std::min(inside.size(), static_cast<size_t>(-missing)));
      for (const size_t i : inside) state.vehicles[i].path = Path();
    }
  }
  state.RemovePathless();
}

}  // namespace rollway
