#include "core/assignment/habitual_paths.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>
#include <utility>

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

struct UsualTrip {
  Pair pair;
  Seconds depart = 0;
  uint64_t key = 0;
  Path path;
};

struct KnownChoice {
  HabitualPaths::Choice choice;
  Seconds start = 0;
  Seconds end = 0;
};

void SetTraffic(UsualDay& day, const LoadResult& load) {
  day.SetDelays(load.delays);
  const auto before_day = static_cast<size_t>(-load.flows.start / UsualDay::kFlowInterval);
  for (size_t interval = before_day; interval < load.flows.intervals.size(); ++interval) {
    for (const LinkId link : day.flows.ids()) {
      const uint32_t entered = load.flows.intervals[interval][link].entered;
      if (entered == 0) continue;
      day.flows[link].resize(interval - before_day);
      day.flows[link].push_back(static_cast<float>(entered / UsualDay::kFlowInterval));
    }
  }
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

struct HabitualPaths::Table {
  std::vector<Choice> Known(Pair pair, Seconds depart) const {
    std::vector<Choice> choices;
    if (const auto found = known.find(pair); found != known.end()) {
      for (const KnownChoice& each : found->second) {
        if (each.start <= depart && depart < each.end) choices.push_back(each.choice);
      }
    }
    return choices;
  }

  std::span<const UsualTrip> Around(Pair pair, Seconds depart) const {
    const auto all = std::ranges::equal_range(usual, pair, {}, &UsualTrip::pair);
    auto first = std::ranges::lower_bound(all, depart - kNear, {}, &UsualTrip::depart);
    const auto end = std::ranges::upper_bound(all, depart + kNear, {}, &UsualTrip::depart);
    if (first != end || all.empty()) return {first, end};
    const bool earlier = first == all.end() || (first != all.begin() &&
                                                depart - first[-1].depart < first->depart - depart);
    return {earlier ? first - 1 : first, 1};
  }

  // Prefers the paths that start at the vehicle's own node.
  void Choose(Vehicle& vehicle, std::vector<Choice> choices) const {
    const auto elsewhere = [&](const Choice& choice) {
      return tails[choice.path.front()] != vehicle.origin_node;
    };
    if (!std::ranges::all_of(choices, elsewhere)) std::erase_if(choices, elsewhere);
    double left = 0;
    for (const Choice& choice : choices) left += choice.weight;
    left *= Uniform(seed, Purpose("habit"), vehicle.key);
    for (const Choice& choice : choices) {
      vehicle.path = choice.path;
      vehicle.origin_node = tails[choice.path.front()];
      left -= choice.weight;
      if (left < 0) break;
    }
  }

  uint64_t seed = 0;
  IdVector<LinkId, NodeId> tails;
  std::map<Pair, std::vector<KnownChoice>> known;
  std::vector<UsualTrip> usual;  // In order of pair and departure.
};

std::optional<HabitualPaths> HabitualPaths::Learn(const SolverTools& tools,
                                                  std::span<const KnownPath> known,
                                                  std::span<const Vehicle> usual,
                                                  const SolverSettings& settings, uint64_t seed,
                                                  std::function<bool()> cancelled,
                                                  const Calendar* calendar) {
  const auto table = std::make_shared<Table>();
  const auto pool = std::make_shared<PathPool>();
  HabitualPaths habits;
  habits.table_ = table;
  habits.paths_ = {pool};
  table->seed = seed;
  for (const Link& link : tools.router.network().links()) table->tails.Add(link.tail);
  for (const KnownPath& path : known) {
    if (path.weight <= 0) continue;
    table->known[{path.origin, path.destination}].push_back(
        {{pool->Intern(path.links), path.weight}, path.start, path.end});
  }

  std::vector<Vehicle> vehicles(usual.begin(), usual.end());
  habits.Apply(vehicles);
  bool needed = false;
  for (Vehicle& vehicle : vehicles) {
    const bool habitual = vehicle.user_class == UserClass::kPs;
    needed |= habitual && vehicle.path.empty();
    if (!habitual || vehicle.path.empty()) vehicle.user_class = UserClass::kUe;
  }
  std::shared_ptr<UsualDay> day;
  if (calendar != nullptr) {
    habits.usual_day_ = day =
        std::make_shared<UsualDay>(tools.router.network(), DayStarts(*calendar));
  }
  if (!needed && (!day || vehicles.empty())) return habits;

  const TrafficState empty{.time = std::min(0.0, vehicles.front().depart)};
  const std::optional<Solution> equilibrium =
      Solve(tools, {.start = &empty,
                    .vehicles = std::move(vehicles),
                    .settings = settings,
                    .seed = seed,
                    .flow_interval = day ? UsualDay::kFlowInterval : 0,
                    .cancelled = std::move(cancelled)});
  if (!equilibrium) return std::nullopt;
  if (day) SetTraffic(*day, equilibrium->load);
  if (!needed) return habits;
  for (const Vehicle& vehicle : equilibrium->vehicles) {
    table->usual.push_back(
        {{vehicle.origin, vehicle.destination}, vehicle.depart, vehicle.key, vehicle.path});
  }
  std::ranges::sort(table->usual, {}, [](const UsualTrip& trip) {
    return std::tie(trip.pair, trip.depart, trip.key);
  });
  for (UsualTrip& trip : table->usual) trip.path = pool->Intern(trip.path);
  return habits;
}

void HabitualPaths::Write(stored::HabitualPaths& message) const {
  const std::vector<UsualTrip>& usual = table_->usual;
  for (const UsualTrip& trip : usual) {
    message.add_origins(trip.pair.first.value());
    message.add_destinations(trip.pair.second.value());
    message.add_departures(trip.depart);
    message.add_keys(trip.key);
  }
  rollway::Write(
      usual.size(), [&](size_t row) { return usual[row].path; }, *message.mutable_paths());
  if (!usual_day_) return;
  WriteSeries(usual_day_->delays, *message.mutable_delays());
  WriteSeries(usual_day_->flows, *message.mutable_flows());
}

bool HabitualPaths::Read(const stored::HabitualPaths& message, const IdMap& ids) {
  const std::optional<std::vector<Path>> paths = rollway::Read(message.paths(), ids, paths_);
  if (!paths || !SameSizes(*paths, message.origins(), message.destinations(), message.departures(),
                           message.keys())) {
    return false;
  }
  const auto table = std::make_shared<Table>(*table_);
  for (int row = 0; row < message.keys_size(); ++row) {
    table->usual.push_back({{ids.Zone(message.origins(row)), ids.Zone(message.destinations(row))},
                            message.departures(row),
                            message.keys(row),
                            (*paths)[row]});
  }
  table_ = table;
  if (!usual_day_) return true;
  const auto day = std::make_shared<UsualDay>(*usual_day_);
  usual_day_ = day;
  return ReadSeries(message.delays(), day->delays) && ReadSeries(message.flows(), day->flows);
}

std::vector<HabitualPaths::Choice> HabitualPaths::Choices(ZoneId origin, ZoneId destination,
                                                          Seconds depart) const {
  if (!table_) return {};
  std::vector<Choice> choices = table_->Known({origin, destination}, depart);
  if (!choices.empty()) return choices;
  for (const UsualTrip& trip : table_->Around({origin, destination}, depart)) {
    auto same = std::ranges::find(choices, trip.path.begin(),
                                  [](const Choice& c) { return c.path.begin(); });
    if (same == choices.end()) same = choices.insert(same, {trip.path, 0});
    same->weight += 1;
  }
  return choices;
}

void HabitualPaths::Apply(std::span<Vehicle> vehicles, Seconds day_start) const {
  if (!table_) return;
  for (Vehicle& vehicle : vehicles) {
    if (vehicle.user_class != UserClass::kPs || !vehicle.path.empty()) continue;
    const Seconds depart = vehicle.depart - day_start;
    const std::span<const UsualTrip> around =
        table_->Around({vehicle.origin, vehicle.destination}, depart);
    const auto own = std::ranges::find_if(around, [&](const UsualTrip& trip) {
      return trip.key == vehicle.key && std::abs(trip.depart - depart) < 1e-3;
    });
    table_->Choose(vehicle, own != around.end()
                                ? std::vector<Choice>{{own->path, 1}}
                                : Choices(vehicle.origin, vehicle.destination, depart));
  }
}

}  // namespace rollway
