#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <tuple>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "core/guidance/assigner.h"
#include "core/guidance/plans_and_incidents.h"
#include "core/guidance/sharded.h"
#include "core/guidance/trip.h"
#include "core/routing/router.h"

namespace rollway {

// One open path of a path set.
struct Candidate {
  std::span<const LinkId> links;
  double weight = 1;
  const PlannedPath* planned = nullptr;  // Null unless the solve put vehicles on it.
  std::optional<Seconds> travel_time;    // Set once it has been computed.
};

// The best paths searched on demand at one revision, up to a fixed size. Any thread may use it.
class SearchCache {
 public:
  // Origin zone and node, destination, class, plan and interval.
  using Key = std::tuple<ZoneId, NodeId, ZoneId, UserClass, const Plan*, uint32_t>;

  // Empty if it is not held. It lasts as long as the cache.
  Path Find(const Key& key);
  void Add(const Key& key, std::span<const LinkId> links);

 private:
  struct Shard {
    absl::flat_hash_map<Key, Path> paths;
    PathPool pool;
  };
  Sharded<Shard> shards_;
};

// Finds the open paths of trips at one revision. One thread at a time.
class PathFinder {
 public:
  // The arguments must outlive it.
  PathFinder(const Network& network, const AssignerOptions& options, const Guidance& guidance,
             SearchCache& cache, PathSearch& search)
      : network_(network),
        options_(options),
        guidance_(guidance),
        cache_(cache),
        search_(search),
        prediction_(guidance.PredictionAt(network, 0)) {}

  // Sets the trip that the calls below are about.
  absl::Status Begin(const Trip& trip, Seconds now);
  Seconds depart() const { return depart_; }
  // The plan that serves the departure; null if none does.
  const Plan* plan() const { return plan_; }

  struct Found {
    std::span<const Candidate> paths;  // Never empty. They last until the next call.
    bool fallback = false;
  };
  absl::StatusOr<Found> PathSet();
  // The best open path for the trip's class, whatever the plan holds.
  absl::StatusOr<Found> Best();

  // The trip's planned paths, open or not.
  std::span<const PlannedPath> Planned() const;
  bool Open(std::span<const LinkId> links) const;
  Seconds TravelTime(std::span<const LinkId> links) const;
  std::optional<TimeRange> Range(std::span<const LinkId> links, Seconds travel_time) const;

 private:
  absl::Status ChooseOriginNode();
  // Returns whether the path starts where the trip does.
  bool AddIfOpen(Path path, double weight, const PlannedPath* planned);
  void DropOutdatedPaths();
  absl::StatusOr<Found> Detour();
  std::span<const LinkId> Search(const Costs& costs, Seconds time);
  std::span<const LinkId> SearchForInterval(UserClass user_class);
  absl::Status NoPathError();
  Found SinglePath(std::span<const LinkId> links, bool fallback);

  Query QueryAt(Seconds time) const;
  Costs CostsOf(UserClass user_class) const;

  const Network& network_;
  const AssignerOptions& options_;
  const Guidance& guidance_;
  SearchCache& cache_;
  PathSearch& search_;

  Prediction prediction_;
  TripEnds ends_;
  UserClass user_class_ = UserClass::kUe;
  Seconds depart_ = 0;
  const Plan* plan_ = nullptr;
  uint32_t interval_ = 0;
  std::vector<Candidate> found_;
};

}  // namespace rollway
