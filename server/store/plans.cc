#include "server/store/plans.h"

#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/store/plan_translation.h"
#include "server/wire/plan_codec.h"

namespace rollway {
namespace {

// From a table with `value(row)` for each interval and stored link. A link that has no stored
// counterpart of its own takes `blank(link)`.
template <class Value, class Blank>
auto ByIntervalAndLink(int rows, const IdMap& ids, const Value& value, const Blank& blank) {
  const int links = ids.from().link_ids_size();
  std::vector<IdVector<LinkId, decltype(value(0))>> intervals;
  for (int first = 0; links > 0 && first + links <= rows; first += links) {
    auto& interval = intervals.emplace_back();
    interval.reserve(ids.network().links().size());
    for (const Link& link : ids.network().links()) interval.Add(blank(link));
    for (int link = 0; link < links; ++link) {
      if (ids.Parts(link).size() == 1) interval[ids.Link(link)] = value(first + link);
    }
  }
  return intervals;
}

void WritePlan(const Plan& plan, const wire::Codec& codec, stored::Plan& message) {
  const auto take = [&](v1::PlanChunk& chunk) {
    message.set_allocated_chunk(new v1::PlanChunk(std::move(chunk)));
    return true;
  };
  wire::WritePlan(codec, plan, take, /*chunk_bytes=*/SIZE_MAX);
  for (const auto& interval : plan.link_states) {
    for (const LinkState& state : interval) {
      message.add_flows(state.flow);
      message.add_travel_times(state.travel_time);
      message.add_queues(state.queue);
    }
  }
}

std::shared_ptr<Plan> ReadPlan(const stored::Plan& message, const IdMap& ids,
                               const Calendar& calendar) {
  const wire::Codec codec(ids.network(), calendar);
  const v1::PlanChunk& chunk = message.chunk();
  absl::StatusOr<std::shared_ptr<Plan>> plan =
      ids.unchanged() ? wire::PlanReader(codec).Add(chunk)
                      : wire::PlanReader(codec).Add(TranslatePlan(chunk, ids));
  if (!plan.ok() || !*plan || std::fmod(ids.shift(), (*plan)->roll) != 0 ||
      !SameSizes(message.flows(), message.travel_times(), message.queues())) {
    return nullptr;
  }
  (*plan)->link_states = ByIntervalAndLink(
      message.flows_size(), ids,
      [&](int i) {
        return LinkState{message.flows(i), message.travel_times(i), message.queues(i)};
      },
      [](const Link& link) {
        return LinkState{.travel_time = static_cast<float>(link.free_flow_time)};
      });
  return *std::move(plan);
}

}  // namespace

// What is left of a plan that has gone out of force is another part.
std::string PartName(const Plan& plan) {
  if (!plan.current.empty()) return absl::StrCat("plan/", plan.revision);
  return absl::StrCat("plan/", plan.revision, "/until/", std::llround(1000 * plan.end));
}

std::string SavePlan(const Plan& plan, const Network& network, const Calendar& calendar,
                     SnapshotWriter& writer) {
  std::string name = PartName(plan);
  writer.Put<stored::Plan>(
      name, [&](stored::Plan& message) { WritePlan(plan, {network, calendar}, message); },
      /*edition=*/1);
  return name;
}

std::shared_ptr<const Plan> RestorePlan(const std::string& name, const Calendar& calendar,
                                        SnapshotReader& reader) {
  std::shared_ptr<const Plan> plan;
  reader.Get<stored::Plan>(
      name, [&](const stored::Plan& message) { plan = ReadPlan(message, reader.ids(), calendar); });
  return plan;
}

void Write(const SolvedStage& solved, const Network& network, const Calendar& calendar,
           stored::SolvedStage& message) {
  WritePlan(*solved.plan, {network, calendar}, *message.mutable_plan());
  Write(solved.stage, *message.mutable_stage());
  Write(solved.reroutes, *message.mutable_reroutes());
  for (const SolveAlarm& alarm : solved.alarms) {
    stored::Alarm& added = *message.add_alarms();
    added.set_kind(alarm.kind);
    added.set_message(alarm.message);
  }
  if (solved.forecast_error) Write(*solved.forecast_error, *message.mutable_forecast_error());
  stored::LinkFlows& flows = *message.mutable_twin_flows();
  flows.set_start(solved.twin_flows.start);
  flows.set_interval(solved.twin_flows.interval);
  for (const auto& interval : solved.twin_flows.intervals) {
    for (const LinkFlow& flow : interval) {
      flows.add_left(flow.left);
      flows.add_travel_times(flow.travel_time);
      flows.add_queues(flow.queue);
    }
  }
}

SolvedStage Read(const stored::SolvedStage& message, const IdMap& ids, const Calendar& calendar) {
  SolvedStage solved{.plan = ReadPlan(message.plan(), ids, calendar),
                     .reroutes = Read(message.reroutes(), ids),
                     .stage = Read(message.stage(), ids)};
  for (const stored::Alarm& alarm : message.alarms()) {
    solved.alarms.push_back({alarm.kind(), alarm.message()});
  }
  if (message.has_forecast_error()) solved.forecast_error = Read(message.forecast_error());
  const stored::LinkFlows& flows = message.twin_flows();
  if (!SameSizes(flows.left(), flows.travel_times(), flows.queues())) return solved;
  const auto flow = [&](int i) {
    return LinkFlow{0, flows.left(i), flows.travel_times(i), flows.queues(i)};
  };
  solved.twin_flows = {
      ids.Time(flows.start()), flows.interval(),
      ByIntervalAndLink(flows.left_size(), ids, flow, [](const Link&) { return LinkFlow(); })};
  return solved;
}

void Write(const Stage& stage, stored::Stage& message) {
  message.set_number(stage.number);
  message.set_boundary(stage.boundary);
  message.set_start(stage.start);
  message.set_for_incident(stage.cause == SolveCause::kIncident);
  message.set_revision(stage.revision);
  message.set_solve_started(stage.solve_started);
  message.set_published(stage.published);
  message.set_solve_seconds(stage.solve_seconds);
  message.set_late(stage.late);
  message.set_iterations(stage.iterations);
  if (stage.gap.ue) message.set_gap_ue(*stage.gap.ue);
  if (stage.gap.so) message.set_gap_so(*stage.gap.so);
  message.set_gap_sampled(stage.gap.sampled);
  message.set_converged(stage.converged);
  message.set_carried_over(stage.carried_over);
  message.set_rerouted(stage.rerouted);
  message.set_forecast_vehicles(stage.forecast_vehicles);
  message.set_total_time(stage.total_time);
  message.set_refresh(stage.cause == SolveCause::kRefresh);
  if (stage.refresh_after != kNever) message.set_refresh_after(stage.refresh_after);
}

Stage Read(const stored::Stage& message, const IdMap& ids) {
  Stage stage{.number = message.number(),
              .boundary = ids.Time(message.boundary()),
              .start = ids.Time(message.start()),
              .cause = message.for_incident() ? SolveCause::kIncident : SolveCause::kBoundary,
              .revision = message.revision(),
              .solve_started = ids.Time(message.solve_started()),
              .published = ids.Time(message.published()),
              .solve_seconds = message.solve_seconds(),
              .late = message.late(),
              .iterations = message.iterations(),
              .gap = {.sampled = message.gap_sampled()},
              .converged = message.converged(),
              .carried_over = message.carried_over(),
              .rerouted = message.rerouted(),
              .forecast_vehicles = message.forecast_vehicles(),
              .total_time = message.total_time()};
  if (message.refresh()) stage.cause = SolveCause::kRefresh;
  if (message.has_refresh_after()) stage.refresh_after = message.refresh_after();
  if (message.has_gap_ue()) stage.gap.ue = message.gap_ue();
  if (message.has_gap_so()) stage.gap.so = message.gap_so();
  return stage;
}

void Write(std::span<const Reroute> reroutes, stored::Reroutes& message) {
  for (const Reroute& reroute : reroutes) {
    stored::Reroutes::Reroute& added = *message.add_reroutes();
    added.set_key(reroute.vehicle_id);
    AddPlaces(reroute.links, *added.mutable_links());
    added.set_enters(reroute.enters);
    added.set_from_origin(reroute.from_origin);
  }
}

std::vector<Reroute> Read(const stored::Reroutes& message, const IdMap& ids) {
  std::vector<Reroute> reroutes;
  for (const stored::Reroutes::Reroute& each : message.reroutes()) {
    auto links = ids.Path(each.links());
    if (!links || links->empty()) continue;
    reroutes.push_back({.vehicle_id = each.key(),
                        .links = *std::move(links),
                        .enters = ids.Time(each.enters()),
                        .from_origin = each.from_origin()});
  }
  return reroutes;
}

void Write(const ForecastError& error, stored::ForecastError& message) {
  message.set_rmse(error.rmse);
  if (error.relative) message.set_relative(*error.relative);
  if (error.bias) message.set_bias(*error.bias);
}

ForecastError Read(const stored::ForecastError& message) {
  ForecastError error{.rmse = message.rmse()};
  if (message.has_relative()) error.relative = message.relative();
  if (message.has_bias()) error.bias = message.bias();
  return error;
}

}  // namespace rollway
