#include "core/demand/vehicle.h"

#include <algorithm>
#include <cmath>

#include "core/base/random.h"

namespace rollway {
namespace {

// Rounds a sequence of amounts so that every running total is rounded to the nearest.
class RunningRound {
 public:
  uint64_t Take(double amount) {
    owed_ += amount;
    const double whole = std::floor(owed_ + 0.5);
    owed_ -= whole;
    return static_cast<uint64_t>(std::max(0.0, whole));
  }

 private:
  double owed_ = 0;
};

// Allocates classes so that every run of vehicles keeps the shares.
class ClassAllocator {
 public:
  explicit ClassAllocator(const PerClass<double>& shares) : shares_(shares) {}

  UserClass Next() {
    for (const UserClass user_class : kUserClasses) owed_[user_class] += shares_[user_class];
    const UserClass next =
        std::ranges::max(kUserClasses, {}, [&](UserClass c) { return owed_[c]; });
    owed_[next] -= 1;
    return next;
  }

 private:
  PerClass<double> shares_;
  PerClass<double> owed_;
};

// Takes a zone's nodes in rounds. Each round starts at a random node, so that nodes do not
// fall into step with classes.
NodeId OriginNode(const Zone& zone, uint64_t dealt, uint64_t seed) {
  const size_t size = zone.nodes.size();
  if (size == 1) return zone.nodes[0];
  const uint64_t shift = HashKeys(seed, zone.nodes[0].value(), dealt / size) % size;
  return zone.nodes[(dealt + shift) % size];
}

}  // namespace

Departures MakeVehicles(const Network& network, std::span<const DemandRow> rows,
                        const PerClass<double>& shares, uint64_t seed) {
  Departures result;
  RunningRound intrazonal;
  RunningRound mixed;
  PerClass<RunningRound> classed;
  ClassAllocator allocator(shares);
  IdVector<ZoneId, uint64_t> dealt(network.zones().size());
  for (size_t index = 0; index < rows.size(); ++index) {
    const DemandRow& row = rows[index];
    if (row.origin == row.destination) {
      result.intrazonal += intrazonal.Take(row.vehicles);
      continue;
    }
    const uint64_t count = (row.user_class ? classed[*row.user_class] : mixed).Take(row.vehicles);
    const double phase = Uniform(seed, Purpose("departure phase"), index);
    for (uint64_t i = 0; i < count; ++i) {
      const double share = (static_cast<double>(i) + phase) / static_cast<double>(count);
      result.vehicles.push_back({
          .key = result.vehicles.size(),
          .depart = row.start + (share * (row.end - row.start)),
          .origin_node = OriginNode(network.zones()[row.origin], dealt[row.origin]++, seed),
          .origin = row.origin,
          .destination = row.destination,
          .user_class = row.user_class ? *row.user_class : allocator.Next(),
      });
    }
  }
  std::ranges::sort(result.vehicles, {},
                    [](const Vehicle& v) { return std::pair(v.depart, v.key); });
  uint64_t key = 0;
  for (Vehicle& vehicle : result.vehicles) vehicle.key = ++key;
  return result;
}

}  // namespace rollway
