#include "core/network/signal_plan.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "core/network/signal_waits.h"

namespace rollway {
namespace {

// Phases with the same ring, barrier and position run together.
using Step = std::vector<SignalPhase*>;
using Ring = std::map<int, Step>;
using Barrier = std::map<int, Ring>;

// A phase that may stay green for ever seldom does, so the cycle of a plan that has none of its own
// is reckoned with greens of at most this.
constexpr Seconds kLongestUsualGreen = 120;

// From 0 to 1, `reach` takes a green from nothing to its shortest, and from 1 to 2 to its longest.
Seconds GreenAt(const SignalPhase& phase, double reach, Seconds at_most) {
  if (reach <= 1) return phase.min_green * reach;
  return phase.min_green +
         (std::max(0.0, std::min(phase.max_green, at_most) - phase.min_green) * (reach - 1));
}

// Returns when the barrier ends.
Seconds LayOutBarrier(const Barrier& rings, Seconds start, double reach, Seconds at_most) {
  Seconds end = start;
  for (const auto& [ring_number, ring] : rings) {
    Seconds now = start;
    for (const auto& [position, step] : ring) {
      const Seconds step_start = now;
      for (SignalPhase* phase : step) {
        phase->start = step_start;
        phase->green = GreenAt(*phase, reach, at_most);
        now = std::max(now, step_start + phase->green + phase->clearance);
      }
    }
    end = std::max(end, now);
  }
  for (const auto& [ring_number, ring] : rings) {
    for (SignalPhase* last : ring.rbegin()->second) {
      if (last->green > 0) last->green = end - last->start - last->clearance;
    }
  }
  return end;
}

// The timing of each group. One that no phase serves has no greens. Cycles count from the first
// effective green, so that the last is not cut in two.
std::vector<Signal> SignalsOfPhases(const SignalPlan& plan) {
  std::vector<Signal> signals(plan.signals.size(),
                              {.cycle = plan.cycle, .offset = plan.offset + kStartUpLoss});
  for (const SignalPhase& phase : plan.phases) {
    for (const auto& [group, permitted, yellow] : phase.served) {
      Signal::Green green = EffectiveGreen({phase.start, phase.green, permitted}, yellow);
      green.start -= kStartUpLoss;
      signals[group].greens.push_back(green);
    }
  }
  for (Signal& signal : signals) {
    if (!signal.greens.empty()) signal = signal.Normalised();
  }
  return signals;
}

// What an actuated plan does while nothing extends its greens. With `skip`, nothing calls for a
// phase either.
SignalPlan WithoutTraffic(SignalPlan plan, bool skip) {
  if (skip) std::erase_if(plan.phases, [](const SignalPhase& phase) { return !phase.recall; });
  for (SignalPhase& phase : plan.phases) {
    phase.max_green = phase.coordinated ? std::max(plan.cycle, phase.min_green) : phase.min_green;
  }
  if (!plan.coordinated()) plan.cycle = 0;
  plan.LayOut();
  return plan;
}

}  // namespace

Signal ShownTiming(Signal effective, Seconds offset) {
  for (Signal::Green& green : effective.greens)
    green.start += effective.offset - offset - kStartUpLoss;
  effective.offset = offset;
  return effective.Normalised();
}

bool SignalPlan::actuated() const {
  return std::ranges::any_of(phases, [](const SignalPhase& phase) {
    return phase.max_green > phase.min_green || !phase.recall;
  });
}

bool SignalPlan::coordinated() const {
  return std::ranges::any_of(phases, &SignalPhase::coordinated);
}

void SignalPlan::TimeGroups() {
  const std::vector<Signal> timed = SignalsOfPhases(*this);
  for (const SignalPhase& phase : phases) {
    for (const SignalPhase::Served& served : phase.served)
      signals[served.group] = timed[served.group];
  }
  waits.clear();
  for (const Signal& signal : signals) waits.push_back(MeanWait(signal));
  if (!actuated()) return;
  for (const bool skip : {false, true}) {
    const SignalPlan quiet = WithoutTraffic(*this, skip);
    if (quiet.cycle <= 0) continue;
    const std::vector<Signal> shortest = SignalsOfPhases(quiet);
    for (size_t group = 0; group < waits.size(); ++group) {
      waits[group] = std::min(waits[group], MeanWait(shortest[group]));
    }
  }
}

void SignalPlan::Delay(Seconds by) {
  offset += by;
  for (Signal& signal : signals) signal.offset += by;
}

bool SignalPlan::LayOut() {
  std::map<int, Barrier> barriers;
  for (SignalPhase& phase : phases) {
    barriers[phase.barrier][phase.ring][phase.position].push_back(&phase);
  }
  const Seconds at_most = cycle > 0 ? kNever : kLongestUsualGreen;
  const auto lay_out = [&](double reach) {
    Seconds end = 0;
    for (const auto& [number, barrier] : barriers)
      end = LayOutBarrier(barrier, end, reach, at_most);
    return end;
  };
  const Seconds longest = lay_out(2);
  if (cycle == 0) cycle = longest;
  if (longest <= cycle + 1e-6) return true;
  const bool fits = lay_out(1) <= cycle + 1e-6;
  double low = fits ? 1 : 0;
  double high = low + 1;
  for (int halvings = 0; halvings < 40; ++halvings) {
    const double middle = (low + high) / 2;
    (lay_out(middle) <= cycle ? low : high) = middle;
  }
  lay_out(low);
  return fits;
}

bool SignalPlan::LayOutByNumbers() {
  SignalPlan standard = *this;
  for (SignalPhase& phase : standard.phases) {
    if (phase.number.size() != 1 || phase.number < "1" || phase.number > "8") return false;
    phase.position = phase.number[0] - '1';
    phase.ring = phase.position / 4;
    phase.barrier = phase.position % 4 / 2;
  }
  if (!standard.LayOut()) return false;
  *this = standard;
  return true;
}

bool SignalPlan::LayOutAsSplits() {
  SignalPlan splits{.phases = phases};
  for (SignalPhase& phase : splits.phases) {
    if (phase.min_green > 0 && phase.min_green <= phase.clearance) return false;
    phase.min_green = std::max(0.0, phase.min_green - phase.clearance);
    phase.max_green = std::max(0.0, phase.max_green - phase.clearance);
  }
  if (!splits.LayOut() || std::abs(splits.cycle - cycle) > 1e-6) return false;
  phases = splits.phases;
  return true;
}

}  // namespace rollway
