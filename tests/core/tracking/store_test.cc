// Saving and restoring the tracker, under the same map and under an edited one.
#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/store/snapshot.h"
#include "core/tracking/tracker.h"
#include "rollway/store/v3/tracker.pb.h"
#include "tests/support/ascii_map.h"

namespace rollway::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;
using ::testing::Pair;

// Something of every kind, on links AB, BC and CD and zones A to D.
constexpr const char* kTracked = R"(
  active: true corrected_at: 600 demand_factor: 1.25
  detectors { link: 0 trusted_from: -inf starts: [480, 540] ends: [540, 600] vehicles: [20, -1]
              speeds: [-1, 12] withheld: [false, true] setbacks: [700, 700] }
  detectors { link: 2 fault: FAULT_DEAD fault_since: 300 trusted_from: 240 starts: 540 ends: 600
              vehicles: 0 speeds: -1 withheld: false setbacks: 0 occupancies: 0.5 heavy_vehicles: 0
              id: "d7" lane: 0 listed_lanes: 1 }
  probes { links: [0, 1] next_links: [1, -1] times: [500, 510] travel_times: [70, 80]
           vehicles: [3, 1] unused: 1 }
  supply { links: [0, 2] groups: [0, 0] capacity_factors: [0.8, 1.1] added_times: [5, 9] }
  levels { origins: [0, 1, -1] destinations: [3, -1, -1] values: [0.3, 0.2, 0.1] }
  counted { origins: 1 destinations: 2 values: 900 }
  announced { origins: 1 destinations: 3 values: 1000 } announced_ends: 2000
  demand_filters { common_model { count: 2 signal: 0.1 noise: 0.01 inverse_vehicles: 0.02 time: 1200 }
                   link_model { drift: 0.3 } common_misfit: 0.001
                   common { estimate: 0.1 track { variance: 0.01 sampled: 600 vehicles: 90 } }
                   links { link: 0 estimate: 0.2 track { sampled: 540 value: 0.3 vehicles: 40 } } }
  supply_filters { models { count: 1 } models {} models {} models { time: 9 } common_share: 0.1
                   groups { link: 0 time { sampled: 600 vehicles: 3 rise: 0.1 rise_time: 300 } behind: 1 }
                   incidents { link: 1 moment: 300 end: inf reported_speed: 0.9 reported_capacity: 1
                               speed: 0.3 capacity: 0.8 capacity_track { sampled: 600 vehicles: 5 } } }
  settled_times: 300 settled_levels: 0.1
  suspects { link: 2 since: 300 until: inf flow: 0.1 usual_flow: 0.4 raised_after: 300 }
  suspicions { raised: 4 confirmed: 2 unconfirmed: 1 total_lead: 900 }
  last_noted: 600
  predictions { links: [0, 2] starts: [600, 600] ahead: [0, 0] vehicles: [300, 310] }
  scores { time: 600 ahead: 300 samples: 4 close: 3 measured: 1000 squared_error: 2500 }
  scores { time: 500 ahead: 900 samples: 1 measured: 90 squared_error: 4 times: 2 jams: 1 ranges: 2
           baseline_squared_errors: [9, 16] time_errors: [1, 2, 3] jam_errors: [4, 5, 6] in_range: 1 }
  scoring { last_quarter: 0
            samples { links: 1 travel_times: true withheld: true ahead: 900 starts: 600 predicted: 70
                      usual: 60 scaled: 65 lows: 50 highs: 90 jams: 95 }
            minutes { links: 1 withheld: true middles: 510 vehicles: 2 total_times: 150 }
            losses { ahead: 900 travel_time: true scaled: true } }
  departure_times: [240, 540] departure_rates: [0.5, 0.75]
  missed_traffic { link: 2 links: 1 counted: 0.4 simulated: 0.01 })";

class StoredTracker : public ::testing::Test {
 protected:
  StoredTracker() {
    EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(kTracked, &message));
  }

  // Restores `message`, which was stored under `from`, under `to` and a start that is `later`.
  void Restore(const AsciiMap& from, const AsciiMap& to, Seconds later = 0) {
    tracker.reset();
    network.emplace(to.Build());
    const IdMap ids(IdsOf(from.Build(), absl::UnixEpoch()), *network,
                    absl::UnixEpoch() + absl::Seconds(later));
    Snapshot snapshot;
    snapshot.parts["tracker"].body = Encode(message, false);
    SnapshotReader reader(snapshot, ids);
    tracker.emplace(*network).Restore(reader);
    status = reader.status();
    losses = reader.losses();
  }

  stored::Tracker Saved() const {
    SnapshotWriter writer;
    tracker->Save(writer);
    stored::Tracker saved;
    EXPECT_TRUE(Decode(*std::move(writer).Finish().parts.at("tracker").body, saved));
    return saved;
  }

  double Factor(const char* origin, const char* destination, Seconds start) {
    std::array rows = {
        DemandRow{network->FindZone(origin), network->FindZone(destination), 1, start, start + 60}};
    tracker->ScaleDemand(rows, start);
    return rows[0].vehicles;
  }

  const AsciiMap road{"A-->B-->C-->D"};
  stored::Tracker message;
  std::optional<Network> network;
  std::optional<Tracker> tracker;
  absl::Status status;
  Losses losses;
};

