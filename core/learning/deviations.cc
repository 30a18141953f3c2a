#include "core/learning/deviations.h"

#include <algorithm>
#include <map>
#include <ranges>

#include "core/base/statistics.h"

namespace rollway {
namespace {

// No reading counts as more than this many times its usual value, which keeps the sums finite.
constexpr double kMaxRatio = 100;

template <class Reading>
std::span<const Reading> Within(const std::vector<Reading>& readings, Seconds Reading::* moment,
                                Seconds now) {
  return {std::ranges::upper_bound(readings, now - RecentReadings::kSpan, {}, moment),
          std::ranges::upper_bound(readings, now, {}, moment)};
}

// NaN if a part of the period has no usual flow.
double UsualVehicles(const UsualProfiles& usual, size_t place, const UsualTimeline& timeline,
                     Seconds from, Seconds to) {
  const auto pieces = static_cast<int>(std::ceil((to - from) / kQuarter));
  const Seconds length = (to - from) / pieces;
  double vehicles = 0;
  for (int i = 0; i < pieces; ++i) {
    vehicles += usual.At(place, timeline.At(from + ((i + 0.5) * length))).vehicles;
  }
  return vehicles * length / kQuarter;
}

// Shares a count among the periods that it overlaps.
void AddCount(const RecentCount& count, double usual, Seconds heard_until, LinkDeviations& link) {
  const double vehicles = std::min(count.vehicles, kMaxRatio * (usual + kCountPrior));
  Seconds to = count.end;
  for (size_t period = 0; period < kLookBack.size() && to > count.start; ++period) {
    const Seconds from = std::max(count.start, heard_until - kLookBack[period]);
    if (from >= to) continue;
    const double share = (to - from) / (count.end - count.start);
    link.flows[period] += {static_cast<float>(share * vehicles), static_cast<float>(share * usual),
                           static_cast<float>(to - from)};
    to = from;
  }
}

void AddTime(const RecentTime& time, double usual, Seconds heard_until, LinkDeviations& link) {
  constexpr double kMaxVehicles = 1e6;
  const auto period = static_cast<size_t>(
      std::ranges::upper_bound(kLookBack, heard_until - time.left) - kLookBack.begin());
  if (period == kLookBack.size()) return;
  const double vehicles = std::clamp(time.vehicles, 1 / kMaxVehicles, kMaxVehicles);
  const Seconds measured = std::clamp(time.travel_time, usual / kMaxRatio, usual * kMaxRatio);
  link.times[period] += {static_cast<float>(vehicles * measured),
                         static_cast<float>(vehicles * usual), static_cast<float>(vehicles)};
}

}  // namespace

bool UsableReadings::OfLink::Ignores(Seconds from, Seconds to) const {
  return std::ranges::any_of(
      ignored, [&](const IgnoredReadings& period) { return to > period.from && from < period.to; });
}

UsableReadings::UsableReadings(const UsualProfiles& usual, const RecentReadings& readings,
                               Seconds now, std::span<const IgnoredReadings> ignored)
    : usual_(usual) {
  std::map<LinkId, std::vector<IgnoredReadings>> ignored_on;
  for (const IgnoredReadings& period : ignored) ignored_on[period.link].push_back(period);
  for (const auto& [link, of_link] : readings.links()) {
    const auto found = std::ranges::lower_bound(usual.links, link);
    if (found == usual.links.end() || *found != link) continue;
    const auto periods = ignored_on.find(link);
    links_.push_back(
        {static_cast<size_t>(found - usual.links.begin()),
         Within(of_link.counts, &RecentCount::end, now),
         Within(of_link.times, &RecentTime::left, now),
         periods == ignored_on.end() ? std::vector<IgnoredReadings>() : periods->second});
  }
}

std::optional<Seconds> UsableReadings::HeardUntil() const {
  std::vector<Seconds> latest;
  for (const OfLink& link : links_) {
    Seconds last = -kNever;
    for (const RecentCount& count : link.counts) {
      if (!link.Ignores(count.start, count.end)) last = count.end;
    }
    for (const RecentTime& time : link.times) {
      if (!link.Ignores(time.left, time.left)) last = std::max(last, time.left);
    }
    if (last > -kNever) latest.push_back(last);
  }
  if (latest.empty()) return std::nullopt;
  // The upper quartile, so that a few early links do not make all others seem late.
  const Seconds quartile = Quantile(latest, 0.75);
  // Nor may links that have fallen silent hold back those that still report.
  return std::max(quartile, std::ranges::max(latest) - kQuarter);
}

std::vector<LinkDeviations> UsableReadings::Compare(const UsualTimeline& timeline,
                                                    Seconds heard_until) const {
  std::vector<LinkDeviations> all(usual_.links.size());
  for (const OfLink& link : links_) {
    for (const RecentCount& count : link.counts) {
      if (link.Ignores(count.start, count.end) || count.end - count.start > kDay) continue;
      const double usual = UsualVehicles(usual_, link.place, timeline, count.start, count.end);
      if (!std::isnan(usual)) AddCount(count, usual, heard_until, all[link.place]);
    }
    for (const RecentTime& time : link.times) {
      if (link.Ignores(time.left, time.left)) continue;
      const double usual = usual_.At(link.place, timeline.At(time.left)).travel_time;
      if (!std::isnan(usual)) AddTime(time, usual, heard_until, all[link.place]);
    }
  }
  return all;
}

}  // namespace rollway
