#pragma once

#include <algorithm>
#include <atomic>
#include <string>

#include "core/base/calendar.h"
#include "core/base/units.h"

namespace rollway {

// The daemon's time, in seconds from the scenario's start. Any thread may read it.
class Clock {
 public:
  virtual ~Clock() = default;

  virtual Seconds Now() const = 0;
  // Its seconds in one real second; 0 if it moves only when told to.
  virtual double rate() const = 0;
  // The engine calls this once, when its first plan is ready.
  virtual void Begin() {}
  // A clock of the same kind has shown this time, on another node or before a restart. One call at
  // a time.
  virtual void CatchUp(Seconds /*time*/) {}
};

// The system's time, which may jump.
class WallClock final : public Clock {
 public:
  explicit WallClock(const Calendar& calendar) : calendar_(calendar) {}
  Seconds Now() const override;
  double rate() const override { return 1; }

 private:
  Calendar calendar_;
};

// Stands still until Begin, and then runs `rate` times as fast as real time.
class ScaledClock final : public Clock {
 public:
  explicit ScaledClock(double rate) : rate_(rate) {}
  Seconds Now() const override;
  double rate() const override { return rate_; }
  void Begin() override;
  void CatchUp(Seconds time) override { from_ += std::max(0.0, time - Now()); }

 private:
  double rate_;
  std::atomic<Seconds> from_ = 0;
  std::atomic<Seconds> began_ = kNever;
};

// Moved by Engine::AdvanceClock. Solves take none of its time, so runs repeat exactly.
class ManualClock final : public Clock {
 public:
  explicit ManualClock(Seconds now = 0) : now_(now) {}
  Seconds Now() const override { return now_; }
  double rate() const override { return 0; }
  void CatchUp(Seconds time) override;
  void Set(Seconds now) { now_ = now; }

 private:
  std::atomic<Seconds> now_;
};

// As in "07:35:00", by local clocks.
std::string TimeOfDay(const Calendar& calendar, Seconds time);

// Real seconds since some fixed moment. It never jumps.
Seconds Stopwatch();

}  // namespace rollway
