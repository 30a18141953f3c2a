#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/feeds/event_placement.h"
#include "rollway/v1/operations.pb.h"
#include "server/feeds/poller.h"
#include "server/wire/codec.h"

// Feeds and positions, to and from the API's messages.

namespace rollway::feeds {

void Write(const wire::Codec& codec, const FeedState& state, v1::Feed& message);
// With the first `max_periods` periods that end after `from`.
void Write(const wire::Codec& codec, const PlacedEvent& event, absl::Time from, size_t max_periods,
           v1::FeedEvent& message);

// The links at an incident's position. Errors are InvalidArgument, and name the field.
absl::StatusOr<std::vector<LinkId>> LinksAt(const RoadIndex& roads, const v1::Position& position);

}  // namespace rollway::feeds
