#include "core/training/cross_validation.h"

#include <algorithm>
#include <cmath>

#include "core/base/statistics.h"
#include "core/training/perceptron_fit.h"
#include "core/training/weighted_quantile.h"

namespace rollway {
namespace {

constexpr size_t kFolds = 3;
// The shares of a correction that are tried.
constexpr std::array kKeptShares = {0.0F, 0.25F, 0.5F, 0.75F, 1.0F};
// Fewer times than this do not tell where their outer tenths begin.
constexpr size_t kMinTimesForRange = 100;

// Each day's examples, with the outputs of the perceptron that did not see it.
class HeldOutDays {
 public:
  HeldOutDays(std::span<const ReplayedDay> days, std::span<const Perceptron> perceptrons,
              const Executor& executor)
      : days_(days), outputs_(days.size()) {
    executor.ForEach(days.size(), [&](size_t day, size_t /*worker*/) {
      outputs_[day] = OutputsFor(perceptrons[day % perceptrons.size()], days[day].examples);
    });
  }

  // Calls `visit(outcome, expected)` for one lead, with these shares of the corrections.
  template <class Visit>
  void ForEach(size_t lead, float flow_share, float time_share, Visit visit) const {
    for (size_t day = 0; day < days_.size(); ++day) {
      if (!Judges(days_[day], days_)) continue;
      for (size_t i = 0; i < days_[day].examples.size(); ++i) {
        const float* own = &outputs_[day][(i * kOutputs) + (lead * kOutputsPerLead)];
        const std::array outputs = {flow_share * own[0], time_share * own[1], own[2], own[3]};
        const LeadOutcome& outcome = days_[day].examples[i].outcomes[lead];
        visit(outcome, Corrected(outcome.scaled, outputs));
      }
    }
  }

 private:
  std::span<const ReplayedDay> days_;
  std::vector<std::vector<float>> outputs_;
};

using ErrorByShare = std::array<double, kKeptShares.size()>;

struct LeadErrors {
  ErrorByShare flows{};  // Sums of squares.
  ErrorByShare times{};
};

LeadErrors MeasureErrors(const HeldOutDays& held_out, size_t lead) {
  LeadErrors errors;
  for (size_t i = 0; i < kKeptShares.size(); ++i) {
    held_out.ForEach(lead, kKeptShares[i], kKeptShares[i],
                     [&](const LeadOutcome& outcome, const LeadOutlook& expected) {
                       const double vehicles = outcome.usual_vehicles *
                                               (std::exp(expected.flow) - std::exp(outcome.flow));
                       if (!std::isnan(outcome.flow)) errors.flows[i] += vehicles * vehicles;
                       if (!std::isnan(outcome.time))
                         errors.times[i] +=
                             outcome.time_weight * std::abs(expected.time - outcome.time);
                     });
  }
  return errors;
}

float BestShare(const ErrorByShare& errors) {
  return kKeptShares.at(std::ranges::min_element(errors) - errors.begin());
}

// By how much the widths below and above must grow for kTailShare of the vehicles to pass each.
// Drivers meet the busy links and hours, so those count for more.
class RangeFactors {
 public:
  void Add(const LeadOutcome& outcome, const LeadOutlook& expected) {
    const float error = outcome.time - expected.time;
    if (std::isnan(error)) return;
    const float vehicles = std::fmax(outcome.usual_vehicles, kCountPrior);
    below_.push_back({-error / expected.below, vehicles});
    above_.push_back({error / expected.above, vehicles});
  }
  float Below(float otherwise) { return Factor(below_, otherwise); }
  float Above(float otherwise) { return Factor(above_, otherwise); }

 private:
  static float Factor(std::span<WeightedValue> errors, float otherwise) {
    constexpr double kMinFactor = 0.05;
    if (errors.size() < kMinTimesForRange) return otherwise;
    return static_cast<float>(std::max(kMinFactor, WeightedQuantile(errors, 1 - kTailShare)));
  }

