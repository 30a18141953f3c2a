#include <algorithm>
#include <iostream>
#include <memory>
#include <string>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/base/status.h"
#include "core/calibration/calibration.h"
#include "core/calibration/fit_report.h"
#include "core/formats/convert.h"
#include "core/formats/results.h"
#include "core/formats/scenario_keys.h"
#include "core/training/training.h"
#include "server/cli/commands.h"
#include "server/cli/log.h"
#include "server/cli/readings_options.h"
#include "server/cli/scenario_options.h"
#include "server/cli/validation_run.h"
#include "server/cli/whole_period.h"
#include "simulator/tbb_executor.h"

namespace rollway {
namespace {

constexpr const char* kFittedLinksFile = "fitted-links.csv";
constexpr const char* kUsualTrafficFile = "usual-traffic.csv";
constexpr const char* kModelFile = "prediction-model.csv";

struct CalibrateOptions {
  ScenarioOptions scenario;
  ReadingsOptions readings;
  std::string out;
  double withhold = 0;
};

// The fit writes many files, and some have the usual names of a network's own.
absl::Status RefuseFolderOfInputs(const CalibrateOptions& options, const KeyReader& keys) {
  std::vector<std::filesystem::path> inputs(options.readings.files.begin(),
                                            options.readings.files.end());
  inputs.emplace_back(options.scenario.path);
  for (const auto& [key, path] : keys.paths()) inputs.push_back(path);
  for (const std::filesystem::path& input : inputs) {
    std::error_code error;
    const std::filesystem::path real = std::filesystem::canonical(input, error);
    if (std::filesystem::equivalent(real, options.out, error) ||
        std::filesystem::equivalent(real.parent_path(), options.out, error)) {
      return InputError(options.out, 0,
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

TrafficHistory WithoutWithheld(TrafficHistory history, const Scenario& scenario, double share) {
  const size_t withheld = std::erase_if(history.links, [&](const LinkReadings& link) {
    return IsWithheld(scenario, link.link, share);
  });
  if (share > 0) LogInfo(absl::StrCat("links withheld from the fit: ", withheld));
  return history;
}

absl::Status WriteFit(const CalibrateOptions& options, Scenario fitted, const CsvText& links,
                      const LearnedModel& model) {
  const std::filesystem::path folder = std::filesystem::absolute(options.out);
  const std::filesystem::path links_file = folder / kFittedLinksFile;
  const LearnedFiles learned = {folder / kUsualTrafficFile, folder / kModelFile};
  RETURN_IF_ERROR((OutputFile(links_file) << links.text()).Commit());
  RETURN_IF_ERROR(WriteLearnedFiles(learned, *fitted.network, model));
  const auto quote = [](std::string* text, absl::CivilDay day) {
    absl::StrAppend(text, "\"", absl::FormatCivilTime(day), "\"");
  };
  std::vector<std::string> overrides = options.scenario.overrides;
  overrides.push_back("calibration.days=[" + absl::StrJoin(fitted.fitted.days, ",", quote) + "]");
  overrides.push_back("calibration.links=" + links_file.string());
  overrides.push_back("prediction.usual=" + learned.usual.string());
  overrides.push_back("prediction.model=" + learned.model.string());
  if (fitted.shares[UserClass::kPs] == 1) overrides.emplace_back("classes.ps=1");
  fitted.name = fitted.name.substr(0, fitted.name.rfind(" (synthetic demand)"));
  return ConvertScenario(fitted, options.scenario.path, overrides, options.out).status();
}

// Returns what the report is to say of the fit.
absl::StatusOr<FitReport> FitAndWrite(const CalibrateOptions& options, const Scenario& given,
                                      const TrafficHistory& measured, const Executor& executor) {
  const auto run_twin = [](const Scenario& scenario, const Executor& on) -> Solution {
    return SolveWholePeriod(scenario, on, {.flow_interval = kQuarter});
  };
  TrafficHistory history = WithoutWithheld(measured, given, options.withhold);
  ASSIGN_OR_RETURN(CalibratedScenario fit,
                   Calibrate(given, history, {executor, run_twin, LogInfo}));
  FitReport report = DescribeFit(given, history, fit);
  // The fit took the incidents out, but a prediction must learn how they pass.
  for (LinkReadings& link : history.links) {
    link = *std::ranges::lower_bound(measured.links, link.link, {}, &LinkReadings::link);
  }
  LogInfo("learning how readings carry into the next hours");
  const TrainedModel trained = Train(*fit.scenario.network, history, fit.sorted_days, executor);
  LogInfo(trained.Summary());
  RETURN_IF_ERROR(WriteFit(options, std::move(fit.scenario), report.links, trained.model));
  return report;
}

absl::Status RunCalibrate(const CalibrateOptions& options) {
  RETURN_IF_ERROR(CheckWithhold(options.withhold));
  RETURN_IF_ERROR(CheckThreads(options.scenario.threads));
  ASSIGN_OR_RETURN(Scenario given, ReadScenario(options.scenario.path, options.scenario.overrides));
  for (const std::string& warning : given.warnings) {
    if (warning.find("the demand is synthetic") == std::string::npos) LogWarning(warning);
  }
  ASSIGN_OR_RETURN(KeyReader keys,
                   OpenCheckedScenario(options.scenario.path, options.scenario.overrides));
  RETURN_IF_ERROR(RefuseFolderOfInputs(options, keys));
  RETURN_IF_ERROR(RefuseFolderOfOtherTables(options.out));
  if (std::ranges::none_of(kUserClasses, [&](UserClass user_class) {
        return keys.Has(absl::StrCat("classes.", std::string(Name(user_class))));
      })) {
    given.shares = {};
    given.shares[UserClass::kPs] = 1;
  }

  ASSIGN_OR_RETURN(const TrafficHistory history, options.readings.Read(given));
  RETURN_IF_ERROR(PrepareResultFolder(options.out));
  const TbbExecutor executor(options.scenario.threads);
  ASSIGN_OR_RETURN(const FitReport report, FitAndWrite(options, given, history, executor));

  // The scores are those of the files, as any other command reads them.
  const std::filesystem::path written = std::filesystem::path(options.out) / "scenario.toml";
  ASSIGN_OR_RETURN(const Scenario fitted, ReadScenario(written));
  ASSIGN_OR_RETURN(const std::string scores,
                   RunValidation(fitted, history, executor,
                                 {.folder = options.out,
                                  .title = "Calibration of " + fitted.name,
                                  .tables = report.tables,
                                  .summary = {{"fit", report.summary}}}));
  std::cout << scores << "\nAssumed:\n";
  for (const std::string& sentence : report.assumptions) std::cout << "- " << sentence << '\n';
  std::cout << "\nThe fitted scenario is " << written.string() << '\n';
  return absl::OkStatus();
}

}  // namespace

Command CalibrateCommand() {
  const auto options = std::make_shared<CalibrateOptions>();
  return {
      .name = "calibrate",
      .help = "Fit speeds, capacities and a demand for each type of day to past readings",
      .options = options->scenario.With(options->readings.With(
          {OutOption("The folder for the fitted scenario and its report", options->out),
           {.name = "--withhold",
            .help = "Keep this share of the links' readings out of the fit, and score them apart",
            .variable = &options->withhold,
            .value_name = "SHARE"}})),
      .run = [options] { return RunCalibrate(*options); }};
}

}  // namespace rollway
