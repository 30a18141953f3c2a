// Trains the learned model on past readings, and scores it on other days with no daemon.
//
//   learning_bench SCENARIO LAST_FITTED_DATE SCORED_DATE,... FILE...
//
// A scored date is never fitted. One link in five is silent. It scores the quarters from 06:00 to
// 22:00 that end 30 and 60 minutes after the last reading, on links with 5,000 vehicles a day.
// `scaled` is the plain mean of the same type of day, scaled by the latest readings. It also
// gives the share of times in range along runs of those links.

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <ctime>
#include <map>
#include <string>
#include <tuple>
#include <vector>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/base/random.h"
#include "core/base/statistics.h"
#include "core/base/status.h"
#include "core/readings/read_history.h"
#include "core/training/examples.h"
#include "core/training/training.h"

namespace rollway {
namespace {

constexpr size_t kFirstScored = 24;
constexpr size_t kLastScored = 87;
constexpr size_t kLongestRun = 64;
constexpr double kLeastDailyVehicles = 5000;
constexpr double kJam = 1.5;  // Times the link's median travel time.

double CpuSeconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

struct Score {
  void Add(const LinkOutlook& expected, const QuarterTraffic& measured, double median_time) {
    if (!measured.counted()) return;
    squares.Add(std::pow((expected.flow * kQuarter) - measured.vehicles, 2));
    vehicles.Add(measured.vehicles);
    const double error = std::abs((expected.travel_time / measured.travel_time) - 1);
    if (std::isnan(error)) return;
    times.Add(error);
    if (measured.travel_time > kJam * median_time) jams.Add(error);
    if (std::isnan(expected.low)) return;
    in_range.Add(measured.travel_time >= expected.low && measured.travel_time <= expected.high ? 1
                                                                                               : 0);
  }

