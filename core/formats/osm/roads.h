#pragma once

#include <functional>
#include <map>
#include <span>
#include <vector>

#include "core/formats/network_file.h"
#include "core/formats/osm/carriageway.h"
#include "core/formats/osm/doubts.h"
#include "core/formats/osm/extract/extract.h"

// The parts of the reader of OpenStreetMap.

namespace rollway {

// An extract's ways, cut into links.
struct OsmRoads {
  struct Junction {
    OsmId id = 0;
    const OsmTags* tags = nullptr;
    bool signal = false;
    int arms = 0;
    std::vector<LinkId> in;
  };

  // A turn that is banned at some times, onto a link and its copies.
  struct TimedBan {
    LinkId to;
    OsmTimes times;
  };

  struct Piece {
    const OsmExtract::Way* way = nullptr;
    std::vector<OsmId> nodes;   // In driving order.
    bool forward = true;        // Along the way.
    Carriageway road;           // With the limits of a barrier at its start.
    LinkId original;            // Itself, unless it is a copy.
    LinkId reverse;             // Not valid() on a one-way road.
    std::vector<LinkId> turns;  // The links onto which it may lead, but for its own reverse.
    std::vector<TimedBan> timed_bans;
  };

  // A second link over the same stretch with the same turns, which no link leads onto yet. Its id
  // is that of `named_after` and `suffix`.
  LinkId Copy(LinkId link, LinkId named_after, std::string_view suffix);

  const OsmExtract& extract;
  const NetworkOptions& options;
  NetworkSpec& spec;
  IdVector<NodeId, Junction> junctions;
  IdVector<LinkId, Piece> pieces;
  std::map<OsmId, std::vector<LinkId>> links_of_way;
  IdMaker copy_ids;
  OsmDoubts doubts;
};

// The nodes of a way that the extract has, in runs of two or more that break where it lacks one.
std::vector<std::vector<OsmId>> RunsOfWay(const OsmExtract::Way& way, const OsmExtract& extract);

// Cuts a run at its ends and where `ends_links`. No link may end where it starts, so a loop is cut
// in two.
std::vector<std::span<const OsmId>> CutRun(std::span<const OsmId> run,
                                           const std::function<bool(OsmId)>& ends_links);

// The steps of the reader, in order.

// Makes the nodes and the links, with every turn that no barrier stops.
void CutOsmWays(OsmRoads& roads);
// Gives links the stop and give-way signs at their ends.
void PlaceOsmSigns(OsmRoads& roads);
// Takes away the turns that restrictions always ban, and lists the others as timed bans.
void ApplyOsmRestrictions(OsmRoads& roads);
// Gives each part-time link its copy for local traffic, and returns all that holds only at times.
std::vector<SupplyChange> MakeOsmTimetable(OsmRoads& roads);
// The default timing of each link that leads up to a signal. Also names the nodes' controllers.
IdVector<LinkId, std::optional<Signal>> TimeOsmSignals(OsmRoads& roads);

// Whether a sign or a signal on one of a link's nodes is meant for that link's traffic. `key` names
// its own tag for the direction. Nothing if no tag says.
std::optional<bool> FacesLink(const OsmTags& node, std::string_view key,
                              const OsmRoads::Piece& piece);

}  // namespace rollway
