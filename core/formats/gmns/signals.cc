#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/gmns/gmns.h"
#include "core/formats/gmns/signal_schedule.h"
#include "core/formats/gmns/time_sets.h"
#include "core/network/signal_plan.h"

namespace rollway {
namespace {

constexpr std::string_view kPlanTable = "signal_timing_plan.csv";
constexpr std::string_view kPhaseTable = "signal_timing_phase.csv";
constexpr Seconds kUsualExtension = 2;  // The Highway Capacity Manual's default passage time.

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

// Phases 2 and 6 serve the major road.
bool IsMajorPhase(const SignalPhase& phase) { return phase.number == "2" || phase.number == "6"; }

// Coordinates a phase, and the one in each other ring that runs beside it for longest.
void Coordinate(SignalPlan& plan, const SignalPhase& lead) {
  const auto overlap = [&](const SignalPhase* phase) {
    return std::min(phase->start + phase->green, lead.start + lead.green) -
           std::max(phase->start, lead.start);
  };
  std::map<int, SignalPhase*> best;
  for (SignalPhase& phase : plan.phases) {
    if (phase.barrier != lead.barrier) continue;
    SignalPhase*& held = best[phase.ring];
    if (held == nullptr || overlap(&phase) > overlap(held)) held = &phase;
  }
  for (const auto& [ring, phase] : best) phase->coordinated = phase->recall = true;
}

class GmnsSignalReader {
 public:
  explicit GmnsSignalReader(Gmns& gmns) : gmns_(gmns), spec_(gmns.network.spec) {}

  absl::Status Read(const Table& plans) {
    RETURN_IF_ERROR(ReadPlans(plans));
    ASSIGN_OR_RETURN(coordination_,
                     gmns_.Optional("signal_coordination.csv", {{"timing_plan_id"}}));
    RETURN_IF_ERROR(AddOtherControllers());
    RETURN_IF_ERROR(ReadPhases());
    for (Timing& timing : timings_) LayOut(plans, timing);
    RETURN_IF_ERROR(ReadOffsets());
    RETURN_IF_ERROR(ReadServedMovements());
    for (Timing& timing : timings_) RETURN_IF_ERROR(AddPlan(plans, timing));
    RETURN_IF_ERROR(ReadSwitches());
    for (auto& [id, controller] : controllers_) AddController(controller);
    ASSIGN_OR_RETURN(const auto detectors, gmns_.Optional("signal_detector.csv", {}));
    if (detectors && any_actuated_) {
      doubts_
          ["detectors that are not read, since each actuated phase is taken to have its own at the "
           "stop line"] = detectors->size();
    }
    for (const auto& [what, count] : doubts_) {
      if (count > 0)
        Warn(gmns_.warnings, plans.file(), 0, absl::StrCat(std::string(what), ": ", count));
    }
    return absl::OkStatus();
  }

 private:
  struct Timing {
    SignalPlan plan;  // Its offset is from midnight.
    std::string controller;
    std::optional<SignalController::Hours> hours;
    size_t row = 0;
    bool fixed_cycle = false;
    bool states_recall = false;
    size_t crossings = 0;        // Its phases with times for pedestrians.
    std::optional<size_t> next;  // The same plan's part for another controller.
    uint32_t place = 0;          // Among its controller's plans.
  };

  struct PhasePlace {
    size_t timing = 0;
    size_t phase = 0;
  };

  struct Controller {
    SignalController read;
    std::vector<size_t> movements;                              // By signal group.
    std::vector<std::optional<SignalController::Hours>> hours;  // By plan.
  };

  absl::Status ReadPlans(const Table& table) {
    const Column id = table.Find({"timing_plan_id"});
    const auto column = [&](std::string_view name) { return table.Find({name}); };
    ASSIGN_OR_RETURN(const GmnsTimeSets time_sets, GmnsTimeSets::Read(gmns_, table));
    for (const Row row : table.rows()) {
      if (plan_ids_.Has(row.Id(id))) return row.Error(id, "is repeated");
      Timing timing{.controller = std::string(row.Id(column("controller_id"))),
                    .row = timings_.size()};
      timing.plan.id = row.Id(row.Blank(column("u_name")) ? id : column("u_name"));
      ASSIGN_OR_RETURN(const Seconds long_cycle, row.Amount(column("u_cycle_s"), 0));
      ASSIGN_OR_RETURN(timing.plan.cycle, row.Amount(column("cycle_length"), long_cycle));
      timing.fixed_cycle = timing.plan.cycle > 0;
      ASSIGN_OR_RETURN(timing.plan.fixed_force_off, row.Flag(column("u_fixed_force_off"), false));
      ASSIGN_OR_RETURN(const std::optional<WeeklyHours> hours, time_sets.HoursOf(row));
      if (hours) timing.hours = {*hours, time_sets.HoldsOnHolidays(row)};
      plan_ids_[row.Id(id)] = timings_.size();
      timings_.push_back(timing);
    }
    return absl::OkStatus();
  }

