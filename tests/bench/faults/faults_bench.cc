// Plays real five-minute counts and travel times through the daemon's checks of a feed, as they are
// and with faults or real changes of traffic put in. It needs no twin, so a day takes a second.
//
//   faults_bench FITTED_SCENARIO DATE,... FILE [CASE]
#include <algorithm>
#include <cmath>
#include <ctime>
#include <functional>
#include <random>
#include <string>
#include <vector>

#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "core/base/status.h"
#include "core/formats/scenario.h"
#include "core/horizon/live_readings.h"
#include "core/readings/readings_file.h"
#include "core/tracking/feed_monitor.h"

namespace rollway {
namespace {

constexpr Seconds kPeriod = 5 * kMinute;
constexpr int kInHour = 12;
constexpr int kInDay = 24 * kInHour;
// A trial has an hour of sound readings, three hours of its case, and an hour of sound ones again.
constexpr int kCasePeriods = 3 * kInHour;
constexpr std::array kOnsetHours = {2, 7, 12, 17};

struct Row {
  double vehicles = NAN;
  double time = NAN;
  double speed = NAN;
  bool operator==(const Row&) const = default;
};

struct Readings {
  Row At(LinkId link, int period) const {
    return period >= 0 && period < std::ssize(rows[link]) ? rows[link][period] : Row();
  }

  const Scenario& scenario;
  Calendar calendar;
  IdVector<LinkId, std::vector<Row>> rows;
  RoadNeighbours roads;
};

// What a case makes of one row. `age` is the periods since its onset.
struct Edit {
  const Readings& readings;
  LinkId link;
  int period;
  int age;
  Row& row;
};

enum class Part : uint8_t { kAll, kFifth, kOneRoad, kEveryTenth };

struct Case {
  std::string name;
  std::optional<FeedCause> cause;  // None for real traffic.
  Part part;
  bool spot_speeds;  // In place of travel times.
  std::function<void(const Edit&)> edit;
};

// Rounds at random, so that real traffic shows no multiples.
double Times(const Edit& e, double factor) {
  const double dither = std::fmod((e.link.value() * 0.618034) + (e.period * 0.414214), 1);
  return std::floor((e.row.vehicles * factor) + dither);
}
double Ramp(const Edit& e, double to) {
  return std::lerp(1.0, to, std::min({1.0, (e.age + 1) / 6.0, (kCasePeriods - e.age) / 6.0}));
}

std::vector<Case> Cases() {
  using enum FeedCause;
  using enum Part;
  const auto counts = [](double by) { return [by](const Edit& e) { e.row.vehicles *= by; }; };
  const auto speeds = [](double by) { return [by](const Edit& e) { e.row.speed *= by; }; };
  const auto times = [](double by) { return [by](const Edit& e) { e.row.time *= by; }; };
  const auto clock = [](int hours) {
    return [hours](const Edit& e) { e.row = e.readings.At(e.link, e.period - (hours * kInHour)); };
  };
  const auto frozen = [](const Edit& e) { e.row = e.readings.At(e.link, e.period - e.age - 1); };
  const auto swapped = [](const Edit& e) {
    const RoadNeighbours& roads = e.readings.roads;
    if (roads.HasTwoDirections(e.link)) e.row = e.readings.At(roads.Opposite(e.link), e.period);
  };
  const auto lost_lane = [](const Edit& e) {
    e.row.vehicles = Times(e, 1 - (1.0 / e.readings.scenario.network->links()[e.link].lanes));
  };
  const auto surge = [](const Edit& e) { e.row.vehicles = Times(e, Ramp(e, 1.5)); };
  const auto snow = [](const Edit& e) {
    e.row.vehicles = Times(e, Ramp(e, 0.7));
    e.row.speed *= Ramp(e, 0.62);
  };
  const auto jam = [](const Edit& e) {
    e.row.vehicles = Times(e, Ramp(e, 0.75));
    e.row.speed *= Ramp(e, 0.15 + (0.05 * (e.link.value() % 7)));
  };
  return {{"Speeds of 0", kZeroSpeeds, kAll, true, speeds(0)},
          {"Speeds of 0, a fifth", kZeroSpeeds, kFifth, true, speeds(0)},
          {"Hourly rates", kHourlyRates, kAll, false, counts(12)},
          {"Hourly rates, a fifth", kHourlyRates, kFifth, false, counts(12)},
          {"Counts of 0", kZeroCounts, kAll, false, counts(0)},
          {"Counts doubled", kCountsMultiplied, kAll, false, counts(2)},
          {"Counts doubled, a fifth", kCountsMultiplied, kFifth, false, counts(2)},
          {"Mph for km/h", kSpeedUnit, kAll, true, speeds(0.6214)},
          {"Mph for km/h, a fifth", kSpeedUnit, kFifth, true, speeds(0.6214)},
          {"Km/h for mph", kSpeedUnit, kAll, true, speeds(1.609)},
          {"Times in minutes", kTimeUnit, kAll, false, times(1 / 60.0)},
          {"Times in milliseconds", kTimeUnit, kAll, false, times(1000)},
          {"Frozen", kFrozen, kAll, false, frozen},
          {"Frozen, a fifth", kFrozen, kFifth, false, frozen},
          {"Clock 1 hour ahead", kClock, kAll, false, clock(1)},
          {"Clock 1 hour behind", kClock, kAll, false, clock(-1)},
          {"Clock 8 hours behind", kClock, kAll, false, clock(-8)},
          {"Clock 8 hours behind, a fifth", kClock, kFifth, false, clock(-8)},
          {"Directions swapped", kSwapped, kAll, false, swapped},
          {"Directions swapped, one road", kSwapped, kOneRoad, false, swapped},
          {"A lane lost from a sum", kDeadLane, kEveryTenth, false, lost_lane},
          {"Real: surge of 50%", {}, kAll, false, surge},
          {"Real: surge of 50%, a fifth", {}, kFifth, false, surge},
          {"Real: surge of 30%",
           {},
           kAll,
           false,
           [](const Edit& e) { e.row.vehicles = Times(e, Ramp(e, 1.3)); }},
          {"Real: snow", {}, kAll, true, snow},
          {"Real: 40% less traffic",
           {},
           kAll,
           false,
           [](const Edit& e) { e.row.vehicles = Times(e, 0.6); }},
          {"Real: jam, a fifth", {}, kFifth, true, jam}};
}

// The tracker's checks, and the learned prediction from what passes them.
class Listener {
 public:
  Listener(const Readings& readings, const UsualDay* twin, bool checks)
      : readings_(readings), twin_(twin), checks_(checks), log_(*readings.scenario.network) {}

