#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

#include "core/base/random.h"
#include "core/learning/learned_model.h"
#include "tests/support/ascii_map.h"

namespace rollway {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;

TEST(RecentReadings, KeepsOrderReplacesRepeatsAndForgets) {
  const LinkId link(3);
  RecentReadings readings;
  readings.Add(link, RecentCount{300, 600, 7});
  readings.Add(link, RecentCount{0, 300, 5});
  readings.Add(link, RecentCount{300, 600, 9});
  readings.Add(link, RecentTime{450, 60, 2});
  readings.Add(link, RecentTime{450, 70, 3});
  EXPECT_THAT(readings.links().at(link).counts,
              ElementsAre(RecentCount{0, 300, 5}, RecentCount{300, 600, 9}));
  EXPECT_THAT(readings.links().at(link).times, ElementsAre(RecentTime{450, 70, 3}));

  readings.Forget(RecentReadings::kSpan + 300);
  EXPECT_THAT(readings.links().at(link).counts, ElementsAre(RecentCount{300, 600, 9}));
  readings.Forget(RecentReadings::kSpan + 600);
  EXPECT_THAT(readings.links(), IsEmpty());
}

TEST(RecentReadings, IgnoresImpossibleValues) {
  RecentReadings readings;
  readings.Add(LinkId(0), RecentCount{0, 300, NAN});
  readings.Add(LinkId(0), RecentCount{0, 300, -1});
  readings.Add(LinkId(0), RecentCount{300, 300, 1});
  readings.Add(LinkId(0), RecentTime{0, 0, 1});
  readings.Add(LinkId(0), RecentTime{0, kNever, 1});
  EXPECT_THAT(readings.links(), IsEmpty());
}

// Every link but CD has a history: 990 vehicles a quarter in 100 s on workdays, and 490 in 80 s on
// Saturdays. Time zero is the midnight before a Friday, in a zone that is 5:45 ahead of UTC.
class UntrainedModel : public ::testing::Test {
 protected:
  static constexpr Seconds kNoon = 12 * kHour;

  UsualProfiles Profiles() const {
    UsualProfiles usual{.day_types = {.types = {DayType::kWorkday, DayType::kSaturday}}};
    for (const LinkId link : network_.links().ids()) {
      if (link == Link("CD")) continue;
      usual.links.push_back(link);
      usual.Days(DayType::kWorkday).emplace_back().fill({990, 100, 0.05});
      usual.Days(DayType::kSaturday).emplace_back().fill({490, 80, 0.05});
    }
    return usual;
  }

  LinkId Link(std::string_view id) const { return network_.FindLink(id); }

  // The hour before noon on AB.
  RecentReadings Readings(Seconds period, double vehicles_a_quarter, Seconds travel_time) const {
    RecentReadings readings;
    for (Seconds end = kNoon; end > kNoon - kHour; end -= period) {
      readings.Add(Link("AB"),
                   RecentCount{end - period, end, vehicles_a_quarter * period / kQuarter});
      readings.Add(Link("AB"), RecentTime{end - (period / 2), travel_time, 1000});
    }
    return readings;
  }

