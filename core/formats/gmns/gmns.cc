#include "core/formats/gmns/gmns.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/file_kind.h"

namespace rollway {
namespace {

// zone.csv gives the zones their order. Unless it lists zone 0, that may be what some tools write
// for all the nodes that are in no zone.
absl::Status OrderZones(Gmns& gmns) {
  IdVector<ZoneId, Zone>& zones = gmns.network.spec.zones;
  ASSIGN_OR_RETURN(const auto table, gmns.Optional("zone.csv", {{"zone_id"}}));
  KeyIndex<size_t> from_end;
  if (table) {
    const Column id = table->Find({"zone_id"});
    for (size_t i = 0; i < table->size(); ++i) from_end[(*table)[i].Id(id)] = table->size() - i;
    const Column name = table->Find({"name"});
    for (Zone& zone : zones) {
      if (!from_end.Has(zone.id)) continue;
      const Row row = (*table)[table->size() - from_end[zone.id]];
      if (!row.Blank(name))
        zone.name = row.Text(name).starts_with('\'') ? row.Id(name) : row.Text(name);
    }
    if (zones.empty() && table->Find({"boundary"})) gmns.network.zone_boundaries = table->file();
  }
  size_t zoned = 0;
  for (const Zone& zone : zones) zoned += zone.nodes.size();
  std::erase_if(zones, [&](const Zone& zone) {
    return zone.id == "0" && !from_end.Has("0") && zone.nodes.size() > 1 &&
           2 * zone.nodes.size() > zoned;
  });
  if (table)
    std::ranges::stable_sort(zones, std::greater(),
                             [&](const Zone& zone) { return from_end[zone.id]; });
  return absl::OkStatus();
}

absl::Status ReadNodes(Gmns& gmns) {
  ASSIGN_OR_RETURN(const Table table, gmns.Required("node.csv", {{"node_id"}}));
  const Column id = table.Find({"node_id"});
  const Column x = table.Find({"x_coord", "x"});
  const Column y = table.Find({"y_coord", "y"});
  const Column type = table.Find({"node_type"});
  const Column control = table.Find({"ctrl_type"});
  const Column zone_id = table.Find({"zone_id"});
  const Column stand_in = table.Find({"u_stand_in"});
  const Column controller = table.Find({"u_controller"});
  NetworkSpec& spec = gmns.network.spec;
  KeyIndex<ZoneId> zones;
  for (const Row row : table.rows()) {
    Node node{.id = std::string(row.Id(id)),
              .through = Lower(row.Text(type)) != "centroid",
              .controller = std::string(row.Id(controller))};
    if (node.id.empty() || gmns.nodes.Has(node.id)) return row.Error(id, "is repeated");
    ASSIGN_OR_RETURN(const bool made_up, row.Flag(stand_in, false));
    if (!made_up && (!row.Blank(x) || !row.Blank(y))) {
      ASSIGN_OR_RETURN(node.position.emplace().x, row.Number(x));
      ASSIGN_OR_RETURN(node.position->y, row.Number(y));
    }
    const NodeId added = gmns.nodes[row.Id(id)] = spec.nodes.Add(std::move(node));
    if (!row.Blank(control)) gmns.NoteControl(row, control, added, nullptr);
    if (row.Blank(zone_id)) continue;
    ZoneId& zone = zones[row.Id(zone_id)];
    if (!zone.valid()) zone = spec.zones.Add({.id = std::string(row.Id(zone_id))});
    spec.zones[zone].nodes.push_back(added);
  }
  return OrderZones(gmns);
}

}  // namespace

absl::StatusOr<std::optional<Table>> Gmns::Optional(std::string_view name,
                                                    const std::vector<ColumnNames>& required) {
  const std::optional<std::filesystem::path> path = FindFile(options.path, name);
  if (!path) return std::nullopt;
  ASSIGN_OR_RETURN(std::string text, ReadText(*path));
  if (WarnIfEmpty(warnings, path->string(), text)) return std::nullopt;
  ASSIGN_OR_RETURN(Table table, Table::FromText(path->string(), std::move(text), required));
  return table;
}

absl::StatusOr<Table> Gmns::Required(std::string_view name,
                                     const std::vector<ColumnNames>& required) {
  ASSIGN_OR_RETURN(std::optional<Table> table, Optional(name, required));
  if (table) return *std::move(table);
  return InputError((options.path / name).string(), 0, "is missing or empty, and GMNS needs it");
}

absl::StatusOr<GmnsCases*> Gmns::CasesOf(const std::set<GmnsTimes>& rows, LinkId link) {
  if (GmnsCases* const cases = timetable.CasesOf(rows)) return cases;
  return InputError(options.path.string(), 0,
                    "link " + Quoted(network.spec.links[link].id) +
                        " has too many different hours and dates in the time-of-day tables");
}

void RowDoubts::Add(const Row& row, const std::string& doubt) {
  Tally& tally = tallies_.try_emplace(doubt, Tally{row.line()}).first->second;
  if (std::exchange(tally.last_line, row.line()) != row.line()) ++tally.rows;
}

void RowDoubts::AddToll(const Row& row, Column toll) {
  if (row.Blank(toll) || row.Number(toll).value_or(1) == 0) return;
  Add(row, "a toll is not counted, so drivers choose this road as if it were free");
}

void RowDoubts::Report(const std::string& file, Warnings& warnings) {
  for (const auto& [doubt, tally] : std::exchange(tallies_, {})) {
    Warn(warnings, file, tally.first_line,
         tally.rows == 1 ? doubt : absl::StrCat(doubt, " (", tally.rows, " such rows)"));
  }
}

absl::StatusOr<NetworkFile> ReadGmns(const NetworkOptions& options, Warnings& warnings) {
  Gmns gmns{options, warnings};
  RETURN_IF_ERROR(ReadNodes(gmns));
  RETURN_IF_ERROR(ReadGmnsSettings(gmns));
  RETURN_IF_ERROR(ReadGmnsLinks(gmns));
  RETURN_IF_ERROR(ReadGmnsVariations(gmns));
  RETURN_IF_ERROR(ReadGmnsMovements(gmns));
  RETURN_IF_ERROR(ReadGmnsBays(gmns));
  RETURN_IF_ERROR(ReadGmnsSignals(gmns));
  gmns.uses.WarnOfGuesses(options.path.string(), warnings);
  gmns.network.restrictions = gmns.timetable.Changes();
  return std::move(gmns.network);
}

}  // namespace rollway
