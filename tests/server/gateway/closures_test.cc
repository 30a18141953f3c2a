// Random closures of links and turns, trips and retries against a daemon and a gateway. The checker
// reads only the network and the API's messages.
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <map>
#include <memory>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "rollway/v1/ingest.pb.h"
#include "rollway/v1/operations.pb.h"
#include "server/client/connection.h"
#include "server/daemon/daemon.h"
#include "server/gateway/gateway.h"
#include "server/wire/values.h"
#include "tests/support/random_city.h"

namespace rollway {
namespace {

using LinkNames = std::vector<std::string>;

constexpr int kSeedsWithoutTurns = 12;

struct ClosureChecker {
  struct Closure {
    std::string link;
    Seconds start = 0;
    Seconds end = 0;
    std::string from;  // If not empty, only the turn from this link is closed.

    bool Covers(const std::string& before, const std::string& next) const {
      return link == next && (from.empty() || from == before);
    }
  };

  // Whether a vehicle that drives freely from `time` finds each link and turn open.
  bool Passes(const LinkNames& links, Seconds time, bool on_first_link = false) const {
    std::string before;
    for (const std::string& link : links) {
      const auto bars = [&](const Closure& c) {
        return c.Covers(before, link) && c.start <= time && time < c.end;
      };
      if (!std::exchange(on_first_link, false) && std::ranges::any_of(closures, bars)) return false;
      time += network.links()[network.FindLink(link)].free_flow_time;
      before = link;
    }
    return true;
  }

  // Whether a way leads to the zone over links and turns that stay open from `time` on.
  bool HasWay(const std::vector<NodeId>& from, const std::string& zone, Seconds time) const {
    std::vector<std::pair<std::string, LinkId>> next;  // With the link before each.
    for (const NodeId node : from) {
      for (const LinkId link : network.LinksOut(node)) next.emplace_back("", link);
    }
    for (std::set<LinkId> seen; !next.empty();) {
      const std::string before = next.back().first;
      const LinkId id = next.back().second;
      next.pop_back();
      const Link& link = network.links()[id];
      const auto closes = [&](const Closure& c) {
        return c.Covers(before, link.id) && c.end > time;
      };
      if (std::ranges::any_of(closures, closes) || !seen.insert(id).second) continue;
      if (network.ZoneOf(link.head) == network.FindZone(zone)) return true;
      for (const TurnId turn : network.TurnsFrom(id))
        next.emplace_back(link.id, network.turns()[turn].to);
    }
    return false;
  }

  const Network& network;
  std::vector<Closure> closures;
};

class RandomClosures : public ::testing::TestWithParam<int> {
 protected:
  static constexpr absl::Duration kTimeout = absl::Seconds(60);

  struct Car {
    v1::Vehicle vehicle;
    Seconds depart = 0;
    bool by_gateway = false;
    LinkNames answer;  // The last one.
    LinkNames path;    // With reroutes.
  };

  RandomClosures() {
    spdlog::set_level(spdlog::level::off);
    city_.horizon.lead = 0;
    city_.solver.max_iterations = 5;
    for (int row = 0; row < 12; ++row) {
      const auto [origin, destination] = Pair();
      city_.demand.push_back({origin, destination, 80, 0, kHour});
    }
    daemon_ = Daemon::Start(city_, {.grpc = {.host = "127.0.0.1"}, .clock_rate = 0, .threads = 1})
                  .value();
    EXPECT_TRUE(daemon_->AwaitReady().ok());
    connection_ = std::make_unique<Connection>(daemon_->grpc().Text());
    gateway_ = Gateway::Start({.server = daemon_->grpc().Text(), .id = "east"}).value();
    AwaitGateway();
  }

  uint32_t Below(size_t count) { return random_() % count; }
  std::pair<ZoneId, ZoneId> Pair() {
    const size_t zones = network_.zones().size();
    const uint32_t origin = Below(zones);
    return {ZoneId(origin), ZoneId((origin + 1 + Below(zones - 1)) % zones)};
  }
  google::protobuf::Timestamp At(Seconds time) const {
    return wire::ToTimestamp(city_.calendar.ToTime(time));
  }
  void AwaitGateway() {
    const auto status = connection_->Call<v1::GetStatusResponse>(v1::GetStatusRequest());
    ASSERT_TRUE(gateway_->AwaitReady(kTimeout, status.value().revision()).ok());
  }

  void AddCar() {
    const std::string id = std::to_string(cars_.size());
    const auto [origin, destination] = Pair();
    Car& car = cars_[id];
    car.vehicle.set_vehicle_id(id);
    car.vehicle.set_origin(network_.zones()[origin].id);
    car.vehicle.set_destination(network_.zones()[destination].id);
    car.vehicle.set_user_class(wire::ToMessage(kUserClasses[Below(kUserClasses.size())]));
    car.depart = now_ + (Below(2) == 0 ? 0 : Below(3600));
    car.by_gateway = Below(2) == 0;
    Ask(car);
  }

