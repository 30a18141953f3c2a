#include <algorithm>
#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/gmns/gmns.h"
#include "core/formats/gmns/signal_plan.h"
#include "core/formats/gmns/time_sets.h"

namespace rollway {
namespace {

constexpr std::string_view kPlanTable = "signal_timing_plan.csv";
constexpr std::string_view kPhaseTable = "signal_timing_phase.csv";

// For a plan that LayOut had to cut. Returns what was done.
const char* FitToCycle(SignalPlan& plan) {
  if (plan.LayOutAsSplits()) {
    return "the plan's greens alone fill its cycle_length, so each is taken to include its "
           "clearance";
  }
  if (plan.LayOutByNumbers()) {
    return "the plan's phases fit its cycle_length only in the standard rings of their numbers, so "
           "they run in those";
  }
  return "the plan's phases take longer than its cycle_length, so their greens are cut to fit";
}

class GmnsSignalReader {
 public:
  explicit GmnsSignalReader(Gmns& gmns) : gmns_(gmns), spec_(gmns.network.spec) {}

  absl::Status Read(const Table& plans) {
    RETURN_IF_ERROR(ChoosePlans(plans));
    ASSIGN_OR_RETURN(coordination_,
                     gmns_.Optional("signal_coordination.csv", {{"timing_plan_id"}}));
    RETURN_IF_ERROR(AddOtherControllers());
    RETURN_IF_ERROR(ReadPhases());
    for (Timing& timing : timings_) {
      if (!timing.in_force || timing.plan.LayOut()) continue;
      Warn(gmns_.warnings, plans.file(), timing.line, FitToCycle(timing.plan));
    }
    RETURN_IF_ERROR(ReadOffsets());
    return GiveGreens();
  }

 private:
  struct Timing {
    SignalPlan plan;
    std::string controller;
    GmnsTimeSets::Fit fit = GmnsTimeSets::Fit::kAnyTime;
    bool in_force = false;
    Seconds offset = 0;  // From midnight.
    size_t line = 0;
    std::optional<size_t> next;  // The same plan's part for another controller.
  };

  struct PhasePlace {
    size_t timing = 0;
    size_t phase = 0;
  };

  // Each controller runs the plan that holds at the scenario's start.
  absl::Status ChoosePlans(const Table& table) {
    const Column id = table.Find({"timing_plan_id"});
    const Column controller = table.Find({"controller_id"});
    const Column cycle = table.Find({"cycle_length"});
    ASSIGN_OR_RETURN(const GmnsTimeSets time_sets, GmnsTimeSets::Read(gmns_, table));
    std::unordered_map<std::string, size_t> chosen;
    for (const Row row : table.rows()) {
      if (plan_ids_.Has(row.Id(id))) return row.Error(id, "is repeated");
      Timing timing{.controller = std::string(row.Id(controller)), .line = row.line()};
      ASSIGN_OR_RETURN(timing.plan.cycle, row.Amount(cycle, 0));
      ASSIGN_OR_RETURN(timing.fit, time_sets.Judge(row));
      const size_t place = plan_ids_[row.Id(id)] = timings_.size();
      timings_.push_back(timing);
      size_t& best = chosen.try_emplace(timing.controller, place).first->second;
      if (timing.fit > timings_[best].fit) best = place;
    }
    for (size_t place = 0; place < timings_.size(); ++place) {
      Timing& timing = timings_[place];
      timing.in_force = chosen[timing.controller] == place;
      if (!timing.in_force || timing.fit != GmnsTimeSets::Fit::kOtherTime) continue;
      Warn(gmns_.warnings, table.file(), table[place].line(),
           "none of the controller's plans holds at the scenario's start, so it runs this one");
    }
    return absl::OkStatus();
  }

  // The part of a plan that is for a controller, or else its last part.
  size_t PartFor(size_t part, std::string_view controller) const {
    while (!controller.empty() && timings_[part].controller != controller && timings_[part].next)
      part = *timings_[part].next;
    return part;
  }

