#pragma once

#include <cstddef>
#include <memory>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/guidance/plan.h"
#include "core/network/path.h"
#include "core/routing/usual_day.h"
#include "rollway/v1/plan.pb.h"
#include "server/wire/codec.h"

namespace rollway::wire {

inline constexpr size_t kPlanChunkBytes = 1'000'000;

// Passes a plan, but for its link states, to `send` in chunks, which `send` may empty. One chunk is
// in memory at a time. Returns false, and sends no more, once `send` does.
bool WritePlan(const Codec& codec, const Plan& plan, absl::FunctionRef<bool(v1::PlanChunk&)> send,
               size_t chunk_bytes = kPlanChunkBytes);

// As WritePlan.
bool WriteUsualDay(const Codec& codec, const UsualDay& day,
                   absl::FunctionRef<bool(v1::UsualDayChunk&)> send,
                   size_t chunk_bytes = kPlanChunkBytes);
// Adds a chunk to `day`. A first chunk makes a new one.
absl::Status ReadUsualDay(const Codec& codec, const v1::UsualDayChunk& chunk,
                          std::shared_ptr<UsualDay>& day);

// Puts plans together from their chunks.
class PlanReader {
 public:
  // `codec` must outlive it.
  explicit PlanReader(const Codec& codec) : codec_(codec) {}

  // The checked plan after its last chunk, and null before. A chunk with a header begins anew.
  absl::StatusOr<std::shared_ptr<Plan>> Add(const v1::PlanChunk& chunk);

 private:
  absl::Status Begin(uint64_t revision, const v1::PlanHeader& header);
  absl::Status Add(const v1::PlannedPath& path);
  absl::Status Add(const v1::PairForecast& forecast);
  absl::Status Add(const v1::QueueCosts& costs);
  absl::Status Add(const v1::LinkTimes& times);
  absl::Status Add(const v1::LinkRange& range);

  const Codec& codec_;
  std::shared_ptr<Plan> plan_;
  std::shared_ptr<PathPool> pool_;
};

}  // namespace rollway::wire
