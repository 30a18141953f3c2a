#include "server/what_if/stage_snapshot_source.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "core/base/status.h"
#include "core/horizon/planner_store.h"
#include "server/engine/background.h"
#include "server/engine/recent_traffic.h"
#include "simulator/simulator.h"

namespace rollway {
namespace {

constexpr const char* kSnapshotQueue = "situation";
constexpr size_t kPackedAtOnce = 2;
constexpr absl::Duration kPlanOnItsWay = absl::Seconds(5);

}  // namespace

absl::StatusOr<std::shared_ptr<const StageSnapshot>> StageSnapshotSource::Present(
    absl::FunctionRef<bool()> gone) {
  const Seconds now = engine_.Now();
  std::shared_ptr<const StageSnapshot> own = engine_.recent_traffic().StageSnapshotAt(now);
  if (own == nullptr && fetched_ && fetched_->plan.get() == engine_.guidance()->PlanAt(now)) {
    return fetched_;
  }
  fetched_.reset();
  if (own != nullptr || engine_.leads()) return own;
  ASSIGN_OR_RETURN(
      const std::optional<std::string> bytes,
      work_queues_->Ask(kSnapshotQueue, "", /*await_election=*/!engine_.stale(), gone));
  if (!bytes) return absl::UnavailableError("no node leads the cluster at present");
  if (!bytes->empty()) {
    ASSIGN_OR_RETURN(fetched_, InBackground([&] { return Unpack(*bytes); }).get());
  }
  return fetched_;
}

std::unique_ptr<WorkQueues::Worker> StageSnapshotSource::Serve() const {
  return work_queues_->Serve(
      kSnapshotQueue, kPackedAtOnce, [this] { return engine_.leads(); },
      [this](const std::string& /*request*/, const std::function<bool()>& /*gone*/) {
        const auto snapshot = engine_.recent_traffic().StageSnapshotAt(engine_.Now());
        return snapshot ? InBackground([&] { return Pack(*snapshot); }).get() : std::string();
      });
}

std::string StageSnapshotSource::Pack(const StageSnapshot& snapshot) const {
  const SerialExecutor executor;
  stored::StageSnapshot message;
  message.set_network(engine_.ids().from().version());
  message.set_plan(snapshot.plan->revision);
  Write(snapshot, Simulator(engine_.router(), executor, {}), message);
  return Encode(message, /*compress=*/true);
}

absl::StatusOr<std::shared_ptr<const StageSnapshot>> StageSnapshotSource::Unpack(
    const std::string& bytes) const {
  const SerialExecutor executor;
  stored::StageSnapshot message;
  std::optional<StageSnapshot> read;
  if (Decode(bytes, message) && message.network() == engine_.ids().from().version()) {
    read = Read(message, engine_.ids(), Simulator(engine_.router(), executor, {}));
  }
  if (!read) return absl::UnavailableError("the leader's map has changed; ask again");
  const auto snapshot = std::make_shared<StageSnapshot>(*std::move(read));
  const uint64_t plan = message.plan();
  const std::shared_ptr<const Guidance> guidance = engine_.AwaitGuidance(plan - 1, kPlanOnItsWay);
  const auto held = std::ranges::find(guidance->plans, plan, &Plan::revision);
  if (held == guidance->plans.end())
    return absl::UnavailableError("the plan has changed; ask again");
  snapshot->plan = *held;
  return std::shared_ptr<const StageSnapshot>(snapshot);
}

}  // namespace rollway
