#include "core/training/perceptron_fit.h"

#include <algorithm>
#include <cmath>

#include "core/base/random.h"
#include "core/base/statistics.h"

namespace rollway {
namespace {

// These were chosen by cross-validation on two weeks of Taiwan's freeways.
constexpr size_t kBatch = 128;
constexpr size_t kEpochs = 12;
constexpr size_t kMaxSteps = 15000;
constexpr float kLearningRate = 0.003F;
constexpr float kWeightDecay = 0.1F;
// Beside the loss of times.
constexpr float kFlowLossWeight = 4.0F;
constexpr float kRangeLossWeight = 0.5F;
// A larger error of flow, as a share of the usual flow, pulls no harder (Huber's loss).
constexpr float kMaxFlowError = 0.3F;

// The absolute loss is rounded off within this error of time, so that the fit can settle.
constexpr float kSmoothTimeError = 0.005F;

// The last layer starts at 0, where the perceptron gives the scaled usual day. A feature that is
// always 0 gets no weight, since nothing would correct it.
Perceptron Initial(std::span<const Example* const> examples, uint64_t seed) {
  std::array<bool, kFeatures> seen{};
  for (const Example* example : examples) {
    for (size_t i = 0; i < kFeatures; ++i) seen[i] |= example->features[i] != 0;
  }
  Perceptron perceptron;
  for (size_t layer = 0; layer + 1 < Perceptron::kLayers; ++layer) {
    const size_t in = Perceptron::kWidths[layer];
    const size_t out = Perceptron::kWidths[layer + 1];
    const double bound = std::sqrt(2 / static_cast<double>(in));
    for (size_t i = 0; i < in * out; ++i) {
      if (layer == 0 && !seen[i / out]) continue;
      perceptron.weights[Perceptron::Offset(layer) + i] =
          static_cast<float>(bound * ((2 * Uniform(seed, Purpose("weight"), layer, i)) - 1));
    }
  }
  return perceptron;
}

// Replaces one lead's outputs with the slopes of the loss by them.
void SetSlopes(const LeadOutcome& outcome, float mean_vehicles,
               std::span<float, kOutputsPerLead> outputs) {
  const LeadOutlook expected = Corrected(outcome.scaled, outputs);
  std::ranges::fill(outputs, 0);
  if (!std::isnan(outcome.flow)) {
    // A count's variance grows with its size, so this is a weighted least squares.
    const float error = std::exp(expected.flow) - std::exp(outcome.flow);
    outputs[0] = kFlowLossWeight * outcome.usual_vehicles / mean_vehicles *
                 std::clamp(error, -kMaxFlowError, kMaxFlowError);
  }
  if (std::isnan(outcome.time)) return;
  const float error = outcome.time - expected.time;
  outputs[1] = std::clamp(-error / kSmoothTimeError, -1.0F, 1.0F) * outcome.time_weight;
  outputs[2] = kRangeLossWeight * (kTailShare - (-error > expected.below ? 1.0F : 0.0F));
  outputs[3] = kRangeLossWeight * (kTailShare - (error > expected.above ? 1.0F : 0.0F));
}

// Adam (Kingma and Ba), with weight decay apart from the gradient.
class Optimizer {
 public:
  void Step(std::span<const float> gradient, float rate, std::span<float> weights) {
    constexpr float kMeanKept = 0.9F;
    constexpr float kSquareKept = 0.99F;
    // Keeps the means of a unit that is never active from becoming subnormal, which is slow.
    constexpr float kTiny = 1e-12F;
    mean_bias_ *= kMeanKept;
    square_bias_ *= kSquareKept;
    const float step = rate * std::sqrt(1 - square_bias_) / (1 - mean_bias_);
    const float kept = 1 - (rate * kWeightDecay);
    for (size_t i = 0; i < weights.size(); ++i) {
      const float slope = gradient[i] + kTiny;
      means_[i] += (1 - kMeanKept) * (slope - means_[i]);
      squares_[i] += (1 - kSquareKept) * ((slope * slope) - squares_[i]);
      weights[i] = (kept * weights[i]) - (step * means_[i] / (std::sqrt(squares_[i]) + 1e-5F));
    }
  }

 private:
  std::vector<float> means_ = std::vector<float>(Perceptron::Offset(Perceptron::kLayers));
  std::vector<float> squares_ = means_;
  float mean_bias_ = 1;
  float square_bias_ = 1;
};

}  // namespace

Perceptron FitPerceptron(std::vector<const Example*> examples, uint64_t seed,
                         const CancellationPoint& cancellation_point) {
  Average vehicles;
  for (const Example* example : examples) {
    if (!std::isnan(example->outcomes[0].flow)) vehicles.Add(example->outcomes[0].usual_vehicles);
  }
  const auto mean_vehicles = static_cast<float>(vehicles.Or(kCountPrior));

  Perceptron perceptron = Initial(examples, seed);
  Optimizer optimizer;
  Perceptron::Activations activations;
  std::vector<float> features;
  std::vector<float> gradient;
  std::vector<const Example*> batch(kBatch);
  const size_t steps = std::min(kMaxSteps, kEpochs * examples.size() / kBatch);
  size_t drawn = 0;
  for (size_t step = 0; step < steps; ++step) {
    if (cancellation_point) cancellation_point();
    features.clear();
    for (const Example*& example : batch) {
      // A shuffle, one draw at a time.
      const size_t next = drawn % examples.size();
      std::swap(examples[next],
                examples[next + (HashKeys(seed, drawn++) % (examples.size() - next))]);
      example = examples[next];
      features.insert(features.end(), example->features.begin(), example->features.end());
    }
    perceptron.Run(features, activations);
    std::vector<float> slopes = activations.back();
    for (size_t i = 0; i < kBatch * kLeads.size(); ++i) {
      SetSlopes(batch[i / kLeads.size()]->outcomes[i % kLeads.size()], mean_vehicles,
                std::span(slopes).subspan(i * kOutputsPerLead).first<kOutputsPerLead>());
    }
    perceptron.Backpropagate(features, activations, slopes, gradient);
    const float left = 1 - (static_cast<float>(step) / static_cast<float>(steps));
    optimizer.Step(gradient, kLearningRate * left, perceptron.weights);
  }
  return perceptron;
}

std::vector<float> OutputsFor(const Perceptron& perceptron, std::span<const Example> examples) {
  std::vector<float> outputs;
  std::vector<float> features;
  Perceptron::Activations activations;
  for (size_t first = 0; first < examples.size(); first += kBatch) {
    features.clear();
    for (const Example& example :
         examples.subspan(first, std::min(kBatch, examples.size() - first))) {
      features.insert(features.end(), example.features.begin(), example.features.end());
    }
    perceptron.Run(features, activations);
    outputs.insert(outputs.end(), activations.back().begin(), activations.back().end());
  }
  return outputs;
}

}  // namespace rollway
