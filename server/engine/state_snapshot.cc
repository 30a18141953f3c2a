// How the state goes into a snapshot, and comes back from one.

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/guidance/quotas.h"
#include "server/engine/state.h"
#include "server/store/entries.h"
#include "server/store/plans.h"

namespace rollway {
namespace {

void SaveTrips(const Assigner& assigner, SnapshotWriter& writer, stored::State& state) {
  for (size_t shard = 0; shard < kShards; ++shard) {
    const auto fill = [&](stored::Trips& message) {
      assigner.ForEachTrip(shard, [&](const std::string& key, const RememberedTrip& trip) {
        stored::Trip& added = *message.add_trips();
        Write(key, trip.ends, trip.assignment, added);
        added.set_expires(trip.expires);
        added.set_recorded_in(trip.recorded_in);
      });
    };
    state.add_trips(absl::StrCat("trips/", shard));
    writer.Put<stored::Trips>(*state.trips().rbegin(), fill);
  }
}

void RestoreTrips(SnapshotReader& reader, const stored::State& state, Assigner& assigner,
                  Losses& losses) {
  for (const std::string& name : state.trips()) {
    reader.Get<stored::Trips>(name, [&](const stored::Trips& message) {
      for (const stored::Trip& each : message.trips()) {
        std::optional<RememberedTrip> trip = Read(each, reader.ids(), losses);
        if (trip) assigner.Remember(each.key(), *std::move(trip), message.trips_size());
      }
    });
  }
}

std::string QuotasPart(const Quotas& quotas) {
  return absl::StrCat("quotas/", quotas.plan()->revision);
}

void SaveQuotas(Quotas& quotas, SnapshotWriter& writer) {
  writer.Put<stored::Quotas>(QuotasPart(quotas), [&](stored::Quotas& message) {
    for (const Quotas::Used& used : quotas.used()) {
      message.add_origins(used.origin.value());
      message.add_destinations(used.destination.value());
      message.add_classes(ToStored(used.user_class));
      message.add_periods(used.period);
      message.add_vehicles(used.vehicles);
    }
    for (const PlannedPath& path : quotas.plan()->paths) {
      quotas.WithGiven(path, [&](uint32_t given) { message.add_given(given); });
    }
  });
}

void RestoreQuotas(SnapshotReader& reader, Quotas& quotas) {
  const IdMap& ids = reader.ids();
  reader.Get<stored::Quotas>(QuotasPart(quotas), [&](const stored::Quotas& message) {
    if (!SameSizes(message.origins(), message.destinations(), message.classes(), message.periods(),
                   message.vehicles())) {
      return reader.Fail(QuotasPart(quotas));
    }
    for (int i = 0; i < message.origins_size(); ++i) {
      quotas.Restore({ids.Zone(message.origins(i)), ids.Zone(message.destinations(i)),
                      FromStored(message.classes(i)).value_or(UserClass::kUe), message.periods(i),
                      message.vehicles(i)});
    }
    if (!ids.unchanged() || !SameSizes(message.given(), quotas.plan()->paths)) return;
    for (int i = 0; i < message.given_size(); ++i) {
      quotas.WithGiven(quotas.plan()->paths[i], [&](uint32_t& given) { given = message.given(i); });
    }
  });
}

}  // namespace

// Entries go on being applied meanwhile, so the parts say how far each has got.
void State::Save(SnapshotWriter& writer, Seconds now) const {
  std::unique_lock lock(mutex_);
  const Contents held = held_;
  const std::shared_ptr<const Guidance> view = guidance();
  lock.unlock();
  writer.Put<stored::State>("state", [&](stored::State& state) {
    state.set_time(now);
    state.set_revision(view->revision);
    state.set_revised_through(held.revised_through);
    versions().Save(writer, state);
    held.incidents.Save(writer, state);
    held.fits.Save(writer);
    held.signals.Save(writer);
    for (const Stage& stage : held.stages) Write(stage, *state.add_stages());
    for (const auto& plan : view->plans) {
      state.add_plans(SavePlan(*plan, router_.network(), scenario_.calendar, writer));
    }
    for (const auto& batch : held.reroutes) {
      if (batch->expires <= now) continue;
      state.add_reroutes(batch->revision);
      const auto fill = [&](stored::Reroutes& message) {
        Write(batch->reroutes, message);
        message.set_start(batch->start);
        message.set_expires(batch->expires);
      };
      writer.Put<stored::Reroutes>(absl::StrCat("reroutes/", batch->revision), fill, /*edition=*/1);
    }
    for (const Alarm& alarm : held.alarms) {
      stored::Alarm& added = *state.add_alarms();
      added.set_kind(alarm.kind);
      added.set_message(alarm.message);
      added.set_since(alarm.since);
    }
    if (held.forecast_error) Write(*held.forecast_error, *state.mutable_forecast_error());
    if (held.counted_at) state.set_counted_at(*held.counted_at);
    if (held.solve_request) {
      state.set_solve_requested_at(held.solve_request->time);
      state.set_solve_request_revision(held.solve_request->revision);
    }
    state.set_trips_through(applied_);
    SaveTrips(assigner_, writer, state);
    for (const auto& quotas : assigner_.quotas()) SaveQuotas(*quotas, writer);
  });
}

absl::StatusOr<State::Applied> State::Reset(
    StoredStateReader& opened, absl::FunctionRef<void(PlannerInput, uint64_t sequence)> pass) {
  const stored::State& state = opened.state();
  SnapshotReader& reader = opened.reader();
  const IdMap& ids = reader.ids();
  Contents held{state.revised_through()};
  held.incidents.Restore(reader, state);
  held.fits.Restore(reader);
  held.signals.Restore(reader);
  for (const stored::Stage& stage : state.stages()) held.stages.push_back(Read(stage, ids));
  Plans plans;
  for (const std::string& name : state.plans()) {
    if (auto plan = RestorePlan(name, scenario_.calendar, reader)) plans.push_back(std::move(plan));
  }
  for (const uint64_t revision : state.reroutes()) {
    reader.Get<stored::Reroutes>(absl::StrCat("reroutes/", revision), [&](const auto& message) {
      RerouteBatch batch{revision, ids.Time(message.start()), ids.Time(message.expires()),
                         Read(message, ids)};
      for (Reroute& reroute : batch.reroutes) reroute.revision = revision;
      held.reroutes.push_back(std::make_shared<RerouteBatch>(std::move(batch)));
    });
  }
  for (const stored::Alarm& alarm : state.alarms()) {
    held.alarms.push_back({alarm.kind(), alarm.message(), ids.Time(alarm.since())});
  }
  if (state.has_forecast_error()) held.forecast_error = Read(state.forecast_error());
  if (state.has_counted_at()) held.counted_at = ids.Time(state.counted_at());
  if (state.has_solve_requested_at()) {
    held.solve_request = {state.solve_request_revision(), ids.Time(state.solve_requested_at())};
  }
  RETURN_IF_ERROR(reader.status());

  Applied all{.time = ids.Time(state.time())};
  {
    const std::scoped_lock lock(mutex_, versions_mutex_);
    versions_ = opened.versions();
    held_ = std::move(held);
    missed_plan_ = plans.empty() && !state.plans().empty();
    UpdateView(state.revision(), std::move(plans), -kNever);
  }
  RestoreTrips(reader, state, assigner_, all.losses);
  for (const auto& quotas : assigner_.quotas()) RestoreQuotas(reader, *quotas);
  RETURN_IF_ERROR(reader.status());
  applied_ = state.trips_through();

  RETURN_IF_ERROR(
      opened.ForEachEntry(UINT64_MAX, [&](const stored::Entry& entry, uint64_t sequence) {
        if (sequence <= opened.through()) return absl::OkStatus();
        absl::StatusOr<Applied> applied = Apply(entry, sequence);
        if (!applied.ok()) return applied.status();
        pass(std::move(applied->input), sequence);
        all.time = std::max(all.time, applied->time);
        for (const auto& [kind, count] : applied->losses) all.losses[kind] += count;
        return absl::OkStatus();
      }));
  return all;
}

}  // namespace rollway
