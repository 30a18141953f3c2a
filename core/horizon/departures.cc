#include "core/horizon/departures.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "core/base/random.h"

namespace rollway {
namespace {

constexpr double kTiny = 1e-6;
constexpr uint64_t kGoldenStep = 0x9e3779b97f4a7c15;  // 2^64 over the golden ratio.

bool IsWhole(double vehicles) { return std::abs(vehicles - std::round(vehicles)) < kTiny; }
double Fraction(double value) { return value - std::floor(value); }

template <class T>
auto PairOf(const T& item) {
  return std::pair(item.origin, item.destination);
}

// The row that holds a vehicle: one of its class if there is one. Null if there is none.
const DemandRow* RowOf(std::span<const DemandRow> rows, const Vehicle& vehicle) {
  const DemandRow* found = nullptr;
  for (const DemandRow& row : rows) {
    if (PairOf(row) != PairOf(vehicle) || row.start > vehicle.depart) break;
    if (row.end <= vehicle.depart) continue;
    if (row.user_class == vehicle.user_class) return &row;
    if (!row.user_class && (found == nullptr || row.vehicles > found->vehicles)) found = &row;
  }
  return found;
}

// The shares among `total` vehicles once those of `named` are known.
PerClass<double> SharesLeft(const PerClass<double>& shares, double total,
                            const PerClass<double>& named) {
  PerClass<double> left;
  for (const UserClass c : kUserClasses) left[c] = std::max(0.0, (shares[c] * total) - named[c]);
  const double sum = std::accumulate(left.values.begin(), left.values.end(), 0.0);
  if (sum < kTiny) return shares;
  for (double& share : left.values) share /= sum;
  return left;
}

UserClass ClassAt(const PerClass<double>& shares, double position) {
  UserClass last = UserClass::kUe;
  for (const UserClass user_class : kUserClasses) {
    if (shares[user_class] <= 0) continue;
    last = user_class;
    position -= shares[user_class];
    if (position < 0) break;
  }
  return last;
}

// Rounds one row. Its thresholds step by irrational numbers from interval to interval, which
// spreads a thin flow evenly over time whatever its rate.
class RowRounder {
 public:
  RowRounder(const Network& network, const DemandRow& row, const PerClass<double>& shares,
             uint64_t stream)
      : nodes_(network.zones()[row.origin].nodes), row_(row), shares_(shares), stream_(stream) {}

  void RoundSteadily(Seconds interval, std::vector<Vehicle>& vehicles) const {
    // In fixed point, since most intervals of most pairs hold nobody and must cost little.
    const double each = row_.vehicles / (row_.end - row_.start) * interval;
    const double whole = std::floor(each + kTiny);
    const auto part = static_cast<uint64_t>(std::max(0.0, each - whole) * 0x1p64);
    const auto end = static_cast<int64_t>(std::ceil(row_.end / interval));
    for (auto cell = FirstCell(interval); cell < end; ++cell) {
      const bool more = stream_ + (static_cast<uint64_t>(cell) * kGoldenStep) < part;
      if (!more && whole == 0) continue;
      Spread(cell, whole + (more ? 1 : 0), static_cast<double>(cell) * interval, interval,
             vehicles);
    }
  }

  void RoundExactly(Seconds interval, std::vector<Vehicle>& vehicles) const {
    const double rate = row_.vehicles / (row_.end - row_.start);
    const double offset = Uniform(stream_, Purpose("rounding"), FirstCell(interval));
    double made = 0;
    Seconds from = row_.start;
    for (auto cell = FirstCell(interval); from < row_.end; ++cell) {
      const Seconds to = std::min(static_cast<double>(cell + 1) * interval, row_.end);
      const double through = to == row_.end ? std::round(row_.vehicles)
                                            : std::floor((rate * (to - row_.start)) + offset);
      Spread(cell, through - made, from, to - from, vehicles);
      made = through;
      from = to;
    }
  }

 private:
  int64_t FirstCell(Seconds interval) const {
    return static_cast<int64_t>(std::floor(row_.start / interval));
  }