  void LayOut(const Table& plans, Timing& timing) {
    if (timing.plan.LayOut()) return;
    Warn(gmns_.warnings, plans.file(), plans[timing.row].line(), FitToCycle(timing.plan));
    for (SignalPhase& phase : timing.plan.phases) {
      if (phase.green < phase.min_green) phase.min_green = phase.max_green = phase.green;
    }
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
      ASSIGN_OR_RETURN(const Seconds extension, row.Amount(column("extension"), 0));
      ASSIGN_OR_RETURN(phase.min_green,
                       row.Amount(column("min_green"), longest > 0 ? longest : walk + flashing));
      // By the schema, a phase without a max_green may be extended once.
      phase.max_green =
          longest > 0 ? std::max(longest, phase.min_green) : phase.min_green + extension;
      phase.max_headway =
          (row.Blank(column("extension")) ? kUsualExtension : extension) + kTimeOverDetector;
      ASSIGN_OR_RETURN(
          phase.recall,
          row.Flag(column("u_recall"), IsMajorPhase(phase) || phase.max_green == phase.min_green));
      ASSIGN_OR_RETURN(phase.coordinated, row.Flag(column("u_coordinated"), false));
      timings_[timing].crossings +=
          walk + flashing > phase.min_green && phase.max_green > phase.min_green ? 1 : 0;
      timings_[timing].states_recall |= !row.Blank(column("u_recall"));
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
      if (timing.plan.phases.empty()) continue;
      ASSIGN_OR_RETURN(timing.plan.offset, row.Number(column("offset"), 0));
      const Column number = column("coord_phase");
      if (row.Blank(number)) continue;
      const auto phase =
          std::ranges::find(timing.plan.phases, row.Id(number), &SignalPhase::number);
      if (phase == timing.plan.phases.end()) return row.Error(number, "is not a phase of the plan");
      if (timing.fixed_cycle && timing.plan.actuated() && !timing.plan.coordinated())
        Coordinate(timing.plan, *phase);
      // The tables do not tell yellow from all-red, so red begins when the clearance ends.
      const std::string point = Lower(row.Text(column("coord_ref_to")));
      timing.plan.offset -= phase->start;
      if (point.ends_with("yellow")) timing.plan.offset -= phase->green;
      if (point.ends_with("red")) timing.plan.offset -= phase->green + phase->clearance;
    }
    return absl::OkStatus();
  }

  absl::Status ReadServedMovements() {
    const ColumnNames movement_names = {"mvmt_id", "movement_id"};
    ASSIGN_OR_RETURN(const Table table, gmns_.Required("signal_phase_mvmt.csv",
                                                       {{"timing_phase_id"}, movement_names}));
    const Column phase_id = table.Find({"timing_phase_id"});
    const Column movement_id = table.Find(movement_names);
    const Column protection = table.Find({"protection"});
    const Column yellow_time = table.Find({"u_yellow_s"});
    for (const Row row : table.rows()) {
      if (row.Blank(movement_id)) continue;  // A crosswalk.
      ASSIGN_OR_RETURN(const PhasePlace* place, phase_ids_.Find(row, phase_id, kPhaseTable));
      ASSIGN_OR_RETURN(const auto* listed, gmns_.movements.Find(row, movement_id, "movement.csv"));
      if (!*listed) continue;
      const std::string kind = Lower(row.Text(protection));
      if (kind == "rtor") {
        turns_on_red_.insert(**listed);
        continue;
      }
      Timing& timing = timings_[place->timing];
      SignalPhase& phase = timing.plan.phases[place->phase];
      if (phase.green < 1e-7) return row.Error(phase_id, "has no green time");
      Controller& controller = controllers_[timing.controller];
      const auto [held, added] =
          groups_.try_emplace(**listed, &controller, controller.movements.size());
      if (added) controller.movements.push_back(**listed);
      const auto [owner, group] = held->second;
      if (owner != &controller) {
        ++doubts_["greens that are left out, since their movement belongs to another controller"];
      } else if (std::ranges::count(phase.served, group, &SignalPhase::Served::group) == 0) {
        ASSIGN_OR_RETURN(const Seconds yellow, row.Amount(yellow_time, kYellowUsed));
        phase.served.push_back({group, kind == "permitted", yellow});
      }
    }
    for (const size_t place : turns_on_red_) {
      Movement& movement = spec_.movements[place];
      (groups_.contains(place) ? movement.on_red : movement.yields) = true;
    }
    return absl::OkStatus();
  }

