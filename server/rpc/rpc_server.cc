#include "server/rpc/rpc_server.h"

#include <grpc/support/log.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/impl/service_type.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <grpcpp/server_context.h>
#include <grpcpp/support/method_handler.h>
#include <spdlog/spdlog.h>

#include <chrono>
#include <deque>
#include <map>
#include <utility>

#include "core/base/status.h"
#include "google/protobuf/stubs/logging.h"
#include "server/rpc/call_checks.h"
#include "server/rpc/stall_timeout.h"
#include "server/wire/limits.h"

namespace rollway {
namespace {

using ByteStream = grpc::ServerReaderWriter<grpc::ByteBuffer, grpc::ByteBuffer>;

constexpr std::chrono::milliseconds kGrace(500);
// Pings find a gateway that vanished without a word, and free its share of the quotas.
constexpr int kPingEveryMs = 20'000;
constexpr int kPingTimeoutMs = 10'000;
constexpr int kMinClientPingGapMs = 5'000;
constexpr int kMinClusterPingGapMs = 500;  // Clients have another node to turn to.
constexpr int kHandshakeMs = 10'000;
// gRPC takes in a whole message before it checks the size. Past this, it drops calls instead.
constexpr size_t kBufferBytes = size_t{256} << 20;
// A response this small fits any flow-control window, and so may leave together with the status.
constexpr size_t kSmallResponseBytes = 16 << 10;

std::string_view View(const grpc::Slice& slice) {
  return {reinterpret_cast<const char*>(slice.begin()), slice.size()};
}

// One call, from its headers to its status.
class ServerCall {
 public:
  ServerCall(AdmissionControl& admission, StallTimeout& guard, grpc::ServerContext& context,
             ByteStream& stream)
      : admission_(admission), guard_(guard), context_(context), stream_(stream) {}

  absl::Status Run(const Method& method) {
    ASSIGN_OR_RETURN(const AdmissionControl::Call call,
                     admission_.Admit(method, Authorization(), [&] { return context_.peer(); }));
    if (method.kind == Method::Kind::kTwoWay) {
      while (Read()) RETURN_IF_ERROR(Answer(call, /*last=*/false));
      return absl::OkStatus();
    }
    if (!WithTimeout([&] { return Read(); })) return absl::CancelledError("no request came");
    if (method.kind == Method::Kind::kUnary) return Answer(call, /*last=*/true);
    return call.Watch(View(TakeRequest()),
                      {.send = [&](const Method::Message& response) { return Write(response); },
                       .gone = [&] { return context_.IsCancelled(); }});
  }

 private:
  std::string_view Authorization() const {
    const auto header = context_.client_metadata().find("authorization");
    if (header == context_.client_metadata().end()) return "";
    return {header->second.data(), header->second.size()};
  }

  bool WithTimeout(absl::FunctionRef<bool()> wait) {
    return guard_.Within(wait, [&] {
      admission_.metrics().NoteStall();
      context_.TryCancel();
    });
  }

  bool Read() { return stream_.Read(&request_); }

  grpc::Slice TakeRequest() {
    grpc::Slice slice;
    (void)request_.DumpToSingleSlice(&slice);
    request_.Clear();
    return slice;
  }

  bool Write(const Method::Message& response, bool last = false) {
    grpc::Slice slice(response.ByteSizeLong());
    response.SerializeWithCachedSizesToArray(const_cast<uint8_t*>(slice.begin()));
    const grpc::ByteBuffer bytes(&slice, 1);
    if (last && slice.size() <= kSmallResponseBytes) {
      return stream_.Write(bytes, grpc::WriteOptions().set_last_message());
    }
    return WithTimeout([&] { return stream_.Write(bytes); });
  }

  absl::Status Answer(const AdmissionControl::Call& call, bool last) {
    // Work for a caller who has given up would only delay the others.
    if (context_.deadline() < std::chrono::system_clock::now()) {
      return absl::DeadlineExceededError("the deadline passed before the call was served");
    }
    ASSIGN_OR_RETURN(const auto response,
                     call.Answer(View(TakeRequest()), [&] { return context_.IsCancelled(); }));
    return Write(*response, last) ? absl::OkStatus() : absl::CancelledError("the caller has gone");
  }

