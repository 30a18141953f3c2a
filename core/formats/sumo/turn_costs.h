#pragma once

#include "core/formats/network_file.h"

namespace rollway {

// Sets the delay, the gaps and the saturation flow of each of a SUMO network's movements, as such a
// driver has them. It may be called again with another.
void PriceSumoTurns(const SumoDriver& driver, NetworkFile& network);

}  // namespace rollway
