#include "core/validation/score_tables.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"

namespace rollway {
namespace {

using Cells = std::vector<std::string>;

Cells ScoreColumns(std::string first) {
  return {std::move(first),  "GEH < 5",      "RMSN",   "Bias",  "Times in 15%",
          "Congested error", "Queues found", "Missed", "False", "Result"};
}

Cells ScoreRow(std::string label, const Scores& scores) {
  const auto queues = [&](size_t count) { return scores.times > 0 ? absl::StrCat(count) : "-"; };
  return {std::move(label),
          Percent(scores.geh_under_5()),
          scores.rmsn() ? absl::StrFormat("%.3f", *scores.rmsn()) : "-",
          scores.count_bias() ? absl::StrFormat("%+.1f%%", 100 * *scores.count_bias()) : "-",
          Percent(scores.times_within_15()),
          Percent(scores.congested_time_error()),
          queues(scores.queues_found),
          queues(scores.queues_missed),
          queues(scores.queues_false),
          scores.passes() ? "pass" : "fail"};
}

Cells SpanCells(const std::optional<QueueSpan>& span) {
  if (!span) return {"none", "-"};
  return {absl::StrCat(ClockTime(span->start), " to ", ClockTime(span->end)),
          absl::StrFormat("%.1f min", span->worst_delay / kMinute)};
}

std::string HourlyFlow(VehiclesPerSecond flow) { return absl::StrFormat("%.0f", flow * kHour); }

std::string DescribePeriod(const Bottleneck::Period& period) {
  const auto clock = [](Seconds time) {
    const int64_t minutes = std::llround(time / kMinute);
    return absl::StrFormat("%02d:%02d", minutes / 60, minutes % 60);
  };
  return absl::StrCat(std::string(Name(period.day)), " ", clock(period.from), " to ",
                      clock(period.to), ": ", HourlyFlow(period.discharge));
}

std::string Minute(absl::CivilSecond time) {
  return absl::FormatTime("%Y-%m-%d %H:%M", absl::FromCivil(time, absl::UTCTimeZone()),
                          absl::UTCTimeZone());
}

}  // namespace

std::string Describe(const MeanDay& day) {
  return absl::StrCat(std::string(Name(day.type)), ", ",
                      CountOf(day.dates.size(), day.seen ? "seen day" : "unseen day"));
}

std::string Describe(const Link& link) {
  return link.name.empty() ? link.id : absl::StrCat(link.id, " (", link.name, ")");
}

std::string WhatTheFitSaw(const Scenario& scenario, size_t seen, size_t days) {
  if (scenario.fitted.days.empty()) {
    return "The scenario names no days that it was fitted to, so all count as unseen.";
  }
  if (seen == 0) return "The fit has seen none of these days.";
  if (seen == days) {
    return "The fit has seen all of these days, so the scores flatter it. Validate on other days.";
  }
  return absl::StrCat("The fit has seen ", seen, " of these ", days,
                      " days. They are scored apart, and the result is that of the unseen.");
}

std::string WhatTheFitSaw(const Scenario& scenario, const Validation& validation) {
  return WhatTheFitSaw(scenario, std::ranges::count(validation.days, true, &SingleDay::seen),
                       validation.days.size());
}

TextTable MeanDayTable(const Validation& validation) {
  TextTable table{.title = "Scores",
                  .note =
                      "Counts and times are scored by link and hour, and queues by link and "
                      "quarter of an hour. To pass, 85% of the counts need a GEH under 5, and "
                      "85% of the travel times must be within 15%.",
                  .columns = ScoreColumns("Mean day")};
  for (const MeanDay& day : validation.mean_days) {
    table.rows.push_back(ScoreRow(Describe(day), day.scores));
    if (day.unseen_links.empty()) continue;
    if (!day.seen_links.empty()) {
      table.rows.push_back(
          ScoreRow("  " + CountOf(day.seen_links.links, "seen link"), day.seen_links));
    }
    table.rows.push_back(
        ScoreRow("  " + CountOf(day.unseen_links.links, "unseen link"), day.unseen_links));
  }
  return table;
}

TextTable SingleDayTable(const Validation& validation) {
  TextTable table{.title = "Single days",
                  .note =
                      "A single day has its own weather and incidents, so it usually scores "
                      "below the mean of its type.",
                  .columns = ScoreColumns("Day")};
  for (const SingleDay& day : validation.days) {
    table.rows.push_back(
        ScoreRow(absl::StrCat(absl::FormatCivilTime(day.date), ", ", std::string(Name(day.type)),
                              day.seen ? ", seen" : ""),
                 day.scores));
  }
  return table;
}

TextTable QueueTable(const Network& network, const MeanDay& day) {
  TextTable table{
      .title = "Queues at bottlenecks",
      .note =
          "A link has a queue while it takes over 1.5 times its best measured hour. "
          "The delay includes the queued links behind it.",
      .columns = {"Head of the queue", "Measured", "Worst delay", "Modelled", "Worst delay"}};
  for (const BottleneckQueue& queue : day.queues) {
    const Cells measured = SpanCells(queue.measured);
    const Cells modelled = SpanCells(queue.modelled);
    table.rows.push_back({Describe(network.links()[queue.link]), measured[0], measured[1],
                          modelled[0], modelled[1]});
  }
  return table;
}

TextTable BottleneckTable(const Network& network) {
  constexpr size_t kMostPeriods = 6;
  TextTable table{.title = "The network's bottlenecks",
                  .note = "Flows are in vehicles an hour, over all lanes.",
                  .columns = {"Link", "Link's capacity", "Bottleneck's", "Drop in a queue",
                              "Discharge by time of day"}};
  for (const Bottleneck& bottleneck : network.spec().bottlenecks.all) {
    const Link& link = network.links()[bottleneck.link];
    Cells periods(std::min(bottleneck.periods.size(), kMostPeriods));
    for (size_t i = 0; i < periods.size(); ++i) periods[i] = DescribePeriod(bottleneck.periods[i]);
    if (bottleneck.periods.size() > kMostPeriods) {
      periods.push_back(absl::StrCat("and ", bottleneck.periods.size() - kMostPeriods, " more"));
    }
    table.rows.push_back({Describe(link), HourlyFlow(link.capacity),
                          HourlyFlow(bottleneck.capacity), Percent(bottleneck.drop),
                          absl::StrJoin(periods, "; ")});
  }
  return table;
}

TextTable LeftOutTable(const Network& network, const TrafficHistory& history,
                       const Validation& validation) {
  TextTable table{.title = "What was left out",
                  .columns = {"Detector", "Link", "From", "To", "Cause", "Detail"}};
  if (!validation.before_junctions.empty()) {
    table.note =
        absl::StrCat("Spot speeds on ", CountOf(validation.before_junctions.size(), "link"),
                     " before a junction are not scored, since they miss the wait at it.");
  }
  for (const Exclusion& excluded : history.excluded) {
    table.rows.push_back(
        {excluded.detector, excluded.link.valid() ? network.links()[excluded.link].id : "",
         Minute(excluded.from), Minute(excluded.to), excluded.cause, excluded.detail});
  }
  return table;
}

std::string DescribeValidation(const Scenario& scenario, const Validation& validation) {
  size_t link_hours = 0;
  for (const MeanDay& day : validation.mean_days) {
    if (validation.InHeadline(day)) link_hours += std::max(day.scores.counts, day.scores.times);
  }
  return absl::StrCat(Aligned(MeanDayTable(validation)), "\n", WhatTheFitSaw(scenario, validation),
                      "\nResult: ", validation.passes() ? "pass" : "fail", ", on ",
                      CountOf(link_hours, "link-hour"),
                      ". The marks are GEH under 5 for 85% of hourly counts, and 85% of travel "
                      "times within 15%.\n");
}

}  // namespace rollway
