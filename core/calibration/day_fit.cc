#include "core/calibration/day_fit.h"

#include <algorithm>
#include <cmath>

#include "core/calibration/discharge_periods.h"
#include "core/calibration/twin_jams.h"

namespace rollway {
namespace {

// The share of the twin's error in a link's time that one round takes out.
constexpr float kGain = 0.6;
// A simulation starts on empty roads at midnight, so its first quarters correct nothing.
constexpr size_t kWarmUpQuarters = 4;
// Where the readings show no queue, the twin's own delay counts up to this share of the running
// time. Where they show nothing, it counts up to two more red lights and a little, since a longer
// one is a jam that is to go; or up to the last value, if the jam may be the user's demand's.
constexpr double kMaxDelayShare = 0.05;
constexpr Seconds kMaxUnmeasuredDelay = 15;
constexpr Seconds kMaxTrustedDelay = 5 * kMinute;
// Merging periods may change a link's time by this share.
constexpr double kPeriodTolerance = 0.015;
// A discharge below this would make a trap of a link for any other traffic.
constexpr double kMinQuarterDischarge = 25;
constexpr double kAsGoodError = 1.1;

}  // namespace

DayFit::DayFit(const Network& network, const RoadFit& fit, const MeasuredDay& day,
               std::vector<PathFlow> flows, bool trust_guess)
    : fit_(fit),
      day_(day),
      trust_guess_(trust_guess),
      demand_(network, fit, day, std::move(flows), trust_guess),
      times_(network.links().size()) {
  for (const LinkId link : times_.ids()) {
    for (const size_t quarter : kQuarters) {
      const QuarterTraffic& traffic = day.traffic.links[link][quarter];
      const auto running = static_cast<float>(
          fit.links[link].running.At(traffic.counted() ? traffic.vehicles / kQuarter : 0));
      times_[link].running[quarter] = running;
      if (day.queues[link][quarter] == QueueCause::kNone) continue;
      times_[link].queueing[quarter] = std::max(0.0F, traffic.travel_time - running);
    }
  }
}

void DayFit::Load(const Network& network, bool fit_demand,
                  const CancellationPoint& cancellation_point) {
  const CrossingTimes crossings(times_.begin(), times_.end());
  if (fit_demand) return demand_.Fit(network, crossings, cancellation_point);
  demand_.FindLoads(network, crossings);
}

std::vector<Bottleneck::Period> DayFit::Periods(const Network& network,
                                                const Bottleneck& bottleneck) const {
  const LinkId link = bottleneck.link;
  const ByQuarter<double> leaving = demand_.Leaving(network, link);
  ByQuarter<QuarterDischarge> quarters;
  for (const size_t quarter : kQuarters) {
    if (day_.queues[link][quarter] != QueueCause::kOwnEnd ||
        leaving[quarter] < kMinQuarterDischarge)
      continue;
    const double vehicles = leaving[quarter] / fit_.contexts[link].green_share;
    const Seconds time = day_.traffic.links[link][quarter].travel_time;
    const Seconds delay = std::max({DelayAtStartOf(times_[link], quarter),
                                    DelayAtStartOf(times_[link], QuarterAfter(quarter, 1)),
                                    Seconds{times_[link].queueing[quarter]}}) +
                          fit_.contexts[link].control_delay;
    quarters[quarter] = {vehicles, kPeriodTolerance * time * vehicles / kQuarter,
                         delay * leaving[quarter] / kQuarter};
  }
  return ToPeriods(day_.traffic.type, bottleneck.capacity * (1 - bottleneck.drop), quarters);
}

void DayFit::KeepBestDemand() { demand_.Restore(best_flows_); }

void DayFit::LetDriversChoose() {
  drivers_choose_ = true;
  best_error_ = kNever;
}

void DayFit::CorrectTimes(LinkId link, size_t quarter, const LinkFlow& twin, Findings& findings) {
  const QuarterTraffic& measured = day_.traffic.links[link][quarter];
  const float time = twin.travel_time / static_cast<float>(twin.left);
  if (day_.queues[link][quarter] == QueueCause::kNone) {
    const Seconds running = fit_.links[link].running.At(twin.left / kQuarter);
    const Seconds most =
        measured.timed() && !fit_.contexts[link].controlled ? kMaxDelayShare * running
        : trust_guess_                                      ? kMaxTrustedDelay
                       : kMaxUnmeasuredDelay + (2 * fit_.contexts[link].control_delay);
    float& own = times_[link].running[quarter];
    own += kGain * (static_cast<float>(std::min<Seconds>(time, running + most)) - own);
    return;
  }
  findings.queue_error.Add(std::abs(time - measured.travel_time) / measured.travel_time);
  const float delay = std::max(0.0F, measured.travel_time - times_[link].running[quarter]);
  float& queueing = times_[link].queueing[quarter];
  queueing = std::clamp(queueing - (kGain * (time - measured.travel_time)), 0.2F * delay,
                        (1.5F * delay) + (0.2F * measured.travel_time));
}

DayFit::Findings DayFit::Compare(const Network& network, const LinkFlows& flows) {
  Findings findings;
  for (size_t quarter = 0; quarter < std::min(kQuartersInDay, flows.intervals.size()); ++quarter) {
    for (const LinkId link : times_.ids()) {
      const LinkFlow& twin = flows.intervals[quarter][link];
      if (const float counted = day_.counts.links[link][quarter].vehicles; counted > 0) {
        findings.count_error.Add(std::abs(static_cast<float>(twin.left) - counted) / counted,
                                 counted);
        if (drivers_choose_ && quarter >= kWarmUpQuarters) demand_.Aim(link, quarter, twin.left);
      }
      if (twin.left > 0 && quarter >= kWarmUpQuarters) CorrectTimes(link, quarter, twin, findings);
    }
  }
  // A later demand fits the twin's times better, which is worth a little of the error.
  if (const double error = findings.count_error.Or(0);
      error < (drivers_choose_ ? 1 : kAsGoodError) * best_error_) {
    best_error_ = std::min(best_error_, error);
    best_flows_ = demand_.flows();
  }
  for (const TwinJam& jam : FindTwinJams(fit_, day_, flows)) {
    const QuarterTraffic& measured = day_.traffic.links[jam.link][jam.quarter];
    findings.limits_changed |= demand_.Limit(network, jam.link, jam.quarter, jam.vehicles);
    const double known = measured.counted()
                             ? measured.vehicles
                             : std::min(demand_.Leaving(network, jam.link)[jam.quarter],
                                        fit_.links[jam.link].highest_flow * kQuarter);
    if ((measured.counted() && measured.timed()) || jam.vehicles < 0.97 * known) {
      findings.narrow_exits.insert(jam.link);
    }
  }
  for (const LinkId link : FindBlockingLinks(fit_, day_, flows)) findings.narrow_links.insert(link);
  return findings;
}

}  // namespace rollway
