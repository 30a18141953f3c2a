#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/demand/demand.h"
#include "forecast_adapters/daily_scenario_demand.h"
#include "forecast_adapters/od_pairs.h"
#include "forecast_adapters/period.h"

namespace rollway {

// A set of classes, one bit each.
using Classes = uint8_t;
inline constexpr Classes kAllClasses = (1U << kUserClasses.size()) - 1;
constexpr Classes Only(UserClass user_class) { return 1U << static_cast<unsigned>(user_class); }

// What is known of one pair's departures over a period, in which they leave evenly.
struct Count {
  Period period;
  float total = 0;           // Of all classes, if `has_total`.
  PerClass<float> by_class;  // For those in `named`. Each replaces its class's share of `total`.
  Classes named = 0;
  bool has_total = false;

  Classes known() const { return has_total ? kAllClasses : named; }
  double Vehicles(UserClass user_class, const PerClass<double>& shares) const {
    return (named & Only(user_class)) != 0 ? by_class[user_class] : total * shares[user_class];
  }
};

// What the counts say of one pair in one step. Lengths are in steps, and shrink in proportion
// where only some classes were counted.
struct Tally {
  float vehicles = 0;  // With each count spread evenly over its period.
  float length = 0;
  // The counts that end in the step, each in whole, so that a long one is evidence only once.
  float ended_vehicles = 0;
  float ended_length = 0;
};

// Counts as they stand after every replacement.
class CountStore {
 public:
  // Replaces what was known of the pair in `period`, or only that class's part of it.
  void Put(PairId pair, Period period, double vehicles, std::optional<UserClass> user_class);
  // Says that whatever has no count in `period` had no departures.
  void Complete(Period period);
  // Drops what ends by `time`.
  void Forget(Seconds time);

  // The pair's counts that reach into `period`, in order.
  std::span<const Count> Counts(PairId pair, Period period) const;
  // The complete periods that reach into `period`, in order.
  std::span<const Period> CompletePeriods(Period period) const;
  // Nothing is known outside this period.
  Period span() const { return span_; }

  // Sets every pair's tally for `step`, and returns that of a pair that was never counted.
  Tally Read(Period step, const UsualDemand& usual, PerPair<Tally>& tallies) const;

 private:
  friend class ForecasterReader;
  friend class ForecasterWriter;

  void Mark(PairId pair);

  PerPair<std::vector<Count>> counts_;
  PerPair<uint64_t> marks_;  // Roughly when each pair has counts, to spare most searches.
  std::vector<Period> complete_;
  Period span_{kNever, -kNever};
};

}  // namespace rollway
