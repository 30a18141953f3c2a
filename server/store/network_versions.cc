#include "server/store/network_versions.h"

#include <algorithm>
#include <string>

#include "absl/strings/str_cat.h"

namespace rollway {
namespace {

// A table is needed for as long as an entry that uses it is retained, or a node runs with it.
constexpr size_t kMaxVersions = 16;

std::string TablePart(uint64_t version) { return absl::StrCat("network/", absl::Hex(version)); }

}  // namespace

NetworkVersions::NetworkVersions(const Scenario& scenario) : scenario_(&scenario) {
  stored::NetworkIds table = IdsOf(*scenario.network, scenario.calendar.start);
  table.set_scenario(scenario.name);
  own_ = std::make_shared<IdMap>(std::move(table), *scenario.network, scenario.calendar.start);
}

bool NetworkVersions::holds_own() const {
  return std::ranges::any_of(versions_, [&](const Version& held) {
    return held.table->version() == own_->from().version();
  });
}

void NetworkVersions::Add(const stored::NetworkIds& table) {
  if (first_ == 0) first_ = table.version();
  std::erase_if(versions_,
                [&](const Version& held) { return held.table->version() == table.version(); });
  versions_.push_back({std::make_shared<stored::NetworkIds>(table)});
  if (versions_.size() > kMaxVersions) versions_.erase(versions_.begin());
}

absl::StatusOr<std::shared_ptr<const IdMap>> NetworkVersions::Find(uint64_t version) {
  if (version == own_->from().version()) return own_;
  for (Version& held : versions_) {
    if (held.table->version() != version) continue;
    if (!held.ids) {
      held.ids =
          std::make_shared<IdMap>(*held.table, *scenario_->network, scenario_->calendar.start);
    }
    return held.ids;
  }
  return absl::DataLossError("the state lacks the table of a map that it uses");
}

void NetworkVersions::Save(SnapshotWriter& writer, stored::State& state) const {
  NetworkVersions all = *this;
  all.Add(own_->from());
  state.set_network(own_->from().version());
  state.set_first_network(all.first_);
  for (const Version& held : all.versions_) {
    state.add_networks(held.table->version());
    writer.Put<stored::NetworkIds>(
        TablePart(held.table->version()), [&](stored::NetworkIds& table) { table = *held.table; },
        /*edition=*/1);
  }
}

void NetworkVersions::Restore(SnapshotReader& reader, const stored::State& state) {
  versions_.clear();
  first_ = state.first_network();
  for (const uint64_t version : state.networks()) {
    reader.Get<stored::NetworkIds>(TablePart(version),
                                   [&](const stored::NetworkIds& table) { Add(table); });
  }
}

}  // namespace rollway
