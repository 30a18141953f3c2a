#include "core/tracking/tracker_store.h"

#include <algorithm>
#include <span>
#include <utility>

#include "core/store/columns.h"
#include "core/tracking/feed_store.h"

namespace rollway {
namespace {

template <class Tag>
int32_t PlaceOrNone(Id<Tag> id) {
  return id.valid() ? static_cast<int32_t>(id.value()) : -1;
}

std::optional<double> UnlessNegative(double value) {
  return value < 0 ? std::nullopt : std::optional(value);
}

// Leaves the column empty if no reading has a value.
void AddSparseColumn(google::protobuf::RepeatedField<double>* column,
                     const std::vector<DetectorReading>& readings,
                     std::optional<double> DetectorReading::* field) {
  if (std::ranges::none_of(readings, [&](const auto& r) { return (r.*field).has_value(); })) return;
  AddColumn(column, readings, [&](const auto& r) { return (r.*field).value_or(-1); });
}

std::optional<double> SparseValue(const google::protobuf::RepeatedField<double>& column, int row) {
  return row < column.size() ? UnlessNegative(column[row]) : std::nullopt;
}

void AddPair(std::pair<ZoneId, ZoneId> pair, double value, stored::Tracker::PairValues& to) {
  to.add_origins(PlaceOrNone(pair.first));
  to.add_destinations(PlaceOrNone(pair.second));
  to.add_values(value);
}

// Calls `use(pair, row)` for the pairs whose zones are left, and returns how many others there are.
template <class Use>
uint64_t ForEachPair(const stored::Tracker::PairValues& from, const IdMap& ids, const Use& use) {
  uint64_t gone = 0;
  for (int row = 0; row < from.values_size(); ++row) {
    const std::pair pair(ids.Zone(from.origins(row)), ids.Zone(from.destinations(row)));
    if (pair.first.valid() == (from.origins(row) >= 0) &&
        pair.second.valid() == (from.destinations(row) >= 0)) {
      use(pair, row);
    } else {
      ++gone;
    }
  }
  return gone;
}

}  // namespace

PlaceOnParts::PlaceOnParts(const IdMap& ids, uint32_t place, Metres setback) {
  std::span<const LinkId> parts = ids.Parts(place);
  while (parts.size() > 1 && setback > beyond + ids.network().links()[parts.back()].length) {
    beyond += ids.network().links()[parts.back()].length;
    parts = parts.first(parts.size() - 1);
  }
  if (!parts.empty()) link = parts.back();
}

void TrackerWriter::Write(const DetectorLog& from, stored::Tracker& to) {
  for (const auto& [key, detector] : from.detectors_) {
    stored::Tracker::Detector& message = *to.add_detectors();
    message.set_link(key.link.value());
    message.set_id(key.id);
    if (key.lane) message.set_lane(*key.lane);
    message.set_listed_lanes(detector.readings.back().listed_lanes);
    if (detector.fault) {
      message.set_fault(
          static_cast<stored::Tracker::Detector::Fault>(static_cast<int>(*detector.fault) + 1));
    }
    message.set_fault_since(detector.fault_since);
    message.set_trusted_from(detector.trusted_from);
    FeedStore::Write(detector.counts, *message.mutable_count_state());
    FeedStore::Write(detector.speeds, *message.mutable_speed_state());
    if (message.count_state().ByteSizeLong() == 0) message.clear_count_state();
    if (message.speed_state().ByteSizeLong() == 0) message.clear_speed_state();
    const std::vector<DetectorReading>& readings = detector.readings;
    AddColumn(message.mutable_starts(), readings, &DetectorReading::start);
    AddColumn(message.mutable_ends(), readings, &DetectorReading::end);
    AddColumn(message.mutable_vehicles(), readings,
              [](const auto& r) { return r.vehicles.value_or(-1); });
    AddColumn(message.mutable_speeds(), readings,
              [](const auto& r) { return r.speed.value_or(-1); });
    AddColumn(message.mutable_withheld(), readings, &DetectorReading::withheld);
    AddColumn(message.mutable_setbacks(), readings, &DetectorReading::setback);
    AddSparseColumn(message.mutable_occupancies(), readings, &DetectorReading::occupancy);
    AddSparseColumn(message.mutable_heavy_vehicles(), readings, &DetectorReading::heavy_vehicles);
  }
  stored::Tracker::Probes& probes = *to.mutable_probes();
  for (const auto& [key, probe] : from.probes_) {
    if (!probe.used) probes.add_unused(probes.links_size());
    probes.add_links(key.link.value());
    probes.add_next_links(PlaceOrNone(key.next));
    probes.add_times(key.time);
    probes.add_travel_times(key.travel_time);
    probes.add_vehicles(probe.vehicles);
  }
}

void TrackerWriter::Write(const Network& network, const Calibration& from, stored::Tracker& to) {
  stored::Tracker::Supply& supply = *to.mutable_supply();
  for (const QueueId group : from.ids()) {
    if (from[group] == GroupCalibration()) continue;
    const LinkId link = network.queues()[group].link;
    supply.add_links(link.value());
    supply.add_groups(group.value() - network.MainGroup(link).value());
    supply.add_capacity_factors(from[group].capacity);
    supply.add_added_times(from[group].added);
  }
}

void TrackerWriter::Write(const DemandFactors& from, stored::Tracker& to) {
  WriteFilters(from, to);
  const auto add_in_order = [](const auto& by_pair, auto& values) {
    std::vector<std::pair<DemandFactors::Pair, double>> sorted(by_pair.begin(), by_pair.end());
    std::ranges::sort(sorted);
    for (const auto& [pair, value] : sorted) AddPair(pair, value, values);
  };
  if (!from.levels_.empty()) add_in_order(from.levels_, *to.mutable_levels());
  if (!from.counted_.empty()) add_in_order(from.counted_, *to.mutable_counted());
  for (const DemandFactors::Announcement& announced : from.announced_) {
    AddPair(announced.pair, announced.start, *to.mutable_announced());
    to.add_announced_ends(announced.end);
  }
  for (const auto& [time, level] : from.settled_levels_) {
    to.add_settled_times(time);
    to.add_settled_levels(level);
  }
}

void TrackerWriter::Write(const DepartureRates& from, stored::Tracker& to) {
  for (const auto& [time, rate] : from.rates_) {
    to.add_departure_times(time);
    to.add_departure_rates(rate);
  }
}

void TrackerWriter::Write(const MissedTraffic& from, stored::Tracker& to) {
  stored::Tracker::MissedTraffic& message = *to.mutable_missed_traffic();
  message.set_link(from.link.value());
  message.set_links(from.links);
  message.set_counted(from.counted);
  message.set_simulated(from.simulated);
}

void TrackerWriter::Write(const IncidentDetector& from, stored::Tracker& to) {
  for (const SuspectedIncident& suspect : from.suspects_) {
    stored::Tracker::Suspect& message = *to.add_suspects();
    message.set_link(suspect.link.value());
    message.set_since(suspect.since);
    message.set_until(suspect.until);
    message.set_flow(suspect.flow);
    message.set_usual_flow(suspect.usual_flow);
    message.set_raised_after(suspect.raised - suspect.since);
    message.set_confirmed(suspect.confirmed);
  }
  stored::Tracker::Suspicions& record = *to.mutable_suspicions();
  record.set_raised(from.record_.raised);
  record.set_confirmed(from.record_.confirmed);
  record.set_unconfirmed(from.record_.unconfirmed);
  record.set_total_lead(from.record_.total_lead);
}

TrackerReader::TrackerReader(const stored::Tracker& from, SnapshotReader& reader)
    : from_(from), reader_(reader), ids_(reader.ids()), sources_(ids_.network().links().size()) {
  for (int place = 0; place < ids_.from().link_ids_size(); ++place) {
    for (const LinkId link : ids_.Parts(place)) ++sources_[link];
  }
}

LinkId TrackerReader::EndOf(uint32_t place) const {
  const LinkId link = ids_.Link(place);
  if (!link.valid() || sources_[link] == 1) return link;
  const int head = static_cast<int>((2 * place) + 1);
  const bool last = head < ids_.from().link_ends_size() &&
                    ids_.Node(ids_.from().link_ends(head)) == ids_.network().links()[link].head;
  return last ? link : LinkId();
}

QueueId TrackerReader::GroupOf(uint32_t place, uint32_t group) const {
  const LinkId link = EndOf(place);
  if (!link.valid() || group >= ids_.network().LaneGroups(link).size()) return {};
  return QueueId(ids_.network().MainGroup(link).value() + group);
}

bool TrackerReader::ReadDetector(const stored::Tracker::Detector& from, DetectorLog& to) {
  if (from.starts().empty() || !stored::Tracker::Detector::Fault_IsValid(from.fault()) ||
      !SameSizes(from.starts(), from.ends(), from.vehicles(), from.speeds(), from.withheld(),
                 from.setbacks())) {
    return false;
  }
  const Network& network = ids_.network();
  const PlaceOnParts place(ids_, from.link(), *from.setbacks().rbegin());
  Detector detector{.link = place.beyond > 0 ? place.link : EndOf(from.link()),
                    .id = from.id(),
                    .fault_since = ids_.Time(from.fault_since()),
                    .trusted_from = ids_.Time(from.trusted_from()),
                    .counts = FeedStore::Read(from.count_state(), ids_),
                    .speeds = FeedStore::Read(from.speed_state(), ids_)};
  if (from.fault() != 0) detector.fault = static_cast<DetectorFault>(from.fault() - 1);
  if (from.has_lane()) detector.lane = from.lane();
  for (int row = 0; row < from.starts_size(); ++row) {
    const DetectorReading reading{detector.link,
                                  ids_.Time(from.starts(row)),
                                  ids_.Time(from.ends(row)),
                                  UnlessNegative(from.vehicles(row)),
                                  UnlessNegative(from.speeds(row)),
                                  from.withheld(row),
                                  std::max(0.0, from.setbacks(row) - place.beyond),
                                  SparseValue(from.occupancies(), row),
                                  SparseValue(from.heavy_vehicles(), row),
                                  {},
                                  detector.lane,
                                  from.listed_lanes()};
    if (Check(network, reading, kNever).ok()) detector.readings.push_back(reading);
  }
  reader_.Drop("detector readings", from.starts_size() - detector.readings.size());
  if (!detector.readings.empty()) {
    to.detectors_.try_emplace({detector.link, detector.id, detector.lane}, detector);
  }
  return true;
}

bool TrackerReader::Read(DetectorLog& to) {
  const stored::Tracker::Probes& probes = from_.probes();
  if (!SameSizes(probes.links(), probes.next_links(), probes.times(), probes.travel_times(),
                 probes.vehicles())) {
    return false;
  }
  for (int row = 0; row < probes.links_size(); ++row) {
    // The time over a link that has been split or merged is that of no present link.
    const std::span<const LinkId> link = ids_.Parts(probes.links(row));
    const std::span<const LinkId> next = ids_.Parts(probes.next_links(row));
    if (link.size() != 1 || sources_[link[0]] != 1 ||
        (next.empty() && probes.next_links(row) >= 0)) {
      reader_.Drop("probe times");
      continue;
    }
    to.probes_[{link[0], next.empty() ? LinkId() : next[0], probes.travel_times(row),
                ids_.Time(probes.times(row))}] = {
        probes.vehicles(row),
        !std::ranges::binary_search(probes.unused(), static_cast<uint32_t>(row))};
  }
  return std::ranges::all_of(from_.detectors(),
                             [&](const auto& each) { return ReadDetector(each, to); });
}

bool TrackerReader::Read(Calibration& to) {
  const stored::Tracker::Supply& supply = from_.supply();
  if (!SameSizes(supply.links(), supply.groups(), supply.capacity_factors(),
                 supply.added_times())) {
    return false;
  }
  for (int row = 0; row < supply.links_size(); ++row) {
    if (const QueueId group = GroupOf(supply.links(row), supply.groups(row)); group.valid()) {
      to[group] = {supply.capacity_factors(row), supply.added_times(row)};
    } else {
      reader_.Drop("corrections of lane groups");
    }
  }
  return true;
}

bool TrackerReader::Read(DemandFactors& to) {
  for (const auto* pairs : {&from_.levels(), &from_.counted(), &from_.announced()}) {
    if (!SameSizes(pairs->origins(), pairs->destinations(), pairs->values())) return false;
  }
  if (!SameSizes(from_.announced().values(), from_.announced_ends()) ||
      !SameSizes(from_.settled_times(), from_.settled_levels())) {
    return false;
  }
  reader_.Drop("corrections of demand", ForEachPair(from_.levels(), ids_, [&](auto pair, int row) {
                 to.levels_[pair] = from_.levels().values(row);
               }));
  // The forecaster counts the loss of these.
  ForEachPair(from_.counted(), ids_, [&](auto pair, int row) {
    to.counted_[pair] = ids_.Time(from_.counted().values(row));
  });
  ForEachPair(from_.announced(), ids_, [&](auto pair, int row) {
    to.announced_.insert(
        {pair, ids_.Time(from_.announced_ends(row)), ids_.Time(from_.announced().values(row))});
  });
  for (int row = 0; row < from_.settled_times_size(); ++row) {
    to.settled_levels_[ids_.Time(from_.settled_times(row))] = from_.settled_levels(row);
  }
  return ReadFilters(to);
}

bool TrackerReader::Read(DepartureRates& to) {
  if (!SameSizes(from_.departure_times(), from_.departure_rates())) return false;
  for (int row = 0; row < from_.departure_times_size(); ++row) {
    to.rates_[ids_.Time(from_.departure_times(row))] = from_.departure_rates(row);
  }
  return true;
}

std::optional<MissedTraffic> TrackerReader::ReadMissedTraffic() const {
  const stored::Tracker::MissedTraffic& from = from_.missed_traffic();
  const LinkId link = ids_.Link(from.link());
  if (!from_.has_missed_traffic() || !link.valid()) return std::nullopt;
  return MissedTraffic{link, from.links(), from.counted(), from.simulated()};
}

bool TrackerReader::Read(IncidentDetector& to) {
  for (const stored::Tracker::Suspect& suspect : from_.suspects()) {
    if (const LinkId link = EndOf(suspect.link()); link.valid()) {
      to.suspects_.push_back({link, ids_.Time(suspect.since()), ids_.Time(suspect.until()),
                              suspect.flow(), suspect.usual_flow(),
                              ids_.Time(suspect.since()) + suspect.raised_after(),
                              suspect.confirmed()});
    } else {
      reader_.Drop("suspected incidents");
    }
  }
  const stored::Tracker::Suspicions& record = from_.suspicions();
  to.record_ = {record.raised(), record.confirmed(), record.unconfirmed(), record.total_lead()};
  return true;
}

}  // namespace rollway
