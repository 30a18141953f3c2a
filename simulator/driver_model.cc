#include "simulator/driver_model.h"

#include <algorithm>
#include <limits>

#include "core/base/random.h"

namespace rollway::sim {
namespace {

// Sums of the same times in another order differ by less than this share.
constexpr float kRounding = 1e-5F;

}  // namespace

DriverModel::DriverModel(const Router& router, TrafficInfo& traffic_info,
                         const BrSettings& settings, uint64_t seed)
    : router_(router),
      traffic_info_(traffic_info),
      settings_(settings),
      seed_(seed),
      min_band_(static_cast<float>(settings.band * (1 - settings.spread))),
      min_saving_(static_cast<float>(settings.min_saving * (1 - settings.spread))),
      search_(router),
      zone_times_(router.hierarchy()) {}

std::shared_ptr<const PathPool> DriverModel::Begin(std::span<const Vehicle> vehicles) {
  vehicles_ = vehicles;
  return pool_ = std::make_shared<PathPool>();
}

float DriverModel::TimeAlong(LinkId from, const LinkId* path, LinkId& last) const {
  float time =
      traffic_info_.TakesClosedTurn(from, Path(path)) ? std::numeric_limits<float>::infinity() : 0;
  for (; path->valid(); ++path) time += traffic_info_.TimeOn(*path);
  last = path[-1];
  return time;
}

ZoneTimes& DriverModel::CurrentTimesToZones() {
  if (zone_times_version_ != traffic_info_.version()) {
    zone_times_version_ = traffic_info_.version();
    zone_times_.Use(traffic_info_.Metric());
  }
  return zone_times_;
}

std::optional<Route> DriverModel::Best(const Query& query, Seconds limit) {
  Costs costs = traffic_info_.costs();
  costs.guide = &CurrentTimesToZones();
  return search_.Best(query, costs, limit);
}

Path DriverModel::ChooseAtOrigin(const Vehicle& vehicle, Path path, Tick now) {
  Query query = DepartureQuery(vehicle);
  query.time = ToSeconds(now);
  if (query.from_node.valid()) query.from_node = router_.network().links()[path.front()].tail;
  Seconds own = kNever;
  if (router_.graph().plain()) {
    LinkId last;
    own = traffic_info_.times.origin_wait[path.front()] + TimeAlong(LinkId(), path.begin(), last);
  } else if (const auto priced = search_.Price(query, path.links(), traffic_info_.costs())) {
    own = priced->cost;
  }
  const Seconds limit = own * (1 - kRounding);
  const std::optional<Route> best = Best(query, limit);
  return best ? pool_->Intern(best->links) : path;
}

void DriverModel::Reconsider(QueueId group, Slot& slot, Tick now) {
  const auto version = static_cast<uint16_t>((traffic_info_.version() % UINT16_MAX) + 1);
  if (slot.stays_in_version == version || !slot.next->valid()) return;
  const SearchGraph& graph = router_.graph();
  LinkId last;
  float remaining = TimeAlong(slot.next[-1], slot.next, last);
  if (!graph.plain()) {
    for (const LinkId* link = slot.next; link->valid(); ++link) {
      if (const SearchGraph::Arc* arc = graph.Find(link[-1], *link)) remaining += arc->mean_delay;
    }
  }
  // Most drivers are near enough to a bound on the best time to need no search. The saving can
  // only shrink along the path, so one below every minimum holds until new current times are
  // published.
  const NodeId node = graph[slot.next[-1]].head;
  const auto stays = [&](float bound) {
    const float saving = (remaining * (1 + kRounding)) - bound;
    if (saving < min_saving_ - (2 * kRounding * remaining)) slot.stays_in_version = version;
    return saving < std::max(min_saving_, min_band_ * remaining);
  };
  const ZoneId zone = graph[last].head_zone;
  if ((slot.flags & Slot::kEndsOnLink) == 0 && zone.valid() &&
      (stays(router_.FreeFlowTimesTo(zone)[node.value()]) ||
       stays(CurrentTimesToZones().To(zone)[node]))) {
    return;
  }
  Switch(group, slot, remaining, now);
}

void DriverModel::Switch(QueueId group, Slot& slot, Seconds remaining, Tick now) {
  const uint64_t key = vehicles_[slot.vehicle].key;
  const auto own = [&](double mean, Purpose purpose) {
    return mean * (1 + (settings_.spread * ((2 * Uniform(seed_, purpose, key)) - 1)));
  };
  const Seconds limit = std::min(
      remaining *
          (1 - std::clamp<double>(own(settings_.band, Purpose("band")), kRounding, 1 - kRounding)),
      remaining - own(settings_.min_saving, Purpose("minimum saving")));
  const std::optional<Route> best = Best(QueryFromNode(slot, now), limit);
  if (!best) return;
  const Network& network = router_.network();
  if (best->links.size() > 1 &&
      network.HostOf(router_.graph().Find(best->links[0], best->links[1])->queue) !=
          network.HostOf(group)) {
    return;
  }
  slot.next = pool_->Intern(best->links).Rest().begin();
}

Query DriverModel::QueryFromNode(const Slot& slot, Tick now) const {
  Vehicle vehicle = vehicles_[slot.vehicle];
  vehicle.path = Path(slot.next - 1);
  Query query = EnRouteQuery(vehicle, ToSeconds(now));
  query.leaves = query.time;
  return query;
}

bool DriverModel::Detour(Slot& slot, Tick now) {
  const std::optional<Route> best = Best(QueryFromNode(slot, now), kNever);
  if (best) slot.next = pool_->Intern(best->links).Rest().begin();
  slot.stays_in_version = 0;
  return best.has_value();
}

}  // namespace rollway::sim
