#include "core/guidance/open_path_finder.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/base/random.h"
#include "core/base/status.h"
#include "core/guidance/predicted_traffic.h"

namespace rollway {
namespace {

constexpr size_t kMaxCachedLinksInShard = size_t{1} << 16;

// A planned path is given up only to save both of these. Less would undo the solve's spreading of
// the traffic for a gain that the usual day is too rough to promise.
constexpr Seconds kMinSaving = kMinute;
constexpr double kMinSavingShare = 0.05;

uint64_t ShardOf(const SearchCache::Key& key) {
  return HashKeys(std::get<0>(key).value(), std::get<2>(key).value());
}

}  // namespace

Path SearchCache::Find(const Key& key) {
  return shards_.With(ShardOf(key), [&](const Shard& shard) {
    const auto found = shard.paths.find(key);
    return found == shard.paths.end() ? Path() : found->second;
  });
}

void SearchCache::Add(const Key& key, std::span<const LinkId> links) {
  shards_.With(ShardOf(key), [&](Shard& shard) {
    if (shard.pool.stored_links() < kMaxCachedLinksInShard)
      shard.paths[key] = shard.pool.Add(links);
  });
}

absl::Status PathFinder::Begin(const Trip& trip, Seconds now) {
  const TripEnds& ends = trip.ends;
  if (ends.origin.valid() == ends.origin_link.valid()) {
    return absl::InvalidArgumentError("origin: give either origin or origin_link");
  }
  if (ends.destination.valid() == ends.destination_link.valid()) {
    return absl::InvalidArgumentError("destination: give either destination or destination_link");
  }
  if (ends.origin_node.valid() &&
      (!ends.origin.valid() || network_.ZoneOf(ends.origin_node) != ends.origin)) {
    return absl::InvalidArgumentError("origin_node: not a node of the origin zone");
  }
  if (ends.origin_link.valid() && !network_.links()[ends.origin_link].open) {
    return absl::InvalidArgumentError("origin_link: not open to cars");
  }
  if (!std::isfinite(trip.depart)) return absl::InvalidArgumentError("depart: not a time");
  ends_ = ends;
  user_class_ = trip.user_class;
  depart_ = std::max(trip.depart, now);
  found_.clear();
  prediction_ = guidance_.PredictionAt(network_, depart_);
  plan_ = guidance_.PlanAt(depart_);
  if (plan_ != nullptr && depart_ >= plan_->end) plan_ = nullptr;
  interval_ = plan_ != nullptr ? plan_->IntervalAt(depart_) : 0;
  return absl::OkStatus();
}

absl::StatusOr<PathFinder::Found> PathFinder::PathSet() {
  RETURN_IF_ERROR(ChooseOriginNode());
  found_.clear();
  bool offered = false;
  for (const PlannedPath& planned : Planned()) {
    offered |= AddIfOpen(planned.path, planned.vehicles, &planned);
  }
  if (!offered && user_class_ == UserClass::kPs && options_.habits && ends_.origin.valid() &&
      ends_.destination.valid()) {
    for (const WeightedPath& habit : options_.habits(ends_.origin, ends_.destination, depart_)) {
      if (habit.weight > 0) offered |= AddIfOpen(habit.path, habit.weight, nullptr);
    }
  }
  if (found_.empty()) return offered ? Detour() : Best();
  if (user_class_ == UserClass::kSo || user_class_ == UserClass::kUe) DropOutdatedPaths();
  return found_.empty() ? Best() : Found{found_, plan_ == nullptr};
}

absl::StatusOr<PathFinder::Found> PathFinder::Best() {
  if (ends_.origin.valid() && ends_.origin == ends_.destination)
    return SinglePath({}, plan_ == nullptr);
  RETURN_IF_ERROR(ChooseOriginNode());
  const std::span<const LinkId> links = SearchForInterval(user_class_);
  if (links.empty() || !Open(links)) return Detour();
  return SinglePath(links, plan_ == nullptr);
}

std::span<const PlannedPath> PathFinder::Planned() const {
  if (plan_ == nullptr) return {};
  return std::ranges::equal_range(
      plan_->PathsOf(ends_.origin, ends_.destination), std::pair(user_class_, interval_), {},
      [](const PlannedPath& path) { return std::pair(path.user_class, path.interval); });
}

bool PathFinder::Open(std::span<const LinkId> links) const {
  const auto touched = [&](LinkId link) { return guidance_.overlay.Touches(link); };
  return std::ranges::none_of(links, touched) ||
         search_.Price(QueryAt(depart_), links, prediction_.costs()).has_value();
}

Seconds PathFinder::TravelTime(std::span<const LinkId> links) const {
  if (links.empty()) return 0;
  for (const Candidate& path : found_) {
    if (path.travel_time && path.links.data() == links.data()) return *path.travel_time;
  }
  Costs costs = prediction_.costs();
  costs.incidents = nullptr;
  return search_.Price(QueryAt(depart_), links, costs)->travel_time;
}

std::optional<TimeRange> PathFinder::Range(std::span<const LinkId> links,
                                           Seconds travel_time) const {
  const Plan* plan = guidance_.PlanAt(depart_);
  if (plan == nullptr) return std::nullopt;
  return RangeOfPath(network_, *plan, prediction_, links, depart_, travel_time);
}

// The choice is made on predicted times for every class, so that their answers can be compared.
absl::Status PathFinder::ChooseOriginNode() {
  if (!ends_.origin.valid() || ends_.origin_node.valid()) return absl::OkStatus();
  if (network_.zones()[ends_.origin].nodes.size() == 1 || ends_.origin == ends_.destination) {
    return absl::OkStatus();
  }
  std::span<const LinkId> links = SearchForInterval(UserClass::kUe);
  if (links.empty() || !Open(links)) links = Search(prediction_.costs(), depart_);
  if (links.empty()) return NoPathError();
  ends_.origin_node = network_.links()[links.front()].tail;
  return absl::OkStatus();
}

bool PathFinder::AddIfOpen(Path path, double weight, const PlannedPath* planned) {
  if (ends_.origin_node.valid() && network_.links()[path.front()].tail != ends_.origin_node) {
    return false;
  }
  const std::span<const LinkId> links = path.links();
  if (Open(links)) found_.push_back({links, weight, planned});
  return true;
}

// The solve knew neither the traffic past its stage nor the lower speeds reported since.
void PathFinder::DropOutdatedPaths() {
  const Query query = QueryAt(depart_);
  const auto cost = [&](std::span<const LinkId> links) {
    const std::optional<Route> route = search_.Price(query, links, CostsOf(user_class_));
    return route ? route->cost : kNever;
  };
  for (Candidate& path : found_) path.travel_time = TravelTime(path.links);
  std::erase_if(found_, [&](const Candidate& path) {
    if (!prediction_.Amends(depart_ + *path.travel_time)) return false;
    const Seconds solved =
        search_.Price(query, path.links, {.delays = &plan_->delays})->travel_time;
    if (*path.travel_time - solved < kMinSaving) return false;
    const std::span<const LinkId> best = SearchForInterval(user_class_);
    const Seconds own = cost(path.links);
    return !best.empty() && own - cost(best) > std::max(kMinSaving, kMinSavingShare * own);
  });
}

absl::StatusOr<PathFinder::Found> PathFinder::Detour() {
  const std::span<const LinkId> links = Search(prediction_.costs(), depart_);
  if (links.empty()) return NoPathError();
  return SinglePath(links, true);
}

std::span<const LinkId> PathFinder::Search(const Costs& costs, Seconds time) {
  const std::optional<Route> route = search_.Best(QueryAt(time), costs);
  return route ? route->links : std::span<const LinkId>();
}

// One search serves a whole interval, unless a closure begins or ends in it.
std::span<const LinkId> PathFinder::SearchForInterval(UserClass user_class) {
  const Costs costs = CostsOf(user_class);
  if (plan_ == nullptr || !ends_.origin.valid() || !ends_.destination.valid()) {
    return Search(costs, depart_);
  }
  const Seconds begins = plan_->IntervalStart(interval_);
  if (guidance_.overlay.NextChange(begins) < begins + plan_->interval) {
    return Search(costs, depart_);
  }
  const SearchCache::Key key(ends_.origin, ends_.origin_node, ends_.destination, user_class, plan_,
                             interval_);
  if (const Path held = cache_.Find(key); !held.empty()) return held.links();
  const std::span<const LinkId> links = Search(costs, begins + (plan_->interval / 2));
  if (!links.empty()) cache_.Add(key, links);
  return links;
}

absl::Status PathFinder::NoPathError() {
  const auto name = [&](ZoneId zone, LinkId link) {
    return zone.valid() ? absl::StrCat("zone \"", network_.zones()[zone].id, "\"")
                        : absl::StrCat("link \"", network_.links()[link].id, "\"");
  };
  const std::string trip = absl::StrCat("from ", name(ends_.origin, ends_.origin_link), " to ",
                                        name(ends_.destination, ends_.destination_link));
  const std::span<const LinkId> usual = Search(Costs(), depart_);
  if (usual.empty()) return absl::NotFoundError(absl::StrCat("no road leads ", trip));

  std::string message = absl::StrCat("no way is open ", trip);
  const Seconds latest = depart_ + (TravelTime(usual) * (1 + kClosureMargin));
  TurnEnds turn;
  for (const LinkId link : usual) {
    turn = {turn.to, link};
    if (!guidance_.overlay.ClosedDuring(turn, depart_, latest)) continue;
    for (const SupplyChange& incident : guidance_.incidents) {
      if (incident.end <= depart_ || incident.start > latest) continue;
      const std::string closes = absl::StrCat("; incident \"", incident.id, "\" closes ");
      if (std::ranges::count(ClosedLinks(incident, network_), link) > 0) {
        absl::StrAppend(&message, closes, name({}, link));
      }
      if (std::ranges::count(incident.closed_turns, turn) > 0) {
        absl::StrAppend(&message, closes, "the turn from ", name({}, turn.from), " to ",
                        name({}, link));
      }
    }
  }
  return absl::FailedPreconditionError(message);
}

PathFinder::Found PathFinder::SinglePath(std::span<const LinkId> links, bool fallback) {
  found_.assign(1, {.links = links});
  return {found_, fallback};
}

Query PathFinder::QueryAt(Seconds time) const {
  return {.from_zone = ends_.origin_node.valid() ? ZoneId() : ends_.origin,
          .from_node = ends_.origin_node,
          .on_link = ends_.origin_link,
          .to_zone = ends_.destination,
          .to_link = ends_.destination_link,
          .time = time};
}

Costs PathFinder::CostsOf(UserClass user_class) const {
  if (user_class == UserClass::kPs) return {};
  Costs costs = prediction_.costs();
  if (plan_ == nullptr) return costs;
  if (user_class == UserClass::kSo) {
    costs.marginal_delays = &plan_->marginal_delays;
    costs.marginal_weight = plan_->marginal_weight;
  } else if (user_class == UserClass::kBr) {
    costs.current = plan_->CurrentAt(depart_);
    if (costs.current != nullptr) costs.delays = nullptr;
  }
  return costs;
}

}  // namespace rollway
