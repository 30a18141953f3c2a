#pragma once

#include <span>

#include "core/formats/network_file.h"
#include "core/network/network.h"

namespace rollway {

// Names each zone after a place in it, or else after its two largest streets, or else after the
// nearest street. No two get the same name. `zones` hold nodes of `network`.
void NameZones(const Network& network, std::span<const PlaceName> places,
               IdVector<ZoneId, Zone>& zones);

}  // namespace rollway
