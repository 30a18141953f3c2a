#include "simulator/simulator.h"

#include <algorithm>
#include <vector>

#include "core/assignment/exits_by_vehicle.h"
#include "simulator/bottleneck_exits.h"
#include "simulator/current_times.h"
#include "simulator/delay_recorder.h"
#include "simulator/flow_counts.h"
#include "simulator/gap_model.h"
#include "simulator/gridlock.h"
#include "simulator/load_balancer.h"
#include "simulator/road_queues.h"
#include "simulator/save_restore.h"
#include "simulator/saved_roads.h"
#include "simulator/signal_control.h"
#include "simulator/slowdowns.h"
#include "simulator/supply_changes.h"
#include "simulator/traffic_info.h"
#include "simulator/vehicle_mover.h"

namespace rollway {
namespace sim {

// The buffers that are kept from one simulation to the next.
struct Workspace {
  Workspace(const Router& router, const Executor& executor, const SimulatorOptions& options)
      : executor(executor),
        roads(router.network(), ToTicks(options.step)),
        gaps(roads),
        slowdowns(roads),
        bottlenecks(roads),
        signals(roads),
        traffic_info(router),
        recorder(router.network(), executor),
        load_balancer(executor.workers(), roads.clusters().count),
        stuck(executor.workers()),
        next_event(executor.workers()) {
    partitions.reserve(executor.workers());
    while (partitions.size() < executor.workers()) {
      partitions.emplace_back(roads, recorder,
                              DriverModel(router, traffic_info, options.br, options.seed));
    }
  }

  const Executor& executor;
  Roads roads;
  GapModel gaps;
  Slowdowns slowdowns;
  BottleneckExits bottlenecks;
  SignalControl signals;
  TrafficInfo traffic_info;
  DelayRecorder recorder;
  std::vector<Partition> partitions;
  LoadBalancer load_balancer;
  std::vector<std::vector<VehicleQueueId>> stuck;
  std::vector<EventQueue::Key> next_event;
  std::vector<LateExit> late_exits;
};

namespace {

// One simulation. Partitions run side by side for a step at a time; whatever concerns the whole
// network happens between steps, at moments that do not depend on the step.
class Simulation {
 public:
  Simulation(Workspace& workspace, const LoadRequest& request, LoadResult& result)
      : workspace_(workspace),
        roads_(workspace.roads),
        run_{request, request.incidents != nullptr ? *request.incidents : no_incidents_, result,
             ToTicks(request.start->time)},
        now_(run_.start),
        until_(ToTicks(request.until)),
        flow_interval_(ToTicks(request.flow_interval)),
        departed_(request.start->positions.size()) {}

  void Simulate() {
    Begin();
    while (now_ < until_ && !over_) {
      if (run_.request.cancelled && run_.request.cancelled()) {
        run_.result.cancelled = true;
        return;
      }
      if (now_ >= workspace_.bottlenecks.next_change()) ApplyPeriods();
      if (now_ >= next_change_) ApplyIncidents();
      if (now_ >= workspace_.signals.next_change()) ApplySignals();
      Step(EndOfStep());
    }
    Finish();
  }

 private:
  void Begin() {
    const LoadRequest& request = run_.request;
    LoadResult& result = run_.result;
    result.arrivals.assign(request.vehicles.size(), kNever);
    result.first_exits.assign(departed_, kNever);
    result.first_paths.reserve(request.vehicles.size());
    for (const Vehicle& vehicle : request.vehicles) result.first_paths.push_back(vehicle.path);
    if (flow_interval_ > 0) {
      result.flows = {ToSeconds(Floor(now_, flow_interval_)), request.flow_interval};
    }
    roads_.Reset(now_, request.calibration);
    workspace_.late_exits.clear();
    for (Partition& partition : workspace_.partitions) partition.Begin(run_);
    Rebalance();
    workspace_.recorder.Begin(roads_, request, now_);
    const auto* memory = dynamic_cast<const SavedRoads*>(request.start->memory.get());
    workspace_.gaps.Begin(memory, now_);
    workspace_.slowdowns.Begin(memory, now_);
    workspace_.signals.Begin(memory, run_.incidents, now_);
    Restore(roads_, run_);
    workspace_.bottlenecks.Begin(memory, now_);
    for (const LinkId link : roads_.network().links().ids()) {
      SetCondition(roads_, link, run_.incidents, now_);
    }
    if (request.start->current.link.empty()) {
      MeasureCurrentTimes(roads_, VehicleQueueId(0), VehicleQueueId(roads_.queues.size()),
                          run_.incidents, now_, workspace_.traffic_info.times);
    } else {
      workspace_.traffic_info.times = request.start->current;
    }
    PublishClosures();
    FindNextChange();
  }

  void ApplyPeriods() {
    workspace_.bottlenecks.ApplyPeriods(run_.incidents, now_);
    next_event_ = now_;
  }

