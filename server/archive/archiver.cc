#include "server/archive/archiver.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <climits>
#include <cmath>
#include <set>
#include <utility>

#include "core/base/random.h"
#include "core/base/status.h"

namespace rollway {
namespace {

// An hour keeps its readings apart for two hours after its end. One that begins in it may last an
// hour, and may then be sent again for as long as the twin takes it.
constexpr int64_t kOpenSpan = int64_t{3} * kArchiveHour;
// As long as the twin itself keeps them.
constexpr Seconds kProbeTimesKept = 20 * kMinute;

bool IsOpen(int64_t hour, absl::Time now) {
  return std::abs(absl::ToUnixSeconds(now) - hour) < kOpenSpan;
}

// With a version that only the ids change, and not the start or the roads' attributes.
stored::NetworkIds TimelessIds(stored::NetworkIds ids) {
  ids.clear_version();
  ids.clear_scenario();
  ids.clear_start_micros();
  ids.set_version(HashText(ids.SerializeAsString()));
  return ids;
}

// The mean over the period that begins at `start`, which the plan reaches.
ArchivedPrediction MeanState(const Plan& plan, LinkId link, Seconds start) {
  const Seconds end = start + kArchivePeriod;
  ArchivedPrediction mean{0, 0};
  for (uint32_t i = plan.IntervalAt(start); i < plan.link_states.size(); ++i) {
    const Seconds from = std::max(start, plan.IntervalStart(i));
    const Seconds to = std::min(end, plan.IntervalStart(i + 1));
    if (to <= from) break;
    const auto share = static_cast<float>((to - from) / kArchivePeriod);
    mean.flow += share * plan.link_states[i][link].flow;
    mean.travel_time += share * plan.link_states[i][link].travel_time;
  }
  return mean;
}

ArchiveIndex::Hour ListingOf(int64_t start, const ArchivedHour& hour) {
  ArchiveIndex::Hour listed;
  std::set<uint64_t> networks;
  int first = INT_MAX;
  const auto span = [&](int from, int to) {
    first = std::min(first, from);
    listed.set_last(std::max(listed.last(), to));
  };
  for (const auto& [id, link] : hour) {
    networks.insert(link.network);
    for (const auto& [key, detector] : link.detectors) {
      for (const ArchivedRow& row : detector.rows) span(row.start, row.end);
    }
    for (const ArchivedRow& row : link.probes) span(row.start, row.end);
    for (const auto& [key, probes] : link.probe_times) {
      span(static_cast<int>(key.second), static_cast<int>(std::ceil(key.second)));
      listed.set_has_probe_times(true);
    }
  }
  listed.set_start(start);
  if (listed.last() > 0) listed.set_first(first);
  listed.mutable_networks()->Assign(networks.begin(), networks.end());
  return listed;
}

}  // namespace

absl::Time ArchivedFrom(const ArchiveOptions& options, const Calendar& calendar, Seconds now) {
  if (options.days == 0) return absl::InfiniteFuture();
  return absl::FromCivil(absl::CivilDay(calendar.Local(now)) - options.days, calendar.zone);
}

Archiver::Archiver(const Scenario& scenario, Journal* journal, const stored::NetworkIds& ids,
                   ArchiveOptions options)
    : scenario_(scenario),
      journal_(journal),
      options_(options),
      ids_(journal != nullptr ? TimelessIds(ids) : stored::NetworkIds()),
      additions_(scenario, ids_.version()) {}

absl::Status Archiver::Restore(const Snapshot& snapshot) {
  ASSIGN_OR_RETURN(rest_, ReadArchiveIndex(snapshot));
  for (const ArchiveIndex::Hour& listed : rest_.hours()) hours_[listed.start()] = listed;
  rest_.clear_hours();
  if (options_.max_bytes > rest_.full_at()) rest_.clear_full_before();
  for (const auto& [name, part] : snapshot.parts) {
    if (name.starts_with("archive/")) parts_[name] = {part.body.value_or(""), /*saved=*/true};
  }
  for (const auto& [start, listed] : hours_) {
    if (!listed.pieces().empty()) continue;
    ASSIGN_OR_RETURN(const ArchivedHour hour, Load(listed));
    for (const auto& [id, link] : hour) {
      const LinkId found = scenario_.network->FindLink(id);
      const bool heard = link.detectors.size() + link.probes.size() + link.probe_times.size() > 0;
      if (heard && found.valid()) heard_[found] = start;
    }
  }
  return absl::OkStatus();
}

void Archiver::Add(std::shared_ptr<const DetectorReport> report, Seconds arrived) {
  if (journal_ == nullptr || options_.days == 0) return;
  const auto hear = [&](LinkId link, Seconds time) {
    const int64_t hour = ArchiveHourOf(scenario_.calendar.ToTime(time));
    int64_t& last = heard_.try_emplace(link, hour).first->second;
    last = std::max(last, hour);
  };
  for (const DetectorReading& reading : report->readings) hear(reading.link, reading.start);
  for (const ProbeTime& probe : report->probes) hear(probe.link, probe.time - 1);
  inputs_.reports.push_back({std::move(report), arrived});
}

void Archiver::Add(const Plan& plan) {
  const Calendar& calendar = scenario_.calendar;
  std::erase_if(heard_, [&](const auto& heard) {
    return !IsOpen(heard.second, calendar.ToTime(plan.start));
  });
  const Seconds reach = plan.IntervalStart(plan.link_states.size());
  for (size_t ahead = 0; ahead < kArchivedAhead.size(); ++ahead) {
    // The next plan has the periods that end later.
    const Seconds from = plan.start + kArchivedAhead[ahead];
    absl::Time end = absl::UnixEpoch() + absl::Ceil(calendar.ToTime(from) - absl::UnixEpoch(),
                                                    absl::Seconds(kArchivePeriod));
    for (; calendar.ToSeconds(end) < from + plan.roll && calendar.ToSeconds(end) <= reach;
         end += absl::Seconds(kArchivePeriod)) {
      for (const auto& [link, hour] : heard_) {
        inputs_.predictions.push_back(
            {link, absl::ToUnixSeconds(end) - kArchivePeriod, ahead,
             MeanState(plan, link, calendar.ToSeconds(end) - kArchivePeriod)});
      }
    }
  }
}

absl::Status Archiver::Save(ArchiveInputs inputs, Snapshot snapshot, Seconds now,
                            Seconds journal_now) {
  for (ArchiveInputs::Report& each : inputs.reports) {
    additions_.Add(*std::exchange(each.report, nullptr), each.arrived);
  }
  for (const ArchiveInputs::Prediction& each : inputs.predictions) {
    const int64_t hour = ArchiveHourOf(absl::FromUnixSeconds(each.start));
    const auto period = static_cast<int>((each.start - hour) / kArchivePeriod);
    additions_.LinkAt(hour, each.link).Predicted(each.ahead, period) = each.value;
  }
  // A snapshot later than it could be, so that whoever reads the one before has time to finish.
  const std::span garbage(rest_.garbage().data(), rest_.garbage_size());
  if (saved_ && !garbage.empty() && journal_->DeleteArchivePieces(garbage).ok()) {
    rest_.clear_garbage();
  }
  saved_ = false;

  const absl::Time time = scenario_.calendar.ToTime(now);
  std::map<int64_t, ArchivedHour>& added = additions_.hours();
  for (const auto& [start, listed] : hours_) {
    if (listed.has_probe_times() || (listed.pieces().empty() && !IsOpen(start, time))) {
      added.try_emplace(start);
    }
  }
  for (; !added.empty(); added.erase(added.begin())) {
    if (absl::Status status = Update(added.begin()->first, added.begin()->second, time);
        !status.ok()) {
      spdlog::warn("no checkpoint was stored, since the archive cannot be read: {}",
                   std::string(status.message()));
      return status;
    }
  }
  ListFailedWrites();
  DropOldDays(now);
  DropUnusedNetworks();

  for (const auto& [name, part] : parts_) {
    snapshot.parts[name] = {/*edition=*/1, part.saved ? std::nullopt : std::optional(part.body)};
  }
  if (!hours_.empty() || rest_.last_piece() > 0) {
    snapshot.parts[kArchiveIndexPart].body = Encode(Index(), /*compress=*/true);
  }
  RETURN_IF_ERROR(journal_->Save(std::move(snapshot), journal_now).get());
  saved_ = true;
  for (auto& [name, part] : parts_) part.saved = true;
  return absl::OkStatus();
}

absl::StatusOr<ArchivedHour> Archiver::Load(const ArchiveIndex::Hour& listed) const {
  if (listed.pieces().empty()) {
    const auto part = parts_.find(OpenHourPart(listed.start()));
    if (part == parts_.end()) return absl::DataLossError("an hour of the archive is missing");
    return DecodeHour(part->second.body);
  }
  ASSIGN_OR_RETURN(const std::string body, ReadPieces(listed, [&](uint64_t piece) {
                     return journal_->ArchivePiece(piece);
                   }));
  return DecodeHour(body);
}

// An error leaves the hour as it was.
absl::Status Archiver::Update(int64_t start, const ArchivedHour& added, absl::Time now) {
  const auto held = hours_.find(start);
  absl::StatusOr<ArchivedHour> hour = held == hours_.end() ? ArchivedHour() : Load(held->second);
  if (absl::IsDataLoss(hour.status()) || absl::IsNotFound(hour.status())) {
    spdlog::error("{}, and begins anew", std::string(hour.status().message()));
    hour = ArchivedHour();
  }
  RETURN_IF_ERROR(hour.status());
  MergeInto(*hour, added);
  const bool open = IsOpen(start, now);
  if (open) {
    SumProbeTimes(*hour,
                  absl::ToDoubleSeconds(now - absl::FromUnixSeconds(start)) - kProbeTimesKept);
  } else {
    CloseHour(*hour);
  }
  Drop(start);
  if (hour->empty()) return absl::OkStatus();

  ArchiveIndex::Hour& listed = hours_[start] = ListingOf(start, *hour);
  std::string body = EncodeHour(*hour);
  listed.set_size(body.size());
  const auto add = [&](std::string_view piece) { return journal_->AddArchivePiece(piece); };
  // One that cannot be written stays in the snapshot, and is tried again with the next.
  if (open || !WritePieces(body, add, listed).ok()) parts_[OpenHourPart(start)] = {std::move(body)};
  if (const std::string table = ArchivedNetworkPart(ids_.version()); !parts_.contains(table)) {
    parts_[table] = {Encode(ids_, /*compress=*/true)};
  }
  return absl::OkStatus();
}

void Archiver::Drop(int64_t start) {
  const auto held = hours_.find(start);
  if (held == hours_.end()) return;
  rest_.mutable_garbage()->MergeFrom(held->second.pieces());
  parts_.erase(OpenHourPart(start));
  hours_.erase(held);
}

void Archiver::DropOldDays(Seconds now) {
  const absl::TimeZone zone = scenario_.calendar.zone;
  // An hour belongs to the day in which it ends, where midnight is not on an hour of UTC.
  const auto last_moment = [&] {
    return absl::FromUnixSeconds(hours_.begin()->first + kArchiveHour - 1);
  };
  const auto drop_before = [&](absl::Time time) {
    while (!hours_.empty() && last_moment() < time) Drop(hours_.begin()->first);
  };
  drop_before(ArchivedFrom(options_, scenario_.calendar, now));
  const absl::CivilDay today(scenario_.calendar.Local(now));
  while (!hours_.empty() && status().bytes > options_.max_bytes) {
    // If today alone is too much, it goes by the hour.
    const absl::CivilDay oldest = absl::ToCivilDay(last_moment(), zone);
    const absl::Time end =
        oldest < today ? absl::FromCivil(oldest + 1, zone) : last_moment() + absl::Seconds(1);
    drop_before(end);
    DropUnusedNetworks();
    rest_.set_full_before(std::max(rest_.full_before(), absl::ToUnixSeconds(end)));
    rest_.set_full_at(options_.max_bytes);
  }
}

void Archiver::DropUnusedNetworks() {
  std::set<uint64_t> versions;
  for (const auto& [start, listed] : hours_) {
    versions.insert(listed.networks().begin(), listed.networks().end());
  }
  std::erase_if(parts_, [&](const auto& part) {
    return part.first.starts_with("archive/network/") &&
           std::ranges::none_of(versions, [&](uint64_t version) {
             return part.first == ArchivedNetworkPart(version);
           });
  });
}

// The pieces of failed and fenced writes. A later leader's come after all that this index names.
void Archiver::ListFailedWrites() {
  std::set<uint64_t> known(rest_.garbage().begin(), rest_.garbage().end());
  for (const auto& [start, listed] : hours_) {
    for (const uint64_t piece : listed.pieces()) {
      if (piece > rest_.last_piece()) known.insert(piece);
    }
  }
  if (known.empty()) return;
  for (uint64_t piece = rest_.last_piece() + 1; piece <= *known.rbegin(); ++piece) {
    if (!known.contains(piece)) rest_.add_garbage(piece);
    rest_.set_last_piece(piece);
  }
}

ArchiveIndex Archiver::Index() const {
  ArchiveIndex index = rest_;
  for (const auto& [start, listed] : hours_) *index.add_hours() = listed;
  return index;
}

StoredState Archiver::View() const {
  StoredState view{.archive_piece = std::bind_front(&Journal::ArchivePiece, journal_)};
  for (const auto& [name, part] : parts_) view.snapshot.parts[name].body = part.body;
  view.snapshot.parts[kArchiveIndexPart].body = Encode(Index(), /*compress=*/false);
  return view;
}

ArchiveStatus Archiver::status() const { return SummarizeArchive(Index()); }

}  // namespace rollway
