#pragma once

#include <functional>
#include <string>

#include "absl/status/statusor.h"
#include "core/formats/input.h"

namespace rollway {

// Called with the origin, the destination and the trips of each cell that has some, until it fails.
using TakeTrips = std::function<absl::Status(const std::string&, const std::string&, double)>;

// Reads a CSV table whose header and first column hold the same ids, but for any totals. False if
// the text is no such table.
absl::StatusOr<bool> ReadMatrixTable(const std::string& file, std::string text,
                                     const TakeTrips& take);

}  // namespace rollway
