#pragma once

#include <span>
#include <string>

#include "core/formats/scenario.h"
#include "core/readings/traffic_history.h"
#include "core/validation/text_table.h"
#include "core/validation/validation.h"

namespace rollway {

// What a page begins with, up to its first heading.
std::string PageStart(const std::string& title);

// report.html: one page without scripts that needs no network. Its size does not grow with the
// network's. `tables` are further sections.
std::string ReportPage(const std::string& title, const Scenario& scenario,
                       const TrafficHistory& history, const Validation& validation,
                       std::span<const TextTable> tables);

}  // namespace rollway
