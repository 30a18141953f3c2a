#include "server/engine/plan_entry.h"

#include <memory>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/guidance/stored.h"
#include "server/engine/entries.h"
#include "server/engine/shelves.h"
#include "server/journal/encoding.h"

namespace rollway {
namespace {

void KeepFlows(const Archive& archive, LinkFlows& flows) {
  const size_t links = archive.network().links().size();
  archive.Value("start", flows.start);
  archive.Value("interval", flows.interval);
  std::vector<LinkFlow> all;
  for (const auto& interval : flows.intervals)
    all.insert(all.end(), interval.begin(), interval.end());
  archive.Count(all);
  archive.Column("left", all, &LinkFlow::left);
  archive.Column("travel_time", all, &LinkFlow::travel_time);
  archive.Column("queue", all, &LinkFlow::queue);
  for (size_t first = 0; archive.reading() && first + links <= all.size(); first += links) {
    flows.intervals.emplace_back(all.begin() + first, all.begin() + first + links);
  }
}

void KeepSolved(const Archive& archive, SolvedStage& solved) {
  InlineShelf shelf(archive);
  std::vector<std::shared_ptr<const Plan>> plans;
  if (solved.plan) plans.push_back(solved.plan);
  KeepPlans(shelf, archive, plans);
  std::deque<Stage> stages = {solved.stage};
  KeepStages(archive["stage"], stages);
  KeepFlows(archive["twin"], solved.twin_flows);
  const Archive reroutes = archive["reroutes"];
  reroutes.Count(solved.reroutes);
  reroutes.Column("vehicle_id", solved.reroutes, &Reroute::vehicle_id);
  reroutes.Lists("links", solved.reroutes, &Reroute::links);
  reroutes.Column("enters", solved.reroutes, &Reroute::enters);
  reroutes.Column("from_origin", solved.reroutes, &Reroute::from_origin);
  if (!archive.reading() || !archive.ok()) return;
  if (plans.size() != 1 || stages.size() != 1) return archive.Fail("it holds no plan");
  solved.plan = std::const_pointer_cast<Plan>(plans[0]);
  solved.stage = stages[0];
}

}  // namespace

JournalEntry ToPlanEntry(const SolvedStage& solved, Seconds time, const Network& network) {
  Record record;
  absl::Status status;
  KeepSolved({Archive::Mode::kWrite, record, network, status}, const_cast<SolvedStage&>(solved));
  return {.kind = std::string(kPlanEntry),
          .time = time,
          .body = EncodeRecord(std::move(record), /*compress=*/true)};
}

absl::StatusOr<SolvedStage> FromPlanEntry(const JournalEntry& entry, const Network& network) {
  absl::StatusOr<Record> record = DecodeRecord(entry.body);
  absl::Status status = record.status();
  SolvedStage solved;
  if (status.ok()) KeepSolved({Archive::Mode::kRead, *record, network, status}, solved);
  if (status.ok()) return solved;
  return absl::DataLossError(
      absl::StrCat("the plan in entry ", entry.sequence, " cannot be read: ", status.message()));
}

void DropPlanEntries(std::vector<JournalEntry>& entries) {
  for (JournalEntry& entry : entries) {
    if (entry.kind != kPlanEntry) continue;
    entry.kind = kClockEntry;
    entry.body = EncodeRecord({}, /*compress=*/false);
  }
}

void KeepStages(const Archive& archive, std::deque<Stage>& stages) {
  archive.Count(stages);
  archive.Column("number", stages, &Stage::number);
  archive.Column("boundary", stages, &Stage::boundary);
  archive.Column("start", stages, &Stage::start);
  archive.Choice("cause", stages, &Stage::cause, {"boundary", "incident"});
  archive.Column("revision", stages, &Stage::revision);
  archive.Column("solve_started", stages, &Stage::solve_started);
  archive.Column("published", stages, &Stage::published);
  archive.Column("solve_seconds", stages, &Stage::solve_seconds);
  archive.Column("late", stages, &Stage::late);
  archive.Column("iterations", stages, &Stage::iterations);
  const Refs<Gap> gaps = RefsTo(stages, &Stage::gap);
  for (const auto& [name, field] : {std::pair("gap_ue", &Gap::ue), std::pair("gap_so", &Gap::so)}) {
    constexpr double kAbsent = -1;
    std::vector<double> values;
    for (const Gap& gap : gaps) values.push_back((gap.*field).value_or(kAbsent));
    archive.Column(name, values);
    for (size_t i = 0; archive.reading() && i < gaps.size(); ++i) {
      if (values[i] != kAbsent) gaps[i].get().*field = values[i];
    }
  }
  archive.Column("gap_sampled", gaps, &Gap::sampled);
  archive.Column("converged", stages, &Stage::converged);
  archive.Column("carried_over", stages, &Stage::carried_over);
  archive.Column("rerouted", stages, &Stage::rerouted);
  archive.Column("forecast_vehicles", stages, &Stage::forecast_vehicles);
  archive.Column("total_time", stages, &Stage::total_time);
}

}  // namespace rollway
