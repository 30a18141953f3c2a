#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/formats/sumo/edge_graph.h"
#include "core/formats/sumo/xml.h"

namespace rollway {

struct SumoRoute {
  std::vector<LinkId> edges;  // Not empty, and with its repeats.
  double share = 1;           // Of its distribution.
  bool has_stops = false;
};

// The routes and the distributions of them that the files have defined so far.
class SumoRoutes {
 public:
  explicit SumoRoutes(const SumoEdgeGraph& graph) : graph_(graph) {}

  // Takes a route or a routeDistribution that has an id.
  void Add(SumoXml& xml, pugi::xml_node node);
  // The routes among which a vehicle or a flow draws, until the next call; null if it names none.
  const std::vector<SumoRoute>* Of(SumoXml& xml, pugi::xml_node vehicle);

 private:
  const std::vector<SumoRoute>& Named(SumoXml& xml, pugi::xml_node node, std::string_view id);
  std::vector<SumoRoute> ReadRoute(SumoXml& xml, pugi::xml_node node);
  std::vector<SumoRoute> ReadDistribution(SumoXml& xml, pugi::xml_node node);

  const SumoEdgeGraph& graph_;
  std::map<std::string, std::vector<SumoRoute>, std::less<>> named_;
  std::vector<SumoRoute> own_;
};

// The part of a route from a vehicle's `departEdge` to its `arrivalEdge`.
std::span<const LinkId> DrivenPart(SumoXml& xml, pugi::xml_node vehicle,
                                   std::span<const LinkId> route);

}  // namespace rollway
