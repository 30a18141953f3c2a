#include "server/http/http_server.h"

#include <gnutls/gnutls.h>
#include <gnutls/x509.h>
#include <microhttpd.h>
#include <netdb.h>
#include <poll.h>

#include <array>
#include <cmath>
#include <exception>
#include <utility>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/formats/input.h"
#include "server/engine/clock.h"

namespace rollway {
namespace {

constexpr intptr_t kMaxConnections = 512;
constexpr intptr_t kMaxFromOneAddress = 256;
constexpr intptr_t kConnectionBytes = 32 << 10;  // The request line and the headers must fit.
// A client that is still sending may miss a response, so a refused body is read this far.
constexpr size_t kMaxDrainedBytes = 16 * kMaxBodyBytes;
constexpr const char* kTlsVersions = "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2";

// One request, between the library's calls.
struct Upload {
  HttpReply reply;
  std::string body;
  size_t received = 0;
  Seconds began = Stopwatch();
};

bool Certified(MHD_Connection* connection) {
  const auto* info = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_GNUTLS_SESSION);
  gnutls_typed_vdata_st purpose{
      GNUTLS_DT_KEY_PURPOSE_OID,
      reinterpret_cast<unsigned char*>(const_cast<char*>(GNUTLS_KP_TLS_WWW_CLIENT)), 0};
  unsigned faults = 0;
  return info != nullptr &&
         gnutls_certificate_verify_peers(static_cast<gnutls_session_t>(info->tls_session), &purpose,
                                         1, &faults) == 0 &&
         faults == 0;
}

std::string PeerOf(MHD_Connection* connection) {
  const sockaddr* address =
      MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS)->client_addr;
  std::array<char, INET6_ADDRSTRLEN> text{};
  getnameinfo(address, address->sa_family == AF_INET ? sizeof(sockaddr_in) : sizeof(sockaddr_in6),
              text.data(), text.size(), nullptr, 0, NI_NUMERICHOST);
  return text.data();
}

bool HungUp(MHD_Connection* connection) {
  pollfd socket{MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd,
                POLLRDHUP};
  return poll(&socket, 1, 0) > 0;
}

MHD_Result AddHeader(void* request, MHD_ValueKind /*kind*/, const char* name, const char* value) {
  const auto [header, first] = static_cast<HttpRequest*>(request)->headers.try_emplace(Lower(name));
  header->second.append(first ? "" : ",").append(value != nullptr ? value : "");
  return MHD_YES;
}

MHD_Result Send(MHD_Connection* connection, HttpResponse response) {
  response.headers.insert({{"Cache-Control", "no-store"}, {"X-Content-Type-Options", "nosniff"}});
  MHD_Response* made = MHD_create_response_from_buffer(response.body.size(), response.body.data(),
                                                       MHD_RESPMEM_MUST_COPY);
  if (made == nullptr) return MHD_NO;
  for (const auto& [name, value] : response.headers) {
    MHD_add_response_header(made, name.c_str(), value.c_str());
  }
  const MHD_Result result = MHD_queue_response(connection, response.status, made);
  MHD_destroy_response(made);
  return result;
}

void RefuseIfOver(size_t bytes, Upload& upload) {
  if (bytes <= kMaxBodyBytes || std::holds_alternative<HttpResponse>(upload.reply)) return;
  upload.body = {};
  upload.reply = HttpError(absl::ResourceExhaustedError(absl::StrCat(
                               "the body is over ", kMaxBodyBytes, " bytes; send smaller batches")),
                           413);
}

MHD_Result Begin(const HttpServer::Options& options, MHD_Connection* connection,
                 HttpRequest request, Upload& upload) {
  MHD_get_connection_values(connection, MHD_HEADER_KIND, AddHeader, &request);
  request.peer = PeerOf(connection);
  request.gone = [connection] { return HungUp(connection); };
  request.certified =
      options.tls != nullptr && !options.tls->client_ca.empty() && Certified(connection);
  upload.reply = options.route(request);
  size_t length = 0;
  if (!absl::SimpleAtoi(request.Header("content-length"), &length)) length = 0;
  RefuseIfOver(length, upload);
  const auto* response = std::get_if<HttpResponse>(&upload.reply);
  const bool at_once = length > kMaxDrainedBytes || request.headers.contains("expect");
  return response != nullptr && at_once ? Send(connection, *response) : MHD_YES;
}

