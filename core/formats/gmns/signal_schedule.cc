#include "core/formats/gmns/signal_schedule.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace rollway {
namespace {

constexpr int kDaysInWeek = 7;

// The minutes in each of its days, and the number of those.
std::pair<int, int> ExtentOf(const SignalController::Hours& hours) {
  const auto& [days, from, to] = hours.weekly;
  return {from < to ? to - from : to - from + WeeklyHours::kMinutesInDay, std::popcount(days)};
}

// A time without a plan begins where some hours end.
bool CoversWeek(std::span<const SignalController::Hours> all) {
  bool covered = std::ranges::any_of(all, [](const auto& each) { return each.weekly.days != 0; });
  for (const SignalController::Hours& ending : all) {
    for (int day = 0; day < kDaysInWeek; ++day) {
      covered &= std::ranges::any_of(all, [&](const SignalController::Hours& each) {
        return each.weekly.Holds(day, ending.weekly.to % WeeklyHours::kMinutesInDay);
      });
    }
  }
  return covered;
}

}  // namespace

bool ScheduleByHours(std::span<const std::optional<SignalController::Hours>> hours,
                     SignalController& controller) {
  std::vector<SignalController::Hours>& timed = controller.hours;
  for (uint32_t plan = 0; plan < hours.size(); ++plan) {
    const std::optional<SignalController::Hours>& own = hours[plan];
    if (!own) {
      controller.default_plan = controller.default_plan.value_or(plan);
    } else if (own->weekly.days != 0 || own->holidays) {
      timed.push_back({own->weekly, own->holidays, plan});
    }
  }
  std::ranges::stable_sort(timed, {}, ExtentOf);
  const bool covered = controller.default_plan || CoversWeek(timed);
  if (!controller.default_plan && timed.size() <= 1) {
    controller.default_plan = timed.empty() ? 0 : timed.front().plan;
    timed.clear();
  }
  return covered;
}

}  // namespace rollway
