#include "core/guidance/plan.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <tuple>

#include "core/base/status.h"
#include "core/guidance/plans_and_incidents.h"
#include "core/guidance/trip.h"

namespace rollway {
namespace {

constexpr double kMaxIntervals = 1e6;

uint32_t SlotAt(Seconds time, Seconds start, Seconds width) {
  const double slot = std::floor(time / width) - std::floor(start / width);
  return static_cast<uint32_t>(std::clamp(slot, 0.0, double{UINT32_MAX}));
}

uint32_t SlotsTouched(Seconds start, Seconds end, Seconds width) {
  return end <= start ? 0
                      : static_cast<uint32_t>(std::ceil(end / width) - std::floor(start / width));
}

auto SetOf(const PlannedPath& path) {
  return std::tuple(path.origin, path.destination, path.user_class, path.interval);
}

bool IsAmount(double value) { return std::isfinite(value) && value >= 0; }

absl::Status Require(bool holds, const char* fault) {
  return holds ? absl::OkStatus() : absl::InvalidArgumentError(fault);
}

absl::Status CheckPaths(const Plan& plan, const Network& network) {
  RETURN_IF_ERROR(
      Require(std::ranges::is_sorted(plan.paths, {}, SetOf), "the plan's paths are out of order"));
  for (const PlannedPath& planned : plan.paths) {
    const std::span<const LinkId> links = planned.path.links();
    const bool known = std::ranges::all_of(
        links, [&](LinkId link) { return link.value() < network.links().size(); });
    RETURN_IF_ERROR(Require(known && !links.empty(), "a planned path is not on this network"));
    RETURN_IF_ERROR(CheckJoined(network, links));
    RETURN_IF_ERROR(
        Require(planned.origin.valid() && planned.destination.valid() &&
                    network.ZoneOf(network.links()[links.front()].tail) == planned.origin &&
                    network.ZoneOf(network.links()[links.back()].head) == planned.destination,
                "a planned path does not join its zones"));
    RETURN_IF_ERROR(Require(planned.vehicles > 0 && planned.interval < plan.intervals(),
                            "a planned path has no vehicles within the plan"));
  }
  return absl::OkStatus();
}

bool Fits(const TimeProfile& profile, const Network& network) {
  for (size_t knot = 0; knot < profile.knots(); ++knot) {
    if (!std::ranges::all_of(profile.Knot(knot), IsAmount)) return false;
  }
  return std::isfinite(profile.start()) && profile.queues() <= network.queues().size();
}

bool Fits(const std::vector<MeasuredIncident>& incidents, const Network& network) {
  const auto sound = [&](const MeasuredIncident& each) {
    return each.link.value() < network.links().size() && each.measured.IsValid();
  };
  return std::ranges::all_of(incidents, sound) &&
         std::ranges::is_sorted(incidents, {}, &MeasuredIncident::link);
}

bool Fits(const TimeRanges& ranges, const Network& network) {
  if (ranges.ahead.empty()) return true;
  const auto whole = [&](const TimeRanges::Factors& factors) {
    return factors.low.size() == ranges.ahead.size() &&
           std::ranges::all_of(factors.low, IsAmount) &&
           factors.high.size() == ranges.ahead.size() &&
           std::ranges::all_of(factors.high, IsAmount);
  };
  const auto whole_or_none = [&](const auto& factors) {
    return factors.low.empty() || whole(factors);
  };
  return std::ranges::all_of(ranges.ahead, IsAmount) && std::ranges::is_sorted(ranges.ahead) &&
         std::ranges::all_of(ranges.paths.below, IsAmount) &&
         std::ranges::all_of(ranges.paths.above, IsAmount) && whole(ranges.others) &&
         ranges.links.size() == network.links().size() &&
         std::ranges::all_of(ranges.links, whole_or_none);
}

}  // namespace

uint32_t Plan::IntervalAt(Seconds time) const { return SlotAt(time, start, interval); }
uint32_t Plan::PeriodAt(Seconds time) const { return SlotAt(time, start, roll); }
uint32_t Plan::intervals() const { return SlotsTouched(start, end, interval); }
uint32_t Plan::periods() const { return SlotsTouched(start, end, roll); }

Seconds Plan::IntervalStart(uint32_t index) const {
  return (std::floor(start / interval) + index) * interval;
}

std::span<const PlannedPath> Plan::PathsOf(ZoneId origin, ZoneId destination) const {
  const auto pair = [](const PlannedPath& path) {
    return (uint64_t{path.origin.value()} << 32) | path.destination.value();
  };
  return std::ranges::equal_range(paths, pair({origin, destination}), {}, pair);
}

double Plan::Expected(ZoneId origin, ZoneId destination, UserClass user_class,
                      uint32_t period) const {
  const size_t width = periods();
  if (period >= width) return 0;
  double expected = 0;
  for (auto key = std::ranges::lower_bound(forecast_keys, ForecastKey{origin, destination});
       key != forecast_keys.end() && key->origin == origin && key->destination == destination;
       ++key) {
    const double vehicles = forecast[((key - forecast_keys.begin()) * width) + period];
    if (!key->user_class) expected += vehicles * shares[user_class];
    if (key->user_class == user_class) expected += vehicles;
  }
  return expected;
}

const CurrentTimes* Plan::CurrentAt(Seconds time) const {
  if (current.empty()) return nullptr;
  return &current[std::min<size_t>(IntervalAt(time), current.size() - 1)];
}

const Plan* Guidance::PlanAt(Seconds time) const {
  const Plan* found = nullptr;
  for (const auto& plan : plans) {
    if (found == nullptr || plan->start <= time) found = plan.get();
  }
  return found;
}

Prediction Guidance::PredictionAt(const Network& network, Seconds depart) const {
  const Plan* plan = PlanAt(depart);
  if (plan == nullptr) return {network, nullptr, -kNever, usual_day.get(), overlay};
  return PredictionOf(network, *plan, usual_day.get(), overlay);
}

Prediction PredictionOf(const Network& network, const Plan& plan, const UsualDay* usual,
                        const SupplyOverlay& incidents) {
  const Seconds end = plan.predicted_until.value_or(plan.end);
  return {network,
          &plan.delays,
          end,
          usual,
          incidents,
          plan.predicted_until.has_value(),
          plan.measured_incidents};
}

absl::Status CheckPlan(const Plan& plan, const Network& network) {
  RETURN_IF_ERROR(Require(plan.interval > 0 && plan.roll >= plan.interval &&
                              std::isfinite(plan.roll) && plan.start <= plan.end &&
                              plan.end <= plan.predicted_until.value_or(plan.end) &&
                              (plan.end - plan.start) / plan.interval <= kMaxIntervals,
                          "the plan's times do not fit together"));
  RETURN_IF_ERROR(CheckPaths(plan, network));
  RETURN_IF_ERROR(Require(Fits(plan.measured_incidents, network),
                          "the plan's measured incidents are malformed"));
  RETURN_IF_ERROR(Require(std::ranges::is_sorted(plan.forecast_keys) &&
                              plan.forecast.size() == plan.forecast_keys.size() * plan.periods() &&
                              std::ranges::all_of(plan.forecast, IsAmount) &&
                              std::ranges::all_of(plan.shares.values, IsAmount),
                          "the plan's forecast is malformed"));
  RETURN_IF_ERROR(Require(Fits(plan.delays, network) && Fits(plan.marginal_delays, network) &&
                              IsAmount(plan.marginal_weight),
                          "the plan's link costs do not fit this network"));
  RETURN_IF_ERROR(Require(Fits(plan.ranges, network), "the plan's ranges are malformed"));
  const auto one_a_link = [&](const auto& values) {
    return values.size() == network.links().size();
  };
  const auto times_fit = [&](const CurrentTimes& times) {
    return one_a_link(times.link) && std::ranges::all_of(times.link, IsAmount) &&
           one_a_link(times.origin_wait) && std::ranges::all_of(times.origin_wait, IsAmount);
  };
  return Require(std::ranges::all_of(plan.current, times_fit) &&
                     std::ranges::all_of(plan.link_states, one_a_link),
                 "the plan's link states do not fit this network");
}

}  // namespace rollway
