#pragma once

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network.h"
#include "core/network/signal_overlay.h"

namespace rollway {

// The mean wait for green of a vehicle that arrives at a random moment and finds no queue. It is
// kNever if there is no green.
Seconds MeanWait(const Signal& signal);

// The share of the time that a turn has green, under the scheduled plan that gives it most. One if
// it has no signal.
double GreatestGreenShare(const Network& network, const Turn& turn);

// `wait` for green, or the stop that a turn on red makes instead if that is less.
Seconds WaitOrTurnOnRed(const Network& network, const Turn& turn, Seconds wait);

// The mean wait for a turn, under the scheduled plan that makes it least. Zero if it has no signal.
Seconds LeastWait(const Network& network, const Turn& turn);

// That wait and the turn's delay, for the quickest of a queue's turns. Zero if it has no signal.
Seconds WaitAtEmptySignal(const Network& network, QueueId queue);

// The same under the plan in force at `time`. `until`, unless it is null, is set to a later moment
// before which the answer stays the same.
Seconds WaitAtEmptySignal(const Network& network, QueueId queue, const SignalOverlay& signals,
                          Seconds time, Seconds* until = nullptr);

}  // namespace rollway
