#pragma once

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <future>
#include <map>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "absl/status/status.h"
#include "server/cluster/log_rules.h"
#include "server/cluster/nats_client.h"

namespace rollway::cluster {

// Appends a node's writes and heartbeats to the log, one record at a time. A record batches all the
// writes that came while the last was sent. A write is acknowledged when the node has read it back
// from the log. Any thread may use it.
class LogWriter {
 public:
  // All are called without the writer's lock.
  struct Hooks {
    // Fills in all but a record's number and its writes. False if the node has left.
    std::function<bool(pb::LogRecord&, bool heartbeat)> compose;
    // Fails while the node is out of touch.
    std::function<absl::Status()> touch;
    // Called after each attempt, with the position at which the record was stored or the error.
    std::function<void(const pb::LogRecord&, const absl::StatusOr<uint64_t>&)> on_attempt;
  };

  // One write, and whoever waits for it.
  struct PendingWrite {
    pb::LogWrite write;
    std::function<void(uint64_t)> stored;
    std::promise<absl::Status> result;
    bool taken = false;  // By the log reader, or by the caller when it gives up.
    size_t bytes_sent = 0;
    uint64_t first_record = 0;
  };

  struct SentRecord {
    Seconds time = -kNever;
    // One for each write of the record. Null where nobody waits; the others need a result.
    std::vector<std::shared_ptr<PendingWrite>> pending_writes;
  };

  // `log` must outlive it.
  LogWriter(const Stream& log, Seconds heartbeat, Hooks hooks);
  ~LogWriter();

  // After an error, `stored` is never called.
  absl::Status Send(pb::LogWrite write, std::function<void(uint64_t)> stored = nullptr);
  // Sends a record at once, without waiting for the next heartbeat.
  void SendNow();
  // The log reader calls this for each of this node's records that takes effect. It fails the
  // writes of earlier records, which were lost.
  SentRecord Confirm(uint64_t number);

 private:
  void Run();
  void AddWrites(pb::LogRecord& record, SentRecord& sent);
  void Deliver(const pb::LogRecord& record);

  const Stream& log_;
  const Seconds heartbeat_;
  const Hooks hooks_;

  std::mutex mutex_;
  std::condition_variable work_;
  std::deque<std::shared_ptr<PendingWrite>> waiting_;
  std::map<uint64_t, SentRecord> sent_;  // By number.
  bool send_now_ = false;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace rollway::cluster
