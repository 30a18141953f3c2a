#pragma once

#include <map>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "core/formats/network_file.h"
#include "core/formats/sumo/xml.h"

namespace rollway {

// What SUMO's rerouters and variable speed signs do to the lanes over time.
class SumoRoadChanges {
 public:
  // `net` must outlive it. `begin` is SUMO's time at time zero.
  SumoRoadChanges(const SumoXml& net, Seconds begin) : net_(net), begin_(begin) {}

  // Takes an additional file, and counts in it what is not modelled.
  void Read(SumoXml& xml);

  // An edge keeps the share of its capacity that its open lanes have, and the speed of the fastest.
  std::vector<SupplyChange> AsIncidents(const NetworkSpec& spec) const;

 private:
  struct LaneEvent {
    pugi::xml_node lane;
    int closures = 0;                      // One more, or one fewer.
    std::optional<MetresPerSecond> speed;  // Negative for the lane's own.
  };

  // Empty for an unknown id, which is a fault of `node`.
  pugi::xml_node FindEdge(SumoXml& xml, pugi::xml_node node, std::string_view id);
  pugi::xml_node FindLane(SumoXml& xml, pugi::xml_node node, std::string_view id);
  void ReadRerouter(SumoXml& xml, pugi::xml_node rerouter);
  void ReadClosure(SumoXml& xml, pugi::xml_node closure, Seconds start, Seconds end);
  void ReadSign(SumoXml& xml, pugi::xml_node sign);
  void Add(Seconds time, const LaneEvent& event);

  const SumoXml& net_;
  Seconds begin_;
  std::unordered_map<std::string_view, pugi::xml_node> edges_;  // Filled when first needed.
  // By the edge's id, and by the scenario's time.
  std::map<std::string_view, std::map<Seconds, std::vector<LaneEvent>>> events_;
};

}  // namespace rollway
