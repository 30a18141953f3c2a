#include "core/validation/validation.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <memory>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/base/random.h"
#include "core/validation/report_page.h"
#include "tests/support/ascii_map.h"

namespace rollway {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

constexpr absl::CivilDay kTuesday(2026, 3, 3);

DayTraffic Steady(float vehicles, float time) {
  DayTraffic day;
  day.fill({vehicles, time});
  return day;
}

// A twin whose links all carry 100 vehicles a quarter in 60 s, unless `flow_at` says otherwise.
class Validating : public ::testing::Test {
 protected:
  Validating() {
    scenario_.calendar.start = absl::FromCivil(kTuesday, scenario_.calendar.zone);
    scenario_.demand = {{ZoneId(0), ZoneId(1), 1, 0, kDay}};
    history_.dates = {kTuesday};
    Build();
  }

  void Build() { scenario_.network = std::make_shared<const Network>(map_.Build()); }
  LinkId Id(const char* link) const { return scenario_.network->FindLink(link); }

  LinkReadings& Measure(const char* link, std::vector<DayTraffic> days) {
    const auto place = std::ranges::lower_bound(history_.links, Id(link), {}, &LinkReadings::link);
    return *history_.links.insert(place, {.link = Id(link), .days = std::move(days)});
  }

  absl::StatusOr<Validation> Try(TimesOfDay hours = {}) {
    return Validate(scenario_, history_, hours, [&](const Scenario& day, Seconds interval) {
      runs_.push_back(day.calendar.Local(0));
      LinkFlows flows{.interval = interval};
      for (size_t i = 0; i * interval < kDay; ++i) {
        auto& links = flows.intervals.emplace_back();
        for (const LinkId link : day.network->links().ids()) links.Add(flow_at_(link, i));
      }
      return flows;
    });
  }
  MeanDay Headline(TimesOfDay hours = {}) { return Try(hours).value().mean_days.front(); }

