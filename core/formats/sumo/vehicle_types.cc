#include "core/formats/sumo/vehicle_types.h"

#include <cmath>
#include <tuple>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

// SUMO itself scatters drivers' speeds by 10%, so half of that is no difference.
constexpr double kSameSpeed = 0.05;

bool TakesTheRoad(std::string_view vehicle_class) {
  constexpr std::string_view kOthers =
      " pedestrian bicycle scooter wheelchair tram rail rail_urban rail_electric rail_fast subway "
      "cable_car ship aircraft drone container ";
  return kOthers.find(' ' + std::string(vehicle_class) + ' ') == kOthers.npos;
}

// As SUMO 1.15 drives each class on an empty road.
SumoSpeedRule DefaultSpeedRule(std::string_view vehicle_class) {
  for (const auto& [name, kph] :
       {std::pair("truck", 130), std::pair("trailer", 130), std::pair("bus", 100),
        std::pair("coach", 100), std::pair("moped", 60)}) {
    if (vehicle_class == name) return {.top_speed = kph * kKilometrePerHour};
  }
  return {};
}

// The values that a type leaves out are those of SUMO's car, or of its truck, trailer, bus or
// coach.
SumoDriver ReadSumoDriver(SumoXml& xml, pugi::xml_node node) {
  constexpr double kMinRate = 0.1;
  constexpr Metres kMinGap = 2.5;
  SumoDriver usual;
  for (const auto& [name, acceleration, length] :
       {std::tuple("truck", 1.3, 7.1), std::tuple("trailer", 1.0, 16.5),
        std::tuple("bus", 1.2, 12.0), std::tuple("coach", 2.0, 14.0)}) {
    if (AttributeOf(node, "vClass") != name) continue;
    usual = {.acceleration = acceleration, .deceleration = 4, .spacing = length + kMinGap};
  }
  return {.acceleration = std::max(kMinRate, xml.Amount(node, "accel", usual.acceleration)),
          .deceleration = std::max(kMinRate, xml.Amount(node, "decel", usual.deceleration)),
          .imperfection = std::min(1.0, xml.Amount(node, "sigma", usual.imperfection)),
          .reaction_time = xml.Amount(node, "tau", usual.reaction_time),
          .spacing = xml.Amount(node, "length", usual.spacing - kMinGap) +
                     xml.Amount(node, "minGap", kMinGap)};
}

SumoTypeMix MixOfClass(std::string_view vehicle_class, double scale, SumoSpeedRule rule,
                       const SumoDriver& driver = {}) {
  if (!TakesTheRoad(vehicle_class)) return {.all = scale, .has_cycles_or_trains = true};
  const bool bus = vehicle_class == "bus";
  return {.all = scale,
          .cars = bus ? 0 : scale,
          .buses = bus ? scale : 0,
          .has_other_classes = !vehicle_class.empty() && vehicle_class != "passenger",
          .speed_rules = {{rule, scale}},
          .driver = {driver, scale}};
}

SumoTypeMix ReadVehicleType(SumoXml& xml, pugi::xml_node node) {
  const std::string_view vehicle_class = AttributeOf(node, "vClass");
  SumoSpeedRule rule = DefaultSpeedRule(vehicle_class);
  rule.factor = ReadSumoSpeedFactor(xml, node, 1);
  rule.top_speed = std::min(xml.Amount(node, "maxSpeed", rule.top_speed),
                            rule.factor * xml.Amount(node, "desiredMaxSpeed", kNever));
  if (rule.top_speed == 0) xml.Fail(node, "its greatest speed must be above zero");
  return MixOfClass(vehicle_class, xml.Amount(node, "scale", 1), rule, ReadSumoDriver(xml, node));
}

MetresPerSecond MedianSpeed(const SumoSpeedRules& rules, MetresPerSecond limit) {
  std::vector<std::pair<MetresPerSecond, double>> speeds;
  double half = 0;
  for (const auto& [rule, vehicles] : rules) {
    speeds.emplace_back(rule.Under(limit), vehicles);
    half += vehicles / 2;
  }
  std::ranges::sort(speeds, std::greater());
  for (const auto& [speed, vehicles] : speeds) {
    half -= vehicles;
    if (half <= 0) return speed;
  }
  return limit;
}

}  // namespace

void MeanSumoDriver::Add(const MeanSumoDriver& other, double times) {
  const double added = other.vehicles * times;
  if (added == 0) return;
  vehicles += added;
  for (const auto field :
       {&SumoDriver::acceleration, &SumoDriver::deceleration, &SumoDriver::imperfection,
        &SumoDriver::reaction_time, &SumoDriver::spacing}) {
    mean.*field += (other.mean.*field - mean.*field) * added / vehicles;
  }
}

