#include "core/assignment/day_habits.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "core/base/random.h"
#include "core/store/common_codec.h"
#include "rollway/store/v3/planner.pb.h"

namespace rollway {
namespace {

// A driver takes the path of one of the usual day's drivers who leave within this time, or else of
// the nearest one.
constexpr Seconds kNear = 150;

using SeriesList = google::protobuf::RepeatedPtrField<stored::HabitualPaths::Series>;
using Pair = std::pair<ZoneId, ZoneId>;
using Choice = DayHabits::Choice;

struct UsualTrip {
  Pair pair;
  Seconds depart = 0;
  uint64_t key = 0;
  Path path;
};

// The choices that serve the departures in [start, end).
struct TimedChoices {
  std::vector<Choice> choices;
  Seconds start = 0;
  Seconds end = 0;
};

uint64_t KeyOf(Pair pair) { return (uint64_t{pair.first.value()} << 32) | pair.second.value(); }

bool LacksHabit(const Vehicle& vehicle) {
  return vehicle.user_class == UserClass::kPs && vehicle.path.empty();
}

// The equilibrium without incidents, in which all but PS drivers on known paths are UE drivers.
std::optional<Solution> SolveUsualDay(const SolverTools& tools, Seconds day_start,
                                      Problem problem) {
  for (Vehicle& vehicle : problem.vehicles) {
    vehicle.depart += day_start;
    if (vehicle.user_class != UserClass::kPs || vehicle.path.empty()) {
      vehicle.user_class = UserClass::kUe;
    }
  }
  const TrafficState empty{.time = std::min(day_start, problem.vehicles.front().depart)};
  problem.start = &empty;
  return Solve(tools, std::move(problem));
}

UsualTraffic TrafficOf(const Network& network, const LoadResult& load, Seconds day_start) {
  UsualTraffic day(network);
  day.SetDelays(load.delays, day_start);
  const auto before_day =
      static_cast<size_t>(std::round((day_start - load.flows.start) / UsualTraffic::kFlowInterval));
  for (size_t interval = before_day; interval < load.flows.intervals.size(); ++interval) {
    for (const LinkId link : day.flows.ids()) {
      const uint32_t entered = load.flows.intervals[interval][link].entered;
      if (entered == 0) continue;
      day.flows[link].resize(interval - before_day);
      day.flows[link].push_back(static_cast<float>(entered / UsualTraffic::kFlowInterval));
    }
  }
  return day;
}

template <class Id>
void WriteSeries(const IdVector<Id, std::vector<float>>& all, SeriesList& message) {
  for (const std::vector<float>& series : all) {
    message.Add()->mutable_values()->Add(series.begin(), series.end());
  }
}

template <class Id>
bool ReadSeries(const SeriesList& message, IdVector<Id, std::vector<float>>& all) {
  if (!SameSizes(message, all)) return false;
  for (const Id id : all.ids()) {
    const auto& values = message[static_cast<int>(id.value())].values();
    all[id].assign(values.begin(), values.end());
  }
  return true;
}

}  // namespace

// The paths that the scenario gives.
class DayHabits::Known {
 public:
  Known(const Network& network, std::span<const KnownPath> paths, uint64_t seed, PathPool& pool)
      : seed_(seed) {
    for (const Link& link : network.links()) tails_.Add(link.tail);
    for (const KnownPath& path : paths) {
      if (path.weight <= 0) continue;
      by_pair_[KeyOf({path.origin, path.destination})].push_back(
          {{pool.Intern(path.links), path.weight}, path.start, path.end});
    }
  }

  uint64_t seed() const { return seed_; }
  bool empty() const { return by_pair_.empty(); }

  // Sets `found` to the choices at `depart`, and the time for which they stay the same.
  void Find(Pair pair, Seconds depart, TimedChoices& found) const {
    found.choices.clear();
    found.start = -kNever;
    found.end = kNever;
    const auto entry = by_pair_.find(KeyOf(pair));
    if (entry == by_pair_.end()) return;
    for (const Window& each : entry->second) {
      if (each.start <= depart && depart < each.end) found.choices.push_back(each.choice);
      for (const Seconds edge : {each.start, each.end}) {
        if (edge <= depart) found.start = std::max(found.start, edge);
        if (edge > depart) found.end = std::min(found.end, edge);
      }
    }
  }

