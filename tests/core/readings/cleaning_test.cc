#include <array>
#include <functional>
#include <random>

#include "core/learning/learned_model.h"
#include "road.h"

namespace rollway::testing {
namespace {

// One link in one quarter of an hour.
struct Sample {
  std::string link;
  int day = 0;
  double hour = 0;
  double vehicles = 0;
  double speed = 0;

  bool In(const char* id, int on_day, double from, double to) const {
    return link == id && day == on_day && hour >= from && hour < to;
  }
};
using Edit = std::function<void(Sample&)>;

// Vehicles in a quarter of an hour. Eastbound traffic peaks in the morning, and westbound in the
// evening.
double UsualCount(bool eastbound, double hour) {
  const auto hump = [&](double at, double width) {
    return std::exp(-std::pow(std::remainder(hour - at, 24) / width, 2));
  };
  return 20 + (350 * hump(15, 6)) + (500 * hump(eastbound ? 8 : 17.5, 1.5));
}

// Five workdays on all links of the road.
struct Week {
  std::string Table(const Edit& edit = [](Sample&) {}) const {
    std::mt19937 random(1);  // NOLINT(bugprone-random-generator-seed): the tests repeat.
    std::string table = "link_id,start,end," + columns + "\n";
    for (int quarter = first_day * 96; quarter < (first_day + days) * 96; ++quarter) {
      const std::string period = Period((quarter * 15) + (60 * clock_ahead), 15);
      for (const char* link : {"AB", "BC", "CD", "DE", "EF", "BA", "CB", "DC", "ED", "FE"}) {
        Sample sample{link, quarter / 96, quarter % 96 / 4.0};
        const double usual = UsualCount(link[0] < link[1], sample.hour);
        sample.vehicles = noisy ? std::poisson_distribution(usual)(random) : std::round(usual);
        sample.speed = noisy ? std::normal_distribution(98.0, 3.0)(random) : 100;
        edit(sample);
        absl::StrAppendFormat(&table, "%s,%s,%g,%.2f\n", sample.link, period, sample.vehicles,
                              sample.speed);
      }
    }
    return table;
  }

