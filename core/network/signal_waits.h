#pragma once

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network.h"

namespace rollway {

// The mean wait for green of a vehicle that arrives at a random moment and finds no queue.
Seconds MeanWait(const Signal& signal);

// That wait and the turn's delay, for the quickest of a queue's turns. Zero if it has no signal.
Seconds WaitAtEmptySignal(const Network& network, QueueId queue);

}  // namespace rollway
