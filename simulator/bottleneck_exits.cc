#include "simulator/bottleneck_exits.h"

#include <algorithm>
#include <utility>

#include "core/network/bottleneck_periods.h"
#include "simulator/breakdown.h"
#include "simulator/supply_changes.h"

namespace rollway::sim {
namespace {

// One minute's queue may be a platoon, which clears by itself.
constexpr uint32_t kMinutesToBreakDown = 2;
// A period's discharge is a mean over days with and without a queue, so more traffic brings more
// days up to capacity. The excess over its usual queue drains with this time constant.
constexpr Seconds kExcessQueueTime = 10 * kMinute;

bool DependsOnQueue(const Bottleneck& bottleneck) {
  return bottleneck.drop > 0 || !bottleneck.periods.empty();
}

}  // namespace

BottleneckExits::BottleneckExits(Roads& roads)
    : roads_(roads), bottlenecks_(roads.network().spec().bottlenecks) {
  if (!bottlenecks_.all.empty()) roads.exit_shares.resize(roads.network().links().size());
  for (const Bottleneck& bottleneck : bottlenecks_.all) {
    roads.exit_shares[bottleneck.link].capacity =
        bottleneck.capacity / roads.network().links()[bottleneck.link].capacity;
    for (const Bottleneck::Period& period : bottleneck.periods) {
      std::vector<Seconds>& edges = edges_.at(static_cast<size_t>(period.day));
      edges.insert(edges.end(), {period.from, period.to});
      any_period_ = true;
    }
  }
  for (std::vector<Seconds>& edges : edges_) {
    edges.push_back(kDay);
    std::ranges::sort(edges);
    edges.erase(std::ranges::unique(edges).begin(), edges.end());
  }
}

void BottleneckExits::Begin(const SavedRoads* memory, Tick start) {
  if (any_period_) ReadClock(start);
  breakdowns_.clear();
  for (const Bottleneck& bottleneck : bottlenecks_.all) {
    const LinkId link = bottleneck.link;
    breakdowns_.push_back(memory != nullptr ? SavedFor(memory->breakdowns, link)
                                            : SavedRoads::Breakdown{.link = link});
    breakdowns_.back().popped += Popped(link);
    roads_.exit_shares[link].usual = UsualShare(breakdowns_.size() - 1);
  }
}

void BottleneckExits::Save(SavedRoads& memory) const {
  for (size_t index = 0; index < breakdowns_.size(); ++index) {
    if (!DependsOnQueue(bottlenecks_.all[index])) continue;
    memory.breakdowns.emplace_back(breakdowns_[index]).popped -= Popped(breakdowns_[index].link);
  }
}

// It counts in ticks, so that the next change does not depend on when the clock was read.
void BottleneckExits::ReadClock(Tick now) {
  const Calendar& calendar = bottlenecks_.calendar;
  const absl::Time start_second = absl::FromUnixSeconds(absl::ToUnixSeconds(calendar.start));
  const Tick since = now + ToTicks(absl::ToDoubleSeconds(calendar.start - start_second));
  const Tick fraction = since - Floor(since, kTicksPerSecond);
  const absl::Time second = start_second + absl::Seconds((since - fraction) / kTicksPerSecond);
  const absl::CivilSecond local = calendar.zone.At(second).cs;
  const absl::CivilDay date(local);
  const Tick in_day = ((local - absl::CivilSecond(date)) * kTicksPerSecond) + fraction;
  day_ = bottlenecks_.day_types.Of(date);
  time_of_day_ = ToSeconds(in_day);
  const Seconds edge =
      *std::ranges::upper_bound(edges_.at(static_cast<size_t>(day_)), time_of_day_);
  next_change_ = now + ToTicks(edge) - in_day;
  if (absl::TimeZone::CivilTransition shift; calendar.zone.NextTransition(second, &shift)) {
    next_change_ =
        std::min(next_change_, now - fraction + ((shift.from - local) * kTicksPerSecond));
  }
}

double BottleneckExits::UsualShare(size_t index) const {
  const Bottleneck& bottleneck = bottlenecks_.all[index];
  const bool broken_down = breakdowns_[index].queued_minutes >= kMinutesToBreakDown;
  const Bottleneck::Period* period = PeriodAt(bottleneck, day_, time_of_day_);
  VehiclesPerSecond discharge = bottleneck.capacity * (broken_down ? 1 - bottleneck.drop : 1);
  if (period != nullptr) {
    const double excess = breakdowns_[index].queue - period->usual_queue.value_or(kNever);
    discharge =
        std::max(period->discharge, std::min(period->discharge + (excess / kExcessQueueTime),
                                             bottleneck.capacity * (1 - bottleneck.drop)));
  }
  return discharge / roads_.network().links()[bottleneck.link].capacity;
}

void BottleneckExits::Update(size_t index, const SupplyOverlay& incidents, Tick now) {
  const LinkId link = bottlenecks_.all[index].link;
  const double share = UsualShare(index);
  if (std::exchange(roads_.exit_shares[link].usual, share) == share) return;
  SetExitCapacity(roads_, link, incidents.At(link, ToSeconds(now)), now);
  // The turns' capacities have changed even where an incident keeps the link's as it was.
  for (const QueueId group : roads_.network().LaneGroups(link)) {
    roads_.WakeUnlessWaiting(roads_.QueueOf(group), now);
  }
  roads_.MeasureAgain(link);
}

void BottleneckExits::ApplyPeriods(const SupplyOverlay& incidents, Tick now) {
  ReadClock(now);
  for (size_t index = 0; index < breakdowns_.size(); ++index) Update(index, incidents, now);
}

uint32_t BottleneckExits::Popped(LinkId link) const {
  const VehicleQueueId main = roads_.QueueOf(roads_.network().MainGroup(link));
  uint32_t popped = roads_.queues[main].slots.popped();
  for (const VehicleQueueId side : roads_.SideGroupsOf(main)) {
    popped += roads_.queues[side].slots.popped();
  }
  return popped;
}

void BottleneckExits::JudgeBreakdown(SavedRoads::Breakdown& state, Tick now) const {
  const uint32_t popped = Popped(state.link);
  const bool saturated =
      IsSaturated(roads_, state.link, popped - std::exchange(state.popped, popped), now);
  const bool broken_down = state.queued_minutes >= kMinutesToBreakDown;
  const bool queued =
      (saturated || broken_down) && HasStandingQueue(roads_, state.link, saturated, now);
  state.queued_minutes = queued ? std::min(state.queued_minutes + 1, kMinutesToBreakDown) : 0;
}

void BottleneckExits::Measure(const SupplyOverlay& incidents, Tick now) {
  for (size_t index = 0; index < breakdowns_.size(); ++index) {
    const Bottleneck& bottleneck = bottlenecks_.all[index];
    if (!DependsOnQueue(bottleneck)) continue;
    if (bottleneck.drop > 0) JudgeBreakdown(breakdowns_[index], now);
    breakdowns_[index].queue = QueuedOn(roads_, bottleneck.link, now);
    Update(index, incidents, now);
  }
}

}  // namespace rollway::sim
