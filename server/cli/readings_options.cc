#include "server/cli/readings_options.h"

#include <algorithm>
#include <filesystem>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/random.h"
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

std::vector<Option> DateFlags::With(std::vector<Option> others) {
  others.insert(others.begin(), {{.name = "--from",
                                  .help = "Skip the readings before this date",
                                  .variable = &from,
                                  .value_name = "DATE"},
                                 {.name = "--to",
                                  .help = "Skip the readings after this date",
                                  .variable = &to,
                                  .value_name = "DATE"}});
  return others;
}

absl::StatusOr<ArchiveSpan> DateFlags::Read(absl::TimeZone zone) const {
  ASSIGN_OR_RETURN(const auto first, ParseDateFlag("--from", from));
  ASSIGN_OR_RETURN(const auto last, ParseDateFlag("--to", to));
  if (last && first > last) return absl::InvalidArgumentError("--from must not be after --to");
  ArchiveSpan span;
  if (first) span.from = absl::FromCivil(*first, zone);
  if (last) span.to = absl::FromCivil(*last + 1, zone);
  return span;
}

absl::Status CheckWithhold(double share) {
  constexpr double kMaxWithheld = 0.5;
  if (share >= 0 && share <= kMaxWithheld) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat("--withhold must be from 0 to ", kMaxWithheld));
}

bool IsWithheld(const Scenario& scenario, LinkId link, double share) {
  return Uniform(scenario.seed, Purpose("withheld"), HashText(scenario.network->links()[link].id)) <
         share;
}

std::vector<Option> ReadingsOptions::With(std::vector<Option> others) {
  others = dates.With(std::move(others));
  others.insert(others.begin(), {.name = "--readings",
                                 .help = "Tables of past readings, which may be gzipped",
                                 .variable = &files,
                                 .value_name = "FILE",
                                 .several = true});
  return state.With("Take the readings that are archived in this state folder of a daemon",
                    std::move(others));
}

absl::StatusOr<std::optional<StoredState>> ReadingsOptions::ReadState() const {
  ASSIGN_OR_RETURN(std::optional<StoredState> stored, state.Read());
  if (stored || !files.empty()) return stored;
  return absl::InvalidArgumentError("--readings is required, unless --state or --cluster is given");
}

absl::Status ReadingsOptions::NoneUsable() const {
  const auto& [from, to] = dates;
  return absl::InvalidArgumentError(absl::StrCat(files.empty() ? "there is" : "--readings has",
                                                 " no usable reading", from.empty() ? "" : " from ",
                                                 from, to.empty() ? "" : " to ", to));
}

absl::StatusOr<TrafficHistory> ReadingsOptions::Read(const Scenario& scenario) const {
  const auto& [from, to] = dates;
  const absl::TimeZone zone = scenario.calendar.zone;
  ASSIGN_OR_RETURN(const ArchiveSpan span, dates.Read(zone));
  HistoryOptions options{.progress = LogInfo};
  if (!from.empty()) options.from = absl::ToCivilDay(span.from, zone);
  if (!to.empty()) options.to = absl::ToCivilDay(span.to, zone) - 1;
  ASSIGN_OR_RETURN(const std::optional<StoredState> stored, ReadState());
  if (stored) {
    options.sources.push_back(
        {"the archive of " + state.name(), [&](const ReadingHandlers& handlers) {
           return ReadArchivedRows(*stored, scenario, span, /*withheld=*/true, handlers.row);
         }});
  }
  const std::vector<std::filesystem::path> paths(files.begin(), files.end());
  ASSIGN_OR_RETURN(TrafficHistory history, ReadHistory(scenario, paths, options));
  for (const std::string& warning : history.warnings) LogWarning(warning);
  LogExclusions(*scenario.network, history.excluded);
  if (history.dates.empty() || history.links.empty()) return NoneUsable();
  LogInfo(absl::StrCat("readings: ", history.readings, "; links: ", history.links.size(),
                       "; days: ", history.dates.size(), ", from ",
                       absl::FormatCivilTime(history.dates.front()), " to ",
                       absl::FormatCivilTime(history.dates.back())));
  return history;
}

}  // namespace rollway
