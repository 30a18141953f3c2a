#include "core/guidance/assigner.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "core/base/random.h"
#include "core/base/status.h"
#include "core/guidance/open_path_finder.h"
#include "core/guidance/quotas.h"

namespace rollway {
namespace {

// Forecasts are kept as floats, whose last digit must not add a vehicle.
double Quota(double expected) { return std::ceil(expected * (1 - 1e-5)); }

const Candidate& Draw(std::span<const Candidate> paths, double uniform) {
  double left = 0;
  for (const Candidate& path : paths) left += path.weight * uniform;
  for (const Candidate& path : paths) {
    left -= path.weight;
    if (left < 0) return path;
  }
  return paths.back();
}

}  // namespace

// What one revision's calls share.
struct Assigner::Published {
  Quotas& QuotasOf(const Plan* plan) const {
    return **std::ranges::find(quotas, plan, [](const auto& each) { return each->plan(); });
  }

  std::shared_ptr<const Guidance> guidance = std::make_shared<Guidance>();
  double quota_share = 1;
  std::vector<std::shared_ptr<Quotas>> quotas;  // One for each plan.
  SearchCache cache;
};

template <class Use>
auto Assigner::WithTable(std::string_view vehicle_id, Use use) const {
  return trips_.With(Mix(HashText(vehicle_id)), use);
}

// One call's view of the guidance, and the search scratch that it borrows.
class Assigner::Call {
 public:
  explicit Call(const Assigner& owner, double quota_share = 1)
      : owner_(owner),
        published_(owner.published()),
        quota_share_(published_->quota_share * quota_share),
        search_(owner.BorrowSearch()),
        finder_(owner.router_.network(), owner.options_, *published_->guidance, published_->cache,
                search_) {}
  ~Call() {
    const std::lock_guard lock(owner_.mutex_);
    owner_.idle_searches_.push_back(std::move(search_));
  }

  uint64_t revision() const { return published_->guidance->revision; }
  PathFinder& finder() { return finder_; }

  absl::StatusOr<Assignment> Assign(const Trip& trip, Seconds now, uint64_t& follows) {
    RETURN_IF_ERROR(finder_.Begin(trip, now));
    if (trip.vehicle_id.empty()) return Choose(trip);
    return owner_.WithTable(trip.vehicle_id, [&](TripTable& table) -> absl::StatusOr<Assignment> {
      const RememberedTrip* recorded = table.Find(trip.vehicle_id, now);
      const RememberedTrip* offered = TripTable::Find(table.offers, trip.vehicle_id, now);
      follows = recorded != nullptr ? recorded->recorded_in : 0;
      bool retry = false;
      for (const RememberedTrip* entry : {recorded, offered}) {
        if (entry == nullptr || entry->ends != trip.ends) continue;
        retry = true;
        if (!finder_.Open(entry->assignment.links)) continue;
        Assignment again = entry->assignment;
        again.repeated = entry == recorded;
        return again;
      }
      absl::StatusOr<Assignment> answer = retry ? Replace(trip) : Choose(trip);
      TripTable::Trips& among = owner_.options_.journaled ? table.offers : table.entries;
      if (answer.ok()) table.Put(among, trip, *answer, finder_.depart(), now);
      return answer;
    });
  }

  Settled Settle(TripTable& table, const RecordedAnswer& answer, uint64_t sequence, Seconds time,
                 bool own) {
    const Trip& trip = answer.trip;
    const std::vector<LinkId>& links = answer.assignment.links;
    bool counted = own && !answer.reported;
    if (const auto offer = table.offers.find(trip.vehicle_id);
        offer != table.offers.end() && offer->second.ends == trip.ends) {
      counted = true;
      table.offers.erase(offer);
    }
    const RememberedTrip* entry = table.Find(trip.vehicle_id, time);
    if (entry != nullptr && entry->recorded_in > sequence) return Settled::kOverruled;
    const bool same_trip = entry != nullptr && entry->ends == trip.ends;
    if (same_trip && entry->assignment.links == links) return Settled::kKnown;
    if (same_trip && answer.follows != RecordedAnswer::kFollowsAny &&
        answer.follows != entry->recorded_in) {
      return Settled::kOverruled;
    }
    if (!finder_.Begin(trip, trip.depart).ok()) return Settled::kOverruled;
    const Basis basis = same_trip || counted ? Basis::kFallback : CountReported(trip, links);
    if (trip.vehicle_id.empty()) return Settled::kNew;
    const Assignment& given = answer.assignment;
    const Assignment kept = answer.reported ? AssignmentOf(links, basis)
                                            : Assignment{.links = links,
                                                         .basis = given.basis,
                                                         .travel_time = given.travel_time,
                                                         .range = given.range};
    table.Put(table.entries, trip, kept, std::max(trip.depart, time), time).recorded_in = sequence;
    return Settled::kNew;
  }

