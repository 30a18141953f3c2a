#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/base/client_credentials.h"
#include "google/protobuf/message.h"

namespace rollway {

// A channel to a daemon. The type of a request says which RPC it is for, so callers need none of
// gRPC's headers. Any thread may use it.
//
// Given several nodes of a cluster, it keeps to one until that is unavailable, and then turns to
// the next. A unary call tries each once, so more than one may have acted on it.
class Connection {
  struct Channel;
  struct Nodes;
  class CallState;

 public:
  using Message = google::protobuf::Message;

  static constexpr absl::Duration kTimeout = absl::Seconds(30);

  // One streaming call, for one thread. Its connection must outlive it.
  class Stream {
   public:
    ~Stream();  // Cancels the call if it is not over.

    // Both return false once the call is over, and Finish then says why.
    bool Write(const Message& request);
    bool Read(Message& response);
    // Says that no more requests follow, and waits for the daemon to end the call.
    absl::Status Finish();
    // Has later calls go to the next node.
    void LeaveNode();

   private:
    friend class Connection;
    struct State;
    explicit Stream(std::unique_ptr<State> state);

    std::unique_ptr<State> state_;
  };

  // `addresses` are HOST:PORT, with commas between them. It connects at the first call, and again
  // whenever it has to.
  explicit Connection(const std::string& addresses, const ClientCredentials& credentials = {});
  ~Connection();

  size_t nodes() const;
  // Has later calls go to the next node.
  void MoveOn();

  absl::Status Call(const Message& request, Message& response, absl::Duration timeout = kTimeout);

  template <class Response>
  absl::StatusOr<Response> Call(const Message& request, absl::Duration timeout = kTimeout) {
    Response response;
    if (absl::Status status = Call(request, response, timeout); !status.ok()) return status;
    return response;
  }

  // Starts the two-way stream that takes requests of this type.
  std::unique_ptr<Stream> Open(const google::protobuf::Descriptor& request);
  // Starts a stream of responses. With `wait_for_ready` and one address, it waits for a daemon that
  // is down instead of failing.
  std::unique_ptr<Stream> Watch(const Message& request, bool wait_for_ready = false);

  // Cancels every call, present and future.
  void Close();

 private:
  std::unique_ptr<Stream> Start(const google::protobuf::Descriptor& request, bool wait_for_ready);

  std::unique_ptr<Nodes> nodes_;
};

// The parts of a list with commas, without the spaces around them.
std::vector<std::string> SplitAddresses(const std::string& addresses);
// As ClientAccess::Load, for each of them.
absl::StatusOr<ClientCredentials> LoadCredentials(const ClientAccess& access,
                                                  const std::string& addresses);

}  // namespace rollway
