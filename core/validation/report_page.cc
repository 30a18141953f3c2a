#include "core/validation/report_page.h"

#include <algorithm>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/tracking/geh.h"
#include "core/validation/charts.h"
#include "core/validation/error_map.h"
#include "core/validation/markup.h"
#include "core/validation/score_tables.h"

namespace rollway {
namespace {

using markup::Escaped;
using markup::TableSection;

constexpr size_t kMostDiagrams = 6;
constexpr size_t kMostLinksInDiagram = 80;
constexpr size_t kMostProfiles = 10;

constexpr const char* kPageHead = R"(<!doctype html>
<html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { margin: 0 auto; padding: 24px; max-width: 1140px; background: #f4f5f7; color: #20262e;
  font: 15px/1.45 system-ui, sans-serif; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 28px } h2 { margin: 0; font-size: 20px }
h3 { margin: 28px 0 0; font-size: 17px } h4 { margin: 18px 0 2px; font-size: 15px }
p, small { color: #59626e; font-weight: 400 } p { margin: 4px 0 10px; max-width: 60em }
section, details { margin: 16px 0; padding: 20px 24px; background: #fff;
  border: 1px solid #dfe2e7; border-radius: 10px }
summary { cursor: pointer } summary h2 { display: inline; margin: 0 10px 0 4px }
.pass { color: #1d7a4d; font-weight: 600 } .fail { color: #c9302c; font-weight: 600 }
.cards, .pair { display: grid; gap: 12px 24px; margin-top: 8px }
.cards { grid-template-columns: repeat(auto-fit, minmax(200px, 1fr)); gap: 12px; margin-top: 16px }
.cards div { padding: 12px 16px; background: #f4f5f7; border-radius: 8px }
.cards b { display: block; font-size: 30px } .cards small { display: block }
@media (min-width: 760px) { .pair { grid-template-columns: 1fr 1fr } }
figure { margin: 0; break-inside: avoid } figcaption { color: #59626e; font-size: 14px }
svg { display: block; width: 100% } svg.shared { height: 0 } text { font-size: 22px; fill: #59626e }
.line, .tip { fill: none; stroke-linecap: round; stroke-linejoin: round }
.tip { stroke: transparent; stroke-width: 10 } .tip:hover { stroke: #0005 }
.grid { fill: none; stroke: #0000001c; stroke-width: 1.5 } .cells { shape-rendering: crispEdges }
.legend { display: flex; flex-wrap: wrap; gap: 2px 14px; font-size: 13px; color: #59626e }
.legend i { display: inline-block; width: 11px; height: 11px; margin-right: 5px; border-radius: 3px }
.table { max-height: 480px; overflow: auto }
table { width: 100%; border-collapse: collapse; font-size: 14px; overflow-wrap: normal }
th, td { padding: 5px 10px; text-align: left; border-bottom: 1px solid #eceef1; white-space: pre-wrap }
th { position: sticky; top: 0; background: #f4f5f7 }
.number { text-align: right; font-variant-numeric: tabular-nums }
@media print { .table { max-height: none } }
</style>
)";

std::string Pair(const std::string& figures) {
  return absl::StrCat("<div class=pair>", figures, "</div>\n");
}

std::string Card(std::optional<double> share, bool marked, const char* text,
                 const std::string& detail) {
  if (!share) return "";
  const char* style = *share >= kPassMark ? " class=pass" : " class=fail";
  return absl::StrFormat("<div><b%s>%s</b>%s<small>%s</small></div>", marked ? style : "",
                         Percent(share), text, detail);
}

std::string Cards(const Scores& scores) {
  const auto of = [](size_t count) { return absl::StrCat("of ", count, " link-hours"); };
  const size_t queues = scores.queues_found + scores.queues_missed;
  return absl::StrCat(
      "<div class=cards>",
      Card(scores.geh_under_5(), true, "counts with GEH under 5", of(scores.counts)),
      Card(scores.times_within_15(), true, "travel times within 15%", of(scores.times)),
      Card(scores.congested_time_error(), false, "error in congested times",
           absl::StrCat("over ", scores.congested_times, " link-hours")),
      Card(queues > 0 ? std::optional(1.0 * scores.queues_found / queues) : std::nullopt, false,
           "of the queues found",
           absl::StrCat(scores.queues_missed, " link-quarters missed, ", scores.queues_false,
                        " false")),
      "</div>\n");
}

// By the sum of their two mean errors, each in units of what still matches. The times of a quiet
// link rest on few vehicles, and count for less.
std::vector<ScoredLink> WorstFirst(const MeanDay& day) {
  std::vector<ScoredLink> links;
  for (const LinkComparison& link : day.links) {
    ScoredLink scored{&link};
    scored.scores.Add(link);
    if (!scored.scores.empty()) links.push_back(scored);
  }
  std::ranges::stable_sort(links, std::greater(), [](const ScoredLink& link) {
    constexpr double kBusyFlow = 400;  // Vehicles an hour: a hundred in each quarter.
    const Scores& scores = link.scores;
    const double weight =
        scores.counts > 0 ? std::min(1.0, scores.flow_sum / scores.counts / kBusyFlow) : 1;
    return (scores.mean_geh().value_or(0) / kGoodGeh) +
           (weight * scores.time_error().value_or(0) / kGoodTimeError);
  });
  return links;
}

std::string WorstLinks(const Network& network, std::span<const ScoredLink> links) {
  std::string html = "<h3>The worst links</h3>\n" + ProfileLegend();
  for (const auto& [link, scores] : links.first(std::min(links.size(), kMostProfiles))) {
    absl::StrAppend(&html, "<h4>", Escaped(Describe(network.links()[link->link])), " <small>");
    if (scores.counts > 0) absl::StrAppendFormat(&html, " Mean GEH %.1f.", *scores.mean_geh());
    if (scores.times > 0)
      absl::StrAppend(&html, " Times off by ", Percent(scores.time_error()), ".");
    absl::StrAppend(&html, "</small></h4>\n", Pair(FlowProfile(*link) + TimeProfileChart(*link)));
  }
  return html;
}

// The time lost in queues, measured and modelled together. Absent if nothing was timed.
std::optional<Seconds> QueueDelay(std::span<const Corridor::Section> sections, const MeanDay& day) {
  std::optional<Seconds> delay;
  for (const Corridor::Section& section : sections) {
    const LinkComparison& link = day.links[section.index];
    for (size_t quarter = 0; quarter < kQuartersInDay; ++quarter) {
      if (!link.Timed(quarter)) continue;
      delay = delay.value_or(0) + link.QueueDelay(link.measured, quarter) +
              link.QueueDelay(link.modelled, quarter);
    }
  }
  return delay;
}

std::string CorridorDiagrams(const Network& network, std::span<const Corridor> corridors,
                             const MeanDay& day) {
  using Stretch = std::pair<Seconds, std::span<const Corridor::Section>>;
  std::vector<Stretch> stretches;
  for (const Corridor& corridor : corridors) {
    const size_t size = corridor.sections.size();
    const size_t parts = (size + kMostLinksInDiagram - 1) / kMostLinksInDiagram;
    for (size_t part = 0; part < parts; ++part) {
      const size_t first = size * part / parts;
      const auto sections =
          std::span(corridor.sections).subspan(first, (size * (part + 1) / parts) - first);
      if (const auto delay = QueueDelay(sections, day)) stretches.emplace_back(*delay, sections);
    }
  }
  if (stretches.empty()) return "";
  std::ranges::stable_sort(stretches, std::greater(), [](const Stretch& stretch) {
    return std::pair(stretch.first, stretch.second.size());
  });
  stretches.resize(std::min(stretches.size(), kMostDiagrams));
  std::string html = "<h3>Speeds along the most congested corridors</h3>\n" + SpeedLegend();
  for (const auto& [delay, sections] : stretches) {
    const auto name = [&](const Corridor::Section& section) {
      return Escaped(Describe(network.links()[day.links[section.index].link]));
    };
    absl::StrAppend(&html, "<h4>", name(sections.front()),
                    sections.size() > 1 ? " <small>to</small> " + name(sections.back()) : "",
                    "</h4>\n", Pair(SpeedDiagrams(sections, day.links)));
  }
  return html;
}

std::string MeanDaySection(const Network& network, const Validation& validation, const MeanDay& day,
                           const ErrorMap& map) {
  const std::vector<ScoredLink> links = WorstFirst(day);
  std::string html =
      absl::StrFormat("<details%s><summary><h2>Mean %s</h2><span class=%s>%s</span></summary>\n",
                      &day == &validation.mean_days.front() ? " open" : "", Describe(day),
                      day.scores.passes() ? "pass" : "fail", day.scores.passes() ? "pass" : "fail");
  html += Cards(day.scores);
  if (const std::string maps = map.Figures(links); !maps.empty()) {
    absl::StrAppend(&html, "<h3>Where the errors are</h3>\n", Pair(maps));
  }
  absl::StrAppend(&html, "<h3>Modelled against measured</h3>\n",
                  Pair(FlowScatter(day.links) + TimeScatter(network, day.links)),
                  CorridorDiagrams(network, validation.corridors, day));
  if (day.scores.times > 0) {
    html += TableSection(QueueTable(network, day), 3, "No queue was measured or modelled.");
  }
  return absl::StrCat(html, WorstLinks(network, links), "</details>\n");
}

}  // namespace

std::string PageStart(const std::string& title) {
  return absl::StrCat(kPageHead, "<title>", Escaped(title), "</title>\n");
}

std::string ReportPage(const std::string& title, const Scenario& scenario,
                       const TrafficHistory& history, const Validation& validation,
                       std::span<const TextTable> tables) {
  const Network& network = *scenario.network;
  std::string html = absl::StrFormat(
      "%s<h1>%s: <span class=%s>%s</span></h1>\n"
      "<p>Readings of %s to %s, from %s to %s, on %d of the network's %d links. %s</p>\n",
      PageStart(title), Escaped(title), validation.passes() ? "pass" : "fail",
      validation.passes() ? "pass" : "fail", absl::FormatCivilTime(history.dates.front()),
      absl::FormatCivilTime(history.dates.back()), ClockTime(validation.hours.first),
      ClockTime(validation.hours.end), history.links.size(), network.links().size(),
      WhatTheFitSaw(scenario, validation));
  const auto add_table = [&](const TextTable& table, const char* if_empty) {
    absl::StrAppend(&html, "<section>", TableSection(table, 2, if_empty), "</section>\n");
  };
  add_table(MeanDayTable(validation), "");
  const ErrorMap map(network, validation.mean_days.front().links);
  html += map.Background();
  for (const MeanDay& day : validation.mean_days) {
    if (validation.InHeadline(day)) html += MeanDaySection(network, validation, day, map);
  }
  add_table(BottleneckTable(network), "The network names none.");
  for (const TextTable& table : tables) add_table(table, table.note.empty() ? "None." : "");
  add_table(SingleDayTable(validation), "");
  add_table(LeftOutTable(network, history, validation), "No detector was left out.");
  TextTable warnings{.title = "Warnings"};
  for (const std::string& warning : history.warnings) warnings.rows.push_back({warning});
  if (!warnings.rows.empty()) add_table(warnings, "");
  return html + "</html>\n";
}

}  // namespace rollway
