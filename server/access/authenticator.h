#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <mutex>
#include <string>
#include <string_view>
#include <tuple>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "server/access/roles.h"

namespace rollway {

// Identifies callers by the tokens file, which it reads again when it changes. Thread-safe.
class Authenticator {
 public:
  // With an empty path, every caller is an operator. `on_reload` gets the result of each reload.
  Authenticator(std::filesystem::path path, std::function<void(const absl::Status&)> on_reload)
      : path_(std::move(path)), on_reload_(std::move(on_reload)) {}

  // Reads the file if it has changed. While it cannot be read, the last good tokens stay in force.
  absl::Status Refresh();

  // `authorization` is the header's value, "Bearer TOKEN". Fails with Unauthenticated.
  absl::StatusOr<Caller> Identify(std::string_view authorization);

 private:
  using Stamp = std::tuple<uint64_t, int64_t, int64_t, int64_t>;

  const std::filesystem::path path_;
  const std::function<void(const absl::Status&)> on_reload_;
  std::mutex mutex_;
  Stamp stamp_{0, -1, 0, 0};
  absl::Status fault_;
  absl::flat_hash_map<std::string, Caller> by_hash_;
};

}  // namespace rollway
