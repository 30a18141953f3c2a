#include "core/formats/sumo/tl_logic.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

// SUMO's defaults.
constexpr Seconds kMaxGap = 3;
constexpr Seconds kNoMaxDuration = 2'147'483;
constexpr Seconds kVehicleExtension = 2;
constexpr Seconds kNemaYellow = 3;
constexpr Seconds kNemaRed = 2;
constexpr Seconds kNemaCycle = 60;

bool StateShows(const std::string& state, std::span<const size_t> signals,
                std::string_view letters) {
  return std::ranges::any_of(signals, [&](size_t i) {
    return i < state.size() && letters.find(state[i]) != letters.npos;
  });
}

std::vector<std::string_view> ListedPhases(std::string_view list) {
  std::vector<std::string_view> names = Split(list, ", ");
  std::erase_if(names, [](std::string_view name) { return name.empty(); });
  return names;
}

bool IsListed(std::string_view list, std::string_view name) {
  return std::ranges::count(ListedPhases(list), name) > 0;
}

}  // namespace

TlLogic TlLogic::Off() {
  TlLogic program;
  program.plan_.id = "off";
  return program;
}

TlLogic TlLogic::Read(SumoXml& xml, pugi::xml_node logic, Seconds begin) {
  TlLogic program;
  program.plan_.id = AttributeOf(logic, "programID");
  program.type_ = AttributeOf(logic, "type");
  if (program.id() == "off" || program.type_ == "off") return program;
  const auto phases = logic.children("phase");
  const auto count = static_cast<size_t>(std::distance(phases.begin(), phases.end()));
  for (const pugi::xml_node phase : phases) program.AddPhase(xml, phase, count);
  const auto has = [&](std::initializer_list<const char*> attributes) {
    return std::ranges::any_of(attributes, [&](const char* attribute) {
      return std::any_of(phases.begin(), phases.end(), [&](pugi::xml_node phase) {
        return !AttributeOf(phase, attribute).empty();
      });
    });
  };
  if (program.type_ == "actuated" && has({"earlyTarget", "finalTarget"})) {
    xml.Doubt(
        "actuated programs whose own switching rules are not read, and which end greens at gaps");
  }
  if (program.type_ == "actuated" && has({"earliestEnd", "latestEnd"})) {
    xml.Doubt(
        "actuated programs whose earliestEnd and latestEnd are not read, and which run "
        "uncoordinated");
  }
  program.Amend(xml, logic, begin);
  return program;
}

void TlLogic::AddPhase(SumoXml& xml, pugi::xml_node node, size_t count) {
  Phase phase{.name = std::string(AttributeOf(node, "name")),
              .state = xml.Text(node, "state"),
              .duration = xml.Time(node, "duration")};
  if (phase.duration < 0) xml.Fail(node, "duration is negative");
  if (!phases_.empty() && phase.state.size() != phases_[0].state.size()) {
    xml.Fail(node, "its state is not as long as that of the first phase");
  }
  // SUMO's editors write -1 for a time that is not set.
  const auto time = [&](const char* attribute, Seconds otherwise) {
    const Seconds given = xml.Time(node, attribute, -1);
    return given < 0 ? otherwise : given;
  };
  phase.min_duration = time("minDur", phase.duration);
  phase.max_duration = std::max(
      phase.min_duration, time("maxDur", time("minDur", -1) < 0 ? phase.duration : kNoMaxDuration));
  phase.extension = time("vehext", time("vehExt", kVehicleExtension));
  phase.yellow = time("yellow", kNemaYellow);
  phase.red = time("red", kNemaRed);
  for (const std::string_view next : ListedPhases(AttributeOf(node, "next"))) {
    size_t index = 0;
    if (next == "-1") continue;
    if (!absl::SimpleAtoi(std::string(next), &index) || index >= count) {
      return xml.Fail(node, "next " + Quoted(next) + " is not the index of a phase");
    }
    phase.next.push_back(index);
  }
  if (phase.next.empty()) phase.next = {(phases_.size() + 1) % count};
  phases_.push_back(std::move(phase));
}

