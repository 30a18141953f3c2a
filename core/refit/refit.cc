#include "core/refit/refit.h"

#include <algorithm>
#include <utility>

#include "core/base/status.h"
#include "core/formats/scenario_days.h"
#include "core/refit/day_selection.h"
#include "core/refit/fit_merge.h"
#include "core/training/training.h"

namespace rollway {
namespace {

// A part must err this much less than the one in force, so that chance alone seldom replaces it.
constexpr double kBetterRatio = 0.98;
// More days are steadier, and fewer follow a change sooner. With the days that are tried, a change
// has to last five days to be adopted in full.
constexpr std::array kWindowDays = {56, 28, 14, 7, 3};
constexpr double kShorterWindowRatio = 0.95;
// So many days train perceptrons that may replace any. Taiwan's figures rest on 12.
constexpr size_t kEnoughTrainingDays = 14;
// As many as the archive keeps by default.
constexpr size_t kDatesRemembered = 366;

class Refitter {
 public:
  Refitter(const RefitRequest& request, const Scenario& in_force, const DaySplit& days,
           const CalibrationTools& tools)
      : request_(request),
        in_force_(in_force),
        network_(*in_force.network),
        earlier_(days.earlier),
        tried_(days.latest.history),
        tools_(tools),
        twin_(TwinOnDays(in_force, tried_, tools)),
        result_{.tried_on = tried_.dates, .fit = request.in_force} {
    for (const DayType type : days.latest.sorted.day_types.types) tried_kinds_.Add(type);
  }

  absl::StatusOr<Refit> Run() && {
    const ExpectedDays usual_before = UsualOnDays(in_force_.learned.get(), tried_, twin_);
    result_.before = Score(in_force_.learned.get(), usual_before);
    const SortedHistory window = ChooseWindow();
    result_.fitted_on = window.history.dates;

    result_.after.twin = result_.before.twin;
    if (request_.fit_demand) RETURN_IF_ERROR(TryDemand(window));
    result_.links = CompareLinks(usual_before, TryModel(window), tried_);

    Fit& fit = result_.fit;
    for (const absl::CivilDay date : window.history.dates) {
      fit.dates.insert(date);
      if (window.sorted.day_types.holidays.contains(date)) fit.holidays.insert(date);
    }
    while (fit.dates.size() > kDatesRemembered) fit.dates.erase(fit.dates.begin());
    std::erase_if(fit.holidays, [&](absl::CivilDay date) { return !fit.dates.contains(date); });
    return std::move(result_);
  }

 private:
  FitScores Score(const LearnedModel* model, const ExpectedDays& usual) const {
    return {ErrorsOf(network_, twin_, tried_), ErrorsOf(network_, usual, tried_),
            ErrorsOfNextHour(network_, model, usual, tried_)};
  }

  LearnedModel Merged(const UsualProfiles& usual, LearnedWeights weights) const {
    const DayKinds renewed = tried_kinds_.OrNotIn(KindsWithUsualDay(in_force_));
    return {network_, MergeUsualDays(in_force_, usual, renewed, HasOwnDemand(request_.scenario)),
            std::move(weights)};
  }

  UsualProfiles UsualDaysOf(const SortedHistory& days) const {
    return TrainUsualDays(network_, days.history, days.sorted, tools_.executor);
  }

  // The most days whose usual day is not clearly worse than that of fewer.
  SortedHistory ChooseWindow() const {
    SortedHistory best;
    TrafficErrors least;
    for (const int length : kWindowDays) {
      const absl::CivilDay before = earlier_.history.dates.back() - length;
      SortedHistory days =
          earlier_.Select([&](absl::CivilDay date, DayType) { return date > before; });
      if (days.history.dates == best.history.dates) continue;
      const LearnedModel model = Merged(UsualDaysOf(days), {});
      const TrafficErrors errors = ErrorsOf(network_, UsualOnDays(&model, tried_, twin_), tried_);
      if (!best.empty() && ErrorRatio({&least, 1}, {&errors, 1}) > kShorterWindowRatio) continue;
      best = std::move(days);
      least = errors;
    }
    return best;
  }

