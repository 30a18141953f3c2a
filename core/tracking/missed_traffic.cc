#include "core/tracking/missed_traffic.h"

#include <algorithm>

namespace rollway {
namespace {

// Fewer vehicles on a link may be a few drivers who went another way than the twin's.
constexpr double kRealTraffic = 20;
// The demand's factors reach 3, so they cannot make up for a twin that has only this share.
constexpr double kNextToNone = 0.1;
// The share of all counted vehicles that such links must carry, so that one ramp is no alarm.
constexpr double kLeastMissed = 0.1;

}  // namespace

void ReviewMissedTraffic(const TwinComparison& comparison, const LinkSections& sections,
                         std::optional<MissedTraffic>& missed) {
  MissedTraffic found;
  bool compared = false;
  VehiclesPerSecond all = 0;
  VehiclesPerSecond lacking = 0;
  for (const LinkId link : sections.links()) {
    const Detector& section = sections.Of(link).front();
    const auto count = section.fault ? std::nullopt : comparison.CountAt(section);
    if (!count) continue;
    compared = true;
    const Seconds span = count->to - count->from;
    const VehiclesPerSecond flow = count->measured / span;
    all += flow;
    if (count->measured < kRealTraffic || count->simulated >= kNextToNone * count->measured ||
        comparison.HasIncident(link)) {
      continue;
    }
    lacking += flow;
    ++found.links;
    if (flow > found.counted) found = {link, found.links, flow, count->simulated / span};
  }
  const auto sound = [](const Detector& section) {
    return !section.fault && section.readings.back().vehicles.has_value();
  };
  if (!compared && std::ranges::any_of(sections.all(), sound)) return;
  missed = found.links > 0 && lacking >= kLeastMissed * all ? std::optional(found) : std::nullopt;
}

}  // namespace rollway
