#include "core/horizon/live_readings.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "core/network/spot_speeds.h"
#include "core/store/snapshot.h"
#include "core/tracking/empty_road_times.h"
#include "core/tracking/link_sections.h"
#include "rollway/store/v3/planner.pb.h"

namespace rollway {
namespace {

constexpr const char* kReadingsPart = "live_readings";

Seconds MiddleOf(const DetectorReading& reading) { return (reading.start + reading.end) / 2; }

bool Trusted(const Detector& section, const DetectorReading& reading) {
  return (!section.fault || section.fault == DetectorFault::kSilent) && !section.withheld() &&
         !reading.withheld && reading.start >= section.trusted_from;
}

// One link's readings on their way from the log.
class LinkUpdate {
 public:
  LinkUpdate(LinkId link, const RecentReadings::OfLink& held, const PastRuns* past,
             const LearnedPrediction& usual, RecentReadings& updated)
      : link_(link), held_(held), past_(past), usual_(usual), updated_(updated) {}

  // `logged` are the readings of the link's cross-section, which replace what is held of them.
  void KeepOlder(const DetectorLog& log, std::span<const DetectorReading> logged,
                 bool timed_by_speeds) {
    for (const RecentCount& count : held_.counts) {
      if (logged.empty() || count.end <= logged.front().start) updated_.Add(link_, count);
    }
    for (const RecentTime& time : held_.times) {
      const auto reading = std::ranges::lower_bound(logged, time.left, {}, MiddleOf);
      const bool replaced = timed_by_speeds && reading != logged.end() &&
                            MiddleOf(*reading) == time.left && reading->speed;
      // A fault may be found some stages after it began.
      const bool faulty = log.IgnoresProbes(link_, time.left) ||
                          (timed_by_speeds && log.IgnoresSpeeds(link_, time.left));
      if (!replaced && !faulty) updated_.Add(link_, time);
    }
  }

  void Add(RecentCount count) {
    if (BeforeTheRuns(count.start)) {
      const auto held = std::ranges::find(held_.counts, count.end, &RecentCount::end);
      if (held != held_.counts.end()) return updated_.Add(link_, *held);
    }
    if (past_ != nullptr) {
      const VehiclesPerSecond added = past_->with.Between(link_, count.start, count.end).flow() -
                                      past_->without.Between(link_, count.start, count.end).flow();
      count.vehicles = std::max(0.0, count.vehicles - (added * (count.end - count.start)));
    }
    updated_.Add(link_, count);
  }

  // In order of time.
  void Add(RecentTime time) {
    if (BeforeTheRuns(time.left)) {
      const auto held = std::ranges::find(held_.times, time.left, &RecentTime::left);
      if (held != held_.times.end()) return updated_.Add(link_, *held);
    }
    if (past_ != nullptr) time.travel_time = WithoutChanges(time);
    updated_.Add(link_, time);
  }

  void Report(MeasuredChanges& changes) const {
    TimeSum simulated;
    TimeSum unexplained;
    for (const auto& [time, change] : slowed_) {
      if (time.left <= slowed_.back().first.left - (2 * SimulatedFlows::kReach)) continue;
      simulated.Add(time.vehicles, change.simulated);
      unexplained.Add(time.vehicles, change.unexplained);
    }
    if (simulated.vehicles > 0) changes[link_] = {simulated.mean(), unexplained.mean()};
  }

 private:
  // The effect of the changes on such a reading was taken out while the twin's runs covered it.
  bool BeforeTheRuns(Seconds time) const {
    return past_ != nullptr && time < std::max(past_->with.start, past_->without.start);
  }

  Seconds WithoutChanges(const RecentTime& time) {
    const SimulatedFlows::Sum with = past_->with.Around(link_, time.left);
    const SimulatedFlows::Sum without = past_->without.Around(link_, time.left);
    const LinkOutlook outlook = usual_.Usual(link_, time.left);
    const Seconds usual = outlook.travel_time;
    if (std::isnan(usual) || without.left <= 0) return time.travel_time;
    const Seconds no_longer_than_usual = std::min(usual, time.travel_time);
    if (with.left <= 0) return with.queue > without.queue ? no_longer_than_usual : time.travel_time;
    const Seconds added = (with.travel_time / with.left) - (without.travel_time / without.left);
    // The changes are taken for the cause of the whole delay under an incident, and where they
    // take the link out of its usual range.
    const bool under_incident = past_->incidents.At(link_, time.left).pace < 1;
    if (added > (under_incident ? 0 : std::max(kNoQueue, outlook.high - usual))) {
      slowed_.push_back({time, {added, time.travel_time - usual - added}});
      return usual;
    }
    // A saving counts only as far as the usual time, since the twin may have had a false queue.
    return std::clamp(time.travel_time - added, no_longer_than_usual,
                      std::max(usual, time.travel_time));
  }

