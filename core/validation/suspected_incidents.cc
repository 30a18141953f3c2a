#include "core/validation/suspected_incidents.h"

#include <algorithm>
#include <array>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/formats/output.h"
#include "core/validation/validation_files.h"

namespace rollway {
namespace {

constexpr std::array<const char*, 4> kSuspicionColumns = {"link_id", "from", "raised", "until"};

std::vector<std::string> CellsOf(const Network& network, const RaisedSuspicion& each) {
  return {network.links()[each.link].id, absl::FormatCivilTime(each.from),
          absl::FormatCivilTime(each.raised), each.until ? absl::FormatCivilTime(*each.until) : ""};
}

double PerDay(const SuspicionList& list) {
  return static_cast<double>(list.all.size()) / static_cast<double>(list.days);
}

}  // namespace

void SuspicionLog::Note(const TrackingReport& report, const Calendar& calendar, Seconds now) {
  std::erase_if(open_, [&](const auto& open) {
    if (std::ranges::count(report.suspects, open.first, &SuspectedIncident::link) > 0) return false;
    all_[open.second].until = calendar.Local(now);
    return true;
  });
  for (const SuspectedIncident& suspect : report.suspects) {
    if (!open_.emplace(suspect.link, all_.size()).second) continue;
    all_.push_back({suspect.link, calendar.Local(suspect.since), calendar.Local(now)});
  }
}

std::string SuspicionList::Summary() const {
  return absl::StrFormat("Suspected incidents: %d, or %.1f a day.", all.size(), PerDay(*this));
}

TextTable SuspicionList::Table() const {
  TextTable table{.title = "Suspected incidents",
                  .note = Summary(),
                  .columns = {"Link", "From", "Raised", "Until"}};
  for (const RaisedSuspicion& each : all) table.rows.push_back(CellsOf(network, each));
  return table;
}

Json SuspicionList::ToJson() const {
  const auto object = [&](const RaisedSuspicion& each) {
    const std::vector<std::string> cells = CellsOf(network, each);
    Json::Members members;
    for (size_t i = 0; i < cells.size(); ++i) {
      if (!cells[i].empty()) members.emplace_back(kSuspicionColumns.at(i), cells[i]);
    }
    return Json::Object(members);
  };
  return Json::Object(
      {{"count", all.size()}, {"per_day", PerDay(*this)}, {"list", JsonArray(all, object)}});
}

absl::Status SuspicionList::WriteCsv(const std::filesystem::path& path) const {
  OutputFile file(path);
  file << absl::StrJoin(kSuspicionColumns, ",") << '\n';
  for (const RaisedSuspicion& each : all) {
    std::vector<std::string> cells = CellsOf(network, each);
    cells[0] = CsvCell(cells[0]);
    file << absl::StrJoin(cells, ",") << '\n';
  }
  return file.Commit();
}

}  // namespace rollway
