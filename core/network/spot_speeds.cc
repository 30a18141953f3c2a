#include "core/network/spot_speeds.h"

#include <algorithm>

namespace rollway {
namespace {

// An ordinary red's queue of some 15 cars a lane.
constexpr Metres kQueueAtRed = 100;
constexpr int kMaxLinksToSignal = 4;

bool SignalWithin(const Network& network, LinkId link, Metres reach, int links) {
  return std::ranges::any_of(network.TurnsFrom(link), [&](TurnId id) {
    const Turn& turn = network.turns()[id];
    const Link& next = network.links()[turn.to];
    return turn.signal.valid() || (!turn.last_resort && links > 0 && next.length < reach &&
                                   next.freeway == network.links()[link].freeway &&
                                   SignalWithin(network, turn.to, reach - next.length, links - 1));
  });
}

}  // namespace

bool SpotSpeedTellsTime(const Network& network, LinkId link) {
  const bool needs_gap =
      !network.links()[link].freeway &&
      std::ranges::any_of(network.TurnsFrom(link), [&](TurnId id) {
        const Turn& turn = network.turns()[id];
        return turn.has_foes && network.links()[turn.to].head != network.links()[link].tail;
      });
  return !needs_gap && !SignalWithin(network, link, kQueueAtRed, kMaxLinksToSignal);
}

}  // namespace rollway
