#include <algorithm>
#include <filesystem>
#include <iostream>
#include <memory>
#include <set>
#include <string>

#include "absl/strings/numbers.h"
#include "core/base/status.h"
#include "core/formats/gmns/writer.h"
#include "core/formats/input.h"
#include "core/formats/results.h"
#include "server/cli/commands.h"
#include "server/cli/fitted_folder.h"
#include "server/cli/log.h"
#include "server/cli/refit_text.h"
#include "server/cli/state_source.h"
#include "server/fits/fit_codec.h"
#include "server/fits/fit_registry.h"
#include "server/journal/state_folder.h"
#include "server/wire/refit_words.h"

namespace rollway {
namespace {

struct RefitArguments {
  ClientOptions client;
  std::string fit;
  ScenarioOptions scenario;
  StateSource state;
  std::string out;
};

absl::StatusOr<uint64_t> ParseFitNumber(const std::string& text) {
  uint64_t number = 0;
  if (text == "scenario" || absl::SimpleAtoi(text, &number)) return number;
  return absl::InvalidArgumentError(
      Quoted(text) + " is not a number from `rollway refit list`, or the word scenario");
}

absl::Status ListRefits(const RefitArguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, Client::Connect(arguments.client));
  v1::ListRefitsResponse list;
  RETURN_IF_ERROR(client.connection().Call(v1::ListRefitsRequest(), list));
  std::string text;
  for (const v1::Refit& refit : list.refits()) text += RefitLine(client, refit);
  v1::Learning learning = client.status().learning();
  learning.clear_last_refit();
  return client.Print(list, text + LearningLines(client, learning));
}

absl::Status ShowRefit(const RefitArguments& arguments) {
  ASSIGN_OR_RETURN(uint64_t number, ParseFitNumber(arguments.fit.empty() ? "0" : arguments.fit));
  ASSIGN_OR_RETURN(const Client client, Client::Connect(arguments.client));
  if (arguments.fit.empty()) number = client.status().learning().last_refit().number();
  v1::ListRefitsResponse list;
  RETURN_IF_ERROR(client.connection().Call(v1::ListRefitsRequest(), list));
  const auto refit = std::ranges::find(list.refits(), number, &v1::Refit::number);
  if (number == 0 || refit == list.refits().end()) {
    return absl::NotFoundError(arguments.fit.empty()
                                   ? "there has been no refit yet"
                                   : "there is no record of refit " + Quoted(arguments.fit));
  }
  return client.Print(*refit, RefitDetails(client, *refit));
}

absl::Status RefitNow(const RefitArguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, Client::Connect(arguments.client));
  v1::RunRefitResponse ran;
  RETURN_IF_ERROR(client.connection().Call(v1::RunRefitRequest(), ran, absl::InfiniteDuration()));
  RETURN_IF_ERROR(client.Print(ran, RefitDetails(client, ran.refit())));
  return ran.refit().outcome() == v1::REFIT_OUTCOME_FAILED ? absl::AbortedError("the refit failed")
                                                           : absl::OkStatus();
}

// On the manual clock, the answer waits for the fit's habitual paths.
template <class Response>
absl::Status ChangeFit(const RefitArguments& arguments, const google::protobuf::Message& request) {
  ASSIGN_OR_RETURN(const Client client, Client::Connect(arguments.client));
  Response response;
  RETURN_IF_ERROR(client.connection().Call(request, response, absl::InfiniteDuration()));
  v1::Learning learning = response.learning();
  learning.clear_last_refit();
  return client.Print(response, LearningLines(client, learning));
}

absl::Status UseFit(const RefitArguments& arguments) {
  ASSIGN_OR_RETURN(const uint64_t number, ParseFitNumber(arguments.fit));
  v1::UseFitRequest request;
  request.set_fit(number);
  return ChangeFit<v1::UseFitResponse>(arguments, request);
}

std::string TableOfFittedLinks(const Scenario& scenario) {
  std::set<LinkId> links(scenario.fitted.links.begin(), scenario.fitted.links.end());
  if (scenario.learned) {
    links.insert(scenario.learned->links().begin(), scenario.learned->links().end());
  }
  CsvText table("link_id");
  for (const LinkId link : links) table.Add({{"link_id", scenario.network->links()[link].id}});
  return table.text();
}

