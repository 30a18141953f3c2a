#include "server/cli/fitted_folder.h"

#include <filesystem>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/base/status.h"
#include "core/formats/convert.h"
#include "core/formats/output.h"
#include "core/formats/scenario_inputs.h"
#include "core/formats/scenario_keys.h"

namespace rollway {
namespace {

constexpr const char* kFittedLinksFile = "fitted-links.csv";
constexpr const char* kUsualTrafficFile = "usual-traffic.csv";
constexpr const char* kModelFile = "prediction-model.csv";

// The fit writes many files, and some have the usual names of a network's own.
absl::Status RefuseFolderOfInputs(const std::string& folder,
                                  const std::vector<std::filesystem::path>& inputs) {
  for (const std::filesystem::path& input : inputs) {
    std::error_code error;
    const std::filesystem::path real = std::filesystem::canonical(input, error);
    if (std::filesystem::equivalent(real, folder, error) ||
        std::filesystem::equivalent(real.parent_path(), folder, error)) {
      return InputError(folder, 0,
                        absl::StrCat("holds ", input.filename().string(),
                                     ", which is an input; choose another folder for --out"));
    }
  }
  return absl::OkStatus();
}

// An earlier fit may be replaced, but not somebody's own tables.
absl::Status RefuseFolderOfOtherTables(const std::filesystem::path& folder) {
  std::error_code error;
  if (std::filesystem::exists(folder / kFittedLinksFile, error)) return absl::OkStatus();
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    const std::string extension = Lower(entry.path().extension().string());
    if (extension != ".csv" && extension != ".toml") continue;
    return InputError(
        folder.string(), 0,
        absl::StrCat("holds ", entry.path().filename().string(),
                     " and is no earlier fit; choose a new or empty folder for --out"));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckFolderForFit(const std::string& folder, const ScenarioOptions& given,
                               const std::vector<std::string>& other_inputs) {
  ASSIGN_OR_RETURN(const KeyReader keys, OpenCheckedScenario(given.path, given.overrides));
  RETURN_IF_ERROR(RefuseFolderOfInputs(folder, InputsOf(given.path, keys, other_inputs)));
  return RefuseFolderOfOtherTables(folder);
}

absl::Status WriteFittedScenario(const std::string& folder, const ScenarioOptions& given,
                                 Scenario fitted, const std::string& links,
                                 const LearnedModel* model) {
  const std::filesystem::path whole = std::filesystem::absolute(folder);
  const std::filesystem::path links_file = whole / kFittedLinksFile;
  RETURN_IF_ERROR((OutputFile(links_file) << links).Commit());
  const auto quote = [](std::string* text, absl::CivilDay day) {
    absl::StrAppend(text, "\"", absl::FormatCivilTime(day), "\"");
  };
  std::vector<std::string> overrides = given.overrides;
  overrides.push_back("calibration.days=[" + absl::StrJoin(fitted.fitted.days, ",", quote) + "]");
  overrides.push_back("calibration.links=" + links_file.string());
  if (model != nullptr) {
    const LearnedFiles learned = {whole / kUsualTrafficFile, whole / kModelFile};
    RETURN_IF_ERROR(WriteLearnedFiles(learned, *fitted.network, *model));
    overrides.push_back("prediction.usual=" + learned.usual.string());
    overrides.push_back("prediction.model=" + learned.model.string());
  }
  if (fitted.shares[UserClass::kPs] == 1) overrides.emplace_back("classes.ps=1");
  fitted.name = fitted.name.substr(0, fitted.name.rfind(" (synthetic demand)"));
  return ConvertScenario(fitted, given.path, overrides, folder).status();
}

}  // namespace rollway
