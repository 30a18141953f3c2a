#include "core/learning/recent_readings.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rollway {
namespace {

template <class Reading, class Key>
void InsertOrReplace(std::vector<Reading>& readings, const Reading& reading, Key key) {
  const auto place = std::ranges::lower_bound(readings, key(reading), {}, key);
  if (place != readings.end() && key(*place) == key(reading)) {
    *place = reading;
  } else {
    readings.insert(place, reading);
  }
}

}  // namespace

void RecentReadings::Add(LinkId link, const RecentCount& count) {
  if (!std::isfinite(count.start + count.end + count.vehicles)) return;
  if (count.end <= count.start || count.vehicles < 0) return;
  InsertOrReplace(links_[link].counts, count,
                  [](const RecentCount& each) { return std::pair(each.end, each.start); });
}

void RecentReadings::Add(LinkId link, const RecentTime& time) {
  if (!std::isfinite(time.left + time.travel_time + time.vehicles)) return;
  if (time.travel_time <= 0 || time.vehicles <= 0) return;
  InsertOrReplace(links_[link].times, time, [](const RecentTime& each) { return each.left; });
}

void RecentReadings::Forget(Seconds now) {
  for (auto& [link, readings] : links_) {
    auto& [counts, times] = readings;
    counts.erase(counts.begin(),
                 std::ranges::upper_bound(counts, now - kSpan, {}, &RecentCount::end));
    times.erase(times.begin(), std::ranges::upper_bound(times, now - kSpan, {}, &RecentTime::left));
  }
  std::erase_if(links_, [](const auto& entry) {
    return entry.second.counts.empty() && entry.second.times.empty();
  });
}

}  // namespace rollway