  LinkId link_;
  const RecentReadings::OfLink& held_;
  const PastRuns* past_;
  const LearnedPrediction& usual_;
  RecentReadings& updated_;
  std::vector<std::pair<RecentTime, MeasuredChange>> slowed_;
};

void AddSection(const Link& link, const Detector& section, bool timed_by_speeds,
                LinkUpdate& update) {
  for (const DetectorReading& reading : section.readings) {
    if (!Trusted(section, reading)) continue;
    if (reading.vehicles) update.Add(RecentCount{reading.start, reading.end, *reading.vehicles});
    if (!timed_by_speeds || !reading.speed) continue;
    const TimeSum pace = Measure(section, reading.start, reading.end).pace;
    if (pace.vehicles <= 0) continue;
    update.Add(RecentTime{MiddleOf(reading), link.length * pace.mean(), pace.vehicles});
  }
}

}  // namespace

MeasuredChanges LiveReadings::Update(const DetectorLog& log, const PastRuns* past,
                                     const LearnedPrediction& usual, Seconds now) {
  const Network& network = log.network();
  const LinkSections sections(log);
  const IdVector<LinkId, std::map<Seconds, TimeSum>> probes = log.ProbesByMinute();
  const RecentReadings::OfLink nothing;
  RecentReadings updated;
  MeasuredChanges changes;
  for (const LinkId link : network.links().ids()) {
    const auto held = readings_.links().find(link);
    LinkUpdate update(link, held != readings_.links().end() ? held->second : nothing, past, usual,
                      updated);
    if (const std::span<const Detector> of_link = sections.Of(link); of_link.empty()) {
      update.KeepOlder(log, {}, false);
    } else {
      const bool timed_by_speeds = probes[link].empty() && SpotSpeedTellsTime(network, link);
      update.KeepOlder(log, of_link.front().readings, timed_by_speeds);
      AddSection(network.links()[link], of_link.front(), timed_by_speeds, update);
    }
    for (const auto& [middle, times] : probes[link]) {
      update.Add(RecentTime{middle, times.mean(), times.vehicles});
    }
    update.Report(changes);
  }
  updated.Forget(now);
  readings_ = std::move(updated);
  return changes;
}

void LiveReadings::Save(SnapshotWriter& writer) const {
  writer.Put<stored::LiveReadings>(kReadingsPart, [&](stored::LiveReadings& message) {
    for (const auto& [link, of_link] : readings_.links()) {
      stored::LiveReadings::Link& added = *message.add_links();
      added.set_link(link.value());
      for (const RecentCount& count : of_link.counts) {
        added.add_count_starts(count.start);
        added.add_count_ends(count.end);
        added.add_counts(count.vehicles);
      }
      for (const RecentTime& time : of_link.times) {
        added.add_exits(time.left);
        added.add_travel_times(time.travel_time);
        added.add_timed_vehicles(time.vehicles);
      }
    }
  });
}

void LiveReadings::Restore(SnapshotReader& reader) {
  const IdMap& ids = reader.ids();
  reader.Get<stored::LiveReadings>(kReadingsPart, [&](const stored::LiveReadings& message) {
    for (const stored::LiveReadings::Link& each : message.links()) {
      if (!SameSizes(each.counts(), each.count_starts(), each.count_ends()) ||
          !SameSizes(each.exits(), each.travel_times(), each.timed_vehicles())) {
        return reader.Fail(kReadingsPart);
      }
      if (ids.Parts(each.link()).size() != 1) continue;
      const LinkId link = ids.Link(each.link());
      for (int i = 0; i < each.counts_size(); ++i) {
        readings_.Add(link, RecentCount{ids.Time(each.count_starts(i)),
                                        ids.Time(each.count_ends(i)), each.counts(i)});
      }
      for (int i = 0; i < each.exits_size(); ++i) {
        readings_.Add(link, RecentTime{ids.Time(each.exits(i)), each.travel_times(i),
                                       each.timed_vehicles(i)});
      }
    }
  });
}

}  // namespace rollway
