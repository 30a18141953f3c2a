#include "server/cluster/leases.h"

#include <algorithm>

namespace rollway::cluster {
namespace {

constexpr double kDriftMargin = 1.02;  // For clocks that run at slightly different speeds.
constexpr Seconds kSilentPeerListed = kHour;

}  // namespace

void Leases::Restart(Seconds now) {
  heard_.clear();
  for (const auto& [sender, member] : state_.members()) heard_[sender] = now;
}

void Leases::Heard(uint64_t sender, Seconds now) {
  heard_[sender] = now;
  if (heard_.size() == state_.members().size()) return;
  std::erase_if(heard_, [&](const auto& heard) { return !state_.members().contains(heard.first); });
}

Seconds Leases::RenewOwn(Seconds sent, Seconds now) {
  if (now >= own_end_) in_touch_since_ = now;
  return own_end_ = std::max(own_end_, sent + lease_);
}

Seconds Leases::EndOf(uint64_t sender) const {
  if (sender == self_) return own_end_;
  const auto member = state_.members().find(sender);
  const auto heard = heard_.find(sender);
  if (member == state_.members().end() || member->second.left() || heard == heard_.end()) {
    return -kNever;
  }
  return heard->second + (kDriftMargin * member->second.lease());
}

bool Leases::MayClaim(Seconds now) const {
  if (now >= own_end_ || state_.leader() == self_) return false;
  // When NATS itself was away, the leader gets time to come back like everyone else.
  return state_.leader() == 0 ||
         (!MayHold(state_.leader(), now) && now >= in_touch_since_ + (lease_ / 2));
}

std::vector<Leases::Holder> Leases::OtherHolders() const {
  std::vector<Holder> holders;
  for (const auto& [sender, heard] : heard_) {
    if (sender != self_) holders.push_back({sender, EndOf(sender)});
  }
  return holders;
}

// A record after that position renews its sender's lease only once the sender has read that far.
bool Leases::ReadByAll(const std::vector<Holder>& holders, uint64_t position, Seconds now) const {
  return std::ranges::all_of(holders, [&](const Holder& holder) {
    const auto member = state_.members().find(holder.sender);
    return now >= holder.until || (member != state_.members().end() &&
                                   (member->second.left() || member->second.applied() >= position));
  });
}

bool Leases::Live(uint64_t sender, Seconds now) const {
  const auto own = state_.members().find(self_);
  return MayHold(sender, now) && own != state_.members().end() &&
         state_.members().at(sender).last() >= own->second.first();
}

std::vector<Peer> Leases::Peers(Seconds now) const {
  std::vector<Peer> peers;
  for (const auto& [sender, member] : state_.members()) {
    const bool live = Live(sender, now);
    const auto successor = [&, &member = member](const auto& other) {
      return other.second.node().name() == member.node().name() &&
             other.second.first() > member.last();
    };
    const bool gone = member.left() || now > EndOf(sender) + kSilentPeerListed ||
                      std::any_of(state_.members().begin(), state_.members().end(), successor);
    if (gone && sender != self_) continue;
    peers.push_back({.name = member.node().name(),
                     .version = member.node().version(),
                     .self = sender == self_,
                     .leads = live && sender == state_.leader(),
                     .in_touch = live,
                     .report = member.node().report()});
  }
  std::ranges::sort(peers, {}, &Peer::name);
  return peers;
}

}  // namespace rollway::cluster