TEST_F(StoredTracker, IsAssessedAndSavedAgainAsItWas) {
  Restore(road, road);
  EXPECT_EQ(status, absl::OkStatus());
  EXPECT_THAT(losses, IsEmpty());
  EXPECT_EQ(Saved().DebugString(), message.DebugString());
  const auto tracking_report = tracker->Assess();
  ASSERT_EQ(tracking_report->detectors.size(), 2);
  EXPECT_EQ(tracking_report->detectors[0].capacity_factor, 0.8);
  EXPECT_EQ(tracking_report->detectors[0].detector.fault, std::nullopt);
  EXPECT_EQ(tracking_report->detectors[0].detector.readings[1].vehicles, std::nullopt);
  EXPECT_EQ(tracking_report->detectors[1].detector.fault, DetectorFault::kDead);
  EXPECT_EQ(tracking_report->suspects.at(0).link, network->FindLink("CD"));
  EXPECT_EQ(tracking_report->scores.at(0).rmsn, 0.1);
  EXPECT_EQ(tracking_report->demand_factor, 1.25);
}

TEST_F(StoredTracker, FollowsAnotherOrderAndStart) {
  AsciiMap reversed = road;
  std::ranges::reverse(reversed.spec().links);
  std::ranges::reverse(reversed.spec().zones);
  Restore(road, reversed, 77.5);
  EXPECT_THAT(losses, IsEmpty());
  const stored::Tracker edited = Saved();
  const auto tracking_report = tracker->Assess();
  EXPECT_EQ(tracking_report->detectors.at(0).detector.link, network->FindLink("CD"));
  EXPECT_EQ(tracking_report->detectors.at(0).detector.fault_since, 300 - 77.5);
  EXPECT_EQ(tracker->calibration()[network->MainGroup(network->FindLink("AB"))].added, 5);
  EXPECT_DOUBLE_EQ(Factor("A", "D", 600), std::exp(0.4));
  EXPECT_EQ(Factor("B", "C", 820), 1);
  EXPECT_DOUBLE_EQ(Factor("B", "C", 825), std::exp(0.3));
  EXPECT_EQ(Factor("B", "D", 1920), 1);
  EXPECT_DOUBLE_EQ(Factor("B", "D", 1925), std::exp(0.3));

  const stored::Tracker first = std::exchange(message, edited);
  Restore(reversed, road, -77.5);
  EXPECT_EQ(Saved().DebugString(), first.DebugString());
}

TEST_F(StoredTracker, CountsWhatARemovedRoadAndZoneTakeWithThem) {
  Restore(road, AsciiMap("A-->B-->C"));
  EXPECT_THAT(losses,
              ElementsAre(Pair("corrections of demand", 1), Pair("corrections of lane groups", 1),
                          Pair("detector readings", 1), Pair("suspected incidents", 1)));
  EXPECT_EQ(tracker->Assess()->detectors.size(), 1);
  EXPECT_EQ(Saved().probes().links_size(), 2);
  EXPECT_DOUBLE_EQ(Factor("A", "C", 600), std::exp(0.1));
}

TEST_F(StoredTracker, ADetectorStaysWhereItLiesOnASplitLink) {
  AsciiMap cut = road;
  cut.Cut(500);
  Restore(road, cut);
  EXPECT_THAT(losses, ElementsAre(Pair("probe times", 2)));
  EXPECT_EQ(tracker->Assess()->Find(network->FindLink("AB"))->setback(), 200);
  const Detector named = tracker->Assess()->detectors.at(1).detector;
  EXPECT_EQ(named.link, network->FindLink("CD.1"));
  EXPECT_EQ(named.id, "d7");

  // Merged again, only what lay at the end of a link keeps its place.
  message = Saved();
  Restore(cut, road);
  EXPECT_THAT(losses, ElementsAre(Pair("detector readings", 2)));
  EXPECT_EQ(tracker->Assess()->detectors.at(0).added_time, 9);
}

TEST_F(StoredTracker, RefusesColumnsThatDifferInLength) {
  message.mutable_detectors(0)->clear_speeds();
  Restore(road, road);
  EXPECT_TRUE(absl::IsDataLoss(status));
}

}  // namespace
}  // namespace rollway::testing
