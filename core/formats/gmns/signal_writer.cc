#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "absl/strings/str_join.h"
#include "core/formats/gmns/time_sets.h"
#include "core/formats/gmns/writer.h"

namespace rollway {
namespace {

// Rounds away what sums of seconds leave behind.
Seconds Tidy(Seconds time) { return std::round(time * 1e6) / 1e6; }

// Gives a plan that has only timings one ring, with a phase for each time between two changes. A
// time with no green is the clearance of the phase before it.
void AddPhases(SignalPlan& plan) {
  std::vector<Seconds> changes = {0, Tidy(plan.cycle)};
  for (Signal& signal : plan.signals) {
    signal = ShownTiming(signal, plan.offset);
    signal.offset = 0;
    for (const Signal::Green& green : signal.greens) {
      changes.insert(changes.end(), {Tidy(green.start), Tidy(green.start + green.duration)});
    }
  }
  std::ranges::sort(changes);
  changes.erase(std::unique(changes.begin(), changes.end()), changes.end());
  for (size_t end = 1; end < changes.size(); ++end) {
    const int position = static_cast<int>(plan.phases.size()) + 1;
    SignalPhase phase{.number = std::to_string(position), .position = position};
    phase.start = changes[end - 1];
    phase.min_green = phase.max_green = phase.green = Tidy(changes[end] - phase.start);
    const Seconds middle = phase.start + (phase.green / 2);
    for (uint32_t group = 0; group < plan.signals.size(); ++group) {
      if (plan.signals[group].greens.empty()) continue;
      const Signal::Green green = plan.signals[group].GreenFrom(middle);
      if (green.start <= middle) phase.served.push_back({group, green.permitted});
    }
    if (phase.served.empty() && !plan.phases.empty()) {
      plan.phases.back().clearance += phase.green;
    } else {
      plan.phases.push_back(std::move(phase));
    }
  }
}

class GmnsSignalWriter {
 public:
  GmnsSignalWriter(const Scenario& scenario, const std::vector<std::vector<std::string>>& ids,
                   CsvTexts& tables)
      : network_(*scenario.network),
        spec_(network_.spec()),
        since_midnight_(SinceMidnight(scenario.calendar.Local(0))),
        ids_(ids),
        tables_(tables) {}

  // Turns that only have a timing get a controller for each cycle at their junction.
  void Format() {
    IdVector<ControllerId, Groups> groups;
    for (const SignalController& controller : spec_.controllers) {
      groups.emplace_back(controller.plans.front().signals.size());
      controller_ids_.Reserve(controller.id);
    }
    std::map<std::pair<std::string, Seconds>, Groups> timed;
    for (size_t i = 0; i < spec_.movements.size(); ++i) {
      const Movement& movement = spec_.movements[i];
      if (!movement.signal) continue;
      const auto [controller, index] = network_.signal_system().GroupOf(i);
      if (controller.value() < groups.size()) {
        groups[controller][index] = i;
      } else {
        timed[{network_.signal_system().controllers()[controller].id, movement.signal->cycle}]
            .emplace_back(i);
      }
    }
    for (const auto& [key, movements] : timed) controller_ids_.Reserve(key.first);
    for (const ControllerId id : groups.ids()) AddController(spec_.controllers[id], groups[id]);
    for (const auto& [key, movements] : timed) {
      SignalPlan plan{.id = "fixed", .cycle = key.second};
      for (const std::optional<size_t> place : movements) {
        const Movement& movement = spec_.movements[place.value_or(0)];
        Signal& signal = plan.signals.emplace_back(movement.signal.value_or(Signal()));
        for (Signal::Green& green : signal.greens) green.permitted |= movement.yields;
      }
      plan.offset = plan.signals.front().offset - kStartUpLoss;
      AddController({.id = key.first, .plans = {plan}, .default_plan = 0}, movements);
    }
  }

 private:
  // The place of each signal group's movement.
  using Groups = std::vector<std::optional<size_t>>;

