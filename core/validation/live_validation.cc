#include "core/validation/live_validation.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/output.h"
#include "core/validation/horizon_table.h"
#include "core/validation/markup.h"
#include "core/validation/report_page.h"
#include "core/validation/score_tables.h"
#include "core/validation/validation_files.h"

namespace rollway {
namespace {

using ScoresByLink = std::map<LinkId, ScoreTable>;

void AddScores(const ScoreTable& scores, ScoreTable& to) {
  for (const auto& [key, sums] : scores) to[key] += sums;
}

ScoreTable OfAllLinks(const ScoresByLink& links) {
  ScoreTable all;
  for (const auto& [link, scores] : links) AddScores(scores, all);
  return all;
}

// The scores of a day or of several, by the names that summary.json and links.csv give them.
std::vector<std::pair<std::string, std::optional<double>>> NamedErrors(const HorizonRow& row,
                                                                       Estimate estimate) {
  return {{"rmsn", row.rmsn[estimate]},
          {"time_error", row.time_error[estimate]},
          {"jam_time_error", row.jam_time_error[estimate]}};
}

Json HorizonsJson(const ScoreTable& scores) {
  return JsonArray(scores, [](const auto& entry) {
    const auto& [key, sums] = entry;
    const HorizonRow row = HorizonRow::Of(key, sums);
    Json::Members members = {{"ahead_minutes", std::lround(key.ahead / kMinute)},
                             {"withheld", Json::Boolean(key.withheld)},
                             {"counts", sums.counts},
                             {"times", sums.times},
                             {"jams", sums.jams},
                             {"times_in_range", row.in_range}};
    for (const Estimate estimate : kEstimates) {
      const auto errors = NamedErrors(row, estimate);
      members.emplace_back(Name(estimate), Json::Object({errors.begin(), errors.end()}));
    }
    return Json::Object(members);
  });
}

TextTable TitledTable(std::string title, const ScoreTable& scores) {
  std::vector<HorizonRow> rows;
  for (const auto& [key, sums] : scores) rows.push_back(HorizonRow::Of(key, sums));
  TextTable table = HorizonTable(rows);
  table.title = std::move(title);
  return table;
}

class LiveReport {
 public:
  LiveReport(const Scenario& scenario, const LiveValidation& validation)
      : scenario_(scenario),
        validation_(validation),
        suspicions_{*scenario.network, validation.days.size()},
        seen_days_(std::ranges::count_if(validation.days, [&](const auto& d) { return Seen(d); })) {
    for (const LiveDay& day : validation.days) {
      for (const auto& [link, scores] : day.links) {
        AddScores(scores, Seen(day) == AllSeen() ? result_[link] : apart_[link]);
      }
      std::ranges::copy(day.suspicions.all(), std::back_inserter(suspicions_.all));
    }
  }

  std::string Text() const {
    std::string text;
    for (const TextTable& table : ScoreTables()) {
      absl::StrAppend(&text, table.title, "\n", Aligned(table), "\n");
    }
    absl::StrAppend(&text, kBaselinesNote, "\n", FitNote(), "\n", suspicions_.Summary(), "\n");
    for (const LiveDay& day : validation_.days) {
      for (const auto& [kind, alarm] : day.alarms) {
        absl::StrAppend(&text, "Alarm ", kind, " in ", CountOf(alarm.stages, "stage"),
                        ", first at ", absl::FormatCivilTime(alarm.first), ".\n");
      }
    }
    return text;
  }

  absl::Status Write(const std::filesystem::path& folder) const {
    const auto write_tables = [&] {
      RETURN_IF_ERROR(WriteLinks(OutputFile(folder / "links.csv")));
      return suspicions_.WriteCsv(folder / "suspected-incidents.csv");
    };
    return WriteReport(folder, write_tables, Page(), Summary());
  }

 private:
  bool Seen(const LiveDay& day) const {
    return std::ranges::binary_search(scenario_.fitted.days, day.date);
  }
  bool AllSeen() const { return seen_days_ == validation_.days.size(); }
  std::string FitNote() const {
    return WhatTheFitSaw(scenario_, seen_days_, validation_.days.size());
  }
  std::string Hours() const {
    return absl::StrCat(ClockTime(validation_.hours.first), "-", ClockTime(validation_.hours.end));
  }

  // The result comes first.
  std::vector<TextTable> ScoreTables() const {
    std::vector<TextTable> tables;
    const size_t days = validation_.days.size();
    const std::string seen = CountOf(seen_days_, "seen day");
    if (days > 1) {
      tables.push_back(TitledTable(AllSeen() ? seen : CountOf(days - seen_days_, "unseen day"),
                                   OfAllLinks(result_)));
    }
    if (!apart_.empty()) tables.push_back(TitledTable(seen, OfAllLinks(apart_)));
    for (const LiveDay& day : validation_.days) {
      tables.push_back(TitledTable(absl::FormatCivilTime(day.date) + (Seen(day) ? ", seen" : ""),
                                   OfAllLinks(day.links)));
    }
    return tables;
  }