void TlLogic::Amend(SumoXml& xml, pugi::xml_node logic, Seconds begin) {
  if (phases_.empty()) return;
  offset_ = AttributeOf(logic, "offset") == "begin" ? begin : xml.Time(logic, "offset", offset_);
  bool own_detection = false;
  for (const pugi::xml_node parameter : logic.children("param")) {
    const std::string_view key = AttributeOf(parameter, "key");
    parameters_[std::string(key)] = AttributeOf(parameter, "value");
    own_detection |= key.starts_with("linkM") || key.starts_with("max-gap:") ||
                     key.starts_with("crossPhaseSwitching") ||
                     AttributeOf(parameter, "value") == "NO_DETECTOR";
  }
  if (own_detection)
    xml.Doubt("signal programs whose settings for single lanes and links are not read");
  if (!xml.status().ok()) return;
  plan_ = {.id = plan_.id};
  states_.clear();
  yellows_.clear();
  type_ == "NEMA" ? ArrangeRings(xml, logic, begin) : ArrangeStages(xml, logic, begin);
  if (plan_.cycle < 1) xml.Fail(logic, "its cycle lasts less than a second");
}

std::string_view TlLogic::Parameter(std::string_view key, std::string_view otherwise) const {
  const auto found = parameters_.find(key);
  return found == parameters_.end() ? otherwise : found->second;
}

Seconds TlLogic::Amount(SumoXml& xml, pugi::xml_node logic, std::string_view key,
                        Seconds otherwise) const {
  if (Parameter(key).empty()) return otherwise;
  const double amount = ParseNumber(Parameter(key)).value_or(-1);
  if (amount >= 0) return amount;
  xml.Fail(logic, std::string(key) + ' ' + Quoted(Parameter(key)) + " is not a number of seconds");
  return otherwise;
}

// The phases that come round again and again, from the first of them in the file. Sets the plan's
// offset to when that one is shown. SUMO finds its place at `begin` as if all ran in the file's
// order.
std::vector<size_t> TlLogic::Sequence(SumoXml& xml, Seconds begin) {
  std::vector<size_t> run;
  plan_.offset = offset_ - begin;
  if (type_ == "actuated" &&
      std::ranges::any_of(phases_, [](const Phase& each) { return each.next.size() > 1; })) {
    xml.Doubt(
        "actuated programs that choose their next phase, and are run through all phases in turn");
    for (size_t index = 0; index < phases_.size(); ++index) run.push_back(index);
    return run;
  }
  Seconds total = 0;
  for (const Phase& phase : phases_) total += phase.duration;
  if (total <= 0) return run;
  Seconds start = plan_.offset + (std::floor(-plan_.offset / total) * total);
  size_t index = 0;
  while (index + 1 < phases_.size() && start + phases_[index].duration <= 0)
    start += phases_[index++].duration;
  std::vector<std::optional<Seconds>> starts(phases_.size());
  for (; !starts[index]; index = phases_[index].next.front()) {
    starts[index] = std::exchange(start, start + phases_[index].duration);
    run.push_back(index);
  }
  run.erase(run.begin(), std::ranges::find(run, index));
  std::ranges::rotate(run, std::ranges::min_element(run));
  plan_.offset = starts[run.front()].value_or(0);
  return run;
}

// Each of SUMO's phases, yellow ones too, is a phase of one ring, named by its index.
void TlLogic::ArrangeStages(SumoXml& xml, pugi::xml_node logic, Seconds begin) {
  const bool actuated = type_ == "actuated" || type_ == "delay_based";
  if (!actuated && !type_.empty() && type_ != "static") {
    xml.Doubt("signal programs of a type that is not modelled, which run with fixed durations");
  }
  const Seconds max_gap = Amount(xml, logic, "max-gap", kMaxGap);
  for (const size_t index : Sequence(xml, begin)) {
    const Phase& phase = phases_[index];
    const Seconds longest = actuated ? phase.max_duration : phase.duration;
    if (longest <= 0) continue;
    plan_.phases.push_back({.number = std::to_string(index),
                            .position = static_cast<int>(plan_.phases.size()) + 1,
                            .min_green = actuated ? phase.min_duration : longest,
                            .max_green = longest,
                            .max_headway = max_gap});
    states_.push_back(phase.state);
  }
  plan_.LayOut();
}

