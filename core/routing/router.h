#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/base/executor.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/demand/vehicle.h"
#include "core/network/network.h"
#include "core/routing/costs.h"
#include "core/routing/hierarchy.h"
#include "core/routing/search_graph.h"

namespace rollway {

// Where and when a search starts, and where it ends.
struct Query {
  // Exactly one of these four.
  ZoneId from_zone;  // Departs from whichever of the zone's nodes is best.
  NodeId from_node;  // Departs onto any link out of the node.
  LinkId from_link;  // Departs onto this link.
  LinkId on_link;    // Entered this link at `time` and is on it, even if it has closed since.

  // Exactly one of these two.
  ZoneId to_zone;  // Ends at the first node of the zone that it reaches.
  LinkId to_link;  // Ends after driving this link.

  Seconds time = 0;
  // With `on_link` or `from_link`: when it leaves the queue that it is in, where that is known.
  std::optional<Seconds> leaves;
  // With `on_link`: how long it may have been on it already, and so how soon it can meet a closure.
  Seconds time_on_link = 0;
};

// The query for a vehicle that has yet to enter the network.
Query DepartureQuery(const Vehicle& vehicle);
// The query for a vehicle that entered the first link of its path at `entered`.
Query EnRouteQuery(const Vehicle& vehicle, Seconds entered);

struct Route {
  std::span<const LinkId> links;  // Starts with `from_link` or `on_link` where the query has one.
  Seconds travel_time = 0;        // From the query's time, origin wait included.
  Seconds cost = 0;               // The travel time plus marginal delays.
};

// What every search on one network shares. Immutable, so any thread may read it.
class Router {
 public:
  // `network` must outlive the router. Keeps four bytes for each pair of a node and a zone.
  Router(const Network& network, const Executor& executor);

  const Network& network() const { return network_; }
  const SearchGraph& graph() const { return graph_; }
  const Hierarchy& hierarchy() const { return hierarchy_; }

  // By node: free-flow times to a zone without turn rules, which no path beats. They are infinite
  // where there is no path.
  const float* FreeFlowTimesTo(ZoneId zone) const {
    return &free_flow_[zone.value() * network_.nodes().size()];
  }

 private:
  const Network& network_;
  SearchGraph graph_;
  Hierarchy hierarchy_;
  std::vector<float> free_flow_;
};

// Finds best paths by A* over links. Holds scratch of the network's size: keep one for each thread.
class PathSearch {
 public:
  explicit PathSearch(const Router& router);
  PathSearch(PathSearch&& other) noexcept;
  ~PathSearch();

  // The cheapest route that costs less than `limit`. With no limit, it makes U-turns that are not
  // allowed if there is no other way. It passes through a local area only if no road leads round
  // it, even with nothing closed. Its links last until the next search.
  std::optional<Route> Best(const Query& query, const Costs& costs, Seconds limit = kNever);

  // What `links`, a connected path that fits the query's start, costs. Nothing if it meets a
  // closure.
  std::optional<Route> Price(const Query& query, std::span<const LinkId> links,
                             const Costs& costs) const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace rollway
