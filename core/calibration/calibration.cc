#include "core/calibration/calibration.h"

#include <algorithm>
#include <atomic>
#include <memory>
#include <optional>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/calibration/candidate_paths.h"
#include "core/calibration/day_fit.h"
#include "core/calibration/earlier_fit.h"
#include "core/calibration/first_guess.h"
#include "core/calibration/fitted_network.h"
#include "core/calibration/given_demand.h"
#include "core/calibration/trip_ends.h"
#include "core/calibration/twin_jams.h"
#include "core/formats/gmns/time_sets.h"
#include "core/formats/scenario_days.h"

namespace rollway {
namespace {

// The demand is fitted in the first rounds, and on while the twin jams without cause. The last
// rounds hold it, so that the queues settle.
constexpr int kRoundsAsGiven = 2;
constexpr int kMinDemandRounds = 2;
constexpr int kMaxDemandRounds = 14;
constexpr int kQueueRounds = 3;
constexpr int kChoiceRounds = 8;
constexpr uint64_t kMaxChoiceTraversals = 1'000'000'000;
// Small jams are let be once so many rounds have not lowered an error that is small already.
constexpr int kStalledRounds = 3;
constexpr double kGoodError = 0.1;
// Each simulation of a day may take a gigabyte.
constexpr size_t kMaxDaysAtOnce = 2;

absl::Status CheckCounts(const TrafficHistory& history) {
  const bool counted = std::ranges::any_of(history.links, [](const LinkReadings& link) {
    return std::ranges::any_of(link.days, [](const DayTraffic& day) {
      return std::ranges::any_of(day, [](const QuarterTraffic& each) { return each.vehicles > 0; });
    });
  });
  if (counted) return absl::OkStatus();
  return absl::InvalidArgumentError(
      "the readings count no vehicle, and speeds alone do not tell a demand; they need vehicles "
      "or flow_vph above zero");
}

class Calibrator {
 public:
  Calibrator(const Scenario& given, TrafficHistory& history, const CalibrationTools& tools)
      : given_(given), history_(history), tools_(tools), result_{.scenario = given} {}

  absl::StatusOr<CalibratedScenario> Run() && {
    SortReadings();
    LeaveOutIncidents();
    RETURN_IF_ERROR(FitRoadsAndZones());
    GuessDemands();
    if (HasGivenDemand()) RETURN_IF_ERROR(DropExplainedBottlenecks());
    RETURN_IF_ERROR(FitInRounds());
    RETURN_IF_ERROR(Finish());
    return std::move(result_);
  }

  absl::StatusOr<std::vector<DayDemand>> RunOnGivenRoads(const SortedDays& days) && {
    keeps_roads_ = true;
    result_.sorted_days = days;
    LeaveOutIncidents();
    roads() = FitRoads(network(), history_, days);
    KeepRoads(network(), roads());
    GuessDemands();
    RETURN_IF_ERROR(FitInRounds());
    return std::move(demands_);
  }

 private:
  RoadFit& roads() { return result_.roads; }
  const Network& network() const { return *result_.scenario.network; }

  absl::Status FitInRounds() {
    // The user's demand may be right as it is, and its own queues tell when its trips pass where.
    for (int round = 0; HasGivenDemand() && round < kRoundsAsGiven; ++round)
      Report(++rounds_, Simulate(/*fit_demand=*/false));
    ASSIGN_OR_RETURN(const bool queues, FitDemands());
    KeepBestDemands();
    for (int round = 0; queues && !keeps_roads_ && round < kQueueRounds; ++round) {
      RETURN_IF_ERROR(Round(/*fit_demand=*/false).status());
    }
    return given_.shares[UserClass::kPs] < 1 ? FitToChoices() : absl::OkStatus();
  }

  // Simulates each type of day once, and mends the roads where the twin could not pass the counts.
  absl::StatusOr<DayFit::Findings> Round(bool fit_demand) {
    DayFit::Findings findings = Simulate(fit_demand);
    Report(++rounds_, findings);
    if (keeps_roads_) return findings;
    findings.limits_changed |= Widen(findings);
    RETURN_IF_ERROR(BuildNetwork());
    return findings;
  }

