#include "server/engine/refits.h"

#include <malloc.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/scenario_days.h"
#include "server/engine/background.h"
#include "server/fits/archive_refit.h"
#include "server/wire/refit_words.h"
#include "server/wire/values.h"

namespace rollway {
namespace {

// A night that a restart or a failover has cut short is made up for so long, which by default is
// before the morning peak.
constexpr Seconds kNightLasts = 3 * kHour;
// Long enough for every shift to see it.
constexpr Seconds kSetAsideAlarmLasts = kDay;

bool HasArchive(const EngineParts& parts) {
  return parts.journal != nullptr && parts.archive.days > 0;
}

std::string NotUsefulMessage(const EngineParts& parts, bool held) {
  const char* remedy =
      !HasArchive(parts) || !parts.refit.at
          ? "nightly refits are off, so fit a scenario to past readings with `rollway calibrate`"
      : held ? "an operator has put refits on hold, so end that with `rollway refit resume`"
             : "it learns the traffic in the night after its first day of detector counts";
  return absl::StrCat(
      "the daemon is not useful yet: it knows no real demand, so its times and "
      "paths are those of ",
      parts.scenario.synthetic_demand ? "made-up traffic; " : "empty roads; ", remedy);
}

}  // namespace

Refits::Refits(const EngineParts& parts, Replica& replica, const SolveTrigger& trigger)
    : parts_(parts), replica_(replica), trigger_(trigger), began_(parts.clock.Now()) {}

Seconds Refits::NightOf(absl::CivilDay date) const {
  const Calendar& calendar = parts_.scenario.calendar;
  const auto seconds = static_cast<int64_t>(parts_.refit.at.value_or(0));
  return calendar.ToSeconds(absl::FromCivil(absl::CivilSecond(date) + seconds, calendar.zone));
}

Seconds Refits::TimeOf(const v1::Refit& record) const {
  return parts_.scenario.calendar.ToSeconds(wire::FromTimestamp(record.time()));
}

Seconds Refits::Next(Seconds now) const {
  if (!parts_.refit.at || !HasArchive(parts_)) return kNever;
  const absl::CivilDay today(parts_.scenario.calendar.Local(now));
  const Seconds next = NightOf(NightOf(today) > now ? today : today + 1);
  return next < parts_.scenario.horizon.end ? next : kNever;
}

bool Refits::Due(Seconds now) const {
  const Seconds night = Next(now - kNightLasts);
  if (night > now || running_) return false;
  const auto tonight = [&](Seconds time) { return time >= night && time < night + kNightLasts; };
  const FitRegistry fits = replica_.state().fits();
  if (tonight(tried_at_) || (fits.last_refit() != nullptr && tonight(TimeOf(*fits.last_refit())))) {
    return false;
  }
  const Calendar& calendar = parts_.scenario.calendar;
  const ArchiveStatus archive = replica_.archive_status().value_or(ArchiveStatus());
  return archive.first < absl::FromCivil(absl::CivilDay(calendar.Local(now)), calendar.zone) &&
         archive.last > calendar.ToTime(now - (kRefitDays * kDay));
}

Refits::Outcome Refits::Start(StoredState archive, bool nightly) {
  const std::lock_guard lock(mutex_);
  if (running_.exchange(true)) return latest_;
  auto run = [this, archive = std::make_shared<StoredState>(std::move(archive)), nightly,
              began = parts_.clock.Now(), term = replica_.journal().term()] {
    absl::StatusOr<v1::Refit> record = Run(std::move(*archive), began, term, nightly);
    malloc_trim(0);
    running_ = false;
    return record;
  };
  return latest_ = InBackground(std::move(run));
}

absl::StatusOr<v1::Refit> Refits::Run(StoredState archive, Seconds began, uint64_t term,
                                      bool nightly) {
  const Scenario& scenario = parts_.scenario;
  const Seconds real_start = Stopwatch();
  const std::function<bool()> lost_lead = [&] { return replica_.journal().term() != term; };
  const auto cancelled = [&] { return trigger_.YieldToSolve(lost_lead); };
  const FitRegistry fits = replica_.state().fits();
  const uint64_t in_force = replica_.fits().InForce(fits);
  // The forecaster learns how counted trips differ from the demand, and would add that to a new
  // one.
  const bool counted =
      replica_.state().Summarize(began).counted_at.value_or(-kNever) > began - kDay;
  absl::StatusOr<stored::FitChange> change = [&]() -> absl::StatusOr<stored::FitChange> {
    Losses known;
    ASSIGN_OR_RETURN(const Fit fit, fits.Read(in_force, *scenario.network, known));
    return RefitOnArchive({scenario, fit, parts_.refit.states_classes, !counted},
                          std::move(archive), absl::CivilDay(scenario.calendar.Local(began)),
                          cancelled);
  }();
  if (absl::IsCancelled(change.status())) {
    spdlog::info("the refit is cancelled");
    return change.status();
  }
  // A late reading may have rewritten an hour meanwhile, so the night gets a second try.
  const bool unread = absl::IsNotFound(change.status()) || absl::IsUnavailable(change.status());
  read_failed_ = nightly && unread && !read_failed_;
  if (read_failed_) return change.status();
  if (!change.ok()) {
    stored::FitChange failure;
    failure.mutable_record()->set_outcome(v1::REFIT_OUTCOME_FAILED);
    failure.mutable_record()->set_message(std::string(change.status().message()));
    change = std::move(failure);
  }
  change->mutable_record()->set_fit_before(in_force);
  *change->mutable_record()->mutable_refit_time() = wire::ToDuration(Stopwatch() - real_start);
  tried_at_ = began;
  if (absl::Status status = Record(*std::move(change), began, /*fenced=*/true); !status.ok()) {
    spdlog::warn("the refit is not stored: {}", std::string(status.message()));
    return absl::UnavailableError(status.message());
  }
  v1::Refit record = *replica_.state().fits().last_refit();
  spdlog::log(
      record.outcome() == v1::REFIT_OUTCOME_FAILED ? spdlog::level::warn : spdlog::level::info,
      "refit {} {}: {}", record.number(), wire::OutcomeName(record.outcome()), record.message());
  return record;
}

absl::Status Refits::Record(stored::FitChange change, Seconds time, bool fenced) {
  *change.mutable_record()->mutable_time() =
      wire::ToTimestamp(parts_.scenario.calendar.ToTime(time));
  *change.mutable_own_fit() = replica_.fits().own_fit();
  stored::Entry entry;
  *entry.mutable_fit_change() = std::move(change);
  RETURN_IF_ERROR(
      replica_.Commit(entry, parts_.clock.Now(), {.revises = true, .fenced = fenced}).status());
  replica_.journal().AwaitReplication();
  return absl::OkStatus();
}

absl::Status Refits::RecordChoice(v1::RefitOutcome outcome, uint64_t fit, std::string message,
                                  const std::string& by) {
  spdlog::info(message);
  stored::FitChange change;
  v1::Refit& record = *change.mutable_record();
  record.set_outcome(outcome);
  record.set_message(std::move(message));
  record.set_by(by);
  record.set_fit_before(replica_.state().fits().index().in_force());
  record.set_fit_after(fit);
  return Record(std::move(change), parts_.clock.Now(), outcome == v1::REFIT_OUTCOME_SET_ASIDE);
}

void Refits::NoteNewScenario() {
  const FitRegistry fits = replica_.state().fits();
  const uint64_t number = fits.index().in_force();
  if (replica_.fits().InForce(fits) == number) return;
  // The scenario's own is in force whether or not this is stored.
  RecordChoice(
      v1::REFIT_OUTCOME_SET_ASIDE, 0,
      absl::StrCat("the scenario has a new demand or model, which takes the place of fit ", number),
      "")
      .IgnoreError();
}

absl::Status Refits::Choose(uint64_t fit, const std::string& by) {
  RETURN_IF_ERROR(replica_.journal().Sync());
  RETURN_IF_ERROR(replica_.state().fits().CheckKept(fit));
  return RecordChoice(v1::REFIT_OUTCOME_CHOSEN, fit,
                      wire::FitName(fit) + " is in force until refits are resumed", by);
}

absl::Status Refits::Resume(const std::string& by) {
  RETURN_IF_ERROR(replica_.journal().Sync());
  if (!replica_.state().fits().index().held()) return absl::OkStatus();
  return RecordChoice(v1::REFIT_OUTCOME_RESUMED, 0, "better fits are adopted again", by);
}

bool Refits::useful() const {
  const std::shared_ptr<const Scenario> scenario = replica_.fits().in_use()->scenario;
  return HasOwnDemand(*scenario) || !scenario->days.empty() || scenario->learned ||
         replica_.state().Summarize(parts_.clock.Now()).counted_at;
}

v1::Learning Refits::Describe() const {
  const FitRegistry fits = replica_.state().fits();
  v1::Learning learning;
  learning.set_useful(useful());
  learning.set_fit(replica_.fits().InForce(fits));
  if (const v1::Refit* made = fits.Find(learning.fit()))
    *learning.mutable_fit_time() = made->time();
  learning.set_held(fits.index().held());
  if (const Seconds next = Next(parts_.clock.Now()); next != kNever) {
    *learning.mutable_next_refit() = wire::ToTimestamp(parts_.scenario.calendar.ToTime(next));
  }
  if (fits.last_refit() == nullptr) return learning;
  v1::Refit& last = *learning.mutable_last_refit() = *fits.last_refit();
  last.clear_fitted_on();
  last.clear_tried_on();
  last.clear_trips();
  last.clear_links();
  return learning;
}

void Refits::AddAlarms(std::vector<Alarm>& alarms) const {
  const FitRegistry fits = replica_.state().fits();
  const Seconds now = parts_.clock.Now();
  if (!useful()) {
    alarms.push_back(
        {"not_useful_yet", NotUsefulMessage(parts_, fits.index().held()), std::min(began_, now)});
  }
  if (const v1::Refit* last = fits.last_refit();
      last != nullptr && last->outcome() == v1::REFIT_OUTCOME_FAILED) {
    alarms.push_back({"refit_failed", last->message(), TimeOf(*last)});
  }
  if (fits.index().records().empty()) return;
  const v1::Refit& latest = *fits.index().records().rbegin();
  if (latest.outcome() == v1::REFIT_OUTCOME_SET_ASIDE &&
      now < TimeOf(latest) + kSetAsideAlarmLasts) {
    alarms.push_back({"fit_set_aside", latest.message(), TimeOf(latest)});
  }
}

}  // namespace rollway