  // By weight. With `from_own_node`, among the paths that start at the vehicle's node if any does.
  void Choose(Vehicle& vehicle, std::span<const Choice> choices, bool from_own_node) const {
    if (choices.size() == 1) return Take(vehicle, choices.front());
    const auto own = [&, node = vehicle.origin_node](const Choice& choice) {
      return tails_[choice.path.front()] == node;
    };
    const bool any_own = from_own_node && std::ranges::any_of(choices, own);
    double left = 0;
    for (const Choice& choice : choices) left += !any_own || own(choice) ? choice.weight : 0;
    left *= Uniform(seed_, Purpose("habit"), vehicle.key);
    for (const Choice& choice : choices) {
      if (any_own && !own(choice)) continue;
      Take(vehicle, choice);
      left -= choice.weight;
      if (left < 0) break;
    }
  }

  void Take(Vehicle& vehicle, const Choice& choice) const {
    vehicle.path = choice.path;
    vehicle.origin_node = tails_[choice.path.front()];
  }

 private:
  struct Window {
    Choice choice;
    Seconds start = 0;
    Seconds end = 0;
  };

  uint64_t seed_;
  IdVector<LinkId, NodeId> tails_;
  absl::flat_hash_map<uint64_t, std::vector<Window>> by_pair_;
};

// The paths of the equilibrium.
class DayHabits::Usual {
 public:
  // `trips` are in order of pair and departure.
  explicit Usual(std::vector<UsualTrip> trips = {}) : trips_(std::move(trips)) {}

  const std::vector<UsualTrip>& trips() const { return trips_; }

  std::span<const UsualTrip> Around(Pair pair, Seconds depart) const {
    const auto all = std::ranges::equal_range(trips_, pair, {}, &UsualTrip::pair);
    auto first = std::ranges::lower_bound(all, depart - kNear, {}, &UsualTrip::depart);
    const auto end = std::ranges::upper_bound(all, depart + kNear, {}, &UsualTrip::depart);
    if (first != end || all.empty()) return {first, end};
    const bool earlier = first == all.end() || (first != all.begin() &&
                                                depart - first[-1].depart < first->depart - depart);
    return {earlier ? first - 1 : first, 1};
  }

  static std::vector<Choice> ChoicesOf(std::span<const UsualTrip> trips) {
    std::vector<Choice> choices;
    for (const UsualTrip& trip : trips) {
      auto same = std::ranges::find(choices, trip.path.begin(),
                                    [](const Choice& c) { return c.path.begin(); });
      if (same == choices.end()) same = choices.insert(same, {trip.path, 0});
      same->weight += 1;
    }
    return choices;
  }

