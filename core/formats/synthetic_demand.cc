#include "core/formats/synthetic_demand.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <queue>
#include <ranges>
#include <utility>

#include "core/network/geometry.h"
#include "core/network/network.h"
#include "core/routing/local_areas.h"

namespace rollway {
namespace {

// By destination, then by origin.
using TripMatrix = IdVector<ZoneId, IdVector<ZoneId, double>>;

TripMatrix GravityTrips(const NetworkSpec& spec) {
  constexpr double kLoad = 0.12;  // The share of the roads' capacity that an hour's trips take up.
  constexpr double kDetour = 1.3;
  constexpr Metres kUsualTrip = 4000;
  IdVector<NodeId, VehiclesPerSecond> outflow(spec.nodes.size());
  double supply = 0;  // Vehicle-metres in an hour.
  for (const Link& link : spec.links) {
    if (!link.open) continue;
    outflow[link.tail] += link.capacity;
    if (!link.freeway) supply += link.capacity * kHour * link.length;
  }
  IdVector<ZoneId, double> mass(spec.zones.size());
  IdVector<ZoneId, Point> middle(spec.zones.size());
  for (const ZoneId zone : spec.zones.ids()) {
    for (const NodeId node : spec.zones[zone].nodes) {
      const std::optional<Point>& position = spec.nodes[node].position;
      if (!position || outflow[node] == 0) continue;
      const double weight = outflow[node] / (mass[zone] += outflow[node]);
      middle[zone] = {std::lerp(middle[zone].x, position->x, weight),
                      std::lerp(middle[zone].y, position->y, weight)};
    }
  }
  TripMatrix trips(spec.zones.size(), IdVector<ZoneId, double>(spec.zones.size()));
  Metres driven = 0;
  for (const ZoneId to : spec.zones.ids()) {
    for (const ZoneId from : spec.zones.ids()) {
      if (from == to) continue;
      const Metres way = kDetour * DistanceOnEarth(middle[from], middle[to]);
      trips[to][from] = mass[from] * mass[to] / std::pow(1 + (way / kUsualTrip), 3);
      driven += trips[to][from] * std::max(way, 100.0);
    }
  }
  for (auto& column : trips) {
    for (double& cell : column) cell *= driven > 0 ? kLoad * supply / driven : 0;
  }
  return trips;
}

// The free-flow paths to one zone at a time.
class WaysToZone {
 public:
  explicit WaysToZone(const Network& network)
      : network_(network), areas_(network), feeders_(network.links().size()) {
    for (const LinkId link : network.links().ids()) {
      for (const TurnId turn : network.TurnsFrom(link)) {
        feeders_[network.turns()[turn].to].emplace_back(link, turn);
      }
    }
  }

  void Search(ZoneId zone) {
    time_.assign(feeders_.size(), kNever);
    turn_.assign(feeders_.size(), TurnId());
    order_.clear();
    using Label = std::pair<Seconds, LinkId>;
    std::priority_queue<Label, std::vector<Label>, std::greater<>> heap;
    for (const NodeId node : network_.zones()[zone].nodes) {
      for (const LinkId link : network_.LinksIn(node)) {
        heap.emplace(time_[link] = network_.links()[link].free_flow_time + Penalty(link, node),
                     link);
      }
    }
    while (!heap.empty()) {
      const auto [time, link] = heap.top();
      heap.pop();
      if (time > time_[link]) continue;
      order_.push_back(link);
      for (const auto& [from, id] : feeders_[link]) {
        const Turn& turn = network_.turns()[id];
        const Seconds via = time + turn.delay + (turn.last_resort ? kHour : 0) +
                            Penalty(from, link) + network_.links()[from].free_flow_time;
        if (via >= time_[from]) continue;
        turn_[from] = id;
        heap.emplace(time_[from] = via, from);
      }
    }
  }

  // The links that lead to the zone, each after the one that it leads onto.
  const std::vector<LinkId>& order() const { return order_; }
  // Null for a path's last link.
  const Turn* TurnOff(LinkId link) const {
    return turn_[link].valid() ? &network_.turns()[turn_[link]] : nullptr;
  }
  // Not valid() if there is no path.
  LinkId FirstLink(NodeId node) const {
    const std::span<const LinkId> out = network_.LinksOut(node);
    const auto best = std::ranges::min_element(
        out, {}, [&](LinkId link) { return time_[link] + Penalty(node, link); });
    return best == out.end() || time_[*best] == kNever ? LinkId() : *best;
  }

