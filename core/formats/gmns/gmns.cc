#include "core/formats/gmns/gmns.h"

#include <algorithm>
#include <utility>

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
    if (Lower(row.Text(control)) == "signal") gmns.signal_nodes.push_back(added);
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

bool Gmns::AllowsCars(std::string_view uses, int depth) const {
  constexpr int kDeepestGroup = 5;  // Groups may name each other in a circle.
  if (uses.empty()) return true;
  // Agencies name their own uses and groups, so only those known to leave cars out count.
  constexpr std::string_view kOthers =
      " walk pedestrian ped foot bike bicycle bus transit truck rail railway tram aeroway taxi hov "
      "hov2 hov3 hov2+ hov3+ parking shoulder none ";
  const std::string lower = Lower(uses);
  if (const auto group = use_groups.find(std::string(Trim(lower)));
      group != use_groups.end() && depth < kDeepestGroup) {
    return AllowsCars(group->second, depth + 1);
  }
  const std::vector<std::string_view> names =
      Split(lower, lower.find_first_of(",;|") == lower.npos ? " " : ",;|");
  if (names.size() != 1 || names[0] != lower) {
    return names.empty() || std::ranges::any_of(names, [&](std::string_view name) {
             return !Trim(name).empty() && AllowsCars(Trim(name), depth);
           });
  }
  return kOthers.find(' ' + lower + ' ') == kOthers.npos;
}

absl::StatusOr<NetworkFile> ReadGmns(const NetworkOptions& options, Warnings& warnings) {
  Gmns gmns{options, warnings};
  RETURN_IF_ERROR(ReadNodes(gmns));
  RETURN_IF_ERROR(ReadGmnsSettings(gmns));
  RETURN_IF_ERROR(ReadGmnsLinks(gmns));
  RETURN_IF_ERROR(ReadGmnsVariations(gmns));
  RETURN_IF_ERROR(ReadGmnsMovements(gmns));
  RETURN_IF_ERROR(ReadGmnsSignals(gmns));
  return std::move(gmns.network);
}

}  // namespace rollway
