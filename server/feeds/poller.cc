#include "server/feeds/poller.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>

#include "core/base/status.h"
#include "server/feeds/source.h"

namespace rollway::feeds {
namespace {

constexpr Seconds kLongestBackOff = 15 * kMinute;
constexpr Seconds kLongestRetryAfter = kHour;
constexpr Seconds kFirstPollWait = 2;
constexpr Seconds kScheduleTick = 1;  // How often the look-ahead moves on, in real time.

using RealTime = std::chrono::duration<Seconds>;

// Real seconds until the next poll, after `failures` in a row.
Seconds PollDelay(Seconds interval, int failures, Seconds retry_after) {
  const Seconds backed_off = std::ldexp(interval, std::clamp(failures - 1, 0, 30));
  return std::max(
      {interval, std::min(backed_off, kLongestBackOff), std::min(retry_after, kLongestRetryAfter)});
}

}  // namespace

class Poller::Feed {
 public:
  Feed(const FeedSettings& settings, Source source, const Calendar& calendar, Poller& poller)
      : settings_(settings),
        source_(std::move(source)),
        calendar_(calendar),
        roads_(poller.roads_),
        engine_(poller.engine_),
        prefix_(PrefixOf(settings)),
        state_{.id = settings.id, .source = source_.name()} {}

  const std::string& prefix() const { return prefix_; }

  void Start() {
    thread_ = std::jthread([this](const std::stop_token& stop) { Run(stop); });
  }
  void Stop() { thread_.request_stop(); }

  void AwaitFirstPoll(Seconds deadline) {
    std::unique_lock lock(mutex_);
    const auto polled = [&] {
      return state_.last_read || state_.failures > 0 || engine_.term() == 0;
    };
    while (settings_.url.empty() && !polled()) changed_.wait_for(lock, RealTime(kScheduleTick));
    changed_.wait_for(lock, RealTime(deadline - Stopwatch()), polled);
  }

  FeedState state() const {
    const std::lock_guard lock(mutex_);
    return state_;
  }

  void LookAhead(Seconds span) {
    const std::lock_guard lock(apply_mutex_);
    const Seconds now = engine_.Now();
    // Each change starts a solve, so the window moves by half the look-ahead at a time.
    if (now + span + (settings_.lookahead / 2) <= applied_until_) return;
    const auto events = state().events;
    if (const absl::Status status = events ? Apply(*events, now + span) : absl::OkStatus();
        !status.ok())
      Conclude(status);
  }

 private:
  void Run(const std::stop_token& stop) {
    uint64_t term = engine_.term();
    for (Seconds due = term != 0 ? 0 : kNever; !stop.stop_requested();) {
      if (const uint64_t present = engine_.term(); std::exchange(term, present) != present) {
        Forget();
        due = term != 0 ? 0 : kNever;
      }
      if (Stopwatch() >= due) {
        Poll(stop);
        due = Stopwatch() + PollDelay(settings_.interval, state().failures, source_.retry_after());
      }
      LookAhead(0);
      std::unique_lock lock(mutex_);
      changed_.wait_for(lock, stop, RealTime(std::min(kScheduleTick, due - Stopwatch())),
                        [] { return false; });
    }
  }

  // The leader has changed, so what this node knows of the feed is out of date.
  void Forget() {
    const std::scoped_lock lock(apply_mutex_, mutex_);
    source_.Forget();
    state_ = {.id = settings_.id, .source = source_.name()};
    changed_.notify_all();
  }

  void Poll(const std::stop_token& stop) {
    absl::StatusOr<std::optional<FeedPage>> page = source_.Read(stop);
    if (stop.stop_requested()) return;
    if (!page.ok()) return Conclude(page.status());
    auto events = state().events;
    if (*page) {
      events = std::make_shared<const std::vector<PlacedEvent>>(
          Place(std::move((*page)->events), roads_, settings_.max_distance));
      const auto count = [&](Outcome outcome) {
        return std::ranges::count(*events, outcome, &PlacedEvent::outcome);
      };
      spdlog::debug("feed {}: {} events, {} matched, {} unmatched, {} unreadable", settings_.id,
                    events->size(), count(Outcome::kMatched), count(Outcome::kUnmatched),
                    count(Outcome::kUnreadable));
    }
    const std::lock_guard lock(apply_mutex_);
    if (*page) coverage_ = std::move((*page)->coverage);
    Conclude(Apply(*events, engine_.Now()), events);
  }

