#include <algorithm>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/values.h"
#include "rollway/v1/ingest.pb.h"
#include "server/cli/feed_commands.h"
#include "server/cli/log.h"
#include "server/cli/scenario_options.h"
#include "server/feeds/messages.h"
#include "server/feeds/source.h"
#include "server/wire/limits.h"

namespace rollway {
namespace {

struct ImportOptions {
  std::string feed;
  ScenarioOptions scenario;
  bool dry_run = false;
  std::string name;
  std::string lookahead = "30d";
};

// Without an id, unless it is one of the scenario's.
FeedSettings ChooseFeed(const std::string& feed, const Scenario& scenario) {
  const auto listed = std::ranges::find(scenario.feeds, feed, &FeedSettings::id);
  if (listed != scenario.feeds.end()) return *listed;
  FeedSettings settings{.zone = scenario.calendar.zone};
  if (feed.find("://") == std::string::npos) {
    settings.path = feed;
  } else {
    settings.url = feed;
  }
  return settings;
}

// The same for every version of a feed, whatever its file is called.
std::string ImportName(const ImportOptions& options, const FeedSettings& settings,
                       const feeds::FeedPage& page) {
  for (std::string name :
       {options.name, settings.id, page.publisher, settings.path.stem().string()}) {
    name.resize(std::min(name.size(), kLongestFeedName));
    std::ranges::replace_if(name, [](char c) { return !IsFeedName({&c, 1}); }, '-');
    if (!name.empty()) return name;
  }
  return "url";
}

// Returns a line on what it did. Only the `whole` of a feed shows which incidents have ended.
absl::StatusOr<std::string> SendEvents(const Client& client, const Network& network,
                                       const std::string& prefix,
                                       const std::vector<feeds::PlacedEvent>& events,
                                       Seconds lookahead, bool whole) {
  const wire::Codec codec(network, client.calendar());
  const absl::Time now = wire::FromTimestamp(client.status().now());
  const absl::Time until = now + absl::Seconds(lookahead);
  v1::ListIncidentsResponse list;
  RETURN_IF_ERROR(client.connection().Call(v1::ListIncidentsRequest(), list));
  // With their ids alone they all differ, so all are sent. The daemon knows a repeat.
  std::vector<SupplyChange> held;
  for (const v1::Incident& incident : list.incidents()) {
    if (whole) held.push_back({.id = incident.id()});
  }
  const feeds::Changes changes = feeds::Compare(
      feeds::IncidentsOf(events, prefix, client.calendar(), {now, until}), events, prefix, held);

  for (const SupplyChange& incident : changes.report) {
    v1::ReportIncidentRequest request;
    codec.Write(incident, *request.mutable_incident());
    const Seconds at = client.calendar().ToSeconds(now);
    if (incident.start < at - wire::kIncidentReach.back + kDay)
      request.mutable_incident()->clear_start();
    if (incident.end > at + wire::kIncidentReach.ahead) request.mutable_incident()->clear_end();
    ASSIGN_OR_RETURN(const auto response,
                     client.connection().Call<v1::ReportIncidentResponse>(request));
    for (const std::string& warning : response.warnings()) LogWarning(Printable(warning));
  }
  for (const std::string& id : changes.clear) {
    v1::ClearIncidentRequest request;
    request.set_id(id);
    RETURN_IF_ERROR(client.connection().Call<v1::ClearIncidentResponse>(request).status());
  }
  int over = 0;
  int later = 0;
  for (const feeds::PlacedEvent& event : events) {
    if (event.outcome != feeds::Outcome::kMatched) continue;
    const std::vector<feeds::Period> next = event.schedule.Periods({.start = now}, SIZE_MAX);
    over += next.empty() ? 1 : 0;
    later += !next.empty() && next.back().start >= until ? 1 : 0;
  }
  if (over > 0)
    LogWarning(absl::StrFormat("matched events that are over by the daemon's clock: %d", over));
  if (later > 0) {
    LogWarning(
        absl::StrFormat("matched events with periods beyond --lookahead: %d; import again "
                        "before then, or make it a [[feed]]",
                        later));
  }
  return absl::StrFormat("Incidents under %s reported %d, ended %d.\n", prefix,
                         changes.report.size(), changes.clear.size());
}

absl::Status Import(const ImportOptions& options, const ClientOptions& client_options) {
  constexpr size_t kPeriodsListed = 400;
  if (!IsFeedName(options.name)) {
    return absl::InvalidArgumentError("--name may hold only up to 60 letters, digits, - and _");
  }
  const Seconds lookahead = ParseDuration(options.lookahead).value_or(0);
  if (lookahead <= 0 || lookahead > 366 * kDay) {
    return absl::InvalidArgumentError("--lookahead must be a duration of up to 366d, as in 7d");
  }
  ASSIGN_OR_RETURN(const Scenario scenario, options.scenario.Read());
  RETURN_IF_ERROR(feeds::CheckGeographic(*scenario.network));
  const FeedSettings settings = ChooseFeed(options.feed, scenario);
  ASSIGN_OR_RETURN(feeds::Source source, feeds::Source::Open(settings));
  ASSIGN_OR_RETURN(std::optional<feeds::FeedPage> page, source.Read());
  if (!page->next_url.empty())
    LogWarning(source.name() + " links to a further page, which is not read, so nothing is ended");
  const std::string name = ImportName(options, settings, *page);
  const auto events = std::make_shared<const std::vector<feeds::PlacedEvent>>(feeds::Place(
      std::move(page->events), feeds::RoadIndex(*scenario.network), settings.max_distance));

  const wire::Codec codec(*scenario.network, scenario.calendar);
  v1::ListFeedsResponse list;
  v1::Feed& feed = *list.add_feeds();
  feeds::Write(codec, {.id = name, .source = source.name(), .events = events}, feed);
  std::string text;
  for (const feeds::PlacedEvent& event : *events) {
    feeds::Write(codec, event, absl::InfinitePast(), kPeriodsListed, *list.add_events());
    text += DescribeEvent(*list.events().rbegin(), scenario.calendar.zone);
  }
  absl::StrAppendFormat(&text, "Events: %d, of which %d matched, %d unmatched, %d unreadable.\n",
                        feed.events(), feed.matched(), feed.unmatched(), feed.unreadable());
  if (!options.dry_run) {
    ASSIGN_OR_RETURN(const Client client, Client::Connect(client_options));
    ASSIGN_OR_RETURN(const std::string done,
                     SendEvents(client, *scenario.network, "import:" + name + ":", *events,
                                lookahead, page->next_url.empty()));
    text += done;
  }
  return PrintResponse(list, text, client_options.json);
}

}  // namespace

Command ImportCommand(const std::shared_ptr<const ClientOptions>& client) {
  const auto options = std::make_shared<ImportOptions>();
  std::vector<Option> all = options->scenario.With(
      {{.name = "FEED",
        .help = "A WZDx or Open511 file or URL, or the id of one of the scenario's feeds",
        .variable = &options->feed,
        .required = true},
       {.name = "--dry-run",
        .help = "Only show the matches; needs no daemon",
        .variable = &options->dry_run},
       {.name = "--name",
        .help = "An import replaces the last one of its name; by default the feed's publisher",
        .variable = &options->name},
       {.name = "--lookahead",
        .help = "Report the periods that begin within this time",
        .variable = &options->lookahead,
        .value_name = "DURATION"}});
  all.front().name = "--scenario";
  return {.name = "import",
          .help = "Match a feed's events to links, and report them once",
          .options = std::move(all),
          .run = [options, client] { return Import(*options, *client); }};
}

}  // namespace rollway
