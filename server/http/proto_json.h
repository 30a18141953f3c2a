#pragma once

#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "google/protobuf/message.h"
#include "server/rpc/methods.h"

// Protobuf's JSON form.

namespace rollway {

// The wire form of the method's request. Blank text is an empty message.
absl::StatusOr<std::string> JsonToBytes(const Method& method, std::string_view json);

// With every field that has no presence, even at its default.
absl::StatusOr<std::string> ToJson(const google::protobuf::Message& message);

}  // namespace rollway
