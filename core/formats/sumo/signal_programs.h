#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/formats/network_file.h"
#include "core/formats/sumo/tl_logic.h"
#include "core/formats/sumo/xml.h"
#include "core/network/network_spec.h"

namespace rollway {

// The programs of SUMO's traffic lights. Each light runs the one that was read last, unless a WAUT
// switches it.
class SumoPrograms {
 public:
  explicit SumoPrograms(const SumoRun& run) : begin_(run.begin), all_off_(run.signals_off) {}

  void Read(SumoXml& xml);

  // How many signals a light has; nothing if it never runs a program.
  std::optional<size_t> SignalsOf(const std::string& light) const;

  // Makes a movement green while any of these signals is. False if that is never. Its `yields` must
  // say whether it gives way while the light is off. AddControllers completes its timing.
  bool Time(const std::string& light, std::span<const size_t> signals, Movement& movement);

  // Whether any of these signals ever lets vehicles go without priority.
  bool Permissive(const std::string& light, std::span<const size_t> signals) const;

  // Call it once the network has all its movements.
  void AddControllers(NetworkFile& network) const;

 private:
  struct Waut {
    std::string start;
    Seconds period = 0;
    std::vector<std::pair<Seconds, std::string>> switches;  // From time zero, in order.
  };
  struct Light {
    std::vector<TlLogic> programs;
    SignalController schedule;  // Without plans. Its places are those of `programs`.
    ControllerId controller;    // Valid once it has a group.
    std::vector<TlLogic::Group> groups;

    bool Shows(std::span<const size_t> signals, std::string_view letters) const;
    bool EverOff() const;
  };

  void AddProgram(SumoXml& xml, pugi::xml_node logic);
  void AddWaut(SumoXml& xml, pugi::xml_node waut);
  void AddWautJunction(SumoXml& xml, pugi::xml_node junction);

  Seconds begin_;
  bool all_off_;
  std::map<std::string, Light> lights_;
  std::map<std::string, Waut> wauts_;
  std::vector<std::string> controllers_;  // The lights that have a group, by ControllerId.
};

}  // namespace rollway
