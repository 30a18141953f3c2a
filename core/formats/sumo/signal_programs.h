#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/formats/sumo/xml.h"
#include "core/network/network_spec.h"

namespace rollway {

// The programs of SUMO's traffic lights. Each light runs the one that was read last.
class SumoPrograms {
 public:
  // `begin` is SUMO's time at time zero.
  explicit SumoPrograms(Seconds begin) : begin_(begin) {}

  void Read(SumoXml& xml, Warnings& warnings);

  // How many signals a light has; nothing if it runs no program.
  std::optional<size_t> SignalsOf(const std::string& light) const;

  // Makes a movement green while any of these signals is. False if that is never.
  bool Time(const std::string& light, std::span<const size_t> signals, Movement& movement) const;

  // Whether any of these signals ever lets vehicles go without priority.
  bool Permissive(const std::string& light, std::span<const size_t> signals) const;

 private:
  struct Program {
    std::string id;
    Seconds offset = 0;
    std::vector<std::pair<Seconds, std::string>> phases;  // Each with a letter for each signal.
  };

  void Add(SumoXml& xml, pugi::xml_node logic);

  Seconds begin_;
  std::map<std::string, Program> programs_;
};

}  // namespace rollway
