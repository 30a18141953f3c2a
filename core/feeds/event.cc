#include "core/feeds/event.h"

#include <algorithm>
#include <map>
#include <utility>

#include "core/base/status.h"
#include "core/feeds/parser_parts.h"
#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway::feeds {
namespace {

constexpr size_t kLongestId = 160;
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

std::string NextUrl(const Element& pagination) {
  for (const Element& link : pagination.items) {
    if (link["rel"].text == "next") return link["href"].text;
  }
  return pagination["next_url"].text;
}

}  // namespace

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

absl::StatusOr<std::optional<MetresPerSecond>> ReadSpeedLimit(const Element& value,
                                                              MetresPerSecond unit) {
  ASSIGN_OR_RETURN(const std::optional<double> limit, value.Number());
  if (limit > 1 && limit < 200) return *limit * unit;
  return std::nullopt;
}

absl::StatusOr<FeedPage> ParseFeed(std::string_view source, std::string_view bytes,
                                   const FeedSettings& settings) {
  ASSIGN_OR_RETURN(const std::string text, DecodeText(source, bytes));
  ASSIGN_OR_RETURN(const Element root, ParseJsonOrXml(source, text));
  const bool wzdx = IsListOf(root.Find("features"), "");
  if (!wzdx && !IsListOf(root.Find("events"), "event")) {
    return InputError(source, 0, "has neither the `features` of WZDx nor the `events` of Open511");
  }
  FeedPage page{.next_url = NextUrl(root["pagination"])};
  for (const Element& item : root[wzdx ? "features" : "events"].items) {
    Event& event = page.events.emplace_back();
    const absl::Status status = (wzdx ? ReadWzdxEvent : ReadOpen511Event)(item, settings, event);
    if (!status.ok()) event.fault = std::string(status.message());
    if (event.id.empty() || event.id.size() > kLongestId) {
      event.fault = event.id.empty() ? "id is missing" : "id is over 160 bytes long";
      event.id = "(event " + std::to_string(page.events.size()) + ")";
    }
    Shorten(event.description, kLongestDescription);
  }
  if (wzdx) {
    page.publisher =
        root[root.Find("feed_info") ? "feed_info" : "road_event_feed_info"]["publisher"].text;
  } else if (!page.events.empty() && page.events[0].id.find('/') != std::string::npos) {
    page.publisher = page.events[0].id.substr(0, page.events[0].id.find('/'));
  }
  return page;
}

std::vector<Event> Distinct(std::vector<Event> events) {
  constexpr size_t kMaxUnderOneId = 100;
  std::vector<Event> kept;
  std::map<std::string, std::vector<size_t>> places;
  for (Event& event : events) {
    std::vector<size_t>& same_id = places[event.id];
    const auto version = std::ranges::find_if(same_id, [&](size_t place) {
      const Event& held = kept[place];
      const bool other_side = !held.roads.empty() && !event.roads.empty() &&
                              held.roads[0].direction != event.roads[0].direction;
      return held == event ||
             (!other_side && held.updated && event.updated && held.updated != event.updated);
    });
    if (version != same_id.end()) {
      if (event.updated > kept[*version].updated) kept[*version] = std::move(event);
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