 private:
  // A vehicle's place in its quota.
  struct QuotaPlace {
    Basis basis = Basis::kFallback;
    uint32_t number = 0;  // How many came before it.
  };

  Quotas& quotas() const { return published_->QuotasOf(finder_.plan()); }

  // Counts a path that was handed out elsewhere.
  Basis CountReported(const Trip& trip, const std::vector<LinkId>& links) {
    const Plan* plan = finder_.plan();
    if (plan == nullptr || trip.depart < plan->start) return Basis::kFallback;
    const Basis basis = TakeQuota(trip).basis;
    if (basis != Basis::kPlanned) return basis;
    for (const PlannedPath& planned : finder_.Planned()) {
      if (!std::ranges::equal(planned.path.links(), links)) continue;
      quotas().WithGiven(planned, [](uint32_t& given) { ++given; });
    }
    return basis;
  }

  absl::StatusOr<Assignment> Choose(const Trip& trip) {
    ASSIGN_OR_RETURN(PathFinder::Found found, finder_.PathSet());
    const QuotaPlace place = TakeQuota(trip);
    const bool planned = found.paths.front().planned != nullptr;
    if (place.basis != Basis::kPlanned && trip.user_class == UserClass::kBr && planned) {
      ASSIGN_OR_RETURN(found, finder_.Best());
    }
    const Candidate* path = &found.paths.front();
    if (found.paths.size() > 1) {
      path = &Draw(found.paths, RandomDraw(trip, place.number));
      if (place.basis == Basis::kPlanned && planned) {
        path = &quotas().TakeNextPath(found.paths, owner_.options_.gateway != 0 ? path : nullptr);
      }
    }
    return AssignmentOf(path->links, found.fallback ? Basis::kFallback : place.basis);
  }

  // For a trip whose path has closed. The trip has been counted against the quota already.
  absl::StatusOr<Assignment> Replace(const Trip& trip) {
    ASSIGN_OR_RETURN(const PathFinder::Found found, finder_.PathSet());
    return AssignmentOf(Draw(found.paths, RandomDraw(trip, 0)).links, Basis::kFallback);
  }

  QuotaPlace TakeQuota(const Trip& trip) {
    const Plan* plan = finder_.plan();
    if (plan == nullptr) return {};
    const ZoneId origin = trip.ends.origin;
    const ZoneId destination = trip.ends.destination;
    const uint32_t period = plan->PeriodAt(finder_.depart());
    const uint32_t number = quotas().Count(origin, destination, trip.user_class, period);
    const double expected = plan->Expected(origin, destination, trip.user_class, period);
    if (expected <= 0) return {Basis::kUnforecast, number};
    const bool within = number < Quota(expected * quota_share_);
    return {within ? Basis::kPlanned : Basis::kExtra, number};
  }

  double RandomDraw(const Trip& trip, uint32_t number) const {
    return Uniform(owner_.options_.seed, Purpose("path draw"), owner_.options_.gateway,
                   HashText(trip.vehicle_id), trip.ends.origin.value(),
                   trip.ends.destination.value(), number, std::llround(finder_.depart()));
  }

  Assignment AssignmentOf(std::span<const LinkId> links, Basis basis) {
    const Seconds time = finder_.TravelTime(links);
    return {.links = {links.begin(), links.end()},
            .basis = basis,
            .travel_time = time,
            .range = finder_.Range(links, time)};
  }

