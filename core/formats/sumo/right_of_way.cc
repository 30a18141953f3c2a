#include "core/formats/sumo/right_of_way.h"

#include <algorithm>
#include <set>

#include "core/formats/values.h"

namespace rollway {

// A junction numbers its connections lane by lane. A request's response has a digit for each, with
// the first on the right; those of pedestrian crossings come last.
void SumoRightOfWay::Read(SumoXml& xml, pugi::xml_node junction) {
  std::vector<Ends> turns;
  for (const std::string_view lane : Split(AttributeOf(junction, "incLanes"), " ")) {
    const auto found = from_lanes_.find(std::string(lane));
    if (found == from_lanes_.end()) continue;
    turns.insert(turns.end(), found->second.begin(), found->second.end());
  }
  for (const pugi::xml_node request : junction.children("request")) {
    const double index = xml.Amount(request, "index");
    if (!xml.status().ok() || index >= static_cast<double>(turns.size())) continue;
    const Ends turn = turns[static_cast<size_t>(index)];
    if (!turn.first.valid()) continue;
    const std::string response = xml.Text(request, "response");
    if (response.size() < turns.size() || response.find_first_not_of("01") != response.npos) {
      return xml.Fail(request, "response needs a 0 or a 1 for each of the junction's connections");
    }
    std::set<Ends> foes;
    for (size_t i = 0; i < turns.size(); ++i) {
      const LinkId from = turns[i].first;
      if (response.rbegin()[i] == '1' && from.valid() && from != turn.first) foes.insert(turns[i]);
    }
    std::vector<Ends>& kept = foes_.try_emplace(turn, foes.begin(), foes.end()).first->second;
    std::erase_if(kept, [&](const Ends& foe) { return !foes.contains(foe); });
  }
}

std::vector<SumoRightOfWay::Ends> SumoRightOfWay::FoesOf(Ends turn) const {
  const auto found = foes_.find(turn);
  return found == foes_.end() ? std::vector<Ends>() : found->second;
}

}  // namespace rollway
