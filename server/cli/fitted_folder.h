#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/scenario.h"
#include "core/learning/learned_model.h"
#include "server/cli/scenario_options.h"

// The folder of a fitted scenario, as `calibrate` and `refit export` write it.
namespace rollway {

// Refuses a folder that holds one of the scenario's files or of `other_inputs`, or any tables but
// those of an earlier fit.
absl::Status CheckFolderForFit(const std::string& folder, const ScenarioOptions& given,
                               const std::vector<std::string>& other_inputs);

// `links` is the text of the table of fitted links. `model` may be null.
absl::Status WriteFittedScenario(const std::string& folder, const ScenarioOptions& given,
                                 Scenario fitted, const std::string& links,
                                 const LearnedModel* model);

}  // namespace rollway