  std::string columns = "vehicles,speed_kph";
  int days = 5;
  bool noisy = true;
  int clock_ahead = 0;
  int first_day = 0;
};

std::vector<std::string> Findings(const Road& road, const TrafficHistory& history) {
  const Scenario scenario = road.Load();
  std::vector<std::string> findings;
  findings.reserve(history.excluded.size());
  for (const Exclusion& one : history.excluded) {
    findings.push_back(absl::StrFormat("%s %s %d %02d:%02d to %d %02d:%02d",
                                       scenario.network->links()[one.link].id, one.cause,
                                       one.from.day() - 2, one.from.hour(), one.from.minute(),
                                       one.to.day() - 2, one.to.hour(), one.to.minute()));
  }
  if (findings.empty()) findings = history.warnings;
  return findings;
}

std::vector<std::string> Findings(const std::string& table) {
  const Road road;
  return Findings(road, road.History(table));
}

TEST(Cleaning, FindsNothingInSoundReadings) {
  EXPECT_THAT(Findings(Week().Table()), IsEmpty());
  EXPECT_THAT(Findings(Week{.noisy = false}.Table()), IsEmpty());
}

TEST(Cleaning, FindsNothingInMadeUpConstantFlows) {
  for (const int days : {1, 3}) {
    const Week week{.days = days, .noisy = false};
    EXPECT_THAT(Findings(week.Table([](Sample& s) { s.vehicles = 300; })), IsEmpty());
    EXPECT_THAT(Findings(week.Table([](Sample& s) {
                  const double peak = s.link < "DE" ? 900 : 600;
                  s.vehicles =
                      s.link[0] > s.link[1] ? 0 : (s.hour >= 6 && s.hour < 10 ? peak : 100);
                })),
                IsEmpty());
  }
}

TEST(Cleaning, KeepsTheEvenDischargeOfABottleneck) {
  EXPECT_THAT(Findings(Week().Table([](Sample& s) {
                if (s.In("CD", 1, 7, 10)) s.vehicles = 650;
              })),
              IsEmpty());
}

TEST(Cleaning, KeepsTheZerosOfAClosedRoad) {
  EXPECT_THAT(Findings(Week().Table([](Sample& s) {
                if (s.In("CD", 1, 19, 24)) s.vehicles = s.hour == 21 ? 1 : 0;
                if (s.In("DC", 2, 19, 24)) s.vehicles = 0;
                if (s.In("CB", 2, 19, 24)) s.vehicles /= 4;
              })),
              IsEmpty());
}

TEST(Cleaning, LeavesOutFaultySpansAndNothingElse) {
  const Road road;
  const TrafficHistory history = road.History(Week().Table([](Sample& s) {
    if (s.In("AB", 1, 9, 12)) s.vehicles = 0;
    if (s.In("CD", 2, 10, 14)) s.vehicles = 222;
    if (s.In("EF", 0, 5, 5.25)) s.vehicles = 2500;
    if (s.In("BA", 3, 1, 1.5)) s.speed = 240;
    if (s.In("CB", 3, 0, 12)) s.speed = 77;
    if (s.In("ED", 4, 0, 24)) s.vehicles /= 2;
  }));
  EXPECT_THAT(
      Findings(road, history),
      ::testing::UnorderedElementsAre(
          "AB dead 1 09:00 to 1 12:00", "CD stuck 2 10:00 to 2 14:00",
          "EF implausible count 0 05:00 to 0 05:15", "BA implausible speed 3 01:00 to 3 01:30",
          "CB stuck 3 00:00 to 3 12:00", "ED dead lane 4 00:00 to 5 00:00"));
  const DayTraffic& day = history.links[0].days[1];
  EXPECT_TRUE(day[35].counted() && day[48].counted());
  EXPECT_FALSE(day[36].counted() || day[47].counted() || day[40].timed());
}

TEST(Cleaning, NeighboursShowADetectorThatNeverWorks) {
  for (const bool noisy : {false, true}) {
    EXPECT_THAT(Findings(Week{.days = 2, .noisy = noisy}.Table([](Sample& s) {
                  if (s.link == "CD") s.vehicles = 0;
                  if (s.link == "DC") s.vehicles = 55;
                })),
                ElementsAre("CD dead 0 00:00 to 2 00:00", "DC stuck 0 00:00 to 2 00:00"));
  }
}

TEST(Cleaning, ADeadLaneIsNotLessTrafficAndAClosedOneNotMore) {
  std::string table = "link_id,start,end,lane,vehicles\n";
  for (int quarter = 0; quarter < 3 * 96; ++quarter) {
    const bool dead = quarter >= 96 + 40 && quarter < 96 + 60;
    const bool closed = quarter >= 80 && quarter < 90;
    const std::string start = "AB," + Period(quarter * 15, 15);
    absl::StrAppend(&table, start, ",1,", closed ? 480 : 300, "\n", start, ",2,",
                    dead || closed ? 0 : 200, "\n");
  }
  const Road road;
  const TrafficHistory history = road.History(table);
  EXPECT_THAT(Findings(road, history), ElementsAre("AB dead lane 1 10:00 to 1 15:00"));
  EXPECT_FLOAT_EQ(history.links[0].days[1][50].vehicles, 500);
  EXPECT_FLOAT_EQ(history.links[0].days[0][85].vehicles, 480);
}

TEST(Plausibility, NamesAnotherUnit) {
  const auto fault = [](const char* columns, double counts, double speeds) {
    return Road().Fault(Week{.columns = columns, .days = 1}.Table([&](Sample& s) {
      s.vehicles *= counts;
      s.speed *= speeds;
    }));
  };
  EXPECT_THAT(fault("vehicles,speed_kph", 4, 1),
              AllOf(HasSubstr("r1.csv:2: "), HasSubstr("name the column flow_vph"),
                    HasSubstr("readings.trust")));
  EXPECT_THAT(fault("vehicles,speed_kph", 12.5, 1), HasSubstr("name the column flow_vph"));
  EXPECT_THAT(fault("vehicles,speed_kph", 1, 0.621), HasSubstr("name the column speed_mph"));
  EXPECT_THAT(fault("vehicles,speed_mph", 1, 1), HasSubstr("name the column speed_kph"));
  EXPECT_THAT(fault("vehicles,speed_kph", 1, 1 / 3.6), HasSubstr("m/s"));
  EXPECT_THAT(fault("vehicles,travel_time_s", 1, 0.006), HasSubstr("minutes"));
  EXPECT_THAT(Findings(Week{.columns = "flow_vph,speed_kph", .days = 1}.Table()),
              ElementsAre(HasSubstr("name the column vehicles")));
}

TEST(Plausibility, AllowsForANetworkThatIsWrong) {
  for (const double speeds : {0.8, 1.3}) {
    EXPECT_THAT(Findings(Week{.days = 1}.Table([&](Sample& s) {
                  s.vehicles *= 2;
                  s.speed *= speeds;
                })),
                IsEmpty());
  }
}

TEST(Plausibility, NamesATableWhoseClockIsOff) {
  for (const int ahead : {-8, -4, 4, 8}) {
    Road road;
    const std::string table = Week{.days = 2, .clock_ahead = ahead}.Table();
    EXPECT_THAT(road.Fault(table), HasSubstr(ahead > 0 ? "hours ahead" : "hours behind"));
    road.overrides = {"readings.trust=true"};
    EXPECT_THAT(Findings(road, road.History(table)), ElementsAre(HasSubstr("the clock seems")));
  }
}

TEST(Plausibility, NamesDaytimeReadingsThatFallInTheNight) {
  const auto fault = [](int ahead) {
    return Road().Fault(Week{.clock_ahead = ahead}.Table([](Sample& s) {
      s.vehicles = s.hour >= 7 && s.hour < 21 ? s.vehicles + 600 : -1;
      if (s.vehicles < 0) s.speed = -1;
    }));
  };
  EXPECT_THAT(fault(7), HasSubstr("a busy night and no morning"));
  EXPECT_THAT(fault(0), ::testing::Not(HasSubstr("clock")));
}

TEST(Plausibility, LeavesOutADetectorWhoseClockIsOff) {
  const Road road;
  const TrafficHistory history = road.History(Week().Table([](Sample& s) {
    if (s.link == "CD") s.vehicles *= UsualCount(true, s.hour - 3) / UsualCount(true, s.hour);
  }));
  EXPECT_THAT(Findings(road, history), ElementsAre(HasSubstr("CD clock")));
  EXPECT_THAT(history.warnings, ElementsAre(HasSubstr("about 3 hours ahead")));
  EXPECT_EQ(history.links.size(), 9);
}

TEST(Plausibility, LeavesOutDirectionsThatAreSwapped) {
  EXPECT_THAT(Findings(absl::StrReplaceAll(Week().Table(), {{"CD,", "DC,"}, {"DC,", "CD,"}})),
              ElementsAre(HasSubstr("CD other direction"), HasSubstr("DC other direction")));
}

// Both directions peak alike, but each has gusts of traffic that run along its own links.
TEST(Plausibility, TellsSwappedDirectionsByTheirUpsAndDowns) {
  const std::string table = Week().Table([](Sample& s) {
    const bool eastbound = s.link[0] < s.link[1];
    std::mt19937 random(std::lround((2 * ((96 * s.day) + (4 * s.hour))) + (eastbound ? 1 : 0)));
    const double alike = UsualCount(true, s.hour) / UsualCount(eastbound, s.hour);
    s.vehicles = std::round(s.vehicles * alike * std::uniform_real_distribution(0.8, 1.2)(random));
  });
  EXPECT_THAT(Findings(table), IsEmpty());
  EXPECT_THAT(Findings(absl::StrReplaceAll(table, {{"CD,", "DC,"}, {"DC,", "CD,"}})),
              ElementsAre(HasSubstr("CD other direction"), HasSubstr("DC other direction")));
}

TEST(Plausibility, NamesATableWhoseClockIsOffAgainstTheOthers) {
  const Road road;
  for (const int ahead : {-2, -1, 0, 1, 2}) {
    const auto history = road.TryRead(
        {Week().Table(), Week{.days = 2, .clock_ahead = ahead, .first_day = 8}.Table()});
    if (ahead == 0) {
      EXPECT_TRUE(history.ok());
      continue;
    }
    EXPECT_THAT(road.Message(history.status()),
                AllOf(HasSubstr("r2.csv:2: "), HasSubstr(absl::StrCat(std::abs(ahead), " hour")),
                      HasSubstr(ahead > 0 ? "ahead" : "behind")));
  }
}

TEST(Plausibility, HoldsOneTableAgainstAFittedScenario) {
  const Road road;
  Scenario scenario = road.Load();
  UsualProfiles usual;
  usual.day_types.types = {DayType::kWorkday};
  for (const LinkId link : scenario.network->links().ids()) {
    const std::string& id = scenario.network->links()[link].id;
    usual.links.push_back(link);
    UsualProfile& day = usual.Days(DayType::kWorkday).emplace_back();
    for (size_t i = 0; i < day.size(); ++i) {
      day[i].vehicles = static_cast<float>(UsualCount(id[0] < id[1], static_cast<double>(i) / 4));
    }
  }
  scenario.learned = std::make_shared<LearnedModel>(*scenario.network, usual, LearnedWeights());
  const auto fault = [&](const std::string& table) {
    const std::filesystem::path file = road.Write("r.csv", table);
    return road.Message(ReadHistory(scenario, {&file, 1}, {}).status());
  };
  EXPECT_THAT(fault(Week{.days = 1, .clock_ahead = 1}.Table()), HasSubstr("1 hour ahead"));
  EXPECT_THAT(fault(Week{.days = 1, .clock_ahead = -2}.Table()), HasSubstr("2 hours behind"));
  EXPECT_THAT(fault(Week{.days = 1}.Table([](Sample& s) { std::swap(s.link[0], s.link[1]); })),
              HasSubstr("swapped"));
  EXPECT_EQ(
      fault(Week{.days = 1}.Table([](Sample& s) { s.vehicles = std::round(0.6 * s.vehicles); })),
      "no input error");
}

// As a daemon's archive has it after its feed went wrong from 07:00 to 11:00 on one day.
TEST(Cleaning, LeavesOutAStretchInWhichTheWholeFeedWasWrong) {
  const std::vector<std::pair<std::string, Edit>> faults = {
      {"hourly rates", [](Sample& s) { s.vehicles *= 4; }},
      {"counts multiplied", [](Sample& s) { s.vehicles = (2 * s.vehicles) + 0.5; }},
      {"zero counts", [](Sample& s) { s.vehicles = 0; }},
      {"frozen", [](Sample& s) { s.vehicles = 300 + s.link[0]; }},
      {"speed unit", [](Sample& s) { s.speed /= 1.609; }},
      {"other direction", [](Sample& s) { std::swap(s.link[0], s.link[1]); }},
      {"clock", [](Sample& s) {
         const bool eastbound = s.link[0] < s.link[1];
         s.vehicles = std::round(s.vehicles * UsualCount(eastbound, s.hour - 8) /
                                 UsualCount(eastbound, s.hour));
       }}};
  for (const auto& fault : faults) {
    SCOPED_TRACE(fault.first);
    const TrafficHistory history = Road().History(Week().Table([&](Sample& s) {
      if (s.day == 2 && s.hour >= 7 && s.hour < 11) fault.second(s);
    }));
    ASSERT_EQ(history.excluded.size(), 10);
    EXPECT_EQ(history.excluded[0].cause, fault.first);
    for (const LinkReadings& link : history.links) {
      const DayTraffic& day = link.days[2];
      const auto whole = [](const QuarterTraffic& one) { return one.counted() && one.timed(); };
      EXPECT_EQ(std::count_if(&day[28], &day[44], whole), 0);
      EXPECT_TRUE(whole(day[8]) && whole(day[64]));
    }
  }
}

TEST(Cleaning, LeavesOutSomeHoursOfALostLane) {
  EXPECT_THAT(Findings(Week().Table([](Sample& s) {
                if (s.In("CD", 1, 12, 17)) s.vehicles = std::round(0.6 * s.vehicles);
              })),
              ElementsAre("CD dead lane 1 11:00 to 1 18:00"));
}

TEST(Cleaning, KeepsASurgeAndSnow) {
  EXPECT_THAT(Findings(Week().Table([](Sample& s) {
                if (s.day == 1 && s.hour >= 18 && s.hour < 21)
                  s.vehicles = std::round(1.5 * s.vehicles);
                if (s.day != 3) return;
                s.vehicles = std::round(0.7 * s.vehicles);
                s.speed *= 0.62;
              })),
              IsEmpty());
}

TEST(Cleaning, FewerLanesThanTheLinkHasGiveNoCountUnlessTrusted) {
  Road road;
  const std::string table =
      "link_id,start,end,lane,vehicles,speed_kph\nAB," + Period(0, 15) + ",1,50,90\n";
  const TrafficHistory history = road.History(table);
  EXPECT_EQ(history.excluded.at(0).cause, "missing lane");
  EXPECT_TRUE(history.links[0].days[0][0].timed() && !history.links[0].days[0][0].counted());
  road.overrides = {"readings.trust=true"};
  EXPECT_EQ(road.History(table).links[0].days[0][0].vehicles, 50);
}

}  // namespace
}  // namespace rollway::testing
