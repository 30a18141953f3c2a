#pragma once

#include <span>
#include <string>

#include "core/network/network.h"
#include "core/validation/corridors.h"
#include "core/validation/scores.h"

// The report's charts, as HTML figures. Each is empty if nothing was measured for it.

namespace rollway {

// Modelled against measured, with a dot for each link-hour.
std::string FlowScatter(std::span<const LinkComparison> links);
std::string TimeScatter(const Network& network, std::span<const LinkComparison> links);

// A link's measured and modelled day.
std::string FlowProfile(const LinkComparison& link);
std::string TimeProfileChart(const LinkComparison& link);
std::string ProfileLegend();

// Speeds by time and place along `sections`, measured and modelled.
std::string SpeedDiagrams(std::span<const Corridor::Section> sections,
                          std::span<const LinkComparison> links);
std::string SpeedLegend();

}  // namespace rollway
