#include <fcntl.h>
#include <gmock/gmock.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <fstream>
#include <map>

#include "absl/strings/str_cat.h"
#include "core/formats/table.h"
#include "forecast_adapters/backtest.h"
#include "town.h"

namespace rollway {
namespace {

namespace fs = std::filesystem;
using ::testing::HasSubstr;

using FileAdapter = Town;

TEST_F(FileAdapter, TakesTheNewestFileAndLeavesTheRestToAdaptive) {
  demand.push_back(Trips(2, 1, demand[0].vehicles, 0, kDay));
  inputs.settings.folder = folder;
  Start("file");
  EXPECT_NE(AlarmOf(Next(), "forecast_fallback"), "");
  EXPECT_NEAR(Sum(Next(), 0, 1), 100, 1e-3);

  const fs::path older = Save("b.csv",
                              "time,origin,destination,count\n"
                              "2026-03-03 07:00,z0,z1,30\n2026-03-03 07:15,z0,z1,60\n");
  fs::last_write_time(older, fs::last_write_time(older) - std::chrono::minutes(1));
  Save("a.csv",
       "start,end,origin,destination,forecast,class\n"
       "2026-03-03T15:20Z,2026-03-03T15:25Z,z0,z1,12,ue\n");
  Save("c.csv.part", "half written");
  Feed({110});
  const Forecast forecast = forecaster->Predict(0, 30 * kMinute, now);
  EXPECT_TRUE(forecast.alarms.empty());
  EXPECT_NEAR(Sum(forecast, 0, 1), 110 + 10 + 10 + 20 + (15 + 12) + 20, 1e-3);
  EXPECT_NEAR(Sum(forecast, 2, 1), 625, 25);

  now = kHour;
  EXPECT_NE(AlarmOf(Next(), "forecast_fallback"), "");
}

TEST_F(FileAdapter, KeepsTheLastGoodVersionOfABadFile) {
  inputs.settings.folder = folder;
  Start("file");
  Save("f.csv", "time,origin,destination,count\n2026-03-03 07:00,z0,z1,30\n");
  Next();
  Save("f.csv", "time,origin,destination,count\n2026-03-03 07:00,z0,z1,lots\n");
  EXPECT_THAT(AlarmOf(Next(), "forecast_file_bad"), HasSubstr("f.csv:2: count"));
  EXPECT_EQ(Sum(Next(), 0, 1), 30);
}

TEST_F(FileAdapter, UsesNoRowBeforeItWasIssued) {
  inputs.settings.folder = folder;
  Start("file");
  Save("f.csv",
       "issued,time,origin,destination,count\n"
       "2026-03-03 07:20,2026-03-03 07:30,z0,z1,40\n2026-03-03 07:00,2026-03-03 07:30,z0,z1,30\n");
  EXPECT_EQ(Sum(forecaster->Predict(1800, 2100, 600), 0, 1), 30);
  EXPECT_EQ(Sum(forecaster->Predict(1800, 2100, 1200), 0, 1), 40);
}

TEST_F(FileAdapter, AndTheOthersRefuseBadSettings) {
  for (const ForecastSettings& settings : std::vector<ForecastSettings>{
           {.adapter = "arima"},
           {.expansion = 0},
           {.history = folder / "missing.csv"},
           {.adapter = "file"},
           {.adapter = "file", .folder = folder / "missing"},
           {.adapter = "remote", .address = "localhost"},
           {.adapter = "remote", .address = "localhost:1", .deadline = 0}}) {
    inputs.settings = settings;
    EXPECT_TRUE(absl::IsInvalidArgument(MakeForecaster(inputs).status())) << settings.adapter;
  }
}

// Runs a Python server until it is destroyed.
class Server {
 public:
  Server(std::string script, std::string address) {
    std::array<int, 2> output{};
    EXPECT_EQ(pipe2(output.data(), O_CLOEXEC), 0);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, output[1], STDOUT_FILENO);
    std::string flag = "--listen";
    const std::array<char*, 4> words = {script.data(), flag.data(), address.data(), nullptr};
    EXPECT_EQ(posix_spawn(&pid_, words[0], &actions, nullptr, words.data(), environ), 0);
    posix_spawn_file_actions_destroy(&actions);
    close(output[1]);
    output_ = fdopen(output[0], "r");
    std::array<char, 64> ready{};
    EXPECT_EQ(std::fscanf(output_, "ready %63s", ready.data()), 1);
    address_ = ready.data();
  }
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server() {
    if (pid_ > 0 && kill(pid_, SIGKILL) == 0) waitpid(pid_, nullptr, 0);
    std::fclose(output_);
  }

  const std::string& address() const { return address_; }