absl::Status ExportFit(const RefitArguments& arguments) {
  ASSIGN_OR_RETURN(uint64_t number, ParseFitNumber(arguments.fit.empty() ? "0" : arguments.fit));
  ASSIGN_OR_RETURN(Scenario scenario, arguments.scenario.Read());
  RETURN_IF_ERROR(AddZonesIfNone(scenario));
  ASSIGN_OR_RETURN(const bool states_classes, arguments.scenario.StatesClasses());
  RETURN_IF_ERROR(CheckFolderForFit(arguments.out, arguments.scenario, {}));
  ASSIGN_OR_RETURN(std::optional<StoredState> state, arguments.state.Read());
  if (!state) {
    ASSIGN_OR_RETURN(state, ReadState(kDefaultStateFolder));
  }
  ASSIGN_OR_RETURN(const FitRegistry fits, ReadFitRegistry(*state, scenario));
  if (arguments.fit.empty()) number = fits.InForce(OwnFitOf(scenario));
  if (number == 0) {
    return absl::FailedPreconditionError(
        "with this scenario, its own fit is in force; give the scenario that the daemon serves, or "
        "name a fit of `rollway refit list` with --fit");
  }
  Losses losses;
  ASSIGN_OR_RETURN(const Fit fit, fits.Read(number, *scenario.network, losses));
  for (const auto& [kind, count] : losses) {
    LogWarning(absl::StrCat("the fit has ", kind, " that this map lacks: ", count));
  }
  const Scenario fitted = WithFit(std::move(scenario), fit, states_classes);
  RETURN_IF_ERROR(PrepareResultFolder(arguments.out));
  RETURN_IF_ERROR(WriteFittedScenario(arguments.out, arguments.scenario, fitted,
                                      TableOfFittedLinks(fitted), fitted.learned.get()));
  std::cout << "The scenario with " << wire::FitName(number) << " is "
            << (std::filesystem::path(arguments.out) / "scenario.toml").string() << '\n';
  return absl::OkStatus();
}

}  // namespace

Command RefitCommand() {
  const auto arguments = std::make_shared<RefitArguments>();
  return {
      .name = "refit",
      .help =
          "See a daemon's nightly refits, run one now, go back to an earlier fit, or export one",
      .options = arguments->client.With({}),
      .subcommands = {
          {.name = "list",
           .help = "List each night's outcome, and say which fit is in force",
           .run = [arguments] { return ListRefits(*arguments); }},
          {.name = "show",
           .help = "Show a refit's scores, trips and the links that moved most",
           .options = {{.name = "NUMBER",
                        .help = "The refit; the latest by default",
                        .variable = &arguments->fit}},
           .run = [arguments] { return ShowRefit(*arguments); }},
          {.name = "run",
           .help = "Refit now, and wait for the outcome",
           .run = [arguments] { return RefitNow(*arguments); }},
          {.name = "use",
           .help = "Put a fit in force, and keep it there until refits are resumed",
           .options = {{.name = "FIT",
                        .help =
                            "The number of a fit that is kept, or the word scenario for its own",
                        .variable = &arguments->fit,
                        .required = true}},
           .run = [arguments] { return UseFit(*arguments); }},
          {.name = "resume",
           .help = "Let better fits be adopted again",
           .run =
               [arguments] {
                 return ChangeFit<v1::ResumeRefitsResponse>(*arguments, v1::ResumeRefitsRequest());
               }},
          {.name = "export",
           .help = "Write a stored fit as a scenario folder",
           .options = arguments->scenario.With(arguments->state.With(
               "The daemon's state folder; rollway-state by default",
               {OutOption("The folder for the fitted scenario", arguments->out),
                {.name = "--fit",
                 .help = "The number of a fit that is kept; the one in force by default",
                 .variable = &arguments->fit,
                 .value_name = "N"}})),
           .run = [arguments] { return ExportFit(*arguments); }}}};
}

}  // namespace rollway
