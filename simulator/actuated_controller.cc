#include "simulator/actuated_controller.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace rollway::sim {
namespace {

constexpr Seconds kEndlessCycle = 4 * ToSeconds(kEndOfTime);
// A green whose end is not yet decided is shown to go on for this long, so that nobody takes the
// end of what is decided for that of the green.
constexpr Seconds kUndecided = kMinute;
constexpr Seconds kShortestActuatedGreen = 1;

Seconds EndOf(const Signal& signal, const Signal::Green& green) {
  return signal.offset + green.start + green.duration;
}

void AddGreen(Signal& signal, Seconds from, Seconds to, bool permitted) {
  constexpr Seconds kRounding = 1e-6;
  if (to <= from + kRounding) return;
  Signal::Green& last = signal.greens.back();
  const Seconds last_end = EndOf(signal, last);
  if (last.permitted == permitted && from <= last_end + kRounding &&
      from >= last_end - last.duration) {
    last.duration = std::max(last.duration, to - signal.offset - last.start);
    return;
  }
  signal.greens.push_back({from - signal.offset, to - from, permitted});
  if (from < last_end - kRounding) signal = signal.Normalised();
}

void EndGreensAt(Signal& signal, Seconds time) {
  while (signal.offset + signal.greens.back().start >= time) signal.greens.pop_back();
  Signal::Green& last = signal.greens.back();
  last.duration = std::min(last.duration, time - signal.offset - last.start);
}

// Whether a vehicle that has permitted green waits for a protected one of its own.
bool HasProtectedPhase(const SignalPlan& plan, uint32_t group) {
  return !std::ranges::all_of(plan.signals[group].greens, &Signal::Green::permitted);
}

}  // namespace

Signal RedFrom(Seconds time) {
  return {.cycle = kEndlessCycle, .offset = time - kHour, .greens = {{0, kHour - kMinute}}};
}

ActuatedController::ActuatedController(Roads& roads, ControllerId controller,
                                       const SignalPlan& plan)
    : roads_(roads),
      cycle_(plan.coordinated() ? plan.cycle : 0),
      offset_(EffectiveGreen({.start = plan.offset}).start),
      fixed_force_off_(plan.fixed_force_off) {
  std::map<int, std::map<int, std::map<int, Stage>>> ordered;
  for (const SignalPhase& phase : plan.phases) {
    Add(phase, controller, plan, ordered[phase.barrier][phase.ring][phase.position]);
  }
  for (auto& [number, rings] : ordered) {
    Barrier& barrier = barriers_.emplace_back();
    for (auto& [ring_number, stages] : rings) {
      Ring& ring = barrier.emplace_back();
      for (auto& [position, stage] : stages) {
        all_on_recall_ &= stage.recall;
        ring.push_back(std::move(stage));
      }
    }
  }
  all_on_recall_ &= barriers_.size() > 1 || barriers_.front().front().size() > 1;
  std::ranges::sort(signals_);
  signals_.erase(std::unique(signals_.begin(), signals_.end()), signals_.end());
}

void ActuatedController::Add(const SignalPhase& phase, ControllerId controller,
                             const SignalPlan& plan, Stage& stage) {
  const Network& network = roads_.network();
  const bool fixed = phase.recall && phase.max_green <= phase.min_green;
  stage.min_green =
      std::max({stage.min_green, phase.min_green, fixed ? 0 : kShortestActuatedGreen});
  stage.max_green = std::max({stage.max_green, stage.min_green, phase.max_green});
  stage.clearance = std::max(stage.clearance, phase.clearance);
  stage.max_headway = std::max(stage.max_headway, phase.max_headway);
  stage.force_off = std::max(stage.force_off, phase.start + phase.green);
  stage.recall |= phase.recall || phase.coordinated;
  stage.coordinated |= phase.coordinated;
  for (const SignalSystem::TimedTurn& timed : network.signal_system().TurnsOf(controller)) {
    const TurnId id = network.FindTurn(timed.from, timed.to);
    const auto served = std::ranges::find(phase.served, timed.group, &SignalPhase::Served::group);
    if (!id.valid() || served == phase.served.end()) continue;
    const Turn& turn = network.turns()[id];
    const Seconds lost =
        phase.min_green - EffectiveGreen({.duration = phase.min_green}, served->yellow).duration;
    stage.lights.push_back({turn.signal, id, served->permitted, lost});
    signals_.push_back(turn.signal);
    for (const QueueId group : network.LaneGroups(timed.from)) {
      const VehicleQueueId queue = roads_.QueueOf(group);
      if (std::ranges::count(stage.queues, queue) == 0) stage.queues.push_back(queue);
    }
    const VehicleQueueId queue = roads_.QueueOf(turn.queue);
    auto detector = std::ranges::find(stage.detectors, queue, &StopLineDetector::queue);
    if (detector == stage.detectors.end())
      detector = stage.detectors.emplace(detector, roads_, queue);
    detector->Add(turn, !served->permitted || !HasProtectedPhase(plan, timed.group));
  }
}

