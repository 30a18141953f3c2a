#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "absl/strings/escaping.h"
#include "absl/strings/str_format.h"
#include "core/base/random.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/values.h"
#include "rollway/v1/ingest.pb.h"
#include "server/cli/feed_commands.h"
#include "server/cli/log.h"
#include "server/cli/scenario_options.h"
#include "server/feeds/feed_codec.h"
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

// The scenario's feed of that id, or else settings without an id for that file or URL.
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

constexpr std::string_view kFileNoteStart = " [imported from ";

// Ends the description of each incident of an unnamed import, since one publisher may have several
// files. The hash stands for the whole path or URL, which may hold a key.
std::string FileNote(const FeedSettings& settings, const feeds::Source& source) {
  const bool file = settings.url.empty();
  const std::string whole =
      file ? weakly_canonical(absolute(settings.path)).string() : settings.url;
  const std::string shown = file ? settings.path.filename().string() : source.name();
  return absl::StrFormat("%s%s %08x]", std::string(kFileNoteStart), absl::CHexEscape(shown),
                         HashText(whole) >> 32);
}

std::string FileNoteOf(const v1::Incident& incident) {
  const size_t start = incident.description().rfind(kFileNoteStart);
  return start == std::string::npos ? "" : incident.description().substr(start);
}

// The daemon's incidents that this import replaces, with their ids and descriptions alone. Without
// a `file_note` they are all those under `prefix`. With one, they are those from the same file, and
// from any file that shares an event with it and so is an earlier version.
std::vector<SupplyChange> Replaced(const v1::ListIncidentsResponse& list, const std::string& prefix,
                                   const std::string& file_note,
                                   const std::vector<feeds::PlacedEvent>& events) {
  std::set<std::string_view> event_ids;
  for (const feeds::PlacedEvent& event : events) event_ids.insert(event.id);
  std::map<std::string, std::vector<SupplyChange>> by_file;
  for (const v1::Incident& incident : list.incidents()) {
    if (incident.id().starts_with(prefix))
      by_file[FileNoteOf(incident)].push_back(
          {.id = incident.id(), .description = incident.description()});
  }
  const auto shared = [&](const SupplyChange& incident) {
    return feeds::ComesFrom(incident.id.substr(prefix.size()), event_ids);
  };
  std::vector<SupplyChange> replaced;
  for (const auto& [note, incidents] : by_file) {
    if (file_note.empty() || note == file_note || std::ranges::any_of(incidents, shared)) {
      replaced.insert(replaced.end(), incidents.begin(), incidents.end());
    } else {
      LogWarning(Printable(
          absl::StrFormat("incidents under %s that stay, as they are from another file with no "
                          "event in common: %d%s; give the name with --name to replace them",
                          prefix, incidents.size(), note)));
    }
  }
  return replaced;
}

// Returns a line for the user. One page of several does not show which incidents have ended.
absl::StatusOr<std::string> SendEvents(const Client& client, const Network& network,
                                       const std::string& prefix, const std::string& file_note,
                                       const std::vector<feeds::PlacedEvent>& events,
                                       Seconds lookahead, const feeds::FeedPage& page) {
  const wire::Codec codec(network, client.calendar());
  const absl::Time now = wire::FromTimestamp(client.status().now());
  const absl::Time until = now + absl::Seconds(lookahead);
  v1::ListIncidentsResponse list;
  RETURN_IF_ERROR(client.connection().Call(v1::ListIncidentsRequest(), list));
  // The held incidents have no effects, so every event is sent again. The daemon ignores a repeat.
  // An update ends only what it names, whichever file that came from.
  const auto held = page.next_url.empty()
                        ? Replaced(list, prefix, page.coverage.whole ? file_note : "", events)
                        : std::vector<SupplyChange>();
  const feeds::Changes changes =
      feeds::Compare(feeds::IncidentsOf(events, prefix, client.calendar(), {now, until}), events,
                     prefix, held, page.coverage);

  for (const SupplyChange& incident : changes.report) {
    v1::ReportIncidentRequest request;
    codec.Write(incident, *request.mutable_incident());
    request.mutable_incident()->mutable_description()->append(file_note);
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
    LogInfo("ended " + Printable(id));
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
  const auto events = std::make_shared<const std::vector<feeds::PlacedEvent>>(
      feeds::Place(std::move(page->events), RoadIndex(*scenario.network), settings.max_distance));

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
    const bool named = !options.name.empty() || !settings.id.empty();
    ASSIGN_OR_RETURN(
        const std::string done,
        SendEvents(client, *scenario.network, "import:" + name + ":",
                   named ? "" : FileNote(settings, source), *events, lookahead, *page));
    text += done;
  }
  return PrintResponse(list, text, client_options.json);
}

}  // namespace

Command ImportCommand(const std::shared_ptr<const ClientOptions>& client) {
  const auto options = std::make_shared<ImportOptions>();
  std::vector<Option> all = options->scenario.With(
      {{.name = "FEED",
        .help = "A WZDx, CWZ, Open511 or DATEX II file or URL, or the id of a scenario's feed",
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