  void Spread(int64_t cell, double count, Seconds from, Seconds width,
              std::vector<Vehicle>& vehicles) const {
    const double phase = Uniform(stream_, Purpose("departure phase"), cell);
    const double first_class =
        Uniform(stream_, Purpose("class")) + (static_cast<double>(cell) * std::numbers::sqrt2);
    for (int64_t i = 0; i < static_cast<int64_t>(count); ++i) {
      const auto place = static_cast<double>(i);
      const Seconds depart = from + ((place + phase) / count * width);
      if (depart < row_.start || depart >= row_.end) continue;
      const uint64_t key = HashKeys(stream_, cell, i);
      vehicles.push_back({.key = key,
                          .depart = depart,
                          .origin_node = nodes_[key % nodes_.size()],
                          .origin = row_.origin,
                          .destination = row_.destination,
                          .user_class = row_.user_class.value_or(ClassAt(
                              shares_, Fraction(first_class + (place * std::numbers::phi))))});
    }
  }

  const std::vector<NodeId>& nodes_;
  const DemandRow& row_;
  const PerClass<double>& shares_;
  uint64_t stream_;
};

}  // namespace

UnnamedDemand WithoutNamed(UnnamedDemand demand, std::span<const Vehicle> named) {
  if (named.empty()) return demand;
  std::vector<DemandRow>& rows = demand.rows;
  std::vector<uint32_t> taken(rows.size());
  PerClass<double> named_of_mixed;
  size_t first = 0;
  for (const Vehicle& vehicle : named) {
    while (first < rows.size() &&
           (PairOf(rows[first]) < PairOf(vehicle) ||
            (PairOf(rows[first]) == PairOf(vehicle) && rows[first].end <= vehicle.depart))) {
      ++first;
    }
    const DemandRow* row = RowOf(std::span(rows).subspan(first), vehicle);
    if (row == nullptr) continue;
    ++taken[row - rows.data()];
    if (!row->user_class) ++named_of_mixed[vehicle.user_class];
  }

  double mixed = 0;
  double forecast_left = 0;
  double chance_excess = 0;
  for (size_t i = 0; i < rows.size(); ++i) {
    const double vehicles = rows[i].vehicles;
    if (!rows[i].user_class) mixed += vehicles;
    rows[i].vehicles = std::max(0.0, vehicles - taken[i]);
    if (IsWhole(vehicles)) continue;
    forecast_left += rows[i].vehicles;
    chance_excess += std::clamp(taken[i] - vehicles, 0.0, 1 + (2 * std::sqrt(vehicles)));
  }
  for (DemandRow& row : rows) {
    if (!IsWhole(row.vehicles)) row.vehicles *= std::max(0.0, 1 - (chance_excess / forecast_left));
  }
  demand.shares = SharesLeft(demand.shares, mixed, named_of_mixed);
  return demand;
}

std::vector<Vehicle> RoundToVehicles(const Network& network, const UnnamedDemand& demand,
                                     Seconds interval, Rounding rounding, uint64_t seed) {
  std::vector<Vehicle> vehicles;
  // Rows of one pair and class that overlap lie in separate layers, each with its own keys.
  std::array<std::vector<Seconds>, kUserClasses.size() + 1> layer_ends;
  const DemandRow* last = nullptr;
  for (const DemandRow& row : demand.rows) {
    if (row.origin == row.destination || row.vehicles <= 0 || row.end <= row.start) continue;
    if (last == nullptr || PairOf(*last) != PairOf(row)) {
      for (std::vector<Seconds>& ends : layer_ends) ends.clear();
    }
    last = &row;
    const size_t kind = row.user_class ? static_cast<size_t>(*row.user_class) + 1 : 0;
    std::vector<Seconds>& ends = layer_ends[kind];
    const size_t layer =
        std::ranges::find_if(ends, [&](Seconds end) { return end <= row.start + kTiny; }) -
        ends.begin();
    ends.resize(std::max(ends.size(), layer + 1));
    ends[layer] = row.end;

    const uint64_t stream =
        HashKeys(seed, row.origin.value(), row.destination.value(), kind, layer);
    const RowRounder rounder(network, row, demand.shares, stream);
    if (rounding == Rounding::kKeepCounts && IsWhole(row.vehicles)) {
      rounder.RoundExactly(interval, vehicles);
    } else {
      rounder.RoundSteadily(interval, vehicles);
    }
  }
  return vehicles;
}

}  // namespace rollway
