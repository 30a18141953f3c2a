#pragma once

#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "server/engine/incident_request_types.h"
#include "server/engine/operator_alarm.h"
#include "server/engine/replica.h"

namespace rollway {

// Turns requests into journal entries. A closure that cannot be stored takes effect on this node
// all the same, and is stored when writing resumes. Any thread may call it.
class IncidentWriter {
 public:
  // The arguments must outlive it.
  IncidentWriter(const EngineParts& parts, Replica& replica) : parts_(parts), replica_(replica) {}

  absl::StatusOr<IncidentReceipt> Change(IncidentRequest request);
  // Reports what was edited in the scenario's own incidents.
  absl::Status SyncScenario();

  // The closures that wait to be stored, and their alarm.
  std::vector<SupplyChange> unstored() const;
  std::optional<Alarm> alarm() const;

 private:
  struct Unstored {
    IncidentRequest request;  // With one report.
    Seconds since = 0;
    uint64_t revision = 0;  // Changes up to this one do not supersede it.
    bool done = false;      // It has been stored or superseded.
  };

  // These need Replica::LockRevisions.
  absl::Status Store(const IncidentRequest& request, Seconds now, IncidentRegistry::Draft& draft);
  absl::Status StoreUnstored(Seconds now);
  bool Superseded(const Unstored& closure) const;
  bool HoldClosures(const IncidentRequest& request, Seconds now);

  const EngineParts& parts_;
  Replica& replica_;
  mutable std::mutex mutex_;  // Also needed to add or remove one, and enough to read its request.
  std::vector<Unstored> unstored_;
  std::jthread retries_;
};

}  // namespace rollway