 private:
  std::FILE* output_ = nullptr;
  pid_t pid_ = 0;
  std::string address_;
};

using RemoteAdapter = Town;

TEST_F(RemoteAdapter, FollowsTheExampleServerAndOutlivesIt) {
  const std::string example = "deploy/examples/forecast_server.py";
  std::optional<Server> server(std::in_place, example, "127.0.0.1:0");
  inputs.settings.address = server->address();
  inputs.settings.deadline = kMinute;
  Start();
  Feed({100, 90, 120, 180});
  const double adaptive = Sum(Next(), 0, 1);
  now = 0;
  Start("remote");
  Feed({100, 90, 120, 180});
  EXPECT_NEAR(Sum(Next(), 0, 1), 130, 1e-3);  // The mean of the last quarter of an hour.

  server.reset();
  EXPECT_EQ(Sum(Next(), 0, 1), adaptive);
  EXPECT_THAT(AlarmOf(Next(), "forecast_fallback"), HasSubstr(inputs.settings.address));

  server.emplace(example, inputs.settings.address);
  EXPECT_NEAR(Sum(Next(), 0, 1), 130, 1e-3);
  EXPECT_TRUE(Next().alarms.empty());
}

TEST_F(RemoteAdapter, DropsEveryKindOfBadReply) {
  const Server server("tests/forecast_adapters/faulty_server.py", "127.0.0.1:0");
  demand.push_back(Trips(2, 1, demand[0].vehicles, 0, kDay));
  inputs.settings.address = server.address();
  inputs.settings.deadline = kMinute;
  Start("remote");
  EXPECT_EQ(Sum(Next(), 0, 1), 7);
  EXPECT_NEAR(Sum(Next(), 2, 1), 100, 1e-3);
  for (const char* fault :
       {"forecasts[1].origin \"Atlantis\"", "vehicles nan", "vehicles -1", "vehicles 1e+07",
        "missing", "outside the time", "user_class", "the model broke"}) {
    now += kMinute;
    const Forecast forecast = Next();
    EXPECT_THAT(AlarmOf(forecast, "forecast_fallback"), HasSubstr(fault));
    EXPECT_NEAR(Sum(forecast, 0, 1), 100, 1e-3) << fault;
  }
  now = 10 * kMinute;  // A complete reply.
  EXPECT_EQ(Sum(Next(), 2, 1), 0);

  now = 9 * kMinute;  // No reply, ever.
  inputs.settings.deadline = 0.1;
  Start("remote");
  EXPECT_THAT(AlarmOf(Next(), "forecast_fallback"), HasSubstr("did not answer within"));
}

class BacktestTest : public Town {
 protected:
  absl::StatusOr<BacktestResult> Run(const fs::path& counts, Seconds interval, const char* from) {
    const absl::StatusOr<CountSeries> series = CountSeries::Read(counts, interval, std::nullopt);
    if (!series.ok()) return series.status();
    return Backtest(*series, inputs.settings, {}, ParseTime(from, series->calendar.zone).value(),
                    folder / "out.csv");
  }

  absl::StatusOr<BacktestResult> RunOn(const std::string& rows, Seconds interval,
                                       const char* from) {
    return Run(Save("in.csv", "time,origin,destination,count\n" + rows), interval, from);
  }

