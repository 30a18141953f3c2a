#include "core/feeds/event_updates.h"

#include <map>
#include <utility>

namespace rollway::feeds {
namespace {

constexpr size_t kMaxHeldEvents = 100'000;
constexpr absl::Duration kEndRemembered = absl::Hours(24);

bool Replaces(const Event& event, const Event& held) {
  if (held.withdrawn && !event.withdrawn && (held.version || held.updated)) {
    return event.Supersedes(held) || !(event.version || event.updated);
  }
  return !held.Supersedes(event);
}

bool IsLongOver(const Event& event, std::optional<absl::Time> now) {
  if (!now || !event.fault.empty()) return false;
  const absl::Time since = *now - kEndRemembered;
  if (event.withdrawn) return event.updated < since;
  return event.schedule.Periods({.start = since}, 1).empty();
}

}  // namespace

absl::StatusOr<FeedPage> Updated(const FeedPage& held, FeedPage update) {
  std::vector<Event> news = Distinct(std::exchange(update.events, {}));
  std::map<std::string, Event*> unplaced;
  for (Event& event : news) unplaced[event.id] = &event;
  for (const Event& old : held.events) {
    const auto same_id = unplaced.extract(old.id);
    const bool dropped = !old.withdrawn && update.coverage.situations.contains(old.situation) &&
                         !(update.published && old.updated > update.published);
    if (same_id && Replaces(*same_id.mapped(), old)) {
      update.events.push_back(*same_id.mapped());
    } else if (!same_id && dropped) {
      update.events.push_back({.id = old.id,
                               .description = old.description,
                               .situation = old.situation,
                               .version = old.version,
                               .updated = std::max(old.updated, update.published),
                               .withdrawn = true,
                               .note = "its situation has ended, or no longer holds it"});
    } else if (same_id || !IsLongOver(old, update.published)) {
      update.events.push_back(old);
    }
  }
  for (Event& event : news) {
    if (unplaced.contains(event.id)) update.events.push_back(std::move(event));
  }
  if (update.events.size() > kMaxHeldEvents) {
    return absl::InvalidArgumentError("the feed's updates add up to over 100,000 events");
  }
  update.coverage.whole = held.coverage.whole;
  return update;
}

}  // namespace rollway::feeds