 private:
  template <class From, class To>
  Seconds Penalty(From from, To to) const {
    return areas_.Borders(from, to) * LocalAreas::kBorderPenalty;
  }

  const Network& network_;
  const LocalAreas areas_;
  IdVector<LinkId, std::vector<std::pair<LinkId, TurnId>>> feeders_;
  IdVector<LinkId, Seconds> time_;
  IdVector<LinkId, TurnId> turn_;
  std::vector<LinkId> order_;
};

// Cuts each pair's trips by as much as the tightest place on its free-flow paths is overloaded.
class BottleneckThinner {
 public:
  explicit BottleneckThinner(const Network& network)
      : network_(network), ways_(network), load_(network.queues().size()) {}

  void Thin(TripMatrix& trips) {
    for (const ZoneId to : trips.ids()) Load(to, trips[to]);
    for (const ZoneId to : trips.ids()) Cut(to, trips[to]);
  }

 private:
  QueueId QueueOn(LinkId link) const {
    const Turn* turn = ways_.TurnOff(link);
    if (turn == nullptr) return network_.MainGroup(link);
    return network_.queues()[turn->queue].bay ? turn->queue : network_.HostOf(turn->queue);
  }

  double ShareOfTimeToGo(const Turn& turn) const {
    constexpr double kGivingWay = 0.5;
    return (turn.signal.valid() ? network_.signals()[turn.signal].GreenShare() : 1) *
           (turn.yields ? kGivingWay : 1);
  }

  void Load(ZoneId to, const IdVector<ZoneId, double>& trips) {
    ways_.Search(to);
    IdVector<LinkId, VehiclesPerSecond> flow(network_.links().size());
    for (const ZoneId from : trips.ids()) {
      const std::vector<NodeId>& nodes = network_.zones()[from].nodes;
      for (const NodeId node : nodes) {
        const LinkId first = ways_.FirstLink(node);
        if (first.valid()) flow[first] += PerHour(trips[from]) / static_cast<double>(nodes.size());
      }
    }
    for (const LinkId link : std::views::reverse(ways_.order())) {
      const Turn* turn = ways_.TurnOff(link);
      const QueueId queue = QueueOn(link);
      load_[queue] += flow[link] / network_.queues()[queue].capacity /
                      (turn == nullptr ? 1 : ShareOfTimeToGo(*turn));
      if (turn != nullptr) flow[turn->to] += flow[link];
    }
  }

  void Cut(ZoneId to, IdVector<ZoneId, double>& trips) {
    constexpr double kMaxLoad = 0.8;
    ways_.Search(to);
    IdVector<LinkId, double> tightest(network_.links().size());
    for (const LinkId link : ways_.order()) {
      const Turn* turn = ways_.TurnOff(link);
      tightest[link] = std::max(load_[QueueOn(link)], turn == nullptr ? 0 : tightest[turn->to]);
    }
    for (const ZoneId from : trips.ids()) {
      double most = kMaxLoad;
      for (const NodeId node : network_.zones()[from].nodes) {
        const LinkId first = ways_.FirstLink(node);
        most = first.valid() ? std::max(most, tightest[first]) : kNever;
      }
      trips[from] *= kMaxLoad / most;
    }
  }

  const Network& network_;
  WaysToZone ways_;
  IdVector<QueueId, double> load_;  // Flow as a share of capacity.
};

}  // namespace

absl::StatusOr<std::vector<DemandRow>> SynthesizeDemand(const NetworkFile& file,
                                                        std::optional<double> trips) {
  constexpr size_t kMaxZones = 3000;
  const auto fault = [&](const std::string& cause) {
    return InputError(file.links_file, 0, cause);
  };
  if (!file.spec.geographic) {
    return fault(
        "a synthetic demand needs longitudes and latitudes; set network.crs or network.nodes");
  }
  if (file.spec.zones.size() > kMaxZones) {
    return fault("a synthetic demand takes at most 3,000 zones; set a larger network.grid");
  }
  const absl::StatusOr<Network> network = Network::Build(file.spec);
  if (!network.ok()) return fault(std::string(network.status().message()));
  TripMatrix matrix = GravityTrips(file.spec);
  BottleneckThinner(*network).Thin(matrix);
  std::vector<DemandRow> rows;
  double total = 0;
  for (const ZoneId from : matrix.ids()) {
    for (const ZoneId to : matrix.ids()) {
      if (matrix[to][from] > 0) rows.push_back({from, to, matrix[to][from]});
      total += matrix[to][from];
    }
  }
  for (DemandRow& row : rows) row.vehicles *= trips.value_or(total) / total;
  return rows;
}

}  // namespace rollway
