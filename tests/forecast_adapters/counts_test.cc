#include <gmock/gmock.h>

#include <array>
#include <cmath>
#include <random>

#include "town.h"

namespace rollway {
namespace {

using ::testing::HasSubstr;
using Counts = Town;

TEST_F(Counts, WithoutAnyEveryAdapterGivesTheUsualRows) {
  demand = {Trips(2, 1, 0.3, 0, kHour), Trips(0, 1, 7, 100, 1000, UserClass::kPs),
            Trips(0, 1, 1000, 0, kHour)};
  for (const char* adapter : {"adaptive", "history", "persistence"}) {
    Start(adapter);
    const Forecast forecast = forecaster->Predict(0, 2 * kHour, 0);
    ASSERT_EQ(forecast.rows.size(), 3);
    for (size_t i = 0; i < 3; ++i) {
      const auto fields = [](const DemandRow& row) {
        return std::tuple(row.origin.value(), row.vehicles, row.start, row.end, row.user_class);
      };
      EXPECT_EQ(fields(forecast.rows[i]), fields(demand[2 - i])) << adapter;
    }
  }
}

// The plain twin keeps every minute and class of two pairs in an array.
TEST_F(Counts, ReplaceEachOtherLikeMinutesInAnArray) {
  constexpr int kMinutes = 40;
  demand = {Trips(0, 1, 8 * kMinutes, 0, kMinutes * kMinute),
            Trips(0, 2, 8 * kMinutes, 0, kMinutes * kMinute)};
  std::mt19937 random(1);  // NOLINT(bugprone-random-generator-seed): the test repeats.
  for (int round = 0; round < 100; ++round) {
    Start("history");
    std::array<std::array<PerClass<std::optional<double>>, kMinutes>, 2> known;
    std::array<bool, kMinutes> complete{};
    for (int i = 0; i <= round % 12; ++i) {
      const int pair = random() % 2;
      const int start = random() % kMinutes;
      const int end = std::min<int>(kMinutes, start + 1 + (random() % 15));
      const double rate = 1 + ((random() % 100) / 50.0);  // For a class and a minute.
      std::optional<UserClass> named;
      if (random() % 2 == 0) named = kUserClasses[random() % 4];
      const CountReport report{{Trips(0, 1 + pair, rate * (end - start) * (named ? 1 : 4),
                                      start * kMinute, end * kMinute, named)},
                               random() % 4 == 0};
      forecaster->Observe(report, kMinutes * kMinute);
      for (int minute = start; minute < end; ++minute) {
        complete[minute] |= report.complete;
        for (const UserClass c : kUserClasses) {
          if (!named || named == c) known[pair][minute][c] = rate;
        }
      }
    }
    const Forecast forecast = forecaster->Predict(0, kMinutes * kMinute, kMinutes * kMinute);
    for (int cell = 0; cell < 2 * kMinutes; ++cell) {
      const auto [pair, minute] = std::div(cell, kMinutes);
      for (const UserClass c : kUserClasses) {
        ASSERT_NEAR(Sum(forecast, 0, 1 + pair, {minute * kMinute, (minute + 1) * kMinute}, c),
                    known[pair][minute][c].value_or(complete[minute] ? 0 : 2), 1e-4)
            << "round " << round << ", minute " << minute;
      }
    }
  }
}

TEST_F(Counts, LateRepeatedAndCorrectedGiveTheSameForecast) {
  Start();
  Feed({120, 130, 125, 140});
  const double orderly = Sum(Next(), 0, 1);
  EXPECT_GT(orderly, 120);

  Start();
  for (const auto& [step, vehicles] :
       {std::pair(3, 140), {0, 60}, {2, 125}, {2, 125}, {1, 130}, {0, 120}}) {
    forecaster->Observe({{Trips(0, 1, vehicles, step * kStep, (step + 1) * kStep)}}, now);
    Next();
  }
  EXPECT_EQ(Sum(Next(), 0, 1), orderly);
}

TEST_F(Counts, GiveTheSameForecastHoweverOftenItWasAskedFor) {
  std::mt19937 random(3);  // NOLINT(bugprone-random-generator-seed): the test repeats.
  Start();
  std::vector<std::pair<CountReport, Seconds>> reports;
  while (now < 80 * kMinute) {
    now += kMinute;
    const Seconds end = now - (random() % 8 == 0 ? kStep * (random() % 6) : 0);
    const int minutes = 1 + (random() % 10);
    reports.push_back(
        {{{Trips(0, 1, minutes * (15 + (random() % 20)), end - (minutes * kMinute), end)}}, now});
    forecaster->Observe(reports.back().first, now);
    const auto fresh = MakeForecaster(inputs).value();
    for (const auto& [report, time] : reports) fresh->Observe(report, time);
    ASSERT_EQ(Sum(Next(), 0, 1), Sum(fresh->Predict(now, now + kStep, now), 0, 1)) << now;
  }
}

TEST_F(Counts, OfAnyLengthOrOneClassShowTheSameLevel) {
  for (const Seconds length : {kMinute, 7 * kMinute, 15 * kMinute, kHour}) {
    for (const bool one_class : {false, true}) {
      Start();
      for (now = 0; now < 4 * kHour;) {
        now += length;
        DemandRow count = Trips(0, 1, 140 * length / kStep, now - length, now);
        if (one_class) count = Trips(0, 1, count.vehicles / 4, now - length, now, UserClass::kUe);
        forecaster->Observe({{count}}, now);
      }
      const Seconds ahead = std::max(length, kStep);
      EXPECT_NEAR(Sum(forecaster->Predict(now, now + ahead, now), 0, 1) * kStep / ahead, 140, 7)
          << length << " s, one class: " << one_class;
    }
  }
}

TEST_F(Counts, OfAShareOfVehiclesAreExpanded) {
  inputs.settings.expansion = 4;
  Start();
  Feed({25, 25, 25});
  EXPECT_NEAR(Sum(forecaster->Predict(0, now + kStep, now), 0, 1), 400, 1e-3);
}

TEST_F(Counts, SilenceIsNotZeroAndIsFlagged) {
  Start();
  Feed({100, 100});
  EXPECT_TRUE(Next().alarms.empty());
  now += 30 * kMinute;
  EXPECT_NEAR(Sum(forecaster->Predict(0, now + kStep, now), 0, 1), 900, 1e-3);
  EXPECT_THAT(AlarmOf(Next(), "feed_silent"), HasSubstr("30 minutes"));
  Feed({100});
  EXPECT_TRUE(Next().alarms.empty());
}

TEST_F(Counts, OneSilentOriginAmongOthersIsNamed) {
  demand.push_back(Trips(2, 1, demand[0].vehicles, 0, kDay));
  Start();
  forecaster->Observe({{Trips(2, 1, 100, -kStep, 0)}}, 0);
  Feed({100, 100, 100, 100});
  EXPECT_THAT(AlarmOf(Next(), "feed_silent"), HasSubstr("zone z2"));
}

TEST_F(Counts, ThatComeHoursLateAreFlagged) {
  Start();
  now = 5 * kHour;
  forecaster->Observe({{Trips(0, 1, 200, 0, kStep)}}, now);
  EXPECT_NE(AlarmOf(Next(), "count_too_late"), "");
  EXPECT_NEAR(Sum(Next(), 0, 1), 100, 1e-3);
}

TEST_F(Counts, AnOutlierIsFlaggedAndSwingsNothing) {
  for (const double outlier : {0.0, 900.0, 1e9}) {
    Start();
    Feed({100, 100, outlier});
    EXPECT_NEAR(Sum(Next(), 0, 1), 100, 1e-3);
    EXPECT_THAT(AlarmOf(Next(), "count_wild"), HasSubstr("z0 to z1"));
    EXPECT_LE(Sum(forecaster->Predict(now - kStep, now, now), 0, 1), 300.01);
    now += kDay - kStep;
    EXPECT_NEAR(Sum(Next(), 0, 1), 100, 35) << "the next day, after " << outlier;
    now = 0;
  }
}

TEST_F(Counts, AnOutlierOverSeveralStepsDoesNotConfirmItself) {
  Start();
  now = 15 * kMinute;
  forecaster->Observe({{Trips(0, 1, 3000, 0, now)}}, now);
  EXPECT_NEAR(Sum(Next(), 0, 1), 100, 1e-3);
}

TEST_F(Counts, ASecondOneBearsOutASurgeButNotAStuckCounter) {
  Start();
  Feed({100, 900, 900});
  EXPECT_NEAR(Sum(Next(), 0, 1), 900, 50);
  EXPECT_EQ(Sum(forecaster->Predict(kStep, now, now), 0, 1), 1800);
  EXPECT_EQ(AlarmOf(Next(), "count_wild"), "");
  Feed({100});
  EXPECT_NEAR(Sum(Next(), 0, 1), 100, 10);
  Feed({65535, 65535, 65535});
  EXPECT_NEAR(Sum(Next(), 0, 1), 100, 10);
}

TEST_F(Counts, TeachAPairWithoutHistory) {
  for (const double vehicles : {3, 60}) {
    demand = {Trips(4, 5, 1000, 0, kDay)};
    Start();
    Feed(std::vector<double>(5, vehicles));
    EXPECT_NEAR(Sum(Next(), 0, 1), vehicles, 0.15 * vehicles);
  }
}

TEST_F(Counts, ScoreTheForecastsMadeBeforeThem) {
  Start("history");
  EXPECT_FALSE(Next().error);
  Feed({130});
  Next();
  Feed({90});
  const ForecastError error = Next().error.value();
  EXPECT_NEAR(error.rmse, std::sqrt((900 + 100) / 2.0), 1e-3);
  EXPECT_NEAR(error.relative.value(), 40.0 / 220, 1e-5);
  EXPECT_NEAR(error.bias.value(), -20.0 / 220, 1e-5);
}

TEST_F(Counts, OfNoVehiclesGiveNoRelativeError) {
  Start("history");
  Next();
  Feed({0});
  const ForecastError error = Next().error.value();
  EXPECT_NEAR(error.rmse, 100, 1e-3);
  EXPECT_FALSE(error.relative);
  EXPECT_FALSE(error.bias);
}

using Announcements = Town;

TEST_F(Announcements, StandUntilMeasuredCountsReplaceThem) {
  constexpr Period kSurge{25 * kMinute, 55 * kMinute};
  Start();
  forecaster->Observe({{Trips(2, 3, 1200, kSurge.start, kSurge.end)}}, 0);
  const auto surge = [&] { return Sum(forecaster->Predict(0, 2 * kHour, now), 2, 3); };
  for (; now <= kHour; now += kStep) EXPECT_NEAR(surge(), 1200, 1e-3) << now;
  forecaster->Observe({{Trips(2, 3, 0, kSurge.start, kSurge.start + kStep)}}, now = kHour);
  EXPECT_NEAR(surge(), 1000, 1e-3);
  forecaster->Observe({{Trips(0, 1, 100, kSurge.end - kStep, kSurge.end)}, true}, now);
  EXPECT_NEAR(surge(), 800, 1e-3);
}

TEST_F(Announcements, TeachNothingAndAreNotExpanded) {
  inputs.settings.expansion = 4;
  Start();
  forecaster->Observe({{Trips(0, 1, 6 * 200, kHour, 90 * kMinute)}}, 0);
  for (const auto& [time, vehicles] :
       {std::pair(kHour, 200), {90 * kMinute, 100}, {25 * kHour, 100}}) {
    now = time;
    EXPECT_NEAR(Sum(Next(), 0, 1), vehicles, 1e-3) << time;
    EXPECT_FALSE(Next().counted);
  }
}

TEST_F(Announcements, ThatComeTrueAreBelievedAndThenOver) {
  Start();
  forecaster->Observe({{Trips(0, 1, 3 * 900, kStep, 4 * kStep)}}, 0);
  Feed({100, 800});
  EXPECT_EQ(AlarmOf(Next(), "count_wild"), "");
  EXPECT_NEAR(Sum(forecaster->Predict(kStep, 4 * kStep, now), 0, 1), 800 + 900 + 900, 1e-2);
  Feed({950, 900});
  EXPECT_NEAR(Sum(Next(), 0, 1), 100, 1e-3);
  now = kDay + kStep;
  EXPECT_NEAR(Sum(Next(), 0, 1), 100, 1e-3);
}

// 380 pairs with 5 vehicles a step each.
class Coverage : public Town {
 protected:
  Coverage() {
    demand.clear();
    for (int cell = 0; cell < 400; ++cell) {
      if (cell / 20 != cell % 20)
        demand.push_back(Trips(cell / 20, cell % 20, 5 * kDay / kStep, 0, kDay));
    }
  }

