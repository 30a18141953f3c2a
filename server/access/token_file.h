#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "server/access/roles.h"

// A file of tokens has a line of `NAME ROLES HASH [group=GROUP]` for each. The tokens themselves
// are not in it.

namespace rollway {

struct TokenEntry {
  Caller holder;
  std::string hash;
  size_t line = 0;
};

// SHA-256, in hexadecimal. Tokens are 256 random bits, so a slow hash would add nothing.
std::string HashToken(std::string_view token);

// " group=GROUP", or nothing if the group is the holder's own name.
std::string GroupSuffix(const Caller& holder);

absl::StatusOr<std::vector<TokenEntry>> ReadTokens(const std::filesystem::path& path);

// These replace the file in one step, and keep its other lines, its owner and its mode. Several
// processes may call them at once.

// Makes the file if need be, and returns the new token.
absl::StatusOr<std::string> AddToken(const std::filesystem::path& path, const Caller& holder);
absl::Status RevokeToken(const std::filesystem::path& path, std::string_view name);

}  // namespace rollway
