#include "core/tracking/twin_log.h"

#include <algorithm>
#include <utility>

namespace rollway {

TwinLog::TwinLog(const Network& network, const Baselines& baselines, const Calibration& calibration,
                 const DetectorLog& detectors, Span span)
    : network_(network),
      baselines_(baselines),
      calibration_(calibration),
      detectors_(detectors),
      span_(span),
      watched_(network.links().size()),
      times_(network.lane_group_count()),
      unqueued_at_(network.lane_group_count(), span.start),
      passes_(network.links().size()) {
  for (const auto& [key, detector] : detectors.detectors()) watched_[key.link] = 1;
}

void TwinLog::Add(const LoadRequest& request, const LoadResult& load) {
  const std::vector<Position>& positions = request.start->positions;
  const Exit* last = nullptr;
  for (const Exit& exit : load.exits) {
    const Exit* before = std::exchange(last, &exit);
    if (exit.time > span_.now || exit.queue.value() >= times_.size()) continue;
    const Vehicle& vehicle = request.vehicles[exit.vehicle];
    const bool first = before == nullptr || before->vehicle != exit.vehicle;
    const Seconds time = exit.time - (first ? positions[exit.vehicle].entered : before->time);
    if (exit.time > span_.recent) times_[exit.queue].Add(1, time);
    const LinkId link = network_.queues()[exit.queue].link;
    // A vehicle has queued if it lost more than a red light, the flow or a speed limit explain.
    const Link& road = network_.links()[link];
    Seconds unqueued =
        baselines_[exit.queue].longest + calibration_[exit.queue].added + road.slowdown + kNoQueue;
    if (time > unqueued && request.incidents != nullptr && request.incidents->Touches(link)) {
      const Seconds entered = exit.time - time;
      unqueued += request.incidents->ReachesEnd(link, entered, road.free_flow_time) -
                  (entered + road.free_flow_time);
    }
    if (time > unqueued) {
      metered_[vehicle.key] = exit.queue;
    } else {
      unqueued_at_[exit.queue] = std::max(unqueued_at_[exit.queue], exit.time);
    }
    Note(vehicle, link, 1, exit.time);
  }
}

void TwinLog::Jump(const Vehicle& vehicle, std::span<const LinkId> links, int32_t count,
                   Seconds time) {
  for (const LinkId link : links) Note(vehicle, link, count, time);
}

void TwinLog::Finish(const LinkFlows& flows, Seconds until) {
  for (const auto& [key, detector] : detectors_.detectors()) {
    const LinkId link = key.link;
    if (detector.setback() <= 0 || curves_.contains(link)) continue;
    CumulativeCount& curve = curves_[link] = CumulativeCount(flows.start);
    Seconds end = flows.start;
    for (const IdVector<LinkId, LinkFlow>& interval : flows.intervals) {
      end += flows.interval;
      curve.Add(std::min(end, until), interval[link].left, interval[link].queue);
    }
  }
}

double TwinLog::Surplus(const Detector& detector, Seconds from, Seconds to) const {
  const auto curve = curves_.find(detector.link);
  if (curve == curves_.end()) return 0;
  return curve->second.Surplus(network_, detector.link, detector.setback(), from, to);
}

void TwinLog::Note(const Vehicle& vehicle, LinkId link, int32_t count, Seconds time) {
  if (watched_[link] == 0) return;
  const auto metered = metered_.find(vehicle.key);
  passes_[link].push_back({time, vehicle.depart, vehicle.origin, vehicle.destination,
                           metered == metered_.end() ? QueueId() : metered->second, count});
}

double TwinLog::Count(const Detector& detector, Seconds from, Seconds to) const {
  double count = Surplus(detector, from, to);
  for (const Pass& pass : passes_[detector.link]) {
    if (from < pass.time && pass.time <= to) count += pass.count;
  }
  return std::max(0.0, count);
}

}  // namespace rollway
