#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/guidance/plans_and_incidents.h"
#include "core/guidance/sharded.h"
#include "core/guidance/trip.h"
#include "core/guidance/trip_table.h"
#include "core/network/path.h"
#include "core/routing/router.h"

namespace rollway {

class Quotas;

struct WeightedPath {
  Path path;
  double weight = 0;
};

struct AssignerOptions {
  uint64_t seed = 1;
  // Tells apart the assigners that share a plan, so that they do not all start on the same path.
  // 0 for the daemon; a gateway takes any other number.
  uint64_t gateway = 0;
  // The paths of PS drivers where the plan has none. Called from any thread. May be empty.
  std::function<std::vector<WeightedPath>(ZoneId origin, ZoneId destination, Seconds depart)>
      habits;
  // New answers are provisional until a journal has put them in order; see Settle.
  bool journaled = false;
};

struct PathSet {
  std::vector<PathShare> paths;
  uint64_t revision = 0;
};

struct Assignments {
  std::vector<absl::StatusOr<Assignment>> assignments;  // One for each trip, in order.
  uint64_t revision = 0;
  bool recorded = false;  // They are in durable storage. The assigner leaves it unset.
  // Only if journaled, for each trip: the journal entry that had recorded its id last, or 0.
  std::vector<uint64_t> follows;
};

// A path that went to a vehicle, as a journal holds it.
struct RecordedAnswer {
  Trip trip;
  Assignment assignment;
  bool reported = false;  // A gateway chose it, so only the links are known.
  // It replaces the trip's recorded path only if that came from the journal entry with this number.
  uint64_t follows = 0;

  static constexpr uint64_t kFollowsAny = UINT64_MAX;
};

// What a journal entry did to one trip.
enum class Settled : uint8_t {
  kNew,       // It has this path from now on.
  kKnown,     // It had this path already.
  kOverruled  // Another entry came first, with another path.
};

// Hands out paths from the plans in force, for the daemon and for gateways alike. Any thread may
// call it, and no call waits for a solve.
//
// A trip fails with FailedPrecondition, naming the closure, if no way is open; with NotFound if the
// network has no way at all; and with InvalidArgument if it lacks an origin or a destination.
class Assigner {
 public:
  // `router` must outlive it. Until the first Publish, every answer is a fallback.
  Assigner(const Router& router, AssignerOptions options);

  // Every call that begins after this returns uses `guidance`. A plan that was published before
  // keeps what is left of its quotas. `quota_share` is this assigner's share of each quota.
  void Publish(std::shared_ptr<const Guidance> guidance, double quota_share = 1);
  std::shared_ptr<const Guidance> guidance() const;

  // The open paths for a trip; never empty. Takes nothing from the quota and ignores the id.
  absl::StatusOr<PathSet> PathsFor(const Trip& trip, Seconds now) const;

  // A departure before `now` is guided as if it were now.
  // `quota_share` scales the quotas.
  Assignments Assign(std::span<const Trip> trips, Seconds now, double quota_share = 1);

  // Takes the answers of the journal entry `sequence`, which was written at `time`. Given the same
  // entries in order, all assigners come to the same path for each id, and count each trip against
  // its quota once. `own` says that this assigner gave the answers.
  std::vector<Settled> Settle(std::span<const RecordedAnswer> answers, uint64_t sequence,
                              Seconds time, bool own);
  // The entry that recorded the id's path, or 0.
  uint64_t RecordedIn(std::string_view vehicle_id, Seconds now) const;
  // The ends of the trip that the id names, if any.
  std::optional<TripEnds> EndsOf(std::string_view vehicle_id, Seconds now) const;

  // Fails if a path that was handed out elsewhere does not join up or fit its trip.
  absl::Status Check(const AssignedTrip& assigned) const;

  // Whether the id names a trip. If so, it lasts for at least another hour.
  bool Renew(std::string_view vehicle_id, Seconds now);

  // Frees the trips whose ids have expired. Assign does so too, as it goes.
  void Expire(Seconds now);

  // For snapshots. The trips are in kShards shards, so that a call waits for no more than one.
  void ForEachTrip(size_t shard,
                   absl::FunctionRef<void(const std::string&, const RememberedTrip&)> use) const;
  // `shard_size` is how many trips its shard is expected to get.
  void Remember(std::string vehicle_id, RememberedTrip trip, size_t shard_size);
  // The quotas of each published plan.
  std::vector<std::shared_ptr<Quotas>> quotas() const;

 private:
  struct Published;
  class Call;

  std::shared_ptr<Published> published() const;
  PathSearch BorrowSearch() const;
  template <class Use>
  auto WithTable(std::string_view vehicle_id, Use use) const;

  const Router& router_;
  const AssignerOptions options_;
  mutable Sharded<TripTable> trips_;

  std::mutex publish_mutex_;
  mutable std::mutex mutex_;  // Held only to copy or move one of the two below.
  std::shared_ptr<Published> published_;
  mutable std::vector<PathSearch> idle_searches_;
};

}  // namespace rollway
