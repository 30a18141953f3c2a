#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "core/base/day_type.h"
#include "core/base/ids.h"
#include "core/base/units.h"

namespace rollway {

// Drivers on system-optimal or user-equilibrium paths, boundedly rational ones who switch on the
// way, and those who keep to a pre-specified path.
enum class UserClass : uint8_t { kSo, kUe, kBr, kPs };

inline constexpr std::array kUserClasses = {UserClass::kSo, UserClass::kUe, UserClass::kBr,
                                            UserClass::kPs};

template <class T>
struct PerClass {
  std::array<T, kUserClasses.size()> values{};

  T& operator[](UserClass user_class) { return values[static_cast<size_t>(user_class)]; }
  const T& operator[](UserClass user_class) const {
    return values[static_cast<size_t>(user_class)];
  }
};

// "so", "ue", "br" or "ps".
std::string_view Name(UserClass user_class);
// Takes those names in any letter case.
std::optional<UserClass> ParseUserClass(std::string_view name);

// Vehicles that depart evenly over [start, end): a line of the demand file, a count or a forecast.
struct DemandRow {
  ZoneId origin;
  ZoneId destination;
  double vehicles = 0;
  Seconds start = 0;
  Seconds end = 0;
  std::optional<UserClass> user_class;  // Absent: all classes together.
};

// A path that PS drivers are known to follow. Those of one pair share it by weight.
struct KnownPath {
  ZoneId origin;
  ZoneId destination;
  std::vector<LinkId> links;
  double weight = 1;
  Seconds start = -kNever;  // It serves departures in [start, end).
  Seconds end = kNever;
};

// The demand of one type of day. Its times count from midnight, by local clocks.
struct DayDemand {
  DayType type = DayType::kWorkday;
  std::vector<DemandRow> rows;
  std::vector<KnownPath> paths;
};

}  // namespace rollway
