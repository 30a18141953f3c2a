#include "server/gateway/gateway.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <future>
#include <memory>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "rollway/v1/ingest.pb.h"
#include "server/client/connection.h"
#include "server/daemon/daemon.h"
#include "server/wire/network_codec.h"
#include "server/wire/plan_codec.h"
#include "tests/support/ascii_map.h"

namespace rollway {
namespace {

using ::testing::HasSubstr;

constexpr absl::Duration kPatience = absl::Seconds(60);
constexpr int kQuota = 65;  // 3,120 vehicles an hour, for one of four classes and five minutes.
constexpr const char* kNorth = "AB BC CF";
constexpr const char* kSouth = "AB BD DE EC CF";

// BC is a bottleneck behind a signal, and AB has a lane group for each way.
Scenario Town() {
  testing::AsciiMap map(R"(
      A-->B-->C-->F
          v   ^
          D-->E    )");
  map.Road("AB", 60, 7200).Road("CF", 60, 7200).Road("BC", 120, 1800);
  map.movement("ABC").lanes = 0b0011;
  map.movement("ABC").signal = Signal{.cycle = 40, .offset = 5, .greens = {{2, 30}}};
  map.movement("ABD").lanes = 0b1100;
  Scenario town;
  town.calendar.start = absl::FromUnixSeconds(1'772'550'000);
  town.network = std::make_shared<const Network>(map.Build());
  town.demand = {{town.network->FindZone("A"), town.network->FindZone("F"), 3120, 0, kHour}};
  return town;
}

v1::AssignVehiclesRequest Vehicles(const std::string& prefix, int count) {
  v1::AssignVehiclesRequest request;
  for (int i = 0; i < count; ++i) {
    v1::Vehicle& vehicle = *request.add_vehicles();
    vehicle.set_vehicle_id(absl::StrCat(prefix, i));
    vehicle.set_origin("A");
    vehicle.set_destination("F");
  }
  return request;
}

template <class Message>
std::string Links(const Message& message) {
  return absl::StrJoin(message.link_ids(), " ");
}

class GatewayTest : public ::testing::Test {
 protected:
  GatewayTest() { StartDaemon(); }

  // On the same port as before, if there was one.
  void StartDaemon() {
    daemon_ = Daemon::Start(town_, {.grpc = address_, .clock_rate = 0, .threads = 1}).value();
    ASSERT_TRUE(daemon_->AwaitReady().ok());
    address_ = daemon_->grpc();
    connection_ = std::make_unique<Connection>(address_.Text());
  }

  std::unique_ptr<Gateway> Connect(GatewayOptions options = {.id = "east"}) {
    options.server = address_.Text();
    std::unique_ptr<Gateway> gateway = Gateway::Start(options).value();
    EXPECT_EQ(gateway->AwaitReady(kPatience, Revision()), absl::OkStatus());
    return gateway;
  }

  uint64_t Revision() {
    return connection_->Call<v1::GetStatusResponse>(v1::GetStatusRequest()).value().revision();
  }

  void Advance(Seconds by) {
    v1::AdvanceClockRequest request;
    *request.mutable_by() = wire::ToDuration(by);
    ASSERT_TRUE(connection_->Call<v1::AdvanceClockResponse>(request).ok());
  }

  uint64_t Close(const std::string& link) {
    v1::ReportIncidentRequest request;
    request.mutable_incident()->set_id("closure");
    request.mutable_incident()->add_link_ids(link);
    request.mutable_incident()->set_remaining_capacity(0);
    return connection_->Call<v1::ReportIncidentResponse>(request).value().revision();
  }

  v1::Assignment AskDaemon(const std::string& prefix) {
    return connection_->Call<v1::AssignVehiclesResponse>(Vehicles(prefix, 1))
        .value()
        .assignments(0);
  }

  Scenario town_ = Town();
  Address address_{.host = "127.0.0.1"};
  std::unique_ptr<Daemon> daemon_;
  std::unique_ptr<Connection> connection_;
};

TEST_F(GatewayTest, GivesTheDaemonsPathSets) {
  Advance(540);  // One plan is in force and another waits.
  const auto gateway = Connect();
  for (const UserClass user_class : {UserClass::kSo, UserClass::kUe, UserClass::kBr}) {
    for (const char* destination : {"F", "C"}) {  // Forecast, and searched on demand.
      for (int depart = 540; depart < 3000; depart += 70) {
        v1::GetPathSetRequest request;
        request.set_origin("A");
        request.set_destination(destination);
        request.set_user_class(wire::ToMessage(user_class));
        *request.mutable_depart() = wire::ToTimestamp(town_.calendar.ToTime(depart));
        EXPECT_EQ(gateway->GetPathSet(request).value().DebugString(),
                  connection_->Call<v1::GetPathSetResponse>(request).value().DebugString());
      }
    }
  }
}

// Only Friday, a holiday, has the queue, and the daemon learns it after the gateway has come.
TEST_F(GatewayTest, AnswersByTheTypeOfDayAsTheDaemonDoes) {
  daemon_.reset();
  town_.days = {{DayType::kWorkday}, {DayType::kHoliday, town_.demand}};
  town_.day_types = {{DayType::kWorkday, DayType::kHoliday}, {absl::CivilDay(2026, 3, 6)}};
  town_.horizon.roll = town_.horizon.stage = 3 * kHour;
  StartDaemon();
  const std::unique_ptr<Gateway> gateway = Connect();
  Advance(21 * kHour);
  ASSERT_EQ(gateway->AwaitReady(kPatience, Revision()), absl::OkStatus());
  const auto seconds_on = [&](int day) {
    v1::GetPathSetRequest request;
    request.set_origin("A");
    request.set_destination("F");
    request.mutable_depart()->set_seconds(absl::ToUnixSeconds(
        absl::FromCivil(absl::CivilMinute(2026, 3, day, 0, 30), absl::UTCTimeZone())));
    const auto own = gateway->GetPathSet(request).value().paths(0).travel_time();
    const auto told = connection_->Call<v1::GetPathSetResponse>(request).value();
    EXPECT_EQ(own.seconds(), told.paths(0).travel_time().seconds());
    return own.seconds();
  };
  EXPECT_GT(seconds_on(6), seconds_on(5) + 30);
}

// 3,120 vehicles an hour share a way by BC and a longer one, so the usual day has a queue.
TEST_F(GatewayTest, AnswersTomorrowFromTheUsualDayAsTheDaemonDoes) {
  const auto gateway = Connect();
  const auto travel_time = [&](Seconds depart) {
    v1::GetPathSetRequest request;
    request.set_origin("A");
    request.set_destination("F");
    *request.mutable_depart() = wire::ToTimestamp(town_.calendar.ToTime(depart));
    const v1::GetPathSetResponse own = gateway->GetPathSet(request).value();
    EXPECT_EQ(own.DebugString(), connection_->Call<v1::GetPathSetResponse>(request)->DebugString());
    return wire::FromDuration(own.paths(0).travel_time());
  };
  EXPECT_GT(travel_time(kDay + (40 * kMinute)), travel_time(12 * kHour) + 30);
}

TEST_F(GatewayTest, TakesItsShareOfTheQuotaAndReportsIt) {
  const auto west = Connect({.id = "west", .weight = 4});
  const auto east = Connect();
  const v1::AssignVehiclesResponse response = east->AssignVehicles(Vehicles("car", 100)).value();
  EXPECT_EQ(std::ranges::count(response.assignments(), v1::BASIS_PLANNED, &v1::Assignment::basis),
            kQuota / 5);
  ASSERT_TRUE(east->Flush(kPatience).ok());
  EXPECT_EQ(east->Status().dropped, 0);
  EXPECT_EQ(AskDaemon("other").basis(), v1::BASIS_EXTRA);
}

TEST_F(GatewayTest, GuidesWhileTheDaemonIsAwayAndThenCatchesUp) {
  const auto gateway = Connect({.id = "east", .max_unreported = 5000});
  const uint64_t closed = Close("BC");
  ASSERT_TRUE(gateway->AwaitReady(kPatience, closed).ok());
  daemon_.reset();

  EXPECT_EQ(Links(gateway->AssignVehicles(Vehicles("car", 5001)).value().assignments(0)), kSouth);
  EXPECT_EQ(gateway->Status().unreported, 5000);
  EXPECT_EQ(gateway->Status().dropped, 1);
  EXPECT_TRUE(absl::IsDeadlineExceeded(gateway->Flush(absl::ZeroDuration())));

  StartDaemon();  // It knows nothing of the closure, and counts revisions afresh.
  ASSERT_TRUE(gateway->Flush(kPatience).ok());
  EXPECT_EQ(
      Links(
          connection_->Call<v1::AssignVehiclesResponse>(Vehicles("car", 2)).value().assignments(1)),
      kSouth);
  Close("BD");
  Advance(0);
  ASSERT_GT(Revision(), closed);
  ASSERT_TRUE(gateway->AwaitReady(kPatience, Revision()).ok());
  EXPECT_EQ(Links(gateway->AssignVehicles(Vehicles("van", 1)).value().assignments(0)), kNorth);
}

TEST_F(GatewayTest, HearsTheReroutesOfItsOwnVehicles) {
  std::promise<v1::Reroute> heard;  // A second value would throw.
  const auto gateway =
      Connect({.id = "east", .on_reroute = [&](const v1::Reroute& way) { heard.set_value(way); }});
  ASSERT_EQ(Links(AskDaemon("other")), kNorth);
  ASSERT_EQ(Links(gateway->AssignVehicles(Vehicles("car", 1)).value().assignments(0)), kNorth);
  v1::UpdateVehiclesRequest update;
  update.add_updates()->set_vehicle_id("car0");
  update.mutable_updates(0)->add_link_ids("AB");
  EXPECT_EQ(gateway->UpdateVehicles(update, kPatience).value().accepted(), 1);
  Advance(10);
  Close("BC");
  Advance(0);

  std::future<v1::Reroute> next = heard.get_future();
  ASSERT_EQ(next.wait_for(absl::ToChronoSeconds(kPatience)), std::future_status::ready);
  const v1::Reroute reroute = next.get();
  EXPECT_EQ(reroute.vehicle_id(), "car0");
  EXPECT_EQ(Links(reroute), kSouth);
}

TEST_F(GatewayTest, CanStartBeforeItsDaemon) {
  daemon_.reset();
  EXPECT_THAT(Gateway::Start({.server = address_.Text()}).status().ToString(), HasSubstr("id"));
  const auto gateway = Gateway::Start({.server = address_.Text(), .id = "east"}).value();
  EXPECT_TRUE(absl::IsUnavailable(gateway->AssignVehicles(Vehicles("car", 1)).status()));
  StartDaemon();
  EXPECT_TRUE(gateway->AwaitReady(kPatience).ok());
}

TEST_F(GatewayTest, APlanIsTheSameInChunksOfAnySize) {
  const auto watch = connection_->Watch(v1::WatchPlansRequest());
  v1::WatchPlansResponse step;
  while (!step.has_chunk()) ASSERT_TRUE(watch->Read(step));
  const wire::Codec codec(*town_.network, town_.calendar);
  wire::PlanReader reader(codec);
  const std::shared_ptr<const Plan> plan = reader.Add(step.chunk()).value();
  ASSERT_NE(plan, nullptr);

  std::shared_ptr<const Plan> copy;
  size_t chunks = 0;
  const auto read = [&](v1::PlanChunk& chunk) {
    ++chunks;
    copy = reader.Add(chunk).value();
    return true;
  };
  wire::WritePlan(codec, *plan, read, /*chunk_bytes=*/1);
  EXPECT_GT(chunks, plan->paths.size());
  ASSERT_NE(copy, nullptr);
  EXPECT_TRUE(wire::WritePlan(codec, *copy, [&](v1::PlanChunk& whole) {
    return whole.SerializeAsString() == step.chunk().SerializeAsString();
  }));

  step.mutable_chunk()->mutable_paths(0)->set_links(0, 1000);
  EXPECT_FALSE(reader.Add(step.chunk()).ok());
}

TEST(NetworkPages, StayUnderTheDefaultMessageLimit) {
  NetworkSpec spec = Town().network->spec();
  for (Link& link : spec.links) link.name = std::string(900'000, 'x');
  spec.bottlenecks.all = {{LinkId(1), 0.125, 0.07}};
  const Network network = Network::Build(spec).value();
  v1::GetNetworkResponse pages;
  std::string token;
  do {
    v1::GetNetworkResponse page;
    ASSERT_TRUE(wire::WriteNetworkPage(network, token, page).ok());
    EXPECT_LT(page.ByteSizeLong(), 4 << 20);
    token = page.next_page_token();
    pages.MergeFrom(page);
  } while (!token.empty());
  const Network copy = wire::ReadNetwork(pages).value();
  EXPECT_EQ(copy.links().size(), 6);
  EXPECT_EQ(copy.lane_group_count(), 7);
  EXPECT_EQ(copy.signals(), network.signals());
  EXPECT_EQ(copy.spec().bottlenecks.all, spec.bottlenecks.all);
}

}  // namespace
}  // namespace rollway
