#include "simulator/simulator.h"

#include <algorithm>
#include <vector>

#include "core/assignment/exit_order.h"
#include "simulator/balance.h"
#include "simulator/bulletin.h"
#include "simulator/conditions.h"
#include "simulator/district.h"
#include "simulator/flows.h"
#include "simulator/gridlock.h"
#include "simulator/memory.h"
#include "simulator/recorder.h"
#include "simulator/roads.h"
#include "simulator/snapshot.h"
#include "simulator/survey.h"

namespace rollway {
namespace sim {
namespace {

// What outlasts a simulation.
struct Workshop {
  Workshop(const Router& router, const Executor& executor, const SimulatorOptions& options)
      : executor(executor),
        roads(router.network(), ToTicks(options.step)),
        bulletin(router),
        balance(executor.workers(), roads.clusters().count),
        stuck(executor.workers()),
        next_event(executor.workers()) {
    districts.reserve(executor.workers());
    while (districts.size() < executor.workers()) {
      districts.emplace_back(roads, recorder, Drivers(router, bulletin, options.br, options.seed));
    }
  }

  const Executor& executor;
  Roads roads;
  Bulletin bulletin;
  Recorder recorder;
  std::vector<District> districts;
  Balance balance;
  std::vector<std::vector<LineId>> stuck;
  std::vector<Agenda::Key> next_event;
  std::vector<Hold> holds;
};

// One simulation. Districts run side by side for a step at a time; whatever concerns the whole
// network happens between steps, at moments that do not depend on the step.
class Simulation {
 public:
  Simulation(Workshop& shop, const LoadRequest& request, LoadResult& result)
      : shop_(shop),
        roads_(shop.roads),
        run_{request, request.incidents != nullptr ? *request.incidents : no_incidents_, result,
             ToTicks(request.start->time)},
        now_(run_.start),
        until_(ToTicks(request.until)),
        flow_interval_(ToTicks(request.flow_interval)),
        departed_(request.start->positions.size()) {}

