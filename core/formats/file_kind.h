#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string_view>

#include "core/formats/input.h"

namespace rollway {

enum class FileKind : uint8_t {
  kOsm,          // XML or PBF.
  kSumoNetwork,  // A network or a configuration.
  kOtherXml,
  kHdf5,
  kOther,  // Also what cannot be read.
};

// Goes by the first bytes, unpacked if they are gzipped, so that names do not matter.
FileKind KindOfFile(const std::filesystem::path& path);

// The file of this name, which is in lower case, whatever the letter case in the folder.
std::optional<std::filesystem::path> FindFile(const std::filesystem::path& folder,
                                              std::string_view name);

// For a file that may be absent, but that a failed export may also have left empty. True if it is.
bool WarnIfEmpty(Warnings& warnings, std::string_view file, std::string_view text);

}  // namespace rollway