  Average squares, vehicles, times, jams, in_range;
};

// By minutes ahead, kind of link and predictor.
using Scores = std::map<std::tuple<size_t, std::string, std::string>, Score>;

// By the links of a run: whether its time was below its range, and whether above.
using RunScores = std::map<size_t, std::array<Average, 2>>;

struct ScoredLink {
  const LinkReadings* readings = nullptr;
  DayTraffic plain;  // Mean counts and median times.
  double median_time = 0;
  bool silent = false;
};

std::vector<ScoredLink> ScoredLinks(const Network& network, const TrafficHistory& all,
                                    const std::vector<size_t>& fitted, size_t day) {
  const DayTypes types;
  std::vector<ScoredLink> links;
  for (const LinkReadings& readings : all.links) {
    ScoredLink link = {.readings = &readings,
                       .silent = Mix(HashText(network.links()[readings.link].id)) % 5 == 0};
    double daily = 0;
    std::vector<double> medians;
    for (size_t quarter = 0; quarter < kQuartersInDay; ++quarter) {
      Average vehicles;
      std::vector<double> times;
      for (const size_t other : fitted) {
        if (types.Of(all.dates[other]) != types.Of(all.dates[day])) continue;
        const QuarterTraffic& past = readings.days[other][quarter];
        if (past.counted()) vehicles.Add(past.vehicles);
        if (past.timed()) times.push_back(past.travel_time);
      }
      std::ranges::sort(times);
      const double time =
          times.empty() ? NAN : (times[(times.size() - 1) / 2] + times[times.size() / 2]) / 2;
      link.plain[quarter] = {static_cast<float>(vehicles.Or(NAN)), static_cast<float>(time)};
      daily += vehicles.Or(NAN);
      if (!times.empty()) medians.push_back(time);
    }
    link.median_time = Median(medians);
    if (daily >= kLeastDailyVehicles) links.push_back(link);
  }
  return links;
}

// The sums of the last half hour's counts, and of their usual values.
Average LatestCounts(const ScoredLink& link, size_t day, size_t last) {
  const DayTraffic& today = link.readings->days[day];
  const double counted = today[last - 1].vehicles + today[last].vehicles;
  if (link.silent || std::isnan(counted)) return {};
  return {counted, link.plain[last - 1].vehicles + link.plain[last].vehicles};
}

void ScoreQuarter(std::span<const ScoredLink> links, size_t day, size_t last, size_t ahead,
                  const LearnedPrediction& prediction, Scores& scores) {
  const size_t quarter = last + ahead;
  if (quarter < kFirstScored || quarter > kLastScored) return;
  Average overall;
  for (const ScoredLink& link : links) {
    overall.sum += LatestCounts(link, day, last).sum;
    overall.weight += LatestCounts(link, day, last).weight;
  }
  const double kept = std::exp2(-static_cast<double>(ahead) / 4);
  for (const ScoredLink& link : links) {
    const DayTraffic& today = link.readings->days[day];
    const double flow = LatestCounts(link, day, last).Or(overall.Or(1));
    const double time = today[last].travel_time / link.plain[last].travel_time;
    const LinkOutlook scaled = {link.plain[quarter].vehicles * std::pow(flow, kept) / kQuarter,
                                link.plain[quarter].travel_time *
                                    (link.silent || std::isnan(time) ? 1 : std::pow(time, kept)),
                                NAN, NAN};
    const Seconds middle = (static_cast<double>(quarter) + 0.5) * kQuarter;
    for (const auto& [name, expected] :
         {std::pair("scaled", scaled),
          std::pair("learned", prediction.At(link.readings->link, middle))}) {
      scores[{15 * ahead, link.silent ? "silent" : "heard", name}].Add(expected, today[quarter],
                                                                       link.median_time);
    }
  }
}

// A run goes on with the first scored link that leaves its end, but for a U-turn.
void ScoreRuns(const Network& network, const LearnedModel& model, std::span<const ScoredLink> links,
               size_t day, Seconds depart, const LearnedPrediction& prediction, RunScores& scores) {
  std::map<NodeId, const LinkReadings*> leaving;
  for (const ScoredLink& link : links)
    leaving.emplace(network.links()[link.readings->link].tail, link.readings);
  const auto& [below, above] = model.weights().paths;
  for (const ScoredLink& first : links) {
    PathWidths widths;
    Seconds error = 0;
    const LinkReadings* link = first.readings;
    Seconds leaves = depart;
    for (size_t length = 1; length <= kLongestRun; ++length) {
      const Link& road = network.links()[link->link];
      leaves += prediction.At(link->link, leaves).travel_time;
      if (!(leaves < kDay)) break;
      const auto quarter = static_cast<size_t>(leaves / kQuarter);
      const LinkOutlook outlook =
          prediction.At(link->link, (static_cast<double>(quarter) + 0.5) * kQuarter);
      const Seconds time = std::max(outlook.travel_time, road.free_flow_time);
      error += link->days[day][quarter].travel_time - time;
      if (std::isnan(error)) break;
      widths.Add(std::max(0.0, time - outlook.low), std::max(0.0, outlook.high - time));
      auto& [shorter, longer] = scores[std::bit_ceil(length)];
      shorter.Add(-error > widths.below() * widths.FactorOf(below) ? 1 : 0);
      longer.Add(error > widths.above() * widths.FactorOf(above) ? 1 : 0);
      const auto next = leaving.find(road.head);
      if (next == leaving.end() || network.links()[next->second->link].head == road.tail) break;
      link = next->second;
    }
  }
}

void ScoreDay(const Network& network, const LearnedModel& model, const TrafficHistory& all,
              size_t day, std::span<const ScoredLink> links, Scores& scores, RunScores& runs,
              Average& call_seconds) {
  const Calendar calendar = {absl::FromCivil(all.dates[day], absl::UTCTimeZone()),
                             absl::UTCTimeZone()};
  std::vector<IgnoredReadings> silent;
  for (const ScoredLink& link : links) {
    if (link.silent) silent.push_back({link.readings->link});
  }
  RecentReadings readings;
  for (size_t last = 0; last < kLastScored; ++last) {
    for (const LinkReadings& link : all.links) AddPastReading(link, day, last, 0, readings);
    const double before = CpuSeconds();
    const LearnedPrediction prediction =
        model.Predict(calendar, readings, static_cast<double>(last + 1) * kQuarter, silent);
    call_seconds.Add(CpuSeconds() - before);
    for (const size_t ahead : {2, 4}) ScoreQuarter(links, day, last, ahead, prediction, scores);
    if (last + 2 < kFirstScored || last + 2 > kLastScored) continue;
    const Seconds depart = (static_cast<double>(last + 1) * kQuarter) + (20 * kMinute);
    ScoreRuns(network, model, links, day, depart, prediction, runs);
  }
}

void Print(const Scores& scores) {
  absl::PrintF("ahead  links   predictor   RMSN  time error  in jams  in range\n");
  for (const auto& [key, score] : scores) {
    const auto& [ahead, links, predictor] = key;
    absl::PrintF("%5d  %-7s %-9s %.4f %10.2f%% %7.1f%% %8.1f%%\n", ahead, links, predictor,
                 std::sqrt(score.squares.Or(NAN)) / score.vehicles.Or(NAN),
                 100 * score.times.Or(NAN), 100 * score.jams.Or(NAN), 100 * score.in_range.Or(NAN));
  }
}

TrafficHistory OnlyDays(const TrafficHistory& all, const std::vector<size_t>& days) {
  TrafficHistory history = {.links = all.links};
  for (const size_t day : days) history.dates.push_back(all.dates[day]);
  for (LinkReadings& link : history.links) {
    for (size_t i = 0; i < days.size(); ++i) link.days[i] = link.days[days[i]];
    link.days.resize(days.size());
  }
  return history;
}

absl::Status Run(const std::vector<std::string>& arguments) {
  if (arguments.size() < 4) {
    return absl::InvalidArgumentError("give SCENARIO LAST_FITTED_DATE SCORED_DATE,... FILE...");
  }
  ASSIGN_OR_RETURN(const Scenario scenario, ReadScenario(arguments[0]));
  const std::vector<std::filesystem::path> files(arguments.begin() + 3, arguments.end());
  ASSIGN_OR_RETURN(const TrafficHistory all, ReadHistory(scenario, files, {}));
  std::vector<size_t> fitted;
  std::vector<size_t> scored;
  for (size_t day = 0; day < all.dates.size(); ++day) {
    const std::string date = absl::FormatCivilTime(all.dates[day]);
    if (arguments[2].find(date) != std::string::npos) {
      scored.push_back(day);
    } else if (date <= arguments[1]) {
      fitted.push_back(day);
    }
  }
  if (fitted.empty() || scored.empty())
    return absl::InvalidArgumentError("no such dates were read");

  const TrafficHistory history = OnlyDays(all, fitted);
  const double before = CpuSeconds();
  const TrainedModel trained = Train(
      *scenario.network, history, SortDays(history, scenario.day_types.holidays), SerialExecutor());
  absl::PrintF("Training took %.1f s. %s\n", CpuSeconds() - before, trained.Summary());
  Scores scores;
  RunScores runs;
  Average call_seconds;
  for (const size_t day : scored) {
    ScoreDay(*scenario.network, trained.model, all, day,
             ScoredLinks(*scenario.network, all, fitted, day), scores, runs, call_seconds);
  }
  Print(scores);
  absl::PrintF("links up to  below  in range  above, departing in 20 minutes\n");
  for (const auto& [length, sides] : runs) {
    const double below = 100 * sides[0].Or(NAN);
    const double above = 100 * sides[1].Or(NAN);
    absl::PrintF("%11d %5.1f%% %8.1f%% %5.1f%%\n", length, below, 100 - below - above, above);
  }
  const auto& [below, above] = trained.model.weights().paths;
  absl::PrintF("The factors for paths are %s below, and %s above.\n", absl::StrJoin(below, " "),
               absl::StrJoin(above, " "));
  absl::PrintF("A prediction for %d links took %.1f ms.\n", trained.model.links().size(),
               1000 * call_seconds.Or(NAN));
  return absl::OkStatus();
}

}  // namespace
}  // namespace rollway

int main(int argc, char** argv) {
  const absl::Status status = rollway::Run({argv + 1, argv + argc});
  if (!status.ok()) absl::FPrintF(stderr, "%s\n", status.message());
  return status.ok() ? 0 : 1;
}
