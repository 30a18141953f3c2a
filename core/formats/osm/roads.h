#pragma once

#include <map>
#include <vector>

#include "core/formats/network_file.h"
#include "core/formats/osm/extract/extract.h"
#include "core/formats/osm/tags.h"

// The parts of the reader of OpenStreetMap.

namespace rollway {

// An extract's ways, cut into links.
struct OsmRoads {
  struct Junction {
    OsmId id = 0;
    bool signal = false;
    int arms = 0;
    std::vector<LinkId> in;
  };

  struct Piece {
    OsmId way = 0;
    Carriageway road;
    LinkId original;            // Itself, unless a restriction made it as a copy.
    LinkId reverse;             // Not valid() on a one-way road.
    std::vector<LinkId> turns;  // The links onto which it may lead, but for its own reverse.
  };

  NetworkSpec& spec;
  IdVector<NodeId, Junction> junctions;
  IdVector<LinkId, Piece> pieces;
  std::map<OsmId, std::vector<LinkId>> links_of_way;
  IdMaker ids;
};

// Takes away the turns that restrictions ban. Returns how many of them do not fit the roads.
size_t ApplyOsmRestrictions(const std::vector<OsmExtract::Restriction>& restrictions,
                            OsmRoads& roads);

// The default timing of each link that leads up to a signal. Also names the nodes' controllers.
IdVector<LinkId, std::optional<Signal>> TimeOsmSignals(OsmRoads& roads);

// In degrees clockwise from north, over the last or the first few metres of a link.
double HeadingAtEnd(const Link& link);
double HeadingAtStart(const Link& link);

}  // namespace rollway