  void Ask(Car& car) {
    car.depart = std::max(car.depart, now_);
    *car.vehicle.mutable_depart() = At(car.depart);
    SCOPED_TRACE(car.vehicle.ShortDebugString());
    v1::AssignVehiclesRequest request;
    *request.add_vehicles() = car.vehicle;
    const v1::Assignment answer =
        (car.by_gateway ? gateway_->AssignVehicles(request)
                        : connection_->Call<v1::AssignVehiclesResponse>(request))
            .value()
            .assignments(0);
    if (answer.has_error()) {
      const Zone& origin = network_.zones()[network_.FindZone(car.vehicle.origin())];
      EXPECT_FALSE(checker_.HasWay(origin.nodes, car.vehicle.destination(), car.depart));
      return;
    }
    const LinkNames links(answer.link_ids().begin(), answer.link_ids().end());
    EXPECT_TRUE(checker_.Passes(links, car.depart));
    if (std::exchange(car.answer, links) != links) car.path = links;
  }

  void CloseAUsedLinkOrTurn() {
    const LinkNames& path = cars_[std::to_string(Below(cars_.size()))].path;
    if (path.empty()) return;
    const Seconds start = now_ + (Below(3) == 0 ? Below(1200) : 0);
    const Seconds end = Below(6) == 0 ? kNever : start + 30 + Below(2700);
    const size_t place = Below(path.size());
    const bool turn = GetParam() >= kSeedsWithoutTurns && place > 0 && Below(4) != 0;
    checker_.closures.push_back({path[place], start, end, turn ? path[place - 1] : ""});
    v1::ReportIncidentRequest request;
    v1::Incident& incident = *request.mutable_incident();
    incident.set_id(std::to_string(checker_.closures.size()));
    if (turn) {
      v1::Turn& closed = *incident.add_closed_turns();
      closed.set_from_link(path[place - 1]);
      closed.set_to_link(path[place]);
    } else {
      incident.add_link_ids(path[place]);
      incident.set_remaining_capacity(0);
    }
    *incident.mutable_start() = At(start);
    if (end != kNever) *incident.mutable_end() = At(end);
    ASSERT_TRUE(connection_->Call<v1::ReportIncidentResponse>(request).ok());
    AwaitGateway();
  }

  void Advance(Seconds by) {
    ASSERT_TRUE(gateway_->Flush(kTimeout).ok());
    v1::AdvanceClockRequest request;
    *request.mutable_by() = wire::ToDuration(by);
    ASSERT_TRUE(connection_->Call<v1::AdvanceClockResponse>(request).ok());
    now_ += by;
    AwaitGateway();
    TakeReroutes();
  }

  void TakeReroutes() {
    v1::WatchReroutesResponse response;
    ASSERT_TRUE(connection_->Watch(watch_)->Read(response));
    watch_.set_after_revision(response.revision());
    for (const v1::Reroute& reroute : response.reroutes()) {
      Car& car = cars_.at(reroute.vehicle_id());
      car.path.assign(reroute.link_ids().begin(), reroute.link_ids().end());
      EXPECT_TRUE(checker_.Passes(car.path, std::max(now_, car.depart), car.depart < now_))
          << reroute.ShortDebugString();
    }
    for (const auto& [id, car] : cars_) {
      if (car.depart < now_ || checker_.Passes(car.path, car.depart)) continue;
      const NodeId node = network_.links()[network_.FindLink(car.path[0])].tail;
      EXPECT_FALSE(checker_.HasWay({node}, car.vehicle.destination(), car.depart))
          << "no reroute for " << car.vehicle.ShortDebugString();
    }
  }

  std::mt19937 random_{static_cast<uint32_t>(GetParam())};
  Scenario city_{.network = std::make_shared<Network>(testing::RandomNetwork(GetParam()))};
  const Network& network_ = *city_.network;
  ClosureChecker checker_{network_};
  std::map<std::string, Car> cars_;
  Seconds now_ = 0;
  v1::WatchReroutesRequest watch_;
  std::unique_ptr<Daemon> daemon_;
  std::unique_ptr<Connection> connection_;
  std::unique_ptr<Gateway> gateway_;
};

TEST_P(RandomClosures, NoAnswerCrossesOneAndNoWaitingVehicleKeepsAClosedPath) {
  for (int round = 0; round < 8; ++round) {
    SCOPED_TRACE(round);
    for (int i = 0; i < 30; ++i) AddCar();
    Advance(Below(240));
    CloseAUsedLinkOrTurn();
    for (const bool planned : {false, true}) {
      if (planned) Advance(0);
      for (auto& [id, car] : cars_) {
        if (Below(8) == 0) Ask(car);
      }
    }
  }
}

TEST_P(RandomClosures, ATurnThatTheNetworkLacksIsRefused) {
  v1::ReportIncidentRequest request;
  request.mutable_incident()->set_id("parade");
  v1::Turn& turn = *request.mutable_incident()->add_closed_turns();
  const auto error = [&] {
    return connection_->Call<v1::ReportIncidentResponse>(request).status().ToString();
  };
  turn.set_from_link(network_.links()[LinkId(0)].id);
  EXPECT_THAT(error(), ::testing::HasSubstr("closed_turns[0].to_link"));
  turn.set_to_link(turn.from_link());
  EXPECT_THAT(error(), ::testing::HasSubstr("closed_turns[0]: no turn leads from link"));
}

INSTANTIATE_TEST_SUITE_P(Seeds, RandomClosures, ::testing::Range(0, 2 * kSeedsWithoutTurns));

}  // namespace
}  // namespace rollway
