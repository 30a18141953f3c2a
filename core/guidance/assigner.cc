#include "core/guidance/assigner.h"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <string>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "core/base/random.h"
#include "core/base/status.h"
#include "core/guidance/path_finder.h"
#include "core/guidance/quotas.h"
#include "core/guidance/sharded.h"

namespace rollway {
namespace {

constexpr Seconds kIdLifetime = kHour;  // After the expected arrival.
constexpr Seconds kSweepEvery = 10 * kMinute;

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

// Some of the trips that vehicle ids name.
struct TripBook {
  using Entry = RememberedTrip;
  using Entries = absl::flat_hash_map<std::string, Entry>;

  static Entry* Find(Entries& among, std::string_view id, Seconds now) {
    const auto found = among.find(absl::string_view(id.data(), id.size()));
    return found == among.end() || found->second.expires <= now ? nullptr : &found->second;
  }
  Entry* Find(std::string_view id, Seconds now) { return Find(entries, id, now); }

  Entry& Put(Entries& among, const Trip& trip, const Assignment& assignment, Seconds depart,
             Seconds now) {
    if (std::abs(now - swept) >= kSweepEvery) Sweep(now);
    return among[trip.vehicle_id] = {trip.ends, assignment,
                                     depart + assignment.travel_time + kIdLifetime};
  }

  void Sweep(Seconds now) {
    // A journal's entries are judged by their own times, which may lag this clock.
    const Seconds before = journaled ? now - kSweepEvery : now;
    for (Entries* among : {&entries, &offers}) {
      absl::erase_if(*among, [&](const auto& entry) { return entry.second.expires <= before; });
      if (among->size() * 8 < among->capacity()) among->rehash(0);
    }
    swept = now;
  }

  Entries entries;
  Entries offers;  // Answers that the journal has yet to settle.
  Seconds swept = 0;
  bool journaled = false;
};

// What one revision's calls share.
struct Published {
  Quotas& QuotasOf(const Plan* plan) const {
    return **std::ranges::find(quotas, plan, [](const auto& each) { return each->plan(); });
  }

  std::shared_ptr<const Guidance> guidance = std::make_shared<Guidance>();
  double quota_share = 1;
  std::vector<std::shared_ptr<Quotas>> quotas;  // One for each plan.
  SearchCache cache;
};

}  // namespace

class Assigner::Impl {
 public:
  Impl(const Router& router, AssignerOptions options)
      : router_(router), options_(std::move(options)) {
    books_.ForEach([&](TripBook& book) { book.journaled = options_.journaled; });
  }

  void Publish(std::shared_ptr<const Guidance> guidance, double quota_share) {
    const std::lock_guard publishing(publish_mutex_);
    const std::shared_ptr<Published> last = published();
    auto next = std::make_shared<Published>();
    for (const auto& plan : guidance->plans) {
      const auto kept = std::ranges::find(last->quotas, plan.get(),
                                          [](const auto& each) { return each->plan(); });
      next->quotas.push_back(kept != last->quotas.end() ? *kept : std::make_shared<Quotas>(plan));
    }
    next->guidance = std::move(guidance);
    next->quota_share = quota_share;
    const std::lock_guard lock(mutex_);
    published_ = std::move(next);
  }

  std::shared_ptr<Published> published() {
    const std::lock_guard lock(mutex_);
    return published_;
  }

  absl::StatusOr<PathSet> PathsFor(const Trip& trip, Seconds now) {
    Call call(*this);
    RETURN_IF_ERROR(call.finder.Begin(trip, now));
    ASSIGN_OR_RETURN(const PathFinder::Found found, call.finder.PathSet());
    double weight = 0;
    for (const Candidate& path : found.paths) weight += path.weight;
    PathSet set{.revision = call.published->guidance->revision};
    for (const Candidate& path : found.paths) {
      set.paths.push_back({.links = {path.links.begin(), path.links.end()},
                           .share = path.weight / weight,
                           .planned_vehicles = path.planned != nullptr ? path.weight : 0,
                           .travel_time = call.finder.TravelTime(path.links)});
    }
    return set;
  }

