#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>

#include "core/base/random.h"
#include "core/network/signal_controller.h"
#include "core/network/signal_setting.h"
#include "tests/support/ascii_map.h"

namespace rollway::testing {
namespace {

using ::testing::HasSubstr;

constexpr uint8_t kWorkdays = 0b0111110;
constexpr uint8_t kAllDays = 0b1111111;

Calendar InChicagoFrom(absl::CivilSecond start) {
  Calendar calendar;
  EXPECT_TRUE(absl::LoadTimeZone("America/Chicago", &calendar.zone));
  calendar.start = absl::FromCivil(start, calendar.zone);
  return calendar;
}

TEST(EffectiveGreen, LosesTwoSecondsAndUsesTwoOfTheYellow) {
  EXPECT_EQ(EffectiveGreen({10, 30, true}, 4), (Signal::Green{12, 30, true}));
  EXPECT_EQ(EffectiveGreen({10, 30}, 1), (Signal::Green{12, 29}));
  EXPECT_EQ(EffectiveGreen({10, 30}, 0), (Signal::Green{12, 28}));
  EXPECT_EQ(EffectiveGreen({10, 1}, 0), (Signal::Green{12, 0.5}));
}

// The clocks go forward on 8 March 2026, and back on 1 November.
TEST(SignalSchedule, GoesByTheClockAcrossDaylightSaving) {
  const SignalController by_hours{.hours = {{{kAllDays, 6 * 60, 9 * 60}, true, 1}},
                                  .default_plan = 0};
  const SignalController by_switches{
      .switches = {{6 * kHour, 1}, {9 * kHour, 0}}, .period = kDay, .default_plan = 0};
  for (const SignalController& controller : {by_hours, by_switches}) {
    for (const auto& [eve, hours] :
         {std::pair(absl::CivilSecond(2026, 3, 7), 23), {absl::CivilSecond(2026, 10, 31), 25}}) {
      const Calendar calendar = InChicagoFrom(eve);
      const Seconds six = (hours + 6) * kHour;
      EXPECT_EQ(controller.PlanAt(six - 1, calendar, {}), 0);
      EXPECT_EQ(controller.PlanAt(six, calendar, {}), 1);
      EXPECT_EQ(controller.NextChange(six - 1, calendar), six);
      EXPECT_EQ(controller.NextChange(six, calendar), six + (3 * kHour));
    }
  }
}

TEST(SignalSchedule, NoChangeOfPlanFallsBetweenItsChanges) {
  for (uint64_t seed = 0; seed < 12; ++seed) {
    int draws = 0;
    const auto below = [&](int count) {
      return static_cast<int>(count * Uniform(seed, Purpose("hours"), ++draws));
    };
    SignalController controller;
    // The first begins in the hours that the clocks skip or repeat.
    for (uint32_t plan = 0; plan < 3; ++plan) {
      controller.hours.push_back({{static_cast<uint8_t>(below(128) | 1),
                                   plan == 0 ? 60 + below(120) : below(1440), below(1440)},
                                  below(2) == 0,
                                  plan});
    }
    if (seed % 3 == 0) controller.default_plan = 3;
    const Calendar calendar = InChicagoFrom(seed % 2 == 0 ? absl::CivilSecond(2026, 3, 7)
                                                          : absl::CivilSecond(2026, 10, 31));
    const std::set<absl::CivilDay> holidays = {absl::CivilDay(2026, 3, 9),
                                               absl::CivilDay(2026, 11, 2)};
    uint32_t plan = 0;
    Seconds until = 0;
    for (Seconds time = 0; time < 3 * kDay; time += kMinute) {
      if (time >= until) {
        ASSERT_EQ(time, until) << seed;
        plan = controller.PlanAt(time, calendar, holidays);
        until = controller.NextChange(time, calendar);
      }
      ASSERT_EQ(controller.PlanAt(time + 30, calendar, holidays), plan) << seed << " " << time;
    }
  }
}

TEST(SignalSchedule, AHolidayIsNoWorkdayAndAPlanCarriesOnThroughAGap) {
  const Calendar calendar = InChicagoFrom(absl::CivilSecond(2026, 3, 3));
  const std::set<absl::CivilDay> holidays = {absl::CivilDay(2026, 3, 4)};
  SignalController controller{.hours = {{{kWorkdays, 6 * 60, 9 * 60}, false, 0},
                                        {{kWorkdays, 15 * 60, 18 * 60}, false, 1}}};
  EXPECT_EQ(controller.PlanAt(12 * kHour, calendar, holidays), 0);
  EXPECT_EQ(controller.PlanAt(27 * kHour, calendar, holidays), 1);
  EXPECT_EQ(controller.PlanAt(31 * kHour, calendar, holidays), 0)
      << "it has no other plan for holidays";
  controller.default_plan = 2;
  EXPECT_EQ(controller.PlanAt(7 * kHour, calendar, holidays), 0);
  EXPECT_EQ(controller.PlanAt(12 * kHour, calendar, holidays), 2);
  EXPECT_EQ(controller.PlanAt(31 * kHour, calendar, holidays), 2);
}

class SignalSettings : public ::testing::Test {
 protected:
  static Network Junction() {
    AsciiMap map(R"(
        A-->B-->C
            ^
            D )");
    map.movement("ABC").signal = {.cycle = 60, .greens = {{0, 30}}};
    map.movement("DBC").signal = {.cycle = 60, .greens = {{35, 20, true}}};
    return map.Build();
  }