  // The tables do not say how much of a clearance is yellow, so it is taken to be enough for the
  // effective green to last as long as the shown one.
  absl::Status AddPlan(const Table& plans, Timing& timing) {
    Controller& controller = controllers_[timing.controller];
    SignalPlan& plan = timing.plan;
    const Row row = plans[timing.row];
    if (controller.movements.empty()) return absl::OkStatus();
    if (plan.phases.empty()) plan.cycle = kMinute;
    if (plan.cycle < 1) return row.Error("the plan's cycle lasts less than a second");
    // No car calls for a phase that serves only others.
    for (SignalPhase& phase : plan.phases) {
      phase.recall |= phase.served.empty() && !timing.states_recall;
    }
    if (timing.fixed_cycle && plan.actuated() && !plan.coordinated()) {
      const auto major = std::ranges::find_if(plan.phases, IsMajorPhase);
      Coordinate(plan, major != plan.phases.end() ? *major : plan.phases.front());
    }
    any_actuated_ |= plan.actuated();
    doubts_["actuated phases whose longer times for pedestrians are never called for"] +=
        timing.crossings;
    plan.offset -= SinceMidnight(gmns_.options.start);
    std::vector<bool> served(controller.movements.size());
    for (const SignalPhase& phase : plan.phases) {
      for (const SignalPhase::Served& each : phase.served) served[each.group] = true;
    }
    plan.signals.assign(served.size(), AlwaysGreen(/*permitted=*/true));
    for (const std::string_view id : Split(row.Text(plans.Find({"u_red_mvmt_ids"})), ";")) {
      const std::optional<size_t> movement =
          gmns_.movements.Has(id) ? gmns_.movements[id] : std::nullopt;
      const auto group = movement ? groups_.find(*movement) : groups_.end();
      if (group == groups_.end() || group->second.first != &controller) continue;
      plan.signals[group->second.second] = {};
      served[group->second.second] = true;
    }
    doubts_
        ["turns that are in no phase of one of their plans, and give way under it without a red"] +=
        std::ranges::count(served, false);
    plan.TimeGroups();
    timing.place = controller.read.plans.size();
    controller.read.id = timing.controller.empty() ? "unnamed" : timing.controller;
    controller.read.plans.push_back(std::move(plan));
    controller.hours.push_back(timing.hours);
    return absl::OkStatus();
  }

  absl::Status ReadSwitches() {
    ASSIGN_OR_RETURN(const auto table,
                     gmns_.Optional("u_signal_switch.csv", {{"timing_plan_id"}, {"time_s"}}));
    for (size_t i = 0; table && i < table->size(); ++i) {
      const Row row = (*table)[i];
      ASSIGN_OR_RETURN(const size_t* timing,
                       plan_ids_.Find(row, table->Find({"timing_plan_id"}), kPlanTable));
      SignalController& controller = controllers_[timings_[*timing].controller].read;
      const Column time_column = table->Find({"time_s"});
      if (row.Blank(time_column) || !controller.default_plan)
        controller.default_plan = timings_[*timing].place;
      if (row.Blank(time_column)) continue;
      ASSIGN_OR_RETURN(Seconds time, row.Number(time_column));
      time -= SinceMidnight(gmns_.options.start);
      const Column period = table->Find({"period_s"});
      ASSIGN_OR_RETURN(controller.period, row.Amount(period, 0));
      if (controller.period > 0 && controller.period < kMinute)
        return row.Error(period, "is under a minute");
      controller.switches.push_back({time, timings_[*timing].place});
      const Seconds since_first = time - controller.switches.front().time;
      if (!std::ranges::is_sorted(controller.switches, {}, &SignalController::Switch::time) ||
          (controller.period > 0 && since_first >= controller.period)) {
        return row.Error(time_column, "is out of order, or a whole period after the first switch");
      }
    }
    return absl::OkStatus();
  }

  void AddController(Controller& controller) {
    if (controller.movements.empty()) return;
    SignalController& read = controller.read;
    if (read.switches.empty() && !ScheduleByHours(controller.hours, read)) {
      ++doubts_
          ["controllers that have no plan for some hours of the week, in which their last one "
           "carries on"];
    }
    const ControllerId id = spec_.controllers.Add(read);
    for (uint32_t group = 0; group < controller.movements.size(); ++group) {
      Movement& movement = spec_.movements[controller.movements[group]];
      movement.signal = read.FirstTiming(group, gmns_.options.start).value_or(Signal());
      movement.signal_group = {id, group};
      movement.yields = std::ranges::all_of(read.ScheduledPlans(), [&](uint32_t plan) {
        return std::ranges::all_of(read.plans[plan].signals[group].greens,
                                   &Signal::Green::permitted);
      });
    }
  }

  Gmns& gmns_;
  NetworkSpec& spec_;
  std::vector<Timing> timings_;  // One for each row of the plans, and then their further parts.
  std::optional<Table> coordination_;
  KeyIndex<size_t> plan_ids_;
  KeyIndex<PhasePlace> phase_ids_;
  std::map<std::string, Controller> controllers_;
  std::map<size_t, std::pair<const Controller*, uint32_t>> groups_;  // By movement.
  std::set<size_t> turns_on_red_;
  std::map<std::string_view, size_t> doubts_;
  bool any_actuated_ = false;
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