  std::string Page() const {
    const std::string title = "Live validation of " + scenario_.name;
    std::string html = absl::StrCat(
        PageStart(title), "<h1>", markup::Escaped(title), "</h1>\n<p>Each day's readings were ",
        "played to a fresh daemon. Its predictions of the counts and travel times of 15 minutes ",
        "are scored for the hours ", Hours(),
        ", by the time from the latest reading to their end. ", kBaselinesNote,
        " Ranges should hold 80% of the times. ", FitNote(), "</p>\n");
    std::vector<TextTable> tables = ScoreTables();
    tables.push_back(suspicions_.Table());
    TextTable alarms{.title = "Alarms", .columns = {"First raised", "Kind", "Stages", "Message"}};
    for (const LiveDay& day : validation_.days) {
      for (const auto& [kind, alarm] : day.alarms) {
        alarms.rows.push_back(
            {absl::FormatCivilTime(alarm.first), kind, absl::StrCat(alarm.stages), alarm.message});
      }
    }
    tables.push_back(std::move(alarms));
    if (!validation_.warnings.empty()) tables.push_back({.title = "Warnings"});
    for (const std::string& warning : validation_.warnings) tables.back().rows.push_back({warning});
    for (const TextTable& table : tables) {
      absl::StrAppend(&html, "<section>", markup::TableSection(table, 2, "None."), "</section>\n");
    }
    return html + "</html>\n";
  }

  Json DayJson(const LiveDay& day) const {
    const auto alarm_json = [](const auto& entry) {
      const auto& [kind, alarm] = entry;
      return Json::Object({{"kind", kind},
                           {"first", absl::FormatCivilTime(alarm.first)},
                           {"stages", alarm.stages},
                           {"message", alarm.message}});
    };
    return Json::Object({{"date", absl::FormatCivilTime(day.date)},
                         {"seen", Json::Boolean(Seen(day))},
                         {"scores", HorizonsJson(OfAllLinks(day.links))},
                         {"suspected_incidents", day.suspicions.all().size()},
                         {"alarms", JsonArray(day.alarms, alarm_json)}});
  }

  Json Summary() const {
    return Json::Object(
        {{"scenario", scenario_.name},
         {"live", Json::Boolean(true)},
         {"seen", Json::Boolean(AllSeen())},
         {"hours", Hours()},
         {"scores", HorizonsJson(OfAllLinks(result_))},
         {"seen_scores", HorizonsJson(OfAllLinks(AllSeen() ? result_ : apart_))},
         {"days", JsonArray(validation_.days, [&](const LiveDay& day) { return DayJson(day); })},
         {"suspected_incidents", suspicions_.ToJson()},
         {"warnings", JsonArray(validation_.warnings, [](const auto& text) { return text; })}});
  }

  absl::Status WriteLinks(OutputFile file) const {
    const auto cell = [&](std::optional<double> value) {
      file << ',';
      if (value) file.Fixed(*value, 5);
    };
    file << "link_id,ahead_minutes,withheld,counts,times,jams,measured_vehicles,times_in_range";
    for (const Estimate estimate : kEstimates) {
      for (const auto& [name, none] : NamedErrors({}, estimate)) {
        file << ',' << Name(estimate) << '_' << name;
      }
    }
    for (const auto& [link, scores] : result_) {
      for (const auto& [key, sums] : scores) {
        const HorizonRow row = HorizonRow::Of(key, sums);
        file << '\n'
             << absl::StrCat(CsvCell(scenario_.network->links()[link].id), ",", key.ahead / kMinute,
                             key.withheld ? ",1," : ",0,", sums.counts, ",", sums.times, ",",
                             sums.jams, ",", std::llround(sums.vehicles));
        cell(row.in_range);
        for (const Estimate estimate : kEstimates) {
          for (const auto& [name, error] : NamedErrors(row, estimate)) cell(error);
        }
      }
    }
    return (file << '\n').Commit();
  }

  const Scenario& scenario_;
  const LiveValidation& validation_;
  SuspicionList suspicions_;
  size_t seen_days_;
  ScoresByLink result_;  // Of the days that the fit has not seen, or of all if there are none.
  ScoresByLink apart_;   // Of the others.
};

}  // namespace

bool LiveValidation::empty() const {
  return std::ranges::all_of(days, [](const LiveDay& day) { return day.links.empty(); });
}

std::string DescribeLiveValidation(const Scenario& scenario, const LiveValidation& validation) {
  return LiveReport(scenario, validation).Text();
}

absl::Status WriteLiveValidation(const std::filesystem::path& folder, const Scenario& scenario,
                                 const LiveValidation& validation) {
  return LiveReport(scenario, validation).Write(folder);
}

}  // namespace rollway
