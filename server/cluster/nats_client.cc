#include "server/cluster/nats_client.h"

#include <nats/nats.h>
#include <openssl/ssl.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <ctime>
#include <thread>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "core/base/client_credentials.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "server/cluster/durability_check.h"

namespace rollway::cluster {
namespace {

constexpr int64_t kMinPayload = 1 << 20;  // The servers' default.
constexpr int kMaxPendingBytes = 256 << 20;
constexpr size_t kRequestsAtOnce = 8;
constexpr Seconds kRetryPause = 0.2;
constexpr Seconds kInfoWait = 1;  // Servers that are electing a leader drop the request.
constexpr Seconds kBulkWait = 3;  // For a read or a deletion, which holds up no heartbeat.

template <class T, void (*Destroy)(T*)>
using Owned = std::unique_ptr<T, std::integral_constant<decltype(Destroy), Destroy>>;
using OwnedMessage = Owned<natsMsg, natsMsg_Destroy>;
using OwnedOptions = Owned<natsOptions, natsOptions_Destroy>;

int64_t Milliseconds(Seconds span) { return std::max<int64_t>(1, std::llround(1000 * span)); }

// The library's own words for this thread's last failure, without their position in its source.
std::string ErrorText(natsStatus status) {
  natsStatus last = NATS_OK;
  const char* detail = nats_GetLastError(&last);
  std::string text = last == status && detail != nullptr ? detail : natsStatus_GetText(status);
  if (const size_t end = text.find("): "); text.starts_with('(') && end != std::string::npos) {
    text.erase(0, end + 3);
  }
  return text;
}

absl::Status ToStatus(natsStatus status) {
  if (status == NATS_OK) return absl::OkStatus();
  if (status == NATS_NOT_FOUND) return absl::NotFoundError(ErrorText(status));
  if (status == NATS_TIMEOUT || status == NATS_NO_RESPONDERS) {
    return absl::UnavailableError("JetStream does not answer; it may have no quorum");
  }
  return absl::UnavailableError(ErrorText(status));
}

struct Servers {
  std::vector<std::string> urls;
  std::vector<std::string> addresses;
  bool tls = false;
};

absl::StatusOr<Servers> ParseServers(const ClusterOptions& options) {
  Servers servers{.tls = !options.ca_file.empty() || !options.key_file.empty()};
  for (const absl::string_view given : absl::StrSplit(options.urls, ',')) {
    const std::string url(absl::StripAsciiWhitespace(given));
    const size_t scheme = url.starts_with("nats://") ? 7 : url.starts_with("tls://") ? 6 : 0;
    if (absl::StrContains(url, '@')) {
      return absl::InvalidArgumentError(
          "--cluster would show its password to the machine's other users; put that in a file, "
          "and give --cluster-credentials");
    }
    std::string address = url.substr(scheme);
    if (scheme == 0 || address.empty() || address.starts_with(':')) {
      return absl::InvalidArgumentError("--cluster " + Quoted(address) +
                                        " is not nats://HOST:PORT or tls://HOST:PORT");
    }
    const size_t colon = address.rfind(':');
    if (int port = 0; colon == std::string::npos ||
                      !absl::SimpleAtoi(address.substr(colon + 1), &port) || port < 1 ||
                      port > UINT16_MAX) {
      return absl::InvalidArgumentError("--cluster " + Quoted(address) +
                                        " needs a port from 1 to 65535");
    }
    servers.tls |= url.starts_with("tls");
    servers.urls.push_back(url);
    servers.addresses.push_back(std::move(address));
  }
  for (const std::string& address : servers.addresses) {
    if (servers.tls || options.insecure || IsLoopback(address)) continue;
    return absl::InvalidArgumentError("--cluster: the journal would travel to " + address +
                                      " in the clear; use tls://, or give --cluster-insecure");
  }
  return servers;
}

absl::Status Accept(natsStatus status, const std::string& flag) {
  if (status == NATS_OK) return absl::OkStatus();
  return absl::InvalidArgumentError(flag + ": " + ErrorText(status));
}

absl::Status SetCredentials(const std::string& file, natsOptions* settings) {
  constexpr const char* kFlag = "--cluster-credentials";
  if (file.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::string text, ReadText(file));
  if (absl::StrContains(text, "BEGIN NATS USER JWT")) {
    return Accept(natsOptions_SetUserCredentialsFromFiles(settings, file.c_str(), nullptr), kFlag);
  }
  const std::string secret(Trim(text));
  // The library puts them in JSON as they are.
  const auto plain = [](char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; };
  if (secret.empty() || !std::ranges::all_of(secret, plain)) {
    return absl::InvalidArgumentError(
        file +
        ": must be a NATS credentials file, or one line of USER:PASSWORD or a token, in "
        "ASCII without quotes or backslashes");
  }
  const size_t colon = secret.find(':');
  if (colon == std::string::npos) {
    return Accept(natsOptions_SetToken(settings, secret.c_str()), kFlag);
  }
  return Accept(natsOptions_SetUserInfo(settings, secret.substr(0, colon).c_str(),
                                        secret.substr(colon + 1).c_str()),
                kFlag);
}

// libnats 3.4 loads the system's authorities into its TLS context, and has no call that removes
// them or returns the context. OpenSSL tells of each context as it is made.
absl::StatusOr<SSL_CTX*> EnableTls(natsOptions* settings) {
  static thread_local SSL_CTX* made = nullptr;
  static const int hook = SSL_CTX_get_ex_new_index(
      0, nullptr, [](void* context, auto...) { made = static_cast<SSL_CTX*>(context); }, nullptr,
      nullptr);
  made = nullptr;
  RETURN_IF_ERROR(Accept(natsOptions_SetSecure(settings, true), "--cluster"));
  if (hook < 0 || made == nullptr) return absl::InternalError("libnats does not use this OpenSSL");
  return made;
}

absl::Status SetTls(const ClusterOptions& options, natsOptions* settings) {
  const ClientAccess files{.ca_file = options.ca_file,
                           .certificate_file = options.certificate_file,
                           .key_file = options.key_file};
  RETURN_IF_ERROR(files.Load("").status());
  ASSIGN_OR_RETURN(SSL_CTX* const context, EnableTls(settings));
  // This also has the library check the server, against the system's authorities by default.
  RETURN_IF_ERROR(Accept(natsOptions_SkipServerVerification(settings, false), "--cluster"));
  if (!options.ca_file.empty()) {
    SSL_CTX_set_cert_store(context, X509_STORE_new());
    RETURN_IF_ERROR(Accept(natsOptions_LoadCATrustedCertificates(settings, options.ca_file.c_str()),
                           "--cluster-ca"));
  }
  if (options.key_file.empty()) return absl::OkStatus();
  return Accept(natsOptions_LoadCertificatesChain(settings, options.certificate_file.c_str(),
                                                  options.key_file.c_str()),
                "--cluster-cert");
}

// A server that is frozen must be left well within a lease.
void SetTimes(Seconds lease, natsOptions* settings) {
  natsOptions_SetTimeout(settings, Milliseconds(lease / 3));
  natsOptions_SetWriteDeadline(settings, Milliseconds(lease / 2));
  natsOptions_SetPingInterval(settings, Milliseconds(lease / 6));
  natsOptions_SetMaxPingsOut(settings, 2);
  natsOptions_SetMaxReconnect(settings, -1);
  natsOptions_SetReconnectWait(settings, Milliseconds(kRetryPause));
  natsOptions_SetReconnectJitter(settings, 50, 50);
  natsOptions_SetFailRequestsOnDisconnect(settings, true);
  natsOptions_SetSendAsap(settings, true);
}

void LogError(natsConnection* connection, natsSubscription* /*where*/, natsStatus status,
              void* /*closure*/) {
  const char* detail = nullptr;
  if (status == NATS_NOT_PERMITTED) natsConnection_GetLastError(connection, &detail);
  spdlog::warn("NATS: {}", detail != nullptr ? detail : natsStatus_GetText(status));
}

class SyncSubscription final : public Subscription {
 public:
  explicit SyncSubscription(natsSubscription* handle) : handle_(handle) {}

