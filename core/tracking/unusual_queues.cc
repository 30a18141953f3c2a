#include "core/tracking/unusual_queues.h"

#include <algorithm>
#include <cmath>

#include "core/learning/quarter.h"
#include "core/network/spot_speeds.h"

namespace rollway {
namespace {

// A jam takes this many times the usual time, as in the scores, and these seconds more, so that a
// moment's wait on a short link is none.
constexpr double kJamOverUsual = 1.5;
constexpr Seconds kJamMargin = 10;

}  // namespace

UnusualQueues::UnusualQueues(const TwinComparison& comparison, const DetectorLog& log,
                             const LinkSections& sections, const UsualLinkTraffic& usual)
    : comparison_(comparison),
      network_(comparison.network()),
      sections_(sections),
      usual_(usual),
      probes_(log.ProbeTimes(comparison.twin().span().recent)) {}

TimeSum UnusualQueues::Probes(LinkId link) const {
  TimeSum all;
  for (const QueueId group : network_.LaneGroups(link)) {
    if (probes_[group].vehicles > 0) all.Add(probes_[group].vehicles, probes_[group].mean());
  }
  return all;
}

Seconds UnusualQueues::MeasuredTime(LinkId link) const {
  if (const TimeSum probes = Probes(link); probes.vehicles > 0) return probes.mean();
  const auto found = sections_.Of(link);
  if (found.empty() || !found.front().corrects() || !SpotSpeedTellsTime(network_, link)) return NAN;
  const TimeSum pace =
      Measure(found.front(), comparison_.twin().span().recent, comparison_.now()).pace;
  return pace.vehicles > 0 ? network_.links()[link].length * pace.mean() : NAN;
}

bool UnusualQueues::ShownByProbes(LinkId link) const {
  return Probes(link).vehicles > 0 &&
         !std::isnan(usual_.Learned(link, comparison_.now()).travel_time);
}

// The twin's usual day is too unsure to tell a jam by itself. It only excuses one.
bool UnusualQueues::On(LinkId link) const {
  const Seconds now = comparison_.now();
  const Seconds measured = MeasuredTime(link);
  if (std::isnan(measured)) return comparison_.Slow(link);
  if (std::isnan(usual_.Learned(link, now).travel_time) && !comparison_.Slow(link)) return false;
  Seconds longest = 0;
  for (int step = 0; step * kQuarter <= 2 * kDailyShift; ++step) {
    const Seconds time = now - kDailyShift + (step * kQuarter);
    longest = std::fmax(std::max(longest, kJamOverUsual * usual_.TravelTime(link, time)),
                        usual_.Learned(link, time).high);
  }
  return measured > longest + kJamMargin;
}

bool UnusualQueues::HeadOn(LinkId link, bool nobody_passes) const {
  const auto queued_before = [&](LinkId before) {
    return network_.FindTurn(before, link).valid() && On(before);
  };
  const auto queued_after = [&](TurnId turn) {
    return !network_.turns()[turn].last_resort && On(network_.turns()[turn].to);
  };
  return (On(link) ||
          (nobody_passes &&
           std::ranges::any_of(network_.LinksIn(network_.links()[link].tail), queued_before))) &&
         !comparison_.SlowAfter(link) &&
         std::ranges::none_of(network_.TurnsFrom(link), queued_after);
}

}  // namespace rollway
