#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "core/base/units.h"
#include "server/cluster/log_rules.h"
#include "server/journal/journal.h"

namespace rollway::cluster {

// One node's view of who is in touch. A node's lease runs from the moment at which it sent a
// record, once that has come back to it. The others count it from when they read that record, which
// is later. So nobody takes a lease for ended while its holder relies on it, and no two clocks need
// to agree. One call at a time, with times from Uptime.
class Leases {
 public:
  // Another node, which must read a write before that is acknowledged, unless its lease ends first.
  struct Holder {
    uint64_t sender = 0;
    Seconds until = 0;
  };

  // `state` must outlive it.
  Leases(const pb::LogState& state, uint64_t self, Seconds lease)
      : state_(state), self_(self), lease_(lease) {}

  // Call it when the state has been replaced by a snapshot's. Every member counts as heard `now`.
  void Restart(Seconds now);
  void Heard(uint64_t sender, Seconds now);
  // This node has applied the log up to a record that it sent at `sent`. Returns its lease's new
  // end.
  Seconds RenewOwn(Seconds sent, Seconds now);

  bool MayClaim(Seconds now) const;
  std::vector<Holder> OtherHolders() const;
  // Whether the others have read up to this position in the log, or need not.
  bool ReadByAll(const std::vector<Holder>& holders, uint64_t position, Seconds now) const;

  // Whether the sender's lease may still be running.
  bool MayHold(uint64_t sender, Seconds now) const { return now < EndOf(sender); }
  // Whether the sender has also written since this node first did, and so is known to be running.
  bool Live(uint64_t sender, Seconds now) const;
  std::vector<Peer> Peers(Seconds now) const;

 private:
  Seconds EndOf(uint64_t sender) const;

  const pb::LogState& state_;
  const uint64_t self_;
  const Seconds lease_;
  std::map<uint64_t, Seconds> heard_;
  Seconds own_end_ = -kNever;
  Seconds in_touch_since_ = kNever;
};

}  // namespace rollway::cluster