  // It starts from the scenario's own demand, and not from last night's. Rounding drops small
  // flows, so a chain of fits would crowd the trips onto ever fewer pairs and paths.
  absl::Status TryDemand(const SortedHistory& window) {
    const DayKinds renewed = tried_kinds_.OrNotIn(KindsWithDemand(in_force_));
    SortedHistory days = window.Select([&](absl::CivilDay, DayType of) { return renewed.Has(of); });
    if (days.empty()) return absl::OkStatus();
    KeepTypesApart(in_force_.day_types.types, days);
    Scenario given = request_.scenario;
    given.shares = SharesUnderFit(given, request_.states_classes);
    ASSIGN_OR_RETURN(std::vector<DayDemand> fitted,
                     CalibrateDemand(given, std::move(days.history), days.sorted, tools_));

    Fit fit{.days = MergeDemand(in_force_, std::move(fitted))};
    const Scenario candidate = WithFit(std::move(given), fit, request_.states_classes);
    ExpectedDays twin = TwinOnDays(candidate, tried_, tools_);
    result_.after.twin = ErrorsOf(network_, twin, tried_);
    result_.trips = CompareTrips(in_force_, candidate);
    result_.better_demand =
        ErrorRatio({&result_.before.twin, 1}, {&result_.after.twin, 1}) < kBetterRatio;
    if (!result_.better_demand) return absl::OkStatus();
    result_.fit.days = std::move(fit.days);
    twin_ = std::move(twin);
    return absl::OkStatus();
  }

  // Perceptrons that have learned from more days are kept.
  LearnedModel FitModel(const SortedHistory& window) const {
    const LearnedModel* earlier = in_force_.learned.get();
    if (earlier != nullptr && !earlier->weights().perceptrons.empty() &&
        window.history.dates.size() < std::min(kEnoughTrainingDays, in_force_.fitted.days.size())) {
      return Merged(UsualDaysOf(window), earlier->weights());
    }
    const TrainedModel trained =
        Train(network_, window.history, window.sorted, tools_.executor, tools_.cancellation_point);
    return Merged(trained.model.usual(), trained.model.weights());
  }

  // Returns the candidate's usual day. Both models are tried with the twin that is to be in force.
  ExpectedDays TryModel(const SortedHistory& window) {
    const LearnedModel model = FitModel(window);
    ExpectedDays usual = UsualOnDays(&model, tried_, twin_);
    const FitScores after = Score(&model, usual);
    result_.after.usual_day = after.usual_day;
    result_.after.next_hour = after.next_hour;
    const LearnedModel* earlier = in_force_.learned.get();
    const FitScores before = result_.better_demand
                                 ? Score(earlier, UsualOnDays(earlier, tried_, twin_))
                                 : result_.before;
    result_.better_model = ErrorRatio(std::array{before.usual_day, before.next_hour},
                                      std::array{after.usual_day, after.next_hour}) < kBetterRatio;
    if (result_.better_model) {
      result_.fit.usual = model.usual();
      result_.fit.weights = model.weights();
    }
    return usual;
  }

  const RefitRequest& request_;
  const Scenario& in_force_;
  const Network& network_;
  const SortedHistory& earlier_;
  const TrafficHistory& tried_;
  const CalibrationTools& tools_;
  DayKinds tried_kinds_;
  ExpectedDays twin_;  // Of the better demand so far.
  Refit result_;
};

}  // namespace

absl::StatusOr<std::optional<Refit>> FitAndTry(const RefitRequest& request, TrafficHistory history,
                                               const CalibrationTools& tools) {
  const Scenario in_force = WithFit(request.scenario, request.in_force, request.states_classes);
  const bool nothing_to_lose = request.fit_demand && !HasOwnDemand(in_force) && !in_force.learned;
  const std::optional<DaySplit> days =
      SplitDays(std::move(history), request.scenario.day_types.holidays, nothing_to_lose);
  if (!days) return std::nullopt;
  ASSIGN_OR_RETURN(Refit refit, Refitter(request, in_force, *days, tools).Run());
  return refit;
}

}  // namespace rollway