  std::optional<Message> Next(Seconds wait) override {
    natsMsg* next = nullptr;
    const natsStatus status = natsSubscription_NextMsg(&next, handle_.get(), Milliseconds(wait));
    if (status == NATS_NO_RESPONDERS) return Message{.unanswered = true};
    if (status != NATS_OK) {
      if (status != NATS_TIMEOUT) Sleep(wait);
      return std::nullopt;
    }
    const OwnedMessage owned(next);
    Message message{.data = DataOf(next), .unanswered = natsMsg_IsNoResponders(next)};
    if (const char* reply = natsMsg_GetReply(next)) message.reply = reply;
    if (const char* header = nullptr; natsMsgHeader_Get(next, JSSequence, &header) == NATS_OK &&
                                      !absl::SimpleAtoi(header, &message.sequence)) {
      return std::nullopt;
    }
    return message;
  }

  static std::string DataOf(const natsMsg* message) {
    const int size = natsMsg_GetDataLength(message);
    return size == 0 ? "" : std::string(natsMsg_GetData(message), size);
  }

 private:
  Owned<natsSubscription, natsSubscription_Destroy> handle_;
};

// Each request waits for its answer, so a few threads share them. All stop once one returns false.
void SeveralAtOnce(size_t count, absl::FunctionRef<bool(size_t)> request) {
  std::atomic<size_t> next = 0;
  const auto work = [&] {
    for (size_t i = next++; i < count; i = next++) {
      if (!request(i)) next = count;
    }
  };
  std::vector<std::jthread> helpers;
  for (size_t i = 1; i < std::min(count, kRequestsAtOnce); ++i) helpers.emplace_back(work);
  work();
}

jsOptions WithTimeout(Seconds wait) {
  jsOptions options;
  jsOptions_Init(&options);
  options.Wait = Milliseconds(wait);
  return options;
}

}  // namespace

Seconds Uptime() {
  timespec now{};
  clock_gettime(CLOCK_BOOTTIME, &now);
  return static_cast<Seconds>(now.tv_sec) + (1e-9 * static_cast<Seconds>(now.tv_nsec));
}

void Sleep(Seconds span) { std::this_thread::sleep_for(std::chrono::duration<Seconds>(span)); }

absl::Status Retry(const ClusterOptions& options, absl::FunctionRef<absl::Status()> attempt) {
  constexpr Seconds kLogEvery = 10;
  const Seconds began = Uptime();
  for (Seconds next_log = began + 1;; Sleep(kRetryPause)) {
    absl::Status status = attempt();
    if (!absl::IsUnavailable(status) || Uptime() > began + options.patience) return status;
    if (options.cancelled()) return absl::CancelledError("stopped");
    if (Uptime() < next_log) continue;
    spdlog::info("waiting for the cluster: {}", std::string(status.message()));
    next_log = Uptime() + kLogEvery;
  }
}

struct Nats::Handles {
  // Checked before each send, so that no message waits in the library's buffer for a reconnection.
  absl::Status Connected() const {
    if (natsConnection_Status(connection.get()) == NATS_CONN_STATUS_CONNECTED) return {};
    return absl::UnavailableError("no NATS server answers at " + addresses);
  }

