#pragma once

#include <cmath>
#include <cstddef>
#include <optional>

#include "core/readings/traffic_history.h"
#include "core/validation/times_of_day.h"

namespace rollway {

// The usual marks: a travel time matches within 15%, and a model is accepted if 85% of its counts
// and of its times match.
inline constexpr double kGoodTimeError = 0.15;
inline constexpr double kPassMark = 0.85;
// A link is congested while it takes over this many times its best measured hour.
inline constexpr double kCongestedRatio = 1.5;

// One link in one hour, over the quarters that are known on both sides. The rest is NaN.
struct LinkHour {
  bool counted() const { return counted_quarters > 0; }
  bool timed() const { return !std::isnan(measured_time); }
  double time_error() const { return (modelled_time - measured_time) / measured_time; }

  int counted_quarters = 0;
  double measured_flow = 0;  // Vehicles an hour.
  double modelled_flow = 0;
  Seconds measured_time = 0;
  Seconds modelled_time = 0;
};

// One link's day, as measured and as modelled.
struct LinkComparison {
  LinkHour Hour(size_t hour) const;
  bool Timed(size_t quarter) const {
    return measured[quarter].timed() && modelled[quarter].timed();
  }
  bool Congested(Seconds time) const { return time > kCongestedRatio * best_time; }
  // `day` is `measured` or `modelled`. False in a quarter that is not Timed.
  bool Queued(const DayTraffic& day, size_t quarter) const {
    return Timed(quarter) && Congested(day[quarter].travel_time);
  }
  // What all vehicles lose in a queue in that quarter, or 0. Uncounted ones are taken as modelled.
  Seconds QueueDelay(const DayTraffic& day, size_t quarter) const;

  LinkId link;
  DayTraffic measured;
  DayTraffic modelled;
  Seconds best_time = kNever;
};

// The least travel time of the day's hours, or kNever if it has none.
Seconds BestHourTime(const DayTraffic& day);

// Sums over link-hours. A figure is absent where nothing was measured for it.
struct Scores {
  void Add(const LinkComparison& link);

  bool empty() const { return counts == 0 && times == 0; }
  std::optional<double> geh_under_5() const;
  std::optional<double> mean_geh() const;
  std::optional<double> rmsn() const;
  std::optional<double> count_bias() const;
  std::optional<double> times_within_15() const;
  std::optional<double> time_error() const;
  std::optional<double> time_bias() const;
  std::optional<double> congested_time_error() const;
  // Whether all that was measured reaches kPassMark.
  bool passes() const;

  size_t links = 0;

  size_t counts = 0;
  size_t good_counts = 0;
  double geh_sum = 0;
  double flow_sum = 0;  // Measured.
  double flow_error_sum = 0;
  double flow_squared_error_sum = 0;

  size_t times = 0;
  size_t good_times = 0;
  double time_error_sum = 0;
  double time_absolute_error_sum = 0;
  size_t congested_times = 0;
  double congested_absolute_error_sum = 0;

  // Quarters of links with a queue on both sides, only as measured, and only as modelled.
  size_t queues_found = 0;
  size_t queues_missed = 0;
  size_t queues_false = 0;
};

}  // namespace rollway
