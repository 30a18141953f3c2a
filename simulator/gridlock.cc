#include "simulator/gridlock.h"

#include <algorithm>
#include <span>

#include "simulator/sides.h"
#include "simulator/waiters.h"

namespace rollway::sim {
namespace {

constexpr Tick kPatience = 60 * kTicksPerSecond;

void License(Roads& roads, std::span<const LineId> cycle, Tick now) {
  const auto impatient = [&](LineId id) {
    const Line& line = roads.lines[id];
    return now - std::max(line.last_exit, line.Earliest()) >= kPatience;
  };
  if (std::ranges::none_of(cycle, impatient)) return;
  for (const LineId id : cycle) {
    const DoorId door = roads.lines[id].wants;
    roads.line_extras[id].licence = door;
    ScheduleWaiters(roads, roads.door_extras[door].main, now);
  }
}

}  // namespace

void FindStuck(Roads& roads, LineId first, LineId end, Tick now, std::vector<LineId>& stuck) {
  for (const LineId id : IdRange<LineId>(first.value(), end.value())) {
    const DoorId wants = roads.lines[id].wants;
    LineExtra& extra = roads.line_extras[id];
    if (extra.licence_used) {
      extra.licence = {};
      extra.licence_used = false;
      if (wants.valid()) ScheduleWaiters(roads, roads.door_extras[wants].main, now);
    }
    if (wants.valid() && roads.doors[wants].RoomAt() > now + kGridlockPeriod) stuck.push_back(id);
  }
}

bool BreakGridlock(Roads& roads, const std::vector<LineId>& stuck, Tick now) {
  bool found = false;
  std::vector<bool> seen(stuck.size());
  std::vector<LineId> chain;
  for (LineId id : stuck) {
    chain.clear();
    for (;; id = FrontLine(roads, roads.lines[id].wants)) {
      const auto at = std::ranges::lower_bound(stuck, id);
      if (at == stuck.end() || *at != id || seen[at - stuck.begin()]) break;
      seen[at - stuck.begin()] = true;
      chain.push_back(id);
    }
    const auto cycle = std::ranges::find(chain, id);
    if (cycle == chain.end()) continue;
    found = true;
    License(roads, {cycle, chain.end()}, now);
  }
  return found;
}

}  // namespace rollway::sim
