#include "server/feeds/timed_restriction_reporter.h"

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <set>
#include <string_view>
#include <utility>
#include <vector>

#include "core/network/supply_change.h"

namespace rollway::feeds {

void TimedRestrictionReporter::Start() {
  if (scenario_.restrictions.empty()) return;
  LookAhead(0);
  thread_ = std::jthread([this](const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any stopped;
    while (!stopped.wait_for(lock, stop, std::chrono::seconds(1),
                             [&] { return stop.stop_requested(); })) {
      LookAhead(0);
    }
  });
}

void TimedRestrictionReporter::LookAhead(Seconds span) {
  const std::lock_guard lock(mutex_);
  const Seconds now = engine_.Now();
  // Each change starts a solve, so the window moves a day at a time.
  if (scenario_.restrictions.empty() || now + span + kDay <= reported_until_) return;
  const Seconds until = now + span + (2 * kDay);
  const auto guidance = engine_.guidance();
  std::set<std::string_view> held;
  for (const SupplyChange& incident : guidance->incidents) held.insert(incident.id);
  std::vector<SupplyChange> coming =
      Occurrences(scenario_.restrictions, scenario_.calendar, now, until);
  std::erase_if(coming, [&](const SupplyChange& incident) {
    return incident.start < reported_until_ || held.contains(incident.id);
  });
  IncidentRequest request{
      .by = "timetable", .source = {.name = "timetable"}, .one_error_fails_all = false};
  for (const SupplyChange& incident : coming) request.reports.push_back({incident});
  // While the journal cannot be written, which raises its own alarm, the next call tries again.
  if (coming.empty() || engine_.ChangeIncidents(request).ok()) {
    reported_until_ = until;
  }
}

}  // namespace rollway::feeds
