#include "core/horizon/link_history.h"

#include <algorithm>
#include <cmath>

namespace rollway {
namespace {

// `before` is the interval before, or null.
LinkHistory::States StatesOf(const Network& network, const IdVector<LinkId, LinkFlow>& flows,
                             Seconds interval, const LinkHistory::States* before) {
  LinkHistory::States states(flows.size());
  for (const LinkId link : flows.ids()) {
    const LinkFlow& flow = flows[link];
    Seconds time = network.links()[link].free_flow_time;
    if (flow.left > 0) {
      time = flow.travel_time / static_cast<double>(flow.left);
    } else if (flow.queue > 0) {
      // A queue that nobody leaves has held its first vehicle for as long as it has stood.
      const bool stood = before != nullptr && (*before)[link].flow == 0;
      time = (stood ? (*before)[link].travel_time : time) + interval;
    }
    states[link] = {.flow = static_cast<float>(flow.left / interval),
                    .travel_time = static_cast<float>(time),
                    .queue = static_cast<float>(flow.queue)};
  }
  return states;
}

}  // namespace

void LinkHistory::Add(const Network& network, const Plan& plan, const LinkFlows& flows,
                      Seconds now) {
  learned_ = plan.predicted_until.has_value();
  for (uint32_t i = 0; i < plan.link_states.size(); ++i) {
    const Seconds middle = plan.IntervalStart(i) + (interval_ / 2);
    auto& predicted = entries_[IndexAt(middle)].predicted;
    if (predicted == nullptr || plan.start <= middle) {
      predicted = std::make_shared<States>(plan.link_states[i]);
    }
  }
  for (size_t i = 0; i < flows.intervals.size(); ++i) {
    const Seconds start = flows.start + (static_cast<double>(i) * interval_);
    if (start + interval_ > now) break;
    const int64_t index = IndexAt(start + (interval_ / 2));
    const auto last = entries_.find(index - 1);
    const States* before = last == entries_.end() ? nullptr : last->second.observed.get();
    entries_[index].observed =
        std::make_shared<States>(StatesOf(network, flows.intervals[i], interval_, before));
  }
  // Intervals beyond the plan are left over from before the clock was put back.
  std::erase_if(entries_, [&](const auto& entry) {
    return entry.first < IndexAt(now - kKept) ||
           entry.first > IndexAt(plan.predicted_until.value_or(plan.end));
  });
}

const LinkHistory::States* LinkHistory::At(Seconds time) const {
  const auto found = entries_.find(IndexAt(time));
  if (found == entries_.end()) return nullptr;
  const Entry& entry = found->second;
  if (learned_ && entry.predicted != nullptr) return entry.predicted.get();
  return entry.observed != nullptr ? entry.observed.get() : entry.predicted.get();
}

int64_t LinkHistory::IndexAt(Seconds time) const {
  return static_cast<int64_t>(std::floor((time / interval_) + 1e-9));
}

}  // namespace rollway
