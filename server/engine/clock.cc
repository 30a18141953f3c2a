#include "server/engine/clock.h"

#include <algorithm>
#include <chrono>

#include "absl/time/clock.h"

namespace rollway {

Seconds WallClock::Now() const { return calendar_.ToSeconds(absl::Now()); }

Seconds ScaledClock::Now() const { return from_ + (std::max(0.0, Stopwatch() - began_) * rate_); }

void ScaledClock::Begin() { began_ = Stopwatch(); }

void ManualClock::CatchUp(Seconds time) {
  for (Seconds now = now_; now < time && !now_.compare_exchange_weak(now, time);) {
  }
}

std::string TimeOfDay(const Calendar& calendar, Seconds time) {
  return absl::FormatTime("%H:%M:%S", calendar.ToTime(time), calendar.zone);
}

Seconds Stopwatch() {
  return std::chrono::duration<Seconds>(std::chrono::steady_clock::now().time_since_epoch())
      .count();
}

}  // namespace rollway
