#include "server/archive/archive_reader.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <memory>
#include <utility>

#include "absl/container/flat_hash_set.h"
#include "core/base/status.h"
#include "core/tracking/tracker_store.h"
#include "server/journal/archive_pieces.h"
#include "server/store/entries.h"
#include "server/store/stored_state_reader.h"

namespace rollway {
namespace {

// What has become of the links of one version of the map.
struct MapSince {
  MapSince(const stored::NetworkIds& table, const Network& network)
      : ids(table, network, absl::UnixEpoch()), made_from(network.links().size()) {
    for (int place = 0; place < table.link_ids_size(); ++place) {
      for (const LinkId part : ids.Parts(place)) ++made_from[part];
    }
  }

  bool SplitOrMerged(uint32_t place) const {
    const std::span<const LinkId> parts = ids.Parts(place);
    return parts.size() > 1 || (parts.size() == 1 && made_from[parts[0]] > 1);
  }

  IdMap ids;
  IdVector<LinkId, int> made_from;
};

std::optional<double> Known(float value) {
  return std::isnan(value) ? std::nullopt : std::optional<double>(value);
}

class HourReader {
 public:
  HourReader(const StoredState& state, const Scenario& scenario)
      : state_(state), scenario_(scenario), additions_(scenario, kPresentMap) {}

  absl::Status Open() {
    // The leader's view of its archive has nothing else.
    if (!state_.header.empty() || !state_.entries.empty()) RETURN_IF_ERROR(ReadJournal());
    ASSIGN_OR_RETURN(const ArchiveIndex index, ReadArchiveIndex(state_.snapshot));
    for (const auto& [start, added] : additions_.hours()) hours_[start];
    for (const ArchiveIndex::Hour& listed : index.hours()) hours_[listed.start()] = listed;
    return absl::OkStatus();
  }

  // Their listings are absent for those that only the journal has.
  const std::map<int64_t, std::optional<ArchiveIndex::Hour>>& hours() const { return hours_; }

  absl::Status ReadHour(int64_t start, ArchiveSpan span,
                        absl::FunctionRef<absl::Status(const ArchivedReading&)> take) {
    ASSIGN_OR_RETURN(ArchivedHour hour, Load(hours_.at(start)));
    MergeInto(hour, additions_.hours()[start]);
    CloseHour(hour);
    for (const auto& entry : hour) {
      const ArchivedLink& link = entry.second;
      ASSIGN_OR_RETURN(const MapSince* map, MapOf(link.network));
      const bool recut = map->SplitOrMerged(link.place);
      const auto pass = [&](const ArchivedRow& stored, const ArchivedDetector& detector,
                            ReadingRow row) {
        row.start = absl::FromUnixSeconds(start + stored.start);
        row.end = absl::FromUnixSeconds(start + stored.end);
        if (row.start < span.from || row.start >= span.to) return absl::OkStatus();
        const PlaceOnParts place(map->ids, link.place, detector.setback);
        row.line = ++line_;
        row.link_id = place.link.valid() ? scenario_.network->links()[place.link].id : entry.first;
        if (!row.travel_time) row.setback = detector.setback - place.beyond;
        ArchivedReading reading{row, stored, place.link, detector.listed_lanes};
        for (size_t ahead = 0; ahead < kArchivedAhead.size(); ++ahead) {
          reading.predicted[ahead] = link.PredictedFor(ahead, stored);
          if (recut) reading.predicted[ahead].travel_time = kNotArchived;
        }
        return take(reading);
      };
      for (const auto& [key, detector] : link.detectors) {
        for (const ArchivedRow& row : detector.rows) {
          RETURN_IF_ERROR(pass(row, detector,
                               {.detector_id = key.first,
                                .lane = key.second,
                                .vehicles = Known(row.vehicles),
                                .heavy_vehicles = Known(row.heavy_vehicles),
                                .speed = row.speed > 0 ? Known(row.speed) : std::nullopt,
                                .occupancy = Known(row.occupancy)}));
        }
      }
      for (const ArchivedRow& row : link.probes) {
        if (recut || !(row.travel_time > 0)) continue;
        RETURN_IF_ERROR(pass(row, {}, {.travel_time = row.travel_time, .probes = row.vehicles}));
      }
    }
    return absl::OkStatus();
  }

 private:
  static constexpr uint64_t kPresentMap = 0;

