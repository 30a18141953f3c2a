#include "server/engine/incident_registry.h"

#include <algorithm>
#include <ranges>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/store/common_codec.h"
#include "server/store/entries.h"

namespace rollway {
namespace {

using ChangeKind = IncidentChange::Kind;
using SourceKind = SupplySource::Kind;

constexpr size_t kChangesKept = 10000;
constexpr Seconds kEndedIncidentKept = kHour;
// Every change costs in proportion to all that is held.
constexpr size_t kMaxOpenIncidents = 5'000;
constexpr size_t kMaxIncidentLinks = 100'000;

bool IsRecent(const SupplyChange& incident, Seconds now) {
  return incident.end >= now - kEndedIncidentKept;
}

// A closed turn counts as one link.
size_t PlaceCount(const SupplyChange& incident) {
  return incident.links.size() + incident.closed_turns.size();
}

// A token's roles may change while its incidents stay.
bool SameSource(const SupplySource& a, const SupplySource& b) {
  return a.name == b.name && (a.kind == SourceKind::kScenario) == (b.kind == SourceKind::kScenario);
}

}  // namespace

// Checks one request's items in turn, each against the incidents as those before it leave them.
class IncidentRegistry::Drafter {
 public:
  Drafter(const IncidentRegistry& registry, const IncidentRequest& request, Seconds now)
      : registry_(registry), request_(request), now_(now) {
    for (const auto& [id, record] : registry.records_) Count(record.incident, 1);
  }

  absl::Status Report(SupplyChange incident, bool has_start) {
    const Record* held = Find(incident.id);
    const bool claimed = held != nullptr && (held->incident.end > now_ || held->original);
    incident.source = claimed ? held->incident.source : request_.source;
    RETURN_IF_ERROR(CheckMayChange(incident));
    if (claimed && held->original && SameSource(incident.source, request_.source)) {
      if (!has_start) incident.start = ImpliedStart(incident, &*held->original, now_);
      if (incident == *held->original) {
        return Warn(incident, "was changed by an operator, which holds until you change it");
      }
    }
    if (!has_start) incident.start = ImpliedStart(incident, held ? &held->incident : nullptr, now_);
    RETURN_IF_ERROR(CheckIncident(incident));
    if (incident.end <= now_ && (held == nullptr || held->incident.end <= now_)) {
      Warn(incident, "is over by the daemon's clock, and changes no answer").IgnoreError();
    }
    if (held != nullptr && held->incident == incident) return absl::OkStatus();
    RETURN_IF_ERROR(CheckRoom(incident, held));
    return Add(held != nullptr ? ChangeKind::kReplaced : ChangeKind::kReported,
               std::move(incident));
  }

  absl::Status Clear(const std::string& id) {
    if (id.empty()) return absl::InvalidArgumentError("id: missing");
    const Record* held = Find(id);
    if (held == nullptr) return absl::NotFoundError("id: there is no incident " + Quoted(id));
    SupplyChange cleared = held->incident;
    RETURN_IF_ERROR(CheckMayChange(cleared));
    // A source that ends its event frees the id of an operator's override.
    const bool frees = held->original && SameSource(cleared.source, request_.source);
    if (cleared.end <= now_ && !frees) return absl::OkStatus();
    cleared.start = std::min(cleared.start, now_);
    cleared.end = std::min(cleared.end, now_);
    return Add(ChangeKind::kCleared, std::move(cleared));
  }

  Draft& draft() { return draft_; }

 private:
  const Record* Find(const std::string& id) const {
    for (const auto* records : {&drafted_, &registry_.records_}) {
      if (const auto found = records->find(id); found != records->end()) return &found->second;
    }
    return nullptr;
  }

  absl::Status CheckMayChange(const SupplyChange& incident) const {
    if (request_.source.kind == SourceKind::kOperator ||
        SameSource(incident.source, request_.source)) {
      return absl::OkStatus();
    }
    const std::string& owner = incident.source.name;
    return absl::PermissionDeniedError(
        absl::StrCat("id: the incident ", Quoted(incident.id), " belongs to ",
                     owner.empty() ? "the scenario" : Quoted(owner),
                     ", and only its source or an operator may change it"));
  }

  absl::Status CheckUnchanged(const std::string& id) const {
    if (!request_.base_revision) return absl::OkStatus();
    const std::vector<IncidentChange> last = registry_.Changes(id, 1);
    const auto held = registry_.records_.find(id);
    const uint64_t revision = held != registry_.records_.end() ? held->second.revision
                              : last.empty()                   ? 0
                                                               : last[0].revision;
    if (revision <= *request_.base_revision) return absl::OkStatus();
    return absl::AbortedError(absl::StrCat("base_revision: the incident ", Quoted(id),
                                           " was changed", last.empty() ? "" : " by " + last[0].by,
                                           " in revision ", revision, "; look at it again"));
  }

  absl::Status CheckRoom(const SupplyChange& incident, const Record* held) {
    if (incident.source.kind == SourceKind::kScenario) return absl::OkStatus();
    if (held != nullptr) Count(held->incident, -1);
    const bool too_many = open_ >= kMaxOpenIncidents;
    const bool too_long = links_ + PlaceCount(incident) > kMaxIncidentLinks;
    if (held != nullptr) Count(held->incident, 1);
    if (too_many) {
      return absl::ResourceExhaustedError(absl::StrCat(
          "there are ", kMaxOpenIncidents, " open incidents already; clear some first"));
    }
    if (!too_long) return absl::OkStatus();
    return absl::ResourceExhaustedError(absl::StrCat(
        "link_ids: the incidents that are open or ended within the hour would name over ",
        kMaxIncidentLinks, " links"));
  }

