#include <algorithm>
#include <cmath>
#include <utility>

#include "core/formats/gmns/time_sets.h"
#include "core/formats/gmns/writer.h"

namespace rollway {
namespace {

// Rounds away what sums of seconds leave behind.
Seconds Tidy(Seconds time) { return std::round(time * 1e6) / 1e6; }

// Writes each controller's cycle as one ring, with a phase for each time between two changes.
class GmnsSignalWriter {
 public:
  GmnsSignalWriter(const Scenario& scenario, const std::vector<std::vector<std::string>>& ids,
                   CsvTexts& tables)
      : spec_(scenario.network->spec()),
        since_midnight_(SinceMidnight(scenario.calendar.Local(0))),
        ids_(ids),
        tables_(tables) {}

  void Format() {
    std::map<std::pair<std::string, Seconds>, std::vector<size_t>> plans;
    for (size_t i = 0; i < spec_.movements.size(); ++i) {
      const Movement& movement = spec_.movements[i];
      if (!movement.signal) continue;
      const Node& node = spec_.nodes[spec_.links[movement.from].head];
      plans[{node.controller.empty() ? node.id : node.controller, movement.signal->cycle}]
          .push_back(i);
    }
    IdMaker controllers;
    for (const auto& [key, movements] : plans) controllers.Reserve(key.first);
    for (const auto& [key, movements] : plans)
      AddPlan(controllers.Make(key.first, true), key.second, movements);
  }

 private:
  CsvText& Open(const char* name, std::string_view header) {
    return tables_.emplace(name, header).first->second;
  }

  void AddPlan(const std::string& controller, Seconds cycle, const std::vector<size_t>& movements) {
    // The schema allows no longer one, which then follows from the phases.
    constexpr Seconds kLongestCycle = 600;
    const std::string plan = std::to_string(plans_.rows() + 1);
    const Seconds offset = spec_.movements[movements[0]].signal->offset;
    std::vector<Signal> signals;
    std::vector<Seconds> changes = {0, Tidy(cycle)};
    for (const size_t place : movements) {
      Signal signal = *spec_.movements[place].signal;
      for (Signal::Green& green : signal.greens) green.start += signal.offset - offset;
      signal.offset = 0;
      for (const auto& [start, duration, permitted] :
           signals.emplace_back(signal.Normalised()).greens) {
        changes.insert(changes.end(), {Tidy(start), Tidy(start + duration)});
      }
    }
    std::ranges::sort(changes);
    changes.erase(std::unique(changes.begin(), changes.end()), changes.end());

    controllers_.Add({{"controller_id", controller}});
    plans_.Add({{"timing_plan_id", plan},
                {"controller_id", controller},
                {"time_day", "11111111_0000_2400"},
                {"cycle_length", cycle <= kLongestCycle ? FormatNumber(cycle) : ""}});
    const Seconds from_midnight =
        std::fmod(std::fmod(offset + since_midnight_, cycle) + cycle, cycle);
    offsets_.Add({{"coordination_id", plan},
                  {"timing_plan_id", plan},
                  {"controller_id", controller},
                  {"coord_phase", "1"},
                  {"coord_ref_to", "begin_of_green"},
                  {"offset", FormatNumber(from_midnight)}});
    for (size_t number = 1; number < changes.size(); ++number) {
      const std::string phase = std::to_string(phases_.rows() + 1);
      phases_.Add({{"timing_phase_id", phase},
                   {"timing_plan_id", plan},
                   {"signal_phase_num", std::to_string(number)},
                   {"min_green", FormatNumber(Tidy(changes[number] - changes[number - 1]))},
                   {"clearance", "0"},
                   {"ring", "1"},
                   {"barrier", "1"},
                   {"position", std::to_string(number)}});
      const Seconds middle = (changes[number - 1] + changes[number]) / 2;
      for (size_t i = 0; i < movements.size(); ++i) {
        if (signals[i].NextGreen(middle) > middle) continue;
        for (const std::string& id : ids_[movements[i]]) {
          greens_.Add(
              {{"signal_phase_mvmt_id", std::to_string(greens_.rows() + 1)},
               {"timing_phase_id", phase},
               {"mvmt_id", id},
               {"protection", spec_.movements[movements[i]].yields ? "permitted" : "protected"}});
        }
      }
    }
  }

  const NetworkSpec& spec_;
  const Seconds since_midnight_;
  const std::vector<std::vector<std::string>>& ids_;
  CsvTexts& tables_;
  CsvText& controllers_ = Open("signal_controller.csv", "controller_id");
  CsvText& plans_ = Open("signal_timing_plan.csv",
                         "timing_plan_id,controller_id,timeday_id,time_day,cycle_length");
  CsvText& phases_ = Open(
      "signal_timing_phase.csv",
      "timing_phase_id,timing_plan_id,signal_phase_num,min_green,max_green,extension,clearance,"
      "walk_time,ped_clearance,ring,barrier,position");
  CsvText& greens_ = Open("signal_phase_mvmt.csv",
                          "signal_phase_mvmt_id,timing_phase_id,mvmt_id,link_id,protection");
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
