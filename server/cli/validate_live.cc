#include "server/cli/validate_live.h"

#include <algorithm>
#include <atomic>
#include <iostream>
#include <optional>
#include <utility>
#include <vector>

#include "core/base/status.h"
#include "core/formats/results.h"
#include "core/validation/live_validation.h"
#include "server/cli/log.h"
#include "server/engine/clock.h"
#include "server/replay/live_days.h"
#include "server/replay/play_live.h"
#include "simulator/simulator.h"
#include "simulator/tbb_executor.h"

namespace rollway {
namespace {

void Withhold(double share, RecordedDay& day) {
  const auto mark = [&](auto& measurements) {
    for (auto& each : measurements) each.withheld |= IsWithheld(day.usual, each.link, share);
  };
  for (RecordedReadings& readings : day.readings) {
    mark(readings.timely.readings);
    mark(readings.timely.probes);
  }
}

absl::StatusOr<LiveDay> PlayDate(LiveDays& days, absl::CivilDay date, const LiveRequest& request,
                                 size_t threads) {
  ASSIGN_OR_RETURN(RecordedDay day, days.Take(date));
  Withhold(request.withhold, day);
  const TbbExecutor executor(threads);
  const Router router(*day.usual.network, executor);
  Simulator simulator(router, executor, {.br = day.usual.br, .seed = day.usual.seed});
  return PlayLive(day, {router, simulator, executor, Stopwatch}, request.hours);
}

}  // namespace

absl::Status ValidateLive(const Scenario& scenario, const ReadingsOptions& readings,
                          const LiveRequest& request) {
  ASSIGN_OR_RETURN(const ArchiveSpan span, readings.dates.Read(scenario.calendar.zone));
  ASSIGN_OR_RETURN(const std::optional<StoredState> state, readings.ReadState());
  LiveDays days(scenario, state ? &*state : nullptr);
  const std::vector<std::filesystem::path> files(readings.files.begin(), readings.files.end());
  RETURN_IF_ERROR(days.Read(files, span));
  for (const std::string& warning : days.warnings()) LogWarning(warning);
  const std::vector<absl::CivilDay> dates = days.dates();
  if (dates.empty()) return readings.NoneUsable();
  RETURN_IF_ERROR(PrepareResultFolder(request.folder));

  LogInfo("playing " + CountOf(dates.size(), "day"));
  LogOnlyErrors();  // Every stage would take a line, and the results list the alarms.
  const TbbExecutor executor(request.threads);
  std::vector<absl::StatusOr<LiveDay>> played(dates.size(), LiveDay());
  std::atomic<bool> failed = false;
  executor.ForEach(dates.size(), [&](size_t day, size_t /*worker*/) {
    if (failed) return;
    played[day] =
        PlayDate(days, dates[day], request, std::max<size_t>(1, executor.workers() / dates.size()));
    if (!played[day].ok()) failed = true;
  });
  LiveValidation validation{.hours = request.hours, .warnings = days.warnings()};
  for (absl::StatusOr<LiveDay>& day : played) {
    RETURN_IF_ERROR(day.status());
    validation.days.push_back(*std::move(day));
  }
  if (validation.empty()) {
    return absl::InvalidArgumentError(
        "nothing could be scored; a day needs over 15 minutes of sound readings within --hours, "
        "after its first");
  }
  RETURN_IF_ERROR(WriteLiveValidation(request.folder, scenario, validation));
  std::cout << DescribeLiveValidation(scenario, validation);
  return absl::OkStatus();
}

}  // namespace rollway