  std::vector<std::string> Written() const {
    std::ifstream in(folder / "out.csv");
    std::vector<std::string> lines;
    for (std::string line; std::getline(in, line);) lines.push_back(line);
    return lines;
  }
};

TEST_F(BacktestTest, AddsUpFinerRowsAndScoresAbsentCellsAsZero) {
  inputs.settings.adapter = "persistence";
  const BacktestResult result = RunOn(
                                    "2026-03-03 07:15,a,=b,4\n2026-03-03 07:30,a,=b,1\n"
                                    "2026-03-03 07:45,a,=b,9\n2026-03-03 07:45,a,=b,5\n"
                                    "2026-03-03 08:30,a,=b,2\n",
                                    30 * kMinute, "2026-03-03 08:00")
                                    .value();
  EXPECT_THAT(Written(), ::testing::ElementsAre(
                             "time,origin,destination,steps_ahead,forecast",
                             "2026-03-03 08:00,a,'=b,2,4.0000", "2026-03-03 08:00,a,'=b,1,6.0000",
                             "2026-03-03 08:30,a,'=b,2,6.0000", "2026-03-03 08:30,a,'=b,1,0.0000"));
  EXPECT_EQ(result.scores[0].errors[0].Result().rmse, std::sqrt((36 + 4) / 2.0));
  EXPECT_EQ(result.scores[0].errors[1].Result().rmse, 4);
}

TEST_F(BacktestTest, LaterCountsChangeNoEarlierForecast) {
  std::array<std::vector<std::string>, 2> made_in_time;
  std::array<std::vector<std::string>, 2> all;
  for (const int changed : {0, 1}) {
    std::string rows;
    for (int hour = 0; hour < 96; ++hour) {
      const std::string time = absl::FormatCivilTime(absl::CivilMinute(2026, 3, 3, hour, 0));
      const bool differs = changed == 1 && hour >= 80;  // From 08:00 on 6 March.
      absl::StrAppend(&rows, time, ",5,6,", (20 + (hour * hour % 17)) * (differs ? 2 : 1), "\n");
      absl::StrAppend(&rows, time, differs ? ",1,5," : ",6,5,", hour % 5, "\n");
    }
    ASSERT_TRUE(RunOn(rows, kHour, "2026-03-04").ok());
    all[changed] = Written();
    for (const std::string& line : all[changed]) {
      if (line < "2026-03-06T09" || (line < "2026-03-06T10" && line.find(",2,") != line.npos)) {
        made_in_time[changed].push_back(line);
      }
    }
  }
  EXPECT_EQ(made_in_time[0].size(), ((57 * 2) + 1) * 2);
  EXPECT_EQ(made_in_time[0], made_in_time[1]);
  EXPECT_NE(all[0], all[1]);
}

TEST_F(BacktestTest, FollowsLocalTimeThroughClockChangesWithoutRows) {
  inputs.settings.adapter = "history";
  for (const auto& [month, day, hours] : {std::tuple(3, 8, 23), {11, 1, 25}}) {
    std::string rows;
    for (int back = 14; back >= -1; --back) {
      const absl::CivilHour peak(2026, month, day - back, 8);
      rows += absl::FormatTime("%Y-%m-%dT%H:%M%Ez,1,2,50\n",
                               absl::FromCivil(peak, inputs.calendar.zone), inputs.calendar.zone);
    }
    const std::string date = absl::FormatCivilTime(absl::CivilDay(2026, month, day));
    const BacktestResult result = RunOn(rows, kHour, date.c_str()).value();
    EXPECT_EQ(result.scored_steps, hours + 9);
    EXPECT_EQ(result.scores[0].errors[0].Result().rmse, 0);
    EXPECT_THAT(Written(), ::testing::Contains(::testing::StartsWith(date)).Times(2 * hours));
    EXPECT_THAT(Written(), ::testing::Contains(date + (month == 3 ? "T03:00-07:00,1,2,1,0.0000"
                                                                  : "T01:00-08:00,1,2,1,0.0000")));
  }
}

TEST_F(BacktestTest, NamesThePlaceOfBadInput) {
  for (const auto& [rows, message] : std::map<std::string, std::string>{
           {"", "has no counts"},
           {"2026-03-03 07:00,1,2,-3\n", "in.csv:2: count"},
           {"2026-03-03 07:00,,2,3\n", "in.csv:2: origin"},
           {"2026-03-03 07:00,1,2,3\n2062-03-03 07:00,1,2,3\n", "in.csv:3: time"},
           {"2026-03-03T07:00Z,1,2,3\n2026-03-03T08:00,1,2,3\n", "in.csv:3: this time has no UTC"},
           {"2026-03-01 07:00,1,2,3\n", "after the last count"}}) {
    EXPECT_THAT(std::string(RunOn(rows, kHour, "2026-03-03").status().message()),
                HasSubstr(message));
  }
}

TEST_F(BacktestTest, WarnsOfZonesThatLookAlike) {
  const auto warnings = [&](const std::string& other) {
    const fs::path file = Save(
        "in.csv", "time,origin,destination,count\n2026-03-03 07:00,Old Town," + other + ",3\n");
    return CountSeries::Read(file, kHour, {}).value().warnings;
  };
  EXPECT_THAT(warnings("Old Tower"), ::testing::IsEmpty());
  for (const char* other : {"old town", "Old\u00A0Town", "OldTown"}) {
    EXPECT_THAT(warnings(other), ::testing::ElementsAre(HasSubstr("count as two zones")));
  }
}

class PublicDataBacktest : public BacktestTest {
 protected:
  void SetUp() override {
    if (!fs::exists(data)) GTEST_SKIP() << "no public data in " << data;
  }

  fs::path data = testing::PublicDataPath("data/timeseries");
};

TEST_F(PublicDataBacktest, AdaptiveBeatsTheDayTypeMeanInHangzhou) {
  constexpr double kDayTypeMean = 9.23;
  const BacktestResult result =
      Run(data / "od-hangzhou-metro-30min/od_30min_top20.csv", 30 * kMinute, "2019-01-15").value();
  EXPECT_NEAR(result.scores[2].errors[0].Result().rmse, 12.13, 0.05);  // Persistence.
  EXPECT_LE(result.scores[0].errors[0].Result().rmse, 0.72 * kDayTypeMean);
  EXPECT_LE(result.scores[0].errors[1].Result().rmse, 0.76 * kDayTypeMean);
}

TEST_F(PublicDataBacktest, AdaptiveIsNoWorseThanHistoryOnSparseBikeTrips) {
  const BacktestResult result =
      Run(data / "od-bayarea-bike-15min/od_15min_sf6zones.csv", 15 * kMinute, "2014-01-29").value();
  for (int ahead = 0; ahead < kStepsAhead; ++ahead) {
    EXPECT_LE(result.scores[0].errors[ahead].Result().rmse,
              result.scores[1].errors[ahead].Result().rmse);
  }
}

}  // namespace
}  // namespace rollway