  absl::Status ReadJournal() {
    ASSIGN_OR_RETURN(const auto opened,
                     StoredStateReader::Open(state_, NetworkVersions(scenario_)));
    NetworkVersions versions = opened->versions();
    maps_.try_emplace(kPresentMap, versions.own().from(), *scenario_.network);
    Losses losses;
    return opened->ForEachEntry(UINT64_MAX, [&](const stored::Entry& entry, uint64_t sequence) {
      if (entry.has_network_ids()) versions.Add(entry.network_ids());
      if (!entry.has_measurements() || sequence <= opened->through()) return absl::OkStatus();
      const auto ids = versions.Find(entry.network());
      if (!ids.ok()) return ids.status();
      additions_.Add(Read(entry.measurements(), **ids, losses), (*ids)->Time(entry.time()));
      return absl::OkStatus();
    });
  }

  absl::StatusOr<std::string_view> PartOf(const std::string& name) const {
    const auto part = state_.snapshot.parts.find(name);
    if (part != state_.snapshot.parts.end() && part->second.body) return *part->second.body;
    return absl::DataLossError("the snapshot lacks its part " + name);
  }

  absl::StatusOr<ArchivedHour> Load(const std::optional<ArchiveIndex::Hour>& listed) const {
    if (!listed) return ArchivedHour();
    if (listed->pieces().empty()) {
      ASSIGN_OR_RETURN(const std::string_view body, PartOf(OpenHourPart(listed->start())));
      return DecodeHour(body);
    }
    ASSIGN_OR_RETURN(const std::string body, ReadPieces(*listed, state_.archive_piece));
    return DecodeHour(body);
  }

  absl::StatusOr<const MapSince*> MapOf(uint64_t version) {
    if (!maps_.contains(version)) {
      ASSIGN_OR_RETURN(const std::string_view body, PartOf(ArchivedNetworkPart(version)));
      stored::NetworkIds table;
      if (!Decode(body, table)) return absl::DataLossError("a map of the archive cannot be read");
      maps_.try_emplace(version, table, *scenario_.network);
    }
    return &maps_.at(version);
  }

  const StoredState& state_;
  const Scenario& scenario_;
  ArchiveAdditions additions_;
  std::map<int64_t, std::optional<ArchiveIndex::Hour>> hours_;
  std::map<uint64_t, MapSince> maps_;
  size_t line_ = 1;  // As in the exported table, which has a header.
};

}  // namespace

absl::Status ReadArchive(const StoredState& state, const Scenario& scenario, ArchiveSpan span,
                         absl::FunctionRef<absl::Status(const ArchivedReading&)> take) {
  HourReader reader(state, scenario);
  RETURN_IF_ERROR(reader.Open());
  for (const auto& [start, listed] : reader.hours()) {
    const absl::Time begins = absl::FromUnixSeconds(start);
    if (begins + absl::Hours(1) <= span.from || begins >= span.to) continue;
    RETURN_IF_ERROR(reader.ReadHour(start, span, take));
  }
  return absl::OkStatus();
}

// The table of detectors may have been corrected since, and then says better where one lies.
absl::Status ReadArchivedRows(const StoredState& state, const Scenario& scenario, ArchiveSpan span,
                              bool withheld,
                              absl::FunctionRef<absl::Status(const ReadingRow&)> take) {
  absl::flat_hash_set<std::string> placed;
  for (const DetectorSite& site : scenario.detectors) {
    if (site.link.valid()) placed.insert(site.id);
  }
  return ReadArchive(state, scenario, span, [&](const ArchivedReading& reading) {
    ReadingRow row = reading.row;
    if (!row.vehicles && !row.speed && !row.occupancy && !row.travel_time) return absl::OkStatus();
    if (reading.stored.withheld && !withheld) return absl::OkStatus();
    if (placed.contains(std::string(row.detector_id))) row.setback.reset();
    return take(row);
  });
}

absl::StatusOr<std::optional<absl::Time>> ArchiveEnd(const StoredState& state,
                                                     const Scenario& scenario) {
  HourReader reader(state, scenario);
  RETURN_IF_ERROR(reader.Open());
  std::optional<absl::Time> end;
  for (auto hour = reader.hours().rbegin(); !end && hour != reader.hours().rend(); ++hour) {
    RETURN_IF_ERROR(reader.ReadHour(hour->first, {}, [&](const ArchivedReading& reading) {
      end = std::max(end.value_or(reading.row.end), reading.row.end);
      return absl::OkStatus();
    }));
  }
  return end;
}

}  // namespace rollway
