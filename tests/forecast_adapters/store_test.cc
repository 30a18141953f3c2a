// Saving and restoring, under the same scenario and under an edited one.
#include <gmock/gmock.h>

#include <algorithm>
#include <random>

#include "absl/strings/str_format.h"
#include "core/store/snapshot.h"
#include "rollway/store/v3/forecaster.pb.h"
#include "tests/support/ascii_map.h"
#include "town.h"

namespace rollway {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;
using ::testing::Pair;

Snapshot Saved(const Forecaster& forecaster, const Editions& saved = {}) {
  SnapshotWriter writer(saved);
  forecaster.Save(writer);
  return std::move(writer).Finish();
}

// Every bit of it.
std::string Printed(const Forecast& forecast) {
  std::string text = forecast.counted ? "counted\n" : "";
  for (const auto* rows : {&forecast.rows, &forecast.announced}) {
    for (const DemandRow& row : *rows) {
      absl::StrAppendFormat(&text, "%d %d %a %a %a %d\n", row.origin.value(),
                            row.destination.value(), row.vehicles, row.start, row.end,
                            ToStored(row.user_class));
    }
  }
  for (const SolveAlarm& alarm : forecast.alarms) text += alarm.kind + alarm.message;
  if (const auto& error = forecast.error) {
    absl::StrAppendFormat(&text, "%a %a %a", error->rmse, error->relative.value_or(NAN),
                          error->bias.value_or(NAN));
  }
  return text;
}

// Zones A to D are 0 to 3, until a test edits `map`.
class StoredForecaster : public Town {
 protected:
  StoredForecaster() { Begin("adaptive"); }

  void Begin(const std::string& adapter) {
    network.emplace(map.Build());
    inputs.zones = {};
    for (const Zone& zone : network->zones()) inputs.zones.Add(zone.id);
    Start(adapter);
    ids = IdsOf(*network, inputs.calendar.start);
  }

  // Takes up `snapshot` under the present map, demand, step and start.
  void Restart(const Snapshot& snapshot) {
    const stored::NetworkIds before = ids;
    Begin(inputs.settings.adapter);
    const IdMap id_map(before, *network, inputs.calendar.start);
    SnapshotReader reader(snapshot, id_map);
    forecaster->Restore(reader);
    status = reader.status();
    losses = reader.losses();
    now = id_map.Time(now);
  }

  // Late, outlying, complete, announced and by class, and none for a while.
  CountReport RandomCounts() {
    CountReport report{.complete = random() % 5 == 0};
    for (int i = 0; i < 6 && std::fmod(now, 4 * kHour) < 3 * kHour; ++i) {
      const Seconds end =
          now + (i == 5 ? kHour : -kMinute * (random() % (random() % 40 == 0 ? 200 : 9)));
      report.counts.push_back(Trips(i == 0 ? 0 : random() % 3, i == 0 ? 1 : 1 + (random() % 3),
                                    random() % (random() % 9 == 0 ? 900 : 130),
                                    end - (kMinute * (2 + (random() % 12))), end));
      if (random() % 4 == 0) report.counts.back().user_class = kUserClasses[random() % 4];
    }
    return report;
  }

