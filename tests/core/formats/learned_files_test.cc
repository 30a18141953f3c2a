#include "core/formats/learned_files.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

#include "absl/strings/str_replace.h"
#include "core/formats/convert.h"
#include "core/learning/learned_model.h"
#include "tests/support/scratch_folder.h"

namespace rollway {
namespace {

// The first link has workdays' flows and times until noon, and the second has Sundays' flows.
class LearnedFilesTest : public ::testing::Test {
 protected:
  void SetUp() override {
    folder_.Write("config.csv", "long_length,speed\nkm,kph\n");
    folder_.Write("node.csv", "node_id,zone_id\n1,1\n2,\n3,3\n");
    folder_.Write("link.csv",
                  "link_id,from_node_id,to_node_id,length,free_speed,lanes,capacity\n"
                  "=a,1,2,1,60,1,1800\nb,2,3,1,60,1,1800\n");
    folder_.Write("demand.csv", "o_zone_id,d_zone_id,volume\n1,3,100\n");
    const std::string plain = "[network]\npath = '.'\n[demand]\npath = 'demand.csv'\n";
    const absl::StatusOr<Scenario> given = ReadScenario(folder_.Write("plain.toml", plain));
    ASSERT_TRUE(given.ok()) << given.status();
    EXPECT_EQ(given->learned, nullptr);

    UsualProfiles usual = {.day_types = {.types = {DayType::kWorkday, DayType::kSunday}},
                           .links = {LinkId(0), LinkId(1)}};
    usual.Days(DayType::kWorkday).resize(2);
    usual.Days(DayType::kSunday).resize(2);
    std::fill_n(usual.Days(DayType::kWorkday)[0].begin(), 48, UsualQuarter{100.5, 61.25, 0.125});
    usual.Days(DayType::kSunday)[1].fill({.vehicles = 7});
    LearnedWeights weights = {.perceptrons = {{}, {}}, .spreads_below = 1.25, .spreads_above = 2.5};
    weights.perceptrons[1].weights.back() = -0.375;
    weights.paths.above[3] = 1.125;
    weights.trained.below[1] = 0.25;
    ASSERT_TRUE(WriteLearnedFiles({folder_.path() / "usual.csv", folder_.path() / "model.csv"},
                                  *given->network, LearnedModel(*given->network, usual, weights))
                    .ok());
    path_ = folder_.Write("scenario.toml",
                          plain + "[prediction]\nusual = 'usual.csv'\nmodel = 'model.csv'\n");
  }

  absl::StatusOr<Scenario> ReadEdited(std::string_view file, const char* from, const char* to) {
    const std::string text = folder_.Read(file);
    folder_.Write(file, absl::StrReplaceAll(text, {{from, to}}));
    absl::StatusOr<Scenario> scenario = ReadScenario(path_);
    folder_.Write(file, text);
    return scenario;
  }

  testing::ScratchFolder folder_;
  std::filesystem::path path_;
};

TEST_F(LearnedFilesTest, ReadBackAsWrittenAlsoAfterAConversion) {
  const absl::StatusOr<Scenario> first = ReadScenario(path_);
  ASSERT_TRUE(first.ok()) << first.status();
  ASSERT_TRUE(ConvertScenario(*first, path_, {}, folder_.path() / "out").ok());
  const absl::StatusOr<Scenario> scenario = ReadScenario(folder_.path() / "out/scenario.toml");
  ASSERT_TRUE(scenario.ok() && scenario->learned) << scenario.status();

  const LearnedModel& model = *scenario->learned;
  const UsualProfile& workday = model.usual().Days(DayType::kWorkday).at(0);
  EXPECT_EQ(workday[47].vehicles, 100.5);
  EXPECT_EQ(workday[47].travel_time, 61.25);
  EXPECT_EQ(workday[47].spread, 0.125);
  EXPECT_TRUE(std::isnan(workday[48].vehicles));
  EXPECT_TRUE(model.HasFlows(LinkId(1)));
  EXPECT_FALSE(model.HasTimes(LinkId(1)));
  EXPECT_EQ(model.weights().spreads_above, 2.5);
  EXPECT_EQ(model.weights().paths.above[3], 1.125);
  EXPECT_EQ(model.weights().paths.below[3], 0.75);
  EXPECT_EQ(model.weights().trained.below[1], 0.25);
  EXPECT_EQ(model.weights().perceptrons.at(1).weights.back(), -0.375);
}

TEST_F(LearnedFilesTest, SurviveAnEditedMap) {
  const absl::StatusOr<Scenario> scenario = ReadEdited("link.csv", "=a,", "new,");
  ASSERT_TRUE(scenario.ok() && scenario->learned) << scenario.status();
  EXPECT_THAT(scenario->learned->links(), ::testing::ElementsAre(LinkId(1)));
  EXPECT_THAT(scenario->warnings, ::testing::Contains(::testing::HasSubstr("usual.csv:2: link")));
}

TEST_F(LearnedFilesTest, FaultsNameTheFileTheLineAndTheCause) {
  const std::vector<std::array<const char*, 4>> cases = {
      {"usual.csv", "sunday", "someday", "usual.csv:5: day \"someday\" is not one of"},
      {"usual.csv", "61.25", "0", "usual.csv:3: h0000 \"0\" must be from 0.01"},
      {"usual.csv", "time_spread", "flow_vph", "usual.csv:4: repeats"},
      {"usual.csv", "h0715", "other", "usual.csv:1: there is no column h0715"},
      {"model.csv", "version,1", "version,2", "model.csv:2: value \"2\" is a version"},
      {"model.csv", "perceptrons,2", "perceptrons,3", "model.csv: has too few"},
      {"scenario.toml", "usual = 'usual.csv'", "", "needs prediction.usual"}};
  for (const auto& [file, from, to, message] : cases) {
    EXPECT_THAT(std::string(ReadEdited(file, from, to).status().message()),
                ::testing::HasSubstr(message));
  }
}

}  // namespace
}  // namespace rollway
