#include "core/validation/scores.h"

#include <algorithm>

#include "core/base/statistics.h"
#include "core/tracking/geh.h"
#include "core/validation/mean_traffic.h"

namespace rollway {
namespace {

std::optional<double> Ratio(double part, double whole) {
  return whole > 0 ? std::optional(part / whole) : std::nullopt;
}

void AddCount(const LinkHour& hour, Scores& scores) {
  const double geh = Geh(hour.modelled_flow, hour.measured_flow);
  const double error = hour.modelled_flow - hour.measured_flow;
  ++scores.counts;
  scores.good_counts += geh < kGoodGeh ? 1 : 0;
  scores.geh_sum += geh;
  scores.flow_sum += hour.measured_flow;
  scores.flow_error_sum += error;
  scores.flow_squared_error_sum += error * error;
}

void AddTime(double error, bool congested, Scores& scores) {
  ++scores.times;
  scores.good_times += std::abs(error) <= kGoodTimeError ? 1 : 0;
  scores.time_error_sum += error;
  scores.time_absolute_error_sum += std::abs(error);
  if (!congested) return;
  ++scores.congested_times;
  scores.congested_absolute_error_sum += std::abs(error);
}

}  // namespace

LinkHour LinkComparison::Hour(size_t hour) const {
  MeanTraffic real;
  MeanTraffic model;
  int counted = 0;
  for (size_t quarter = hour * kQuartersInHour; quarter < (hour + 1) * kQuartersInHour; ++quarter) {
    QuarterTraffic a = measured[quarter];
    QuarterTraffic b = modelled[quarter];
    if (!a.counted() || !b.counted()) a.vehicles = b.vehicles = QuarterTraffic::kUnknown;
    if (!Timed(quarter)) a.travel_time = b.travel_time = QuarterTraffic::kUnknown;
    counted += a.counted() ? 1 : 0;
    real.Add(a);
    model.Add(b);
  }
  return {.counted_quarters = counted,
          .measured_flow = real.vehicles() * kQuartersInHour,
          .modelled_flow = model.vehicles() * kQuartersInHour,
          .measured_time = real.travel_time(),
          .modelled_time = model.travel_time()};
}

Seconds LinkComparison::QueueDelay(const DayTraffic& day, size_t quarter) const {
  if (!Queued(day, quarter)) return 0;
  const float vehicles = (day[quarter].counted() ? day : modelled)[quarter].vehicles;
  return std::max(vehicles, 1.0F) * (day[quarter].travel_time - best_time);
}

Seconds BestHourTime(const DayTraffic& day) {
  Seconds best = kNever;
  for (size_t first = 0; first < kQuartersInDay; first += kQuartersInHour) {
    MeanTraffic hour;
    for (size_t i = 0; i < kQuartersInHour; ++i) hour.Add(day[first + i]);
    best = std::fmin(best, hour.travel_time());
  }
  return best;
}

void Scores::Add(const LinkComparison& link) {
  const size_t before = counts + times;
  for (size_t i = 0; i < kHoursInDay; ++i) {
    const LinkHour hour = link.Hour(i);
    if (hour.counted()) AddCount(hour, *this);
    if (hour.timed()) AddTime(hour.time_error(), link.Congested(hour.measured_time), *this);
  }
  links += counts + times > before ? 1 : 0;
  for (size_t quarter = 0; quarter < kQuartersInDay; ++quarter) {
    const bool modelled = link.Queued(link.modelled, quarter);
    if (link.Queued(link.measured, quarter)) {
      ++(modelled ? queues_found : queues_missed);
    } else if (modelled) {
      ++queues_false;
    }
  }
}

std::optional<double> Scores::geh_under_5() const { return Ratio(good_counts, counts); }
std::optional<double> Scores::mean_geh() const { return Ratio(geh_sum, counts); }
std::optional<double> Scores::rmsn() const {
  return Rmsn(counts, flow_squared_error_sum, flow_sum);
}
std::optional<double> Scores::count_bias() const { return Ratio(flow_error_sum, flow_sum); }
std::optional<double> Scores::times_within_15() const { return Ratio(good_times, times); }
std::optional<double> Scores::time_error() const { return Ratio(time_absolute_error_sum, times); }
std::optional<double> Scores::time_bias() const { return Ratio(time_error_sum, times); }
std::optional<double> Scores::congested_time_error() const {
  return Ratio(congested_absolute_error_sum, congested_times);
}

bool Scores::passes() const {
  return !empty() && geh_under_5().value_or(1) >= kPassMark &&
         times_within_15().value_or(1) >= kPassMark;
}

}  // namespace rollway