  ClusterOptions options;
  std::string addresses;
  Owned<natsConnection, natsConnection_Destroy> connection;
  Owned<jsCtx, jsCtx_Destroy> jetstream;
};

absl::StatusOr<std::unique_ptr<Nats>> Nats::Connect(const ClusterOptions& options) {
  constexpr size_t kLongestName = 64;
  const auto fits = [](char c) { return absl::ascii_isalnum(c) || c == '-' || c == '_'; };
  if (options.name.empty() || options.name.size() > kLongestName ||
      !std::ranges::all_of(options.name, fits)) {
    return absl::InvalidArgumentError("--cluster-name must be 1 to 64 letters, digits, - or _");
  }
  ASSIGN_OR_RETURN(const Servers servers, ParseServers(options));
  natsOptions* made = nullptr;
  RETURN_IF_ERROR(ToStatus(natsOptions_Create(&made)));
  const OwnedOptions settings(made);
  std::vector<const char*> urls;
  urls.reserve(servers.urls.size());
  for (const std::string& url : servers.urls) urls.push_back(url.c_str());
  RETURN_IF_ERROR(Accept(natsOptions_SetServers(made, urls.data(), static_cast<int>(urls.size())),
                         "--cluster"));
  natsOptions_SetName(made, options.name.c_str());
  // Only the servers that the user named have passed the checks above.
  natsOptions_SetIgnoreDiscoveredServers(made, true);
  natsOptions_SetErrorHandler(made, LogError, nullptr);
  SetTimes(options.lease, made);
  RETURN_IF_ERROR(SetCredentials(options.credentials_file, made));
  if (servers.tls || !options.certificate_file.empty()) RETURN_IF_ERROR(SetTls(options, made));

  auto handles =
      std::make_unique<Handles>(Handles{options, absl::StrJoin(servers.addresses, ", ")});
  RETURN_IF_ERROR(Retry(options, [&]() -> absl::Status {
    natsConnection* connection = nullptr;
    const natsStatus status = natsConnection_Connect(&connection, made);
    handles->connection.reset(connection);
    if (status == NATS_OK) return {};
    const bool distrust = status == NATS_CONNECTION_AUTH_FAILED || status == NATS_SSL_ERROR ||
                          status == NATS_SECURE_CONNECTION_WANTED ||
                          status == NATS_SECURE_CONNECTION_REQUIRED;
    return {distrust ? absl::StatusCode::kUnauthenticated : absl::StatusCode::kUnavailable,
            "cannot connect to NATS at " + handles->addresses + ": " + ErrorText(status)};
  }));
  if (natsConnection_GetMaxPayload(handles->connection.get()) < kMinPayload) {
    return absl::FailedPreconditionError("the NATS servers' max_payload must be at least 1MB");
  }
  jsCtx* jetstream = nullptr;
  jsOptions usual = WithTimeout(options.lease / 3);
  RETURN_IF_ERROR(
      ToStatus(natsConnection_JetStream(&jetstream, handles->connection.get(), &usual)));
  handles->jetstream.reset(jetstream);
  return std::unique_ptr<Nats>(new Nats(std::move(handles)));
}

Nats::Nats(std::unique_ptr<Handles> handles) : handles_(std::move(handles)) {}
Nats::~Nats() = default;

std::string Nats::Subject(std::string_view purpose) const {
  return handles_->options.name + "." + std::string(purpose);
}

std::string Nats::NewInbox() const {
  natsInbox* inbox = nullptr;
  if (natsInbox_Create(&inbox) != NATS_OK) throw std::bad_alloc();
  const Owned<natsInbox, natsInbox_Destroy> owned(inbox);
  return inbox;
}

absl::Status Nats::Send(const std::string& subject, std::string_view data,
                        const std::string& reply) const {
  RETURN_IF_ERROR(handles_->Connected());
  natsConnection* connection = handles_->connection.get();
  const int size = static_cast<int>(data.size());
  return ToStatus(reply.empty()
                      ? natsConnection_Publish(connection, subject.c_str(), data.data(), size)
                      : natsConnection_PublishRequest(connection, subject.c_str(), reply.c_str(),
                                                      data.data(), size));
}

absl::StatusOr<std::unique_ptr<Subscription>> Nats::Listen(const std::string& subject,
                                                           const std::string& queue) const {
  natsConnection* connection = handles_->connection.get();
  natsSubscription* handle = nullptr;
  RETURN_IF_ERROR(ToStatus(queue.empty()
                               ? natsConnection_SubscribeSync(&handle, connection, subject.c_str())
                               : natsConnection_QueueSubscribeSync(
                                     &handle, connection, subject.c_str(), queue.c_str())));
  natsSubscription_SetPendingLimits(handle, -1, kMaxPendingBytes);
  return std::make_unique<SyncSubscription>(handle);
}

Stream::Stream(const Nats& nats, const std::string& purpose)
    : nats_(nats),
      subject_(nats.Subject(purpose)),
      name_(nats.handles_->options.name + "-" + purpose) {}

absl::Status Stream::Ensure(int replicas, bool echo) const {
  absl::Status found = Extent().status();
  if (absl::IsNotFound(found)) found = Create(replicas, echo);
  return found.ok() ? CheckDurability(nats_, nats_.handles_->options, name_) : found;
}

absl::Status Stream::Create(int replicas, bool echo) const {
  const char* subject = subject_.c_str();
  const std::string echo_subject = subject_ + ".echo";
  jsRePublish republish{.Source = subject, .Destination = echo_subject.c_str()};
  jsStreamConfig config;
  jsStreamConfig_Init(&config);
  config.Name = name_.c_str();
  config.Subjects = &subject;
  config.SubjectsLen = 1;
  config.Storage = js_FileStorage;
  config.Discard = js_DiscardNew;
  config.DenyPurge = true;
  config.Replicas = replicas;
  config.RePublish = echo ? &republish : nullptr;
  jsOptions patient = WithTimeout(kBulkWait);
  jsErrCode code = JSBadRequestErr;  // The call sets it.
  const natsStatus status =
      js_AddStream(nullptr, nats_.handles_->jetstream.get(), &config, &patient, &code);
  if (code != JSStreamReplicasNotSupportedErr) return ToStatus(status);
  return absl::InvalidArgumentError(
      "the NATS server runs alone, so nothing would be replicated; run three, or give "
      "--cluster-replicas 1");
}

absl::StatusOr<std::unique_ptr<Subscription>> Stream::ListenToEcho() const {
  return nats_.Listen(subject_ + ".echo");
}

absl::StatusOr<Stream::Range> Stream::Extent() const {
  RETURN_IF_ERROR(nats_.handles_->Connected());
  jsStreamInfo* info = nullptr;
  jsOptions brief = WithTimeout(kInfoWait);
  const natsStatus status =
      js_GetStreamInfo(&info, nats_.handles_->jetstream.get(), name_.c_str(), &brief, nullptr);
  if (status == NATS_NO_RESPONDERS) {
    return absl::UnavailableError("JetStream is not enabled on the NATS server, or not yet");
  }
  RETURN_IF_ERROR(ToStatus(status));
  const Owned<jsStreamInfo, jsStreamInfo_Destroy> owned(info);
  // Without a leader, any replica may answer with what it happens to have.
  if (info->Cluster != nullptr && info->Config->Replicas > 1 && info->Cluster->Leader == nullptr) {
    return absl::UnavailableError("the stream " + name_ + " has no leader");
  }
  return Range{info->State.FirstSeq, info->State.LastSeq, info->State.Bytes};
}

absl::StatusOr<uint64_t> Stream::Add(std::string_view data) const {
  RETURN_IF_ERROR(nats_.handles_->Connected());
  jsPubAck* ack = nullptr;
  RETURN_IF_ERROR(
      ToStatus(js_Publish(&ack, nats_.handles_->jetstream.get(), subject_.c_str(), data.data(),
                          static_cast<int>(data.size()), nullptr, nullptr)));
  return Owned<jsPubAck, jsPubAck_Destroy>(ack)->Sequence;
}

absl::StatusOr<std::string> Stream::Get(uint64_t sequence) const {
  RETURN_IF_ERROR(nats_.handles_->Connected());
  natsMsg* message = nullptr;
  jsOptions patient = WithTimeout(kBulkWait);
  RETURN_IF_ERROR(ToStatus(js_GetMsg(&message, nats_.handles_->jetstream.get(), name_.c_str(),
                                     sequence, &patient, nullptr)));
  return SyncSubscription::DataOf(OwnedMessage(message).get());
}

std::vector<absl::StatusOr<std::string>> Stream::Get(std::span<const uint64_t> sequences) const {
  std::vector<absl::StatusOr<std::string>> found(
      sequences.size(), absl::UnavailableError("an earlier message could not be read"));
  SeveralAtOnce(sequences.size(), [&](size_t i) {
    found[i] = Get(sequences[i]);
    return !absl::IsUnavailable(found[i].status());
  });
  return found;
}

absl::Status Stream::Delete(std::span<const uint64_t> sequences) const {
  RETURN_IF_ERROR(nats_.handles_->Connected());
  std::atomic<bool> failed = false;
  SeveralAtOnce(sequences.size(), [&](size_t i) {
    jsOptions patient = WithTimeout(kBulkWait);
    jsErrCode code = JSBadRequestErr;  // The call sets it.
    const natsStatus status =
        js_DeleteMsg(nats_.handles_->jetstream.get(), name_.c_str(), sequences[i], &patient, &code);
    const bool gone =
        status == NATS_OK || code == JSSequenceNotFoundErr || code == JSStreamMsgDeleteFailed;
    if (!gone) failed = true;
    return gone;
  });
  return failed ? absl::UnavailableError("a message could not be deleted") : absl::OkStatus();
}

}  // namespace rollway::cluster
