#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/scenario.h"
#include "core/store/snapshot.h"
#include "rollway/store/v3/state.pb.h"

namespace rollway {

// The versions of the map whose tables a journal holds, as a scenario sees them. Copies are cheap.
// One call at a time.
class NetworkVersions {
 public:
  // `scenario` must outlive it and its copies.
  explicit NetworkVersions(const Scenario& scenario);

  // Of the scenario's own version.
  const IdMap& own() const { return *own_; }
  bool holds_own() const;
  // Whether the history began with another version.
  bool edited() const { return first_ != 0 && first_ != own_->from().version(); }

  void Add(const stored::NetworkIds& table);
  // DataLoss if it has no such table.
  absl::StatusOr<std::shared_ptr<const IdMap>> Find(uint64_t version);

  // The parts that it adds are in the scenario's own version.
  void Save(SnapshotWriter& writer, stored::State& state) const;
  void Restore(SnapshotReader& reader, const stored::State& state);

 private:
  struct Version {
    std::shared_ptr<const stored::NetworkIds> table;
    std::shared_ptr<const IdMap> ids;  // Made when first needed.
  };

  const Scenario* scenario_;
  std::shared_ptr<const IdMap> own_;
  std::vector<Version> versions_;  // Latest last.
  uint64_t first_ = 0;
};

}  // namespace rollway