  CsvText& Open(const char* name, std::string_view header) {
    return tables_.emplace(name, header).first->second;
  }

  std::span<const std::string> RowsOf(std::optional<size_t> movement) const {
    return movement ? std::span(ids_[*movement]) : std::span<const std::string>();
  }

  // For other readers, a plan that is switched gets the hours of its first turn on every day.
  std::string TimeDayOf(const SignalController& controller, uint32_t plan) const {
    constexpr int kMinutes = WeeklyHours::kMinutesInDay;
    const auto hours = std::ranges::find(controller.hours, plan, &SignalController::Hours::plan);
    if (hours != controller.hours.end()) return TimeDayText(hours->weekly, hours->holidays);
    if (controller.default_plan == plan) return TimeDayText({kEveryDay, 0, kMinutes}, true);
    const auto& switches = controller.switches;
    const auto first = std::ranges::find(switches, plan, &SignalController::Switch::plan);
    if (first == switches.end()) return TimeDayText({}, false);
    const auto minute = [&](Seconds time) {
      return static_cast<int>(
          ((std::llround((time + since_midnight_) / kMinute) % kMinutes) + kMinutes) % kMinutes);
    };
    return TimeDayText({kEveryDay, minute(first->time),
                        first + 1 == switches.end() ? kMinutes : minute(first[1].time)},
                       true);
  }

  void AddController(const SignalController& controller, const Groups& groups) {
    const std::string id = controller_ids_.Make(controller.id, true);
    controllers_.Add({{"controller_id", id}});
    std::vector<std::string> plan_ids;
    for (uint32_t place = 0; place < controller.plans.size(); ++place) {
      SignalPlan plan = controller.plans[place];
      plan_ids.push_back(plan_ids_.Make(plan.id.empty() ? "plan" : plan.id, false));
      AddPlan(id, plan_ids.back(), TimeDayOf(controller, place), plan, groups);
    }
    if (controller.switches.empty()) return;
    CsvText& table = Open("u_signal_switch.csv", "timing_plan_id,time_s,period_s");
    table.Add({{"timing_plan_id", plan_ids[controller.default_plan.value_or(0)]}});
    for (const auto& [time, plan] : controller.switches) {
      table.Add({{"timing_plan_id", plan_ids[plan]},
                 {"time_s", FormatNumber(time + since_midnight_)},
                 {"period_s", controller.period > 0 ? FormatNumber(controller.period) : ""}});
    }
  }

  void AddPlan(const std::string& controller, const std::string& id, const std::string& time_day,
               SignalPlan& plan, const Groups& groups) {
    // The schema allows no longer one.
    constexpr Seconds kLongestCycle = 600;
    if (plan.phases.empty()) AddPhases(plan);
    std::vector<std::string> red;
    for (size_t group = 0; group < groups.size(); ++group) {
      if (plan.signals[group].greens.empty())
        std::ranges::copy(RowsOf(groups[group]), std::back_inserter(red));
    }
    const bool actuated = plan.actuated();
    const std::string cycle = actuated && !plan.coordinated() ? "" : FormatNumber(plan.cycle);
    plans_.Add({{"timing_plan_id", id},
                {"controller_id", controller},
                {"time_day", time_day},
                {plan.cycle <= kLongestCycle ? "cycle_length" : "u_cycle_s", cycle},
                {"u_name", id == plan.id ? "" : plan.id},
                {"u_fixed_force_off", plan.fixed_force_off ? "1" : ""},
                {"u_red_mvmt_ids", absl::StrJoin(red, ";")}});
    const auto coordinated = std::ranges::find_if(plan.phases, &SignalPhase::coordinated);
    const SignalPhase& reference =
        coordinated != plan.phases.end() ? *coordinated : plan.phases.front();
    const Seconds shown = plan.offset + reference.start + since_midnight_;
    offsets_.Add({{"coordination_id", std::to_string(offsets_.rows() + 1)},
                  {"timing_plan_id", id},
                  {"controller_id", controller},
                  {"coord_phase", reference.number},
                  {"coord_ref_to", "begin_of_green"},
                  {"offset", FormatNumber(std::fmod(std::fmod(shown, plan.cycle) + plan.cycle,
                                                    plan.cycle))}});
    for (const SignalPhase& phase : plan.phases) AddPhase(id, phase, actuated, groups);
  }