  const Assigner& owner_;
  std::shared_ptr<Published> published_;
  double quota_share_;
  PathSearch search_;
  PathFinder finder_;
};

Assigner::Assigner(const Router& router, AssignerOptions options)
    : router_(router), options_(std::move(options)), published_(std::make_shared<Published>()) {
  trips_.ForEach([&](TripTable& table) { table.journaled = options_.journaled; });
}

std::shared_ptr<const Guidance> Assigner::guidance() const { return published()->guidance; }

void Assigner::Publish(std::shared_ptr<const Guidance> guidance, double quota_share) {
  const std::lock_guard publishing(publish_mutex_);
  const std::shared_ptr<Published> last = published();
  auto next = std::make_shared<Published>();
  for (const auto& plan : guidance->plans) {
    const auto kept =
        std::ranges::find(last->quotas, plan.get(), [](const auto& each) { return each->plan(); });
    next->quotas.push_back(kept != last->quotas.end() ? *kept : std::make_shared<Quotas>(plan));
  }
  next->guidance = std::move(guidance);
  next->quota_share = quota_share;
  const std::lock_guard lock(mutex_);
  published_ = std::move(next);
}

std::shared_ptr<Assigner::Published> Assigner::published() const {
  const std::lock_guard lock(mutex_);
  return published_;
}

absl::StatusOr<PathSet> Assigner::PathsFor(const Trip& trip, Seconds now) const {
  Call call(*this);
  RETURN_IF_ERROR(call.finder().Begin(trip, now));
  ASSIGN_OR_RETURN(const PathFinder::Found found, call.finder().PathSet());
  double weight = 0;
  for (const Candidate& path : found.paths) weight += path.weight;
  PathSet set{.revision = call.revision()};
  for (const Candidate& path : found.paths) {
    const Seconds time = call.finder().TravelTime(path.links);
    set.paths.push_back({.links = {path.links.begin(), path.links.end()},
                         .share = path.weight / weight,
                         .planned_vehicles = path.planned != nullptr ? path.weight : 0,
                         .travel_time = time,
                         .range = call.finder().Range(path.links, time)});
  }
  return set;
}

Assignments Assigner::Assign(std::span<const Trip> trips, Seconds now, double quota_share) {
  Call call(*this, quota_share);
  Assignments result{.revision = call.revision()};
  result.assignments.reserve(trips.size());
  for (const Trip& trip : trips) {
    uint64_t follows = 0;
    result.assignments.push_back(call.Assign(trip, now, follows));
    if (options_.journaled) result.follows.push_back(follows);
  }
  return result;
}

std::vector<Settled> Assigner::Settle(std::span<const RecordedAnswer> answers, uint64_t sequence,
                                      Seconds time, bool own) {
  Call call(*this);
  std::vector<Settled> settled;
  settled.reserve(answers.size());
  for (const RecordedAnswer& answer : answers) {
    settled.push_back(WithTable(answer.trip.vehicle_id, [&](TripTable& table) {
      return call.Settle(table, answer, sequence, time, own);
    }));
  }
  return settled;
}

absl::Status Assigner::Check(const AssignedTrip& assigned) const {
  Call call(*this);
  RETURN_IF_ERROR(call.finder().Begin(assigned.trip, assigned.trip.depart));
  return CheckFits(router_.network(), assigned.trip.ends, assigned.links);
}

PathSearch Assigner::BorrowSearch() const {
  if (const std::lock_guard lock(mutex_); !idle_searches_.empty()) {
    PathSearch search = std::move(idle_searches_.back());
    idle_searches_.pop_back();
    return search;
  }
  return PathSearch(router_);
}

uint64_t Assigner::RecordedIn(std::string_view vehicle_id, Seconds now) const {
  return WithTable(vehicle_id, [&](TripTable& table) {
    const RememberedTrip* entry = table.Find(vehicle_id, now);
    return entry != nullptr ? entry->recorded_in : 0;
  });
}

std::optional<TripEnds> Assigner::EndsOf(std::string_view vehicle_id, Seconds now) const {
  return WithTable(vehicle_id, [&](TripTable& table) {
    const RememberedTrip* entry = table.Find(vehicle_id, now);
    return entry != nullptr ? std::optional(entry->ends) : std::nullopt;
  });
}

bool Assigner::Renew(std::string_view vehicle_id, Seconds now) {
  return WithTable(vehicle_id, [&](TripTable& table) {
    RememberedTrip* entry = table.Find(vehicle_id, now);
    if (entry != nullptr) entry->expires = std::max(entry->expires, now + TripTable::kIdLifetime);
    return entry != nullptr;
  });
}

void Assigner::Expire(Seconds now) {
  trips_.ForEach([&](TripTable& table) { table.Sweep(now); });
}

void Assigner::ForEachTrip(
    size_t shard, absl::FunctionRef<void(const std::string&, const RememberedTrip&)> use) const {
  trips_.With(shard, [&](const TripTable& table) {
    for (const auto& [id, trip] : table.entries) use(id, trip);
  });
}

void Assigner::Remember(std::string vehicle_id, RememberedTrip trip, size_t shard_size) {
  WithTable(vehicle_id, [&](TripTable& table) {
    if (table.entries.empty()) table.entries.reserve(shard_size);
    table.entries[std::move(vehicle_id)] = std::move(trip);
  });
}

std::vector<std::shared_ptr<Quotas>> Assigner::quotas() const { return published()->quotas; }

}  // namespace rollway
