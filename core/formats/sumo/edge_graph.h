#pragma once

#include <map>
#include <span>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "core/formats/sumo/xml.h"
#include "core/network/network_spec.h"

namespace rollway {

// The edges of a SUMO network as its demand names them, and the ways that a car has over them.
class SumoEdgeGraph {
 public:
  using Edges = std::vector<LinkId>;

  // `spec` must outlive it, unchanged.
  explicit SumoEdgeGraph(const NetworkSpec& spec);

  // Not valid() for an unknown id.
  LinkId FindEdge(std::string_view id) const;
  NodeId FindJunction(std::string_view id) const;
  // Those that an attribute lists. An unknown one is a fault.
  Edges Read(SumoXml& xml, pugi::xml_node node, const char* attribute) const;

  // Those that are open to cars.
  const Edges& OutOf(NodeId junction) const { return out_[junction]; }
  const Edges& Into(NodeId junction) const { return in_[junction]; }

  // The quickest route on empty roads that takes one edge of each set in turn. With `moves_on`, it
  // does not end where it starts without a loop. Empty if there is none.
  const Edges& Route(const std::vector<Edges>& waypoints, bool moves_on = false);

  // The longest stretch of a route that a car may drive. Empty if there is none.
  std::span<const LinkId> StretchForCars(std::span<const LinkId> route) const;
  // Whether a route takes an edge twice, or ends at the junction where it starts.
  bool HasLoop(std::span<const LinkId> route);

 private:
  // From one of `starts` to one of `goals`, both included.
  Edges Search(const Edges& starts, const Edges& goals, bool moves_on);

  const NetworkSpec& spec_;
  std::unordered_map<std::string_view, LinkId> edges_;
  std::unordered_map<std::string_view, NodeId> junctions_;
  IdVector<NodeId, Edges> out_;
  IdVector<NodeId, Edges> in_;
  IdVector<LinkId, std::vector<const Movement*>> turns_;
  std::map<std::pair<std::vector<Edges>, bool>, Edges> routes_;
  // The last search or look for a loop that has passed each edge.
  IdVector<LinkId, size_t> passed_;
  size_t pass_ = 0;
};

}  // namespace rollway
