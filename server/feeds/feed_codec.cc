#include "server/feeds/feed_codec.h"

#include <array>
#include <cmath>

#include "core/base/error_prefix.h"
#include "core/base/status.h"
#include "core/feeds/map_matching.h"

namespace rollway::feeds {
namespace {

// In the order of Outcome.
constexpr std::array kOutcomes = {v1::EVENT_OUTCOME_MATCHED, v1::EVENT_OUTCOME_NO_EFFECT,
                                  v1::EVENT_OUTCOME_WITHDRAWN, v1::EVENT_OUTCOME_UNMATCHED,
                                  v1::EVENT_OUTCOME_UNREADABLE};

absl::StatusOr<std::vector<LinkId>> MatchPosition(const RoadIndex& roads,
                                                  const v1::Position& position) {
  constexpr Metres kFarthest = 1000;
  const auto fault = [](const char* message) { return absl::InvalidArgumentError(message); };
  if (!(std::abs(position.longitude()) <= 180)) return fault("longitude must be from -180 to 180");
  if (!(std::abs(position.latitude()) <= 90)) return fault("latitude must be from -90 to 90");
  if (!(std::abs(position.heading() - 180) <= 180)) {
    return fault("heading must be from 0 to 360");
  }
  if (position.has_heading() && position.both_directions()) {
    return fault("give either heading or both_directions");
  }
  const Metres reach =
      position.has_within_metres() ? position.within_metres() : FeedSettings().max_distance;
  if (std::isnan(reach) || reach <= 0 || reach > kFarthest)
    return fault("within_metres must be above 0, up to 1,000");
  RETURN_IF_ERROR(CheckGeographic(roads.network()));
  Spot spot{{position.longitude(), position.latitude()}};
  if (position.has_heading()) spot.direction = {Direction::Kind::kCompass, position.heading()};
  if (position.both_directions()) spot.direction.kind = Direction::Kind::kBoth;
  return MatchSpot(roads, spot, reach);
}

}  // namespace

void Write(const wire::Codec& codec, const FeedState& state, v1::Feed& message) {
  message.set_id(state.id);
  message.set_source(state.source);
  if (state.last_read) *message.mutable_last_read() = codec.Time(*state.last_read);
  message.set_error(state.error);
  message.set_failures(state.failures);
  if (!state.events) return;
  const auto count = [&](Outcome outcome) {
    return std::ranges::count(*state.events, outcome, &PlacedEvent::outcome);
  };
  message.set_events(state.events->size());
  message.set_matched(count(Outcome::kMatched));
  message.set_unmatched(count(Outcome::kUnmatched));
  message.set_unreadable(count(Outcome::kUnreadable));
}

void Write(const wire::Codec& codec, const PlacedEvent& event, absl::Time from, size_t max_periods,
           v1::FeedEvent& message) {
  message.set_id(event.id);
  message.set_description(event.description);
  message.set_outcome(kOutcomes.at(static_cast<size_t>(event.outcome)));
  message.set_reason(event.reason);
  if (event.point) {
    message.mutable_position()->set_longitude(event.point->x);
    message.mutable_position()->set_latitude(event.point->y);
  }
  for (const Effect& effect : event.effects) {
    v1::EventEffect& added = *message.add_effects();
    codec.Write(effect.links, *added.mutable_link_ids());
    added.set_remaining_capacity(effect.remaining_capacity);
    if (effect.speed) added.set_speed_kph(*effect.speed * wire::kKphInMps);
  }
  const std::vector<Period> periods = event.schedule.Periods({.start = from}, max_periods + 1);
  message.set_more_periods(periods.size() > max_periods);
  for (size_t i = 0; i < std::min(periods.size(), max_periods); ++i) {
    v1::EventPeriod& added = *message.add_periods();
    *added.mutable_start() = wire::ToTimestamp(periods[i].start);
    if (periods[i].end != absl::InfiniteFuture())
      *added.mutable_end() = wire::ToTimestamp(periods[i].end);
  }
}

absl::StatusOr<std::vector<LinkId>> LinksAt(const RoadIndex& roads, const v1::Position& position) {
  return Prefixed("position: ", MatchPosition(roads, position));
}

}  // namespace rollway::feeds