  AdmissionControl& admission_;
  StallTimeout& guard_;
  grpc::ServerContext& context_;
  ByteStream& stream_;
  grpc::ByteBuffer request_;
};

// Takes every kind of RPC as a two-way stream of bytes, which is the same on the wire. A generated
// service would read and parse a stranger's request before anything could check the token.
class ByteStreamService final : public grpc::Service {
 public:
  void Add(const Method& method, AdmissionControl& admission, StallTimeout& guard) {
    const auto serve = [&](ByteStreamService* /*self*/, grpc::ServerContext* context,
                           ByteStream* stream) {
      const absl::Status status = ServerCall(admission, guard, *context, *stream).Run(method);
      return grpc::Status(static_cast<grpc::StatusCode>(status.code()),
                          std::string(status.message()));
    };
    AddMethod(new grpc::internal::RpcServiceMethod(
        paths_.emplace_back("/" + method.service + "/" + method.name).c_str(),
        grpc::internal::RpcMethod::BIDI_STREAMING,
        new grpc::internal::BidiStreamingHandler<ByteStreamService, grpc::ByteBuffer,
                                                 grpc::ByteBuffer>(serve, this)));
  }

 private:
  std::deque<std::string> paths_;
};

std::shared_ptr<grpc::ServerCredentials> CredentialsFor(const ServerTls* tls) {
  if (tls == nullptr) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions options(
      tls->client_ca.empty() ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                             : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  options.pem_root_certs = tls->client_ca;
  options.pem_key_cert_pairs.push_back({tls->key, tls->certificate});
  return grpc::SslServerCredentials(options);
}

// Once linked, the reflection plugin joins every server, where it would bypass the check of tokens.
class WithoutPlugins final : public grpc::ServerBuilderOption {
  void UpdateArguments(grpc::ChannelArguments* /*arguments*/) override {}
  void UpdatePlugins(std::vector<std::unique_ptr<grpc::ServerBuilderPlugin>>* all) override {
    all->clear();
  }
};

void Configure(grpc::ServerBuilder& builder, bool in_cluster) {
  builder.SetOption(std::make_unique<WithoutPlugins>());
  // By default two daemons could share a port unawares, each with half of the incidents.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kPingEveryMs);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kPingTimeoutMs);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS,
                             in_cluster ? kMinClusterPingGapMs : kMinClientPingGapMs);
  builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, kHandshakeMs);
  // With the default of two, a thread is started and ended for most calls under load.
  builder.SetSyncServerOption(grpc::ServerBuilder::MAX_POLLERS, 16);
  builder.SetMaxReceiveMessageSize(wire::kMaxRequestBytes);
  builder.SetResourceQuota(grpc::ResourceQuota().Resize(kBufferBytes));
  // gRPC would unpack a request in full, to a thousand times its size, before checking that.
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_GZIP, false);
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_DEFLATE, false);
}

}  // namespace

struct RpcServer::Listener {
  explicit Listener(Seconds patience) : guard(patience) {}

  StallTimeout guard;
  std::map<std::string, ByteStreamService> services;
  std::unique_ptr<grpc::Server> server;
  int port = 0;
};

absl::StatusOr<std::unique_ptr<RpcServer>> RpcServer::Start(const std::string& address,
                                                            const ServerTls* tls,
                                                            AdmissionControl& admission,
                                                            bool in_cluster) {
  grpc::EnableDefaultHealthCheckService(true);
  auto listener = std::make_unique<Listener>(admission.limits().stall);
  for (const Method& method : Methods()) {
    listener->services[method.service].Add(method, admission, listener->guard);
  }
  grpc::ServerBuilder builder;
  builder.AddListeningPort(address, CredentialsFor(tls), &listener->port);
  Configure(builder, in_cluster);
  for (auto& [name, service] : listener->services) builder.RegisterService(&service);
  listener->server = builder.BuildAndStart();
  if (!listener->server) {
    return absl::UnavailableError("cannot listen for gRPC on " + address +
                                  "; if the port is in use, pick another with --grpc");
  }
  std::unique_ptr<RpcServer> server(new RpcServer(std::move(listener)));
  server->SetServing(false);
  return server;
}

RpcServer::RpcServer(std::unique_ptr<Listener> listener) : listener_(std::move(listener)) {}

RpcServer::~RpcServer() {
  SetServing(false);
  listener_->server->Shutdown(std::chrono::system_clock::now() + kGrace);
}

void RpcServer::SetServing(bool serving) {
  grpc::HealthCheckServiceInterface& health = *listener_->server->GetHealthCheckService();
  health.SetServingStatus("", serving);
  for (const auto& [name, service] : listener_->services) health.SetServingStatus(name, serving);
}

int RpcServer::port() const { return listener_->port; }

void LogLibraryMessages() {
  gpr_set_log_function([](gpr_log_func_args* line) { spdlog::warn("gRPC: {}", line->message); });
  google::protobuf::SetLogHandler([](google::protobuf::LogLevel level, const char* /*file*/,
                                     int /*line*/, const std::string& message) {
    // Anything less is about a caller's bytes, and the caller is told.
    const bool fatal = level == google::protobuf::LOGLEVEL_FATAL;
    spdlog::log(fatal ? spdlog::level::critical : spdlog::level::debug, "Protobuf: {}", message);
  });
}

}  // namespace rollway
