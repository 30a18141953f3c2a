#include <iostream>
#include <memory>

#include "core/base/status.h"
#include "core/formats/former_ids.h"
#include "server/cli/commands.h"
#include "server/cli/scenario_options.h"

namespace rollway {
namespace {

absl::Status KeepIds(const ScenarioOptions& scenario) {
  RETURN_IF_ERROR(CheckThreads(scenario.threads));
  ASSIGN_OR_RETURN(const KeptIds kept, KeepFormerIds(scenario.path, scenario.overrides));
  std::cout << "Wrote " << kept.ids << " former ids to " << kept.table.string() << ".\n";
  if (kept.lost > 0)
    std::cout << "Left out " << kept.lost << " of roads that the map closes to cars.\n";
  if (kept.named) {
    std::cout << scenario.path << " now names that file in former_ids.path.\n";
  } else {
    std::cout << "To use them, add --set former_ids.path=" << kept.table.string() << ".\n";
  }
  return absl::OkStatus();
}

}  // namespace

Command KeepIdsCommand() {
  const auto scenario = std::make_shared<ScenarioOptions>();
  return {.name = "keep-ids",
          .help = "Tie the OpenStreetMap link ids of an earlier release to their roads, once",
          .options = scenario->With({}),
          .run = [scenario] { return KeepIds(*scenario); }};
}

}  // namespace rollway
