#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/network/incident_history_entry.h"
#include "core/store/snapshot.h"
#include "rollway/store/v3/state.pb.h"
#include "server/engine/incident_request_types.h"

namespace rollway {

// The incidents, who may change each, and the latest changes. One call at a time.
class IncidentRegistry {
 public:
  // What a request comes to.
  struct Draft {
    std::vector<IncidentChange> changes;  // Without their revision.
    IncidentReceipt receipt;
  };

  absl::StatusOr<Draft> Prepare(const IncidentRequest& request, Seconds now) const;
  void Apply(IncidentChange change);
  // Incidents stay for an hour after their end, since the twin may replay that time.
  void Forget(Seconds now);

  // In order of id.
  std::vector<SupplyChange> Recent(Seconds now) const;
  // What a source last said of those that it has not ended, whatever operators did to them since.
  std::vector<SupplyChange> AsReportedBy(const SupplySource& source, Seconds now) const;
  // Of the latest 10,000 changes, up to `limit` of one incident's, or of all if `id` is empty.
  // Newest first.
  std::vector<IncidentChange> Changes(std::string_view id, size_t limit) const;

  void Save(SnapshotWriter& writer, stored::State& state) const;
  void Restore(SnapshotReader& reader, const stored::State& state);

 private:
  struct Record {
    void Take(const IncidentChange& change);

    SupplyChange incident;
    uint64_t revision = 0;  // Of its last change.
    // What its source last said, while an operator's change holds in place of that.
    std::optional<SupplyChange> original;
  };
  class Drafter;

  std::map<std::string, Record, std::less<>> records_;
  std::deque<std::shared_ptr<const IncidentChange>> changes_;
};

}  // namespace rollway
