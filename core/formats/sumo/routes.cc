#include "core/formats/sumo/routes.h"

#include <algorithm>
#include <utility>

#include "core/formats/values.h"

namespace rollway {
namespace {

constexpr double kMaxRepeatedEdges = 100'000;  // More than a car drives in a week.

}  // namespace

void SumoRoutes::Add(SumoXml& xml, pugi::xml_node node) {
  std::vector<SumoRoute> routes =
      IsElement(node, "route") ? ReadRoute(xml, node) : ReadDistribution(xml, node);
  named_[xml.Text(node, "id")] = std::move(routes);
}

const std::vector<SumoRoute>* SumoRoutes::Of(SumoXml& xml, pugi::xml_node vehicle) {
  if (const pugi::xml_node route = vehicle.child("route")) return &(own_ = ReadRoute(xml, route));
  if (const pugi::xml_node routes = vehicle.child("routeDistribution")) {
    return &(own_ = ReadDistribution(xml, routes));
  }
  const pugi::xml_attribute id = vehicle.attribute("route");
  return id.empty() ? nullptr : &Named(xml, vehicle, id.value());
}

const std::vector<SumoRoute>& SumoRoutes::Named(SumoXml& xml, pugi::xml_node node,
                                                std::string_view id) {
  if (const auto found = named_.find(id); found != named_.end()) return found->second;
  xml.Fail(node, "no route " + Quoted(id) + " comes before it");
  return own_ = {};
}

std::vector<SumoRoute> SumoRoutes::ReadRoute(SumoXml& xml, pugi::xml_node node) {
  if (!node.attribute("refId").empty()) return Named(xml, node, AttributeOf(node, "refId"));
  std::vector<SumoRoute> routes(1);
  std::vector<LinkId>& edges = routes[0].edges = graph_.Read(xml, node, "edges");
  routes[0].has_stops = !node.child("stop").empty();
  const size_t once = edges.size();
  const double repeated = xml.Amount(node, "repeat", 0) * static_cast<double>(once);
  if (once == 0) xml.Fail(node, "it has no edges");
  if (repeated > kMaxRepeatedEdges) xml.Fail(node, "its repeats come to over 100,000 edges");
  if (!xml.status().ok()) return {};
  for (size_t i = 0; i < static_cast<size_t>(repeated); ++i) edges.push_back(edges[i]);
  return routes;
}

std::vector<SumoRoute> SumoRoutes::ReadDistribution(SumoXml& xml, pugi::xml_node node) {
  std::vector<SumoRoute> all;
  double total = 0;
  const auto add = [&](const std::vector<SumoRoute>& routes, double odds) {
    if (odds <= 0) return;
    for (const SumoRoute& route : routes) all.emplace_back(route).share *= odds;
    total += odds;
  };
  const std::vector<std::string_view> ids = Split(AttributeOf(node, "routes"), " ");
  std::vector<std::string_view> odds = Split(AttributeOf(node, "probabilities"), " ");
  odds.resize(ids.size());
  for (size_t i = 0; i < ids.size(); ++i) {
    add(Named(xml, node, ids[i]), ParseNumber(odds[i]).value_or(1));
  }
  for (const pugi::xml_node child : xml.Children(node)) {
    if (!IsElement(child, "route")) continue;
    const std::vector<SumoRoute> routes = ReadRoute(xml, child);
    if (!child.attribute("id").empty()) named_[xml.Text(child, "id")] = routes;
    add(routes, xml.Amount(child, "probability", 1));
  }
  if (total == 0) xml.Fail(node, "it has no route with a probability above zero");
  for (SumoRoute& route : all) route.share /= total;
  return all;
}

// As in SUMO, an arrivalEdge that is not ahead is ignored.
std::span<const LinkId> DrivenPart(SumoXml& xml, pugi::xml_node vehicle,
                                   std::span<const LinkId> route) {
  const auto last_place = static_cast<double>(route.size() - 1);
  const auto place = [&](const char* name, double otherwise) {
    if (AttributeOf(vehicle, name) != "random") return xml.Amount(vehicle, name, otherwise);
    xml.Doubt("random values of departEdge and arrivalEdge, which are read as the route's ends");
    return otherwise;
  };
  const double first = place("departEdge", 0);
  double last = place("arrivalEdge", last_place);
  if (first > last_place) {
    xml.Fail(vehicle, "departEdge is past the end of its route");
    return route;
  }
  if (last < first || last > last_place) last = last_place;
  return route.first(static_cast<size_t>(last) + 1).subspan(static_cast<size_t>(first));
}

}  // namespace rollway