// A coordinated plan joins its cycle at the barrier that is due, and its force-offs bring it in
// step.
void ActuatedController::Start(Seconds now) {
  now_ = until_ = now;
  for (const SignalId signal : signals_) roads_.signals[signal] = RedFrom(now);
  barrier_ = 0;
  cycle_start_ = cycle_ > 0 ? offset_ + (std::floor((now - offset_) / cycle_) * cycle_) : 0;
  while (cycle_ > 0 && barrier_ + 1 < barriers_.size() &&
         cycle_start_ + barriers_[barrier_].front().back().force_off <= now) {
    ++barrier_;
  }
  rings_.clear();
  for (const Ring& ring : barriers_[barrier_]) {
    const auto due = std::ranges::find_if(ring, [&](const Stage& stage) {
      return stage.recall && (cycle_ == 0 || cycle_start_ + stage.force_off > now);
    });
    rings_.push_back({static_cast<uint32_t>(std::min(due, ring.end() - 1) - ring.begin()), now});
  }
}

bool ActuatedController::Restore(const SavedRoads::Actuation& saved) {
  if (saved.barrier >= barriers_.size() || saved.rings.size() != barriers_[saved.barrier].size() ||
      saved.signals.size() != signals_.size() ||
      std::ranges::any_of(saved.signals, [](const Signal& each) { return each.greens.empty(); })) {
    return false;
  }
  for (size_t ring = 0; ring < saved.rings.size(); ++ring) {
    if (saved.rings[ring].stage >= barriers_[saved.barrier][ring].size()) return false;
  }
  barrier_ = saved.barrier;
  rings_ = saved.rings;
  cycle_start_ = saved.cycle_start;
  for (size_t i = 0; i < signals_.size(); ++i) {
    (roads_.signals[signals_[i]] = saved.signals[i]).cycle = kEndlessCycle;
  }
  return true;
}

void ActuatedController::Save(SavedRoads::Actuation& saved) const {
  saved.barrier = barrier_;
  saved.rings = rings_;
  saved.cycle_start = cycle_start_;
  for (const SignalId signal : signals_) saved.signals.push_back(roads_.signals[signal]);
}

Seconds ActuatedController::FirstCall(const Stage& stage) const {
  if (stage.recall) return -kNever;
  Seconds first = kNever;
  for (const StopLineDetector& detector : stage.detectors) {
    first = std::min(first, detector.FirstCall(roads_, now_));
  }
  return first;
}

// The first call that the ring's green is in the way of. With `any`, also of those that another
// ring can serve beside it.
Seconds ActuatedController::ConflictingCall(size_t ring, bool any) const {
  if (all_on_recall_) return -kNever;
  Seconds first = kNever;
  for (size_t barrier = 0; barrier < barriers_.size(); ++barrier) {
    for (size_t other = 0; other < barriers_[barrier].size(); ++other) {
      const Ring& stages = barriers_[barrier][other];
      for (size_t stage = 0; stage < stages.size(); ++stage) {
        if (barrier == barrier_ && (stage == rings_[other].stage ||
                                    (stage > rings_[other].stage && other != ring && !any))) {
          continue;
        }
        first = std::min(first, FirstCall(stages[stage]));
      }
    }
  }
  return first;
}

// The first moment from `earliest` on at which no vehicle extends the green.
Seconds ActuatedController::GapOut(const Stage& stage, Seconds start, Seconds earliest) {
  passages_.clear();
  for (const StopLineDetector& detector : stage.detectors) {
    detector.AddPassages(roads_, start, now_, until_, passages_);
  }
  std::ranges::sort(passages_, {}, &StopLineDetector::Passage::arrives);
  Seconds end = earliest;
  for (const auto& [arrives, leaves] : passages_) {
    if (arrives > end) break;
    end = std::max(end, leaves + stage.max_headway);
  }
  return end;
}