  // A plan that is coordinated for several controllers may hold the phases of each, one after
  // another.
  absl::Status AddOtherControllers() {
    for (size_t i = 0; coordination_ && i < coordination_->size(); ++i) {
      const Row row = (*coordination_)[i];
      ASSIGN_OR_RETURN(const size_t* first,
                       plan_ids_.Find(row, coordination_->Find({"timing_plan_id"}), kPlanTable));
      const std::string_view controller = row.Id(coordination_->Find({"controller_id"}));
      const size_t last = PartFor(*first, controller);
      if (controller.empty() || timings_[last].controller == controller) continue;
      timings_.push_back(timings_[last]);
      timings_.back().controller = controller;
      timings_[last].next = timings_.size() - 1;
    }
    return absl::OkStatus();
  }

  // The next controller's phases begin where a number comes again.
  size_t PartWithout(size_t part, const std::string& number) const {
    while (const std::optional<size_t> next = timings_[part].next) {
      if (timings_[*next].plan.phases.empty() &&
          (number.empty() ||
           std::ranges::count(timings_[part].plan.phases, number, &SignalPhase::number) == 0)) {
        break;
      }
      part = *next;
    }
    return part;
  }

  absl::Status ReadPhases() {
    ASSIGN_OR_RETURN(const Table table,
                     gmns_.Required(kPhaseTable, {{"timing_phase_id"}, {"timing_plan_id"}}));
    const Column id = table.Find({"timing_phase_id"});
    const Column plan_id = table.Find({"timing_plan_id"});
    const auto column = [&](std::string_view name) { return table.Find({name}); };
    for (const Row row : table.rows()) {
      if (phase_ids_.Has(row.Id(id))) return row.Error(id, "is repeated");
      ASSIGN_OR_RETURN(const size_t* first, plan_ids_.Find(row, plan_id, kPlanTable));
      SignalPhase phase{.number = std::string(row.Id(column("signal_phase_num")))};
      const size_t timing = PartWithout(*first, phase.number);
      std::vector<SignalPhase>& phases = timings_[timing].plan.phases;
      ASSIGN_OR_RETURN(phase.ring, row.Integer(column("ring"), 1));
      ASSIGN_OR_RETURN(phase.barrier, row.Integer(column("barrier"), 1));
      ASSIGN_OR_RETURN(phase.position, row.Integer(column("position"), std::ssize(phases) + 1));
      ASSIGN_OR_RETURN(phase.clearance, row.Amount(column("clearance"), 0));
      ASSIGN_OR_RETURN(const Seconds walk, row.Amount(column("walk_time"), 0));
      ASSIGN_OR_RETURN(const Seconds flashing, row.Amount(column("ped_clearance"), 0));
      ASSIGN_OR_RETURN(const Seconds longest, row.Amount(column("max_green"), 0));
      ASSIGN_OR_RETURN(phase.min_green,
                       row.Amount(column("min_green"), longest > 0 ? longest : walk + flashing));
      phase.max_green = std::max(longest, phase.min_green);
      phase_ids_[row.Id(id)] = {timing, phases.size()};
      phases.push_back(std::move(phase));
    }
    return absl::OkStatus();
  }

  absl::Status ReadOffsets() {
    if (!coordination_) return absl::OkStatus();
    const auto column = [&](std::string_view name) { return coordination_->Find({name}); };
    for (const Row row : coordination_->rows()) {
      ASSIGN_OR_RETURN(const size_t* first,
                       plan_ids_.Find(row, column("timing_plan_id"), kPlanTable));
      Timing& timing = timings_[PartFor(*first, row.Id(column("controller_id")))];
      if (!timing.in_force || timing.plan.phases.empty()) continue;
      ASSIGN_OR_RETURN(timing.offset, row.Number(column("offset"), 0));
      const Column number = column("coord_phase");
      if (row.Blank(number)) continue;
      const auto phase =
          std::ranges::find(timing.plan.phases, row.Id(number), &SignalPhase::number);
      if (phase == timing.plan.phases.end()) return row.Error(number, "is not a phase of the plan");
      // The tables do not tell yellow from all-red, so red begins when the clearance ends.
      const std::string point = Lower(row.Text(column("coord_ref_to")));
      timing.offset -= phase->start;
      if (point.ends_with("yellow")) timing.offset -= phase->green;
      if (point.ends_with("red")) timing.offset -= phase->green + phase->clearance;
    }
    return absl::OkStatus();
  }

