#include "core/network/lane_groups.h"

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <utility>

namespace rollway {
namespace {

// Greens that differ by less than this delay too few vehicles to matter.
constexpr Seconds kMinRedPassed = 1;

bool GreenOnRed(const Signal* green, const Signal* red) {
  if (red == nullptr || red->greens.empty()) return false;
  if (green == nullptr) return (1 - red->GreenShare()) * red->cycle > kMinRedPassed;
  return std::ranges::any_of(green->greens, [&](const Signal::Green& window) {
    const Seconds start = green->offset + window.start;
    const Seconds passing_time = window.duration - kMinRedPassed;
    return passing_time > 0 && red->AfterGreen(start, passing_time) > start + window.duration;
  });
}

bool Passes(const TurnLanes& a, const TurnLanes& b) {
  if ((a.lanes & ~b.lanes) == 0) return false;
  const auto under = [](const TurnLanes& turn, size_t plan) {
    return plan < turn.plans.size() ? turn.plans[plan] : turn.signal;
  };
  for (size_t plan = 0; plan < std::max<size_t>({1, a.plans.size(), b.plans.size()}); ++plan) {
    if (GreenOnRed(under(a, plan), under(b, plan))) return true;
  }
  return false;
}

}  // namespace

std::vector<LaneGroup> GroupLanes(std::span<const TurnLanes> turns) {
  std::vector<LaneGroup> groups;
  for (size_t index = 0; index < turns.size(); ++index) {
    const TurnLanes& turn = turns[index];
    if (turn.lanes == 0) continue;
    const auto queues_with = [&](size_t other) {
      return (turn.lanes & turns[other].lanes) != 0 && !Passes(turn, turns[other]) &&
             !Passes(turns[other], turn);
    };
    LaneGroup joined{.lanes = turn.lanes, .turns = {index}};
    for (LaneGroup& group : groups) {
      if (std::ranges::none_of(group.turns, queues_with)) continue;
      joined.lanes |= std::exchange(group.lanes, 0);
      joined.turns.insert(joined.turns.end(), group.turns.begin(), group.turns.end());
    }
    std::erase_if(groups, [](const LaneGroup& group) { return group.lanes == 0; });
    groups.push_back(std::move(joined));
  }
  for (LaneGroup& group : groups) {
    for (uint32_t rest = group.lanes; rest != 0; rest &= rest - 1) {
      const uint32_t lane = rest & ~(rest - 1);
      const auto uses = [&](const LaneGroup& other) { return (other.lanes & lane) != 0; };
      group.width += 1 / static_cast<double>(std::ranges::count_if(groups, uses));
    }
  }
  std::ranges::stable_sort(
      groups, {}, [](const LaneGroup& group) { return std::pair(-group.width, group.lanes); });
  return groups;
}

std::vector<LaneGroup> FindSideGroups(std::span<const TurnLanes> turns, const LaneGroup& host) {
  std::vector<TurnLanes> narrow(turns.size());
  bool passing = false;
  for (const size_t turn : host.turns) {
    if (turns[turn].lanes == host.lanes) {
      passing = true;
    } else if (turns[turn].signal == nullptr || turns[turn].filters) {
      narrow[turn].lanes = turns[turn].lanes;
    }
  }
  if (!passing) return {};
  std::vector<LaneGroup> sides = GroupLanes(narrow);
  std::erase_if(sides, [&](const LaneGroup& side) { return side.lanes == host.lanes; });
  return sides;
}

std::vector<TurnBay> TakeBays(std::span<const TurnLanes> turns, std::vector<LaneGroup>& groups) {
  std::vector<TurnBay> bays;
  std::vector<LaneGroup> others;
  for (const LaneGroup& group : groups) {
    Metres length = kNever;
    for (const size_t turn : group.turns) length = std::min(length, turns[turn].bay_length);
    if (length > 0) {
      bays.push_back({group, length});
    } else {
      others.push_back(group);
    }
  }
  if (others.empty()) return {};
  groups = std::move(others);
  for (TurnBay& bay : bays) {
    const auto distance = [&](const LaneGroup& group) {
      return std::min(std::abs(std::countr_zero(group.lanes) - std::countr_zero(bay.group.lanes)),
                      std::abs(std::countl_zero(group.lanes) - std::countl_zero(bay.group.lanes)));
    };
    bay.host = std::ranges::min_element(groups, {}, distance) - groups.begin();
  }
  return bays;
}

}  // namespace rollway