  void Count(size_t pairs, double vehicles, int steps) {
    for (int step = 0; step < steps; ++step) {
      now += kStep;
      CountReport report{{demand.begin(), demand.begin() + pairs}};
      for (DemandRow& row : report.counts)
        row = {row.origin, row.destination, vehicles, now - kStep, now};
      forecaster->Observe(report, now);
    }
  }

  // The forecast of the pairs from `first` on, over their usual demand.
  double Level(size_t first) {
    const Forecast forecast = Next();
    double vehicles = 0;
    for (const DemandRow& row : std::span(demand).subspan(first)) {
      vehicles += Sum(forecast, row.origin.value(), row.destination.value());
    }
    return vehicles / (5.0 * (demand.size() - first));
  }
};

// Its own level, its origin's, its destination's and the network's may each pass on its share.
TEST_F(Coverage, OnePairMovesTheOthersByNoMoreThanItsShareHoweverOftenItIsCounted) {
  for (const double vehicles : {0, 10}) {
    for (const int steps : {1, 12, 100}) {
      Start();
      now = 0;
      Count(1, vehicles, steps);
      EXPECT_NEAR(Level(1), 1, 4.0 / 380) << vehicles << " in each of " << steps;
    }
  }
}

TEST_F(Coverage, HalfOfThePairsMoveTheOthersAboutHalfAsFar) {
  Start();
  Count(190, 7, 12);
  EXPECT_NEAR(Level(190), 1.2, 0.1);
}

TEST_F(Coverage, OnePairDoesNotUndoWhatAllHaveShown) {
  Start();
  Count(380, 7, 12);
  now += kStep;
  const double level = Level(1);
  EXPECT_GT(level, 1.3);
  now -= kStep;
  Count(1, 0, 1);
  EXPECT_NEAR(Level(1), level, 0.01);
}

using Learning = Town;

TEST_F(Learning, UsualDemandKeepsItsLocalTimeWhenTheClocksChange) {
  inputs.calendar.start -= absl::Hours(7);
  demand = {Trips(0, 1, 600, 8 * kHour, 9 * kHour)};
  Start();
  for (const int day : {1, 7, 8, 9, 243, 244, 245, 246, 247}) {  // Day 246 is 1 November.
    const Forecast forecast = forecaster->Predict(March(day, 0), March(day + 1, 0), March(day, 0));
    EXPECT_NEAR(Sum(forecast, 0, 1), 600, 1e-6) << day;
    EXPECT_NEAR(Sum(forecast, 0, 1, {March(day, 8), March(day, 9)}), 600, 1e-6) << day;
  }
}

TEST_F(Learning, EachTypeOfDayKeepsItsOwnDemandAndCorrection) {
  const auto day = [](DayType type, double vehicles) {
    return DayDemand{type, {{ZoneId(0), ZoneId(1), vehicles, 8 * kHour, 9 * kHour}}};
  };
  const std::vector days = {day(DayType::kWorkday, 1200), day(DayType::kSunday, 240)};
  inputs.days = days;
  inputs.day_types = {{DayType::kWorkday, DayType::kSunday}, {absl::CivilDay(2026, 3, 11)}};
  Start("history");
  now = March(3, 8);
  Feed(std::vector<double>(12, 160));
  // The clocks change on Sunday the 8th.
  for (const auto& [date, mean] : {std::pair(4, 130), {7, 20}, {8, 20}, {9, 130}, {11, 20}}) {
    now = March(date, 8);
    EXPECT_NEAR(Sum(Next(), 0, 1), mean, 0.01) << date;
  }
}

TEST_F(Learning, HistoryIsTheMeanOfEachDayTypeAndTheScenario) {
  inputs.day_types.holidays = {absl::CivilDay(2026, 3, 11)};
  Start("history");
  for (const auto& [day, vehicles] : {std::pair(3, 130), {4, 160}, {7, 80}, {8, 50}}) {
    now = March(day, 8);
    Feed(std::vector<double>(12, vehicles));
  }
  for (const auto& [day, mean] : {std::pair(10, 130), {11, 75}, {14, 90}, {15, 75}}) {
    now = March(day, 8);
    EXPECT_NEAR(Sum(Next(), 0, 1), mean, 0.01) << day;
    now += kHour;
    EXPECT_NEAR(Sum(Next(), 0, 1), 100, 0.01) << day;
  }
}

TEST_F(Learning, HistoryStartsFromAFileWhoseAbsentCellsAreZero) {
  demand.clear();
  inputs.settings.history = Save("past.csv",
                                 "time,origin,destination,count\n"
                                 "2026-02-23 07:00,z0,z1,30\n2026-02-23 07:15,z0,z1,60\n"
                                 "2026-02-26 07:00,z0,z1,50\n2026-02-26 07:00,z2,z1,8\n");
  Start("history");
  const Forecast forecast = forecaster->Predict(0, kHour, 0);
  EXPECT_NEAR(Sum(forecast, 0, 1, {0, 900}), 40, 1e-3);
  EXPECT_NEAR(Sum(forecast, 0, 1, {900, kHour}), 30, 1e-3);
  EXPECT_NEAR(Sum(forecast, 2, 1), 4, 1e-3);

  Save("past.csv", "time,origin,destination,count\n2026-02-23 07:00,z0,nowhere,30\n");
  EXPECT_THAT(std::string(MakeForecaster(inputs).status().message()),
              HasSubstr("past.csv:2: destination \"nowhere\" is not a zone"));
}

TEST_F(Learning, PersistenceRepeatsTheLatestCount) {
  Start("persistence");
  Feed({100, 140, 70});
  EXPECT_NEAR(Sum(forecaster->Predict(now, now + (6 * kStep), now), 0, 1), 420, 1e-3);
}

TEST_F(Learning, AdaptiveTrustsTodayAndFadesToHistory) {
  Start();
  Feed(std::vector<double>(6, 150));
  const Forecast forecast = forecaster->Predict(now, now + (20 * kHour), now);
  const auto in = [&](Seconds ahead) {
    return Sum(forecast, 0, 1, {now + ahead, now + ahead + kStep});
  };
  EXPECT_NEAR(in(0), 150, 5);
  EXPECT_LT(in(30 * kMinute), in(0) - 5);
  EXPECT_GT(in(30 * kMinute), 120);
  EXPECT_NEAR(in(19 * kHour), 100, 3);
}

TEST_F(Learning, AnUncountedPairBorrowsFromItsOriginAndTheNetwork) {
  demand.clear();
  for (int origin = 0; origin < 10; ++origin) {
    for (int to = 10; to < 20; ++to) demand.push_back(Trips(origin, to, 4 * 12, 0, kHour));
  }
  Start();
  while (now < 30 * kMinute) {
    now += kStep;
    CountReport report;
    for (const DemandRow& row : demand) {
      const int origin = row.origin.value();
      if (row.destination == ZoneId(19) || origin == 9) continue;
      report.counts.push_back(
          Trips(origin, row.destination.value(), origin == 0 ? 8 : 5, now - kStep, now));
    }
    forecaster->Observe(report, now);
  }
  EXPECT_NEAR(Sum(Next(), 0, 19), 8, 0.6);
  EXPECT_NEAR(Sum(Next(), 1, 19), 5, 0.4);
  EXPECT_NEAR(Sum(Next(), 9, 19), 48.0 / 9, 0.4);
}

// With noise alone the best forecast is the mean, whose error is the noise. With a deviation that
// lasts, it is the steady-state Kalman filter, whose error the Riccati equation gives.
TEST_F(Learning, AdaptiveFitsItselfToNearTheBestPossibleError) {
  constexpr double kNoise = 100;  // Variances, of counts around 400.
  constexpr double kKeep = 0.9;
  demand.clear();
  for (int zone = 0; zone < 20; ++zone) {
    demand.push_back(Trips(zone, (zone + 1) % 20, 400 * kDay / kStep, 0, kDay));
  }
  for (const double change : {0.0, 200.0}) {
    double unknown = 0;
    for (int i = 0; i < 100; ++i) {
      unknown = (kKeep * kKeep * unknown * kNoise / (unknown + kNoise)) + change;
    }
    Start();
    std::mt19937 random(2);  // NOLINT(bugprone-random-generator-seed): the test repeats.
    std::normal_distribution<double> normal;
    std::array<double, 20> deviations{};
    double squared = 0;
    int scored = 0;
    for (now = 0; now < 20 * kHour;) {
      const Forecast forecast = Next();
      now += kStep;
      CountReport report;
      for (int zone = 0; zone < 20; ++zone) {
        deviations[zone] = (kKeep * deviations[zone]) + (std::sqrt(change) * normal(random));
        const double count = 400 + deviations[zone] + (std::sqrt(kNoise) * normal(random));
        report.counts.push_back(Trips(zone, (zone + 1) % 20, count, now - kStep, now));
        if (now < 8 * kHour) continue;
        squared += std::pow(Sum(forecast, zone, (zone + 1) % 20) - count, 2);
        ++scored;
      }
      forecaster->Observe(report, now);
    }
    EXPECT_NEAR(std::sqrt(squared / scored / (unknown + kNoise)), 1, 0.06) << change;
  }
}

}  // namespace
}  // namespace rollway