// The phases up to the ring's entry in barrier2Phases make the first barrier, and the rest the
// second.
void TlLogic::AddRing(SumoXml& xml, pugi::xml_node logic, int ring) {
  const std::string key = absl::StrCat("ring", ring);
  std::vector<std::string_view> names = ListedPhases(Parameter(key));
  std::erase(names, "0");
  const std::string_view first_ends = Parameter("coordinatePhases", Parameter("barrier2Phases"));
  const auto last_of = [&](std::string_view list) {
    return std::ranges::find_if(names, [&](std::string_view name) { return IsListed(list, name); });
  };
  if (last_of(Parameter("barrierPhases")) == names.end() || last_of(first_ends) == names.end()) {
    return xml.Fail(logic, key + " needs one of barrierPhases and one of barrier2Phases");
  }
  std::ranges::rotate(names, last_of(Parameter("barrierPhases")) + 1);
  int barrier = 1;
  int position = 0;
  for (const std::string_view name : names) {
    const auto phase = std::ranges::find(phases_, name, &Phase::name);
    if (phase == phases_.end())
      return xml.Fail(logic, key + " names no phase with " + Quoted(name));
    const bool at_most = IsListed(Parameter("maxRecall"), name);
    plan_.phases.push_back({.number = phase->name,
                            .ring = ring,
                            .barrier = barrier,
                            .position = ++position,
                            .min_green = at_most ? phase->max_duration : phase->min_duration,
                            .max_green = phase->max_duration,
                            .clearance = phase->yellow + phase->red,
                            .max_headway = phase->extension + kTimeOverDetector,
                            .recall = at_most || IsListed(Parameter("minRecall", name), name),
                            .coordinated = plan_.cycle > 0 && IsListed(first_ends, name)});
    states_.push_back(phase->state);
    yellows_.push_back(phase->yellow);
    if (IsListed(first_ends, name)) barrier = 2;
  }
}

void TlLogic::ArrangeRings(SumoXml& xml, pugi::xml_node logic, Seconds begin) {
  if (IsSumoTrue(Parameter("coordinate-mode"))) {
    plan_.cycle =
        Amount(xml, logic, "total-cycle-length", Amount(xml, logic, "cycle-length", kNemaCycle));
  }
  plan_.fixed_force_off = IsSumoTrue(Parameter("fixForceOff"));
  AddRing(xml, logic, 1);
  AddRing(xml, logic, 2);
  if (!plan_.LayOut()) xml.Doubt("NEMA programs whose least greens are cut to fit their cycle");
  const bool from_yellow =
      Lower(Parameter("controllerType", Parameter("cabinetType"))).ends_with("170");
  Seconds reference = kNever;
  for (const SignalPhase& phase : plan_.phases) {
    if (phase.coordinated)
      reference = std::min(reference, phase.start + (from_yellow ? phase.green : 0));
  }
  if (reference < kNever) plan_.offset = offset_ - begin - reference;
}

bool TlLogic::Shows(std::span<const size_t> signals, std::string_view letters) const {
  return std::ranges::any_of(
      states_, [&](const std::string& state) { return StateShows(state, signals, letters); });
}

Seconds TlLogic::YellowAfter(size_t phase, std::span<const size_t> signals,
                             std::string_view green) const {
  if (!yellows_.empty()) return yellows_[phase];
  Seconds yellow = 0;
  for (size_t ahead = 1; ahead <= states_.size(); ++ahead) {
    const size_t next = (phase + ahead) % states_.size();
    if (ahead == 1 && StateShows(states_[next], signals, green)) return kYellowUsed;
    if (!StateShows(states_[next], signals, "yY")) break;
    yellow += plan_.phases[next].min_green;
  }
  return yellow;
}

// G is green with priority and g without; O and o are the same with the light switched off. s is a
// turn on red, which is a green only for a turn that has nothing else.
SignalPlan TlLogic::ToPlan(std::span<const Group> groups) const {
  SignalPlan plan = plan_;
  plan.signals.resize(groups.size());
  if (off()) plan.cycle = kMinute;
  for (uint32_t index = 0; index < groups.size(); ++index) {
    const auto& [signals, yields_when_off] = groups[index];
    if (off()) plan.signals[index] = AlwaysGreen(yields_when_off);
    const std::string_view green = Shows(signals, "GgOo") ? "GgOo" : "s";
    for (size_t phase = 0; phase < states_.size(); ++phase) {
      if (!StateShows(states_[phase], signals, green)) continue;
      plan.phases[phase].served.push_back(
          {index, !StateShows(states_[phase], signals, "GO"), YellowAfter(phase, signals, green)});
    }
  }
  plan.TimeGroups();
  return plan;
}

}  // namespace rollway