  testing::AsciiMap map{"A---B---C---D"};
  std::optional<Network> network;
  stored::NetworkIds ids;
  absl::Status status;
  Losses losses;
  std::mt19937 random{1};  // NOLINT(bugprone-random-generator-seed): the tests repeat.
};

// Each snapshot leaves out the parts that have not changed, as a journal's does.
TEST_F(StoredForecaster, RestoredAtEveryStepEqualsAnUnbrokenOne) {
  const auto unbroken = MakeForecaster(inputs).value();
  Snapshot stored;
  size_t unchanged = 0;
  std::set<std::string> alarms;
  for (; now < 28 * kHour; now += now == 6 * kHour ? 18 * kHour : kStep) {
    const CountReport report = RandomCounts();
    unbroken->Observe(report, now);
    forecaster->Observe(report, now);
    Editions editions;
    for (const auto& [name, part] : stored.parts) editions[name] = part.edition;
    Snapshot next = Saved(*forecaster, editions);
    for (auto& [name, part] : next.parts) {
      if (part.body) continue;
      part.body = stored.parts.at(name).body;
      ++unchanged;
    }
    Restart(stored = next);
    ASSERT_EQ(status, absl::OkStatus());
    ASSERT_THAT(losses, IsEmpty());
    const Forecast forecast = unbroken->Predict(now - kStep, now + kHour, now);
    ASSERT_EQ(Printed(forecaster->Predict(now - kStep, now + kHour, now)), Printed(forecast))
        << now;
    for (const SolveAlarm& alarm : forecast.alarms) alarms.insert(alarm.kind);
  }
  EXPECT_THAT(alarms, ElementsAre("count_too_late", "count_wild", "feed_silent"));
  EXPECT_GT(unchanged, 1000);
}

TEST_F(StoredForecaster, FollowsItsZonesThroughAnotherOrder) {
  for (; now < 6 * kHour; now += kStep) forecaster->Observe(RandomCounts(), now);
  const Snapshot snapshot = Saved(*forecaster);
  const Forecast before = forecaster->Predict(now - kHour, now + kDay, now);
  std::ranges::reverse(map.spec().zones);
  demand = {Trips(3, 2, demand[0].vehicles, 0, kDay)};
  Restart(snapshot);
  EXPECT_THAT(losses, IsEmpty());
  const Forecast after = forecaster->Predict(now - kHour, now + kDay, now);
  for (int cell = 0; cell < 16; ++cell) {
    const auto [from, to] = std::div(cell, 4);
    EXPECT_NEAR(Sum(after, 3 - from, 3 - to), Sum(before, from, to), 1e-5 * Sum(before, from, to));
  }
}

TEST_F(StoredForecaster, CountsWhatARemovedZoneTakesWithIt) {
  Begin("history");
  for (const Seconds end : {kStep, 4 * kHour}) {
    forecaster->Observe({{Trips(0, 1, 130, end - kStep, end), Trips(3, 2, 9, end - kStep, end),
                          Trips(2, 3, 7, end - kStep, end)}},
                        now = end);
  }
  forecaster->Observe(
      {{Trips(0, 3, 50, 5 * kHour, 6 * kHour), Trips(3, 2, 60, 5 * kHour, 6 * kHour)}}, now);
  const Snapshot snapshot = Saved(*forecaster);
  const Forecast before = forecaster->Predict(now - kHour, now + kDay, now);
  map.spec().zones.erase(map.spec().zones.begin());
  demand.clear();
  Restart(snapshot);
  EXPECT_THAT(losses, ElementsAre(Pair("announced counts", 1), Pair("counts", 1),
                                  Pair("pairs' histories", 1)));
  const Forecast after = forecaster->Predict(now - kHour, now + kDay, now);
  EXPECT_GT(Sum(after, 2, 1), 9 + 60);
  EXPECT_EQ(Sum(after, 2, 1), Sum(before, 3, 2));
  EXPECT_EQ(Sum(after, 1, 2), Sum(before, 2, 3));
}

// One counted day of 160 weighs as much as the scenario's 100.
TEST_F(StoredForecaster, KeepsMomentsAndLocalTimesUnderAnotherStartOrStep) {
  const ForecastInputs first = inputs;
  for (const auto& [later, step] : {std::pair(3 * kDay, kStep),
                                    {-kHour, kStep},
                                    {437.5, kStep},
                                    {-7777, kStep},
                                    {100, kMinute}}) {
    inputs = first;
    Begin("history");
    now = March(3, 8);
    Feed(std::vector<double>(36, 160));  // Some are in history, some on their way, and some open.
    forecaster->Observe({{Trips(2, 3, 600, March(3, 12), March(3, 13))}}, now);
    Next();
    const Snapshot snapshot = Saved(*forecaster);
    inputs.calendar.start += absl::Seconds(later);
    inputs.step = step;
    Restart(snapshot);
    EXPECT_THAT(losses, IsEmpty());
    const auto in = [&](Seconds from, Seconds length) {
      return forecaster->Predict(from, from + length, now);
    };
    EXPECT_NEAR(Sum(in(March(3, 10), kHour), 0, 1), 12 * 160, 0.1) << later;
    EXPECT_NEAR(Sum(in(March(3, 12), kHour), 2, 3), 600, 0.1) << later;
    now += 20 * kMinute;
    EXPECT_THAT(AlarmOf(Next(), "feed_silent"), ::testing::HasSubstr("20 minutes")) << later;
    now = March(4, 6);
    EXPECT_NEAR(Sum(in(March(4, 7), kHour / 2), 0, 1), 6 * 100, 0.1) << later;
    // A step that now lies across the edge of a slot counts wholly in one of the two.
    EXPECT_NEAR(Sum(in(March(4, 8) + 900, 2.5 * kHour), 0, 1), 30 * 130, 10) << later;
    EXPECT_NEAR(Sum(in(March(4, 12), kHour), 0, 1), 12 * 100, 0.1) << later;
  }
}

TEST_F(StoredForecaster, KeepsTodaysLevelUnderAnotherStart) {
  Feed(std::vector<double>(48, 150));
  const double level = Sum(Next(), 0, 1);
  inputs.calendar.start += absl::Seconds(1234);
  Restart(Saved(*forecaster));
  EXPECT_NEAR(Sum(Next(), 0, 1), level, 2);
}

TEST_F(StoredForecaster, RefusesColumnsThatDifferInLength) {
  Feed({100});
  Snapshot snapshot = Saved(*forecaster);
  stored::Forecaster message;
  ASSERT_TRUE(Decode(*snapshot.parts["forecaster"].body, message));
  message.mutable_counts()->clear_ends();
  snapshot.parts["forecaster"].body = Encode(message, false);
  Restart(snapshot);
  EXPECT_TRUE(absl::IsDataLoss(status));
}

}  // namespace
}  // namespace rollway
