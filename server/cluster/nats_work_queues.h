#pragma once

#include "server/cluster/nats_client.h"
#include "server/journal/work_queues.h"

namespace rollway::cluster {

// Each queue is a NATS queue group, of which a node is a member only while it is idle.
class NatsWorkQueues final : public WorkQueues {
 public:
  // `nats` must outlive it and its workers. A worker that is silent for `lease` is given up.
  NatsWorkQueues(const Nats& nats, Seconds lease) : nats_(nats), lease_(lease) {}

  std::unique_ptr<Worker> Serve(const std::string& queue, size_t at_once,
                                std::function<bool()> idle, Work work) override;
  absl::StatusOr<std::optional<std::string>> Ask(const std::string& queue, std::string_view request,
                                                 bool await_election,
                                                 absl::FunctionRef<bool()> gone) override;

 private:
  absl::StatusOr<std::optional<std::string>> AskOnce(const std::string& queue,
                                                     std::string_view request,
                                                     absl::FunctionRef<bool()> gone) const;

  const Nats& nats_;
  const Seconds lease_;
};

}  // namespace rollway::cluster
