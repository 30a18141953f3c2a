#include <filesystem>
#include <iostream>
#include <memory>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/error_prefix.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/values.h"
#include "forecast_adapters/backtest.h"
#include "server/cli/commands.h"
#include "server/cli/log.h"

namespace rollway {
namespace {

struct ForecastOptions {
  std::string counts;
  std::string interval;
  std::string score_from;
  std::string out;
  std::string timezone;
  std::vector<std::string> holidays;
  std::string deadline = FormatDuration(ForecastSettings().deadline);
  ForecastSettings settings;
};

absl::StatusOr<CountSeries> ReadSeries(const ForecastOptions& options) {
  ASSIGN_OR_RETURN(const Seconds interval,
                   Prefixed("--interval ", ParseDuration(options.interval)));
  if (interval < kMinute || interval > 2 * kHour) {
    return absl::InvalidArgumentError("--interval must be from 1m to 2h");
  }
  std::optional<absl::TimeZone> zone;
  if (!options.timezone.empty() && !absl::LoadTimeZone(options.timezone, &zone.emplace())) {
    return absl::InvalidArgumentError(absl::StrCat("--timezone ", Quoted(options.timezone),
                                                   " is not a time zone, such as Europe/Paris"));
  }
  return CountSeries::Read(options.counts, interval, zone);
}

void Print(const BacktestResult& result) {
  std::cout << absl::StrFormat("%d periods of %d pairs\n\n", result.scored_steps, result.pairs)
            << "steps_ahead  adapter           rmse        mae     bias\n";
  for (int ahead = 0; ahead < kStepsAhead; ++ahead) {
    for (const BacktestScore& score : result.scores) {
      const ErrorSum& error = score.errors[ahead];
      const std::optional<double> bias = error.Result().bias;
      std::cout << absl::StrFormat("%11d  %-11s %10.4f %10.4f %8s\n", ahead + 1, score.adapter,
                                   error.Result().rmse, error.mean_absolute(),
                                   bias ? absl::StrFormat("%+.1f%%", 100 * *bias) : "-");
    }
  }
}

absl::Status RunForecast(const ForecastOptions& options) {
  ForecastSettings settings = options.settings;
  ASSIGN_OR_RETURN(settings.deadline, Prefixed("--deadline ", ParseDuration(options.deadline)));
  DayTypes day_types;
  for (const std::string& holiday : options.holidays) {
    ASSIGN_OR_RETURN(const DateTime date, Prefixed("--holiday ", ParseDateTime(holiday)));
    day_types.holidays.emplace(date.civil);
  }
  ASSIGN_OR_RETURN(const CountSeries series, ReadSeries(options));
  for (const std::string& warning : series.warnings) LogWarning(warning);
  ASSIGN_OR_RETURN(const absl::Time score_from,
                   Prefixed("--score-from ", ParseTime(options.score_from, series.calendar.zone)));

  const std::filesystem::path out = std::filesystem::path(options.out) / "forecasts.csv";
  std::error_code error;
  if (std::filesystem::equivalent(out, options.counts, error)) {
    return InputError(options.counts, 0, "would be overwritten; choose another --out");
  }
  std::filesystem::create_directories(options.out, error);
  if (error) return InputError(options.out, 0, "cannot make this folder: " + error.message());
  ASSIGN_OR_RETURN(const BacktestResult result,
                   Backtest(series, settings, day_types, score_from, out));
  for (const auto& [kind, alarm] : result.alarms) {
    LogWarning(absl::StrCat(kind, " in ", alarm.steps, " periods, first at ", alarm.first));
  }
  Print(result);
  return absl::OkStatus();
}

}  // namespace

Command ForecastCommand() {
  const auto options = std::make_shared<ForecastOptions>();
  return {
      .name = "forecast",
      .help = "Back-test a forecaster on past counts, beside history and persistence",
      .options = {{"COUNTS", "A CSV file of time,origin,destination,count; absent cells are zero",
                   &options->counts, true, "FILE"},
                  {"--interval", "The length of a period, as in 30m", &options->interval, true,
                   "DURATION"},
                  {"--score-from", "The first date or time to score; earlier counts only teach",
                   &options->score_from, true, "DATE"},
                  OutOption("The folder for forecasts.csv", options->out),
                  {.name = "--adapter",
                   .help = "The forecaster to test",
                   .variable = &options->settings.adapter,
                   .value_name = "NAME",
                   .choices = {"adaptive", "history", "persistence", "file", "remote"}},
                  {"--timezone", "The zone of local time, if the file's offsets do not tell it",
                   &options->timezone, false, "ZONE"},
                  {"--holiday", "A date that counts as a Sunday; repeatable", &options->holidays,
                   false, "DATE"},
                  {"--folder", "Where the file adapter finds forecasts", &options->settings.folder,
                   false, "DIR"},
                  {"--address", "The remote adapter's ForecastService", &options->settings.address,
                   false, "HOST:PORT"},
                  FileOption("--token-file", "Holds the token for the remote adapter",
                             options->settings.token_file),
                  {"--tls", "Reach it over TLS, and trust the system's authorities",
                   &options->settings.tls},
                  FileOption("--tls-ca", "Reach it over TLS, and trust this authority",
                             options->settings.tls_ca),
                  FileOption("--tls-cert", "A client certificate, for mutual TLS",
                             options->settings.tls_cert),
                  FileOption("--tls-key", "Its private key", options->settings.tls_key),
                  {"--deadline", "How long the remote adapter waits", &options->deadline, false,
                   "DURATION"}},
      .run = [options] { return RunForecast(*options); }};
}

}  // namespace rollway
