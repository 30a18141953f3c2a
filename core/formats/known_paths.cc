#include <string>

#include "core/base/status.h"
#include "core/formats/demand_file.h"
#include "core/formats/table.h"
#include "core/network/link_ids.h"

namespace rollway {
namespace {

absl::StatusOr<std::vector<LinkId>> ReadLinks(const Row& row, Column column,
                                              const Network& network) {
  std::vector<LinkId> links;
  for (std::string_view id : Split(row.Id(column), ";")) {
    id = Trim(id);
    std::span<const LinkId> named = network.FindLinks(id);
    if (named.empty() && id.starts_with('\'')) named = network.FindLinks(id.substr(1));
    if (named.empty())
      return row.Error("link " + Quoted(id) + " is not in the network" +
                       FormerIdAdvice(network, id));
    for (const LinkId link : named) {
      if (!network.links()[link].open)
        return row.Error("link " + Quoted(id) + " is closed to cars");
      if (!links.empty() && !network.FindTurn(links.back(), link).valid()) {
        return row.Error("there is no turn from link " + Quoted(network.links()[links.back()].id) +
                         " onto link " + Quoted(id));
      }
      links.push_back(link);
    }
  }
  if (links.empty()) return row.Error(column, "names no link");
  return links;
}

// The zone at one end of a path, which must be the one that the row names, if it names one.
absl::StatusOr<ZoneId> EndZone(const Row& row, Column column, NodeId node, const std::string& verb,
                               const Network& network) {
  const ZoneId zone = network.ZoneOf(node);
  const std::string where = "the path " + verb + " at node " + Quoted(network.nodes()[node].id);
  if (!zone.valid()) return row.Error(where + ", which is in no zone");
  const std::string& id = network.zones()[zone].id;
  if (row.Text(column).empty() || row.Text(column) == id || row.Id(column) == id) return zone;
  return row.Error(where + ", which is not in zone " + Quoted(row.Id(column)));
}

}  // namespace

absl::StatusOr<std::vector<KnownPath>> ReadKnownPaths(const std::filesystem::path& path,
                                                      const Network& network) {
  const ColumnNames link_names = {"links", "link_ids", "link_sequence"};
  ASSIGN_OR_RETURN(const Table table, Table::Read(path, {link_names}));
  const Column links = table.Find(link_names);
  const Column origin = table.Find({"o_zone_id", "origin", "fromTaz"});
  const Column destination = table.Find({"d_zone_id", "destination", "toTaz"});
  const Column weight = table.Find({"weight", "share", "volume"});
  const Column start = table.Find({"start_s"});
  const Column end = table.Find({"end_s"});
  std::vector<KnownPath> paths;
  for (const Row row : table.rows()) {
    KnownPath known;
    ASSIGN_OR_RETURN(known.links, ReadLinks(row, links, network));
    const NodeId first = network.links()[known.links.front()].tail;
    const NodeId last = network.links()[known.links.back()].head;
    ASSIGN_OR_RETURN(known.origin, EndZone(row, origin, first, "starts", network));
    ASSIGN_OR_RETURN(known.destination, EndZone(row, destination, last, "ends", network));
    ASSIGN_OR_RETURN(known.weight, row.Amount(weight, 1));
    ASSIGN_OR_RETURN(known.start, row.Number(start, -kNever));
    ASSIGN_OR_RETURN(known.end, row.Number(end, kNever));
    if (known.end <= known.start) return row.Error(end, "is not after start_s");
    if (known.weight > 0) paths.push_back(std::move(known));
  }
  return paths;
}

}  // namespace rollway
