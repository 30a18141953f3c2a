#include "core/calibration/given_demand.h"

#include <cmath>

#include "core/formats/gmns/time_sets.h"

namespace rollway {
namespace {

// The demand finds its paths again once it is scaled, unless that changes little, or so much that a
// wrong scale would take long to solve.
constexpr double kScaleKeepsPaths = 0.1;
constexpr double kMaxScaleToSolve = 4;

}  // namespace

FirstGuess GuessFromGivenDemand(Scenario ordinary, const RoadFit& roads, const MeasuredDay& day,
                                const DailyProfile& profile, const CandidatePaths& candidates,
                                absl::FunctionRef<Solution(const Scenario&)> run_twin) {
  for (DemandRow& row : ordinary.demand) row.user_class.reset();
  const auto guess = [&] {
    const Solution usual = run_twin(ordinary);
    return GuessDemand(*ordinary.network, roads, day, profile, candidates,
                       {ordinary.demand, usual.vehicles, SinceMidnight(ordinary.calendar.Local(0))},
                       ordinary.seed);
  };
  FirstGuess first = guess();
  if (std::abs(first.scale - 1) < kScaleKeepsPaths || first.scale > kMaxScaleToSolve) return first;
  for (DemandRow& row : ordinary.demand) row.vehicles *= first.scale;
  FirstGuess second = guess();
  second.scale *= first.scale;
  return second;
}

}  // namespace rollway
