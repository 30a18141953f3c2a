#include <algorithm>
#include <iostream>
#include <memory>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/calibration/calibration.h"
#include "core/calibration/fit_report.h"
#include "core/formats/results.h"
#include "core/training/training.h"
#include "server/cli/commands.h"
#include "server/cli/fitted_folder.h"
#include "server/cli/log.h"
#include "server/cli/readings_options.h"
#include "server/cli/scenario_options.h"
#include "server/cli/validation_run.h"
#include "server/fits/whole_period.h"
#include "simulator/tbb_executor.h"

namespace rollway {
namespace {

struct CalibrateOptions {
  ScenarioOptions scenario;
  ReadingsOptions readings;
  std::string out;
  double withhold = 0;
};

TrafficHistory WithoutWithheld(TrafficHistory history, const Scenario& scenario, double share) {
  const size_t withheld = std::erase_if(history.links, [&](const LinkReadings& link) {
    return IsWithheld(scenario, link.link, share);
  });
  if (share > 0) LogInfo(absl::StrCat("links withheld from the fit: ", withheld));
  return history;
}

// Returns what the report is to say of the fit.
absl::StatusOr<FitReport> FitAndWrite(const CalibrateOptions& options, const Scenario& given,
                                      const TrafficHistory& measured, const Executor& executor) {
  TrafficHistory history = WithoutWithheld(measured, given, options.withhold);
  ASSIGN_OR_RETURN(CalibratedScenario fit,
                   Calibrate(given, history, {executor, RunTwinForFit, LogInfo}));
  FitReport report = DescribeFit(given, history, fit);
  // The fit took the incidents out, but a prediction must learn how they pass.
  for (LinkReadings& link : history.links) {
    link = *std::ranges::lower_bound(measured.links, link.link, {}, &LinkReadings::link);
  }
  LogInfo("learning how readings carry into the next hours");
  const TrainedModel trained = Train(*fit.scenario.network, history, fit.sorted_days, executor);
  LogInfo(trained.Summary());
  RETURN_IF_ERROR(WriteFittedScenario(options.out, options.scenario, std::move(fit.scenario),
                                      report.links.text(), &trained.model));
  return report;
}

absl::Status RunCalibrate(const CalibrateOptions& options) {
  RETURN_IF_ERROR(CheckWithhold(options.withhold));
  RETURN_IF_ERROR(CheckThreads(options.scenario.threads));
  ASSIGN_OR_RETURN(Scenario given, ReadScenario(options.scenario.path, options.scenario.overrides));
  for (const std::string& warning : given.warnings) {
    if (warning.find("the demand is synthetic") == std::string::npos) LogWarning(warning);
  }
  RETURN_IF_ERROR(CheckFolderForFit(options.out, options.scenario, options.readings.files));
  ASSIGN_OR_RETURN(const bool states_classes, options.scenario.StatesClasses());
  if (!states_classes) {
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
