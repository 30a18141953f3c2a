#include "server/client/connection.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/impl/codegen/proto_utils.h>
#include <grpcpp/security/credentials.h>

#include <mutex>
#include <set>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "google/protobuf/descriptor.h"

namespace rollway {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::Message;

std::shared_ptr<grpc::Channel> Dial(const std::string& address,
                                    const ClientCredentials& credentials, bool one_of_several) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  // A web proxy named in the environment is not meant for the control centre's own network.
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 2'000);
  // Pings find a daemon that vanished without a word.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, one_of_several ? 1'000 : 10'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, one_of_several ? 2'000 : 10'000);
  // Despite its name, this is how long a connection may take to open.
  if (one_of_several) arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 3'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  return grpc::CreateCustomChannel(
      address,
      credentials.tls
          ? grpc::SslCredentials({credentials.authority, credentials.key, credentials.certificate})
          : grpc::InsecureChannelCredentials(),
      arguments);
}

// A request is declared in the file of its service, and belongs to one RPC.
std::string MethodFor(const Descriptor& request) {
  for (const char* name : {".IngestService", ".GuidanceService", ".OperationsService"}) {
    const auto* service =
        request.file()->pool()->FindServiceByName(request.file()->package() + name);
    for (int m = 0; service != nullptr && m < service->method_count(); ++m) {
      if (service->method(m)->input_type() != &request) continue;
      return "/" + service->full_name() + "/" + service->method(m)->name();
    }
  }
  return "/" + request.full_name();
}

}  // namespace

struct Connection::Channel {
  size_t place = 0;  // In `addresses`.
  grpc::TemplatedGenericStub<Message, Message> stub;
};

struct Connection::Nodes {
  std::shared_ptr<Channel> Open(size_t place) const {
    return std::make_shared<Channel>(Channel{
        place, decltype(Channel::stub)(Dial(addresses[place], credentials, addresses.size() > 1))});
  }

  std::shared_ptr<Channel> Present() {
    const std::scoped_lock lock(mutex);
    return present;
  }

  // Moves on to the next node, unless another call has. A new channel has no back-off to wait out.
  void Leave(const Channel& channel) {
    const std::scoped_lock lock(mutex);
    if (addresses.size() == 1 || present.get() != &channel) return;
    present = Open((channel.place + 1) % addresses.size());
  }

  const std::vector<std::string> addresses;
  const ClientCredentials credentials;
  std::mutex mutex;
  std::shared_ptr<Channel> present;
  std::set<grpc::ClientContext*> calls;
  bool closed = false;
};

// One call's context, where Close can reach it, and the queue on which its steps complete.
class Connection::CallState {
 public:
  explicit CallState(Nodes& nodes) : channel(nodes.Present()), nodes_(nodes) {
    const std::string& authorization = nodes_.credentials.authorization;
    if (!authorization.empty()) context.AddMetadata("authorization", authorization);
    const std::scoped_lock lock(nodes_.mutex);
    nodes_.calls.insert(&context);
    if (nodes_.closed) context.TryCancel();
  }
  ~CallState() {
    const std::scoped_lock lock(nodes_.mutex);
    nodes_.calls.erase(&context);
  }

  void Leave() const { nodes_.Leave(*channel); }

  // Waits for the one step that is under way.
  bool Await() {
    void* tag = nullptr;
    bool ok = false;
    return queue.Next(&tag, &ok) && ok;
  }

  absl::Status Outcome(const grpc::Status& status) const {
    const auto code = static_cast<absl::StatusCode>(status.error_code());
    if (code != absl::StatusCode::kUnavailable && code != absl::StatusCode::kDeadlineExceeded) {
      return {code, status.error_message()};
    }
    Leave();
    return {code, "no answer from a daemon at " + nodes_.addresses[channel->place] + ": " +
                      status.error_message()};
  }

  const std::shared_ptr<Channel> channel;
  grpc::CompletionQueue queue;
  grpc::ClientContext context;

 private:
  Nodes& nodes_;
};

struct Connection::Stream::State {
  explicit State(Nodes& nodes) : exchange(nodes) {}

  void EndRequests() {
    if (!std::exchange(writing, false)) return;
    call->WritesDone(this);
    exchange.Await();
  }