  // Returns whether there are queues to settle.
  absl::StatusOr<bool> FitDemands() {
    for (std::vector<double> errors;;) {
      ASSIGN_OR_RETURN(const DayFit::Findings findings, Round(/*fit_demand=*/true));
      const double error =
          errors.emplace_back(findings.count_error.Or(0) + findings.queue_error.Or(0));
      const auto done = std::ssize(errors);
      const bool stalled = done > kStalledRounds && error < kGoodError &&
                           error > 0.95 * errors[errors.size() - 1 - kStalledRounds];
      if (done == kMaxDemandRounds || stalled ||
          (done >= kMinDemandRounds && !findings.limits_changed)) {
        return findings.queue_error.weight > 0;
      }
    }
  }

  // A round now takes a whole solve, so there are only as many as a bound on the work allows.
  absl::Status FitToChoices() {
    tools_.progress("fitting with the scenario's classes of driver");
    drivers_choose_ = true;
    for (std::optional<DayFit>& fit : fits_) fit->LetDriversChoose();
    for (int round = 0; round < kChoiceRounds && choice_traversals_ < kMaxChoiceTraversals;
         ++round) {
      RETURN_IF_ERROR(Round(/*fit_demand=*/round > 0).status());
    }
    KeepBestDemands();
    return absl::OkStatus();
  }

  void KeepBestDemands() {
    for (size_t day = 0; day < fits_.size(); ++day) {
      fits_[day]->KeepBestDemand();
      TakeDemand(day);
    }
  }

  void TakeDemand(size_t day) {
    demands_[day] =
        ToDayDemand(roads().days[day].counts.type, network(), fits_[day]->flows(), given_.seed);
  }

  void SortReadings() {
    result_.sorted_days = SortDays(history_, given_.day_types.holidays);
    for (const auto& [type, days] : result_.sorted_days.of_type) {
      tools_.progress(absl::StrCat("days of type ", std::string(Name(type)), ": ", days.size()));
    }
    for (const auto& [date, remark] : result_.sorted_days.remarks) {
      tools_.progress(absl::StrCat(absl::FormatCivilTime(date), ": ", remark));
    }
  }

  void LeaveOutIncidents() {
    result_.incidents = RemoveIncidents(given_, result_.sorted_days, history_);
    tools_.progress(absl::StrCat("incidents left out: ", result_.incidents.size()));
  }

  bool HasGivenDemand() const { return HasOwnDemand(given_); }

  absl::Status FitRoadsAndZones() {
    roads() = FitRoads(*given_.network, history_, result_.sorted_days);
    result_.made_up_zones = !given_.own_zones && !HasGivenDemand();
    if (result_.made_up_zones) roads().spec.zones = MakeUpZones(roads());
    tools_.progress(absl::StrFormat("fitted the roads: %d links with readings, %d bottlenecks",
                                    history_.links.size(), roads().spec.bottlenecks.all.size()));
    return BuildNetwork();
  }

  absl::Status BuildNetwork() {
    RoundForFiles(roads(), *given_.network);
    ASSIGN_OR_RETURN(Network built, Network::Build(roads().spec));
    result_.scenario.network = std::make_shared<const Network>(std::move(built));
    return absl::OkStatus();
  }

  template <class Task>
  void ForEachDay(const Task& task) {
    const size_t days = roads().days.size();
    const size_t workers = tools_.executor.workers();
    if (days == 1 || workers == 1 || workers > kMaxDaysAtOnce) {
      for (size_t day = 0; day < days; ++day) task(day, tools_.executor);
      return;
    }
    tools_.executor.ForEach(days,
                            [&](size_t day, size_t /*worker*/) { task(day, SerialExecutor()); });
  }

  // The last date of the type on which the clocks do not change.
  absl::Time MidnightOf(DayType type) const {
    const absl::TimeZone& zone = given_.calendar.zone;
    absl::CivilDay date = history_.dates[result_.sorted_days.of_type.at(type).back()];
    if (zone.At(date + 1).pre - zone.At(date).pre != absl::Hours(24)) date -= 7;
    return zone.At(date).pre;
  }

