#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/base/calendar.h"
#include "core/demand/demand.h"
#include "forecast_adapters/forecaster_setup.h"
#include "forecast_adapters/od_pairs.h"
#include "forecast_adapters/period.h"

namespace rollway {

// The scenario's demand, repeated daily at its local time. Demand that spans several days repeats
// after as many. With demand by type of day, each date has that of its type.
class UsualDemand {
 public:
  struct Row {
    Period period;  // As the scenario gives it, but that each type of day has a time of its own.
    double vehicles = 0;
    std::optional<UserClass> user_class;
  };

  // A stretch of time over which the scenario's times are `shift` behind.
  struct ShiftedPeriod {
    Period period;
    Seconds shift = 0;

    // The part of this stretch in which `row` departs.
    Period Of(const Row& row) const {
      return period.Within({row.period.start + shift, row.period.end + shift});
    }
  };

  // Adds the rows' pairs to `pairs`.
  UsualDemand(const ForecastInputs& inputs, Pairs& pairs);

  bool empty() const { return rows_.empty(); }
  std::span<const Row> Rows(PairId pair) const;

  // Cuts `period` where the demand starts over and where the clocks change.
  std::vector<ShiftedPeriod> ShiftedPeriods(Period period) const;
  // Sets each pair's departures in `period`, and returns whether there are any.
  bool Departures(Period period, PerPair<float>& vehicles) const;

  // The shares that split a row without a class.
  const PerClass<double>& shares() const { return shares_; }
  // The shares of the classes in all of a pair's rows; nothing if none of them names a class.
  std::optional<PerClass<double>> OwnShares(PairId pair) const;

 private:
  Calendar calendar_;
  std::optional<DayTypes> day_types_;  // With demand by type of day.
  PerClass<double> shares_;
  std::vector<Row> rows_;
  std::vector<uint32_t> first_row_;  // By pair, and one more.
  std::vector<Period> block_spans_;  // Of each kRowsInBlock rows.
  bool has_classes_ = false;
  Period span_;  // From the first departure to the last.
};

}  // namespace rollway
