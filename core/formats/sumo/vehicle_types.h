#pragma once

#include <algorithm>
#include <compare>
#include <map>
#include <string>
#include <vector>

#include "core/formats/network_file.h"
#include "core/formats/sumo/xml.h"

namespace rollway {

// How fast a vehicle drives under a speed limit.
struct SumoSpeedRule {
  MetresPerSecond Under(MetresPerSecond limit) const { return std::min(factor * limit, top_speed); }
  auto operator<=>(const SumoSpeedRule&) const = default;

  double factor = 1;
  MetresPerSecond top_speed = 200 * kKilometrePerHour;  // That of SUMO's default car.
};

// How many vehicles follow each rule.
using SumoSpeedRules = std::map<SumoSpeedRule, double>;

// The mean of the drivers that have been added, by their numbers.
struct MeanSumoDriver {
  void Add(const MeanSumoDriver& other, double times);

  SumoDriver mean;
  double vehicles = 0;
};

// A vType, or a distribution of them. The numbers are the vehicles that one vehicle of the file
// stands for, with the types' `scale`.
struct SumoTypeMix {
  void Add(const SumoTypeMix& other, double share);

  double all = 0;
  double cars = 0;  // Any road vehicle but a bus.
  double buses = 0;
  bool has_cycles_or_trains = false;  // Or anything else that is left out.
  bool has_other_classes = false;     // Road vehicles whose vClass is not `passenger`.
  SumoSpeedRules speed_rules;
  MeanSumoDriver driver;
};

// The vehicle types that the files have defined so far.
class SumoVehicleTypes {
 public:
  SumoVehicleTypes();

  // Takes a vType or a vTypeDistribution.
  void Add(SumoXml& xml, pugi::xml_node node);
  // The type of a vehicle, a trip or a flow.
  const SumoTypeMix& Of(SumoXml& xml, pugi::xml_node vehicle) const;

 private:
  struct Entry {
    SumoTypeMix mix;
    double probability = 1;  // In a distribution that gives it no other.
  };

  const Entry& Find(SumoXml& xml, std::string_view id) const;
  SumoTypeMix ReadDistribution(SumoXml& xml, pugi::xml_node node);

  std::map<std::string, Entry, std::less<>> types_;
};

// The `speedFactor` of a type or a vehicle, or the mean of its distribution.
double ReadSumoSpeedFactor(SumoXml& xml, pugi::xml_node node, double otherwise);

// All vehicles drive a link at one speed, so it gets the median of theirs. Warns of the others.
void ApplySumoSpeedRules(const SumoSpeedRules& rules, NetworkFile& network, Warnings& warnings);

}  // namespace rollway
