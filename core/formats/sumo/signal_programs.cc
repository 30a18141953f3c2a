#include "core/formats/sumo/signal_programs.h"

#include <algorithm>
#include <utility>

namespace rollway {
namespace {

bool Shows(const std::string& state, std::span<const size_t> signals, std::string_view letters) {
  return std::ranges::any_of(signals,
                             [&](size_t i) { return letters.find(state[i]) != letters.npos; });
}

}  // namespace

void SumoPrograms::Read(SumoXml& xml, Warnings& warnings) {
  size_t adaptive = 0;
  for (const pugi::xml_node logic : xml.root().children("tlLogic")) {
    Add(xml, logic);
    const std::string_view type = AttributeOf(logic, "type");
    adaptive += type.empty() || type == "static" || type == "off" ? 0 : 1;
  }
  if (adaptive > 0) {
    Warn(warnings, xml.name(), 0,
         "signal programs that follow the traffic, and are run with fixed durations: " +
             std::to_string(adaptive));
  }
  if (!xml.root().child("WAUT").empty()) {
    Warn(warnings, xml.name(), 0, "WAUT is not read, so each signal runs its last program all day");
  }
}

void SumoPrograms::Add(SumoXml& xml, pugi::xml_node logic) {
  const std::string light = xml.Text(logic, "id");
  Program program{
      .id = std::string(AttributeOf(logic, "programID")),
      .offset = AttributeOf(logic, "offset") == "begin" ? begin_ : xml.Time(logic, "offset", 0)};
  for (const pugi::xml_node phase : logic.children("phase")) {
    program.phases.emplace_back(xml.Time(phase, "duration"), xml.Text(phase, "state"));
    if (program.phases.back().first < 0) xml.Fail(phase, "duration is negative");
    if (program.phases.back().second.size() != program.phases[0].second.size()) {
      xml.Fail(phase, "its state is not as long as that of the first phase");
    }
  }
  if (program.id == "off" || AttributeOf(logic, "type") == "off") {
    programs_.erase(light);
  } else if (!program.phases.empty()) {
    programs_[light] = std::move(program);
  } else if (const auto running = programs_.find(light);
             running != programs_.end() && running->second.id == program.id) {
    running->second.offset = program.offset;
  }
}

std::optional<size_t> SumoPrograms::SignalsOf(const std::string& light) const {
  const auto found = programs_.find(light);
  if (found == programs_.end()) return std::nullopt;
  return found->second.phases[0].second.size();
}

bool SumoPrograms::Permissive(const std::string& light, std::span<const size_t> signals) const {
  return std::ranges::any_of(programs_.at(light).phases, [&](const auto& phase) {
    return phase.first > 0 && Shows(phase.second, signals, "gos");
  });
}

// G is green with priority and g without; O and o are the same with the light switched off. s is a
// turn on red, which counts only for a turn that has nothing else.
bool SumoPrograms::Time(const std::string& light, std::span<const size_t> signals,
                        Movement& movement) const {
  const Program& program = programs_.at(light);
  for (const std::string_view green : {"GgOo", "s"}) {
    Signal signal{.offset = program.offset - begin_};
    movement.yields = true;
    for (const auto& [duration, state] : program.phases) {
      if (duration > 0 && Shows(state, signals, green))
        signal.greens.push_back({signal.cycle, duration, !Shows(state, signals, "GO")});
      if (Shows(state, signals, "GO")) movement.yields = false;
      signal.cycle += duration;
    }
    if (signal.greens.empty()) continue;
    movement.signal = signal.Normalised();
    return true;
  }
  return false;
}

}  // namespace rollway