  void Hear(const std::function<Row(LinkId)>& row_of, int period, bool spot_speeds) {
    const Network& network = log_.network();
    now_ = (period + 1) * kPeriod;
    DetectorReport report;
    for (const LinkId link : network.links().ids()) {
      const Row row = row_of(link);
      if (std::isnan(row.vehicles)) continue;
      report.readings.push_back({link, now_ - kPeriod, now_, row.vehicles});
      if (std::isnan(row.time)) continue;
      if (spot_speeds) {
        report.readings.back().speed = row.speed;
      } else {
        report.probes.push_back(
            {link, {}, now_, row.time, std::max(1U, static_cast<uint32_t>(row.vehicles))});
      }
    }
    log_.Add(report);
    log_.Trim(now_);
    if (!checks_) return;
    const std::clock_t before = std::clock();
    monitor_.Check(log_,
                   twin_ != nullptr
                       ? UsualLinkTraffic(network, twin_)
                       : UsualLinkTraffic(network, nullptr, *readings_.scenario.learned,
                                          readings_.calendar, now_),
                   {}, now_, kPeriod);
    cpu_seconds += static_cast<double>(std::clock() - before) / CLOCKS_PER_SEC;
  }

  std::vector<FeedFault> Faults() const { return monitor_.Faults(log_); }

  bool HasDeadLane(LinkId link) const {
    const auto detector = log_.detectors().find({link});
    const SeriesState* state =
        detector != log_.detectors().end() ? detector->second.feed_fault() : nullptr;
    return state != nullptr && state->error->cause == FeedCause::kDeadLane;
  }

