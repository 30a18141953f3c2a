#pragma once

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "core/assignment/habitual_paths.h"
#include "core/assignment/solver.h"
#include "core/formats/scenario.h"
#include "core/horizon/forecaster.h"
#include "core/horizon/stage_record.h"
#include "server/replay/day_from_journal.h"
#include "server/replay/simulated_traffic.h"

namespace rollway {

enum class Policy : uint8_t {
  kRolling,   // The engine, on a manual clock.
  kFixed,     // One plan, made in advance for the usual day without incidents.
  kReactive,  // The currently fastest path, as navigation apps give it.
};

struct ReplayOptions {
  Policy policy = Policy::kRolling;
  Forecaster* forecaster = nullptr;  // Required for kRolling.
  bool record_exits = false;
  bool record_flows = false;
  const Scenario* day = nullptr;  // The actual demand and incidents, if not the scenario's.
  Seconds until = kNever;         // Ends the day early, with the first step that reaches it.
  // The engine hears its readings. If it has those and no counts, the engine hears no counts
  // either.
  const RecordedDay* recorded = nullptr;
};

struct ReplayResult {
  Day day;
  std::vector<Stage> stages;  // Every solve: one for kFixed, none for kReactive.
};

// Runs the engine through a recorded day's readings, and gives the pairs that were not counted the
// departures that its plans then expected. With no readings it changes nothing.
absl::Status CorrectDemand(RecordedDay& day, const SolverTools& tools, const HabitualPaths& habits);

// Simulates the scenario's day to its end under one policy. The result depends on the inputs alone.
absl::StatusOr<ReplayResult> Replay(const Scenario& scenario, const SolverTools& tools,
                                    const HabitualPaths& habits, const ReplayOptions& options);

}  // namespace rollway
