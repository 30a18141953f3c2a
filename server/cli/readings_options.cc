#include "server/cli/readings_options.h"

#include <algorithm>
#include <filesystem>
#include <optional>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/values.h"
#include "core/readings/read_history.h"
#include "server/cli/log.h"

namespace rollway {
namespace {

absl::StatusOr<std::optional<absl::CivilDay>> ParseDateFlag(const char* flag,
                                                            const std::string& text) {
  if (text.empty()) return std::optional<absl::CivilDay>();
  const absl::StatusOr<DateTime> time = ParseDateTime(text);
  if (!time.ok())
    return absl::InvalidArgumentError(absl::StrCat(flag, " ", time.status().message()));
  const absl::CivilDay date(time->civil);
  if (date == time->civil) return std::optional(date);
  return absl::InvalidArgumentError(absl::StrCat(flag, " takes a date without a time of day"));
}

void LogExclusions(const Network& network, const std::vector<Exclusion>& all) {
  constexpr size_t kMostLogged = 10;
  for (size_t i = 0; i < std::min(all.size(), kMostLogged); ++i) {
    const Exclusion& excluded = all[i];
    const std::string what = excluded.detector.empty() && excluded.link.valid()
                                 ? "link " + Quoted(network.links()[excluded.link].id)
                                 : "detector " + Quoted(excluded.detector);
    LogWarning(absl::StrCat(what, " is left out from ", absl::FormatCivilTime(excluded.from),
                            " to ", absl::FormatCivilTime(excluded.to), " (", excluded.cause,
                            "): ", excluded.detail));
  }
  if (all.size() > kMostLogged) {
    LogWarning(absl::StrCat(all.size() - kMostLogged, " more are left out; summary.json has all"));
  }
}

}  // namespace

std::vector<Option> ReadingsOptions::With(std::vector<Option> others) {
  others.insert(others.begin(), {{.name = "--readings",
                                  .help = "Tables of past readings, which may be gzipped",
                                  .variable = &files,
                                  .required = true,
                                  .value_name = "FILE",
                                  .several = true},
                                 {.name = "--from",
                                  .help = "Skip the readings before this date",
                                  .variable = &from,
                                  .value_name = "DATE"},
                                 {.name = "--to",
                                  .help = "Skip the readings after this date",
                                  .variable = &to,
                                  .value_name = "DATE"}});
  return others;
}

absl::StatusOr<TrafficHistory> ReadingsOptions::Read(const Scenario& scenario) const {
  HistoryOptions options{.progress = LogInfo};
  ASSIGN_OR_RETURN(options.from, ParseDateFlag("--from", from));
  ASSIGN_OR_RETURN(options.to, ParseDateFlag("--to", to));
  if (options.to && options.from > options.to) {
    return absl::InvalidArgumentError("--from must not be after --to");
  }
  const std::vector<std::filesystem::path> paths(files.begin(), files.end());
  ASSIGN_OR_RETURN(TrafficHistory history, ReadHistory(scenario, paths, options));
  for (const std::string& warning : history.warnings) LogWarning(warning);
  LogExclusions(*scenario.network, history.excluded);
  if (history.dates.empty() || history.links.empty()) {
    return absl::InvalidArgumentError(absl::StrCat("--readings has no usable reading",
                                                   from.empty() ? "" : " from ", from,
                                                   to.empty() ? "" : " to ", to));
  }
  LogInfo(absl::StrCat("readings: ", history.readings, "; links: ", history.links.size(),
                       "; days: ", history.dates.size(), ", from ",
                       absl::FormatCivilTime(history.dates.front()), " to ",
                       absl::FormatCivilTime(history.dates.back())));
  return history;
}

}  // namespace rollway