  Assignments Assign(std::span<const Trip> trips, Seconds now, double quota_share) {
    Call call(*this);
    call.quota_share *= quota_share;
    Assignments result{.revision = call.published->guidance->revision};
    result.assignments.reserve(trips.size());
    for (const Trip& trip : trips) {
      uint64_t follows = 0;
      result.assignments.push_back(AssignOne(call, trip, now, follows));
      if (options_.journaled) result.follows.push_back(follows);
    }
    return result;
  }

  std::vector<Settled> Settle(std::span<const RecordedAnswer> answers, uint64_t sequence,
                              Seconds time, bool own) {
    Call call(*this);
    std::vector<Settled> settled;
    settled.reserve(answers.size());
    for (const RecordedAnswer& answer : answers) {
      settled.push_back(WithBook(answer.trip.vehicle_id, [&](TripBook& book) {
        return SettleOne(call, book, answer, sequence, time, own);
      }));
    }
    return settled;
  }

  absl::Status Check(const AssignedTrip& assigned) {
    Call call(*this);
    RETURN_IF_ERROR(call.finder.Begin(assigned.trip, assigned.trip.depart));
    return CheckFits(router_.network(), assigned.trip.ends, assigned.links);
  }

  template <class Use>
  std::invoke_result_t<Use, TripBook&> WithBook(std::string_view id, Use use) {
    return books_.With(Mix(HashText(id)), use);
  }
  Sharded<TripBook>& books() { return books_; }

 private:
  // One call's view of the guidance, and the search scratch that it borrows.
  struct Call {
    explicit Call(Impl& owner)
        : owner(owner),
          published(owner.published()),
          search(owner.BorrowSearch()),
          finder(owner.router_.network(), owner.options_, *published->guidance, published->cache,
                 search) {}
    ~Call() {
      const std::lock_guard lock(owner.mutex_);
      owner.idle_searches_.push_back(std::move(search));
    }
    Quotas& quotas() const { return published->QuotasOf(finder.plan()); }

    Impl& owner;
    std::shared_ptr<Published> published;
    PathSearch search;
    PathFinder finder;
    double quota_share = published->quota_share;
  };

  // A vehicle's place in its quota.
  struct Ticket {
    Basis basis = Basis::kFallback;
    uint32_t number = 0;
  };

  PathSearch BorrowSearch() {
    if (const std::lock_guard lock(mutex_); !idle_searches_.empty()) {
      PathSearch search = std::move(idle_searches_.back());
      idle_searches_.pop_back();
      return search;
    }
    return PathSearch(router_);
  }

  absl::StatusOr<Assignment> AssignOne(Call& call, const Trip& trip, Seconds now,
                                       uint64_t& follows) {
    RETURN_IF_ERROR(call.finder.Begin(trip, now));
    if (trip.vehicle_id.empty()) return Choose(call, trip);
    return WithBook(trip.vehicle_id, [&](TripBook& book) -> absl::StatusOr<Assignment> {
      const TripBook::Entry* recorded = book.Find(trip.vehicle_id, now);
      const TripBook::Entry* offered = TripBook::Find(book.offers, trip.vehicle_id, now);
      follows = recorded != nullptr ? recorded->recorded_in : 0;
      bool retry = false;
      for (const TripBook::Entry* entry : {recorded, offered}) {
        if (entry == nullptr || entry->ends != trip.ends) continue;
        retry = true;
        if (!call.finder.Open(entry->assignment.links)) continue;
        Assignment again = entry->assignment;
        again.repeated = entry == recorded;
        return again;
      }
      absl::StatusOr<Assignment> answer = retry ? Replace(call, trip) : Choose(call, trip);
      TripBook::Entries& among = options_.journaled ? book.offers : book.entries;
      if (answer.ok()) book.Put(among, trip, *answer, call.finder.depart(), now);
      return answer;
    });
  }

