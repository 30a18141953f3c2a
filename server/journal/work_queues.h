#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"

namespace rollway {

// Work queues among a cluster's nodes. A caller waits for each answer, so no request is stored. Any
// thread may use it.
class WorkQueues {
 public:
  // `gone` says that the caller no longer waits.
  using Work = std::function<absl::StatusOr<std::string>(const std::string& request,
                                                         const std::function<bool()>& gone)>;

  // Serves a queue for as long as it lives.
  class Worker {
   public:
    virtual ~Worker() = default;
  };

  virtual ~WorkQueues() = default;

  // Takes up to `at_once` requests from `queue`, while `idle`.
  virtual std::unique_ptr<Worker> Serve(const std::string& queue, size_t at_once,
                                        std::function<bool()> idle, Work work) = 0;

  // The answer of one idle worker, or nothing if there is none. With `await_election`, it keeps
  // asking for as long as an election can take. Unavailable if the worker fell silent, in which
  // case it may have done the work. `request` must be under 1 MB.
  virtual absl::StatusOr<std::optional<std::string>> Ask(const std::string& queue,
                                                         std::string_view request,
                                                         bool await_election,
                                                         absl::FunctionRef<bool()> gone) = 0;
};

}  // namespace rollway
