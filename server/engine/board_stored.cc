// The board's stored form, and its return after a restart.
#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>

#include "core/formats/input.h"
#include "core/guidance/stored.h"
#include "server/engine/board.h"
#include "server/engine/entries.h"
#include "server/engine/plan_entry.h"

namespace rollway {

void Board::KeepIssues(Shelf& shelf, const Archive& archive, Issues& issues) {
  std::vector<uint64_t> revisions;
  for (const auto& issue : issues) {
    if (!issue->reroutes.empty()) revisions.push_back(issue->revision);
  }
  archive.List("reroutes", revisions);
  for (const uint64_t revision : revisions) {
    shelf.Part("reroutes/" + std::to_string(revision), revision, [&](const Archive& part) {
      Issue issue{.revision = revision};
      for (const auto& held : issues) {
        if (held->revision == revision) issue = *held;
      }
      part.Value("start", issue.start);
      part.Value("expires", issue.expires);
      part.Count(issue.reroutes);
      part.Column("vehicle_id", issue.reroutes, &Reroute::vehicle_id);
      part.Lists("links", issue.reroutes, &Reroute::links);
      part.Column("enters", issue.reroutes, &Reroute::enters);
      part.Column("from_origin", issue.reroutes, &Reroute::from_origin);
      if (!part.reading()) return;
      std::erase_if(issue.reroutes, [&](const Reroute& reroute) {
        return reroute.links.empty() || !Joins(part.network(), reroute.links);
      });
      for (Reroute& reroute : issue.reroutes) reroute.revision = revision;
      issues.push_back(std::make_shared<Issue>(std::move(issue)));
    });
  }
}

bool Board::KeepContents(Shelf& shelf, Contents& contents, std::vector<Incident>& scheduled) {
  const bool board = shelf.Part("board", Shelf::kFresh, [&](const Archive& archive) {
    archive.Value("revision", contents.revision);
    Keep(archive["incidents"], contents.incidents);
    Keep(archive["scheduled"], scheduled);
    KeepStages(archive["stages"], contents.stages);
    KeepPlans(shelf, archive, contents.plans);
    KeepIssues(shelf, archive, contents.issues);
  });
  std::vector<IncidentChange> changes;
  const uint64_t edition = contents.changes.empty() ? 0 : contents.changes.back()->revision;
  const bool record = shelf.Part("changes", edition, [&](const Archive& archive) {
    for (const auto& change : contents.changes) changes.push_back(*change);
    Keep(archive, changes);
  });
  for (size_t i = 0; shelf.reading() && i < changes.size(); ++i) {
    contents.changes.push_back(std::make_shared<IncidentChange>(std::move(changes[i])));
  }
  return board && record;
}

void Board::Save(Shelf& shelf, Seconds now) {
  Contents contents = [&] {
    const std::lock_guard changing(change_mutex_);
    const std::lock_guard lock(mutex_);
    return held_;
  }();
  std::erase_if(contents.issues, [&](const auto& issue) { return issue->expires <= now; });
  KeepContents(shelf, contents, scheduled_);
}

bool Board::Reset(Shelf& shelf) {
  Contents contents;
  std::vector<Incident> scheduled;
  if (!KeepContents(shelf, contents, scheduled)) return false;
  const std::lock_guard lock(mutex_);
  held_ = std::move(contents);
  Announce();
  return true;
}

absl::Status Board::Reschedule(Shelf& shelf, Seconds now) {
  std::vector<Incident> before;
  shelf.Part("board", Shelf::kFresh,
             [&](const Archive& archive) { Keep(archive["scheduled"], before); });
  const auto weigh = [&](Draft& draft) {
    for (const Incident& was : before) {
      if (std::ranges::count(scheduled_, was.id, &Incident::id) > 0) continue;
      if (std::ranges::count(draft.incidents, was) == 0) continue;
      WeighClearing(was.id, now, draft).IgnoreError();
    }
    for (const Incident& incident : scheduled_) {
      if (std::ranges::count(before, incident) > 0) continue;
      if (const absl::Status status = Weigh(incident, true, now, draft); !status.ok()) {
        spdlog::warn("the scenario's incident {} is left out: {}", Quoted(incident.id),
                     std::string(status.message()));
      }
    }
    return absl::OkStatus();
  };
  return Make("scenario", now, weigh).status();
}

std::optional<Board::Restored> Board::Restore(Shelf& shelf, bool has_checkpoint,
                                              std::span<const IncidentChange> changes,
                                              uint64_t reserved) {
  const std::scoped_lock lock(change_mutex_, mutex_);
  std::vector<Incident> scheduled = scheduled_;
  if (has_checkpoint) {
    held_ = {};
    if (!KeepContents(shelf, held_, scheduled)) return std::nullopt;
  }
  Restored restored{.has_plan = !held_.plans.empty(), .news = scheduled != scheduled_};
  // What was edited in the scenario file since then takes effect. The rest stays as it was left.
  for (const Incident& was : scheduled) {
    if (std::ranges::count(scheduled_, was.id, &Incident::id) > 0) continue;
    std::erase(held_.incidents, was);
  }
  for (const Incident& incident : scheduled_) {
    if (std::ranges::count(scheduled, incident) == 0) Put(held_.incidents, incident);
  }
  // Plans that are gone, and those edits, may have been seen under the revisions up to here.
  const bool differs =
      restored.news || reserved > (restored.has_plan ? held_.plans.back()->revision : 0);

  const uint64_t saved = held_.revision;
  for (const IncidentChange& change : changes) {
    if (change.revision <= saved) continue;
    Apply(change);
    held_.revision = std::max(held_.revision, change.revision);
    restored.news = true;
  }
  if (restored.news && !changes.empty()) Forget(changes.back().at);
  if (differs) {
    held_.revision = std::max(held_.revision, reserved) + 1;
    recorder_.Reserve(held_.revision);
  }
  Announce();
  return restored;
}

}  // namespace rollway
