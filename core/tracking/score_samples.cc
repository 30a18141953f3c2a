#include "core/tracking/score_samples.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>
#include <span>
#include <utility>

#include "core/base/statistics.h"
#include "core/guidance/predicted_traffic.h"
#include "core/learning/quarter.h"
#include "core/tracking/cumulative_count.h"

namespace rollway {
namespace {

using Source = MeasuredLinks::Source;

constexpr Seconds kStepFromPlanStart = 5 * kMinute;
// The definitions of the scaled usual day and of a jam; see docs/method/self-scoring.md.
constexpr Seconds kDeviationHalfLife = kHour;
constexpr double kJamOverMedian = 1.5;
// On a link with fewer vehicles than this, a quarter's mean time is that of a handful, and their
// errors would drown all others. Where most links are quiet, this share of the median takes over.
constexpr VehiclesPerSecond kMinScoredFlow = 5000 / kDay;
constexpr double kMinShareOfMedianFlow = 0.25;

Seconds EndOfFlows(const Plan& plan) { return plan.predicted_until.value_or(plan.end) + 1e-3; }

// What a plan expects one cross-section to count.
class PredictedCounts {
 public:
  PredictedCounts(const Network& network, const Plan& plan, const Detector& section)
      : network_(network), section_(section), curve_(plan.start) {
    for (uint32_t i = 0; i < plan.link_states.size(); ++i) {
      const LinkState& state = plan.link_states[i][section.link];
      const Seconds end = plan.IntervalStart(i + 1);
      curve_.Add(end, state.flow * (end - std::max(plan.start, plan.IntervalStart(i))),
                 state.queue);
    }
  }

  double Between(Seconds from, Seconds to) const {
    return std::max(0.0, curve_.Left(to) - curve_.Left(from) +
                             curve_.Surplus(network_, section_.link, section_.setback(), from, to));
  }

 private:
  const Network& network_;
  const Detector& section_;
  CumulativeCount curve_;
};

// The twin's usual day is finer than a learned one, whose value in the middle is a quarter's mean.
template <class Value>
double MeanOfQuarter(double learned, Seconds from, const Value& value) {
  if (!std::isnan(learned)) return learned;
  constexpr int kPoints = 15;
  double sum = 0;
  for (int i = 0; i < kPoints; ++i) sum += value(from + ((i + 0.5) * kQuarter / kPoints));
  return sum / kPoints;
}

double UsualCount(const UsualLinkTraffic& usual, LinkId link, Seconds from) {
  return kQuarter * MeanOfQuarter(usual.Learned(link, from + (kQuarter / 2)).flow, from,
                                  [&](Seconds time) { return usual.Flow(link, time); });
}

Seconds UsualTime(const UsualLinkTraffic& usual, LinkId link, Seconds from) {
  return MeanOfQuarter(usual.Learned(link, from + (kQuarter / 2)).travel_time, from,
                       [&](Seconds time) { return usual.TravelTime(link, time); });
}

Seconds MiddleOfQuarter(const PublishedPlan& published, size_t quarter) {
  return published.day_start + ((static_cast<double>(quarter) + 0.5) * kQuarter);
}

Seconds MedianUsualTime(const PublishedPlan& published, LinkId link) {
  std::vector<Seconds> times(kQuartersInDay);
  for (size_t quarter = 0; quarter < times.size(); ++quarter) {
    times[quarter] = published.usual.TravelTime(link, MiddleOfQuarter(published, quarter));
  }
  return Median(std::move(times));
}

// Only a link's own history can show that it is quiet, since the twin may lack its traffic.
std::set<LinkId> QuietLinks(const PublishedPlan& published, const MeasuredLinks& links) {
  const std::vector<LinkId>& counted = links.sections().links();
  std::vector<VehiclesPerSecond> flows;
  for (const LinkId link : counted) {
    Average flow;
    for (size_t quarter = 0; quarter < kQuartersInDay; ++quarter) {
      flow.Add(published.usual.Learned(link, MiddleOfQuarter(published, quarter)).flow);
    }
    flows.push_back(flow.Or(NAN));
  }
  const VehiclesPerSecond least = std::min(kMinScoredFlow, kMinShareOfMedianFlow * Median(flows));
  std::set<LinkId> quiet;
  for (size_t i = 0; i < counted.size(); ++i) {
    if (flows[i] < least) quiet.insert(counted[i]);
  }
  return quiet;
}

// `deviation` is what was last measured, over what was usual then.
std::array<float, kEstimates.size()> BesideBaselines(double predicted, double usual,
                                                     double deviation, Seconds ahead) {
  const double scaled = usual * std::pow(deviation, std::exp2(-ahead / kDeviationHalfLife));
  return {static_cast<float>(predicted), static_cast<float>(usual), static_cast<float>(scaled)};
}

// The heard counts of the last half hour, and the usual ones of the same time.
struct LatestCounts {
  double deviation() const { return (counted + 1) / (usual + 1); }