void SumoTypeMix::Add(const SumoTypeMix& other, double share) {
  if (share == 0) return;
  all += share * other.all;
  cars += share * other.cars;
  buses += share * other.buses;
  has_cycles_or_trains |= other.has_cycles_or_trains;
  has_other_classes |= other.has_other_classes;
  for (const auto& [rule, vehicles] : other.speed_rules) speed_rules[rule] += share * vehicles;
  driver.Add(other.driver, share);
}

SumoVehicleTypes::SumoVehicleTypes() {
  for (const auto& [id, vehicle_class] :
       {std::pair("DEFAULT_VEHTYPE", "passenger"), std::pair("DEFAULT_TAXITYPE", "taxi"),
        std::pair("DEFAULT_BIKETYPE", "bicycle"), std::pair("DEFAULT_RAILTYPE", "rail"),
        std::pair("DEFAULT_PEDTYPE", "pedestrian")}) {
    types_[id] = {MixOfClass(vehicle_class, 1, {})};
  }
}

void SumoVehicleTypes::Add(SumoXml& xml, pugi::xml_node node) {
  Entry entry{IsElement(node, "vType") ? ReadVehicleType(xml, node) : ReadDistribution(xml, node),
              xml.Amount(node, "probability", 1)};
  types_[xml.Text(node, "id")] = std::move(entry);
}

SumoTypeMix SumoVehicleTypes::ReadDistribution(SumoXml& xml, pugi::xml_node node) {
  std::vector<std::pair<const SumoTypeMix*, double>> members;
  const std::vector<std::string_view> ids = Split(AttributeOf(node, "vTypes"), " ");
  std::vector<std::string_view> odds = Split(AttributeOf(node, "probabilities"), " ");
  odds.resize(ids.size());
  for (size_t i = 0; i < ids.size(); ++i) {
    const Entry& type = Find(xml, ids[i]);
    members.emplace_back(&type.mix, std::max(0.0, ParseNumber(odds[i]).value_or(type.probability)));
  }
  for (const pugi::xml_node child : xml.Children(node)) {
    if (!IsElement(child, "vType")) continue;
    const bool refers = !child.attribute("refId").empty();
    if (!refers) Add(xml, child);
    const Entry& type = Find(xml, AttributeOf(child, refers ? "refId" : "id"));
    members.emplace_back(&type.mix, xml.Amount(child, "probability", type.probability));
  }
  double total = 0;
  for (const auto& [type, probability] : members) total += probability;
  SumoTypeMix mix;
  if (total == 0) {
    xml.Fail(node, "it has no type with a probability above zero");
    return mix;
  }
  for (const auto& [type, probability] : members) mix.Add(*type, probability / total);
  return mix;
}

const SumoVehicleTypes::Entry& SumoVehicleTypes::Find(SumoXml& xml, std::string_view id) const {
  if (const auto found = types_.find(id); found != types_.end()) return found->second;
  if (!id.empty()) xml.Doubt("uses of a vType that is not defined, which is taken to be a car");
  return types_.find("DEFAULT_VEHTYPE")->second;
}

const SumoTypeMix& SumoVehicleTypes::Of(SumoXml& xml, pugi::xml_node vehicle) const {
  return Find(xml, AttributeOf(vehicle, "type")).mix;
}

double ReadSumoSpeedFactor(SumoXml& xml, pugi::xml_node node, double otherwise) {
  const std::string_view text = AttributeOf(node, "speedFactor");
  if (text.empty()) return otherwise;
  const std::string_view values = text.substr(text.find('(') + 1);  // As in "normc(1,0.1,0.2,2)".
  const double mean = ParseNumber(Trim(values.substr(0, values.find_first_of(",)")))).value_or(0);
  if (mean > 0) return mean;
  xml.Fail(node, "speedFactor " + Quoted(text) + " is not above zero");
  return otherwise;
}

void ApplySumoSpeedRules(const SumoSpeedRules& rules, NetworkFile& network, Warnings& warnings) {
  std::map<float, MetresPerSecond> medians;  // By the limit, without the noise of dividing.
  for (Link& link : network.spec.links) {
    if (!link.open || link.length == 0 || link.free_flow_time == 0) continue;
    const auto limit = static_cast<float>(link.length / link.free_flow_time);
    const auto [median, added] = medians.try_emplace(limit);
    if (added) median->second = MedianSpeed(rules, limit);
    if (median->second != limit) link.free_flow_time = link.length / median->second;
  }
  double others = 0;
  for (const auto& [rule, vehicles] : rules) {
    const auto differs = [&rule = rule](const auto& median) {
      return std::abs(rule.Under(median.first) - median.second) > kSameSpeed * median.second;
    };
    if (std::ranges::any_of(medians, differs)) others += vehicles;
  }
  if (others == 0) return;
  Warn(
      warnings, network.links_file, 0,
      absl::StrFormat("vehicles whose maxSpeed or speedFactor differs from that of most, and which "
                      "drive as fast as the rest: %.0f",
                      std::ceil(others - 1e-6)));
}

}  // namespace rollway
