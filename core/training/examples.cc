#include "core/training/examples.h"

#include <algorithm>
#include <cmath>

#include "core/base/random.h"
#include "core/base/statistics.h"
#include "core/calibration/quarters.h"

namespace rollway {
namespace {

// A time without a count is taken to be the mean of so many vehicles.
constexpr double kUncountedVehicles = 20;

// An error in a jam costs a driver more seconds, so it weighs more: by up to this much, at e times
// the free time. With equal weights, jams are expected to clear too soon.
constexpr float kJamWeight = 2.0F;

size_t QuartersOfReading(const LinkReadings& link) {
  return std::max<size_t>(1, std::lround(link.period / kQuarter));
}

// Each moment has its own faults, so that the model meets every mix of them: mostly a few silent
// links and now and then nearly all, some late ones, few probes, a feed that is down, or a recent
// restart.
void AddFaults(uint64_t moment, std::vector<LinkDeviations>& links) {
  constexpr double kRare = 0.05;
  const double draw = Uniform(moment, Purpose("silent share"));
  const double silent = draw < 2 * kRare ? 1 - (5 * draw) : (1 - draw) / 2;
  const double late = std::pow(Uniform(moment, Purpose("late share")), 4) / 2;
  const double feed = Uniform(moment, Purpose("feed down"));
  const bool sparse = Uniform(moment, Purpose("few probes")) < kRare;
  const auto periods = 1 + static_cast<size_t>(Uniform(moment, Purpose("restart")) * 2 / kRare);
  for (size_t place = 0; place < links.size(); ++place) {
    auto& [flows, times] = links[place];
    const bool is_silent = Uniform(moment, Purpose("silent"), place) < silent;
    const double lost = Uniform(moment, Purpose("one quantity lost"), place);
    if (is_silent || feed < kRare || lost < kRare / 2) flows = {};
    if (is_silent || feed > 1 - kRare || lost > 1 - (kRare / 2)) times = {};
    const double lateness = Uniform(moment, Purpose("late"), place);
    for (size_t period = 0; period < kLookBack.size(); ++period) {
      const bool is_late = lateness < late / static_cast<double>(1U << (2 * period));
      if (is_late || period >= periods) flows[period] = times[period] = {};
      if (sparse && Uniform(moment, Purpose("no probe"), place, period) < 0.5) times[period] = {};
    }
  }
}

// Returns whether anything was measured. The next day is left out, since it is in the usual day.
bool SetOutcomes(const DayTraffic& measured, const UsualProfile& usual, float free_time,
                 size_t next_quarter, Example& example) {
  bool any = false;
  for (size_t lead = 0; lead < kLeads.size(); ++lead) {
    const size_t quarter = next_quarter + kLeads[lead];
    if (quarter >= kQuartersInDay) break;
    LeadOutcome& outcome = example.outcomes[lead];
    outcome.usual_vehicles = usual[quarter].vehicles + kCountPrior;
    outcome.usual_spread = usual[quarter].spread;
    outcome.flow = std::log((measured[quarter].vehicles + kCountPrior) / outcome.usual_vehicles);
    if (measured[quarter].travel_time > 0) {
      outcome.time = std::log(measured[quarter].travel_time / usual[quarter].travel_time);
      const float delay = std::log(measured[quarter].travel_time / free_time);
      outcome.time_weight = 1 + (kJamWeight * std::clamp(delay, 0.0F, 1.0F));
    }
    any = any || !std::isnan(outcome.flow) || !std::isnan(outcome.time);
  }
  return any;
}

}  // namespace

void AddPastReading(const LinkReadings& link, size_t day, size_t quarter, Seconds midnight,
                    RecentReadings& readings) {
  const size_t length = QuartersOfReading(link);
  if ((quarter + 1) % length != 0) return;
  double vehicles = 0;
  Average time;
  for (const QuarterTraffic& part :
       std::span(link.days[day]).subspan(quarter + 1 - length, length)) {
    vehicles += part.vehicles;
    if (part.timed()) {
      time.Add(part.travel_time, part.counted() ? part.vehicles : kUncountedVehicles);
    }
  }
  const Seconds end = midnight + StartOfQuarter(quarter + 1);
  const Seconds start = end - StartOfQuarter(length);
  readings.Add(link.link, RecentCount{start, end, vehicles});
  readings.Add(link.link, RecentTime{(start + end) / 2, time.Or(NAN), time.weight});
}

std::vector<Example> MakeExamples(const TrafficHistory& history, size_t day,
                                  const UsualProfiles& usual,
                                  std::span<const LinkSurroundings> surroundings, double share) {
  const absl::CivilDay date = history.dates[day];
  const Calendar calendar = CalendarFrom(date);
  const UsualTimeline timeline(calendar, usual.day_types, -kDay, 2 * kDay);
  const std::vector<UsualProfile>& usual_days = usual.Days(usual.day_types.Of(date));

  std::vector<Example> examples;
  RecentReadings readings;
  std::vector<float> values;
  for (size_t quarter = 0; quarter + 1 < kQuartersInDay; ++quarter) {
    for (const LinkReadings& link : history.links) AddPastReading(link, day, quarter, 0, readings);
    const Seconds now = StartOfQuarter(quarter + 1);
    const UsableReadings usable(usual, readings, now, {});
    if (usable.HeardUntil().value_or(-kNever) < now - (kHour / 2)) continue;
    const uint64_t moment = HashKeys(date - absl::CivilDay(), quarter);
    std::vector<LinkDeviations> deviations = usable.Compare(timeline, now);
    AddFaults(moment, deviations);
    const Features features(usual, surroundings, timeline, now, std::move(deviations));
    for (size_t place = 0; place < history.links.size(); ++place) {
      if (Uniform(moment, Purpose("example"), place) >= share) continue;
      Example example;
      if (!SetOutcomes(history.links[place].days[day], usual_days[place],
                       surroundings[place].free_time, quarter + 1, example)) {
        continue;
      }
      const LeadOutlooks scaled = features.ScaledUsualDay(place);
      for (size_t lead = 0; lead < kLeads.size(); ++lead) {
        example.outcomes[lead].scaled = scaled[lead];
      }
      example.sizes = features.Sizes(place);
      values.clear();
      features.Append(place, values);
      std::ranges::copy(values, example.features.begin());
      examples.push_back(example);
    }
  }
  examples.shrink_to_fit();
  return examples;
}

}  // namespace rollway
