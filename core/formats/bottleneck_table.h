#pragma once

#include <filesystem>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/gmns/writer.h"
#include "core/network/network_spec.h"

// The table that `network.bottlenecks` names.
namespace rollway {

// The result keeps the rules of bottleneck.h, whatever the order of the rows.
absl::StatusOr<std::vector<Bottleneck>> ReadBottlenecks(const std::filesystem::path& path,
                                                        const NetworkSpec& spec);

CsvText FormatBottlenecks(const NetworkSpec& spec);

}  // namespace rollway