  const Network network_ = testing::AsciiMap("A-->B-->C-->D-->E-->F-->G").Build();
  const absl::TimeZone zone_ = absl::FixedTimeZone(345 * 60);
  const Calendar calendar_ = {absl::FromCivil(absl::CivilDay(2024, 5, 3), zone_), zone_};
  const LearnedModel model_{network_, Profiles(), {}};
};

TEST_F(UntrainedModel, GivesTheUsualDayWithoutReadings) {
  const LearnedPrediction prediction = model_.Predict(calendar_, {}, kNoon);
  const LinkOutlook friday = prediction.At(Link("AB"), kNoon + 100);
  EXPECT_NEAR(friday.flow, 1.1, 1e-6);
  EXPECT_NEAR(friday.travel_time, 100, 1e-4);
  EXPECT_NEAR(friday.low, 100 * std::pow(5, -0.05), 0.01);
  EXPECT_NEAR(friday.high, 100 * std::pow(5, 0.05), 0.01);
  EXPECT_NEAR(prediction.At(Link("AB"), kDay).travel_time, 90, 1e-4);
  EXPECT_NEAR(prediction.At(Link("AB"), kDay + (kQuarter / 2)).travel_time, 80, 1e-4);
  EXPECT_NEAR(prediction.At(Link("AB"), (8 * kDay) + kNoon).travel_time, 80, 1e-4);
  EXPECT_NEAR(model_.Usual(calendar_, Link("AB"), kDay).travel_time, 90, 1e-4);
}

TEST_F(UntrainedModel, KnowsNothingOfALinkWithoutAHistory) {
  RecentReadings readings = Readings(300, 990, 100);
  readings.Add(Link("CD"), RecentCount{kNoon - 300, kNoon, 5000});
  const LearnedPrediction prediction = model_.Predict(calendar_, readings, kNoon);
  EXPECT_FALSE(model_.HasFlows(Link("CD")) || model_.HasTimes(Link("CD")));
  EXPECT_TRUE(model_.HasFlows(Link("DE")) && model_.HasTimes(Link("DE")));
  EXPECT_TRUE(std::isnan(prediction.At(Link("CD"), kNoon).flow));
  EXPECT_TRUE(std::isnan(prediction.At(Link("CD"), kNoon).travel_time));
  EXPECT_NEAR(prediction.At(Link("DE"), kNoon).flow, 1.1, 1e-4);
}

TEST_F(UntrainedModel, HalvesADeviationInAnHourWhateverTheReadingsPeriodAndAge) {
  for (const Seconds period : {20.0, 300.0, 900.0, 3600.0}) {
    for (const Seconds age : {0.0, 437.0, 900.0}) {
      const LearnedPrediction prediction =
          model_.Predict(calendar_, Readings(period, 1430, 400), kNoon + age);
      const Seconds later = kNoon + kHour - (kQuarter / 2);
      EXPECT_NEAR(prediction.At(Link("AB"), later).flow * kQuarter, 1190, 3) << period;
      EXPECT_NEAR(prediction.At(Link("AB"), later).travel_time, 200, 1) << period;
      // A silent link shares in the counts' deviation, but not in a jam.
      EXPECT_NEAR(prediction.At(Link("EF"), later).flow * kQuarter, 1190, 3) << period;
      EXPECT_NEAR(prediction.At(Link("EF"), later).travel_time, 100, 1e-3) << period;
    }
  }
}

TEST_F(UntrainedModel, FadesIntoTheUsualDayWithoutAJump) {
  const LearnedPrediction prediction = model_.Predict(calendar_, Readings(300, 990, 400), kNoon);
  LinkOutlook before = prediction.At(Link("AB"), kNoon - kHour);
  EXPECT_NEAR(before.travel_time, 400, 1);
  for (Seconds time = kNoon - kHour; time < kNoon + kDay; time += 10) {
    const LinkOutlook next = prediction.At(Link("AB"), time);
    ASSERT_NEAR(next.travel_time, before.travel_time, 1.5) << time;
    ASSERT_NEAR(next.high, before.high, 3) << time;
    ASSERT_TRUE(next.low < next.travel_time && next.travel_time < next.high) << time;
    before = next;
  }
  EXPECT_NEAR(before.high, prediction.Usual(Link("AB"), kNoon + kDay).high, 0.1);
}

TEST_F(UntrainedModel, UsesNoReadingThatIsIgnoredOrStillToComeOrOld) {
  const RecentReadings readings = Readings(300, 1430, 400);
  const auto time_at = [&](Seconds now, std::vector<IgnoredReadings> ignored) {
    return model_.Predict(calendar_, readings, now, ignored).At(Link("AB"), now).travel_time;
  };
  EXPECT_NEAR(time_at(kNoon, {{Link("AB"), kNoon - kHour}}), 100, 1e-3);
  EXPECT_GT(time_at(kNoon, {{Link("AB"), 0, kNoon - kQuarter}, {Link("BC")}}), 300);
  EXPECT_NEAR(time_at(kNoon - kHour, {}), 100, 1e-3);
  EXPECT_NEAR(time_at(kNoon + RecentReadings::kSpan, {}), 100, 1e-3);
}

TEST_F(UntrainedModel, TrustsOneProbeLessThanMany) {
  RecentReadings readings;
  readings.Add(Link("AB"), RecentTime{kNoon, 400, 1});
  EXPECT_NEAR(model_.Predict(calendar_, readings, kNoon).At(Link("AB"), 0).travel_time, 200, 0.1);
}

TEST_F(UntrainedModel, GroupsNeighboursByTheMeasuredLinksBetween) {
  const UsualProfiles& usual = model_.usual();
  const std::vector<LinkSurroundings> surroundings = DescribeSurroundings(network_, usual);
  const auto place = std::ranges::find(usual.links, Link("BC")) - usual.links.begin();
  std::vector<std::string> groups;
  for (const auto& group : surroundings[place].neighbours) {
    std::string& names = groups.emplace_back();
    for (const auto& neighbour : group) names += network_.links()[usual.links[neighbour.place]].id;
  }
  EXPECT_THAT(groups, ElementsAre("AB", "", "", "", "", "DE", "EF", "FG", "", ""));
}

TEST_F(UntrainedModel, HasFiniteFeaturesForAbsurdReadingsAndUnknownQuarters) {
  UsualProfiles usual = Profiles();
  usual.Days(DayType::kWorkday)[1].fill({});
  usual.Days(DayType::kSaturday)[1].fill({});
  const UsualTimeline timeline(calendar_, usual.day_types, 0, kDay);
  const std::vector<LinkSurroundings> surroundings = DescribeSurroundings(network_, usual);
  const RecentReadings readings = Readings(300, 1e300, 1e300);
  const Features features(usual, surroundings, timeline, kNoon,
                          UsableReadings(usual, readings, kNoon, {}).Compare(timeline, kNoon));
  std::vector<float> values;
  for (size_t place = 0; place < usual.links.size(); ++place) features.Append(place, values);
  EXPECT_EQ(values.size(), usual.links.size() * kFeatures);
  for (const float value : values) ASSERT_LT(std::abs(value), 10);
}

TEST(Perceptron, BackpropagatesAsFiniteDifferencesDo) {
  Perceptron perceptron;
  std::vector<float> features(3 * kFeatures);
  size_t drawn = 0;
  const auto draw = [&] { return static_cast<float>(Uniform(1, Purpose("test"), drawn++) - 0.5); };
  for (float& weight : perceptron.weights) weight = draw() / 2;
  for (float& feature : features) feature = draw();
  Perceptron::Activations activations;
  const auto half_of_squares = [&] {
    perceptron.Run(features, activations);
    const std::vector<float>& outputs = activations.back();
    return std::inner_product(outputs.begin(), outputs.end(), outputs.begin(), 0.0) / 2;
  };
  const double loss = half_of_squares();
  std::vector<float> slopes = activations.back();
  std::vector<float> gradient;
  perceptron.Backpropagate(features, activations, slopes, gradient);
  for (size_t i = 0; i < gradient.size(); i += 31) {
    constexpr float kStep = 5e-4;
    perceptron.weights[i] += kStep;
    const double above = half_of_squares();
    perceptron.weights[i] -= 2 * kStep;
    const double below = half_of_squares();
    perceptron.weights[i] += kStep;
    // A unit may switch on within the step on one side.
    ASSERT_LT(std::min(std::abs(gradient[i] - ((above - loss) / kStep)),
                       std::abs(gradient[i] - ((loss - below) / kStep))),
              0.01)
        << i;
  }
}

}  // namespace
}  // namespace rollway
