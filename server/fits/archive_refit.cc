#include "server/fits/archive_refit.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <exception>
#include <span>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/readings/read_history.h"
#include "server/archive/archive_reader.h"
#include "server/fits/fit_codec.h"
#include "server/fits/whole_period.h"
#include "server/wire/values.h"

namespace rollway {
namespace {

// Unwinds a fit from wherever it is.
struct RefitCancelled : std::exception {};

// Has the simulator and the searches pass a cancellation point between their tasks.
class CancellableExecutor final : public Executor {
 public:
  explicit CancellableExecutor(const CancellationPoint& point) : point_(point) {}

  size_t workers() const override { return 1; }
  void ForEach(size_t count, const Task& task) const override {
    for (size_t index = 0; index < count; ++index) {
      point_();
      task(index, 0);
    }
  }

 private:
  const CancellationPoint& point_;
};

// Withheld readings are left out, since they are to score what is fitted.
absl::StatusOr<TrafficHistory> ReadRecentDays(const Scenario& scenario, const StoredState& archive,
                                              absl::CivilDay today) {
  HistoryOptions options{.from = today - kRefitDays, .to = today - 1};
  const ArchiveSpan span = {absl::FromCivil(*options.from, scenario.calendar.zone),
                            absl::FromCivil(today, scenario.calendar.zone)};
  bool any = false;
  absl::Status read;
  options.sources.push_back({"the archive", [&](const ReadingHandlers& handlers) {
                               return read = ReadArchivedRows(archive, scenario, span,
                                                              /*withheld=*/false,
                                                              [&](const ReadingRow& row) {
                                                                any = true;
                                                                return handlers.row(row);
                                                              });
                             }});
  absl::StatusOr<TrafficHistory> history = ReadHistory(scenario, {}, options);
  RETURN_IF_ERROR(read);
  return any ? std::move(history) : TrafficHistory();
}

void WriteErrors(const TrafficErrors& errors, v1::TrafficErrors& message) {
  if (errors.flows) message.set_flow_rmsn(*errors.flows);
  if (errors.times) message.set_time_error(*errors.times);
}

void WriteScores(const FitScores& scores, v1::FitScores& message) {
  WriteErrors(scores.twin, *message.mutable_twin());
  WriteErrors(scores.usual_day, *message.mutable_usual_day());
  WriteErrors(scores.next_hour, *message.mutable_next_hour());
}

void WriteLinkDay(const LinkChange::Traffic& traffic, v1::LinkDay& message) {
  message.set_vehicles(traffic.vehicles);
  if (traffic.travel_time > 0)
    *message.mutable_travel_time() = wire::ToDuration(traffic.travel_time);
}

std::string Verdict(const RefitRequest& request, const Refit& refit) {
  std::string text = refit.better_demand && refit.better_model
                         ? "the demand and the model are better"
                     : refit.better_demand ? "only the demand is better"
                     : refit.better_model  ? "only the model is better"
                                           : "the new fit is no better";
  if (refit.fitted_on == refit.tried_on) text += ", on the only day that there is";
  if (!request.fit_demand) text += "; the demand is left to the origin-destination counts";
  return text;
}

// To follow a record's message. Empty if nothing was left out.
std::string DescribeExclusions(std::span<const Exclusion> excluded) {
  if (excluded.empty()) return "";
  const Exclusion& last = *std::ranges::max_element(excluded, {}, &Exclusion::to);
  return absl::StrCat("; stretches of readings left out as faulty: ", excluded.size(),
                      ", the last until ", absl::FormatCivilTime(absl::CivilMinute(last.to)), " (",
                      last.cause, ")");
}

void WriteRecord(const RefitRequest& request, const Refit& refit, v1::Refit& record) {
  const bool better = refit.better_demand || refit.better_model;
  record.set_outcome(better ? v1::REFIT_OUTCOME_ADOPTED : v1::REFIT_OUTCOME_REFUSED);
  record.set_message(Verdict(request, refit));
  for (const auto date : refit.fitted_on) record.add_fitted_on(absl::FormatCivilTime(date));
  for (const auto date : refit.tried_on) record.add_tried_on(absl::FormatCivilTime(date));
  WriteScores(refit.before, *record.mutable_before());
  WriteScores(refit.after, *record.mutable_after());
  record.set_better_demand(refit.better_demand);
  record.set_better_model(refit.better_model);
  for (const TripsChange& trips : refit.trips) {
    v1::TripsChange& added = *record.add_trips();
    added.set_day_type(std::string(Name(trips.type)));
    added.set_before(trips.before);
    added.set_after(trips.after);
  }
  for (const LinkChange& link : refit.links) {
    v1::LinkChange& added = *record.add_links();
    added.set_link_id(request.scenario.network->links()[link.link].id);
    WriteLinkDay(link.before, *added.mutable_before());
    WriteLinkDay(link.after, *added.mutable_after());
    WriteLinkDay(link.measured, *added.mutable_measured());
  }
}

absl::StatusOr<stored::FitChange> ReadAndRefit(const RefitRequest& request,
                                               const StoredState& archive, absl::CivilDay today,
                                               const CancellationPoint& point) {
  // Readings are checked against the usual days in force, as they were when they came.
  ASSIGN_OR_RETURN(
      TrafficHistory history,
      ReadRecentDays(WithFit(request.scenario, request.in_force, request.states_classes), archive,
                     today));
  const std::string exclusions = DescribeExclusions(history.excluded);
  const CancellableExecutor executor(point);
  const auto progress = [](std::string_view line) { spdlog::debug("refit: {}", line); };
  ASSIGN_OR_RETURN(
      const std::optional<Refit> refit,
      FitAndTry(request, std::move(history), {executor, RunTwinForFit, progress, point}));
  stored::FitChange change;
  v1::Refit& record = *change.mutable_record();
  if (!refit) {
    record.set_outcome(v1::REFIT_OUTCOME_SKIPPED);
    record.set_message(
        absl::StrCat("it takes two ordinary days with two hours of counts, among the ", kRefitDays,
                     " before today", exclusions));
    return change;
  }
  WriteRecord(request, *refit, record);
  record.mutable_message()->append(exclusions);
  if (record.outcome() == v1::REFIT_OUTCOME_ADOPTED) {
    change.set_fit(EncodeFit(refit->fit, *request.scenario.network));
  }
  return change;
}

}  // namespace

absl::StatusOr<stored::FitChange> RefitOnArchive(const RefitRequest& request, StoredState archive,
                                                 absl::CivilDay today,
                                                 const std::function<bool()>& cancelled) {
  const CancellationPoint point = [&] {
    if (cancelled()) throw RefitCancelled();
  };
  archive.archive_piece = [&point, read = std::move(archive.archive_piece)](uint64_t piece) {
    point();
    return read(piece);
  };
  try {
    return ReadAndRefit(request, archive, today, point);
  } catch (const RefitCancelled&) {
    return absl::CancelledError("the refit was cancelled");
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("out of memory");
  } catch (const std::exception& error) {
    return absl::InternalError(error.what());
  }
}

}  // namespace rollway
