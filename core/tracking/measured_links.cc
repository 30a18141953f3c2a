#include "core/tracking/measured_links.h"

#include <algorithm>
#include <cmath>

#include "core/network/spot_speeds.h"

namespace rollway {

void ProbeMinutes::AddWithheld(std::span<const ProbeTime> probes) {
  for (const ProbeTime& probe : probes) {
    if (!probe.withheld) continue;
    minutes_[{probe.link, true, MiddleOfMinute(probe.time)}].Add(probe.vehicles, probe.travel_time);
  }
}

void ProbeMinutes::Update(const DetectorLog& log, Seconds now) {
  const auto logged = log.ProbesByMinute();
  for (const LinkId link : logged.ids()) {
    for (const auto& [middle, times] : logged[link]) minutes_[{link, false, middle}] = times;
  }
  absl::erase_if(minutes_, [&](const auto& minute) {
    const auto& [link, withheld, middle] = minute.first;
    return middle < now - kOldestReading || middle > now + kOldestProbe ||
           (!withheld && log.IgnoresProbes(link, middle));
  });
}

Seconds MeasuredLinks::End() const {
  Seconds end = -kNever;
  for (const Detector& section : sections_.all()) end = std::max(end, section.readings.back().end);
  // A probe in the minute in which the readings end says nothing of the time after them.
  for (const auto& [key, times] : probes_) {
    if (key.middle > end) end = key.middle + (kMinute / 2);
  }
  return end;
}

const Detector* MeasuredLinks::ScoredSection(LinkId link) const {
  const std::span<const Detector> sections = sections_.Of(link);
  if (sections.empty()) return nullptr;
  const auto withheld = std::ranges::find_if(sections, [](const Detector& section) {
    return !section.fault && section.withheld() && section.readings.back().vehicles;
  });
  return withheld != sections.end() ? &*withheld : &sections.front();
}

const Detector* MeasuredLinks::SectionOf(Source source) const {
  for (const Detector& section : sections_.Of(source.link)) {
    const bool sound = !section.fault || section.fault == DetectorFault::kSilent;
    if (sound && section.withheld() == source.withheld) return &section;
  }
  return nullptr;
}

bool MeasuredLinks::HasProbes(Source source, Seconds from) const {
  const auto first = probes_.lower_bound({source.link, source.withheld, from});
  return first != probes_.end() && Source{first->first.link, first->first.withheld} == source;
}

const Detector* MeasuredLinks::TimingSection(Source source) const {
  const bool by_speeds = !HasProbes(source, -kNever) && SpotSpeedTellsTime(network_, source.link);
  return by_speeds ? SectionOf(source) : nullptr;
}

std::vector<MeasuredLinks::Source> MeasuredLinks::Timed() const {
  std::vector<Source> sources;
  for (const auto& [key, times] : probes_) sources.push_back({key.link, key.withheld});
  for (const Detector& section : sections_.all()) {
    const Source source{section.link, section.withheld()};
    if (TimingSection(source) == &section && Measure(section, -kNever, kNever).pace.vehicles > 0) {
      sources.push_back(source);
    }
  }
  std::ranges::sort(sources);
  sources.erase(std::ranges::unique(sources).begin(), sources.end());
  return sources;
}

std::optional<Seconds> MeasuredLinks::TravelTime(Source source, Seconds from, Seconds to) const {
  TimeSum sum;
  if (const Detector* section = TimingSection(source)) {
    sum = Measure(*section, from, to).pace;
    sum.total *= network_.links()[source.link].length;
  }
  const auto end = probes_.lower_bound({source.link, source.withheld, to});
  for (auto each = probes_.lower_bound({source.link, source.withheld, from}); each != end; ++each) {
    sum.Add(each->second.vehicles, each->second.mean());
  }
  return sum.total > 0 ? std::optional(sum.mean()) : std::nullopt;
}

bool MeasuredLinks::TimedUntil(Source source, Seconds time) const {
  const Detector* section = TimingSection(source);
  return section != nullptr ? section->readings.back().end >= time
                            : HasProbes(source, time - kMinute);
}

}  // namespace rollway
