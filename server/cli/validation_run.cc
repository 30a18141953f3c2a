#include "server/cli/validation_run.h"

#include "core/base/status.h"
#include "core/validation/report_page.h"
#include "core/validation/score_tables.h"
#include "core/validation/validation.h"
#include "core/validation/validation_files.h"
#include "server/cli/log.h"
#include "server/fits/whole_period.h"

namespace rollway {

absl::StatusOr<std::string> RunValidation(const Scenario& scenario, const TrafficHistory& history,
                                          const Executor& executor,
                                          const ValidationRequest& request) {
  const auto run = [&](const Scenario& day, Seconds interval) {
    LogInfo(absl::FormatTime("running the twin from %A %Y-%m-%d %H:%M", day.calendar.start,
                             day.calendar.zone));
    return SolveWholePeriod(day, executor, {.flow_interval = interval, .log = true}).load.flows;
  };
  ASSIGN_OR_RETURN(const Validation validation, Validate(scenario, history, request.hours, run));
  Json::Members summary = SummarizeValidation(scenario, history, validation);
  summary.insert(summary.end(), request.summary.begin(), request.summary.end());
  RETURN_IF_ERROR(
      WriteValidation(request.folder, scenario, validation,
                      ReportPage(request.title, scenario, history, validation, request.tables),
                      Json::Object(summary)));
  return DescribeValidation(scenario, validation);
}

}  // namespace rollway