  void Count(const SupplyChange& incident, int times) {
    if (incident.end > now_) open_ += times;
    if (IsRecent(incident, now_)) links_ += times * PlaceCount(incident);
  }

  absl::Status Warn(const SupplyChange& incident, const char* text) {
    draft_.receipt.warnings.push_back(
        absl::StrCat("the incident ", Quoted(incident.id), " ", text));
    return absl::OkStatus();
  }

  absl::Status Add(ChangeKind what, SupplyChange incident) {
    RETURN_IF_ERROR(CheckUnchanged(incident.id));
    Record record;
    if (const Record* held = Find(incident.id)) {
      record = *held;
      Count(held->incident, -1);
    }
    Count(incident, 1);
    const bool overrides = incident.source.kind != SourceKind::kOperator &&
                           !SameSource(incident.source, request_.source);
    record.Take(draft_.changes.emplace_back(
        IncidentChange{0, now_, request_.by, what, std::move(incident), overrides}));
    drafted_[draft_.changes.back().incident.id] = std::move(record);
    return absl::OkStatus();
  }

  const IncidentRegistry& registry_;
  const IncidentRequest& request_;
  const Seconds now_;
  std::map<std::string, Record, std::less<>> drafted_;
  size_t open_ = 0;
  size_t links_ = 0;
  Draft draft_;
};

void IncidentRegistry::Record::Take(const IncidentChange& change) {
  if (!change.overrides) {
    original.reset();
  } else if (!original) {
    original = incident;
  }
  incident = change.incident;
  revision = change.revision;
}

absl::StatusOr<IncidentRegistry::Draft> IncidentRegistry::Prepare(const IncidentRequest& request,
                                                                  Seconds now) const {
  Drafter drafter(*this, request, now);
  const size_t reports = request.reports.size();
  for (size_t i = 0; i < reports + request.clears.size(); ++i) {
    absl::Status status =
        i < reports ? drafter.Report(request.reports[i].incident, request.reports[i].has_start)
                    : drafter.Clear(request.clears[i - reports]);
    if (status.ok()) continue;
    if (request.one_error_fails_all) return status;
    drafter.draft().receipt.rejections.push_back({i, std::string(status.message())});
  }
  return std::move(drafter.draft());
}

void IncidentRegistry::Apply(IncidentChange change) {
  records_[change.incident.id].Take(change);
  changes_.push_back(std::make_shared<IncidentChange>(std::move(change)));
  if (changes_.size() > kChangesKept) changes_.pop_front();
}

void IncidentRegistry::Forget(Seconds now) {
  std::multimap<uint64_t, std::string> overridden;  // Kept only so that they do not come back.
  std::erase_if(records_, [&](const auto& entry) {
    const Record& record = entry.second;
    if (IsRecent(record.incident, now)) return false;
    if (!record.original || !IsRecent(*record.original, now)) return true;
    overridden.emplace(record.revision, entry.first);
    return false;
  });
  while (overridden.size() > kMaxOpenIncidents) {
    records_.erase(overridden.extract(overridden.begin()).mapped());
  }
}

std::vector<SupplyChange> IncidentRegistry::Recent(Seconds now) const {
  std::vector<SupplyChange> incidents;
  for (const auto& [id, record] : records_) {
    if (IsRecent(record.incident, now)) incidents.push_back(record.incident);
  }
  return incidents;
}

std::vector<SupplyChange> IncidentRegistry::AsReportedBy(const SupplySource& source,
                                                         Seconds now) const {
  std::vector<SupplyChange> incidents;
  for (const auto& [id, record] : records_) {
    const SupplyChange& reported = record.original ? *record.original : record.incident;
    if (SameSource(reported.source, source) && reported.end > now) incidents.push_back(reported);
  }
  return incidents;
}

std::vector<IncidentChange> IncidentRegistry::Changes(std::string_view id, size_t limit) const {
  std::vector<IncidentChange> found;
  for (auto change = changes_.rbegin(); change != changes_.rend() && found.size() < limit;
       ++change) {
    if (id.empty() || (*change)->incident.id == id) found.push_back(**change);
  }
  return found;
}

void IncidentRegistry::Save(SnapshotWriter& writer, stored::State& state) const {
  for (const auto& [id, record] : records_) {
    stored::State::IncidentRecord& added = *state.add_incidents();
    Write(record.incident, *added.mutable_incident());
    added.set_revision(record.revision);
    if (record.original) Write(*record.original, *added.mutable_original());
  }
  if (changes_.empty()) return;
  const auto fill = [&](stored::IncidentChanges& message) {
    for (const auto& change : changes_) Write(*change, *message.add_changes());
  };
  writer.Put<stored::IncidentChanges>("incident_changes", fill, changes_.back()->revision);
}

void IncidentRegistry::Restore(SnapshotReader& reader, const stored::State& state) {
  for (const stored::State::IncidentRecord& each : state.incidents()) {
    Record& record = records_[each.incident().id()];
    record = {Read(each.incident(), reader.ids()), each.revision()};
    if (each.has_original()) record.original = Read(each.original(), reader.ids());
  }
  reader.Get<stored::IncidentChanges>("incident_changes", [&](const auto& message) {
    for (IncidentChange& change : Read(message, reader.ids())) {
      changes_.push_back(std::make_shared<IncidentChange>(std::move(change)));
    }
  });
}

}  // namespace rollway
