#pragma once

#include <filesystem>

#include "absl/status/status.h"
#include "core/formats/key_reader.h"
#include "core/formats/scenario.h"

namespace rollway {

// The files that [prediction] names. Either may be empty.
struct LearnedFiles {
  std::filesystem::path usual;
  std::filesystem::path model;
};

LearnedFiles ReadPredictionKeys(KeyReader& keys);

// Reads them into `scenario.learned`, once the network is built. Links that an edit of the map has
// removed get a warning.
absl::Status ReadLearnedFiles(const LearnedFiles& files, Scenario& scenario);

absl::Status WriteLearnedFiles(const LearnedFiles& files, const Network& network,
                               const LearnedModel& model);

}  // namespace rollway
