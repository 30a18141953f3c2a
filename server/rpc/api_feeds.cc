#include <utility>
#include <vector>

#include "core/base/status.h"
#include "server/feeds/feed_codec.h"
#include "server/rpc/api.h"

namespace rollway {

absl::Status Api::Handle(const v1::ListFeedsRequest& request, v1::ListFeedsResponse& response) {
  constexpr size_t kPeriodsListed = 10;
  const std::vector<feeds::FeedState> states = feeds_.States();
  std::vector<std::pair<const feeds::FeedState*, const feeds::PlacedEvent*>> events;
  for (const feeds::FeedState& state : states) {
    feeds::Write(codec_, state, *response.add_feeds());
    if (!state.events || request.without_events()) continue;
    for (const feeds::PlacedEvent& event : *state.events) events.emplace_back(&state, &event);
  }
  ASSIGN_OR_RETURN(const wire::Page page, wire::Page::Open(request.page_token(), events.size()));
  const absl::Time now = scenario_.calendar.ToTime(engine_.Now());
  response.set_next_page_token(page.Fill([&](size_t i) {
    v1::FeedEvent* added = response.add_events();
    added->set_feed_id(events[i].first->id);
    feeds::Write(codec_, *events[i].second, now, kPeriodsListed, *added);
    return added;
  }));
  return absl::OkStatus();
}

}  // namespace rollway