MHD_Result Receive(const HttpServer::Options& options, std::string_view part, Upload& upload) {
  upload.received += part.size();
  RefuseIfOver(upload.received, upload);
  if (std::holds_alternative<BodyHandler>(upload.reply)) upload.body += part;
  const bool in_time = Stopwatch() - upload.began <= options.stall;
  return in_time && upload.received <= kMaxDrainedBytes ? MHD_YES : MHD_NO;
}

// Called for the headers, for each part of the body, and once more. MHD_NO ends the connection.
MHD_Result OnRequest(void* server, MHD_Connection* connection, const char* path, const char* method,
                     const char* /*version*/, const char* part, size_t* size, void** state) {
  const auto& options = *static_cast<const HttpServer::Options*>(server);
  try {
    const bool first = *state == nullptr;
    if (first) *state = new Upload;
    Upload& upload = *static_cast<Upload*>(*state);
    if (first) return Begin(options, connection, {.method = method, .path = path}, upload);
    if (*size > 0) return Receive(options, {part, std::exchange(*size, 0)}, upload);
    if (const auto* handler = std::get_if<BodyHandler>(&upload.reply)) {
      upload.reply = (*handler)(std::exchange(upload.body, {}));
    }
    return Send(connection, std::get<HttpResponse>(std::move(upload.reply)));
  } catch (const std::exception&) {
    return MHD_NO;
  }
}

void OnEnd(void* /*server*/, MHD_Connection* /*connection*/, void** state,
           MHD_RequestTerminationCode /*why*/) {
  delete static_cast<Upload*>(std::exchange(*state, nullptr));
}

std::vector<MHD_OptionItem> SettingsFor(const HttpServer::Options& options, sockaddr* address) {
  std::vector<MHD_OptionItem> settings = {
      {MHD_OPTION_SOCK_ADDR, 0, address},
      {MHD_OPTION_CONNECTION_LIMIT, kMaxConnections},
      {MHD_OPTION_PER_IP_CONNECTION_LIMIT, kMaxFromOneAddress},
      {MHD_OPTION_CONNECTION_MEMORY_LIMIT, kConnectionBytes},
      {MHD_OPTION_CONNECTION_TIMEOUT, std::lround(std::ceil(options.stall))},
      {MHD_OPTION_NOTIFY_COMPLETED, reinterpret_cast<intptr_t>(&OnEnd)}};
  const auto add = [&](MHD_OPTION option, const char* text) {
    if (*text != '\0') settings.push_back({option, 0, const_cast<char*>(text)});
  };
  if (options.tls != nullptr) {
    add(MHD_OPTION_HTTPS_MEM_CERT, options.tls->certificate.c_str());
    add(MHD_OPTION_HTTPS_MEM_KEY, options.tls->key.c_str());
    add(MHD_OPTION_HTTPS_MEM_TRUST, options.tls->client_ca.c_str());
    add(MHD_OPTION_HTTPS_PRIORITIES, kTlsVersions);
  }
  settings.push_back({MHD_OPTION_END});
  return settings;
}

}  // namespace

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(Options options) {
  absl::Status failure = absl::UnavailableError(
      absl::StrCat("cannot listen for HTTP on ", options.host, ":", options.port,
                   "; if the port is in use, pick another with --http"));
  const addrinfo wanted{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (getaddrinfo(options.host.c_str(), absl::StrCat(options.port).c_str(), &wanted, &found) != 0) {
    return failure;
  }
  const absl::Cleanup release = [found] { freeaddrinfo(found); };

  std::unique_ptr<HttpServer> server(new HttpServer(std::move(options)));
  unsigned flags = MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC;
  if (found->ai_family == AF_INET6) flags |= MHD_USE_DUAL_STACK;
  if (server->options_.tls != nullptr) flags |= MHD_USE_TLS;
  server->daemon_ = MHD_start_daemon(
      flags, server->options_.port, nullptr, nullptr, OnRequest, &server->options_,
      MHD_OPTION_ARRAY, SettingsFor(server->options_, found->ai_addr).data(), MHD_OPTION_END);
  if (server->daemon_ == nullptr) return failure;
  return server;
}

HttpServer::~HttpServer() { MHD_stop_daemon(daemon_); }

int HttpServer::port() const {
  return MHD_get_daemon_info(daemon_, MHD_DAEMON_INFO_BIND_PORT)->port;
}

}  // namespace rollway