  // A day without incidents, on which everybody keeps to a path.
  static void MakeOrdinary(Scenario& scenario) {
    scenario.incidents = FirstOccurrences(scenario);
    scenario.shares = {};
    scenario.shares[UserClass::kPs] = 1;
  }

  FirstGuess GuessDemandOf(const MeasuredDay& day, const DailyProfile& profile,
                           const CandidatePaths& candidates, const Executor& executor) const {
    if (!HasGivenDemand()) {
      return GuessDemand(network(), result_.roads, day, profile, candidates, {}, given_.seed);
    }
    Scenario scenario = given_;
    scenario.network = result_.scenario.network;
    if (!scenario.days.empty()) SetStart(scenario, MidnightOf(day.counts.type));
    MakeOrdinary(scenario);
    return GuessFromGivenDemand(
        std::move(scenario), result_.roads, day, profile, candidates,
        [&](const Scenario& each) { return tools_.run_twin(each, executor); });
  }

  void GuessDemands() {
    tools_.progress(absl::StrFormat("finding paths among %d zones", network().zones().size()));
    const CandidatePaths candidates =
        FindCandidatePaths(network(), roads(), given_.seed, tools_.executor);
    for (const LinkReadings& link : history_.links) {
      const auto passes = [&](const CandidatePath& path) {
        return std::ranges::count(path.links, link.link) > 0;
      };
      if (candidates.through[link.link].empty() &&
          std::ranges::none_of(candidates.gravity, passes)) {
        result_.unreached.push_back(link.link);
      }
    }
    for (const MeasuredDay& day : roads().days) {
      result_.days[day.counts.type].profile = FitDailyProfile(day.counts);
    }
    fits_.resize(roads().days.size());
    demands_.resize(roads().days.size());
    ForEachDay([&](size_t index, const Executor& executor) {
      const MeasuredDay& day = roads().days[index];
      CalibratedScenario::Day& record = result_.days.at(day.counts.type);
      FirstGuess guess = GuessDemandOf(day, record.profile, candidates, executor);
      if (HasGivenDemand()) record.given_scale = guess.scale;
      fits_[index].emplace(network(), roads(), day, std::move(guess.flows), HasGivenDemand());
      TakeDemand(index);
    });
  }

  NetworkSpec WithPeriods(std::span<const std::optional<DayFit>> fits) const {
    NetworkSpec spec = network().spec();
    if (keeps_roads_) return spec;
    for (Bottleneck& bottleneck : spec.bottlenecks.all) {
      if (!result_.roads.links[bottleneck.link].has_times()) continue;
      for (const std::optional<DayFit>& fit : fits) {
        std::ranges::copy(fit->Periods(network(), bottleneck),
                          std::back_inserter(bottleneck.periods));
      }
    }
    return spec;
  }

  Solution RunTwin(size_t index, NetworkSpec spec, const Executor& executor) const {
    Scenario scenario{
        .calendar = given_.calendar,
        .seed = given_.seed,
        .network = std::make_shared<const Network>(Network::Build(std::move(spec)).value()),
        .days = {demands_[index]},
        .restrictions = given_.restrictions,
        .br = given_.br,
        .solver = given_.solver};
    const absl::Time midnight = MidnightOf(demands_[index].type);
    if (keeps_roads_) scenario.days[0].type = TypeOfBottleneckPeriods(given_, midnight);
    SetStart(scenario, midnight);
    MakeOrdinary(scenario);
    if (drivers_choose_) scenario.shares = given_.shares;
    return tools_.run_twin(scenario, executor);
  }

  // A planning model's capacities may already cause a measured queue, from a link with no detector.
  absl::Status DropExplainedBottlenecks() {
    NetworkSpec spec = network().spec();
    std::erase_if(spec.bottlenecks.all, [&](const Bottleneck& each) {
      return result_.roads.links[each.link].has_times();
    });
    ForEachDay([&](size_t index, const Executor& executor) {
      MeasuredDay& day = roads().days[index];
      for (const LinkId link :
           FindExplainedQueues(roads(), day, RunTwin(index, spec, executor).load.flows)) {
        std::ranges::replace(day.queues[link], QueueCause::kOwnEnd, QueueCause::kSpillback);
      }
    });
    FitBottlenecks(roads());
    return BuildNetwork();
  }

