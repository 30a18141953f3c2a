#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

#include "absl/time/time.h"
#include "core/base/units.h"

namespace rollway {

// A [[feed]] of incidents.
struct FeedSettings {
  std::string id;
  // One of these two. The URL may hold a key, so it is never shown.
  std::filesystem::path path;
  std::string url;

  absl::TimeZone zone;                   // Of times without an offset.
  MetresPerSecond speed_unit = 1 / 3.6;  // Of Open511's speed limits.
  Metres max_distance = 50;              // From an event to its road.
  Seconds lookahead = 2 * kDay;
  // Whether the feed's own keys give these. They then outrank an Open511 jurisdiction's.
  bool zone_stated = false;
  bool speed_unit_stated = false;

  // In real time, whatever the daemon's clock.
  Seconds interval = kMinute;
  Seconds timeout = 30;
  size_t max_bytes = 32'000'000;  // Of all pages, uncompressed.

  // Where the key is kept, at most one of two; and how it is sent, one of two if there is a key.
  std::string key_env;
  std::filesystem::path key_file;
  std::string key_header;
  std::string key_parameter;
  std::filesystem::path ca_file;  // Replaces the system's authorities.
  bool insecure = false;          // The key may go beyond loopback without TLS.
};

inline constexpr size_t kLongestFeedName = 60;
// Whether it is short enough for a feed's id, and holds only letters, digits, - and _.
bool IsFeedName(std::string_view name);

// What the ids of all feeds' incidents start with.
inline constexpr std::string_view kFeedPrefix = "feed:";

}  // namespace rollway
