#pragma once

#include "absl/status/statusor.h"
#include "core/feeds/event.h"

namespace rollway::feeds {

// What a feed holds once `update` follows `held`, which may be the result of earlier updates. An
// event that ends stays as withdrawn for a day, so that a late message cannot bring it back. Fails
// if that makes over 100,000 events.
absl::StatusOr<FeedPage> Updated(const FeedPage& held, FeedPage update);

}  // namespace rollway::feeds