  CallState exchange;
  std::unique_ptr<grpc::ClientAsyncReaderWriter<Message, Message>> call;
  bool started = false;
  bool writing = false;
  bool finished = false;
};

Connection::Stream::Stream(std::unique_ptr<State> state) : state_(std::move(state)) {}

Connection::Stream::~Stream() {
  if (state_->finished) return;
  state_->exchange.context.TryCancel();
  Finish().IgnoreError();
}

bool Connection::Stream::Write(const Message& request) {
  if (!state_->writing) return false;
  state_->call->Write(request, this);
  return state_->writing = state_->exchange.Await();
}

bool Connection::Stream::Read(Message& response) {
  if (!state_->started) return false;
  state_->call->Read(&response, this);
  return state_->exchange.Await();
}

absl::Status Connection::Stream::Finish() {
  state_->EndRequests();
  state_->finished = true;
  grpc::Status status;
  state_->call->Finish(&status, this);
  state_->exchange.Await();
  return state_->exchange.Outcome(status);
}

void Connection::Stream::LeaveNode() { state_->exchange.Leave(); }

Connection::Connection(const std::string& addresses, const ClientCredentials& credentials)
    : nodes_(new Nodes{SplitAddresses(addresses), credentials}) {
  nodes_->present = nodes_->Open(0);
}

Connection::~Connection() = default;

size_t Connection::nodes() const { return nodes_->addresses.size(); }
void Connection::MoveOn() { nodes_->Leave(*nodes_->Present()); }

absl::Status Connection::Call(const Message& request, Message& response, absl::Duration timeout) {
  const absl::Time deadline = absl::Now() + timeout;
  std::string earlier;
  for (size_t tries = 1;; ++tries) {
    CallState exchange(*nodes_);
    exchange.context.set_deadline(absl::ToChronoTime(deadline));
    const auto call = exchange.channel->stub.PrepareUnaryCall(
        &exchange.context, MethodFor(*request.GetDescriptor()), request, &exchange.queue);
    call->StartCall();
    grpc::Status status;
    call->Finish(&response, &status, this);
    exchange.Await();
    absl::Status outcome = exchange.Outcome(status);
    if (!absl::IsUnavailable(outcome)) return outcome;
    absl::StrAppend(&earlier, earlier.empty() ? "" : "; ", outcome.message());
    if (tries == nodes()) return absl::UnavailableError(earlier);
  }
}

std::unique_ptr<Connection::Stream> Connection::Start(const Descriptor& request,
                                                      bool wait_for_ready) {
  auto state = std::make_unique<Stream::State>(*nodes_);
  CallState& exchange = state->exchange;
  exchange.context.set_wait_for_ready(wait_for_ready && nodes() == 1);
  state->call =
      exchange.channel->stub.PrepareCall(&exchange.context, MethodFor(request), &exchange.queue);
  state->call->StartCall(this);
  state->started = state->writing = exchange.Await();
  return std::unique_ptr<Stream>(new Stream(std::move(state)));
}

std::unique_ptr<Connection::Stream> Connection::Open(const Descriptor& request) {
  return Start(request, /*wait_for_ready=*/false);
}

std::unique_ptr<Connection::Stream> Connection::Watch(const Message& request, bool wait_for_ready) {
  std::unique_ptr<Stream> stream = Start(*request.GetDescriptor(), wait_for_ready);
  stream->Write(request);
  stream->state_->EndRequests();
  return stream;
}

void Connection::Close() {
  const std::scoped_lock lock(nodes_->mutex);
  nodes_->closed = true;
  for (grpc::ClientContext* context : nodes_->calls) context->TryCancel();
}

std::vector<std::string> SplitAddresses(const std::string& addresses) {
  std::vector<std::string> parts = absl::StrSplit(addresses, ',');
  for (std::string& part : parts) absl::StripAsciiWhitespace(&part);
  return parts;
}

absl::StatusOr<ClientCredentials> LoadCredentials(const ClientAccess& access,
                                                  const std::string& addresses) {
  absl::StatusOr<ClientCredentials> credentials;
  for (const std::string& address : SplitAddresses(addresses)) {
    if (address.empty()) return absl::InvalidArgumentError("server has an empty address");
    credentials = access.Load(address);
    if (!credentials.ok()) break;
  }
  return credentials;
}

}  // namespace rollway
