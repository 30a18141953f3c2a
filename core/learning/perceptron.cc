#include "core/learning/perceptron.h"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

namespace rollway {
namespace {

// Each example is a column.
Eigen::Map<Eigen::MatrixXf> Matrix(float* values, size_t rows, size_t columns) {
  return {values, static_cast<Eigen::Index>(rows), static_cast<Eigen::Index>(columns)};
}

Eigen::Map<const Eigen::MatrixXf> Matrix(const float* values, size_t rows, size_t columns) {
  return {values, static_cast<Eigen::Index>(rows), static_cast<Eigen::Index>(columns)};
}

}  // namespace

void Perceptron::Run(std::span<const float> features, Activations& activations) const {
  const size_t examples = features.size() / kFeatures;
  const float* inputs = features.data();
  for (size_t layer = 0; layer < kLayers; ++layer) {
    const size_t in = kWidths[layer];
    const size_t out = kWidths[layer + 1];
    const float* own = &weights[Offset(layer)];
    activations[layer].resize(out * examples);
    auto values = Matrix(activations[layer].data(), out, examples);
    values.noalias() = Matrix(own, out, in) * Matrix(inputs, in, examples);
    values.colwise() += Matrix(own + (out * in), out, 1).col(0);
    if (layer + 1 < kLayers) values = values.cwiseMax(0.0F);
    inputs = activations[layer].data();
  }
}

void Perceptron::Backpropagate(std::span<const float> features, const Activations& activations,
                               std::vector<float>& slopes, std::vector<float>& gradient) const {
  const size_t examples = features.size() / kFeatures;
  gradient.resize(weights.size());
  std::vector<float> earlier;
  for (size_t layer = kLayers; layer-- > 0;) {
    const size_t in = kWidths[layer];
    const size_t out = kWidths[layer + 1];
    const float* inputs = layer > 0 ? activations[layer - 1].data() : features.data();
    const auto by_unit = Matrix(slopes.data(), out, examples);
    float* own = &gradient[Offset(layer)];
    Matrix(own, out, in).noalias() = by_unit * Matrix(inputs, in, examples).transpose();
    Matrix(own + (out * in), out, 1).col(0).noalias() =
        by_unit * Eigen::VectorXf::Ones(static_cast<Eigen::Index>(examples));
    if (layer == 0) break;
    earlier.resize(in * examples);
    auto by_input = Matrix(earlier.data(), in, examples);
    by_input.noalias() = Matrix(&weights[Offset(layer)], out, in).transpose() * by_unit;
    for (size_t i = 0; i < earlier.size(); ++i) earlier[i] *= static_cast<float>(inputs[i] > 0);
    slopes.swap(earlier);
  }
}

LeadOutlook Corrected(const LeadOutlook& scaled, std::span<const float, kOutputsPerLead> outputs) {
  // Readings unlike any that it was trained on can move nothing by more than a factor of 20.
  const auto bounded = [](float change) {
    return std::isnan(change) ? 0 : std::clamp(change, -3.0F, 3.0F);
  };
  return {scaled.flow + bounded(kOutputUnit * outputs[0]),
          scaled.time + bounded(kOutputUnit * outputs[1]),
          scaled.below * std::exp(bounded(outputs[2])),
          scaled.above * std::exp(bounded(outputs[3]))};
}

}  // namespace rollway
