#include "core/calibration/assumptions.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/calibration/trip_ends.h"
#include "core/formats/input.h"

namespace rollway {
namespace {

constexpr size_t kFewDays = 3;
constexpr int kMaxNamedLinks = 10;

// As in "00:00-06:00, 22:00-24:00".
std::string UncountedHours(const DailyProfile& profile) {
  std::vector<std::string> spans;
  for (size_t first = 0, end = 1; first < kQuartersInDay; first = end++) {
    if (profile.counted[first]) continue;
    while (end < kQuartersInDay && !profile.counted[end]) ++end;
    spans.push_back(absl::StrCat(ClockTime(first), "-", ClockTime(end)));
  }
  return absl::StrJoin(spans, ", ");
}

void AboutDays(const CalibratedScenario& fit, std::vector<std::string>& said) {
  const DayTypes& types = fit.scenario.day_types;
  for (const DayType type : types.types) {
    if (fit.days.contains(type)) continue;
    said.push_back(
        absl::StrFormat("The readings have no %s, so it keeps the scenario's demand.", Name(type)));
  }
  // Any week will do.
  const absl::CivilDay tuesday = absl::NextWeekday(absl::CivilDay(), absl::Weekday::tuesday);
  for (const auto& [type, date] :
       {std::pair(DayType::kWorkday, tuesday), std::pair(DayType::kSaturday, tuesday + 4),
        std::pair(DayType::kSunday, tuesday + 5)}) {
    if (types.types.contains(type)) continue;
    said.push_back(absl::StrFormat("The readings have no %s, so one gets the traffic of a %s.",
                                   Name(type), Name(types.Of(date))));
  }
  for (const auto& [type, day] : fit.days) {
    const size_t days = fit.sorted_days.of_type.at(type).size();
    if (days < kFewDays) {
      said.push_back(
          absl::StrFormat("A %s rests on %s, too few to tell an incident from the usual traffic.",
                          Name(type), days == 1 ? "one day" : "two days"));
    }
    if (const std::string hours = UncountedHours(day.profile); !hours.empty()) {
      said.push_back(absl::StrFormat(
          "A %s has no counts in %s. %s", Name(type), hours,
          day.given_scale > 0
              ? "Those hours have only the scenario's own demand, scaled."
              : "Those hours have no more traffic than the counted ones around them."));
    }
    if (day.given_scale > 0 && std::abs(day.given_scale - 1) > 0.05) {
      said.push_back(absl::StrFormat(
          "For a %s, the scenario's demand was first multiplied by %.2f, also where no detector "
          "sees it.",
          Name(type), day.given_scale));
    }
  }
}

void AboutRoads(const TrafficHistory& history, const CalibratedScenario& fit,
                std::vector<std::string>& said) {
  const Network& network = *fit.scenario.network;
  const auto with_source = [&](SpeedSource source) {
    return std::ranges::count_if(network.links().ids(), [&](LinkId link) {
      return network.links()[link].open && fit.roads.links[link].speed_source == source;
    });
  };
  const size_t open = std::ranges::count(network.links(), true, &Link::open);
  if (history.links.size() < open) {
    said.push_back(absl::StrFormat(
        "%d of %d links have no readings. Their flows follow from the paths through the others, "
        "and their capacities are the network's unless their road was seen to carry more.",
        open - history.links.size(), open));
  }
  if (with_source(SpeedSource::kMeasured) == 0) {
    said.emplace_back(
        "No link has usable speeds or travel times, so speeds are the network's and no bottleneck "
        "could be found.");
  } else if (std::cmp_less(with_source(SpeedSource::kMeasured), open)) {
    said.push_back(absl::StrFormat(
        "Of the links without usable times, %d take their speeds from the road before and after "
        "them, %d from timed links of their kind, and %d keep the network's.",
        with_source(SpeedSource::kNeighbours), with_source(SpeedSource::kSimilarLinks),
        with_source(SpeedSource::kNetwork)));
  }
  if (!fit.unreached.empty()) {
    std::vector<std::string> names;
    for (const LinkId link : fit.unreached | std::views::take(kMaxNamedLinks))
      names.push_back(Quoted(network.links()[link].id));
    said.push_back(absl::StrFormat(
        "No trip between two zones can pass %d of the counted links, such as %s, so their counts "
        "are not met. Look for a missing zone or a banned turn.",
        fit.unreached.size(), absl::StrJoin(names, ", ")));
  }
}

}  // namespace

std::vector<std::string> ListAssumptions(const TrafficHistory& history,
                                         const CalibratedScenario& fit) {
  std::vector<std::string> said;
  const Network& network = *fit.scenario.network;
  if (fit.made_up_zones) {
    said.push_back(network.zones().size() == network.nodes().size()
                       ? "The network has no zones and is small, so every node is one."
                       : absl::StrFormat("The network has no zones, so its edges, its ramps and a "
                                         "grid make %d.",
                                         network.zones().size()));
  }
  if (fit.days.begin()->second.given_scale == 0) {
    said.push_back(absl::StrFormat(
        "There was no demand to start from. Counts do not say where trips go, so the pairs of "
        "zones come from a gravity model with trips of about %.0f minutes, bent to the counts.",
        kUsualTripTime / kMinute));
  }
  AboutDays(fit, said);
  AboutRoads(history, fit, said);
  said.emplace_back(
      fit.scenario.shares[UserClass::kPs] < 1
          ? "The scenario's [classes] are taken for those of the measured days. Only PS drivers "
            "keep "
            "to the fitted paths, so counts are met less closely than with classes.ps = 1."
          : "Nobody was guided on the measured days, so classes.ps = 1 keeps every driver to the "
            "fitted paths. Set the shares of the other classes as gateways are deployed.");
  return said;
}

}  // namespace rollway
