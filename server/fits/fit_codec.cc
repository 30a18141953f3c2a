#include "server/fits/fit_codec.h"

#include <algorithm>
#include <bit>
#include <map>
#include <utility>

#include "core/base/random.h"
#include "core/formats/scenario_days.h"
#include "core/store/columns.h"

namespace rollway {
namespace {

constexpr absl::CivilDay kEpochDay(1970, 1, 1);

void WriteDay(const DayDemand& day, stored::Fit::Day& message) {
  message.set_type(static_cast<uint32_t>(day.type));
  for (const DemandRow& row : day.rows) {
    message.add_origins(row.origin.value());
    message.add_destinations(row.destination.value());
    message.add_vehicles(row.vehicles);
    message.add_starts(row.start);
    message.add_ends(row.end);
    message.add_classes(ToStored(row.user_class));
  }
  for (const KnownPath& path : day.paths) {
    stored::Fit::Path& added = *message.add_paths();
    AddPlaces(path.links, *added.mutable_links());
    added.set_weight(path.weight);
    added.set_start(path.start);
    added.set_end(path.end);
  }
}

bool IsSound(const stored::Fit& message) {
  const auto sound_day = [](const stored::Fit::Day& day) {
    return day.type() < kDayTypes.size() &&
           SameSizes(day.origins(), day.destinations(), day.vehicles(), day.starts(), day.ends(),
                     day.classes());
  };
  const auto sound_usual_day = [&](const stored::Fit::UsualDay& day) {
    return day.type() < kDayTypes.size() &&
           SameSizes(day.vehicles(), day.travel_times(), day.spreads()) &&
           std::cmp_equal(day.vehicles_size(), message.usual_links_size() * kQuartersInDay);
  };
  const auto sound_perceptron = [](const stored::Fit::Perceptron& perceptron) {
    return std::cmp_equal(perceptron.weights_size(), Perceptron::Offset(Perceptron::kLayers));
  };
  return std::ranges::all_of(message.days(), sound_day) &&
         std::ranges::all_of(message.usual_days(), sound_usual_day) &&
         std::ranges::all_of(message.perceptrons(), sound_perceptron) &&
         std::cmp_equal(message.trained_below_size(), DeviationSizes().size()) &&
         SameSizes(message.trained_below(), message.trained_above()) &&
         SameSizes(PathRangeFactors::kAssumed, message.paths_below(), message.paths_above()) &&
         message.usual_links().empty() == message.usual_days().empty();
}

DayDemand ReadDay(const stored::Fit::Day& message, const IdMap& ids, Losses& losses) {
  DayDemand day{.type = kDayTypes.at(message.type())};
  day.rows.reserve(message.origins_size());
  for (int i = 0; i < message.origins_size(); ++i) {
    const DemandRow row{ids.Zone(message.origins(i)),
                        ids.Zone(message.destinations(i)),
                        message.vehicles(i),
                        message.starts(i),
                        message.ends(i),
                        FromStored(static_cast<stored::UserClass>(message.classes(i)))};
    if (row.origin.valid() && row.destination.valid()) {
      day.rows.push_back(row);
    } else {
      ++losses["rows of fitted demand"];
    }
  }
  const Network& network = ids.network();
  for (const stored::Fit::Path& each : message.paths()) {
    KnownPath path{.links = ids.Path(each.links()).value_or(std::vector<LinkId>()),
                   .weight = each.weight(),
                   .start = each.start(),
                   .end = each.end()};
    if (!path.links.empty()) {
      path.origin = network.ZoneOf(network.links()[path.links.front()].tail);
      path.destination = network.ZoneOf(network.links()[path.links.back()].head);
    }
    if (path.origin.valid() && path.destination.valid()) {
      day.paths.push_back(std::move(path));
    } else {
      ++losses["fitted paths"];
    }
  }
  return day;
}

UsualProfiles ReadUsualDays(const stored::Fit& message, const IdMap& ids, Losses& losses) {
  IdVector<LinkId, int> made_from(ids.network().links().size());
  for (int place = 0; place < ids.from().link_ids_size(); ++place) {
    for (const LinkId part : ids.Parts(place)) ++made_from[part];
  }
  std::map<LinkId, int> rows;
  for (int row = 0; row < message.usual_links_size(); ++row) {
    const std::span<const LinkId> parts = ids.Parts(message.usual_links(row));
    if (parts.empty()) ++losses["usual days of links"];
    for (const LinkId part : parts) rows.try_emplace(part, row);
  }
  UsualProfiles usual{.day_types = {.types = {}}};
  for (const auto& [link, row] : rows) {
    usual.links.push_back(link);
    const bool same_road = made_from[link] == 1 && ids.Parts(message.usual_links(row)).size() == 1;
    for (const stored::Fit::UsualDay& day : message.usual_days()) {
      usual.day_types.types.insert(kDayTypes.at(day.type()));
      int cell = row * static_cast<int>(kQuartersInDay);
      for (UsualQuarter& quarter : usual.Days(kDayTypes.at(day.type())).emplace_back()) {
        quarter = {day.vehicles(cell)};
        if (same_road) quarter = {day.vehicles(cell), day.travel_times(cell), day.spreads(cell)};
        ++cell;
      }
    }
  }
  return usual;
}

template <class... Numbers>
uint64_t HashNumbers(uint64_t hash, Numbers... numbers) {
  return HashKeys(hash, std::bit_cast<uint64_t>(static_cast<double>(numbers))...);
}

// A sum, so that the order of the rows and of the map's tables does not matter.
uint64_t HashDemand(const Network& network, std::span<const DemandRow> rows,
                    std::span<const KnownPath> paths) {
  const auto pair_of = [&](const auto& trips) {
    return HashKeys(HashText(network.zones()[trips.origin].id),
                    HashText(network.zones()[trips.destination].id));
  };
  uint64_t sum = 0;
  for (const DemandRow& row : rows) {
    sum += HashNumbers(pair_of(row), row.vehicles, row.start, row.end,
                       static_cast<int>(ToStored(row.user_class)));
  }
  for (const KnownPath& path : paths) {
    sum += HashNumbers(pair_of(path), path.weight, path.start, path.end);
  }
  return sum;
}

}  // namespace

std::string EncodeFit(const Fit& fit, const Network& network) {
  stored::Fit message;
  *message.mutable_network_ids() = IdsOf(network, absl::UnixEpoch());
  for (const DayDemand& day : fit.days) WriteDay(day, *message.add_days());
  AddPlaces(fit.usual.links, *message.mutable_usual_links());
  for (const DayType type : kDayTypes) {
    if (fit.usual.Days(type).empty()) continue;
    stored::Fit::UsualDay& day = *message.add_usual_days();
    day.set_type(static_cast<uint32_t>(type));
    for (const UsualProfile& link : fit.usual.Days(type)) {
      AddColumn(day.mutable_vehicles(), link, &UsualQuarter::vehicles);
      AddColumn(day.mutable_travel_times(), link, &UsualQuarter::travel_time);
      AddColumn(day.mutable_spreads(), link, &UsualQuarter::spread);
    }
  }
  for (const Perceptron& perceptron : fit.weights.perceptrons) {
    AddColumn(message.add_perceptrons()->mutable_weights(), perceptron.weights);
  }
  message.set_spreads_below(fit.weights.spreads_below);
  message.set_spreads_above(fit.weights.spreads_above);
  AddColumn(message.mutable_paths_below(), fit.weights.paths.below);
  AddColumn(message.mutable_paths_above(), fit.weights.paths.above);
  AddColumn(message.mutable_trained_below(), fit.weights.trained.below);
  AddColumn(message.mutable_trained_above(), fit.weights.trained.above);
  for (const absl::CivilDay date : fit.dates) message.add_dates(date - kEpochDay);
  for (const absl::CivilDay date : fit.holidays) message.add_holidays(date - kEpochDay);
  return Encode(message, /*compress=*/true);
}

absl::StatusOr<Fit> DecodeFit(std::string_view bytes, const Network& network, Losses& losses) {
  stored::Fit message;
  if (!Decode(bytes, message) || !IsSound(message)) {
    return absl::DataLossError("a fit of the state cannot be read");
  }
  const IdMap ids(message.network_ids(), network, absl::UnixEpoch());
  Fit fit{.usual = ReadUsualDays(message, ids, losses),
          .weights = {{}, message.spreads_below(), message.spreads_above()}};
  for (const stored::Fit::Day& day : message.days()) fit.days.push_back(ReadDay(day, ids, losses));
  for (const stored::Fit::Perceptron& each : message.perceptrons()) {
    fit.weights.perceptrons.push_back({{each.weights().begin(), each.weights().end()}});
  }
  std::ranges::copy(message.paths_below(), fit.weights.paths.below.begin());
  std::ranges::copy(message.paths_above(), fit.weights.paths.above.begin());
  std::ranges::copy(message.trained_below(), fit.weights.trained.below.begin());
  std::ranges::copy(message.trained_above(), fit.weights.trained.above.begin());
  for (const int64_t date : message.dates()) fit.dates.insert(kEpochDay + date);
  for (const int64_t date : message.holidays()) fit.holidays.insert(kEpochDay + date);
  return fit;
}

stored::OwnFit OwnFitOf(const Scenario& scenario) {
  const Network& network = *scenario.network;
  uint64_t hash = 0;
  if (scenario.days.empty() && HasOwnDemand(scenario)) {
    hash = HashDemand(network, scenario.demand, scenario.known_paths);
  }
  for (const DayDemand& day : scenario.days) {
    hash += HashKeys(HashDemand(network, day.rows, day.paths), day.type);
  }
  stored::OwnFit own;
  if (scenario.learned) {
    const LearnedWeights& weights = scenario.learned->weights();
    hash = HashNumbers(hash, weights.spreads_below, weights.spreads_above);
    for (size_t i = 0; i < kPathLengths; ++i) {
      hash = HashNumbers(hash, weights.paths.below.at(i), weights.paths.above.at(i));
    }
    for (const Perceptron& perceptron : weights.perceptrons) {
      for (const float weight : perceptron.weights) hash = HashNumbers(hash, weight);
    }
    const UsualProfiles& usual = scenario.learned->usual();
    for (size_t place = 0; place < usual.links.size(); ++place) {
      uint64_t& days =
          (*own.mutable_usual_days())[HashText(network.links()[usual.links[place]].id)];
      for (const DayType type : usual.day_types.types) {
        for (const UsualQuarter& quarter : usual.Days(type)[place]) {
          days = HashNumbers(days, quarter.vehicles, quarter.travel_time, quarter.spread);
        }
      }
    }
  }
  own.set_demand_and_weights(hash);
  return own;
}

bool SameOwnFit(const stored::OwnFit& a, const stored::OwnFit& b) {
  return a.demand_and_weights() == b.demand_and_weights() &&
         std::ranges::all_of(a.usual_days(), [&](const auto& link) {
           const auto other = b.usual_days().find(link.first);
           return other == b.usual_days().end() || other->second == link.second;
         });
}

}  // namespace rollway
