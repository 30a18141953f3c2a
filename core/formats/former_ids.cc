#include "core/formats/former_ids.h"

#include <algorithm>
#include <map>
#include <system_error>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/base/status.h"
#include "core/formats/file_kind.h"
#include "core/formats/osm/former_links.h"
#include "core/formats/output.h"
#include "core/formats/scenario_keys.h"
#include "core/formats/table.h"

namespace rollway {
namespace {

constexpr const char* kFormerIdsFile = "former_link_ids.csv";

absl::Status WriteFormerIds(std::span<const FormerLink> formers, const NetworkSpec& spec,
                            KeptIds& kept) {
  OutputFile table(kept.table);
  table << "former_id,link_ids\n";
  for (const FormerLink& former : formers) {
    ++(former.links.empty() ? kept.lost : kept.ids);
    if (former.links.empty()) continue;
    const auto id = [&](std::string* text, LinkId link) { *text += spec.links[link].id; };
    table << CsvCell(former.id) << ',' << absl::StrJoin(former.links, ";", id) << '\n';
  }
  return table.Commit();
}

// A link to the scenario stays one, and the file keeps its permissions.
absl::Status NameFormerIds(const std::filesystem::path& scenario, const std::string& table) {
  ASSIGN_OR_RETURN(const std::string text, ReadText(scenario));
  std::error_code error;
  const std::filesystem::path target = std::filesystem::canonical(scenario, error);
  const std::filesystem::perms permissions = std::filesystem::status(target, error).permissions();
  OutputFile file(target);
  RETURN_IF_ERROR((file << text << "\n[former_ids]\npath = \"" << table << "\"\n").Commit());
  std::filesystem::permissions(target, permissions, error);
  return absl::OkStatus();
}

}  // namespace

absl::Status ReadFormerIds(const std::filesystem::path& path, NetworkSpec& spec,
                           Warnings& warnings) {
  if (path.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const Table table, Table::Read(path, {{"former_id"}, {"link_ids"}}));
  const Column id = table.Find({"former_id"});
  const Column link_ids = table.Find({"link_ids"});
  std::unordered_map<std::string_view, LinkId> present;
  for (const LinkId link : spec.links.ids()) present[spec.links[link].id] = link;
  std::map<std::string, std::vector<LinkId>> formers;
  for (const Row row : table.rows()) {
    if (row.Blank(id)) return row.Error(id, "is not an id");
    if (row.Blank(link_ids)) return row.Error(link_ids, "names no link");
    const auto [former, added] = formers.try_emplace(std::string(row.Id(id)));
    if (!added) return row.Error(id, "is repeated");
    for (const std::string_view part : Split(row.Id(link_ids), "; ")) {
      const auto found = present.find(part);
      if (found == present.end()) {
        former->second.clear();
        break;
      }
      former->second.push_back(found->second);
    }
  }
  for (auto& [name, links] : formers) {
    if (!links.empty()) spec.former_links.push_back({name, std::move(links)});
  }
  if (const size_t lost = formers.size() - spec.former_links.size(); lost > 0) {
    Warn(warnings, table.file(), 0,
         absl::StrCat("former ids that no longer exist, since their links have changed: ", lost));
  }
  return absl::OkStatus();
}

absl::StatusOr<KeptIds> KeepFormerIds(const std::filesystem::path& scenario,
                                      std::span<const std::string> overrides) {
  ASSIGN_OR_RETURN(KeyReader keys, OpenScenario(scenario, overrides));
  Scenario unused;
  ASSIGN_OR_RETURN(const ScenarioSources sources, ReadScenarioKeys(keys, unused));
  if (!sources.former_ids.empty()) {
    return keys.Error("former_ids.path", "is set, so the ids are kept already");
  }
  if (KindOfFile(sources.network.path) != FileKind::kOsm) {
    return keys.Error("network.path",
                      "is not an OpenStreetMap extract, so its ids have not changed");
  }
  KeptIds kept{.named = !IsWholeNetwork(scenario)};
  const std::filesystem::path folder = kept.named ? scenario.parent_path() : "";
  // Scenarios that share a folder may have maps of their own.
  kept.table = folder / kFormerIdsFile;
  std::error_code error;
  for (int number = 2; std::filesystem::exists(kept.table, error); ++number)
    kept.table = folder / absl::StrCat(number, "_", kFormerIdsFile);
  Warnings warnings;
  ASSIGN_OR_RETURN(const NetworkFile file, ReadOsm(sources.network, warnings));
  ASSIGN_OR_RETURN(const std::vector<FormerLink> formers,
                   FormerOsmLinks(sources.network, file.spec));
  RETURN_IF_ERROR(WriteFormerIds(formers, file.spec, kept));
  if (kept.named) RETURN_IF_ERROR(NameFormerIds(scenario, kept.table.filename().string()));
  return kept;
}

}  // namespace rollway
