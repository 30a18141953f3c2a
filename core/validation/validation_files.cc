#include "core/validation/validation_files.h"

#include <algorithm>
#include <string>
#include <system_error>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/output.h"
#include "core/tracking/geh.h"

namespace rollway {
namespace {

Json ScoresJson(const Scores& scores) {
  return Json::Object({{"pass", Json::Boolean(scores.passes())},
                       {"links", scores.links},
                       {"counted_link_hours", scores.counts},
                       {"geh_under_5", scores.geh_under_5()},
                       {"rmsn", scores.rmsn()},
                       {"count_bias", scores.count_bias()},
                       {"timed_link_hours", scores.times},
                       {"times_within_15", scores.times_within_15()},
                       {"time_error", scores.time_error()},
                       {"time_bias", scores.time_bias()},
                       {"congested_link_hours", scores.congested_times},
                       {"congested_time_error", scores.congested_time_error()},
                       {"queues", Json::Object({{"found", scores.queues_found},
                                                {"missed", scores.queues_missed},
                                                {"false", scores.queues_false}})}});
}

Json SpanJson(const std::optional<QueueSpan>& span) {
  if (!span) return std::optional<double>();
  return Json::Object({{"start", ClockTime(span->start)},
                       {"end", ClockTime(span->end)},
                       {"worst_delay_s", span->worst_delay},
                       {"delay_vehicle_hours", span->total_delay / kHour}});
}

Json MeanDayJson(const Network& network, const MeanDay& day) {
  Json::Members members = {
      {"type", std::string(Name(day.type))},
      {"seen", Json::Boolean(day.seen)},
      {"dates",
       JsonArray(day.dates, [](absl::CivilDay date) { return absl::FormatCivilTime(date); })},
      {"twin_start", absl::FormatCivilTime(day.twin_start)},
      {"scores", ScoresJson(day.scores)}};
  if (!day.seen_links.empty()) members.emplace_back("seen_links", ScoresJson(day.seen_links));
  if (!day.unseen_links.empty()) members.emplace_back("unseen_links", ScoresJson(day.unseen_links));
  members.emplace_back("bottlenecks", JsonArray(day.queues, [&](const BottleneckQueue& queue) {
                         return Json::Object({{"link_id", network.links()[queue.link].id},
                                              {"measured", SpanJson(queue.measured)},
                                              {"modelled", SpanJson(queue.modelled)}});
                       }));
  return Json::Object(members);
}

Json SingleDayJson(const SingleDay& day) {
  return Json::Object({{"date", absl::FormatCivilTime(day.date)},
                       {"type", std::string(Name(day.type))},
                       {"seen", Json::Boolean(day.seen)},
                       {"scores", ScoresJson(day.scores)}});
}

Json ExclusionJson(const Network& network, const Exclusion& excluded) {
  Json::Members members = {{"from", absl::FormatCivilTime(excluded.from)},
                           {"to", absl::FormatCivilTime(excluded.to)},
                           {"cause", excluded.cause},
                           {"detail", excluded.detail}};
  if (excluded.link.valid()) {
    members.emplace(members.begin(), "link_id", network.links()[excluded.link].id);
  }
  if (!excluded.detector.empty())
    members.emplace(members.begin(), "detector_id", excluded.detector);
  return Json::Object(members);
}

void WriteLinkHours(const std::string& prefix, const LinkComparison& link, OutputFile& out) {
  const auto cell = [&](double value, int decimals) {
    out << ',';
    if (std::isfinite(value)) out.Fixed(value, decimals);
  };
  for (size_t i = 0; i < kHoursInDay; ++i) {
    const LinkHour hour = link.Hour(i);
    if (!hour.counted() && !hour.timed()) continue;
    out << prefix;
    out.Integer(i);
    cell(hour.counted_quarters * kQuarter / kMinute, 0);
    cell(hour.measured_flow, 2);
    cell(hour.modelled_flow, 2);
    cell(Geh(hour.modelled_flow, hour.measured_flow), 3);
    cell(hour.measured_time, 2);
    cell(hour.modelled_time, 2);
    cell(hour.time_error(), 4);
    out << (!hour.timed() ? ",\n" : link.Congested(hour.measured_time) ? ",1\n" : ",0\n");
  }
}

absl::Status WriteLinkTable(const Scenario& scenario, const Validation& validation,
                            OutputFile out) {
  out << "link_id,day_type,days_seen,link_seen,hour,counted_minutes,measured_vph,modelled_vph,geh,"
         "measured_time_s,modelled_time_s,time_error,congested\n";
  for (const MeanDay& day : validation.mean_days) {
    for (const LinkComparison& link : day.links) {
      const bool seen = std::ranges::binary_search(scenario.fitted.links, link.link);
      WriteLinkHours(
          absl::StrCat(CsvCell(scenario.network->links()[link.link].id), ",",
                       std::string(Name(day.type)), day.seen ? ",1" : ",0", seen ? ",1," : ",0,"),
          link, out);
    }
  }
  return out.Commit();
}

}  // namespace

Json::Members SummarizeValidation(const Scenario& scenario, const TrafficHistory& history,
                                  const Validation& validation) {
  const Network& network = *scenario.network;
  return {
      {"scenario", scenario.name},
      {"pass", Json::Boolean(validation.passes())},
      {"seen", Json::Boolean(validation.mean_days.front().seen)},
      {"hours",
       absl::StrCat(ClockTime(validation.hours.first), "-", ClockTime(validation.hours.end))},
      {"readings", history.readings},
      {"mean_days", JsonArray(validation.mean_days,
                              [&](const MeanDay& day) { return MeanDayJson(network, day); })},
      {"single_days", JsonArray(validation.days, SingleDayJson)},
      {"excluded", JsonArray(history.excluded,
                             [&](const Exclusion& one) { return ExclusionJson(network, one); })},
      {"unscored_spot_speeds", JsonArray(validation.before_junctions,
                                         [&](LinkId link) { return network.links()[link].id; })},
      {"warnings", JsonArray(history.warnings, [](const std::string& text) { return text; })}};
}

absl::Status WriteReport(const std::filesystem::path& folder,
                         absl::FunctionRef<absl::Status()> write_tables, std::string_view page,
                         const Json& summary) {
  for (const char* name : kValidationFiles) {
    std::error_code error;  // What cannot be removed cannot be replaced either, which is reported.
    std::filesystem::remove(folder / name, error);
  }
  RETURN_IF_ERROR(write_tables());
  RETURN_IF_ERROR((OutputFile(folder / "report.html") << page).Commit());
  return (OutputFile(folder / "summary.json") << summary.Pretty()).Commit();
}

absl::Status WriteValidation(const std::filesystem::path& folder, const Scenario& scenario,
                             const Validation& validation, std::string_view page,
                             const Json& summary) {
  const auto write_links = [&] {
    return WriteLinkTable(scenario, validation, OutputFile(folder / "links.csv"));
  };
  return WriteReport(folder, write_links, page, summary);
}

}  // namespace rollway