  void ApplySignals() {
    workspace_.signals.Apply(now_);
    next_event_ = now_;
  }

  void ApplyIncidents() {
    bool closures_changed = false;
    for (const LinkId link : run_.incidents.links()) {
      closures_changed |= SetCondition(roads_, link, run_.incidents, now_);
    }
    if (closures_changed) {
      workspace_.signals.FollowClosures(now_);
      PublishClosures();
    }
    std::ranges::fill(roads_.idle, 0);
    next_event_ = now_;
    FindNextChange();
  }

  void FindNextChange() {
    next_change_ = ToTicks(run_.incidents.NextChange(ToSeconds(now_)));
    roads_.tracked_from = run_.request.save_state ? std::min(until_, next_change_) : next_change_;
  }

  void PublishClosures() {
    workspace_.traffic_info.Publish(run_.incidents, ToSeconds(now_));
    RespondToClosures(roads_, workspace_.partitions.front().drivers(), run_, now_);
  }

  Tick NextDeparture() const {
    const auto vehicles = run_.request.vehicles;
    return departed_ < vehicles.size() ? ToTicks(vehicles[departed_].depart) : kEndOfTime;
  }

  Tick EndOfStep() const {
    const Tick first_move = std::max(now_, std::min(next_event_, NextDeparture()));
    const Tick end =
        std::min({first_move + roads_.clusters().step, until_, next_change_,
                  workspace_.bottlenecks.next_change(), workspace_.signals.next_change(),
                  Floor(now_, kGridlockPeriod) + kGridlockPeriod});
    return flow_interval_ > 0 ? std::min(end, Floor(now_, flow_interval_) + flow_interval_) : end;
  }

  void Step(Tick end) {
    const auto waiting = run_.request.vehicles.subspan(departed_);
    const size_t first = departed_;
    departed_ +=
        std::ranges::partition_point(
            waiting, [&](const Vehicle& vehicle) { return ToTicks(vehicle.depart) < end; }) -
        waiting.begin();
    workspace_.recorder.Extend(end);
    const Tick from = std::exchange(now_, end);
    ForEachPartition([&](Partition& partition, size_t /*index*/) {
      partition.Depart(first, departed_);
      partition.Advance(from, end, workspace_.load_balancer.events);
    });
    Synchronise(from);
  }

  void Synchronise(Tick from) {
    const bool check = now_ % kGridlockPeriod == 0;
    const bool measure = now_ % kMeasurementPeriod == 0;
    auto* flows = flow_interval_ > 0 && now_ % flow_interval_ == 0 ? &AddFlowInterval() : nullptr;
    if (measure) workspace_.bottlenecks.Measure(run_.incidents, now_);
    ForEachPartition([&](Partition& partition, size_t index) {
      const VehicleQueueId first = partition.first_queue();
      const VehicleQueueId end = partition.end_queue();
      partition.Collect(workspace_.partitions, from);
      workspace_.stuck[index].clear();
      if (flows != nullptr) CountFlows(roads_, first, end, now_, *flows);
      if (measure) {
        workspace_.gaps.Measure(first, end, now_);
        workspace_.slowdowns.Measure(first, end, now_);
      }
      if (check) InspectClusters(partition, measure, workspace_.stuck[index]);
      workspace_.next_event[index] = partition.NextEvent();
    });
    const EventQueue::Key next = std::ranges::min(workspace_.next_event);
    next_event_ = next == EventQueue::kNothing ? kEndOfTime : roads_.event_queue.TimeOf(next);
    for (Partition& partition : workspace_.partitions) {
      exits_.insert(exits_.end(), partition.exits.begin(), partition.exits.end());
      partition.exits.clear();
      workspace_.late_exits.insert(workspace_.late_exits.end(), partition.late_exits.begin(),
                                   partition.late_exits.end());
      partition.late_exits.clear();
    }
    if (check) CheckProgress();
    if (measure) {
      if (run_.request.delays) {
        workspace_.gaps.Record(now_);
        workspace_.slowdowns.Record(now_);
      }
      workspace_.traffic_info.Publish(run_.incidents, ToSeconds(now_));
      Rebalance();
    }
  }

  void InspectClusters(const Partition& partition, bool measure,
                       std::vector<VehicleQueueId>& stuck) {
    static_assert(kMeasurementPeriod % kGridlockPeriod == 0);
    for (const ClusterId cluster : partition.clusters()) {
      uint8_t& idle = roads_.idle[cluster];
      if (idle != 0 && roads_.event_queue.First(cluster) == EventQueue::kNothing) continue;
      const VehicleQueueId first = roads_.FirstQueue(cluster);
      const VehicleQueueId end = roads_.FirstQueue(ClusterId(cluster.value() + 1));
      FindStuck(roads_, first, end, now_, stuck);
      if (measure)
        idle = MeasureCurrentTimes(roads_, first, end, run_.incidents, now_,
                                   workspace_.traffic_info.times)
                   ? 1
                   : 0;
    }
  }

