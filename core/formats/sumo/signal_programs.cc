#include "core/formats/sumo/signal_programs.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/formats/values.h"

namespace rollway {
namespace {

// The place of a program, which is added if it is "off".
std::optional<uint32_t> FindProgram(std::vector<TlLogic>& programs, std::string_view id) {
  const auto place =
      static_cast<uint32_t>(std::ranges::find(programs, id, &TlLogic::id) - programs.begin());
  if (place < programs.size()) return place;
  if (id != "off") return std::nullopt;
  programs.push_back(TlLogic::Off());
  return place;
}

}  // namespace

void SumoPrograms::Read(SumoXml& xml) {
  if (all_off_) return;
  for (const pugi::xml_node node : xml.Children(xml.root())) {
    if (IsElement(node, "tlLogic")) AddProgram(xml, node);
    if (IsElement(node, "WAUT")) AddWaut(xml, node);
    if (IsElement(node, "wautJunction")) AddWautJunction(xml, node);
  }
}

// One without phases changes the offset and the parameters of the program that has its id.
void SumoPrograms::AddProgram(SumoXml& xml, pugi::xml_node logic) {
  Light& light = lights_[xml.Text(logic, "id")];
  const std::string_view id = AttributeOf(logic, "programID");
  const std::optional<uint32_t> known = FindProgram(light.programs, id);
  if (logic.child("phase").empty() && id != "off" && AttributeOf(logic, "type") != "off") {
    if (known) light.programs[*known].Amend(xml, logic, begin_);
    return;
  }
  const auto place = known.value_or(static_cast<uint32_t>(light.programs.size()));
  if (!known) light.programs.emplace_back();
  light.programs[place] = TlLogic::Read(xml, logic, begin_);
  if (!light.schedule.scheduled()) light.schedule.default_plan = place;
}

void SumoPrograms::AddWaut(SumoXml& xml, pugi::xml_node waut) {
  Waut read{.start = xml.Text(waut, "startProg"),
            .period = std::max(0.0, xml.Time(waut, "period", 0))};
  if (read.period > 0 && read.period < kMinute) return xml.Fail(waut, "period is under a minute");
  const Seconds reference = xml.Time(waut, "refTime", 0);
  for (const pugi::xml_node each : waut.children("wautSwitch")) {
    Seconds time = reference + xml.Time(each, "time");
    if (read.period > 0) time -= std::floor(time / read.period) * read.period;
    read.switches.emplace_back(time - begin_, xml.Text(each, "to"));
  }
  std::ranges::stable_sort(read.switches, {}, [](const auto& each) { return each.first; });
  wauts_[xml.Text(waut, "id")] = std::move(read);
}

void SumoPrograms::AddWautJunction(SumoXml& xml, pugi::xml_node junction) {
  const std::string waut_id = xml.Text(junction, "wautID");
  const std::string light_id = xml.Text(junction, "junctionID");
  const auto waut = wauts_.find(waut_id);
  if (waut == wauts_.end())
    return xml.Fail(junction, "no WAUT " + Quoted(waut_id) + " comes before it");
  const auto light = lights_.find(light_id);
  if (light == lights_.end())
    return xml.Fail(junction, "there is no traffic light " + Quoted(light_id));
  const auto place = [&](const std::string& program) {
    const std::optional<uint32_t> found = FindProgram(light->second.programs, program);
    if (!found) xml.Fail(junction, Quoted(light_id) + " has no program " + Quoted(program));
    return found.value_or(0);
  };
  SignalController& schedule = light->second.schedule;
  if (schedule.scheduled() && (schedule.period > 0 || waut->second.period > 0)) {
    xml.Doubt("traffic lights under several WAUTs that repeat, of which only the last counts");
    schedule.switches.clear();
  }
  schedule.default_plan = place(waut->second.start);
  schedule.period = waut->second.period;
  for (const auto& [time, program] : waut->second.switches)
    schedule.switches.push_back({time, place(program)});
  std::ranges::stable_sort(schedule.switches, {}, &SignalController::Switch::time);
  if (!AttributeOf(junction, "procedure").empty()) {
    xml.Doubt("traffic lights that change programs at once, and not by their WAUT's procedure");
  }
}

bool SumoPrograms::Light::Shows(std::span<const size_t> signals, std::string_view letters) const {
  return std::ranges::any_of(schedule.ScheduledPlans(), [&](uint32_t place) {
    return programs[place].Shows(signals, letters);
  });
}

bool SumoPrograms::Light::EverOff() const {
  return std::ranges::any_of(schedule.ScheduledPlans(),
                             [&](uint32_t place) { return programs[place].off(); });
}

std::optional<size_t> SumoPrograms::SignalsOf(const std::string& light) const {
  const auto found = lights_.find(light);
  if (found == lights_.end() || found->second.programs.empty()) return std::nullopt;
  std::optional<size_t> least;
  for (const uint32_t place : found->second.schedule.ScheduledPlans()) {
    const TlLogic& program = found->second.programs[place];
    if (!program.off()) least = std::min(least.value_or(SIZE_MAX), program.signal_count());
  }
  return least;
}

bool SumoPrograms::Permissive(const std::string& light, std::span<const size_t> signals) const {
  return std::ranges::any_of(lights_.at(light).programs, [&](const TlLogic& program) {
    return program.off() || program.Shows(signals, "gos");
  });
}

bool SumoPrograms::Time(const std::string& light, std::span<const size_t> signals,
                        Movement& movement) {
  Light& held = lights_.at(light);
  if (!held.Shows(signals, "GgOos") && !held.EverOff()) return false;
  if (!held.controller.valid()) {
    held.controller = ControllerId(controllers_.size());
    controllers_.push_back(light);
  }
  movement.signal_group = {held.controller, static_cast<uint32_t>(held.groups.size())};
  held.groups.push_back({{signals.begin(), signals.end()}, movement.yields});
  movement.yields = !held.Shows(signals, "GO") && (movement.yields || !held.EverOff());
  movement.on_red = held.Shows(signals, "s") && held.Shows(signals, "GgOo");
  movement.signal = AlwaysGreen(movement.yields);
  return true;
}

void SumoPrograms::AddControllers(NetworkFile& network) const {
  NetworkSpec& spec = network.spec;
  for (const std::string& id : controllers_) {
    const Light& light = lights_.at(id);
    SignalController& controller = spec.controllers.emplace_back(light.schedule);
    controller.id = id;
    for (const TlLogic& program : light.programs)
      controller.plans.push_back(program.ToPlan(light.groups));
  }
  for (Movement& movement : spec.movements) {
    const auto [controller, index] = movement.signal_group;
    if (!controller.valid()) continue;
    movement.signal = spec.controllers[controller].FirstTiming(index, {}).value_or(Signal());
  }
}

}  // namespace rollway