  testing::AsciiMap map_{R"(
      A-->B-->C-->D
          v
          E )"};
  Scenario scenario_;
  TrafficHistory history_;
  std::function<LinkFlow(LinkId, size_t)> flow_at_ = [](LinkId, size_t) {
    return LinkFlow{100, 100, 6000};
  };
  std::vector<absl::CivilSecond> runs_;
};

TEST_F(Validating, TheMeanDayWeighsTimesByVehicles) {
  history_.dates = {kTuesday, kTuesday + 1};
  Measure("AB", {Steady(50, 30), Steady(150, 70)});
  const Validation validation = Try().value();
  const LinkHour hour = validation.mean_days.at(0).links.at(0).Hour(8);
  EXPECT_EQ(hour.measured_flow, 400);
  EXPECT_EQ(hour.measured_time, 60);
  EXPECT_TRUE(validation.passes());
  EXPECT_EQ(validation.days.at(0).scores.count_bias(), 1);
  EXPECT_EQ(validation.days.at(1).scores.geh_under_5(), 0);
}

TEST_F(Validating, EachTypeOfDayIsRunOnceFromMidnightAndWeekendsStayApart) {
  scenario_.days = {{.rows = scenario_.demand}};
  scenario_.day_types.types = {DayType::kWorkday};
  history_.dates = {kTuesday + 1, kTuesday + 2, kTuesday + 5};
  Measure("AB", {Steady(100, 60), Steady(100, 60), Steady(20, 60)});
  const Validation validation = Try().value();
  EXPECT_THAT(runs_, ElementsAre(kTuesday + 1, kTuesday + 5));
  EXPECT_EQ(validation.mean_days.at(0).scores.rmsn(), 0);
  EXPECT_EQ(validation.mean_days.at(1).type, DayType::kSunday);
  EXPECT_FALSE(validation.passes());
}

TEST_F(Validating, TheMeanIsNotComparedWithTheDayOfAnIncident) {
  scenario_.days = {{.rows = scenario_.demand}};
  scenario_.day_types.types = {DayType::kWorkday};
  scenario_.incidents = {
      {.links = {Id("AB")}, .start = kHour, .end = 2 * kHour, .lanes_blocked = 1}};
  history_.dates = {kTuesday, kTuesday + 1};
  Measure("AB", {Steady(100, 60), Steady(100, 60)});
  EXPECT_EQ(Headline().twin_start, kTuesday + 1);
}

TEST_F(Validating, UnseenDaysMakeTheHeadlineAndUnseenLinksAreApart) {
  history_.dates = {kTuesday, kTuesday + 1};
  scenario_.fitted = {.days = {kTuesday}, .links = {Id("AB")}};
  Measure("AB", {Steady(100, 60), Steady(100, 60)});
  Measure("BC", {Steady(100, 60), Steady(200, 60)});
  const Validation validation = Try().value();
  const MeanDay& unseen = validation.mean_days.at(0);
  EXPECT_THAT(unseen.dates, ElementsAre(kTuesday + 1));
  EXPECT_EQ(unseen.scores.geh_under_5(), 0.5);
  EXPECT_EQ(unseen.seen_links.geh_under_5(), 1);
  EXPECT_EQ(unseen.unseen_links.geh_under_5(), 0);
  EXPECT_TRUE(validation.mean_days.at(1).seen && validation.mean_days.at(1).scores.passes());
  EXPECT_FALSE(validation.passes());
}

TEST_F(Validating, WithoutDaysOnlyTheTimeOfTheDemandIsScored) {
  scenario_.calendar.start += absl::Minutes((7 * 60) + 10);
  scenario_.demand[0].end = 70 * kMinute;
  Measure("AB", {Steady(300, 60)});
  const MeanDay day = Headline();  // In intervals of 5 minutes.
  EXPECT_EQ(day.links[0].Hour(7).counted_quarters, 3);
  EXPECT_EQ(day.links[0].Hour(8).counted_quarters, 1);
  EXPECT_EQ(day.scores.counts, 2);
  EXPECT_EQ(day.scores.rmsn(), 0);
  EXPECT_THAT(std::string(Try({48, 96}).status().message()), HasSubstr("start at 07:10"));
}

TEST_F(Validating, AnHourlyReadingIsNotSplit) {
  Measure("AB", {Steady(100, 60)}).period = kHour;
  flow_at_ = [](LinkId, size_t i) { return i % 4 == 0 ? LinkFlow{400, 400, 24000} : LinkFlow{}; };
  const MeanDay day = Headline({26, 32});  // From 06:30 to 08:00.
  EXPECT_EQ(day.scores.counts, 1);
  EXPECT_EQ(day.links[0].modelled[29].vehicles, 100);
}

// Of a steady 100 a quarter that start to enter at midnight and take 9 minutes, 40 leave in the
// first quarter. They pass the middle after 4.5 minutes, so 70 do that.
TEST_F(Validating, ADetectorThatIsSetBackCountsSooner) {
  Measure("AB", {Steady(100, 540)}).setback = 500;
  flow_at_ = [](LinkId, size_t i) { return LinkFlow{100, i == 0 ? 40U : 100U}; };
  EXPECT_EQ(Headline().links[0].modelled[0].vehicles, 70);
}

TEST_F(Validating, SpotSpeedsBeforeASignalAreNotScored) {
  map_.movement("ABC").signal = Signal{.cycle = 60, .greens = {{0, 30}}};
  Build();
  Measure("AB", {Steady(100, 20)}).spot_speeds = true;
  Measure("BC", {Steady(100, 60)}).spot_speeds = true;
  EXPECT_EQ(Headline().scores.counts, 48);
  EXPECT_EQ(Headline().scores.times, 24);
  EXPECT_THAT(Try()->before_junctions, ElementsAre(Id("AB")));
}

TEST_F(Validating, ACorridorGoesStraightOnOverUnmeasuredLinks) {
  const std::vector<LinkId> measured = {Id("CD"), Id("BE"), Id("AB")};
  std::vector<std::string> found;
  for (const Corridor& corridor : ChainCorridors(*scenario_.network, measured)) {
    std::string& text = found.emplace_back();
    for (const auto& [index, start, end] : corridor.sections) {
      absl::StrAppend(&text, scenario_.network->links()[measured[index]].id, "@", start, " ");
    }
  }
  EXPECT_THAT(found, ::testing::UnorderedElementsAre("AB@0 CD@2000 ", "BE@0 "));
}

TEST_F(Validating, AQueueBelongsToTheLinkAtItsHead) {
  DayTraffic head = Steady(100, 60);
  std::fill(&head[28], &head[34], QuarterTraffic{100, 180});
  DayTraffic behind = Steady(100, 60);
  behind[30].travel_time = 160;
  Measure("AB", {behind});
  Measure("BC", {head});
  Measure("CD", {Steady(100, 60)});
  flow_at_ = [&](LinkId link, size_t i) {
    return LinkFlow{100, 100, link == Id("BC") && i >= 29 && i < 36 ? 15000.0F : 6000.0F};
  };
  const MeanDay day = Headline();
  ASSERT_EQ(day.queues.size(), 1);
  EXPECT_EQ(day.queues[0].link, Id("BC"));
  EXPECT_THAT(*day.queues[0].measured,
              ::testing::FieldsAre(28, 34, 120 + 100, 100 * ((6 * 120) + 100)));
  EXPECT_THAT(*day.queues[0].modelled, ::testing::FieldsAre(29, 36, 90, 100 * 7 * 90));
  EXPECT_EQ(day.scores.queues_found, 5);
  EXPECT_EQ(day.scores.queues_missed, 2);
  EXPECT_EQ(day.scores.queues_false, 2);
}

TEST_F(Validating, ThePageKeepsUsersTextAsText) {
  const std::string hostile = "<script>\"&";
  map_.link("AB").name = hostile;
  Build();
  Measure("AB", {Steady(100, 60)});
  history_.excluded = {{.detector = hostile, .detail = hostile}};
  history_.warnings = {hostile};
  const std::vector<TextTable> tables = {{hostile, hostile, {hostile}, {{hostile}}}};
  const std::string page = ReportPage(hostile, scenario_, history_, Try().value(), tables);
  EXPECT_THAT(page, Not(HasSubstr("<script")));
  EXPECT_THAT(page, HasSubstr("AB (&lt;script&gt;&quot;&amp;)"));
}

TEST_F(Validating, ThePageStaysSmallOnThirtyThousandLinks) {
  constexpr size_t kLinks = 30'000;
  NetworkSpec spec;
  for (size_t i = 0; i <= kLinks; ++i) {
    spec.nodes.Add({absl::StrCat(i), Point{1.0 * (i % 173), std::floor(1.0 * i / 173)}});
    if (i == kLinks) break;
    spec.links.Add({absl::StrCat(i), "", NodeId(i), NodeId(i + 1), 1000, 60, 1});
    DayTraffic day;
    for (size_t quarter = 28; quarter < 36; ++quarter) {
      const auto noise = static_cast<float>(Uniform(1, Purpose("traffic"), i, quarter));
      day[quarter] = {200 * noise, 30 + (200 * noise * noise)};
    }
    history_.links.push_back({.link = LinkId(i), .days = {day}});
  }
  scenario_.network = std::make_shared<const Network>(Network::Build(std::move(spec)).value());
  EXPECT_LT(ReportPage("", scenario_, history_, Try().value(), {}).size(), 1'500'000);
}

}  // namespace
}  // namespace rollway
