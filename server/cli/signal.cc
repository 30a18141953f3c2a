#include <memory>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/base/error_prefix.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/values.h"
#include "rollway/v1/ingest.pb.h"
#include "server/cli/client.h"
#include "server/cli/commands.h"

namespace rollway {
namespace {

struct SignalOptions {
  ClientOptions client;
  std::string id;
  std::string at;
  std::string plan;
  std::vector<std::string> greens;
  std::string cycle;
  std::string cycle_start;
  std::string start;
  std::string end;
};

std::string SignalLine(const Client& client, const v1::SignalStatus& signal) {
  return Printable(absl::StrCat(
             signal.controller_id(), ": ",
             signal.plan_id().empty() ? "greens" : "plan " + signal.plan_id(),
             signal.actuated() ? ", actuated, cycle up to " : ", cycle ", Rounded(signal.cycle()),
             signal.reported() ? ", reported by " + signal.reported_by() : "",
             signal.has_until() ? ", until " + client.Local(signal.until()) : "")) +
         '\n';
}

std::string SignalDetails(const v1::SignalStatus& signal) {
  std::string text = "Plans: " + Printable(absl::StrJoin(signal.plan_ids(), ", ")) + '\n';
  if (!signal.phases().empty()) text += "\nphase  ring  barrier  min green  max green  clearance\n";
  for (const v1::SignalStatus::Phase& phase : signal.phases()) {
    absl::StrAppendFormat(&text, "%5s  %4d  %7d  %9s  %9s  %9s%s\n", Printable(phase.phase()),
                          phase.ring(), phase.barrier(), Rounded(phase.min_green()),
                          Rounded(phase.max_green()), Rounded(phase.clearance()),
                          phase.coordinated() ? "  coordinated" : "");
  }
  text += "\n  start    green  movement\n";
  for (const v1::MovementGreen& green : signal.greens()) {
    absl::StrAppendFormat(&text, "%7s  %7s  %s to %s%s\n", Rounded(green.start()),
                          Rounded(green.duration()), Printable(green.from_link()),
                          Printable(green.to_link()), green.permitted() ? ", permitted" : "");
  }
  return text;
}

absl::Status ListSignals(const SignalOptions& options) {
  ASSIGN_OR_RETURN(const Client client, Client::Connect(options.client));
  v1::ListSignalsRequest request;
  request.set_controller_id(options.id);
  if (!options.at.empty()) {
    ASSIGN_OR_RETURN(*request.mutable_time(), client.ParseMoment("--at", options.at));
  }
  v1::ListSignalsResponse all;
  do {
    v1::ListSignalsResponse page;
    RETURN_IF_ERROR(client.connection().Call(request, page));
    all.mutable_signals()->MergeFrom(page.signals());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  std::string text = all.signals().empty() ? "The network has no signals.\n" : "";
  for (const v1::SignalStatus& signal : all.signals()) {
    text += SignalLine(client, signal);
    if (!options.id.empty()) text += SignalDetails(signal);
  }
  return client.Print(all, text);
}

absl::Status AddPhaseGreen(const std::string& text, v1::SignalReport& report) {
  const size_t equals = text.rfind('=');
  if (equals == text.npos) {
    return absl::InvalidArgumentError("--green " + Quoted(text) + " does not read like 2=35s");
  }
  ASSIGN_OR_RETURN(const Seconds green,
                   Prefixed("--green: ", ParseDuration(text.substr(equals + 1))));
  v1::PhaseGreen& phase = *report.add_phases();
  phase.set_phase(text.substr(0, equals));
  *phase.mutable_green() = wire::ToDuration(green);
  return absl::OkStatus();
}

absl::Status ReportSignal(const SignalOptions& options, bool clear) {
  if (!clear && options.plan.empty() && options.greens.empty()) {
    return absl::InvalidArgumentError("give --plan or --green");
  }
  v1::ReportSignalsRequest request;
  v1::SignalReport& report = *request.add_reports();
  report.set_controller_id(options.id);
  report.set_plan_id(options.plan);
  report.set_clear(clear);
  for (const std::string& green : options.greens) RETURN_IF_ERROR(AddPhaseGreen(green, report));
  if (!options.cycle.empty()) {
    ASSIGN_OR_RETURN(const Seconds cycle, Prefixed("--cycle: ", ParseDuration(options.cycle)));
    *report.mutable_cycle() = wire::ToDuration(cycle);
  }
  ASSIGN_OR_RETURN(const Client client, Client::Connect(options.client));
  if (!options.cycle_start.empty()) {
    ASSIGN_OR_RETURN(*report.mutable_cycle_start(),
                     client.ParseMoment("--cycle-start", options.cycle_start));
  }
  v1::ListSignalsRequest question;
  question.set_controller_id(options.id);
  if (!options.start.empty()) {
    ASSIGN_OR_RETURN(*report.mutable_start(), client.ParseMoment("--start", options.start));
    *question.mutable_time() = report.start();
  }
  if (!options.end.empty()) {
    ASSIGN_OR_RETURN(*report.mutable_end(), client.ParseMoment("--end", options.end));
  }
  v1::ReportSignalsResponse response;
  RETURN_IF_ERROR(client.connection().Call(request, response));
  if (!response.rejected().empty())
    return absl::InvalidArgumentError(Printable(response.rejected(0).reason()));
  v1::ListSignalsResponse list;
  RETURN_IF_ERROR(client.connection().Call(question, list));
  std::string text;
  for (const v1::SignalStatus& signal : list.signals()) text += SignalLine(client, signal);
  return client.Print(list, text);
}

Option MomentOption(const char* name, const std::string& help, std::string& variable) {
  return {.name = name, .help = help, .variable = &variable, .value_name = "TIME"};
}

}  // namespace

Command SignalCommand() {
  const auto options = std::make_shared<SignalOptions>();
  const Option id{
      .name = "ID", .help = "The controller", .variable = &options->id, .required = true};
  const Option start = MomentOption(
      "--start", "From when, as in 10m, 07:30 or 2026-03-03T07:30; now by default", options->start);
  return {
      .name = "signal",
      .help = "List a daemon's signals, or tell it what one runs",
      .options = options->client.With({}),
      .subcommands = {
          {.name = "list",
           .help = "List the controllers with the plan in force, or show one with its phases and "
                   "greens",
           .options =
               {{.name = "ID", .help = "The controller; all by default", .variable = &options->id},
                MomentOption("--at", "As of this time; now by default", options->at)},
           .run = [options] { return ListSignals(*options); }},
          {.name = "report",
           .help = "Report the plan or the greens that a controller runs",
           .options = {id,
                       {.name = "--plan",
                        .help = "One of its plans; the one in force by default",
                        .variable = &options->plan,
                        .value_name = "ID"},
                       {.name = "--green",
                        .help = "A fixed green for a phase of that plan, as in 2=35s; repeatable",
                        .variable = &options->greens,
                        .value_name = "PHASE=SPAN"},
                       {.name = "--cycle",
                        .help = "With --green, the cycle; what the phases take by default",
                        .variable = &options->cycle,
                        .value_name = "SPAN"},
                       MomentOption("--cycle-start",
                                    "When a cycle begins; as in the plan by default",
                                    options->cycle_start),
                       start,
                       MomentOption("--end", "Until when; an hour after the start by default",
                                    options->end)},
           .run = [options] { return ReportSignal(*options, /*clear=*/false); }},
          {.name = "clear",
           .help = "Leave a controller to its own schedule again",
           .options = {id, start},
           .run = [options] { return ReportSignal(*options, /*clear=*/true); }}}};
}

}  // namespace rollway
