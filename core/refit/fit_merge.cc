#include "core/refit/fit_merge.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "core/formats/scenario_days.h"
#include "core/learning/deviations.h"
#include "core/learning/learned_model.h"
#include "core/training/usual_day_fit.h"

namespace rollway {
namespace {

constexpr std::array kTypeOfEachKind = {DayType::kWorkday, DayType::kSaturday};

// Null if it lacks the link or the type.
const UsualProfile* ProfileOf(const UsualProfiles& usual, LinkId link, DayType type) {
  const auto place = std::ranges::lower_bound(usual.links, link);
  if (place == usual.links.end() || *place != link || usual.Days(type).empty()) return nullptr;
  return &usual.Days(type)[place - usual.links.begin()];
}

// By how much a link's flow has changed on the fitted type that is most like `type`.
float GrowthOf(const UsualProfiles& earlier, const UsualProfiles& fitted, LinkId link,
               DayType type) {
  const DayType similar = MostSimilar(fitted.day_types.types, type);
  const UsualProfile* before = ProfileOf(earlier, link, similar);
  const UsualProfile* after = ProfileOf(fitted, link, similar);
  if (IsDayOff(similar) != IsDayOff(type) || before == nullptr || after == nullptr) return 1;
  float were = kCountPrior;
  float are = kCountPrior;
  for (size_t quarter = 0; quarter < kQuartersInDay; ++quarter) {
    if (std::isnan((*before)[quarter].vehicles + (*after)[quarter].vehicles)) continue;
    were += (*before)[quarter].vehicles;
    are += (*after)[quarter].vehicles;
  }
  return are / were;
}

// Fills the gaps of `day` from the most similar type of the same kind.
void FillFrom(const UsualProfiles& usual, LinkId link, DayType type, UsualProfile& day) {
  if (usual.links.empty()) return;
  const DayType similar = MostSimilar(usual.day_types.types, type);
  const UsualProfile* profile = ProfileOf(usual, link, similar);
  if (IsDayOff(similar) != IsDayOff(type) || profile == nullptr) return;
  const UsualProfile& known = *profile;
  for (size_t quarter = 0; quarter < kQuartersInDay; ++quarter) {
    UsualQuarter& own = day[quarter];
    if (std::isnan(own.vehicles)) own.vehicles = known[quarter].vehicles;
    if (!std::isnan(own.travel_time)) continue;
    own.travel_time = known[quarter].travel_time;
    own.spread = known[quarter].spread;
  }
}

}  // namespace

void DayKinds::Add(DayType type) { (IsDayOff(type) ? off : working) = true; }
bool DayKinds::Has(DayType type) const { return IsDayOff(type) ? off : working; }

DayType MostSimilar(const std::set<DayType>& types, DayType type) {
  constexpr absl::CivilDay kAMonday(2024, 1, 1);
  constexpr std::array<int, kDayTypes.size()> kDaysAfterMonday = {1, 0, 4, 5, 6, 7};
  const auto date = [&](DayType of) {
    return kAMonday + kDaysAfterMonday.at(static_cast<size_t>(of));
  };
  return DayTypes{types, {date(DayType::kHoliday)}}.Of(date(type));
}

DayKinds KindsWithDemand(const Scenario& scenario) {
  if (scenario.days.empty()) return {HasOwnDemand(scenario), HasOwnDemand(scenario)};
  DayKinds kinds;
  for (const DayDemand& day : scenario.days) kinds.Add(day.type);
  return kinds;
}

DayKinds KindsWithUsualDay(const Scenario& scenario) {
  DayKinds kinds;
  if (!scenario.learned) return kinds;
  const auto known = [](const UsualProfile& day) {
    return std::ranges::any_of(day, [](const UsualQuarter& quarter) {
      return !std::isnan(quarter.vehicles) || !std::isnan(quarter.travel_time);
    });
  };
  for (const DayType type : kDayTypes) {
    if (std::ranges::any_of(scenario.learned->usual().Days(type), known)) kinds.Add(type);
  }
  return kinds;
}

DayDemand DemandOn(const Scenario& scenario, DayType type) {
  if (scenario.days.empty()) return FirstDayOf(scenario, type);
  return *std::ranges::find(scenario.days, MostSimilar(scenario.day_types.types, type),
                            &DayDemand::type);
}

double TripsOf(const DayDemand& day) {
  double trips = 0;
  for (const DemandRow& row : day.rows) trips += row.vehicles;
  return trips;
}

std::vector<DayDemand> MergeDemand(const Scenario& in_force, std::vector<DayDemand> fitted) {
  std::set<DayType> types;
  for (const DayDemand& day : fitted) types.insert(day.type);
  for (const DayDemand& day : in_force.days) {
    const DayType similar = MostSimilar(types, day.type);
    if (similar == day.type) continue;
    fitted.push_back(day);
    if (IsDayOff(similar) != IsDayOff(day.type) || !in_force.day_types.types.contains(similar))
      continue;
    const double were = TripsOf(DemandOn(in_force, similar));
    const double are = TripsOf(*std::ranges::find(fitted, similar, &DayDemand::type));
    for (DemandRow& row : fitted.back().rows) row.vehicles *= were > 0 ? are / were : 1;
  }
  DayKinds kinds;
  for (const DayDemand& day : fitted) kinds.Add(day.type);
  for (const DayType type : kTypeOfEachKind) {
    if (!kinds.Has(type) && KindsWithDemand(in_force).Has(type)) {
      fitted.push_back(FirstDayOf(in_force, type));
    }
  }
  std::ranges::sort(fitted, {}, &DayDemand::type);
  return fitted;
}

UsualProfiles MergeUsualDays(const Scenario& in_force, const UsualProfiles& fitted,
                             DayKinds renewed, bool twin_knows_all_days) {
  const UsualProfiles none{.day_types = {.types = {}}};
  const UsualProfiles& earlier = in_force.learned ? in_force.learned->usual() : none;
  UsualProfiles merged{.day_types = {earlier.day_types.types, fitted.day_types.holidays}};
  std::set<DayType>& types = merged.day_types.types;
  for (const DayType type : fitted.day_types.types) {
    if (renewed.Has(type)) types.insert(type);
  }
  DayKinds kinds;
  for (const DayType type : types) kinds.Add(type);
  for (const DayType type : kTypeOfEachKind) {
    if (twin_knows_all_days && !kinds.Has(type)) types.insert(type);
  }
  std::ranges::set_union(earlier.links, fitted.links, std::back_inserter(merged.links));
  for (const DayType type : types) {
    const bool is_new = renewed.Has(type) && fitted.day_types.types.contains(type);
    for (const LinkId link : merged.links) {
      UsualProfile& day = merged.Days(type).emplace_back();
      FillFrom(is_new ? fitted : earlier, link, type, day);
      if (renewed.Has(type) && !is_new) {
        const float growth = GrowthOf(earlier, fitted, link, type);
        for (UsualQuarter& quarter : day) quarter.vehicles *= growth;
      }
      FillFrom(is_new ? earlier : fitted, link, type, day);
    }
  }
  return merged;
}

}  // namespace rollway
