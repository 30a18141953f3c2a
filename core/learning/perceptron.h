#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "core/learning/features.h"

namespace rollway {

// For each lead, it corrects the flow, the time, and the two sides of the range.
inline constexpr size_t kOutputsPerLead = 4;
inline constexpr size_t kOutputs = kOutputsPerLead * kLeads.size();

// A multilayer perceptron: a small neural network, with rectified linear units in its hidden
// layers.
struct Perceptron {
  static constexpr std::array<size_t, 4> kWidths = {kFeatures, 64, 48, kOutputs};
  static constexpr size_t kLayers = kWidths.size() - 1;

  // Where a layer starts in `weights`. Its units' weights come input by input, and then their
  // biases.
  static constexpr size_t Offset(size_t layer) {
    size_t offset = 0;
    for (size_t i = 0; i < layer; ++i) offset += (kWidths.at(i) + 1) * kWidths.at(i + 1);
    return offset;
  }

  // The values of each layer's units, example by example. The last are the outputs.
  using Activations = std::array<std::vector<float>, kLayers>;
  void Run(std::span<const float> features, Activations& activations) const;

  // Sets `gradient` to a loss's derivatives by the weights, after Run. `slopes` are those by the
  // outputs, and are used up.
  void Backpropagate(std::span<const float> features, const Activations& activations,
                     std::vector<float>& slopes, std::vector<float>& gradient) const;

  std::vector<float> weights = std::vector<float>(Offset(kLayers));
};

// The outputs are in these units of a logarithm, which makes them about 1 in size.
inline constexpr float kOutputUnit = 0.2F;

// `scaled` after one lead's outputs. Outputs of 0 leave it as it is.
LeadOutlook Corrected(const LeadOutlook& scaled, std::span<const float, kOutputsPerLead> outputs);

}  // namespace rollway
