// `parts` holds parts of a checkpoint of format 2, with a dot for the slash in a name. The scenario
// has 250 vehicles in each five minutes from A to C, for an hour a day. 300 were counted throughout
// the first day's hour, and for 25 minutes of the second's, when link AB was also measured.
#include <gmock/gmock.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <iterator>

#include "core/tracking/tracker.h"
#include "forecast_adapters/factory.h"
#include "rollway/store/v3/tracker.pb.h"
#include "server/migration/forecaster.h"
#include "server/migration/tracker.h"
#include "tests/support/ascii_map.h"

namespace rollway::testing {
namespace {

class LearnedInFormat2 : public ::testing::Test {
 protected:
  static constexpr Seconds kSavedAt = kDay + 1740;

  LearnedInFormat2() {
    for (const auto& file : std::filesystem::directory_iterator("tests/server/migration/parts")) {
      std::string name = file.path().filename();
      std::ranges::replace(name, '.', '/');
      std::ifstream bytes(file.path(), std::ios::binary);
      parts.emplace(
          name, format2::Record::Parse(std::string(std::istreambuf_iterator(bytes), {})).value());
    }
    scenario.demand = {{network->FindZone("A"), network->FindZone("C"), 3000, 0, kHour}};
    scenario.forecast.adapter = "history";
  }

  template <class Learner>
  void Restore(Learner& learner, Seconds saved_at = kSavedAt) {
    SnapshotWriter writer;
    format2::MigrateForecaster(parts, saved_at, writer);
    format2::MigrateTracker(parts.at("planner"), writer);
    snapshot = std::move(writer).Finish();
    const IdMap ids(IdsOf(*network, scenario.calendar.start), *network, scenario.calendar.start);
    SnapshotReader reader(snapshot, ids);
    learner.Restore(reader);
    EXPECT_EQ(reader.status(), absl::OkStatus());
    EXPECT_THAT(reader.losses(), ::testing::IsEmpty());
  }

  const std::shared_ptr<Network> network = std::make_shared<Network>(AsciiMap("A-->B-->C").Build());
  Scenario scenario{.calendar = {absl::FromUnixSeconds(1772550000), absl::UTCTimeZone()},
                    .network = network};
  std::map<std::string, format2::Record> parts;
  Snapshot snapshot;
};

TEST_F(LearnedInFormat2, CountsHistoryAndSilenceCarryOver) {
  const auto forecaster = MakeForecaster(scenario).value();
  Restore(*forecaster);
  const auto step_from = [&](Seconds start, Seconds now) {
    return forecaster->Predict(start, start + 300, now);
  };
  EXPECT_NEAR(step_from(kDay + 1200, kSavedAt).rows.at(0).vehicles, 300, 0.01);
  EXPECT_NEAR(step_from(kDay + 2400, kSavedAt).rows.at(0).vehicles, (250 + 300) / 2.0, 0.01);
  EXPECT_THAT(step_from(kSavedAt, kSavedAt).alarms, ::testing::IsEmpty());
  EXPECT_THAT(step_from(kDay + 2400, kDay + 2400).alarms.at(0).message,
              ::testing::HasSubstr("no counts for 15 minutes"));
}

TEST_F(LearnedInFormat2, CountsOfAComingPeriodBecomeAnnouncements) {
  const auto forecaster = MakeForecaster(scenario).value();
  Restore(*forecaster, kDay + 1200);
  const Forecast forecast = forecaster->Predict(kDay + 1200, kDay + 1500, kDay + 1200);
  ASSERT_EQ(forecast.announced.size(), 1);
  EXPECT_EQ(forecast.announced[0].start, kDay + 1200);
  EXPECT_EQ(forecast.announced[0].vehicles, 300);
}

TEST_F(LearnedInFormat2, MeasurementsAndCorrectionsCarryOver) {
  Tracker tracker(*network);
  Restore(tracker);
  const auto tracking_report = tracker.Assess();
  ASSERT_EQ(tracking_report->detectors.size(), 1);
  const format2::Record& planner = parts.at("planner");
  EXPECT_EQ(tracking_report->detectors[0].capacity_factor,
            planner["tracking.supply"].Number("capacity"));
  const Detector& detector = tracking_report->detectors[0].detector;
  EXPECT_EQ(detector.link, network->FindLink("AB"));
  ASSERT_EQ(detector.readings.size(), 5);
  EXPECT_EQ(detector.readings[4].end, kDay + 1500);
  EXPECT_EQ(detector.readings[4].vehicles, 300);
  EXPECT_EQ(detector.readings[4].speed, 16);
  EXPECT_FALSE(tracking_report->scores.empty());

  stored::Tracker message;
  ASSERT_TRUE(Decode(*snapshot.parts.at("tracker").body, message));
  EXPECT_THAT(message.probes().travel_times(), ::testing::ElementsAre(305, 305, 305, 305));
  EXPECT_EQ(message.probes().times(3), kDay + 1500);
}

}  // namespace
}  // namespace rollway::testing