 private:
  std::vector<UsualTrip> trips_;
};

DayHabits::DayHabits(const Network& network, std::span<const KnownPath> known, uint64_t seed)
    : usual_(std::make_shared<Usual>()), traffic_(std::make_shared<UsualTraffic>(network)) {
  const auto pool = std::make_shared<PathPool>();
  known_ = std::make_shared<Known>(network, known, seed, *pool);
  paths_ = {pool};
}

void DayHabits::Learn(const SolverTools& tools, std::span<Vehicle> usual,
                      const SolverSettings& settings) {
  ApplyInParallel(tools.executor, usual);
  if (std::ranges::none_of(usual, LacksHabit)) return;
  Problem problem{
      .vehicles = {usual.begin(), usual.end()}, .settings = settings, .seed = known_->seed()};
  KeepPaths(SolveUsualDay(tools, 0, std::move(problem)).value().vehicles, 0);
  ApplyInParallel(tools.executor, usual);
}

bool DayHabits::LearnWithTraffic(const SolverTools& tools, std::vector<Vehicle> usual,
                                 const SolverSettings& settings, Seconds day_start,
                                 std::function<bool()> cancelled) {
  if (usual.empty()) return true;
  ApplyInParallel(tools.executor, usual);
  const bool needs_paths = std::ranges::any_of(usual, LacksHabit);
  const std::optional<Solution> equilibrium =
      SolveUsualDay(tools, day_start,
                    {.vehicles = std::move(usual),
                     .settings = settings,
                     .seed = known_->seed(),
                     .flow_interval = UsualTraffic::kFlowInterval,
                     .cancelled = std::move(cancelled)});
  if (!equilibrium) return false;
  traffic_ = std::make_shared<UsualTraffic>(
      TrafficOf(tools.router.network(), equilibrium->load, day_start));
  if (needs_paths) KeepPaths(equilibrium->vehicles, day_start);
  return true;
}

void DayHabits::KeepPaths(std::span<const Vehicle> equilibrium, Seconds day_start) {
  std::vector<UsualTrip> trips;
  trips.reserve(equilibrium.size());
  for (const Vehicle& v : equilibrium) {
    trips.push_back({{v.origin, v.destination}, v.depart - day_start, v.key, v.path});
  }
  std::ranges::sort(
      trips, {}, [](const UsualTrip& trip) { return std::tie(trip.pair, trip.depart, trip.key); });
  const auto pool = std::make_shared<PathPool>();
  for (UsualTrip& trip : trips) trip.path = pool->Intern(trip.path);
  paths_.push_back(pool);
  usual_ = std::make_shared<Usual>(std::move(trips));
}

void DayHabits::Write(stored::HabitualPaths& message) const {
  const std::vector<UsualTrip>& usual = usual_->trips();
  for (const UsualTrip& trip : usual) {
    message.add_origins(trip.pair.first.value());
    message.add_destinations(trip.pair.second.value());
    message.add_departures(trip.depart);
    message.add_keys(trip.key);
  }
  rollway::Write(
      usual.size(), [&](size_t row) { return usual[row].path; }, *message.mutable_paths());
  WriteSeries(traffic_->delays, *message.mutable_delays());
  WriteSeries(traffic_->flows, *message.mutable_flows());
}

bool DayHabits::Read(const stored::HabitualPaths& message, const IdMap& ids) {
  const std::optional<std::vector<Path>> paths = rollway::Read(message.paths(), ids, paths_);
  if (!paths || !SameSizes(*paths, message.origins(), message.destinations(), message.departures(),
                           message.keys())) {
    return false;
  }
  std::vector<UsualTrip> trips;
  trips.reserve(paths->size());
  for (int row = 0; row < message.keys_size(); ++row) {
    trips.push_back({{ids.Zone(message.origins(row)), ids.Zone(message.destinations(row))},
                     message.departures(row),
                     message.keys(row),
                     (*paths)[row]});
  }
  usual_ = std::make_shared<Usual>(std::move(trips));
  const auto day = std::make_shared<UsualTraffic>(*traffic_);
  traffic_ = day;
  return ReadSeries(message.delays(), day->delays) && ReadSeries(message.flows(), day->flows);
}

std::vector<DayHabits::Choice> DayHabits::Choices(ZoneId origin, ZoneId destination,
                                                  Seconds depart) const {
  TimedChoices known;
  known_->Find({origin, destination}, depart, known);
  if (!known.choices.empty()) return std::move(known.choices);
  return Usual::ChoicesOf(usual_->Around({origin, destination}, depart));
}

void DayHabits::Apply(std::span<Vehicle> vehicles, Seconds day_start, Seconds from,
                      Seconds to) const {
  // A pair's next vehicle nearly always has the same known paths as its last.
  absl::flat_hash_map<uint64_t, TimedChoices> latest;
  for (Vehicle& vehicle : vehicles) {
    if (!LacksHabit(vehicle) || vehicle.depart < from || vehicle.depart >= to) continue;
    const Pair pair(vehicle.origin, vehicle.destination);
    const Seconds depart = vehicle.depart - day_start;
    const std::span<const UsualTrip> around = usual_->Around(pair, depart);
    const auto own = std::ranges::find_if(around, [&](const UsualTrip& trip) {
      return trip.key == vehicle.key && std::abs(trip.depart - depart) < 1e-3;
    });
    if (own != around.end()) {
      known_->Take(vehicle, {own->path});
      continue;
    }
    if (!known_->empty()) {
      TimedChoices& known = latest[KeyOf(pair)];
      if (depart < known.start || depart >= known.end) known_->Find(pair, depart, known);
      known_->Choose(vehicle, known.choices, /*from_own_node=*/false);
    }
    if (vehicle.path.empty())
      known_->Choose(vehicle, Usual::ChoicesOf(around), /*from_own_node=*/true);
  }
}

void DayHabits::ApplyInParallel(const Executor& executor, std::span<Vehicle> vehicles) const {
  const size_t parts = executor.workers();
  executor.ForEach(parts, [&](size_t part, size_t /*worker*/) {
    const size_t first = vehicles.size() * part / parts;
    Apply(vehicles.subspan(first, (vehicles.size() * (part + 1) / parts) - first));
  });
}

}  // namespace rollway
