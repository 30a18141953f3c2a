#include "server/replay/play_live.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <memory>
#include <utility>

#include "core/base/status.h"
#include "core/formats/gmns/time_sets.h"
#include "forecast_adapters/factory.h"
#include "server/engine/engine.h"

namespace rollway {
namespace {

Seconds FirstStart(const RecordedDay& day) {
  Seconds start = day.readings.front().end;
  for (const DetectorReading& reading : day.readings.front().timely.readings) {
    start = std::min(start, reading.start);
  }
  const Seconds roll = day.usual.horizon.roll;
  return std::max(0.0, std::floor(start / roll) * roll);
}

class LivePlayer {
 public:
  LivePlayer(const RecordedDay& day, const SolverTools& tools, Forecaster& forecaster,
             TimesOfDay hours)
      : day_(day),
        calendar_(day.usual.calendar),
        hours_(hours),
        clock_(FirstStart(day)),
        engine_({day.usual, tools.router, tools.executor, tools.loader, forecaster, clock_}) {}

  absl::Status Play(LiveDay& result) {
    RETURN_IF_ERROR(engine_.Start());
    const Seconds end = day_.readings.back().end;
    for (const auto& [time, send] : Inputs()) {
      if (time > end) break;
      RETURN_IF_ERROR(AdvanceTo(time, result));
      RETURN_IF_ERROR(send());
    }
    // Times wait this long for late probes. Detectors then seem silent, which is no news.
    ended_ = true;
    return AdvanceTo(end + kOldestProbe + day_.usual.horizon.roll, result);
  }

 private:
  // What no longer fits the map is refused, as the daemon would now refuse it.
  std::multimap<Seconds, std::function<absl::Status()>> Inputs() {
    std::multimap<Seconds, std::function<absl::Status()>> inputs;
    for (const RecordedReadings& readings : day_.readings) {
      inputs.emplace(readings.end,
                     [&] { return engine_.ReportDetectors(readings.timely).status(); });
    }
    for (const CountReport& report : day_.counts) {
      inputs.emplace(std::ranges::max(report.counts, {}, &DemandRow::end).end,
                     [&] { return engine_.ReportCounts(report).status(); });
    }
    for (const IncidentChange& change : day_.changes) {
      inputs.emplace(change.at, [&] {
        const bool over =
            change.what == IncidentChange::Kind::kCleared || change.incident.end <= clock_.Now();
        (over ? engine_.ClearIncident(change.incident.id) : engine_.ReportIncident(change.incident))
            .IgnoreError();
        return absl::OkStatus();
      });
    }
    return inputs;
  }

  // Stops at every solve, as a report holds only what its own stage scored.
  absl::Status AdvanceTo(Seconds time, LiveDay& result) {
    if (time <= clock_.Now()) return absl::OkStatus();
    for (Seconds next = clock_.Now();;) {
      RETURN_IF_ERROR(engine_.AdvanceClock(next - clock_.Now()).status());
      const EngineStatus status = engine_.Status();
      RETURN_IF_ERROR(Collect(status, result));
      if (clock_.Now() >= time) return absl::OkStatus();
      next = status.next_solve > clock_.Now() ? std::min(time, status.next_solve) : time;
    }
  }

  absl::Status Collect(const EngineStatus& status, LiveDay& result) {
    for (const Alarm& alarm : status.alarms) {
      if (alarm.kind == "solve_failed") return absl::InternalError(alarm.message);
    }
    if (status.tracking_report == report_) return absl::OkStatus();
    report_ = status.tracking_report;
    for (const ScoreSample& sample : report_->just_scored) {
      const absl::CivilSecond middle = calendar_.Local(sample.from + (kQuarter / 2));
      if (hours_.Contains(static_cast<size_t>(SinceMidnight(middle) / kQuarter))) {
        result.links[sample.link][sample.key].Add(sample);
      }
    }
    if (ended_) return absl::OkStatus();
    result.suspicions.Note(*report_, calendar_, status.now);
    for (const Alarm& alarm : status.alarms) {
      const LiveDay::Alarm first{calendar_.Local(status.now), alarm.message};
      ++result.alarms.try_emplace(alarm.kind, first).first->second.stages;
    }
    return absl::OkStatus();
  }

  const RecordedDay& day_;
  const Calendar& calendar_;
  TimesOfDay hours_;
  ManualClock clock_;
  Engine engine_;
  std::shared_ptr<const TrackingReport> report_;  // The last that was collected.
  bool ended_ = false;
};

}  // namespace

absl::StatusOr<LiveDay> PlayLive(const RecordedDay& day, const SolverTools& tools,
                                 TimesOfDay hours) {
  LiveDay result{.date = absl::CivilDay(day.usual.calendar.Local(0))};
  if (day.readings.empty()) return result;
  ASSIGN_OR_RETURN(const std::unique_ptr<Forecaster> forecaster, MakeForecaster(day.usual));
  RETURN_IF_ERROR(LivePlayer(day, tools, *forecaster, hours).Play(result));
  return result;
}

}  // namespace rollway
