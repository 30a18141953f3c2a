#include <algorithm>

#include "absl/strings/ascii.h"
#include "core/formats/scenario_keys.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

// Its fault does not quote the value, which may be a key put in the wrong place.
std::string ReadPlainName(KeyReader& keys, const std::string& key) {
  std::string name = keys.Text(key).value_or("");
  if (!IsFeedName(name)) keys.Fail(key, "may hold only up to 60 letters, digits, - and _");
  return name;
}

void ReadFeedAccess(KeyReader& keys, const std::string& prefix, FeedSettings& feed) {
  feed.key_env = ReadPlainName(keys, prefix + "key_env");
  feed.key_file = keys.Path(prefix + "key_file");
  feed.key_header = ReadPlainName(keys, prefix + "key_header");
  feed.key_parameter = keys.Text(prefix + "key_parameter").value_or("");
  feed.ca_file = keys.Path(prefix + "ca_file");
  feed.insecure = keys.Choice(prefix + "insecure", {"false", "true"}) == 1U;
  const int places = (feed.key_env.empty() ? 0 : 1) + (feed.key_file.empty() ? 0 : 1);
  const int ways = (feed.key_header.empty() ? 0 : 1) + (feed.key_parameter.empty() ? 0 : 1);
  if (places > 1) keys.Fail(prefix + "key_file", "and key_env exclude each other");
  if (ways > 1) keys.Fail(prefix + "key_parameter", "and key_header exclude each other");
  if (places > ways)
    keys.Fail(prefix + "key_header", "or key_parameter must say how to send the key");
  if (places < ways) keys.Fail(prefix + "key_env", "or key_file must say where the key is");
}

FeedSettings ReadFeed(KeyReader& keys, const std::string& prefix, absl::TimeZone zone) {
  FeedSettings feed{.id = ReadPlainName(keys, prefix + "id"),
                    .path = keys.Path(prefix + "path", /*must_exist=*/false),
                    .url = std::string(Trim(keys.Text(prefix + "url").value_or(""))),
                    .zone = zone};
  keys.Parse(prefix + "timezone", feed.zone, ParseTimeZone);
  if (keys.Choice(prefix + "speed_unit", {"kph", "mph"}) == 1U)
    feed.speed_unit = *ParseSpeedUnit("mph");
  feed.zone_stated = keys.Has(prefix + "timezone");
  feed.speed_unit_stated = keys.Has(prefix + "speed_unit");
  keys.Number(prefix + "within_metres", feed.max_distance, {1, 1000});
  keys.Duration(prefix + "lookahead", feed.lookahead, 2 * kHour);
  if (feed.lookahead > 366 * kDay) keys.Fail(prefix + "lookahead", "must be at most 366d");
  keys.Duration(prefix + "interval", feed.interval, 0.1);
  keys.Duration(prefix + "timeout", feed.timeout, 0.1);
  if (feed.timeout > kHour) keys.Fail(prefix + "timeout", "must be at most 1h");
  double megabytes = static_cast<double>(feed.max_bytes) / 1e6;
  keys.Number(prefix + "max_megabytes", megabytes, {0.001, 1000});
  feed.max_bytes = static_cast<size_t>(megabytes * 1e6);
  ReadFeedAccess(keys, prefix, feed);
  return feed;
}

}  // namespace

bool IsFeedName(std::string_view name) {
  return name.size() <= kLongestFeedName && std::ranges::all_of(name, [](char c) {
           return absl::ascii_isalnum(c) || c == '-' || c == '_';
         });
}

void ReadFeedKeys(KeyReader& keys, Scenario& scenario) {
  ReadFeed(keys, "feed[].", scenario.calendar.zone);  // Makes the keys known, and so suggested.
  for (const std::string& prefix : keys.Entries("feed")) {
    FeedSettings feed = ReadFeed(keys, prefix, scenario.calendar.zone);
    if (feed.id.empty()) feed.id = std::to_string(scenario.feeds.size() + 1);
    if (std::ranges::count(scenario.feeds, feed.id, &FeedSettings::id) > 0) {
      keys.Fail(prefix + "id", Quoted(feed.id) + " is repeated");
    }
    if (feed.path.empty() == feed.url.empty())
      keys.Fail(prefix + "path", "or url is required, but not both");
    scenario.feeds.push_back(std::move(feed));
  }
}

}  // namespace rollway
