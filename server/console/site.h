#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace rollway::console {

// Raster tiles that browsers fetch and draw under the roads. The daemon never does.
struct BaseMap {
  // `tiles` is an http or https URL with {z}, {x} and {y}, or empty for none.
  static absl::StatusOr<BaseMap> Read(std::string tiles, std::string credit);

  std::string tiles;
  std::string credit;
};

struct Resource {
  std::string path;
  std::string body;
  std::map<std::string, std::string> headers;
};

// The console, as the HTTP port serves it: its page at "/", and the rest under "/console/". None of
// it tells of the network or its traffic, so it needs no token.
std::vector<Resource> Site(const BaseMap& base_map);

}  // namespace rollway::console
