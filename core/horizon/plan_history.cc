#include "core/horizon/plan_history.h"

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <utility>

namespace rollway {
namespace {

std::shared_ptr<const Plan> PathsBefore(const Plan& plan, Seconds end) {
  const auto pool = std::make_shared<PathPool>();
  Plan rest{.revision = plan.revision,
            .start = plan.start,
            .end = std::min(end, plan.end),
            .interval = plan.interval,
            .roll = plan.roll,
            .owners = {pool}};
  const uint32_t intervals = rest.intervals();
  for (const PlannedPath& planned : plan.paths) {
    if (planned.interval >= intervals) continue;
    rest.paths.push_back(planned);
    rest.paths.back().path = pool->Intern(planned.path);
  }
  return std::make_shared<const Plan>(std::move(rest));
}

// Distributes one plan's paths among vehicles, in the planned shares.
class PathDistributor {
 public:
  PathDistributor(const Network& network, const Plan& plan)
      : network_(network),
        plan_(plan),
        intervals_(plan.intervals()),
        reach_(std::min<int64_t>(std::llround(plan.roll / plan.interval), intervals_)) {}

  Path Next(const Vehicle& vehicle) {
    if (const auto pair = std::pair(vehicle.origin, vehicle.destination); pair != pair_) {
      pair_ = pair;
      paths_ = plan_.PathsOf(vehicle.origin, vehicle.destination);
      given_.assign(paths_.size(), 0);
    }
    if (paths_.empty()) return {};
    int64_t interval = plan_.IntervalAt(vehicle.depart);
    if (interval >= intervals_) interval = intervals_ - reach_ + ((interval - intervals_) % reach_);
    const auto of_class =
        std::ranges::equal_range(paths_, vehicle.user_class, {}, &PlannedPath::user_class);
    for (int64_t step = 0; step <= 2 * reach_ && !of_class.empty(); ++step) {
      const int64_t near = interval + (step % 2 == 0 ? step / 2 : -(step + 1) / 2);
      const auto set = std::ranges::equal_range(
          of_class, near, {}, [](const PlannedPath& path) { return int64_t{path.interval}; });
      if (const Path path = From(set, vehicle.origin_node); !path.empty()) return path;
    }
    // A BR driver chooses on setting out, so any path will do.
    return vehicle.user_class == UserClass::kBr ? From(paths_, vehicle.origin_node) : Path();
  }

 private:
  // The path from `node` that is next due, by the Sainte-Laguë rule.
  Path From(std::span<const PlannedPath> set, NodeId node) {
    const PlannedPath* next = nullptr;
    const auto due = [&](const PlannedPath& path) { return (Given(path) + 0.5) / path.vehicles; };
    for (const PlannedPath& path : set) {
      if (network_.links()[path.path.front()].tail != node) continue;
      if (next == nullptr || due(path) < due(*next)) next = &path;
    }
    if (next == nullptr) return {};
    ++Given(*next);
    return next->path;
  }

  uint32_t& Given(const PlannedPath& path) { return given_[&path - paths_.data()]; }

  const Network& network_;
  const Plan& plan_;
  int64_t intervals_;
  int64_t reach_;
  std::pair<ZoneId, ZoneId> pair_;
  std::span<const PlannedPath> paths_;  // Of `pair_`.
  std::vector<uint32_t> given_;         // For each of those.
};

}  // namespace

void PlanHistory::Add(std::shared_ptr<const Plan> plan) {
  std::erase_if(plans_, [&](const auto& held) { return held->start >= plan->start; });
  plans_.push_back(std::move(plan));
}

void PlanHistory::Trim(Seconds from, Seconds now) {
  while (plans_.size() > 1 && plans_[1]->start <= from) plans_.erase(plans_.begin());
  for (size_t i = 0; i + 1 < plans_.size() && plans_[i + 1]->start <= now; ++i) {
    const Seconds end = plans_[i + 1]->start;
    if (plans_[i]->end > end || !plans_[i]->current.empty()) {
      plans_[i] = PathsBefore(*plans_[i], end);
    }
  }
}

const Plan* PlanHistory::At(Seconds time) const {
  const Plan* found = nullptr;
  for (const auto& plan : plans_) {
    if (plan->start <= time) found = plan.get();
  }
  return found;
}

void PlanHistory::DistributePaths(const Network& network, std::span<Vehicle> vehicles) const {
  std::vector<PathDistributor> distributors;
  distributors.reserve(plans_.size());
  for (const auto& plan : plans_) distributors.emplace_back(network, *plan);
  for (Vehicle& vehicle : vehicles) {
    if (!vehicle.path.empty() || vehicle.user_class == UserClass::kPs) continue;
    const auto after = std::ranges::upper_bound(plans_, vehicle.depart, {},
                                                [](const auto& plan) { return plan->start; });
    if (after != plans_.begin())
      vehicle.path = distributors[after - plans_.begin() - 1].Next(vehicle);
  }
}

PathOwners PlanHistory::paths() const {
  PathOwners owners;
  for (const auto& plan : plans_) Share(plan->owners, owners);
  return owners;
}

}  // namespace rollway
