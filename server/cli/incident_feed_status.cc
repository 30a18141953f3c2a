#include <algorithm>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "server/cli/feed_commands.h"

namespace rollway {
namespace {

constexpr int kPeriodsShown = 3;

std::string OutcomeName(v1::EventOutcome outcome) {
  std::string name = Lower(v1::EventOutcome_Name(outcome).substr(sizeof "EVENT_OUTCOME"));
  std::ranges::replace(name, '_', ' ');
  return name;
}

std::string EffectLine(const v1::EventEffect& effect) {
  const double left = effect.remaining_capacity();
  std::string text = left == 0 ? "closed" : absl::StrFormat("%.0f%% of capacity left", 100 * left);
  if (effect.has_speed_kph()) absl::StrAppendFormat(&text, ", %.0f km/h", effect.speed_kph());
  return text + " on " + absl::StrJoin(effect.link_ids(), ", ");
}

absl::Status ShowFeeds(const ClientOptions& options, bool all) {
  ASSIGN_OR_RETURN(const Client client, Client::Connect(options));
  v1::ListFeedsRequest request;
  v1::ListFeedsResponse list;
  do {
    v1::ListFeedsResponse page;
    RETURN_IF_ERROR(client.connection().Call(request, page));
    *list.mutable_feeds() = page.feeds();
    for (const v1::FeedEvent& event : page.events()) {
      if (all || !event.reason().empty()) *list.add_events() = event;
    }
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  std::string text;
  for (const v1::FeedEvent& event : list.events())
    text += DescribeEvent(event, client.calendar().zone);
  return client.Print(list,
                      list.feeds().empty() ? "No feeds.\n" : text + DescribeFeeds(client, list));
}

}  // namespace

std::string DescribeFeeds(const Client& client, const v1::ListFeedsResponse& list) {
  std::string text;
  for (const v1::Feed& feed : list.feeds()) {
    const std::string read =
        feed.has_last_read()
            ? absl::StrFormat("%d events at %s, %d matched, %d unmatched, %d unreadable",
                              feed.events(), client.Local(feed.last_read()), feed.matched(),
                              feed.unmatched(), feed.unreadable())
            : "not read yet";
    text += Printable(absl::StrFormat("Feed %s: %s%s%s", feed.id(), read,
                                      feed.error().empty() ? "" : "; failing: ", feed.error()));
    text += '\n';
  }
  return text;
}

std::string DescribeEvent(const v1::FeedEvent& event, absl::TimeZone zone) {
  std::vector<std::string> lines = {absl::StrFormat(
      "%s%s%s: %s%s%s", event.feed_id(), event.feed_id().empty() ? "" : " ", event.id(),
      OutcomeName(event.outcome()), event.reason().empty() ? "" : ": ", event.reason())};
  if (!event.description().empty()) lines.push_back(Quoted(event.description()));
  for (const v1::EventEffect& effect : event.effects()) lines.push_back(EffectLine(effect));
  if (event.effects().empty() && event.has_position()) {
    lines.push_back(absl::StrFormat("at longitude %.5f, latitude %.5f",
                                    event.position().longitude(), event.position().latitude()));
  }
  const auto local = [&](const wire::Timestamp& time) {
    return absl::FormatTime("%Y-%m-%d %H:%M %Z", wire::FromTimestamp(time), zone);
  };
  for (int i = 0; i < std::min(event.periods_size(), kPeriodsShown); ++i) {
    const v1::EventPeriod& period = event.periods(i);
    lines.push_back("from " + local(period.start()) + " until " +
                    (period.has_end() ? local(period.end()) : "further notice"));
  }
  if (event.periods_size() > kPeriodsShown) {
    lines.push_back(absl::StrFormat("and %s%d more times", event.more_periods() ? "over " : "",
                                    event.periods_size() - kPeriodsShown));
  }
  for (std::string& line : lines) line = Printable(line);
  return absl::StrJoin(lines, "\n  ") + "\n";
}

Command FeedsCommand(const std::shared_ptr<const ClientOptions>& client) {
  const auto all = std::make_shared<bool>(false);
  return {.name = "feeds",
          .help = "Show the daemon's feeds, and their events that are unmatched or doubtful",
          .options = {{.name = "--all", .help = "Show every event", .variable = all.get()}},
          .run = [client, all] { return ShowFeeds(*client, *all); }};
}

}  // namespace rollway
