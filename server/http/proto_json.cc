#include "server/http/proto_json.h"

#include <memory>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "google/protobuf/util/json_util.h"
#include "google/protobuf/util/type_resolver.h"
#include "google/protobuf/util/type_resolver_util.h"

namespace rollway {
namespace {

constexpr int kDeepestJson = 16;
constexpr size_t kLongestFault = 300;  // Protobuf's messages quote the input at any length.

// Protobuf's parser limits the depth of objects but not of lists, and is slow on a long list.
absl::Status CheckShape(std::string_view json, size_t max_items) {
  int depth = 0;
  size_t items = 1;
  char quote = 0;
  for (size_t i = 0; i < json.size(); ++i) {
    const char c = json[i];
    if (quote != 0) {
      if (c == '\\') ++i;
      if (c == quote) quote = 0;
    } else if (c == '"' || c == '\'') {
      quote = c;
    } else if (c == ',' && depth == 2 && ++items > max_items) {
      return absl::ResourceExhaustedError(
          absl::StrCat("the body has more than ", max_items, " items; send smaller batches"));
    } else if (c == '}' || c == ']') {
      --depth;
    } else if ((c == '{' || c == '[') && ++depth > kDeepestJson) {
      return absl::InvalidArgumentError(
          absl::StrCat("the body is nested more than ", kDeepestJson, " deep"));
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::string> JsonToBytes(const Method& method, std::string_view json) {
  const Method::Message& like = *method.request;
  namespace util = google::protobuf::util;
  json = Trim(json);
  std::string bytes;
  if (json.empty()) return bytes;
  RETURN_IF_ERROR(CheckShape(json, method.max_items));
  const std::unique_ptr<util::TypeResolver> types(util::NewTypeResolverForDescriptorPool(
      "type.googleapis.com", like.GetDescriptor()->file()->pool()));
  const util::Status status = util::JsonToBinaryString(
      types.get(), "type.googleapis.com/" + like.GetTypeName(), {json.data(), json.size()}, &bytes);
  if (status.ok()) return bytes;
  return absl::InvalidArgumentError(
      absl::StrCat("the body is not a ", like.GetDescriptor()->name(),
                   " in JSON: ", std::string(status.message()).substr(0, kLongestFault)));
}

absl::StatusOr<std::string> ToJson(const google::protobuf::Message& message) {
  google::protobuf::util::JsonPrintOptions format;
  format.always_print_primitive_fields = true;
  std::string json;
  const auto status = google::protobuf::util::MessageToJsonString(message, &json, format);
  if (!status.ok()) return absl::InternalError(status.ToString());
  json += '\n';
  return json;
}

}  // namespace rollway
