#pragma once

#include <functional>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/formats/sumo/xml.h"
#include "core/network/signal_plan.h"

namespace rollway {

// One program of one of SUMO's traffic lights.
class TlLogic {
 public:
  // The signals of one turn.
  struct Group {
    std::vector<size_t> signals;
    bool yields_when_off = false;
  };

  // `begin` is SUMO's time at time zero. Faults go to `xml`.
  static TlLogic Read(SumoXml& xml, pugi::xml_node logic, Seconds begin);
  static TlLogic Off();
  // Takes the offset and the parameters of an element without phases.
  void Amend(SumoXml& xml, pugi::xml_node logic, Seconds begin);

  const std::string& id() const { return plan_.id; }
  bool off() const { return states_.empty(); }
  size_t signal_count() const { return states_.front().size(); }
  // Whether any of the signals shows any of the letters in a phase that runs.
  bool Shows(std::span<const size_t> signals, std::string_view letters) const;

  SignalPlan ToPlan(std::span<const Group> groups) const;

 private:
  struct Phase {
    std::string name;
    std::string state;
    Seconds duration = 0;
    Seconds min_duration = 0;
    Seconds max_duration = 0;
    std::vector<size_t> next;
    // Of type NEMA.
    Seconds extension = 0;
    Seconds yellow = 0;
    Seconds red = 0;
  };

  void AddPhase(SumoXml& xml, pugi::xml_node node, size_t count);
  std::string_view Parameter(std::string_view key, std::string_view otherwise = "") const;
  Seconds Amount(SumoXml& xml, pugi::xml_node logic, std::string_view key, Seconds otherwise) const;
  std::vector<size_t> Sequence(SumoXml& xml, Seconds begin);
  void ArrangeStages(SumoXml& xml, pugi::xml_node logic, Seconds begin);
  void AddRing(SumoXml& xml, pugi::xml_node logic, int ring);
  void ArrangeRings(SumoXml& xml, pugi::xml_node logic, Seconds begin);
  Seconds YellowAfter(size_t phase, std::span<const size_t> signals, std::string_view green) const;

  // As the file has them.
  std::string type_;
  Seconds offset_ = 0;
  std::vector<Phase> phases_;
  std::map<std::string, std::string, std::less<>> parameters_;

  // The phases that run, laid out but serving no group yet, with the state and the yellow of each.
  SignalPlan plan_;
  std::vector<std::string> states_;
  std::vector<Seconds> yellows_;  // Only of type NEMA.
};

}  // namespace rollway