  absl::Status GiveGreens() {
    const ColumnNames movement_names = {"mvmt_id", "movement_id"};
    ASSIGN_OR_RETURN(const Table table, gmns_.Required("signal_phase_mvmt.csv",
                                                       {{"timing_phase_id"}, movement_names}));
    const Column phase_id = table.Find({"timing_phase_id"});
    const Column movement_id = table.Find(movement_names);
    const Column protection = table.Find({"protection"});
    const Seconds since_midnight = SinceMidnight(gmns_.options.start);
    for (const Row row : table.rows()) {
      if (row.Blank(movement_id)) continue;  // A crosswalk.
      ASSIGN_OR_RETURN(const PhasePlace* place, phase_ids_.Find(row, phase_id, kPhaseTable));
      ASSIGN_OR_RETURN(const auto* listed, gmns_.movements.Find(row, movement_id, "movement.csv"));
      const Timing& timing = timings_[place->timing];
      const std::string kind = Lower(row.Text(protection));
      if (!*listed || !timing.in_force || kind == "rtor") continue;
      const SignalPhase& phase = timing.plan.phases[place->phase];
      if (phase.green < 1e-7) return row.Error(phase_id, "has no green time");
      Movement& movement = spec_.movements[**listed];
      const Signal clock{.cycle = timing.plan.cycle, .offset = timing.offset - since_midnight};
      movement.yields = kind == "permitted" && (!movement.signal || movement.yields);
      if (!movement.signal) movement.signal = clock;
      if (movement.signal->cycle != clock.cycle) {
        return row.Error(movement_id, "belongs to two controllers whose cycles differ");
      }
      movement.signal->greens.push_back(
          {phase.start + (clock.offset - movement.signal->offset), phase.green});
    }
    return absl::OkStatus();
  }

  Gmns& gmns_;
  NetworkSpec& spec_;
  std::vector<Timing> timings_;  // One for each row of the plans, and then their further parts.
  std::optional<Table> coordination_;
  KeyIndex<size_t> plan_ids_;
  KeyIndex<PhasePlace> phase_ids_;
};

void WarnOfUntimedSignals(Gmns& gmns) {
  const NetworkSpec& spec = gmns.network.spec;
  std::set<NodeId> driven;
  std::set<NodeId> timed;
  for (const Link& link : spec.links) {
    if (link.open) driven.insert(link.head);
  }
  for (const Movement& movement : spec.movements) {
    if (movement.signal) timed.insert(spec.links[movement.from].head);
  }
  std::set<NodeId> untimed;
  std::set<NodeId> partly_timed;
  for (const NodeId node : gmns.signal_nodes) {
    if (driven.contains(node) && !timed.contains(node)) untimed.insert(node);
  }
  for (const Movement& movement : spec.movements) {
    const NodeId node = spec.links[movement.from].head;
    // `convert` names the controller, and leaves out of its phases only the turns that have no
    // light: those within a junction of several nodes, and those that face away from the signal.
    if (!spec.nodes[node].controller.empty()) continue;
    if (!movement.signal && !movement.yields && timed.contains(node)) partly_timed.insert(node);
  }
  const auto warn = [&](const std::set<NodeId>& nodes, const char* doubt) {
    if (nodes.empty()) return;
    Warn(gmns.warnings, gmns.options.path.string(), 0,
         absl::StrCat(doubt, ": ", nodes.size(), ", such as at node ",
                      Quoted(spec.nodes[*nodes.begin()].id)));
  };
  gmns.network.untimed_signals.assign(untimed.begin(), untimed.end());
  warn(untimed, gmns.options.derive_junction_rules
                    ? "signals that have no timing"
                    : "signals that have no timing, and so stop nobody");
  warn(partly_timed, "signals with a turn that is in no phase, and so never has red");
}

}  // namespace

absl::Status ReadGmnsSignals(Gmns& gmns) {
  ASSIGN_OR_RETURN(const auto plans,
                   gmns.Optional(kPlanTable, {{"timing_plan_id"}, {"controller_id"}}));
  if (plans && plans->size() > 0) RETURN_IF_ERROR(GmnsSignalReader(gmns).Read(*plans));
  WarnOfUntimedSignals(gmns);
  return absl::OkStatus();
}

}  // namespace rollway
