#include "simulator/drivers.h"

#include <algorithm>
#include <limits>

#include "core/base/random.h"

namespace rollway::sim {
namespace {

// Sums of the same times in another order differ by less than this share.
constexpr float kRounding = 1e-5F;

}  // namespace

Drivers::Drivers(const Router& router, Bulletin& bulletin, const BrSettings& settings,
                 uint64_t seed)
    : router_(router),
      bulletin_(bulletin),
      settings_(settings),
      seed_(seed),
      least_band_(static_cast<float>(settings.band * (1 - settings.spread))),
      least_saving_(static_cast<float>(settings.min_saving * (1 - settings.spread))),
      search_(router),
      zone_times_(router.hierarchy()) {}

std::shared_ptr<const PathPool> Drivers::Begin(std::span<const Vehicle> vehicles) {
  vehicles_ = vehicles;
  return pool_ = std::make_shared<PathPool>();
}

float Drivers::TimeAlong(LinkId from, const LinkId* path, LinkId& last) const {
  float time =
      bulletin_.TakesClosedTurn(from, Path(path)) ? std::numeric_limits<float>::infinity() : 0;
  for (; path->valid(); ++path) time += bulletin_.TimeOn(*path);
  last = path[-1];
  return time;
}

ZoneTimes& Drivers::CurrentTimesToZones() {
  if (zone_times_edition_ != bulletin_.edition()) {
    zone_times_edition_ = bulletin_.edition();
    zone_times_.Use(bulletin_.Metric());
  }
  return zone_times_;
}

std::optional<Route> Drivers::Best(const Query& query, Seconds limit) {
  Costs costs = bulletin_.costs();
  costs.guide = &CurrentTimesToZones();
  return search_.Best(query, costs, limit);
}

Path Drivers::SetOut(const Vehicle& vehicle, Path path, Tick now) {
  Query query = DepartureQuery(vehicle);
  query.time = ToSeconds(now);
  if (query.from_node.valid()) query.from_node = router_.network().links()[path.front()].tail;
  Seconds own = kNever;
  if (router_.graph().plain()) {
    LinkId last;
    own = bulletin_.times.origin_wait[path.front()] + TimeAlong(LinkId(), path.begin(), last);
  } else if (const auto priced = search_.Price(query, path.links(), bulletin_.costs())) {
    own = priced->cost;
  }
  const Seconds limit = own * (1 - kRounding);
  const std::optional<Route> best = Best(query, limit);
  return best ? pool_->Intern(best->links) : path;
}

void Drivers::Reconsider(QueueId group, Slot& slot, Tick now) {
  const auto edition = static_cast<uint16_t>((bulletin_.edition() % UINT16_MAX) + 1);
  if (slot.settled_for == edition || !slot.next->valid()) return;
  const SearchGraph& graph = router_.graph();
  LinkId last;
  float remaining = TimeAlong(slot.next[-1], slot.next, last);
  if (!graph.plain()) {
    for (const LinkId* link = slot.next; link->valid(); ++link) {
      if (const SearchGraph::Arc* arc = graph.Find(link[-1], *link)) remaining += arc->mean_delay;
    }
  }
  // Most drivers are near enough to a bound on the best time to need no search. The saving can
  // only shrink along the path, so one below every minimum holds for the whole edition.
  const NodeId node = graph[slot.next[-1]].head;
  const auto content = [&](float bound) {
    const float saving = (remaining * (1 + kRounding)) - bound;
    if (saving < least_saving_ - (2 * kRounding * remaining)) slot.settled_for = edition;
    return saving < std::max(least_saving_, least_band_ * remaining);
  };
  const ZoneId zone = graph[last].head_zone;
  if ((slot.flags & Slot::kEndsOnLink) == 0 && zone.valid() &&
      (content(router_.FreeFlowTimesTo(zone)[node.value()]) ||
       content(CurrentTimesToZones().To(zone)[node]))) {
    return;
  }
  Switch(group, slot, remaining, now);
}

void Drivers::Switch(QueueId group, Slot& slot, Seconds remaining, Tick now) {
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

Query Drivers::QueryFromNode(const Slot& slot, Tick now) const {
  Vehicle vehicle = vehicles_[slot.vehicle];
  vehicle.path = Path(slot.next - 1);
  Query query = EnRouteQuery(vehicle, ToSeconds(now));
  query.leaves = query.time;
  return query;
}

bool Drivers::Detour(Slot& slot, Tick now) {
  const std::optional<Route> best = Best(QueryFromNode(slot, now), kNever);
  if (best) slot.next = pool_->Intern(best->links).Rest().begin();
  slot.settled_for = 0;
  return best.has_value();
}

}  // namespace rollway::sim
