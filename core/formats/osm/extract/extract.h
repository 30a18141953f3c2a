#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <initializer_list>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/network/network_spec.h"

namespace rollway {

using OsmId = int64_t;

struct OsmTags {
  // Empty if there is no such tag.
  std::string_view operator[](std::string_view key) const {
    for (const auto& [name, value] : pairs) {
      if (name == key) return value;
    }
    return {};
  }

  // The same for the key that the parts make up, which is looked up without building it.
  std::string_view Get(std::initializer_list<std::string_view> parts) const {
    size_t size = 0;
    for (const std::string_view part : parts) size += part.size();
    for (const auto& [name, value] : pairs) {
      if (name.size() != size) continue;
      std::string_view rest = name;
      for (const std::string_view part : parts) {
        if (!rest.starts_with(part)) break;
        rest.remove_prefix(part.size());
      }
      if (rest.empty()) return value;
    }
    return {};
  }

  void Set(std::string_view key, std::string_view value) {
    std::erase_if(pairs, [&](const auto& pair) { return pair.first == key; });
    pairs.emplace_back(key, value);
  }

  std::vector<std::pair<std::string, std::string>> pairs;
};

// The roads of an OpenStreetMap file.
struct OsmExtract {
  struct Node {
    Point position;
    OsmTags tags;
  };
  struct Way {
    OsmId id = 0;
    std::vector<OsmId> nodes;
    OsmTags tags;
  };
  struct Restriction {
    OsmId id = 0;
    OsmTags tags;
    std::vector<OsmId> from;  // Ways.
    std::vector<OsmId> to;
    std::vector<OsmId> via_nodes;
    std::vector<OsmId> via_ways;
  };

  std::vector<Way> ways;                  // In order of id.
  std::unordered_map<OsmId, Node> nodes;  // Those of the ways, unless the file lacks them.
  std::vector<Restriction> restrictions;  // In order of id.
  std::vector<Node> places;               // Named nodes with a `place` tag, in order of id.
  // The first and the last node of each highway that is not wanted.
  std::vector<std::pair<OsmId, std::array<OsmId, 2>>> ends_of_other_ways;
};

// Which objects count in a file that has several versions of some, or marks some as deleted.
enum class OsmVersions : uint8_t {
  kCurrent,  // The latest, unless that is deleted.
  kFirst,    // The first way and the last node with each id, even if an editor has deleted them.
};

// Reads PBF, or XML that may be packed by gzip or bzip2, in any order of its objects. Keeps the
// ways with a `highway` or a `route` tag that are `wanted`.
absl::StatusOr<OsmExtract> ReadOsmExtract(const std::filesystem::path& path,
                                          const std::function<bool(const OsmTags&)>& wanted,
                                          OsmVersions versions = OsmVersions::kCurrent);

}  // namespace rollway
