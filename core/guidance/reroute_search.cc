#include "core/guidance/reroute_search.h"

#include <algorithm>

namespace rollway {

bool RerouteSearch::Open(const Reroute& way, Seconds start, Seconds now) const {
  const Costs costs = prediction_.costs();
  const auto touched = [&](LinkId link) { return costs.incidents->Touches(link); };
  const auto open_at = [&](Seconds time) {
    return search_.Price(QueryOf(way, time), way.links, costs).has_value();
  };
  return std::ranges::none_of(way.links, touched) ||
         (open_at(start) && (now <= start || open_at(now)));
}

std::optional<Reroute> RerouteSearch::Best(Reroute way, ZoneId destination, Seconds start) {
  Query query = QueryOf(way, start);
  query.to_zone = destination;
  if (!destination.valid()) query.to_link = way.links.back();
  const std::optional<Route> route = search_.Best(query, prediction_.costs());
  if (!route) return std::nullopt;
  way.links.assign(route->links.begin(), route->links.end());
  return way;
}

Query RerouteSearch::QueryOf(const Reroute& way, Seconds time) const {
  time = std::max(time, way.enters);
  if (way.from_origin) return {.from_node = network_.links()[way.links.front()].tail, .time = time};
  return {.on_link = way.links.front(), .time = time, .time_on_link = time - way.enters};
}

}  // namespace rollway
