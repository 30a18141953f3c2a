#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "core/formats/key_reader.h"

namespace rollway {

// What a command's output must not replace: `others`, the scenario and all that its keys name.
inline std::vector<std::filesystem::path> InputsOf(const std::filesystem::path& scenario,
                                                   const KeyReader& keys,
                                                   std::span<const std::string> others = {}) {
  std::vector<std::filesystem::path> inputs(others.begin(), others.end());
  inputs.push_back(scenario);
  for (const auto& [key, path] : keys.paths()) inputs.push_back(path);
  return inputs;
}

}  // namespace rollway
