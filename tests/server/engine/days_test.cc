#include "core/formats/scenario_days.h"
#include "test_city.h"

namespace rollway::testing {
namespace {

// Each type has PS drivers from 08:00 to 09:00, so that its equilibrium takes one simulation.
class TypesOfDay : public TestCity {
 protected:
  TypesOfDay() {
    scenario.calendar.start = absl::FromUnixSeconds(1'772'496'000);  // A Tuesday's midnight.
    for (const DayType type : {DayType::kWorkday, DayType::kSaturday, DayType::kSunday}) {
      scenario.days.push_back({type,
                               {{a, c, 100, 8 * kHour, 9 * kHour, UserClass::kPs}},
                               {{a, c, LinksAlong(network, "ABC")}}});
    }
    SetDemandFromDays(scenario, kDay);
    on_iteration = [this](const LoadRequest& request) {
      if (request.until == kNever) learned.push_back(request.start->time / kDay);
    };
  }

  std::vector<double> learned;  // The days on which the equilibria were simulated.
};

TEST_F(TypesOfDay, AStartLearnsOnlyThoseOfTheDayAhead) {
  Start(&stepped);
  EXPECT_EQ(learned, std::vector<double>{0});
  stepped.now = (3 * kDay) + kHour;
  engine->RunDueSolves();
  EXPECT_EQ(learned, (std::vector<double>{0, 4}));
}

TEST_F(TypesOfDay, NoSolveWaitsForThoseThatWereLearnedBesideIt) {
  Start(&stepped);
  Simulator own(router, executor, {});
  engine->LearnLaterDays({router, own, executor});
  stepped.now = (4 * kDay) + kHour;
  engine->RunDueSolves();
  EXPECT_EQ(learned, std::vector<double>{0});
  EXPECT_EQ(engine->guidance()->usual_day->traffic.size(), 3);
}

}  // namespace
}  // namespace rollway::testing
