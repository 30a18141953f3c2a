#include "core/readings/usual_counts.h"

#include <algorithm>

#include "core/learning/learned_model.h"

namespace rollway {
namespace {

// With fewer, one faulty day can be the median.
constexpr size_t kLeastDaysForMedian = 3;
constexpr size_t kMaxDaysForMedian = 9;

// An even sample of the days.
std::vector<size_t> SomeOf(const std::vector<size_t>& days) {
  if (days.size() <= kMaxDaysForMedian) return days;
  std::vector<size_t> some;
  some.reserve(kMaxDaysForMedian);
  for (size_t i = 0; i < kMaxDaysForMedian; ++i) {
    some.push_back(days[((2 * i) + 1) * days.size() / (2 * kMaxDaysForMedian)]);
  }
  return some;
}

float MedianCount(const CountingSite& site, const std::vector<size_t>& days, size_t of_day) {
  std::array<float, kMaxDaysForMedian> counts{};
  size_t known = 0;
  for (const size_t day : days) {
    const float count = site.Count((day * kQuartersInDay) + of_day);
    if (!std::isnan(count)) counts[known++] = count;
  }
  if (known < kLeastDaysForMedian) return QuarterTraffic::kUnknown;
  std::nth_element(counts.begin(), counts.begin() + (known / 2), counts.begin() + known);
  return counts[known / 2];
}

}  // namespace

UsualSiteCounts::UsualSiteCounts(const Scenario& scenario, const CountingSites& sites,
                                 const DetectorHistory& history)
    : model_(scenario.learned.get()), first_(sites.all().data()), sites_(sites.all().size()) {
  std::array<std::vector<size_t>, 2> days;
  for (size_t day = 0; day < history.dates.size(); ++day) {
    const absl::CivilDay date = history.dates[day];
    if (model_ != nullptr) types_.push_back(model_->usual().day_types.Of(date));
    day_off_.push_back(history.IsWeekend(day * kQuartersInDay) ||
                       scenario.day_types.holidays.contains(date));
    days[day_off_.back() ? 1 : 0].push_back(day);
  }
  for (std::vector<size_t>& some : days) some = SomeOf(some);
  for (const CountingSite& site : sites.all()) {
    OfSite& usual = sites_[&site - first_];
    if (model_ != nullptr && model_->HasFlows(site.link())) {
      usual.place =
          std::ranges::lower_bound(model_->links(), site.link()) - model_->links().begin();
      continue;
    }
    for (size_t kind = 0; kind < days.size(); ++kind) {
      for (size_t of_day = 0; of_day < kQuartersInDay; ++of_day) {
        usual.medians[kind][of_day] = MedianCount(site, days[kind], of_day);
      }
    }
  }
}

float UsualSiteCounts::At(const CountingSite& site, size_t quarter, int ahead) const {
  const OfSite& usual = sites_[&site - first_];
  const size_t day = quarter / kQuartersInDay;
  const size_t of_day = (quarter + kQuartersInDay - ahead) % kQuartersInDay;
  if (usual.place) return model_->usual().Days(types_[day])[*usual.place][of_day].vehicles;
  return usual.medians[day_off_[day] ? 1 : 0][of_day];
}

}  // namespace rollway