  bool Ignores(LinkId link) const {
    const auto detector = log_.detectors().find({link});
    const auto times = log_.time_states().find(link);
    return (detector != log_.detectors().end() &&
            (detector->second.counts.Ignores(now_) || detector->second.speeds.Ignores(now_))) ||
           (times != log_.time_states().end() && times->second.Ignores(now_));
  }

  LearnedPrediction Predict() {
    const LearnedModel& model = *readings_.scenario.learned;
    live_.Update(log_, nullptr, model.Predict(readings_.calendar, {}, now_), now_);
    return model.Predict(readings_.calendar, live_.readings(), now_);
  }

  double cpu_seconds = 0;

 private:
  const Readings& readings_;
  const UsualDay* twin_;
  bool checks_;
  DetectorLog log_;
  DetectorFeedMonitor monitor_;
  LiveReadings live_;
  Seconds now_ = 0;
};

// Stands in for the twin of a user's own demand: the learned flows, with each link 20% off.
UsualDay RoughTwin(const Readings& readings, int day) {
  const Network& network = *readings.scenario.network;
  const LearnedPrediction usual =
      readings.scenario.learned->Predict(readings.calendar, {}, day * kDay);
  auto traffic = std::make_shared<UsualTraffic>(network);
  std::mt19937 random(day);
  for (const LinkId link : network.links().ids()) {
    const double error = std::lognormal_distribution(0.0, 0.2)(random);
    for (int period = 0; period < kInDay; ++period) {
      const double flow = usual.Usual(link, (day * kDay) + ((period + 0.5) * kPeriod)).flow;
      traffic->flows[link].push_back(std::isnan(flow) ? 0 : static_cast<float>(error * flow));
    }
  }
  return {.day_starts = {0}, .traffic = {traffic}};
}

// The mean distance of the affected links' flows or times, whichever is further, half an hour
// ahead.
double Distance(const LearnedPrediction& a, const LearnedPrediction& b,
                const std::vector<LinkId>& links, Seconds now) {
  double flow_gap = 0;
  double flow = 0;
  double time_gap = 0;
  double time = 0;
  for (const LinkId link : links) {
    const LinkOutlook one = a.At(link, now + (kHour / 2));
    const LinkOutlook other = b.At(link, now + (kHour / 2));
    if (std::isnan(other.flow + other.travel_time)) continue;
    flow_gap += std::abs(one.flow - other.flow);
    flow += other.flow;
    time_gap += std::abs(one.travel_time - other.travel_time);
    time += other.travel_time;
  }
  return flow > 0 ? std::max(flow_gap / flow, time_gap / time) : 0;
}

std::vector<LinkId> Affected(const Readings& readings, Part part, int seed) {
  const Network& network = *readings.scenario.network;
  std::vector<LinkId> links;
  for (const LinkId link : network.links().ids()) links.push_back(link);
  if (part == Part::kAll) return links;
  std::mt19937 random(seed);
  if (part == Part::kFifth) {
    const auto first = links.begin() + static_cast<ptrdiff_t>(random() % 5 * links.size() / 5);
    return {first, first + (std::ssize(links) / 5)};
  }
  if (part == Part::kEveryTenth) {
    const uint32_t digit = random() % 10;
    std::erase_if(links, [&](LinkId link) {
      return link.value() % 10 != digit || network.links()[link].lanes < 2;
    });
    return links;
  }
  std::erase_if(links, [&](LinkId link) {
    return network.links()[link].lanes < 2 || !readings.roads.HasTwoDirections(link);
  });
  const LinkId link = links[random() % links.size()];
  return {std::min(link, readings.roads.Opposite(link)),
          std::max(link, readings.roads.Opposite(link))};
}

struct Outcomes {
  int trials = 0;
  int faults = 0;
  std::vector<int> delays;  // In periods, of those that were found.
  int ended = 0;            // Of those, within half an hour.
  int misnamed = 0;
  double changed = 0;
  double ignored = 0;
  std::array<double, 2> moved{};  // With the checks and without.