  void Go() {
    Begin();
    while (now_ < until_ && !over_) {
      if (run_.request.cancelled && run_.request.cancelled()) {
        run_.result.cancelled = true;
        return;
      }
      if (now_ >= next_change_) ApplyIncidents();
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
    shop_.holds.clear();
    for (District& district : shop_.districts) district.Begin(run_);
    Rebalance();
    shop_.recorder.Begin(roads_, request, now_);
    Restore(roads_, run_);
    for (const LinkId link : roads_.network().links().ids()) {
      SetCondition(roads_, link, run_.incidents, now_);
    }
    if (request.start->current.link.empty()) {
      Survey(roads_, LineId(0), LineId(roads_.lines.size()), run_.incidents, now_,
             shop_.bulletin.times);
    } else {
      shop_.bulletin.times = request.start->current;
    }
    AnnounceClosures();
    FindNextChange();
  }

  void ApplyIncidents() {
    bool closures_changed = false;
    for (const LinkId link : run_.incidents.links()) {
      closures_changed |= SetCondition(roads_, link, run_.incidents, now_);
    }
    if (closures_changed) AnnounceClosures();
    std::ranges::fill(roads_.idle, 0);
    next_event_ = now_;
    FindNextChange();
  }

  void FindNextChange() {
    next_change_ = ToTicks(run_.incidents.NextChange(ToSeconds(now_)));
    roads_.tracked_from = run_.request.save_state ? std::min(until_, next_change_) : next_change_;
  }

  void AnnounceClosures() {
    shop_.bulletin.Publish(run_.incidents, ToSeconds(now_));
    FaceClosures(roads_, shop_.districts.front().drivers(), run_, now_);
  }

  Tick NextDeparture() const {
    const auto vehicles = run_.request.vehicles;
    return departed_ < vehicles.size() ? ToTicks(vehicles[departed_].depart) : kEndOfTime;
  }

  Tick EndOfStep() const {
    const Tick first_move = std::max(now_, std::min(next_event_, NextDeparture()));
    const Tick end = std::min({first_move + roads_.clusters().step, until_, next_change_,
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
    shop_.recorder.Extend(end);
    const Tick from = std::exchange(now_, end);
    ForEachDistrict([&](District& district, size_t /*index*/) {
      district.Depart(first, departed_);
      district.Advance(from, end, shop_.balance.events);
    });
    TakeStock(from);
  }

  void TakeStock(Tick from) {
    const bool check = now_ % kGridlockPeriod == 0;
    const bool survey = now_ % kSurveyPeriod == 0;
    auto* flows = flow_interval_ > 0 && now_ % flow_interval_ == 0 ? &AddFlowInterval() : nullptr;
    ForEachDistrict([&](District& district, size_t index) {
      const LineId first = district.first_line();
      const LineId end = district.end_line();
      district.Collect(shop_.districts, from);
      shop_.stuck[index].clear();
      if (check) Inspect(district, survey, shop_.stuck[index]);
      if (flows != nullptr) CountFlows(roads_, first, end, now_, *flows);
      shop_.next_event[index] = district.NextEvent();
    });
    const Agenda::Key next = std::ranges::min(shop_.next_event);
    next_event_ = next == Agenda::kNothing ? kEndOfTime : roads_.agenda.TimeOf(next);
    for (District& district : shop_.districts) {
      exits_.insert(exits_.end(), district.exits.begin(), district.exits.end());
      district.exits.clear();
      shop_.holds.insert(shop_.holds.end(), district.holds.begin(), district.holds.end());
      district.holds.clear();
    }
    if (check) CheckProgress();
    if (survey) {
      shop_.bulletin.Publish(run_.incidents, ToSeconds(now_));
      Rebalance();
    }
  }

  void Inspect(const District& district, bool survey, std::vector<LineId>& stuck) {
    static_assert(kSurveyPeriod % kGridlockPeriod == 0);
    for (const ClusterId cluster : district.clusters()) {
      uint8_t& idle = roads_.idle[cluster];
      if (idle != 0 && roads_.agenda.First(cluster) == Agenda::kNothing) continue;
      const LineId first = roads_.FirstLine(cluster);
      const LineId end = roads_.FirstLine(ClusterId(cluster.value() + 1));
      FindStuck(roads_, first, end, now_, stuck);
      if (survey)
        idle = Survey(roads_, first, end, run_.incidents, now_, shop_.bulletin.times) ? 1 : 0;
    }
  }

  void CheckProgress() {
    std::vector<LineId>& stuck = shop_.stuck.front();
    for (const auto& more : std::span(shop_.stuck).subspan(1)) {
      stuck.insert(stuck.end(), more.begin(), more.end());
    }
    if (BreakGridlock(roads_, stuck, now_)) next_event_ = now_;
    if (until_ < kEndOfTime || departed_ < run_.request.vehicles.size()) return;
    uint64_t arrived = 0;
    for (const District& district : shop_.districts) arrived += district.arrivals;
    over_ = arrived == departed_ || std::min(next_event_, next_change_) == kEndOfTime;
  }

  void Rebalance() {
    const std::vector<ClusterId> borders = shop_.balance.Borders();
    for (size_t index = 0; index < shop_.districts.size(); ++index) {
      shop_.districts[index].SetRange(borders[index], borders[index + 1]);
    }
  }

  void Finish() {
    LoadResult& result = run_.result;
    result.end = ToSeconds(now_);
    for (const District& district : shop_.districts) {
      result.link_traversals += district.traversals;
      result.overflow_moves += district.overflows;
    }
    if (flow_interval_ > 0 && now_ % flow_interval_ != 0) {
      CountFlows(roads_, LineId(0), LineId(roads_.lines.size()), now_, AddFlowInterval());
    }
    if (run_.request.exits) result.exits = ByVehicle(exits_, result.arrivals.size());
    result.unfinished = ListVehicles(roads_);
    if (run_.request.save_state) {
      result.state = Save(roads_, result.unfinished, run_.request.vehicles, now_);
      result.state->current = shop_.bulletin.times;
    }
    std::ranges::sort(result.unfinished, {}, &LoadResult::Unfinished::vehicle);
    const bool marginal_delays = run_.request.delays && run_.request.marginal_delays;
    result.delays = shop_.recorder.Finish(roads_, run_.incidents, now_,
                                          marginal_delays ? &shop_.holds : nullptr);
    if (marginal_delays) {
      result.marginal_delays = SumMarginalDelays(roads_, shop_.holds, result.arrivals.size(),
                                                 ToSeconds(run_.start), result.delays);
    }
  }

  IdVector<LinkId, LinkFlow>& AddFlowInterval() {
    return run_.result.flows.intervals.emplace_back(roads_.network().links().size());
  }

  template <class Task>
  void ForEachDistrict(const Task& task) {
    shop_.executor.ForEach(shop_.districts.size(), [&](size_t index, size_t /*worker*/) {
      shop_.balance.Time(index, [&] { task(shop_.districts[index], index); });
    });
  }

  Workshop& shop_;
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

class Simulator::Impl {
 public:
  Impl(const Router& router, const Executor& executor, const SimulatorOptions& options)
      : shop(router, executor, options) {}

  sim::Workshop shop;
};

Simulator::Simulator(const Router& router, const Executor& executor,
                     const SimulatorOptions& options)
    : impl_(std::make_unique<Impl>(router, executor, options)) {}

Simulator::~Simulator() = default;

void Simulator::Write(const LoaderMemory& memory, store::v3::SimulatorMemory& message) const {
  sim::Write(dynamic_cast<const sim::Memory&>(memory), message);
}

std::shared_ptr<const LoaderMemory> Simulator::Read(
    const store::v3::SimulatorMemory& message) const {
  return sim::Read(message, impl_->shop.roads);
}

LoadResult Simulator::Load(const LoadRequest& request) {
  LoadResult result;
  sim::Simulation(impl_->shop, request, result).Go();
  return result;
}

}  // namespace rollway