  void AddPhase(const std::string& plan, const SignalPhase& phase, bool actuated,
                const Groups& groups) {
    const std::string id = std::to_string(phases_.rows() + 1);
    const auto if_actuated = [&](double value) { return actuated ? FormatNumber(value) : ""; };
    phases_.Add({{"timing_phase_id", id},
                 {"timing_plan_id", plan},
                 {"signal_phase_num", phase.number},
                 {"min_green", FormatNumber(Tidy(actuated ? phase.min_green : phase.green))},
                 {"max_green", if_actuated(phase.max_green)},
                 {"extension", if_actuated(std::max(0.0, phase.max_headway - kTimeOverDetector))},
                 {"clearance", FormatNumber(phase.clearance)},
                 {"ring", std::to_string(phase.ring)},
                 {"barrier", std::to_string(phase.barrier)},
                 {"position", std::to_string(phase.position)},
                 {"u_recall", if_actuated(phase.recall ? 1 : 0)},
                 {"u_coordinated", if_actuated(phase.coordinated ? 1 : 0)}});
    const auto add = [&](std::optional<size_t> movement, const char* protection, Seconds yellow) {
      for (const std::string& row : RowsOf(movement)) {
        greens_.Add({{"signal_phase_mvmt_id", std::to_string(greens_.rows() + 1)},
                     {"timing_phase_id", id},
                     {"mvmt_id", row},
                     {"protection", protection},
                     {"u_yellow_s", yellow < kYellowUsed ? FormatNumber(yellow) : ""}});
      }
    };
    for (const auto& [group, permitted, yellow] : phase.served) {
      const std::optional<size_t> movement = groups[group];
      add(movement, permitted ? "permitted" : "protected", yellow);
      if (movement && spec_.movements[*movement].on_red && on_red_.insert(*movement).second)
        add(movement, "rtor", kYellowUsed);
    }
  }

  const Network& network_;
  const NetworkSpec& spec_;
  const Seconds since_midnight_;
  const std::vector<std::vector<std::string>>& ids_;
  CsvTexts& tables_;
  IdMaker controller_ids_;
  IdMaker plan_ids_;
  std::set<size_t> on_red_;  // The movements that have their row for it.
  CsvText& controllers_ = Open("signal_controller.csv", "controller_id");
  CsvText& plans_ =
      Open("signal_timing_plan.csv",
           "timing_plan_id,controller_id,timeday_id,time_day,cycle_length,u_cycle_s,u_name,"
           "u_fixed_force_off,u_red_mvmt_ids");
  CsvText& phases_ = Open(
      "signal_timing_phase.csv",
      "timing_phase_id,timing_plan_id,signal_phase_num,min_green,max_green,extension,clearance,"
      "walk_time,ped_clearance,ring,barrier,position,u_recall,u_coordinated");
  CsvText& greens_ =
      Open("signal_phase_mvmt.csv",
           "signal_phase_mvmt_id,timing_phase_id,mvmt_id,link_id,protection,u_yellow_s");
  CsvText& offsets_ = Open("signal_coordination.csv",
                           "coordination_id,timing_plan_id,controller_id,coord_contr_id,coord_"
                           "phase,coord_ref_to,offset");
};

}  // namespace

void FormatGmnsSignals(const Scenario& scenario, const std::vector<std::vector<std::string>>& ids,
                       CsvTexts& tables) {
  GmnsSignalWriter(scenario, ids, tables).Format();
}

}  // namespace rollway
