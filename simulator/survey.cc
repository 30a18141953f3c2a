#include "simulator/survey.h"

#include <algorithm>
#include <utility>

#include "simulator/waiters.h"

namespace rollway::sim {
namespace {

bool AtBarrier(const Roads& roads, const Line& line, Tick now) {
  return !line.slots.empty() && line.Earliest() + kSurveyPeriod <= now && roads.ClosedAhead(line);
}

// A line that is wholly blocked counts as letting out one vehicle a period, so times stay finite.
VehiclesPerSecond MeasureDischarge(Roads& roads, LineId id, Tick now) {
  const Line& line = roads.lines[id];
  LineExtra& extra = roads.line_extras[id];
  Tick held = std::exchange(extra.held, 0);
  if (line.wants.valid()) {
    held += HeldSoFar(roads, id, now);
    extra.waiting_since = now;
  } else if (AtBarrier(roads, line, now)) {
    held = kSurveyPeriod;
  }
  const VehiclesPerSecond capacity = extra.green_share / ToSeconds(std::max<Tick>(1, line.headway));
  const double open = 1 - (static_cast<double>(held) / kSurveyPeriod);
  const VehiclesPerSecond rate =
      std::min(capacity, std::max(capacity * open, 1 / ToSeconds(kSurveyPeriod)));
  extra.service = static_cast<Tick>(kTicksPerSecond / rate);
  return rate;
}

}  // namespace

bool Survey(Roads& roads, LineId first, LineId end, const SupplyOverlay& incidents, Tick now,
            CurrentTimes& times) {
  bool idle = true;
  double vehicles = 0;
  VehiclesPerSecond rate = 0;
  Seconds at_the_side = 0;
  for (const LineId id : IdRange<LineId>(first.value(), end.value())) {
    const Line& line = roads.lines[id];
    const LinkId link = roads.line_extras[id].link;
    idle &= line.slots.empty() && roads.line_extras[id].held == 0;
    vehicles += line.slots.size();
    const VehiclesPerSecond own_rate = MeasureDischarge(roads, id, now);
    if (line.shares_lanes && roads.HostOf(id) != id) {
      at_the_side = std::max(at_the_side, line.slots.size() / own_rate);
    } else {
      rate += own_rate;
    }
    const LineId next(id.value() + 1);
    const bool more_groups = line.door.valid() && next < end && roads.lines[next].door.valid() &&
                             roads.line_extras[next].link == link;
    if (more_groups) continue;
    const Seconds discharge = std::max(std::exchange(vehicles, 0) / std::exchange(rate, 0),
                                       std::exchange(at_the_side, 0));
    if (!line.door.valid()) {
      times.origin_wait[link] = static_cast<float>(discharge);
      continue;
    }
    const double pace = incidents.Touches(link) ? incidents.At(link, ToSeconds(now)).pace : 1;
    const Seconds added = roads.CalibrationOf(line.queue).added;
    const Seconds running = ((ToSeconds(line.run_time) - added) / pace) + added;
    times.link[link] = static_cast<float>(std::max(running, discharge));
  }
  return idle;
}

}  // namespace rollway::sim
