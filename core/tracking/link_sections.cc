#include "core/tracking/link_sections.h"

#include <algorithm>
#include <tuple>

#include "core/network/cross_section.h"

namespace rollway {
namespace {

// A lane's readings may cover this little of another's period, as their clocks differ.
constexpr double kLeastLaneCover = 0.9;

// The least is the best.
auto Preference(const Detector& detector) {
  return std::tuple(detector.fault.has_value(), detector.withheld(),
                    !detector.readings.back().vehicles || detector.counts.error);
}

Detector WithSpeeds(const Link& link, Detector detector) {
  const double lanes = detector.lane ? 1 : link.lanes;
  const bool spoiled = !detector.counts.ignored.empty() || !detector.speeds.ignored.empty();
  for (DetectorReading& reading : detector.readings) {
    if (spoiled) reading = detector.Usable(reading);
    if (reading.speed || !reading.occupancy || !(reading.vehicles > 0.0)) continue;
    // In light traffic, an error in the vehicles' length would be all that there is to see.
    if (*reading.occupancy < kLightOccupancy) {
      if (link.free_flow_time > 0) reading.speed = link.length / link.free_flow_time;
      continue;
    }
    reading.speed =
        SpeedFromOccupancy(link, *reading.vehicles / lanes / reading.period(), *reading.occupancy,
                           reading.heavy_vehicles.value_or(0) / *reading.vehicles);
  }
  return detector;
}

// Of detectors of one lane, the one to go by. One that has stopped yields to one that goes on.
const Detector& BestOfLane(std::span<const Detector* const> detectors,
                           std::span<const size_t> lane) {
  return *detectors[std::ranges::min(lane, {}, [&](size_t i) {
    return std::pair(Preference(*detectors[i]), -detectors[i]->readings.back().end);
  })];
}

// The sum has the periods of the lane whose periods are longest. It may have no reading.
Detector AddLanes(std::span<const Detector> lanes, size_t needed) {
  const Detector& model = *std::ranges::max_element(lanes, {}, [](const Detector& lane) {
    return std::tuple(!lane.fault, lane.readings.back().period(), lane.readings.back().end);
  });
  Detector sum{.link = model.link, .fault = model.fault, .fault_since = model.fault_since};
  const bool withheld = std::ranges::any_of(lanes, &Detector::withheld);
  for (const DetectorReading& period : model.readings) {
    size_t counted = 0;
    double vehicles = 0;
    TimeSum pace;
    for (const Detector& lane : lanes) {
      if (lane.fault && lane.fault != DetectorFault::kSilent) continue;
      const Measured measured = Measure(lane, period.start, period.end);
      pace.vehicles += measured.pace.vehicles;
      pace.total += measured.pace.total;
      if (measured.counted < kLeastLaneCover * period.period()) continue;
      ++counted;
      vehicles += measured.vehicles * period.period() / measured.counted;
    }
    DetectorReading reading{.link = sum.link,
                            .start = period.start,
                            .end = period.end,
                            .withheld = withheld,
                            .setback = model.setback()};
    if (counted == needed) reading.vehicles = vehicles;
    if (pace.vehicles > 0) reading.speed = 1 / pace.mean();
    if (reading.vehicles || reading.speed) sum.readings.push_back(std::move(reading));
  }
  return sum;
}

}  // namespace

LinkSections::LinkSections(const DetectorLog& log) : missing_lanes_(log.detectors().size()) {
  std::vector<const Detector*> detectors;
  std::vector<DetectorSite> sites;
  for (const auto& [key, detector] : log.detectors()) {
    detectors.push_back(&detector);
    sites.push_back({.link = key.link, .setback = detector.setback(), .lane = key.lane});
  }
  for (const CrossSection& section : GroupCrossSections(sites)) {
    const Detector& first = *detectors[section.lanes[0][0]];
    const Link& link = log.network().links()[first.link];
    if (!first.lane) {
      sections_.push_back(WithSpeeds(link, first));
      continue;
    }
    std::vector<Detector> lanes;
    size_t needed = std::max<size_t>(link.lanes, section.lanes.size());
    for (const std::vector<size_t>& lane : section.lanes) {
      lanes.push_back(WithSpeeds(link, BestOfLane(detectors, lane)));
      needed = std::max<size_t>(needed, lanes.back().readings.back().listed_lanes);
    }
    const size_t sound = std::ranges::count_if(lanes, [](const Detector& d) { return !d.fault; });
    for (const std::vector<size_t>& lane : section.lanes) {
      for (const size_t i : lane) missing_lanes_[i] = needed - sound;
    }
    Detector sum = AddLanes(lanes, needed);
    if (!sum.readings.empty()) sections_.push_back(std::move(sum));
  }
  std::ranges::stable_sort(sections_, {}, [](const Detector& section) {
    return std::pair(section.link, Preference(section));
  });
  for (const Detector& section : sections_) {
    if (links_.empty() || links_.back() != section.link) links_.push_back(section.link);
  }
}

std::span<const Detector> LinkSections::Of(LinkId link) const {
  const auto found = std::ranges::equal_range(sections_, link, {}, &Detector::link);
  return {found.begin(), found.end()};
}

}  // namespace rollway