  DayFit::Findings SimulateDay(size_t index, bool fit_demand, const Executor& executor) {
    DayFit& fit = *fits_[index];
    fit.Load(network(), fit_demand, tools_.cancellation_point);
    if (fit_demand) TakeDemand(index);
    const Solution twin = RunTwin(index, WithPeriods({&fits_[index], 1}), executor);
    if (drivers_choose_) choice_traversals_ += twin.link_traversals;
    return fit.Compare(network(), twin.load.flows);
  }

  DayFit::Findings Simulate(bool fit_demand) {
    std::vector<DayFit::Findings> by_day(fits_.size());
    ForEachDay([&](size_t index, const Executor& executor) {
      by_day[index] = SimulateDay(index, fit_demand, executor);
    });
    DayFit::Findings all;
    for (DayFit::Findings& day : by_day) {
      all.limits_changed |= day.limits_changed;
      all.narrow_exits.merge(day.narrow_exits);
      all.narrow_links.merge(day.narrow_links);
      all.count_error.Add(day.count_error.Or(0), day.count_error.weight);
      all.queue_error.Add(day.queue_error.Or(0), day.queue_error.weight);
    }
    return all;
  }

  bool Widen(const DayFit::Findings& findings) {
    bool widened = false;
    for (const LinkId link : findings.narrow_links)
      widened |= WidenLink(roads(), *given_.network, link);
    for (const LinkId link : findings.narrow_exits)
      widened |= WidenExit(roads(), *given_.network, link);
    return widened;
  }

  void Report(int round, const DayFit::Findings& findings) const {
    std::string line = absl::StrFormat("round %d: quarter-hour counts are off by %.1f%%", round,
                                       100 * findings.count_error.Or(0));
    if (findings.queue_error.weight > 0) {
      absl::StrAppendFormat(&line, ", and times in queues by %.1f%%",
                            100 * findings.queue_error.Or(0));
    }
    tools_.progress(line);
  }

  absl::Status Finish() {
    Scenario& scenario = result_.scenario;
    for (std::optional<DayFit>& fit : fits_) fit->Load(network(), /*fit_demand=*/false);
    NetworkSpec spec = WithPeriods(fits_);
    scenario.days = std::move(demands_);
    scenario.day_types = result_.sorted_days.day_types;
    scenario.synthetic_demand = false;
    KeepOtherDays(given_, scenario, spec);
    ASSIGN_OR_RETURN(Network built, Network::Build(std::move(spec)));
    scenario.network = std::make_shared<const Network>(std::move(built));
    SetStart(scenario, scenario.calendar.start);
    AddFitted(history_, result_.sorted_days, scenario.fitted);
    return absl::OkStatus();
  }

  const Scenario& given_;
  TrafficHistory& history_;
  const CalibrationTools& tools_;
  CalibratedScenario result_;
  std::vector<std::optional<DayFit>> fits_;  // These two follow `roads().days`.
  std::vector<DayDemand> demands_;
  int rounds_ = 0;
  bool keeps_roads_ = false;
  bool drivers_choose_ = false;
  std::atomic<uint64_t> choice_traversals_ = 0;
};

}  // namespace

absl::StatusOr<CalibratedScenario> Calibrate(const Scenario& given, TrafficHistory& history,
                                             const CalibrationTools& tools) {
  RETURN_IF_ERROR(CheckCounts(history));
  return Calibrator(given, history, tools).Run();
}

absl::StatusOr<std::vector<DayDemand>> CalibrateDemand(const Scenario& given,
                                                       TrafficHistory history,
                                                       const SortedDays& days,
                                                       const CalibrationTools& tools) {
  RETURN_IF_ERROR(CheckCounts(history));
  return Calibrator(given, history, tools).RunOnGivenRoads(days);
}

}  // namespace rollway