  void Conclude(const absl::Status& status,
                const std::shared_ptr<const std::vector<PlacedEvent>>& events = nullptr) {
    const std::lock_guard lock(mutex_);
    if (events) {
      state_.events = events;
      state_.last_read = engine_.Now();
    }
    const std::string error(status.message());
    if (!status.ok() && error != state_.error) spdlog::warn("feed {}: {}", settings_.id, error);
    if (status.ok() && state_.failures > 0) spdlog::info("feed {} works again", settings_.id);
    if (state_.failures == 0) state_.failing_since = engine_.Now();
    state_.failures = status.ok() ? 0 : state_.failures + 1;
    state_.error = error;
    changed_.notify_all();
  }

  // What an operator cleared or changed stays so until the feed itself changes it.
  absl::Status Apply(const std::vector<PlacedEvent>& events, Seconds until) {
    if (engine_.term() == 0) return absl::OkStatus();
    applied_until_ = std::max(applied_until_, until + settings_.lookahead);
    const Period window{calendar_.ToTime(engine_.Now()), calendar_.ToTime(applied_until_)};
    std::vector<SupplyChange> wanted = IncidentsOf(events, prefix_, calendar_, window);
    IncidentRequest request{.by = "feed " + settings_.id, .one_error_fails_all = false};
    request.source = {SupplySource::Kind::kFeed, request.by};
    for (SupplyChange& incident : wanted) incident.source = request.source;
    Changes changes = Compare(std::move(wanted), events, prefix_,
                              engine_.AsReportedBy(request.source), coverage_);
    if (changes.report.empty() && changes.clear.empty()) return absl::OkStatus();
    spdlog::info("feed {}: {} incidents new or changed, {} ended", settings_.id,
                 changes.report.size(), changes.clear.size());
    for (SupplyChange& incident : changes.report) request.reports.push_back({std::move(incident)});
    request.clears = std::move(changes.clear);
    ASSIGN_OR_RETURN(const IncidentReceipt receipt, engine_.ChangeIncidents(request));
    for (const Rejection& rejection : receipt.rejections) {
      spdlog::warn("feed {}: an incident was refused: {}", settings_.id, rejection.reason);
    }
    return absl::OkStatus();
  }

  const FeedSettings& settings_;
  Source source_;
  const Calendar& calendar_;
  const RoadIndex& roads_;
  Engine& engine_;
  const std::string prefix_;

  std::mutex apply_mutex_;  // Taken before `mutex_`, and guards the next two.
  Coverage coverage_;
  Seconds applied_until_ = -kNever;

  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  FeedState state_;
  std::jthread thread_;
};

Poller::Poller(const Scenario& scenario, Engine& engine)
    : engine_(engine), roads_(*scenario.network), timetable_(scenario, engine) {
  for (const FeedSettings& settings : scenario.feeds) {
    status_.Update(CheckGeographic(*scenario.network));
    absl::StatusOr<Source> source = Source::Open(settings);
    status_.Update(source.status());
    if (!status_.ok()) return;
    feeds_.push_back(
        std::make_unique<Feed>(settings, *std::move(source), scenario.calendar, *this));
  }
}

Poller::~Poller() {
  for (const auto& feed : feeds_) feed->Stop();
}

void Poller::Start() {
  for (const SupplyChange& incident : engine_.Incidents().incidents) {
    const auto owns = [&](const auto& feed) { return incident.id.starts_with(feed->prefix()); };
    if (!incident.source.name.starts_with("feed ") || std::ranges::any_of(feeds_, owns)) continue;
    if (const auto cleared = engine_.ClearIncident(incident.id, "removed feed"); !cleared.ok()) {
      spdlog::warn("an incident of a former feed stays: {}", cleared.status().ToString());
    }
  }
  timetable_.Start();
  for (const auto& feed : feeds_) feed->Start();
  const Seconds deadline = Stopwatch() + kFirstPollWait;
  for (const auto& feed : feeds_) feed->AwaitFirstPoll(deadline);
}

void Poller::LookAhead(Seconds span) {
  span = std::clamp(span, 0.0, 366 * kDay);
  timetable_.LookAhead(span);
  for (const auto& feed : feeds_) feed->LookAhead(span);
}

std::vector<FeedState> Poller::States() const {
  std::vector<FeedState> states;
  states.reserve(feeds_.size());
  for (const auto& feed : feeds_) states.push_back(feed->state());
  return states;
}

std::vector<Alarm> Poller::Alarms() const {
  std::vector<Alarm> alarms;
  for (const FeedState& state : States()) {
    if (state.failures == 0) continue;
    alarms.push_back({"feed_failed", "feed " + state.id + " keeps its last events: " + state.error,
                      state.failing_since});
  }
  return alarms;
}

}  // namespace rollway::feeds
