#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/base/units.h"
#include "server/cluster/options.h"

// The part of the NATS client that a cluster uses. Transient failures are Unavailable.
namespace rollway::cluster {

// Real seconds since some fixed moment, those that the machine slept included.
Seconds Uptime();
void Sleep(Seconds span);

// Calls `attempt` until it returns anything but Unavailable, or `options.patience` is over.
absl::Status Retry(const ClusterOptions& options, absl::FunctionRef<absl::Status()> attempt);

struct Message {
  std::string data;
  std::string reply;        // Where to answer, if anywhere.
  uint64_t sequence = 0;    // In its stream, if it comes from one.
  bool unanswered = false;  // It is NATS's notice that a request had no subscriber.
};

// For one thread. Its connection must outlive it.
class Subscription {
 public:
  virtual ~Subscription() = default;
  virtual std::optional<Message> Next(Seconds wait) = 0;
};

// A connection, which moves to another server when it has to. Any thread may use it.
class Nats {
 public:
  // InvalidArgument for bad options, and Unauthenticated if either side distrusts the other.
  static absl::StatusOr<std::unique_ptr<Nats>> Connect(const ClusterOptions& options);
  ~Nats();

  // The subject for one purpose, within this cluster.
  std::string Subject(std::string_view purpose) const;
  std::string NewInbox() const;

  // At most once, and to whoever listens now.
  absl::Status Send(const std::string& subject, std::string_view data,
                    const std::string& reply = "") const;
  // Of the listeners in one `queue`, each message goes to one.
  absl::StatusOr<std::unique_ptr<Subscription>> Listen(const std::string& subject,
                                                       const std::string& queue = "") const;

 private:
  friend class Stream;
  struct Handles;
  explicit Nats(std::unique_ptr<Handles> handles);

  std::unique_ptr<Handles> handles_;
};

// A replicated list of messages. Any thread may use it, and its connection must outlive it.
//
// It offers no purge and no conditional publish. In nats-server 2.9, a replica that restarts takes
// a partial purge for a full one, and two publishes that expect the same sequence can both succeed.
class Stream {
 public:
  struct Range {
    uint64_t first = 0;
    uint64_t last = 0;
    uint64_t bytes = 0;
  };

  Stream(const Nats& nats, const std::string& purpose);

  // Makes it unless it exists, and checks that it is durable. With `echo`, ListenToEcho hears
  // messages as they are stored.
  absl::Status Ensure(int replicas, bool echo) const;
  absl::StatusOr<std::unique_ptr<Subscription>> ListenToEcho() const;

  // NotFound if there is no such stream.
  absl::StatusOr<Range> Extent() const;
  // Returns its sequence once a majority holds it.
  absl::StatusOr<uint64_t> Add(std::string_view data) const;
  // NotFound if it is deleted, or yet to come.
  absl::StatusOr<std::string> Get(uint64_t sequence) const;
  std::vector<absl::StatusOr<std::string>> Get(std::span<const uint64_t> sequences) const;
  // Messages that are deleted already are no error. None may be past the end of the stream.
  absl::Status Delete(std::span<const uint64_t> sequences) const;

 private:
  absl::Status Create(int replicas, bool echo) const;

  const Nats& nats_;
  std::string subject_;
  std::string name_;
};

}  // namespace rollway::cluster