  static Settled SettleOne(Call& call, TripBook& book, const RecordedAnswer& answer,
                           uint64_t sequence, Seconds time, bool own) {
    const Trip& trip = answer.trip;
    const std::vector<LinkId>& links = answer.assignment.links;
    bool counted = own && !answer.reported;
    if (const auto offer = book.offers.find(trip.vehicle_id);
        offer != book.offers.end() && offer->second.ends == trip.ends) {
      counted = true;
      book.offers.erase(offer);
    }
    const TripBook::Entry* entry = book.Find(trip.vehicle_id, time);
    if (entry != nullptr && entry->recorded_in > sequence) return Settled::kOverruled;
    const bool same_trip = entry != nullptr && entry->ends == trip.ends;
    if (same_trip && entry->assignment.links == links) return Settled::kKnown;
    if (same_trip && answer.follows != RecordedAnswer::kFollowsAny &&
        answer.follows != entry->recorded_in) {
      return Settled::kOverruled;
    }
    if (!call.finder.Begin(trip, trip.depart).ok()) return Settled::kOverruled;
    const Basis basis = same_trip || counted ? Basis::kFallback : Tally(call, trip, links);
    if (trip.vehicle_id.empty()) return Settled::kNews;
    const Assignment& given = answer.assignment;
    book.Put(book.entries, trip,
             answer.reported ? Describe(call, links, basis)
                             : Assignment{links, given.basis, given.travel_time},
             std::max(trip.depart, time), time)
        .recorded_in = sequence;
    return Settled::kNews;
  }

  // Counts a path that was handed out elsewhere.
  static Basis Tally(Call& call, const Trip& trip, const std::vector<LinkId>& links) {
    const Plan* plan = call.finder.plan();
    if (plan == nullptr || trip.depart < plan->start) return Basis::kFallback;
    const Basis basis = TakeQuota(call, trip).basis;
    if (basis != Basis::kPlanned) return basis;
    for (const PlannedPath& planned : call.finder.Planned()) {
      if (!std::ranges::equal(planned.path.links(), links)) continue;
      call.quotas().WithGiven(planned, [](uint32_t& given) { ++given; });
    }
    return basis;
  }

  absl::StatusOr<Assignment> Choose(Call& call, const Trip& trip) {
    ASSIGN_OR_RETURN(PathFinder::Found found, call.finder.PathSet());
    const Ticket ticket = TakeQuota(call, trip);
    const bool planned = found.paths.front().planned != nullptr;
    if (ticket.basis != Basis::kPlanned && trip.user_class == UserClass::kBr && planned) {
      ASSIGN_OR_RETURN(found, call.finder.Best());
    }
    const Candidate* path = &found.paths.front();
    if (found.paths.size() > 1) {
      path = &Draw(found.paths, Luck(call, trip, ticket.number));
      if (ticket.basis == Basis::kPlanned && planned) {
        path = &call.quotas().Deal(found.paths, options_.gateway != 0 ? path : nullptr);
      }
    }
    return Describe(call, path->links, found.fallback ? Basis::kFallback : ticket.basis);
  }

  // For a trip whose path has closed. It has had its place in the quota.
  absl::StatusOr<Assignment> Replace(Call& call, const Trip& trip) const {
    ASSIGN_OR_RETURN(const PathFinder::Found found, call.finder.PathSet());
    return Describe(call, Draw(found.paths, Luck(call, trip, 0)).links, Basis::kFallback);
  }

  static Ticket TakeQuota(Call& call, const Trip& trip) {
    const Plan* plan = call.finder.plan();
    if (plan == nullptr) return {};
    const ZoneId origin = trip.ends.origin;
    const ZoneId destination = trip.ends.destination;
    const uint32_t period = plan->PeriodAt(call.finder.depart());
    const uint32_t number = call.quotas().Count(origin, destination, trip.user_class, period);
    const double expected = plan->Expected(origin, destination, trip.user_class, period);
    if (expected <= 0) return {Basis::kUnforecast, number};
    const bool within = number < Quota(expected * call.quota_share);
    return {within ? Basis::kPlanned : Basis::kExtra, number};
  }

