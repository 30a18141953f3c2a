#include "core/feeds/event.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "core/base/status.h"
#include "core/feeds/parser_parts.h"
#include "core/formats/input.h"
#include "core/formats/text_decoder.h"
#include "core/formats/values.h"

namespace rollway::feeds {
namespace {

constexpr size_t kLongestDescription = 500;

// Cuts between characters.
void Shorten(std::string& text, size_t most) {
  if (text.size() <= most) return;
  while (most > 0 && (text[most] & 0xC0) == 0x80) --most;
  text.replace(most, std::string::npos, "…");
}

// An answer such as {"events": {"error": "busy"}} must not pass for a list of none.
bool IsListOf(const Element* list, std::string_view element) {
  return list != nullptr && list->text.empty() &&
         std::ranges::all_of(list->items, [&](const Element& item) {
           return item.name.empty() || item.name == element;
         });
}

FeedPage ReadWzdxFeed(const Element& root, const FeedSettings& settings) {
  FeedPage page{
      .publisher =
          root[root.Find("feed_info") ? "feed_info" : "road_event_feed_info"]["publisher"].text};
  for (const Element& feature : root["features"].items) {
    Event& event = page.events.emplace_back();
    event.fault = std::string(ReadWzdxEvent(feature, settings, event).message());
  }
  return page;
}

absl::StatusOr<FeedPage> ReadAnyFormat(std::string_view source, const Element& root,
                                       const FeedSettings& settings,
                                       const Jurisdictions& jurisdictions) {
  if (IsListOf(root.Find("features"), "")) return ReadWzdxFeed(root, settings);
  if (IsListOf(root.Find("events"), "event")) return ReadOpen511Feed(root, settings, jurisdictions);
  if (const Element* message = FindDatexMessage(root)) {
    return ReadDatexMessage(source, *message, settings);
  }
  return InputError(source, 0,
                    "has neither the `features` of WZDx, the `events` of Open511, nor a DATEX II "
                    "publication in XML");
}

std::optional<Direction> FirstDirection(const Event& event) {
  if (event.sites.empty() || event.sites[0].roads.empty()) return std::nullopt;
  return event.sites[0].roads[0].direction;
}

// Publishers of WZDx and Open511 may give one id to both sides of a road.
bool IsVersionOf(const Event& held, const Event& event) {
  const bool other_side = event.situation.empty() && FirstDirection(held) &&
                          FirstDirection(event) && FirstDirection(held) != FirstDirection(event);
  return held == event || (!other_side && held.situation == event.situation &&
                           (held.Supersedes(event) || event.Supersedes(held)));
}

}  // namespace

bool Event::Supersedes(const Event& other) const {
  if (version && other.version && version != other.version) return version > other.version;
  return updated && other.updated && updated > other.updated;
}

std::string LinkOf(const Element& owner, const std::string& relation) {
  for (const Element& link : owner.items) {
    if (link["rel"].text == relation) return link["href"].text;
  }
  return owner[relation + "_url"].text;
}

std::string Token(const Element& value) {
  std::string token = Lower(value.text);
  std::ranges::replace_if(token, [](char letter) { return letter == '_' || letter == ' '; }, '-');
  return token;
}

absl::StatusOr<absl::Time> ReadEventTime(std::string_view field, std::string_view text,
                                         absl::TimeZone zone) {
  const absl::StatusOr<DateTime> time = ParseDateTime(text);
  if (!time.ok()) {
    return absl::InvalidArgumentError(
        std::string(field) + " " +
        (text.empty() ? "is missing" : std::string(time.status().message())));
  }
  // Feeds write the years 1 and 9999 for "always".
  return absl::FromCivil(std::clamp(time->civil, absl::CivilSecond(1970), absl::CivilSecond(2200)),
                         time->utc_offset ? absl::FixedTimeZone(*time->utc_offset) : zone);
}

std::optional<absl::Time> ReadTimestamp(const Element& value, absl::TimeZone zone) {
  if (value.text.empty()) return std::nullopt;
  const absl::StatusOr<absl::Time> time = ReadEventTime("", value.text, zone);
  return time.ok() ? std::optional(*time) : std::nullopt;
}

absl::StatusOr<WrittenHours> ReadHours(std::string_view start, std::string_view end) {
  constexpr int kLastMinute = 86340;
  constexpr int kWholeDay = 86400;
  WrittenHours read;
  for (int* seconds : {&read.hours.start, &read.hours.end}) {
    const std::string_view text = seconds == &read.hours.start ? start : end;
    const absl::StatusOr<DateTime> time = ParseDateTime("1970-01-01 " + std::string(text));
    if (text.empty() || !time.ok()) {
      return absl::InvalidArgumentError("time of day " + Quoted(text) + " is not like 09:30");
    }
    *seconds = static_cast<int>(time->civil - absl::CivilSecond(1970, 1, 1));
    if (!read.utc_offset) read.utc_offset = time->utc_offset;
    if (time->utc_offset && time->utc_offset != read.utc_offset) {
      *seconds = (*seconds + *read.utc_offset - *time->utc_offset + (2 * kWholeDay)) % kWholeDay;
    }
  }
  if (read.hours.end >= kLastMinute) read.hours.end = 0;
  return read;
}

bool IsZoneAssumed(const FeedSettings& settings) {
  return !settings.zone_stated &&
         (settings.zone.name() == "UTC" || settings.zone.name().starts_with("Fixed/"));
}

absl::StatusOr<std::optional<MetresPerSecond>> ReadSpeedLimit(const Element& value,
                                                              MetresPerSecond unit) {
  ASSIGN_OR_RETURN(const std::optional<double> limit, value.Number());
  if (limit > 1 && limit < 200) return *limit * unit;
  return std::nullopt;
}

absl::StatusOr<std::optional<int>> ReadLaneCount(const Element& value) {
  ASSIGN_OR_RETURN(const std::optional<double> lanes, value.Number());
  if (!lanes) return std::nullopt;
  if (*lanes < 0 || *lanes > kMaxFeedLanes || *lanes != std::floor(*lanes)) {
    return absl::InvalidArgumentError(value.name + " " + Quoted(value.text) +
                                      " is not a number of lanes");
  }
  return static_cast<int>(*lanes);
}

absl::StatusOr<FeedPage> ParseFeed(std::string_view source, std::string_view bytes,
                                   const FeedSettings& settings,
                                   const Jurisdictions& jurisdictions) {
  std::string unpacked;
  if (IsGzip(bytes)) {
    ASSIGN_OR_RETURN(unpacked, Gunzip(std::string(source), bytes, settings.max_bytes,
                                      "is larger than max_megabytes when unpacked"));
    bytes = unpacked;
  }
  ASSIGN_OR_RETURN(const std::string text, DecodeText(source, bytes));
  ASSIGN_OR_RETURN(const Element root, ParseJsonOrXml(source, text));
  ASSIGN_OR_RETURN(FeedPage page, ReadAnyFormat(source, root, settings, jurisdictions));
  page.next_url = LinkOf(root["pagination"], "next");
  page.size = bytes.size();
  int number = 0;
  for (Event& event : page.events) {
    ++number;
    if (event.id.empty() || std::max(event.id.size(), event.situation.size()) > kLongestId) {
      event.fault = event.id.empty() ? "id is missing" : "id is over 160 bytes long";
      event.id = "(event " + std::to_string(number) + ")";
    }
    Shorten(event.description, kLongestDescription);
  }
  return page;
}

std::vector<Event> Distinct(std::vector<Event> events) {
  constexpr size_t kMaxUnderOneId = 100;
  std::vector<Event> kept;
  std::map<std::string, std::vector<size_t>> places;
  for (Event& event : events) {
    std::vector<size_t>& same_id = places[event.id];
    const auto version = std::ranges::find_if(
        same_id, [&](size_t place) { return IsVersionOf(kept[place], event); });
    if (version != same_id.end()) {
      if (event.Supersedes(kept[*version])) kept[*version] = std::move(event);
    } else if (same_id.size() < kMaxUnderOneId) {
      same_id.push_back(kept.size());
      kept.push_back(std::move(event));
    } else {
      kept[same_id.back()].fault = "over 100 events share this id";
    }
  }
  for (const auto& [id, same_id] : places) {
    for (size_t i = 1; i < same_id.size(); ++i) kept[same_id[i]].id += "~" + std::to_string(i + 1);
  }
  return kept;
}

}  // namespace rollway::feeds
