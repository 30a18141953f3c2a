#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/formats/matrix_table.h"

namespace rollway {

// Which parts of an Open Matrix file to read. Where the file has just one, it need not be named.
struct OmxChoice {
  std::vector<std::string> matrices;
  std::string lookup;  // Of the zones' ids. In a file without any, zones count from 1.
};

absl::Status ReadOmx(const std::filesystem::path& path, const OmxChoice& choice,
                     const TakeTrips& take);

}  // namespace rollway