  double Luck(const Call& call, const Trip& trip, uint32_t number) const {
    return Uniform(options_.seed, Purpose("path draw"), options_.gateway, HashText(trip.vehicle_id),
                   trip.ends.origin.value(), trip.ends.destination.value(), number,
                   std::llround(call.finder.depart()));
  }

  static Assignment Describe(const Call& call, std::span<const LinkId> links, Basis basis) {
    return {{links.begin(), links.end()}, basis, call.finder.TravelTime(links)};
  }

  const Router& router_;
  const AssignerOptions options_;
  Sharded<TripBook> books_;

  std::mutex publish_mutex_;
  std::mutex mutex_;  // Held only to copy or move one of these.
  std::shared_ptr<Published> published_ = std::make_shared<Published>();
  std::vector<PathSearch> idle_searches_;
};

Assigner::Assigner(const Router& router, AssignerOptions options)
    : impl_(std::make_unique<Impl>(router, std::move(options))) {}
Assigner::~Assigner() = default;

void Assigner::Publish(std::shared_ptr<const Guidance> guidance, double quota_share) {
  impl_->Publish(std::move(guidance), quota_share);
}

std::shared_ptr<const Guidance> Assigner::guidance() const { return impl_->published()->guidance; }

absl::StatusOr<PathSet> Assigner::PathsFor(const Trip& trip, Seconds now) const {
  return impl_->PathsFor(trip, now);
}

Assignments Assigner::Assign(std::span<const Trip> trips, Seconds now, double quota_share) {
  return impl_->Assign(trips, now, quota_share);
}

std::vector<Settled> Assigner::Settle(std::span<const RecordedAnswer> answers, uint64_t sequence,
                                      Seconds time, bool own) {
  return impl_->Settle(answers, sequence, time, own);
}

uint64_t Assigner::RecordedIn(std::string_view vehicle_id, Seconds now) const {
  return impl_->WithBook(vehicle_id, [&](TripBook& book) {
    const TripBook::Entry* entry = book.Find(vehicle_id, now);
    return entry != nullptr ? entry->recorded_in : 0;
  });
}

absl::Status Assigner::Check(const AssignedTrip& assigned) const { return impl_->Check(assigned); }

std::optional<TripEnds> Assigner::EndsOf(std::string_view vehicle_id, Seconds now) const {
  return impl_->WithBook(vehicle_id, [&](TripBook& book) {
    const TripBook::Entry* entry = book.Find(vehicle_id, now);
    return entry != nullptr ? std::optional(entry->ends) : std::nullopt;
  });
}

bool Assigner::Renew(std::string_view vehicle_id, Seconds now) {
  return impl_->WithBook(vehicle_id, [&](TripBook& book) {
    TripBook::Entry* entry = book.Find(vehicle_id, now);
    if (entry != nullptr) entry->expires = std::max(entry->expires, now + kIdLifetime);
    return entry != nullptr;
  });
}

void Assigner::Expire(Seconds now) {
  impl_->books().ForEach([&](TripBook& book) { book.Sweep(now); });
}

void Assigner::ForEachTrip(
    size_t shard, absl::FunctionRef<void(const std::string&, const RememberedTrip&)> use) const {
  impl_->books().With(shard, [&](const TripBook& book) {
    for (const auto& [id, trip] : book.entries) use(id, trip);
  });
}

void Assigner::Remember(std::string vehicle_id, RememberedTrip trip) {
  impl_->WithBook(vehicle_id,
                  [&](TripBook& book) { book.entries[std::move(vehicle_id)] = std::move(trip); });
}

std::vector<std::shared_ptr<Quotas>> Assigner::quotas() const { return impl_->published()->quotas; }

}  // namespace rollway