  std::string Cell(bool real) {
    if (real)
      return absl::StrFormat("%d of %d alarmed, %.1f%% ignored", misnamed, trials,
                             100 * ignored / changed);
    std::ranges::sort(delays);
    return absl::StrFormat("%d of %d, %d min, %.0f%%, %d ended%s", delays.size(), faults,
                           delays.empty() ? 0 : 5 * delays[delays.size() / 2],
                           100 * ignored / changed, ended,
                           misnamed > 0 ? absl::StrFormat(", %d misnamed", misnamed) : "");
  }
};

void Trial(const Readings& readings, const Case& trial, const UsualDay* twin, int onset,
           bool from_start, Outcomes& outcomes) {
  const std::vector<LinkId> links = Affected(readings, trial.part, onset);
  const bool predicts = twin == nullptr && !from_start && trial.cause;
  Listener checked(readings, twin, true);
  Listener unchecked(readings, twin, false);
  Listener sound(readings, twin, false);
  // Each dead lane is a fault of its own.
  const bool lanes = trial.cause == FeedCause::kDeadLane;
  std::vector<std::optional<int>> delays(lanes ? links.size() : 1);
  std::vector<bool> ended(delays.size());
  bool misnamed = false;
  std::array<double, 2> moved{};
  for (int age = from_start ? 0 : -kInHour; age < kCasePeriods + (kInHour / 2); ++age) {
    const int period = onset + age;
    const bool during = age >= 0 && age < kCasePeriods;
    const auto as_is = [&](LinkId link) { return readings.At(link, period); };
    const auto edited = [&](LinkId link) {
      Row row = as_is(link);
      if (during && std::ranges::binary_search(links, link))
        trial.edit({readings, link, period, age, row});
      return row;
    };
    checked.Hear(edited, period, trial.spot_speeds);
    bool named = false;
    for (const FeedFault& fault : checked.Faults()) {
      named |= fault.error.cause == trial.cause;
      // Sound days have a few dead lanes too, and those are counted there.
      misnamed |= fault.error.cause != trial.cause && fault.error.cause != FeedCause::kDeadLane;
    }
    for (size_t i = 0; i < delays.size(); ++i) {
      ended[i] = lanes ? !checked.HasDeadLane(links[i]) : !named;
      if (!ended[i] && during && !delays[i]) delays[i] = age;
    }
    for (const LinkId link : links) {
      if (!during || !(as_is(link).vehicles > 0) || edited(link) == as_is(link)) continue;
      ++outcomes.changed;
      outcomes.ignored += checked.Ignores(link) ? 1 : 0;
    }
    if (!predicts || age >= kInHour) continue;
    unchecked.Hear(edited, period, trial.spot_speeds);
    sound.Hear(as_is, period, trial.spot_speeds);
    if (age < 0 || age % 4 != 3) continue;
    const LearnedPrediction right = sound.Predict();
    moved[0] += Distance(checked.Predict(), right, links, (period + 1) * kPeriod) / 3;
    moved[1] += Distance(unchecked.Predict(), right, links, (period + 1) * kPeriod) / 3;
  }
  ++outcomes.trials;
  for (size_t i = 0; i < delays.size(); ++i) {
    ++outcomes.faults;
    if (delays[i]) outcomes.delays.push_back(*delays[i]);
    outcomes.ended += delays[i] && ended[i] ? 1 : 0;
  }
  outcomes.misnamed += misnamed ? 1 : 0;
  for (const size_t i : {0, 1}) outcomes.moved[i] += moved[i];
}

void PlaySoundDays(const Readings& readings, const std::vector<int>& days) {
  for (const bool learned : {true, false}) {
    for (const bool spot_speeds : {false, true}) {
      std::map<std::string_view, int> alarms;
      double ignored = 0;
      double cpu_seconds = 0;
      const auto& links = readings.scenario.network->links();
      for (const int day : days) {
        const UsualDay twin = RoughTwin(readings, day);
        Listener listener(readings, learned ? nullptr : &twin, true);
        std::map<FeedCause, uint32_t> before;
        for (int period = day * kInDay; period < (day + 1) * kInDay; ++period) {
          listener.Hear([&](LinkId link) { return readings.At(link, period); }, period,
                        spot_speeds);
          std::map<FeedCause, uint32_t> now;
          for (const FeedFault& fault : listener.Faults()) {
            now[fault.error.cause] = fault.links;
            if (fault.links > before[fault.error.cause]) ++alarms[Name(fault.error.cause)];
          }
          before = now;
          for (const LinkId link : links.ids()) ignored += listener.Ignores(link) ? 1 : 0;
        }
        cpu_seconds += listener.cpu_seconds;
      }
      const auto count = static_cast<double>(days.size());
      absl::PrintF("%d sound days, %s, with %s: %.2f%% ignored, %.2f CPU-seconds a day; alarms:",
                   days.size(), learned ? "model" : "no model", spot_speeds ? "speeds" : "times",
                   100 * ignored / (count * kInDay * static_cast<double>(links.size())),
                   cpu_seconds / count);
      for (const auto& [cause, times] : alarms) absl::PrintF(" %s %d", std::string(cause), times);
      absl::PrintF("%s\n", alarms.empty() ? " none" : "");
    }
  }
}

void PlayCase(const Readings& readings, const Case& trial, const std::vector<int>& days) {
  std::array<Outcomes, 4> outcomes;
  for (const int day : days) {
    const UsualDay twin = RoughTwin(readings, day);
    for (const int hour : kOnsetHours) {
      for (size_t i = 0; i < outcomes.size(); ++i) {
        Trial(readings, trial, i < 2 ? nullptr : &twin, (day * kInDay) + (hour * kInHour),
              i % 2 == 1, outcomes[i]);
      }
    }
  }
  absl::PrintF("| %s |", trial.name);
  for (Outcomes& each : outcomes) absl::PrintF(" %s |", each.Cell(!trial.cause));
  const Outcomes& first = outcomes[0];
  absl::PrintF(" %.1f%% (%.1f%%) |\n", 100 * first.moved[0] / first.trials,
               100 * first.moved[1] / first.trials);
}

absl::Status Run(const std::vector<std::string>& arguments) {
  if (arguments.size() < 3)
    return absl::InvalidArgumentError("give FITTED_SCENARIO DATE,... FILE [CASE]");
  ASSIGN_OR_RETURN(const Scenario scenario, ReadScenario(arguments[0]));
  if (!scenario.learned) return absl::InvalidArgumentError("the scenario has no learned model");
  std::vector<absl::CivilDay> dates;
  for (const absl::string_view text : absl::StrSplit(arguments[1], ',')) {
    if (!absl::ParseCivilTime(text, &dates.emplace_back()))
      return absl::InvalidArgumentError("a date is not YYYY-MM-DD");
  }
  const absl::CivilDay first = std::ranges::min(dates) - 1;
  const Network& network = *scenario.network;
  Readings readings{scenario,
                    {absl::FromCivil(first, scenario.calendar.zone), scenario.calendar.zone},
                    IdVector<LinkId, std::vector<Row>>(network.links().size()),
                    RoadNeighbours(network)};
  const auto add = [&](const ReadingRow& row) {
    const LinkId link = network.FindLink(row.link_id);
    const Seconds start = readings.calendar.ToSeconds(row.start);
    if (!link.valid() || start < 0) return absl::OkStatus();
    const auto period = static_cast<size_t>(start / kPeriod);
    readings.rows[link].resize(std::max(readings.rows[link].size(), period + 1));
    const double time = row.travel_time.value_or(NAN);
    readings.rows[link][period] = {row.vehicles.value_or(NAN), time,
                                   network.links()[link].length / time};
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(ReadReadings(arguments[2], scenario.calendar.zone, {.row = add}));
  std::vector<int> days;
  days.reserve(dates.size());
  for (const absl::CivilDay date : dates) days.push_back(static_cast<int>(date - first));
  const std::string only = arguments.size() > 3 ? arguments[3] : "";
  if (std::string("Sound").starts_with(only)) PlaySoundDays(readings, days);
  absl::PrintF(
      "Found, median delay, bad readings ignored; how far the prediction moved (unchecked)\n"
      "| Case | Model | Model, from the start | No model | No model, from the start | Moved |\n");
  for (const Case& trial : Cases()) {
    if (trial.name.starts_with(only)) PlayCase(readings, trial, days);
  }
  return absl::OkStatus();
}

}  // namespace
}  // namespace rollway

int main(int argc, char** argv) {
  const absl::Status status = rollway::Run({argv + 1, argv + argc});
  if (!status.ok()) absl::FPrintF(stderr, "%s\n", status.message());
  return status.ok() ? 0 : 1;
}
