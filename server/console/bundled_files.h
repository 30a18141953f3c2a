#pragma once

#include <span>
#include <string_view>

// What bundle.mjs makes of web/.

namespace rollway::console {

struct File {
  std::string_view name;
  std::string_view bytes;
};

// The console's page, console.html, and all that it loads.
std::span<const File> Files();

// A whole report, but for its results, which replace "@RESULTS@".
std::string_view ReportPage();

}  // namespace rollway::console
