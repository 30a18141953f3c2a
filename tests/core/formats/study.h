#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <stdexcept>
#include <string>
#include <vector>

#include "core/formats/scenario.h"
#include "describe.h"
#include "tests/support/scratch_folder.h"

namespace rollway::testing {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

template <class T>
std::string MessageOf(const absl::StatusOr<T>& result) {
  return absl::IsInvalidArgument(result.status()) ? std::string(result.status().message())
                                                  : "no input error";
}

// A scenario's folder. It starts with the GMNS network A -> B -> C, whose ends are zones 1 and 2.
class Study : public ScratchFolder {
 public:
  Study() {
    Write("net/config.csv", "long_length,speed\nkm,kph\n");
    Write("net/node.csv", "node_id,zone_id\nA,1\nB,\nC,2\n");
    Links("AB,A,B,1,60,2,1800\nBC,B,C,1,60,1,1800\n");
    Keys("");
  }

  // `more` continues the header.
  void Links(const std::string& rows, const std::string& more = "") const {
    Write("net/link.csv",
          "link_id,from_node_id,to_node_id,length,free_speed,lanes,capacity" + more + "\n" + rows);
  }

  // Writes a scenario of these lines and then the network's path.
  void Keys(const std::string& lines) const {
    Write("s.toml", lines + "\n[network]\npath = 'net'\n");
  }

  Scenario Load(const std::vector<std::string>& overrides = {}) const {
    absl::StatusOr<Scenario> scenario = ReadScenario(path() / "s.toml", overrides);
    if (!scenario.ok()) throw std::runtime_error(scenario.status().ToString());
    return *std::move(scenario);
  }

  // The error's message, with paths from this folder on.
  std::string Fault(const std::vector<std::string>& overrides = {}) const {
    std::string message = MessageOf(ReadScenario(path() / "s.toml", overrides));
    const std::string prefix = path().string() + "/";
    return message.starts_with(prefix) ? message.substr(prefix.size()) : message;
  }
};

// The turns in whose traffic one has to find a gap, as in "a>b c>d".
inline std::string FoesOf(const Scenario& scenario, std::string_view from, std::string_view to) {
  const Network& network = *scenario.network;
  std::string text;
  for (const TurnId id :
       network.Foes(network.FindTurn(network.FindLink(from), network.FindLink(to)))) {
    const Turn& foe = network.turns()[id];
    text += (text.empty() ? "" : " ") + network.links()[network.queues()[foe.queue].link].id + ">" +
            network.links()[foe.to].id;
  }
  return text;
}

inline const Link& LinkOf(const Scenario& scenario, std::string_view id) {
  return scenario.network->links().at(scenario.network->FindLink(id).value());
}

}  // namespace rollway::testing
