#include "server/http/openapi.h"

#include <map>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "core/formats/json.h"
#include "google/protobuf/descriptor.h"
#include "google/protobuf/descriptor.pb.h"
#include "server/rpc/methods.h"

extern "C" const char rollway_api_descriptors[];    // NOLINT(*-avoid-c-arrays,*-identifier-naming)
extern "C" const int rollway_api_descriptors_size;  // NOLINT(*-identifier-naming)

namespace rollway {
namespace {

namespace pb = google::protobuf;
using std::string_literals::operator""s;

template <class Described>
std::string CommentOn(const Described& described) {
  pb::SourceLocation location;
  described.GetSourceLocation(&location);
  return std::string(
      absl::StripAsciiWhitespace(absl::StrReplaceAll(location.leading_comments, {{"\n", ""}})));
}

Json::Members Typed(const char* type, const char* format = nullptr) {
  Json::Members schema = {{"type", std::string(type)}};
  if (format != nullptr) schema.emplace_back("format", std::string(format));
  return schema;
}

Json::Members Reference(const std::string& name) {
  return {{"$ref", "#/components/schemas/" + name}};
}

Json Content(const std::string& description, const Json::Members& schema) {
  const Json media = Json::Object({{"schema", Json::Object(schema)}});
  return Json::Object(
      {{"description", description}, {"content", Json::Object({{"application/json", media}})}});
}

// Protobuf's JSON form of messages, as JSON Schema.
class Schemas {
 public:
  // NOLINTBEGIN(misc-no-recursion): messages hold messages.
  Json::Members Of(const pb::Descriptor& message) {
    if (message.full_name() == "google.protobuf.Timestamp") return Typed("string", "date-time");
    if (message.full_name() == "google.protobuf.Duration") {
      return {{"type", "string"s}, {"pattern", R"(^-?[0-9]+(\.[0-9]+)?s$)"s}};
    }
    if (named_.try_emplace(message.full_name(), Json::Object({})).second) {
      Json::Members properties;
      for (int i = 0; i < message.field_count(); ++i) {
        properties.emplace_back(message.field(i)->json_name(), Property(*message.field(i)));
      }
      named_.at(message.full_name()) = Json::Object({{"type", "object"s},
                                                     {"description", CommentOn(message)},
                                                     {"properties", Json::Object(properties)}});
    }
    return Reference(message.full_name());
  }

  Json::Members all() const { return {named_.begin(), named_.end()}; }

 private:
  Json Property(const pb::FieldDescriptor& field) {
    Json::Members schema = Single(field);
    if (field.is_repeated()) schema = {{"type", "array"s}, {"items", Json::Object(schema)}};
    schema.emplace_back("description", CommentOn(field));
    return Json::Object(schema);
  }

  Json::Members Single(const pb::FieldDescriptor& field) {
    using Field = pb::FieldDescriptor;
    switch (field.cpp_type()) {
      case Field::CPPTYPE_INT32:
      case Field::CPPTYPE_UINT32:
        return Typed("integer", field.cpp_type_name());
      case Field::CPPTYPE_INT64:
      case Field::CPPTYPE_UINT64:
        return Typed("string", field.cpp_type_name());
      case Field::CPPTYPE_DOUBLE:
      case Field::CPPTYPE_FLOAT:
        return Typed("number", field.cpp_type_name());
      case Field::CPPTYPE_BOOL:
        return Typed("boolean");
      case Field::CPPTYPE_STRING:
        return Typed("string", field.type() == Field::TYPE_BYTES ? "byte" : nullptr);
      case Field::CPPTYPE_ENUM:
        return Of(*field.enum_type());
      case Field::CPPTYPE_MESSAGE:
        break;
    }
    return Of(*field.message_type());
  }
  // NOLINTEND(misc-no-recursion)

  Json::Members Of(const pb::EnumDescriptor& choice) {
    std::vector<Json> names;
    std::string description = CommentOn(choice) + "\n";
    for (int i = 0; i < choice.value_count(); ++i) {
      names.emplace_back(choice.value(i)->name());
      description += "\n- `" + choice.value(i)->name() + "`: " + CommentOn(*choice.value(i));
    }
    named_.try_emplace(choice.full_name(), Json::Object({{"type", "string"s},
                                                         {"description", description},
                                                         {"enum", Json::Array(names)}}));
    return Reference(choice.full_name());
  }

  std::map<std::string, Json> named_;
};

Json Operation(const Method& method, const pb::MethodDescriptor& rpc, Schemas& schemas) {
  const std::string roles = FormatRoles(method.roles | roles::kOperator);
  return Json::Object(
      {{"operationId", method.name},
       {"tags", Json::Array({rpc.service()->name()})},
       {"description", CommentOn(rpc) + "\n\nRoles: " + roles + "."},
       {"requestBody", Content(CommentOn(*rpc.input_type()), schemas.Of(*rpc.input_type()))},
       {"responses",
        Json::Object(
            {{"200", Content(CommentOn(*rpc.output_type()), schemas.Of(*rpc.output_type()))},
             {"default", Content("Why the call failed.", Reference("Failure"))}})}});
}

Json FailureSchema() {
  return Json::Object({{"type", "object"s},
                       {"description", "A gRPC status: its number, its name and the cause."s},
                       {"properties", Json::Object({{"code", Json::Object(Typed("integer"))},
                                                    {"status", Json::Object(Typed("string"))},
                                                    {"message", Json::Object(Typed("string"))}})}});
}

}  // namespace

std::string OpenApiDescription() {
  pb::FileDescriptorSet files;
  files.ParseFromArray(rollway_api_descriptors, rollway_api_descriptors_size);
  pb::DescriptorPool pool;
  for (const pb::FileDescriptorProto& file : files.file()) pool.BuildFile(file);

  Schemas schemas;
  Json::Members paths;
  for (const Method& method : Methods()) {
    if (method.kind != Method::Kind::kUnary) continue;
    const pb::MethodDescriptor& rpc = *pool.FindMethodByName(method.service + "." + method.name);
    paths.emplace_back("/v1/" + method.name,
                       Json::Object({{"post", Operation(method, rpc, schemas)}}));
  }
  Json::Members components = schemas.all();
  components.emplace_back("Failure", FailureSchema());
  const Json token = Json::Object({{"type", "http"s}, {"scheme", "bearer"s}});
  return Json::Object({{"openapi", "3.1.0"s},
                       {"info", Json::Object({{"title", "Rollway"s}, {"version", "v1"s}})},
                       // A daemon without tokens asks for none.
                       {"security", Json::Array({Json::Object({{"token", Json::Array({})}}),
                                                 Json::Object({})})},
                       {"paths", Json::Object(paths)},
                       {"components",
                        Json::Object({{"schemas", Json::Object(components)},
                                      {"securitySchemes", Json::Object({{"token", token}})}})}})
      .Pretty();
}

}  // namespace rollway
