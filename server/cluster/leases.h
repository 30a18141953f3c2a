#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "core/base/units.h"
#include "server/cluster/rules.h"
#include "server/journal/journal.h"

namespace rollway::cluster {

// One node's view of who is in touch. A node's lease runs from the moment at which it sent a post,
// once that has come back to it. The others count it from when they read that post, which is later.
// So nobody takes a lease for ended while its holder relies on it, and no two clocks need to agree.
// One call at a time, with times from Uptime.
class Leases {
 public:
  // A node that must read something before it is acknowledged, unless its lease ends first.
  struct Debtor {
    uint64_t sender = 0;
    Seconds until = 0;
  };

  // `state` must outlive it.
  Leases(const pb::LogState& state, uint64_t self, Seconds lease)
      : state_(state), self_(self), lease_(lease) {}

  // The state is a snapshot's, and who knows how lately its members were heard.
  void Restart(Seconds now);
  void Heard(uint64_t sender, Seconds now);
  // All up to one of its own posts is applied. Returns when its lease now ends.
  Seconds Echoed(Seconds sent, Seconds now);

  bool MayClaim(Seconds now) const;
  std::vector<Debtor> Debtors() const;
  // Whether the others have read up to this place in the log, or need not.
  bool Spread(const std::vector<Debtor>& debtors, uint64_t position, Seconds now) const;

  // Whether its lease may not have ended.
  bool MayHold(uint64_t sender, Seconds now) const { return now < EndOf(sender); }
  // Whether it has also posted since this node first did, and so is no ghost of a replayed log.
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