  double counted = 0;
  double usual = 0;
};

std::optional<LatestCounts> LatestCountsOf(const UsualLinkTraffic& usual,
                                           const MeasuredLinks& links, LinkId link,
                                           Seconds heard_until) {
  const Detector* section = links.SectionOf({link, /*withheld=*/false});
  if (section == nullptr) return std::nullopt;
  LatestCounts latest;
  for (const Seconds from : {heard_until - (2 * kQuarter), heard_until - kQuarter}) {
    const Measured measured = Measure(*section, from, from + kQuarter);
    latest.counted += measured.vehicles;
    latest.usual += UsualCount(usual, link, from) * measured.counted / kQuarter;
  }
  return latest.counted + latest.usual > 0 ? std::optional(latest) : std::nullopt;
}

// The time before the plan's start is served by the plan before it. What neither covers is taken
// to be like the rest.
double PredictedCount(const PublishedPlan& published, const Network& network,
                      const Detector& section, const PredictedCounts& counts, Seconds from) {
  const Seconds to = from + kQuarter;
  Seconds covered = std::max(from, published.plan.start);
  double vehicles = counts.Between(covered, to);
  if (const Plan* before = published.before; before != nullptr && from < covered &&
                                             !before->link_states.empty() &&
                                             covered <= EndOfFlows(*before)) {
    const Seconds start = std::clamp(before->start, from, covered);
    vehicles += PredictedCounts(network, *before, section).Between(start, covered);
    covered = start;
  }
  return vehicles * kQuarter / (to - covered);
}

void AddCountSamples(const PublishedPlan& published, const MeasuredLinks& links,
                     std::span<const LinkId> counted, Seconds heard_until,
                     std::vector<ScoreSample>& samples) {
  const Plan& plan = published.plan;
  std::vector<std::optional<LatestCounts>> latest;
  LatestCounts overall;
  for (const LinkId link : counted) {
    const LatestCounts own =
        latest.emplace_back(LatestCountsOf(published.usual, links, link, heard_until))
            .value_or(LatestCounts());
    overall = {overall.counted + own.counted, overall.usual + own.usual};
  }
  for (size_t i = 0; i < counted.size(); ++i) {
    const Detector& section = *links.ScoredSection(counted[i]);
    const PredictedCounts counts(links.network(), plan, section);
    for (const Seconds ahead : kScoredAhead) {
      const Seconds to = heard_until + ahead;
      if (to <= plan.start || to > EndOfFlows(plan)) continue;
      const Seconds from = to - kQuarter;
      samples.push_back({.link = section.link,
                         .key = {.withheld = section.withheld(), .ahead = ahead},
                         .from = from,
                         .expected = BesideBaselines(
                             PredictedCount(published, links.network(), section, counts, from),
                             UsualCount(published.usual, section.link, from),
                             latest[i].value_or(overall).deviation(), ahead)});
    }
  }
}

// `times` are for entering in the middle of each minute from `start`. The result is the mean of
// those that leave in the 15 minutes, or else of the nearest to them.
Seconds TimeOfLeavers(std::span<const Seconds> times, Seconds start, Seconds from) {
  Seconds nearest = kNever;
  TimeSum sum;
  for (size_t minute = 0; minute < times.size(); ++minute) {
    const Seconds leaves = start + ((static_cast<double>(minute) + 0.5) * kMinute) + times[minute];
    const Seconds off = std::max({0.0, from - leaves, leaves - (from + kQuarter)});
    if (off < nearest) sum = {};
    nearest = std::min(nearest, off);
    if (off == nearest) sum.Add(1, times[minute]);
  }
  return sum.mean();
}

void AddTimeSamples(const PublishedPlan& published, const MeasuredLinks& links, Source source,
                    Seconds heard_until, std::vector<ScoreSample>& samples) {
  const Plan& plan = published.plan;
  const LinkId link = source.link;
  const Network& network = links.network();
  std::vector<Seconds> times(
      static_cast<size_t>(std::ceil((heard_until + kScoredAhead.back() - plan.start) / kMinute)));
  for (size_t minute = 0; minute < times.size(); ++minute) {
    const Seconds enters = plan.start + ((static_cast<double>(minute) + 0.5) * kMinute);
    times[minute] = network.links()[link].free_flow_time +
                    published.times.Delay(network.MainGroup(link), enters);
  }
  const Seconds last = heard_until - kQuarter;
  const std::optional<Seconds> latest =
      links.TravelTime({link, /*withheld=*/false}, last, heard_until);
  const Seconds usual = UsualTime(published.usual, link, last);
  const auto jam = static_cast<float>(kJamOverMedian * MedianUsualTime(published, link));
  for (const Seconds ahead : kScoredAhead) {
    if (heard_until + ahead <= plan.start) continue;
    const Seconds from = last + ahead;
    const Seconds time = TimeOfLeavers(times, plan.start, from);
    const TimeRange range =
        RangeOfLink(plan, link, from + (kQuarter / 2), time).value_or(TimeRange{NAN, NAN});
    samples.push_back(
        {.link = link,
         .quantity = ScoredQuantity::kTravelTime,
         .key = {.withheld = source.withheld, .ahead = ahead},
         .from = from,
         .expected = BesideBaselines(time, UsualTime(published.usual, link, from),
                                     latest && usual > 0 ? *latest / usual : 1, ahead),
         .low = static_cast<float>(range.low),
         .high = static_cast<float>(range.high),
         .jam = jam});
  }
}

}  // namespace

void AddSamplesFromPlanStart(const Plan& plan, const MeasuredLinks& links,
                             std::vector<ScoreSample>& samples) {
  const Seconds reach = std::min(kHour, EndOfFlows(plan) - plan.start - kQuarter);
  for (const LinkId link : links.sections().links()) {
    const PredictedCounts counts(links.network(), plan, *links.ScoredSection(link));
    for (int step = 0; step * kStepFromPlanStart <= reach; ++step) {
      const Seconds ahead = step * kStepFromPlanStart;
      const Seconds from = plan.start + ahead;
      samples.push_back({.link = link,
                         .key = {.with_baselines = false, .ahead = ahead},
                         .from = from,
                         .expected = {static_cast<float>(counts.Between(from, from + kQuarter))}});
    }
  }
}

void AddSamplesWithBaselines(const PublishedPlan& published, const MeasuredLinks& links,
                             Seconds heard_until, std::vector<ScoreSample>& samples) {
  if (heard_until + kScoredAhead.back() <= published.plan.start) return;
  const std::set<LinkId> quiet = QuietLinks(published, links);
  std::vector<LinkId> counted = links.sections().links();
  std::erase_if(counted, [&](LinkId link) { return quiet.contains(link); });
  AddCountSamples(published, links, counted, heard_until, samples);
  for (const Source source : links.Timed()) {
    if (!quiet.contains(source.link))
      AddTimeSamples(published, links, source, heard_until, samples);
  }
}

}  // namespace rollway
