#include "simulator/delay_recorder.h"

#include <algorithm>
#include <utility>

#include "simulator/side_groups.h"

namespace rollway::sim {

void DelayRecorder::Begin(Roads& roads, const LoadRequest& request, Tick start) {
  delays_ = request.delays;
  start_ = start;
  first_knot_ = Floor(start, kSpacing);
  profile_ =
      TimeProfile(ToSeconds(first_knot_), 0, delays_ ? roads.network().timed_queue_count() : 0);
  profile_.Reserve(expected_knots_);
  averages_from_ = delays_ && expected_.any() ? first_knot_ : kEndOfTime;
  if (delays_) expected_.Clear();
  headways_.assign(profile_.queues(), {});
  for (VehicleQueue& queue : roads.queues) {
    queue.next_knot = queue.network_queue.value() < profile_.queues() ? first_knot_ : kEndOfTime;
  }
}

void DelayRecorder::Extend(Tick time) { profile_.Extend(KnotsBefore(time) + 1); }

// A vehicle that joined between two others would leave between them. If the second one did not
// have to queue behind the first, it would leave within a headway of the first.
void DelayRecorder::FillKnots(VehicleQueue& queue, Tick entered, Tick exit) {
  const Tick after_last = queue.last_exit + queue.headway;
  const Tick latest = entered + queue.run_time <= after_last ? exit : std::min(exit, after_last);
  const size_t knots = profile_.knots();
  Tick time = queue.next_knot;
  queue.next_knot = first_knot_ + (KnotsBefore(entered + 1) * kSpacing);
  const Tick free_flow_time = queue.FreeFlowTime();
  if (time + free_flow_time >= latest) return;
  if (entered + queue.run_time < queue.last_exit && exit < kEndOfTime) {
    Headways& headways = headways_[queue.network_queue];
    headways.seconds += static_cast<float>(ToSeconds(exit - queue.last_exit));
    headways.count += 1;
  }
  const double slope = static_cast<double>(exit - queue.last_exit) /
                       static_cast<double>(std::max<Tick>(1, entered - queue.last_entered));
  for (size_t knot = KnotsBefore(time); time <= entered && knot < knots; time += kSpacing, ++knot) {
    const auto later = static_cast<Tick>(slope * static_cast<double>(time - queue.last_entered));
    const Tick delay = std::min(latest, queue.last_exit + later) - time - free_flow_time;
    if (delay > 0) profile_.Value(queue.network_queue, knot) = static_cast<float>(ToSeconds(delay));
  }
}

TimeProfile DelayRecorder::Finish(Roads& roads, const Slowdowns& slowdowns,
                                  const SupplyOverlay& incidents, Tick end,
                                  std::vector<LateExit>* late_exits) {
  if (!delays_) return {};
  Extend(end);
  const Tick beyond = end + (2 * kSpacing);
  for (const VehicleQueueId id : roads.queues.ids()) {
    VehicleQueue& queue = roads.queues[id];
    const Tick service = std::max({queue.headway, roads.queue_extras[id].service,
                                   OverflowLasts(roads, id) / std::max(1U, queue.slots.size())});
    for (uint32_t i = 0; i < queue.slots.size(); ++i) {
      Slot& slot = queue.slots[i];
      const Tick queued = std::min(queue.last_exit + service, kEndOfTime);
      const Tick exit = std::max({slot.entered + queue.run_time, end, queued});
      if (late_exits != nullptr && Late(queue, slot.entered, exit)) {
        late_exits->push_back(DescribeLateExit(roads, id, slot, EntranceId(), false, exit, start_));
      }
      Note(queue, slot, exit);
    }
    if (queue.next_knot < beyond && queue.last_exit > kLongAgo) {
      const Tick same_delay = beyond + queue.last_exit - queue.last_entered;
      FillKnots(
          queue, beyond,
          std::min(same_delay, std::max(beyond + queue.run_time, queue.last_exit + queue.headway)));
    }
  }
  expected_knots_ = profile_.knots() + (profile_.knots() / 4);
  expected_.Apply(profile_, incidents.signals(), executor_);
  slowdowns.RaiseDelays(profile_);
  AddIncidents(roads, incidents, profile_);
  AddCalibration(roads, profile_);
  AddHosts(roads.network(), profile_);
  return std::exchange(profile_, {});
}

IdVector<QueueId, float> DelayRecorder::QueuedHeadways() const {
  IdVector<QueueId, float> means;
  means.reserve(headways_.size());
  // As if one more had taken no time, so that a single long wait is not taken for the rule.
  for (const Headways& headways : headways_) means.Add(headways.seconds / (headways.count + 1));
  return means;
}

// Searches know only the network's free-flow times.
void DelayRecorder::AddCalibration(const Roads& roads, TimeProfile& delays) {
  for (const QueueId group : IdRange<QueueId>(0, roads.network().lane_group_count())) {
    const auto added = static_cast<float>(roads.CalibrationOf(group).added);
    if (added == 0) continue;
    for (size_t knot = 0; knot < delays.knots(); ++knot) delays.Value(group, knot) += added;
  }
}

// A side group waits for its host whether or not anyone is in it.
void DelayRecorder::AddHosts(const Network& network, TimeProfile& delays) {
  for (const QueueId group : IdRange<QueueId>(0, network.lane_group_count())) {
    const QueueId host = network.queues()[group].SharesCapacityWith();
    for (size_t knot = 0; host.valid() && knot < delays.knots(); ++knot) {
      delays.Value(group, knot) = std::max(delays.Value(group, knot), delays.Value(host, knot));
    }
  }
}

// A lower speed delays a vehicle whether or not anyone else is on the link.
void DelayRecorder::AddIncidents(const Roads& roads, const SupplyOverlay& incidents,
                                 TimeProfile& delays) {
  for (const LinkId link : incidents.links()) {
    const Seconds run_time = roads.network().links()[link].free_flow_time;
    for (const QueueId group : roads.network().LaneGroups(link)) {
      for (size_t knot = 0; knot < delays.knots(); ++knot) {
        const Seconds time = delays.TimeOf(knot);
        const Seconds slower = incidents.ReachesEnd(link, time, run_time) - (time + run_time);
        float& delay = delays.Value(group, knot);
        delay = std::max(delay, static_cast<float>(slower));
      }
    }
  }
}

}  // namespace rollway::sim
