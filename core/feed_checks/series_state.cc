#include "core/feed_checks/series_state.h"

#include <algorithm>

namespace rollway {

bool SeriesState::Ignores(Seconds end) const {
  return std::ranges::any_of(ignored, [&](Span span) { return end > span.from && end <= span.to; });
}

void SeriesState::Ignore(Span span) {
  if (span.to <= span.from) return;
  while (!ignored.empty() && ignored.back().to >= span.from) {
    span = {std::min(span.from, ignored.back().from), std::max(span.to, ignored.back().to)};
    ignored.pop_back();
  }
  ignored.push_back(span);
}

void SeriesState::Trim(Seconds oldest, Seconds latest) {
  std::erase_if(ignored, [&](Span span) { return span.to < oldest; });
  if (since > latest || (!ignored.empty() && ignored.back().to > latest + kMinute)) *this = {};
}

}  // namespace rollway
