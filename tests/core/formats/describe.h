#pragma once

#include <cmath>
#include <stdexcept>
#include <string>
#include <string_view>

#include "absl/strings/str_cat.h"
#include "core/formats/scenario.h"

// Parts of a scenario as short texts that a test can compare.

namespace rollway::testing {

// "ID=TAIL>HEAD ...".
inline std::string OpenLinks(const Scenario& scenario) {
  const Network& network = *scenario.network;
  std::string text;
  for (const Link& link : network.links()) {
    if (!link.open) continue;
    absl::StrAppend(&text, text.empty() ? "" : " ", link.id, "=", network.nodes()[link.tail].id,
                    ">", network.nodes()[link.head].id);
  }
  return text;
}

// The links that it leads onto, but for U-turns of last resort.
inline std::string TurnsOff(const Scenario& scenario, std::string_view from) {
  const Network& network = *scenario.network;
  if (!network.FindLink(from).valid()) return "no such link";
  std::string text;
  for (const TurnId id : network.TurnsFrom(network.FindLink(from))) {
    const Turn& turn = network.turns()[id];
    if (!turn.last_resort)
      absl::StrAppend(&text, text.empty() ? "" : " ", network.links()[turn.to].id);
  }
  return text;
}

inline Turn TurnOf(const Scenario& scenario, std::string_view from, std::string_view to) {
  const Network& network = *scenario.network;
  if (!network.FindLink(from).valid()) throw std::out_of_range("no link " + std::string(from));
  return network.turns().at(network.FindTurn(network.FindLink(from), network.FindLink(to)).value());
}

// A turn's first effective green of the cycle under the plan of `time`, with the first start after
// time zero, as "START-END/CYCLE".
inline std::string GreensOf(const Scenario& scenario, std::string_view from, std::string_view to,
                            Seconds time = 0) {
  const SignalId id = TurnOf(scenario, from, to).signal;
  if (!id.valid()) return "none";
  const auto [controller, index] = scenario.network->GroupOf(id);
  const Signal& signal = scenario.network->signal_system().PlanAt(controller, time).signals[index];
  if (signal.greens.empty()) return "red";
  const Seconds start =
      std::fmod(signal.offset + signal.greens[0].start + (1e4 * signal.cycle), signal.cycle);
  return absl::StrCat(start, "-", start + signal.greens[0].duration, "/", signal.cycle);
}

// "ZONE=NODE,NODE ...".
inline std::string ZonesOf(const Scenario& scenario) {
  std::string text;
  for (const Zone& zone : scenario.network->zones()) {
    absl::StrAppend(&text, text.empty() ? "" : " ", zone.id);
    for (const NodeId node : zone.nodes) {
      absl::StrAppend(&text, node == zone.nodes[0] ? "=" : ",", scenario.network->nodes()[node].id);
    }
  }
  return text;
}

// "FROM>TO VEHICLES START-END, ...".
inline std::string DemandOf(const Scenario& scenario) {
  const IdVector<ZoneId, Zone>& zones = scenario.network->zones();
  std::string text;
  for (const DemandRow& row : scenario.demand) {
    absl::StrAppend(&text, text.empty() ? "" : ", ", zones[row.origin].id, ">",
                    zones[row.destination].id, " ", row.vehicles, " ", row.start, "-", row.end);
  }
  return text;
}

}  // namespace rollway::testing
