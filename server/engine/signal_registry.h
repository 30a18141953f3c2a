#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/network/supply_change.h"
#include "core/store/snapshot.h"

namespace rollway {

// What signal systems have reported. A report is a change of supply that sets a signal, and holds
// until its end or the start of its controller's next. One with an empty setting ends the others at
// its start. One call at a time.
class SignalRegistry {
 public:
  // Of one controller, that have yet to begin.
  static constexpr size_t kMaxComing = 100;

  // Checks a report that is to follow those applied, and returns it as it is to be stored: with
  // the plan that its phases belong to. An error names the field as the API does.
  absl::StatusOr<SupplyChange> Prepare(const Network& network, SupplyChange report,
                                       Seconds now) const;
  // A report that the network cannot run changes nothing.
  void Apply(const Network& network, SupplyChange report);
  // The same for those of a journal's entry, unless it has taken that in.
  void Apply(const Network& network, std::vector<SupplyChange> reports, uint64_t sequence);
  // Reports stay for an hour after their end, since the twin may replay that time.
  void Forget(Seconds now);

  SignalOverlay Overlay() const;
  // Those that are kept, with the ends that later ones have left them.
  std::vector<SupplyChange> Reports() const;

  void Save(SnapshotWriter& writer) const;
  void Restore(SnapshotReader& reader);

 private:
  struct Record {
    std::shared_ptr<const SignalSetting> setting;
    SignalOverlay::Period period;
  };
  using Records = std::vector<Record>;  // In order of time, and apart.

  std::span<const Record> RecordsOf(ControllerId controller) const;

  // Copies of a registry share the lists that neither has changed.
  std::map<ControllerId, std::shared_ptr<const Records>> records_;
  uint64_t through_ = 0;
};

}  // namespace rollway