  std::vector<WeightedValue> below_;
  std::vector<WeightedValue> above_;
};

// Makes one output of every perceptron `factor` times itself, plus `shift`.
void AdjustOutput(size_t output, float factor, float shift, std::span<Perceptron> perceptrons) {
  for (Perceptron& perceptron : perceptrons) {
    std::vector<float>& weights = perceptron.weights;
    for (size_t i = Perceptron::Offset(Perceptron::kLayers - 1) + output; i < weights.size();
         i += kOutputs) {
      weights[i] *= factor;
    }
    weights[weights.size() - kOutputs + output] += shift;
  }
}

LeadErrors AdjustLead(const HeldOutDays& held_out, size_t lead, std::span<Perceptron> perceptrons) {
  const LeadErrors errors = MeasureErrors(held_out, lead);
  const float time_share = BestShare(errors.times);
  RangeFactors range;
  held_out.ForEach(lead, 0, time_share,
                   [&](const LeadOutcome& outcome, const LeadOutlook& expected) {
                     range.Add(outcome, expected);
                   });
  const size_t first = lead * kOutputsPerLead;
  AdjustOutput(first, BestShare(errors.flows), 0, perceptrons);
  AdjustOutput(first + 1, time_share, 0, perceptrons);
  AdjustOutput(first + 2, 1, std::log(range.Below(1)), perceptrons);
  AdjustOutput(first + 3, 1, std::log(range.Above(1)), perceptrons);
  return errors;
}

std::optional<double> BestOverScaled(std::span<const LeadErrors> leads,
                                     ErrorByShare LeadErrors::* quantity) {
  double best = 0;
  double scaled = 0;
  for (const LeadErrors& lead : leads) {
    best += std::ranges::min(lead.*quantity);
    scaled += (lead.*quantity).front();
  }
  return scaled > 0 ? std::optional(best / scaled) : std::nullopt;
}

void FitUsualRange(std::span<const ReplayedDay> days, LearnedWeights& weights) {
  RangeFactors range;
  for (const ReplayedDay& day : days) {
    if (!Judges(day, days)) continue;
    for (const Example& example : day.examples) {
      const LeadOutcome& next = example.outcomes[0];
      range.Add(next, {.below = next.usual_spread, .above = next.usual_spread});
    }
  }
  weights.spreads_below = range.Below(weights.spreads_below);
  weights.spreads_above = range.Above(weights.spreads_above);
}

// It leaves out the outer thousandths, which are too few to learn from.
TrainedRange FindTrainedRange(std::span<const ReplayedDay> days) {
  constexpr double kOuterShare = 0.001;
  constexpr float kMinReach = 0.05F;
  TrainedRange range;
  for (size_t i = 0; i < range.below.size(); ++i) {
    std::vector<float> sizes;
    for (const ReplayedDay& day : days) {
      if (!Judges(day, days)) continue;
      for (const Example& example : day.examples) sizes.push_back(example.sizes.at(i));
    }
    range.below.at(i) = std::max(kMinReach, -Quantile(sizes, kOuterShare, 0));
    range.above.at(i) = std::max(kMinReach, Quantile(sizes, 1 - kOuterShare, 0));
  }
  return range;
}

}  // namespace

bool Judges(const ReplayedDay& day, std::span<const ReplayedDay> all) {
  return day.typical || std::ranges::none_of(all, &ReplayedDay::typical);
}

LearnedWeights CrossValidated::HeldOutFrom(size_t day) const {
  LearnedWeights unseen = weights;
  if (!weights.perceptrons.empty()) {
    unseen.perceptrons = {weights.perceptrons[day % weights.perceptrons.size()]};
  }
  return unseen;
}

CrossValidated FitWeights(std::span<const ReplayedDay> days, const Executor& executor,
                          const CancellationPoint& cancellation_point) {
  CrossValidated fit;
  if (days.size() < 2) return fit;
  FitUsualRange(days, fit.weights);
  fit.weights.trained = FindTrainedRange(days);

  std::vector<Perceptron>& perceptrons = fit.weights.perceptrons;
  perceptrons.resize(std::min(kFolds, days.size()));
  executor.ForEach(perceptrons.size(), [&](size_t fold, size_t /*worker*/) {
    std::vector<const Example*> examples;
    for (size_t day = 0; day < days.size(); ++day) {
      if (day % perceptrons.size() == fold) continue;
      for (const Example& example : days[day].examples) examples.push_back(&example);
    }
    perceptrons[fold] = FitPerceptron(std::move(examples), fold, cancellation_point);
  });

  const HeldOutDays held_out(days, perceptrons, executor);
  std::array<LeadErrors, kLeads.size()> errors;
  executor.ForEach(kLeads.size(), [&](size_t lead, size_t /*worker*/) {
    errors[lead] = AdjustLead(held_out, lead, perceptrons);
  });
  // The summary is of the first hour.
  const auto first_hour = std::span(errors).first(4);
  fit.errors = {BestOverScaled(first_hour, &LeadErrors::flows),
                BestOverScaled(first_hour, &LeadErrors::times)};
  if (fit.errors.flows) fit.errors.flows = std::sqrt(*fit.errors.flows);
  return fit;
}

}  // namespace rollway
