#include "core/validation/queues.h"

#include <algorithm>
#include <functional>

namespace rollway {
namespace {

using Side = DayTraffic LinkComparison::*;

// The queues on one link of a corridor.
class SectionQueues {
 public:
  SectionQueues(const Corridor& corridor, size_t place, std::span<const LinkComparison> links)
      : corridor_(corridor), place_(place), links_(links) {}

  void AddTo(std::vector<BottleneckQueue>& queues, bool known_bottleneck) const {
    for (size_t start = 0; start < kQuartersInDay; ++start) {
      if (!OnEitherSide(start)) continue;
      // One quarter without a queue does not end the spell.
      size_t end = start;
      bool heads = known_bottleneck;
      for (; OnEitherSide(end) || OnEitherSide(end + 1); ++end) {
        heads =
            heads || Heads(&LinkComparison::measured, end) || Heads(&LinkComparison::modelled, end);
      }
      if (heads) {
        queues.push_back({At(place_).link, SpanIn(&LinkComparison::measured, start, end),
                          SpanIn(&LinkComparison::modelled, start, end)});
      }
      start = end;
    }
  }

 private:
  const LinkComparison& At(size_t place) const { return links_[corridor_.sections[place].index]; }

  bool Queued(Side side, size_t place, size_t quarter) const {
    return place < corridor_.sections.size() && quarter < kQuartersInDay &&
           At(place).Queued(At(place).*side, quarter);
  }
  bool OnEitherSide(size_t quarter) const {
    return Queued(&LinkComparison::measured, place_, quarter) ||
           Queued(&LinkComparison::modelled, place_, quarter);
  }
  bool Heads(Side side, size_t quarter) const {
    return Queued(side, place_, quarter) && !Queued(side, place_ + 1, quarter);
  }

  std::optional<QueueSpan> SpanIn(Side side, size_t start, size_t end) const {
    std::optional<QueueSpan> span;
    for (size_t quarter = start; quarter < end; ++quarter) {
      if (!Queued(side, place_, quarter)) continue;
      if (!span) span = QueueSpan{.start = quarter};
      Seconds delay = 0;
      for (size_t back = 0; back <= place_ && Queued(side, place_ - back, quarter); ++back) {
        const LinkComparison& link = At(place_ - back);
        delay += (link.*side)[quarter].travel_time - link.best_time;
        span->total_delay += link.QueueDelay(link.*side, quarter);
      }
      span->end = quarter + 1;
      span->worst_delay = std::max(span->worst_delay, delay);
    }
    return span;
  }

  const Corridor& corridor_;
  size_t place_;
  std::span<const LinkComparison> links_;
};

double Severity(const BottleneckQueue& queue) {
  return std::max(queue.measured.value_or(QueueSpan{}).total_delay,
                  queue.modelled.value_or(QueueSpan{}).total_delay);
}

}  // namespace

std::vector<BottleneckQueue> FindQueues(const Network& network, std::span<const Corridor> corridors,
                                        std::span<const LinkComparison> links) {
  std::vector<BottleneckQueue> queues;
  for (const Corridor& corridor : corridors) {
    for (size_t place = 0; place < corridor.sections.size(); ++place) {
      const bool known = std::ranges::binary_search(network.spec().bottlenecks.all,
                                                    links[corridor.sections[place].index].link, {},
                                                    &Bottleneck::link);
      SectionQueues(corridor, place, links).AddTo(queues, known);
    }
  }
  std::ranges::stable_sort(queues, std::greater(), Severity);
  return queues;
}

}  // namespace rollway
