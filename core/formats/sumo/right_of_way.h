#pragma once

#include <map>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include "core/base/ids.h"
#include "core/formats/sumo/xml.h"

namespace rollway {

// Which turns of SUMO's junctions give way to which.
class SumoRightOfWay {
 public:
  using Ends = std::pair<LinkId, LinkId>;  // Not valid() for a connection that is not for cars.

  // Takes the connections that junctions number, in the order of the file.
  void Add(const std::string& from_lane, Ends turn) { from_lanes_[from_lane].push_back(turn); }

  // Reads a junction's requests, once all connections have been added.
  void Read(SumoXml& xml, pugi::xml_node junction);

  // A turn with several connections needs a gap only in what all of them give way to.
  std::vector<Ends> FoesOf(Ends turn) const;

 private:
  std::unordered_map<std::string, std::vector<Ends>> from_lanes_;
  std::map<Ends, std::vector<Ends>> foes_;  // In order.
};

}  // namespace rollway
