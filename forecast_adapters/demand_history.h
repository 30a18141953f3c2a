#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "core/base/calendar.h"
#include "forecast_adapters/count_store.h"
#include "forecast_adapters/forecaster_setup.h"
#include "forecast_adapters/od_pairs.h"
#include "forecast_adapters/online_least_squares.h"
#include "forecast_adapters/period.h"

namespace rollway {

// What history expects of every pair in one step.
struct Expectation {
  PerPair<float> usual;     // The scenario's demand.
  PerPair<float> vehicles;  // The same, corrected by what past days showed.
  bool has_usual = false;   // Whether the scenario has any demand in the step.
  bool learned = false;     // Whether any past day had counts at this time.
};

// How past days differed from the scenario's demand, by pair, day type and local time of day.
// Its size depends on the pairs and the times of day that were counted, not on the days.
class DemandHistory {
 public:
  // `pairs` is about how many there will be. The more, the wider the slots that divide a day.
  // If `refined`, the mean of past days is adjusted towards the latest days, the other day of the
  // weekend and the neighbouring times of day, each as far as that has proved to help.
  DemandHistory(const ForecastInputs& inputs, Steps steps, size_t pairs, bool refined);

  // Fills in `vehicles` and `learned`, given the rest.
  void Expect(Period step, const Pairs& pairs, Expectation& expectation);

  // Notes a step's counts. `uncounted` stands for the pairs that will turn up later.
  void Note(Period step, const Pairs& pairs, const Expectation& expectation,
            const PerPair<Tally>& tallies, const Tally& uncounted);
  // Learns what was noted more than a slot away from `time`. Waiting that long keeps today out of
  // what is expected of today.
  void Learn(Seconds time, const Pairs& pairs);

 private:
  friend class ForecasterReader;
  friend class ForecasterWriter;

  // The types of day that it keeps apart, as it numbers and stores them.
  enum DayType : uint8_t { kWorkday, kSaturday, kSunday, kDayTypes };

  // In vehicles a step above the scenario's demand.
  struct Mean {
    float excess = 0;
    float lately = 0;
    float days = 0;  // How much evidence they rest on.
  };
  using Means = std::array<Mean, kDayTypes>;

  struct Slot {
    const Means& Of(PairId pair) const {
      return pair.value() < pairs.size() ? pairs[pair] : uncounted;
    }

    PerPair<Means> pairs;
    Means uncounted;
    std::array<IdVector<ZoneId, float>, kDayTypes> leaving;  // Vehicles a step, by origin.
    uint64_t edition = 0;                                    // Changes with the rest.
  };

  // A slot of one day.
  struct DaySlot {
    size_t slot = 0;
    DayType type = kWorkday;
    bool operator==(const DaySlot&) const = default;
  };

  // One day's counts in one slot, summed over its steps, which have yet to be learned.
  struct PendingSums {
    struct Sum {
      float excess = 0;
      float length = 0;
    };

    DaySlot place;
    Seconds latest = 0;
    int steps = 0;
    bool has_usual = false;
    PerPair<Sum> pairs;
    Sum uncounted;
    IdVector<ZoneId, float> usual_leaving;
  };

  using Adjustments = OnlineLeastSquares<3>::Vector;

  DaySlot DaySlotOf(Period step) const;
  // The day type whose mean serves; kDayTypes if the pair was never counted there.
  DayType Source(DaySlot place, PairId pair) const;
  Adjustments AdjustmentsOf(DaySlot source, PairId pair, ZoneId origin) const;
  // What past days add to the scenario's demand in each step of a slot.
  const PerPair<float>& Corrections(DaySlot place, const Pairs& pairs);
  void Fit(DaySlot place, const Pairs& pairs, const Expectation& expectation,
           const PerPair<Tally>& tallies);
  void Learn(const PendingSums& sums, const Pairs& pairs);

  Calendar calendar_;
  DayTypes day_types_;
  // The scenario's type for each of these. An excess over one demand says nothing of another.
  std::array<rollway::DayType, kDayTypes> demand_types_{};
  Steps steps_;
  Seconds slot_length_;
  bool refined_;
  std::vector<Slot> slots_;
  std::vector<PendingSums> pending_;
  OnlineLeastSquares<3> fit_{{}};

  // The last answer of Corrections, which holds until something is learned or fitted.
  std::optional<DaySlot> corrected_;
  PerPair<float> corrections_;
};

}  // namespace rollway
