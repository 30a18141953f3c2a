#pragma once

#include <atomic>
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
#include "server/what_if/stage_snapshot_source.h"

namespace rollway {

struct EvaluationRequest {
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
  // The arguments must outlive it. `work_queues` is null unless it is in a cluster.
  Evaluator(const Scenario& scenario, const Engine& engine, WorkQueues* work_queues = nullptr)
      : scenario_(scenario), engine_(engine), snapshots_(engine, work_queues) {}

  // Fails with Cancelled soon after `gone` turns true or the engine stops. `gone` is asked on the
  // caller's thread.
  absl::StatusOr<Evaluation> Evaluate(const EvaluationRequest& request,
                                      const std::function<bool()>& gone);

  bool busy() const { return callers_ > 0; }
  uint64_t evaluations() const { return evaluations_; }  // How many have started.
  const StageSnapshotSource& snapshots() const { return snapshots_; }

 private:
  const Scenario& scenario_;
  const Engine& engine_;
  StageSnapshotSource snapshots_;
  std::atomic<uint64_t> evaluations_ = 0;
  std::timed_mutex turn_;
  std::atomic<int> callers_ = 0;  // The one whose turn it is, and those that wait.
};

}  // namespace rollway