// When the ring's green is ready to end. From `until_` on, that is not yet decided.
Seconds ActuatedController::EndOfGreen(size_t ring) {
  const Stage& stage = Running(ring);
  const Seconds start = rings_[ring].start;
  Seconds earliest = std::max(now_, start + stage.min_green);
  if (earliest >= until_) return earliest;
  const Seconds call = ConflictingCall(ring, stage.coordinated);
  if (stage.coordinated) {
    // With no call by its yield point, it stays green for another cycle.
    const auto yields = [&] {
      return std::max(start + stage.min_green, cycle_start_ + stage.force_off);
    };
    while (yields() < until_ && call > yields()) cycle_start_ += cycle_;
    return std::max(now_, yields());
  }
  earliest = std::max(earliest, call);
  Seconds latest = std::max(start, call) + stage.max_green;
  if (cycle_ > 0 && stage.max_green > stage.min_green) {
    latest = std::min(fixed_force_off_ ? kNever : latest, cycle_start_ + stage.force_off);
  }
  if (earliest >= std::min(latest, until_)) return earliest;
  return std::min(latest, GapOut(stage, start, earliest));
}

// Runs the ring up to the barrier. Returns when its last green there is ready to end.
Seconds ActuatedController::RunRing(size_t ring) {
  const Ring& stages = barriers_[barrier_][ring];
  while (true) {
    const Seconds end = EndOfGreen(ring);
    if (end >= until_) return end;
    const auto next = std::find_if(stages.begin() + rings_[ring].stage + 1, stages.end(),
                                   [&](const Stage& stage) { return FirstCall(stage) <= end; });
    if (next == stages.end()) return end;
    Show(ring, end);
    rings_[ring] = {static_cast<uint32_t>(next - stages.begin()), end + Running(ring).clearance};
  }
}

// A ring without a call runs its last phase beside the others, as with dual entry.
void ActuatedController::EnterBarrier(Seconds start) {
  rings_.clear();
  for (const Ring& ring : barriers_[barrier_]) {
    const auto first = std::find_if(ring.begin(), ring.end() - 1,
                                    [&](const Stage& stage) { return FirstCall(stage) <= start; });
    rings_.push_back({static_cast<uint32_t>(first - ring.begin()), start});
  }
}

void ActuatedController::CrossBarrier(Seconds start) {
  const auto called = [&](const Ring& ring) {
    return std::ranges::any_of(ring, [&](const Stage& stage) { return FirstCall(stage) <= start; });
  };
  for (size_t tried = 0; tried < barriers_.size(); ++tried) {
    if (++barrier_ == barriers_.size()) {
      barrier_ = 0;
      cycle_start_ += cycle_;
    }
    if (std::ranges::any_of(barriers_[barrier_], called)) break;
  }
  EnterBarrier(start);
}

void ActuatedController::Advance(Seconds now, Seconds until) {
  now_ = now;
  until_ = until;
  for (size_t ring = 0; ring < rings_.size(); ++ring) {
    if (rings_[ring].start >= now) continue;
    for (const Light& light : Running(ring).lights) EndGreensAt(roads_.signals[light.signal], now);
  }
  while (true) {
    ends_.clear();
    for (size_t ring = 0; ring < rings_.size(); ++ring) ends_.push_back(RunRing(ring));
    if (std::ranges::max(ends_) >= until) break;
    Seconds crossing = now;
    for (size_t ring = 0; ring < rings_.size(); ++ring) {
      crossing = std::max(crossing, ends_[ring] + Running(ring).clearance);
    }
    for (size_t ring = 0; ring < rings_.size(); ++ring)
      Show(ring, crossing - Running(ring).clearance);
    CrossBarrier(crossing);
  }
  for (size_t ring = 0; ring < rings_.size(); ++ring) {
    if (rings_[ring].start < until) Show(ring, until + kUndecided);
  }
}

// Gives the ring's phase green until `end`.
void ActuatedController::Show(size_t ring, Seconds end) {
  const Stage& stage = Running(ring);
  for (const Light& light : stage.lights) {
    Signal& signal = roads_.signals[light.signal];
    AddGreen(signal, std::max(now_, rings_[ring].start), end - light.lost, light.permitted);
    if (signal.greens.size() > 3) DropOldGreens(light);
  }
  for (const VehicleQueueId queue : stage.queues) {
    if (!roads_.queues[queue].slots.empty()) roads_.WakeUnlessWaiting(queue, ToTicks(now_));
  }
}

// Headways run on green time, so enough is kept of the past for the longest of them.
void ActuatedController::DropOldGreens(const Light& light) {
  constexpr double kHeadwaysKept = 4;
  const Turn& turn = roads_.network().turns()[light.turn];
  Signal& signal = roads_.signals[light.signal];
  Seconds needed =
      kHeadwaysKept *
      std::max<Seconds>(turn.headway, ToSeconds(roads_.queues[roads_.QueueOf(turn.queue)].headway));
  auto kept = signal.greens.end();
  while (kept != signal.greens.begin() && needed > 0) {
    if (EndOf(signal, *--kept) <= now_) needed -= kept->duration;
  }
  signal.greens.erase(signal.greens.begin(), kept);
}

}  // namespace rollway::sim
