#include "core/demand/vehicle.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/random.h"

namespace rollway {
namespace {

constexpr size_t kVehiclesInBucket = 4;
// So many vehicles are sorted within the processor's cache.
constexpr size_t kVehiclesInSlice = 4096;

// Cuts a span of time into equal parts that hold about `each` of `count` departures.
class TimeBuckets {
 public:
  TimeBuckets(Seconds first, Seconds last, size_t count, size_t each)
      : size_((count / each) + 1),
        first_(first),
        scale_(static_cast<double>(size_) / (last - first + 1e-3)) {}

  size_t size() const { return size_; }
  size_t Of(Seconds time) const {
    return std::min(size_ - 1, static_cast<size_t>((time - first_) * scale_));
  }

 private:
  size_t size_;
  Seconds first_;
  double scale_;
};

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

// The whole vehicles of one row.
struct RowVehicles {
  Seconds Depart(uint64_t i) const {
    const double share = (static_cast<double>(i) + phase) / static_cast<double>(count);
    return row->start + (share * (row->end - row->start));
  }

  const DemandRow* row = nullptr;
  uint64_t count = 0;
  double phase = 0;
};

// Leaves out the rows that make no vehicle.
std::vector<RowVehicles> RoundRows(std::span<const DemandRow> rows, uint64_t seed,
                                   uint64_t& intrazonal_trips) {
  std::vector<RowVehicles> rounded;
  RunningRound intrazonal;
  RunningRound mixed;
  PerClass<RunningRound> classed;
  for (size_t index = 0; index < rows.size(); ++index) {
    const DemandRow& row = rows[index];
    if (row.origin == row.destination) {
      intrazonal_trips += intrazonal.Take(row.vehicles);
      continue;
    }
    const uint64_t count = (row.user_class ? classed[*row.user_class] : mixed).Take(row.vehicles);
    if (count == 0) continue;
    rounded.push_back({&row, count, Uniform(seed, Purpose("departure phase"), index)});
  }
  return rounded;
}

// Departures are spread widely over time, so a bucket sort leaves little to compare.
void SortInto(std::span<const Vehicle> vehicles, std::span<Vehicle> sorted) {
  if (vehicles.empty()) return;
  const auto [first, last] = std::ranges::minmax_element(vehicles, {}, &Vehicle::depart);
  const TimeBuckets buckets(first->depart, last->depart, vehicles.size(), kVehiclesInBucket);
  std::vector<uint32_t> next(buckets.size() + 1);
  for (const Vehicle& vehicle : vehicles) ++next[buckets.Of(vehicle.depart) + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  for (const Vehicle& vehicle : vehicles) sorted[next[buckets.Of(vehicle.depart)]++] = vehicle;
  uint32_t begin = 0;
  for (const uint32_t end : next) {
    std::ranges::sort(sorted.subspan(begin, end - begin), {},
                      [](const Vehicle& v) { return std::pair(v.depart, v.key); });
    begin = end;
  }
}

}  // namespace

// Each vehicle is made in its slice of time, and then each slice is sorted.
Departures MakeVehicles(const Network& network, std::span<const DemandRow> rows,
                        const PerClass<double>& shares, uint64_t seed) {
  Departures result;
  const std::vector<RowVehicles> rounded = RoundRows(rows, seed, result.intrazonal);
  if (rounded.empty()) return result;
  size_t count = 0;
  Seconds first = kNever;
  Seconds last = -kNever;
  for (const RowVehicles& each : rounded) {
    count += each.count;
    first = std::min(first, each.row->start);
    last = std::max(last, each.row->end);
  }
  const TimeBuckets slices(first, last, count, kVehiclesInSlice);
  std::vector<size_t> next(slices.size() + 1);
  for (const RowVehicles& each : rounded) {
    for (uint64_t i = 0; i < each.count; ++i) ++next[slices.Of(each.Depart(i)) + 1];
  }
  std::partial_sum(next.begin(), next.end(), next.begin());

  std::vector<Vehicle>& vehicles = result.vehicles;
  vehicles.resize(count);
  ClassAllocator allocator(shares);
  IdVector<ZoneId, uint64_t> dealt(network.zones().size());
  uint64_t made = 0;
  for (const RowVehicles& each : rounded) {
    const DemandRow& row = *each.row;
    for (uint64_t i = 0; i < each.count; ++i) {
      const Seconds depart = each.Depart(i);
      vehicles[next[slices.Of(depart)]++] = {
          .key = made++,
          .depart = depart,
          .origin_node = OriginNode(network.zones()[row.origin], dealt[row.origin]++, seed),
          .origin = row.origin,
          .destination = row.destination,
          .user_class = row.user_class ? *row.user_class : allocator.Next(),
      };
    }
  }

  std::vector<Vehicle> unsorted;
  size_t sorted = 0;
  for (const size_t end : next) {
    const std::span<Vehicle> slice = std::span(vehicles).subspan(sorted, end - sorted);
    unsorted.assign(slice.begin(), slice.end());
    SortInto(unsorted, slice);
    for (Vehicle& vehicle : slice) vehicle.key = ++sorted;
  }
  return result;
}

void SortByDeparture(std::vector<Vehicle>& vehicles) {
  std::vector<Vehicle> sorted(vehicles.size());
  SortInto(vehicles, sorted);
  vehicles = std::move(sorted);
}

}  // namespace rollway
