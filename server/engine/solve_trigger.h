#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <optional>
#include <string>

#include "server/engine/engine.h"
#include "server/engine/schedule.h"

namespace rollway {

// Ties the schedule of solves to the clock: it waits until one is due, lets a burst of incidents
// end first, and notices when the clock jumps. Any thread may call it.
class SolveTrigger {
 public:
  // The arguments must outlive it.
  SolveTrigger(const Scenario& scenario, const Clock& clock)
      : calendar_(scenario.calendar), clock_(clock), schedule_(scenario.horizon, clock.rate()) {}

  void Reset(const Schedule& schedule);
  void NoteIncident();
  // The clock has just been set going, which is no jump.
  void NoteClockBegan();

  // Waits, for a second at most, and returns whether it is worth asking for a job.
  bool AwaitDue();
  // The solve to run at `now`, if any. Finish must follow before the next.
  std::optional<Job> Take(Seconds now);
  // `status` is the solve's: Cancelled if it was abandoned. The others are as in Schedule.
  void Finish(const Job& job, const absl::Status& status, Seconds real_seconds, bool hurried,
              Seconds refresh_after);

  // Ends every wait, now and later.
  void Stop();
  bool stopped() const { return stopped_; }
  bool solving() const { return solving_; }
  // Holds background work back while a solve runs. Returns whether that work is to end, because of
  // a
  // stop or of `over`.
  bool YieldToSolve(const std::function<bool()>& over = {}) const;
  // Whether an incident has come since the job was taken.
  bool interrupted() const { return interrupted_; }
  Seconds next_solve() const;
  // Fills in the schedule and its alarms.
  void Describe(EngineStatus& status) const;

 private:
  // These need `mutex_`.
  Seconds RealWait() const;
  void WatchClock(Seconds now);

  const Calendar& calendar_;
  const Clock& clock_;
  std::atomic<bool> stopped_ = false;
  std::atomic<bool> solving_ = false;
  std::atomic<bool> interrupted_ = false;

  mutable std::mutex mutex_;
  std::condition_variable wake_;
  Schedule schedule_;
  std::optional<Alarm> failure_;
  std::optional<Alarm> jump_;
  // By the stopwatch: when the waiting incidents began to come, and when the last one did.
  std::optional<Seconds> burst_began_;
  Seconds burst_latest_ = 0;
  std::optional<Seconds> clock_offset_;  // The clock's time less the stopwatch's at its rate.
};

}  // namespace rollway
