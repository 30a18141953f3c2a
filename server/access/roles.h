#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace rollway {

// A set of roles, joined with `|`.
using Roles = uint8_t;

namespace roles {
inline constexpr Roles kFeed = 1;
inline constexpr Roles kGateway = 2;
inline constexpr Roles kViewer = 4;
inline constexpr Roles kOperator = 8;  // May do everything.
inline constexpr Roles kAny = kFeed | kGateway | kViewer | kOperator;
}  // namespace roles

// As in "feed,viewer".
std::string FormatRoles(Roles set);
absl::StatusOr<Roles> ParseRoles(std::string_view text);

// Whoever makes a call.
struct Caller {
  // The name of every caller of a daemon that has no tokens. No token may have it.
  static constexpr const char* kAnonymous = "anonymous";

  std::string name = kAnonymous;
  Roles roles = 0;
  // Tokens of one group own the same trips and incidents. It is the token's name by default.
  std::string group = kAnonymous;
  std::function<bool()> gone;  // Whether the caller has cancelled this call. May be empty.

  // The owner of the trips that the caller may use. Empty on a daemon that has no tokens.
  std::string_view owner() const { return name == kAnonymous ? std::string_view() : group; }

  // PermissionDenied unless it is an operator or has one of the `allowed` roles.
  absl::Status May(std::string_view action, Roles allowed) const;
};

}  // namespace rollway
