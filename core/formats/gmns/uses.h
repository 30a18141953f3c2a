#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "core/formats/input.h"

namespace rollway {

// The widest kind of traffic that a list of uses lets through, in rising order.
enum class GmnsAccess : uint8_t {
  kNoMotors,  // Walkers, cyclists, parked vehicles or nobody.
  kReserved,  // Motor vehicles such as buses, trucks or carpools, but no ordinary car.
  kCars,
};

// Tells what a network's own names of uses, and its groups of them, stand for. All names are
// defined before the first list is judged.
class GmnsUses {
 public:
  // A row of use_definition.csv.
  struct Definition {
    double persons = 1;
    double pce = 1;
    bool has_conditions = false;
  };

  void Define(std::string_view use, const Definition& definition);
  void AddToGroup(std::string_view group, std::string_view uses);
  // A code of a settings file, which yields to a group of that name.
  void AddAlias(std::string_view code, std::string_view name);
  // In lower case, the name that a code stands for, or else the code.
  std::string Resolve(std::string_view code) const;

  // An empty list lets everyone through.
  GmnsAccess Judge(std::string_view uses);
  // Names the uses that have been judged by a guess.
  void WarnOfGuesses(std::string_view folder, Warnings& warnings) const;

 private:
  GmnsAccess JudgeList(const std::string& uses, int depth);
  GmnsAccess JudgeUse(const std::string& use);
  void FindCars();

  // Names are in lower case.
  std::map<std::string, Definition> definitions_;
  std::map<std::string, std::string> groups_;
  std::set<std::string> open_groups_;          // Those that are being judged.
  std::optional<std::set<std::string>> cars_;  // The defined uses that may be the ordinary car.
  bool has_named_car_ = false;                 // Whether one of them says so in its name.
  std::map<std::string, GmnsAccess, std::less<>> judged_;  // Lists, as they are written.
  std::map<GmnsAccess, std::set<std::string>> guesses_;
};

}  // namespace rollway
