#include "simulator/recorder.h"

#include <algorithm>
#include <utility>

#include "simulator/sides.h"

namespace rollway::sim {

void Recorder::Begin(Roads& roads, const LoadRequest& request, Tick start) {
  delays_ = request.delays;
  start_ = start;
  first_knot_ = Floor(start, kSpacing);
  profile_ =
      TimeProfile(ToSeconds(first_knot_), 0, delays_ ? roads.network().timed_queue_count() : 0);
  profile_.Reserve(expected_knots_);
  for (Line& line : roads.lines) {
    line.next_knot = line.queue.value() < profile_.queues() ? first_knot_ : kEndOfTime;
  }
}

void Recorder::Extend(Tick time) { profile_.Extend(KnotsBefore(time) + 1); }

// A vehicle that joined between two others would leave between them. If the second one did not
// have to queue behind the first, it would leave within a headway of the first.
void Recorder::FillKnots(Line& line, Tick entered, Tick exit) {
  const Tick after_last = line.last_exit + line.headway;
  const Tick latest = entered + line.run_time <= after_last ? exit : std::min(exit, after_last);
  const size_t knots = profile_.knots();
  Tick time = line.next_knot;
  line.next_knot = first_knot_ + (KnotsBefore(entered + 1) * kSpacing);
  if (time + line.run_time >= latest) return;
  const double slope = static_cast<double>(exit - line.last_exit) /
                       static_cast<double>(std::max<Tick>(1, entered - line.last_entered));
  for (size_t knot = KnotsBefore(time); time <= entered && knot < knots; time += kSpacing, ++knot) {
    const auto later = static_cast<Tick>(slope * static_cast<double>(time - line.last_entered));
    const Tick delay = std::min(latest, line.last_exit + later) - time - line.run_time;
    if (delay > 0) profile_.Value(line.queue, knot) = static_cast<float>(ToSeconds(delay));
  }
}

TimeProfile Recorder::Finish(Roads& roads, const SupplyOverlay& incidents, Tick end,
                             std::vector<Hold>* holds) {
  if (!delays_) return {};
  Extend(end);
  const Tick beyond = end + (2 * kSpacing);
  for (const LineId id : roads.lines.ids()) {
    Line& line = roads.lines[id];
    const Tick service = std::max({line.headway, roads.line_extras[id].service,
                                   OverflowLasts(roads, id) / std::max(1U, line.slots.size())});
    for (uint32_t i = 0; i < line.slots.size(); ++i) {
      Slot& slot = line.slots[i];
      const Tick queued = std::min(line.last_exit + service, kEndOfTime);
      const Tick exit = std::max({slot.entered + line.run_time, end, queued});
      if (holds != nullptr && Late(line, slot.entered, exit)) {
        holds->push_back(DescribeHold(roads, id, slot, DoorId(), false, exit, start_));
      }
      Note(line, slot, exit);
    }
    if (line.next_knot < beyond && line.last_exit > kLongAgo) {
      const Tick same_delay = beyond + line.last_exit - line.last_entered;
      FillKnots(
          line, beyond,
          std::min(same_delay, std::max(beyond + line.run_time, line.last_exit + line.headway)));
    }
  }
  expected_knots_ = profile_.knots() + (profile_.knots() / 4);
  AddIncidents(roads, incidents, profile_);
  AddCalibration(roads, profile_);
  AddHosts(roads.network(), profile_);
  return std::exchange(profile_, {});
}

// Searches know only the network's free-flow times.
void Recorder::AddCalibration(const Roads& roads, TimeProfile& delays) {
  for (const QueueId group : IdRange<QueueId>(0, roads.network().lane_group_count())) {
    const auto added = static_cast<float>(roads.CalibrationOf(group).added);
    if (added == 0) continue;
    for (size_t knot = 0; knot < delays.knots(); ++knot) delays.Value(group, knot) += added;
  }
}

// A side group waits for its host whether or not anyone is in it.
void Recorder::AddHosts(const Network& network, TimeProfile& delays) {
  for (const QueueId group : IdRange<QueueId>(0, network.lane_group_count())) {
    const QueueId host = network.queues()[group].host;
    for (size_t knot = 0; host.valid() && knot < delays.knots(); ++knot) {
      delays.Value(group, knot) = std::max(delays.Value(group, knot), delays.Value(host, knot));
    }
  }
}

// A lower speed delays a vehicle whether or not anyone else is on the link.
void Recorder::AddIncidents(const Roads& roads, const SupplyOverlay& incidents,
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