  SignalSetting::TurnGreen GreenOf(const char* from, Seconds start, Seconds duration) const {
    return {network_.FindLink(from), network_.FindLink("BC"), start, duration};
  }
  std::string FaultOf(const SignalSetting& setting) const {
    return std::string(PlanOf(network_, setting).status().message());
  }

  const Network network_ = Junction();
};

TEST_F(SignalSettings, ShownGreensBecomeEffectiveOnesAndKeepWhoGivesWay) {
  const SignalPlan plan = PlanOf(network_, {.controller = "B",
                                            .greens = {GreenOf("AB", 0, 50), GreenOf("DB", 55, 30)},
                                            .cycle = 90,
                                            .cycle_start = 1000})
                              .value();
  EXPECT_EQ(plan.signals[0].GreenFrom(1000), (Signal::Green{1002, 50, false}));
  EXPECT_EQ(plan.signals[1].GreenFrom(1000), (Signal::Green{1057, 30, true}));
}

TEST_F(SignalSettings, AFaultNamesItsField) {
  EXPECT_THAT(FaultOf({.controller = "Q", .plan = "fixed"}), HasSubstr("controller_id: \"Q\""));
  EXPECT_THAT(FaultOf({.controller = "B", .plan = "pm"}), HasSubstr("which has \"fixed\""));
  EXPECT_THAT(FaultOf({.controller = "B", .plan = "fixed", .phases = {{"2", 10}}}),
              HasSubstr("has none"));
  EXPECT_THAT(FaultOf({.controller = "B", .greens = {GreenOf("AB", 0, 50)}}),
              HasSubstr("cycle: must be"));
  EXPECT_THAT(FaultOf({.controller = "B", .greens = {GreenOf("AB", 0, 50)}, .cycle = 90}),
              HasSubstr("from \"DB\" to \"BC\" has no green"));
  EXPECT_THAT(FaultOf({.controller = "B", .greens = {GreenOf("AB", 90, 5)}, .cycle = 90}),
              HasSubstr("a start within the cycle"));
  EXPECT_THAT(FaultOf({.controller = "B", .greens = {GreenOf("BC", 0, 5)}, .cycle = 90}),
              HasSubstr("is not one of the controller's"));
}

}  // namespace
}  // namespace rollway::testing
