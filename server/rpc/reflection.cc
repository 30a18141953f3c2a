#include "server/rpc/reflection.h"

#include <grpcpp/ext/health_check_service_server_builder_option.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/impl/client_unary_call.h>
#include <grpcpp/impl/codegen/proto_utils.h>
#include <grpcpp/impl/service_type.h>

#include <map>
#include <utility>

#include "google/protobuf/empty.pb.h"

namespace rollway {
namespace {

// Protobuf's look-up calls itself for each dot of a name, however long.
constexpr int kMaxReflectionRequestBytes = 1024;

// Puts a service's name on the list that the plugin gives. Nothing calls it.
class ListedService final : public grpc::Service {
 public:
  explicit ListedService(const std::string& name) : path_("/" + name + "/") {
    AddMethod(new grpc::internal::RpcServiceMethod(path_.c_str(),
                                                   grpc::internal::RpcMethod::NORMAL_RPC, nullptr));
  }

 private:
  std::string path_;
};

// It listens on no port.
struct ReflectionServer {
  ReflectionServer() {
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    builder.SetMaxReceiveMessageSize(kMaxReflectionRequestBytes);
    // The plugin would list the health service, but has no description of it.
    builder.SetOption(std::make_unique<grpc::HealthCheckServiceServerBuilderOption>(nullptr));
    for (const Method& method : Methods()) {
      if (method.service.starts_with("rollway."))
        services.try_emplace(method.service, method.service);
    }
    for (auto& [name, service] : services) builder.RegisterService(&service);
    server = builder.BuildAndStart();
    channel = server->InProcessChannel({});
  }

  std::map<std::string, ListedService> services;
  std::unique_ptr<grpc::Server> server;
  std::shared_ptr<grpc::Channel> channel;
};

// Debian has no header for reflection's messages, so they pass through as unknown fields.
absl::Status Reflect(Api& /*api*/, const Caller& /*caller*/, const Method::Message& request,
                     Method::Message& response) {
  static const auto* const plugin = new ReflectionServer;
  grpc::ClientContext context;
  const grpc::Status status = grpc::internal::BlockingUnaryCall(
      plugin->channel.get(),
      {"/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
       grpc::internal::RpcMethod::NORMAL_RPC},
      &context, request, &response);
  return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
}

}  // namespace

Method Reflection(std::string service) {
  return {.service = std::move(service),
          .name = "ServerReflectionInfo",
          .kind = Method::Kind::kTwoWay,
          .roles = roles::kAny,
          .request = &google::protobuf::Empty::default_instance(),
          .response = &google::protobuf::Empty::default_instance(),
          .handle = Reflect};
}

}  // namespace rollway