  void CheckProgress() {
    std::vector<VehicleQueueId>& stuck = workspace_.stuck.front();
    for (const auto& more : std::span(workspace_.stuck).subspan(1)) {
      stuck.insert(stuck.end(), more.begin(), more.end());
    }
    if (BreakGridlock(roads_, stuck, now_)) next_event_ = now_;
    if (until_ < kEndOfTime || departed_ < run_.request.vehicles.size()) return;
    uint64_t arrived = 0;
    for (const Partition& partition : workspace_.partitions) arrived += partition.arrivals;
    over_ = arrived == departed_ || (std::min(next_event_, next_change_) == kEndOfTime &&
                                     !workspace_.signals.HoldsVehicles());
  }

  void Rebalance() {
    const std::vector<ClusterId> borders = workspace_.load_balancer.Borders();
    for (size_t index = 0; index < workspace_.partitions.size(); ++index) {
      workspace_.partitions[index].SetRange(borders[index], borders[index + 1]);
    }
  }

  void Finish() {
    LoadResult& result = run_.result;
    result.end = ToSeconds(now_);
    for (const Partition& partition : workspace_.partitions) {
      result.link_traversals += partition.traversals;
      result.overflow_moves += partition.overflows;
    }
    if (flow_interval_ > 0 && now_ % flow_interval_ != 0) {
      CountFlows(roads_, VehicleQueueId(0), VehicleQueueId(roads_.queues.size()), now_,
                 AddFlowInterval());
    }
    if (run_.request.exits) result.exits = ByVehicle(exits_, result.arrivals.size());
    result.unfinished = ListVehicles(roads_);
    if (run_.request.save_state) {
      const std::shared_ptr<SavedRoads> memory = SaveRoads(roads_, run_.request.vehicles, now_);
      workspace_.gaps.Save(*memory);
      workspace_.slowdowns.Save(*memory);
      workspace_.bottlenecks.Save(*memory);
      workspace_.signals.Save(*memory);
      result.state = SaveVehicles(result.unfinished, run_.request.vehicles, now_);
      result.state->memory = memory;
      result.state->current = workspace_.traffic_info.times;
    }
    std::ranges::sort(result.unfinished, {}, &LoadResult::Unfinished::vehicle);
    const bool marginal_delays = run_.request.delays && run_.request.marginal_delays;
    result.delays = workspace_.recorder.Finish(roads_, workspace_.slowdowns, run_.incidents, now_,
                                               marginal_delays ? &workspace_.late_exits : nullptr);
    workspace_.gaps.RaiseDelays(result.delays);
    result.expected_delays = workspace_.recorder.expected().any();
    result.queued_headways = workspace_.recorder.QueuedHeadways();
    if (marginal_delays) {
      result.marginal_delays =
          SumMarginalDelays(roads_, workspace_.late_exits, result.arrivals.size(),
                            ToSeconds(run_.start), result.delays, workspace_.recorder.expected());
      workspace_.recorder.expected().Smooth(result.marginal_delays, workspace_.executor);
      workspace_.slowdowns.AddMarginalDelays(result.marginal_delays);
    }
  }

  IdVector<LinkId, LinkFlow>& AddFlowInterval() {
    return run_.result.flows.intervals.emplace_back(roads_.network().links().size());
  }

  template <class Task>
  void ForEachPartition(const Task& task) {
    workspace_.executor.ForEach(workspace_.partitions.size(), [&](size_t index, size_t /*worker*/) {
      workspace_.load_balancer.Time(index, [&] { task(workspace_.partitions[index], index); });
    });
  }

  Workspace& workspace_;
  Roads& roads_;
  const SupplyOverlay no_incidents_;
  const Run run_;
  Tick now_;
  const Tick until_;
  const Tick flow_interval_;
  size_t departed_;
  Tick next_event_ = kLongAgo;
  Tick next_change_ = kEndOfTime;
  bool over_ = false;
  std::vector<Exit> exits_;
};

}  // namespace
}  // namespace sim

Simulator::Simulator(const Router& router, const Executor& executor,
                     const SimulatorOptions& options)
    : workspace_(std::make_unique<sim::Workspace>(router, executor, options)) {}

Simulator::~Simulator() = default;

void Simulator::Write(const LoaderMemory& memory, store::v3::SimulatorMemory& message) const {
  sim::Write(dynamic_cast<const sim::SavedRoads&>(memory), message);
}

std::shared_ptr<const LoaderMemory> Simulator::Read(
    const store::v3::SimulatorMemory& message) const {
  return sim::Read(message, workspace_->roads);
}

LoadResult Simulator::Load(const LoadRequest& request) {
  LoadResult result;
  sim::Simulation(*workspace_, request, result).Simulate();
  return result;
}

}  // namespace rollway
