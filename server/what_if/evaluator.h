#pragma once

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/scenario.h"
#include "core/what_if/response_outcome.h"
#include "server/engine/engine.h"
#include "server/what_if/response.h"
#include "server/what_if/situations.h"

namespace rollway {

struct Question {
  std::vector<Response> responses;
  std::optional<Seconds> look_ahead;  // Absent: long enough for the incidents that they name.
  int max_iterations = 8;
};

struct Evaluation {
  std::vector<Outcome> outcomes;  // Of doing nothing, and then of each response.
  Seconds start = 0;
  Seconds end = 0;
  uint64_t revision = 0;
  size_t vehicles = 0;
};

// Runs responses from an engine's twin, on threads and simulators of its own, which stand still
// while the engine solves. Any thread may call it; evaluations take turns.
class Evaluator {
 public:
  // The arguments must outlive it. `errands` is null unless it is in a cluster.
  Evaluator(const Scenario& scenario, const Engine& engine, WorkQueues* work_queues = nullptr)
      : scenario_(scenario), engine_(engine), situations_(engine, work_queues) {}

  // Fails with Cancelled soon after `gone` turns true or the engine stops. `gone` is asked on the
  // caller's thread.
  absl::StatusOr<Evaluation> Evaluate(const Question& question, const std::function<bool()>& gone);

  bool busy() const { return busy_; }
  uint64_t evaluations() const { return evaluations_; }  // That have had their turn.
  const Situations& situations() const { return situations_; }

 private:
  absl::Status AwaitTurn(const std::function<bool()>& abandoned);
  void EndTurn();

  const Scenario& scenario_;
  const Engine& engine_;
  Situations situations_;
  std::atomic<uint64_t> evaluations_ = 0;
  std::mutex mutex_;
  std::condition_variable free_;
  std::atomic<bool> busy_ = false;
  int waiting_ = 0;
};

}  // namespace rollway
