#include "server/cli/refit_text.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "server/wire/refit_words.h"

namespace rollway {
namespace {

std::string DateAndMinute(const Client& client, const wire::Timestamp& time) {
  return absl::FormatTime("%F %R", wire::FromTimestamp(time), client.calendar().zone);
}

std::string ScoreLine(const char* name, const v1::TrafficErrors& before,
                      const v1::TrafficErrors& after) {
  const auto flows = [](const v1::TrafficErrors& errors) {
    return errors.has_flow_rmsn() ? absl::StrFormat("%.3f", errors.flow_rmsn()) : "-";
  };
  const auto times = [](const v1::TrafficErrors& errors) {
    return errors.has_time_error() ? absl::StrFormat("%.1f%%", 100 * errors.time_error()) : "-";
  };
  return absl::StrFormat("%-10s %9s %9s %12s %9s\n", name, flows(before), flows(after),
                         times(before), times(after));
}

std::string LinkLine(const v1::LinkChange& link) {
  const auto seconds = [](const v1::LinkDay& day) {
    return day.has_travel_time() ? absl::StrFormat("%.0f", wire::FromDuration(day.travel_time()))
                                 : "-";
  };
  return absl::StrFormat("%9.0f %9.0f %9.0f %9s %6s %9s  %s\n", link.before().vehicles(),
                         link.after().vehicles(), link.measured().vehicles(),
                         seconds(link.before()), seconds(link.after()), seconds(link.measured()),
                         Printable(link.link_id()));
}

}  // namespace

std::string LearningLines(const Client& client, const v1::Learning& learning) {
  std::string text = learning.useful() || learning.fit() != 0
                         ? "In force is " + wire::FitName(learning.fit())
                         : "NOT USEFUL YET: it has no real demand and has learned nothing";
  if (learning.has_fit_time()) text += ", of " + DateAndMinute(client, learning.fit_time());
  if (learning.held()) text += ". An operator's choice holds until `rollway refit resume`";
  if (learning.refitting()) {
    text += ". A refit is running.\n";
  } else if (learning.has_next_refit()) {
    text += ". The next refit is at " + DateAndMinute(client, learning.next_refit()) + ".\n";
  } else {
    text += ". There are no nightly refits.\n";
  }
  return learning.has_last_refit() ? text + RefitLine(client, learning.last_refit()) : text;
}

std::string RefitLine(const Client& client, const v1::Refit& refit) {
  return absl::StrCat(DateAndMinute(client, refit.time()), " ",
                      refit.number() != 0 ? absl::StrCat("refit ", refit.number(), " ") : "",
                      absl::StrReplaceAll(wire::OutcomeName(refit.outcome()), {{"_", " "}}),
                      refit.by().empty() ? "" : " by " + Printable(refit.by()),
                      refit.kept() ? " (can be used)" : "", ": ", Printable(refit.message()), "\n");
}

std::string RefitDetails(const Client& client, const v1::Refit& refit) {
  std::string text = RefitLine(client, refit);
  if (refit.fitted_on().empty()) return text;
  absl::StrAppendFormat(&text,
                        "Fitted on %d %s from %s to %s, and tried on %s against %s, in %.1f s.\n\n",
                        refit.fitted_on_size(), refit.fitted_on_size() == 1 ? "day" : "days",
                        Printable(refit.fitted_on(0)), Printable(*refit.fitted_on().rbegin()),
                        Printable(absl::StrJoin(refit.tried_on(), " and ")),
                        wire::FitName(refit.fit_before()), wire::FromDuration(refit.refit_time()));
  text += "            RMSN old       new    Times old       new\n";
  text += ScoreLine("Twin", refit.before().twin(), refit.after().twin());
  text += ScoreLine("Usual day", refit.before().usual_day(), refit.after().usual_day());
  text += ScoreLine("Next hour", refit.before().next_hour(), refit.after().next_hour());
  if (!refit.trips().empty()) text += "\n           Trips old       new\n";
  for (const v1::TripsChange& trips : refit.trips()) {
    absl::StrAppendFormat(&text, "%-10s %9.0f %9.0f\n", Printable(trips.day_type()), trips.before(),
                          trips.after());
  }
  if (!refit.links().empty()) {
    text +=
        "\n       Vehicles a day               Mean seconds\n"
        "      old       new  measured       old    new  measured  Links that moved most\n";
  }
  for (const v1::LinkChange& link : refit.links()) text += LinkLine(link);
  return text;
}

}  // namespace rollway
